//! Computes the strata that the outputs need, in order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use deltafix_checker::{Body, Program, RelationId, Source, Strategy, Verdict, quoted_list};

use crate::context::Context;
use crate::rules::Derivation;
use crate::tables::Tables;
use crate::{Database, Mode, Monitor, Result, Settings, Table, recursion};

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub source: &'a Source,
    pub program: &'a Program,
    pub outputs: &'a [RelationId],
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
}

#[derive(Debug)]
pub struct Answer {
    /// One for each of the job's outputs.
    pub tables: Vec<Table>,
    pub recursions: Vec<Report>,
    /// The time for indexes and for rules that are not recursive.
    pub prepare: Duration,
}

/// How a recursion really ran.
#[derive(Clone, Debug)]
pub struct Report {
    pub relations: Vec<String>,
    pub strategy: Strategy,
    pub mode: Mode,
    pub rounds: u64,
    /// Applications of a recursive body.
    pub updates: u64,
    /// From its first delta to its fixpoint.
    pub time: Duration,
}

/// `verdicts` are those of the job's program.
pub fn evaluate(job: &Job, database: Database, verdicts: &[Verdict]) -> Result<Answer> {
    let started = Instant::now();
    let Job { program, outputs, monitor, .. } = *job;
    let (context, mut tables) = Context::new(job, database);

    let mut strata = context.strata();
    let reads =
        |relations| program.bodies_of(relations).flat_map(Body::all_atoms).map(|a| a.relation);
    // Inputs and facts come first, as they may tell a recursion which of its stages to keep.
    strata.sort_by_key(|(_, stratum)| reads(&stratum.relations).next().is_some());
    let mut last_reader = vec![None; program.relations.len()];
    for &(index, stratum) in &strata {
        reads(&stratum.relations).for_each(|id| last_reader[id] = Some(index));
    }

    let mut recursions = Vec::new();
    for (index, stratum) in strata {
        let relations = &stratum.relations;
        monitor.begin(format!("computing {}", quoted_list(program.names(relations))));
        match verdicts.iter().find(|verdict| verdict.stratum == index) {
            Some(verdict) => recursions.push(recursion::run(&context, &mut tables, verdict)?),
            None => derive(&context, &mut tables, relations[0])?,
        }
        relations.iter().for_each(|&id| tables.settle(id));
        for id in reads(relations).filter(|id| last_reader[*id] == Some(index)) {
            if !outputs.contains(&id) && !relations.contains(&id) {
                tables.take(id);
            }
        }
    }

    let Context { types, dictionary, .. } = context;
    let dictionary = Arc::new(dictionary);
    let table = |&id: &RelationId| Table {
        name: program.relations[id].name.clone(),
        names: program.relations[id].columns.iter().map(|column| column.name.clone()).collect(),
        types: types.columns(id).to_vec(),
        rows: tables.get(id).rows().clone(),
        dictionary: Arc::clone(&dictionary),
    };
    let recursing = recursions.iter().map(|report| report.time).sum();
    let prepare = started.elapsed().saturating_sub(recursing);
    Ok(Answer { tables: outputs.iter().map(table).collect(), recursions, prepare })
}

fn derive(context: &Context, tables: &mut Tables, id: RelationId) -> Result<()> {
    let rows = match tables.input(id) {
        Some(rows) if context.program.relations[id].rules.is_empty() => Arc::clone(rows),
        _ => Derivation::once(context, tables, id, None, |_| true)?,
    };
    tables.set(id, rows);
    Ok(())
}
