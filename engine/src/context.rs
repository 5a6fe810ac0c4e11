//! What stays the same throughout an evaluation.

use deltafix_checker::{Atom, Body, Program, RelationId, Rule, RuleId, Source, Stratum, Types};

use crate::error::{Error, Result};
use crate::storage::{Dictionary, Word};
use crate::tables::Tables;
use crate::{Database, Job, Monitor, Settings};

pub struct Context<'a> {
    pub source: &'a Source,
    pub program: &'a Program,
    pub outputs: &'a [RelationId],
    pub types: Types,
    pub dictionary: Dictionary,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
}

impl<'a> Context<'a> {
    /// Also gives the tables, which hold just the inputs.
    pub fn new(job: &Job<'a>, database: Database) -> (Self, Tables) {
        let Job { source, program, outputs, settings, monitor } = *job;
        let Database { types, dictionary, inputs } = database;
        let context = Self { source, program, outputs, types, dictionary, settings, monitor };
        (context, Tables::new(program, inputs))
    }

    /// Those that the outputs need, each with its place in the program.
    pub fn strata(&self) -> Vec<(usize, &'a Stratum)> {
        let needed = self.program.needed_for(self.outputs);
        let strata = self.program.strata.iter().enumerate();
        strata.filter(|(_, stratum)| stratum.relations.iter().any(|&id| needed[id])).collect()
    }

    /// Whether this many rows or links repay waking other threads.
    pub fn is_worth_sharing(&self, work: usize) -> bool {
        work >= 2 * self.settings.grain && rayon::current_num_threads() > 1
    }

    /// The atoms on this relation in the rules that the outputs need.
    pub fn readers(&self, relation: RelationId) -> impl Iterator<Item = (&Rule, &Body, &Atom)> {
        let needed = self.program.needed_for(self.outputs);
        let rules = self.program.rules.iter().filter(move |rule| needed[rule.relation]);
        let bodies = rules.flat_map(|rule| rule.bodies.iter().map(move |body| (rule, body)));
        let atoms =
            bodies.flat_map(|(rule, body)| body.all_atoms().map(move |atom| (rule, body, atom)));
        atoms.filter(move |(_, _, atom)| atom.relation == relation)
    }

    /// Whether nothing is wanted of the relation but the number of its rows.
    pub fn is_only_counted(&self, relation: RelationId) -> bool {
        self.settings.counts_only
            && self.readers(relation).all(|(rule, ..)| rule.relation == relation)
    }

    pub fn name(&self, relation: RelationId) -> &str {
        &self.program.relations[relation].name
    }

    /// Whether the rule's guards let it feed this stage.
    pub fn admits(&self, rule: RuleId, stage: i64) -> Result<bool> {
        self.program.rules[rule].admits(stage).map_err(|(fault, span)| {
            Error::arithmetic(self, rule, fault, span, format!("at stage {stage}"))
        })
    }

    /// `edge(2, 4, -1.0)`
    pub fn show_row(&self, relation: RelationId, row: impl Iterator<Item = Word>) -> String {
        let typed = row.zip(self.types.columns(relation));
        let values = typed.map(|(word, &ty)| self.dictionary.value(word, ty).to_string());
        format!("{}({})", self.name(relation), values.collect::<Vec<_>>().join(", "))
    }

    /// The key of an aggregated relation: `4`, or `("a", 2)`.
    pub fn show_key(&self, relation: RelationId, key: impl Iterator<Item = Word>) -> String {
        let value = self.program.relations[relation].aggregate.map(|aggregate| aggregate.column);
        let types = self.types.columns(relation).iter().enumerate();
        let types = types.filter(|&(column, _)| Some(column) != value);
        let values =
            key.zip(types).map(|(word, (_, &ty))| self.dictionary.value(word, ty).to_string());
        match &values.collect::<Vec<_>>()[..] {
            [only] => only.clone(),
            values => format!("({})", values.join(", ")),
        }
    }
}
