//! Runs one recursion by the strategy that its verdict, the data and the user's wish allow.

use std::time::Instant;

use deltafix_checker::{Strategy, Verdict};

use crate::context::Context;
use crate::rounds::{self, Patience};
use crate::tables::Tables;
use crate::{Mode, Report, Result};

pub fn run(context: &Context, tables: &mut Tables, verdict: &Verdict) -> Result<Report> {
    let started = Instant::now();
    let stratum = &context.program.strata[verdict.stratum];
    let relations = &stratum.relations;
    let recursion = stratum.recursion.as_ref().expect("a verdict is about a recursion");
    let patience = if recursion.finite { Patience::Endless } else { Patience::Limited };
    let is_semi_naive =
        verdict.strategy == Strategy::SemiNaive && context.settings.mode != Mode::Naive;
    let effort = match &recursion.staging {
        Some(staging) => rounds::stages(context, tables, relations, recursion, staging, patience),
        None if is_semi_naive => {
            rounds::semi_naive(context, tables, relations, recursion, patience)
        }
        None => rounds::naive(context, tables, relations, recursion, patience),
    }?;
    let (strategy, mode) = if is_semi_naive {
        (Strategy::SemiNaive, Mode::Sync)
    } else {
        (Strategy::Naive, Mode::Naive)
    };
    Ok(Report {
        relations: context.program.names(relations).into_iter().map(str::to_owned).collect(),
        rounds: effort.rounds,
        updates: effort.updates,
        time: started.elapsed(),
        strategy,
        mode,
    })
}
