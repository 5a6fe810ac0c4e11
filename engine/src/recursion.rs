//! Runs one recursion by the strategy that its verdict, the data and the user's wish allow.

use std::time::{Duration, Instant};

use deltafix_checker::{
    Code, Diagnostic, Mra, Recursion, RelationId, Span, Strategy, Verdict, quoted_list,
};

use crate::context::Context;
use crate::monotable::{self, Order, Setback};
use crate::rounds::{self, Effort, Patience};
use crate::tables::Tables;
use crate::{Mode, Note, Report, Result};

struct Runner<'a> {
    context: &'a Context<'a>,
    relations: &'a [RelationId],
    recursion: &'a Recursion,
}

pub fn run(context: &Context, tables: &mut Tables, verdict: &Verdict) -> Result<Report> {
    let stratum = &context.program.strata[verdict.stratum];
    let recursion = stratum.recursion.as_ref().expect("a verdict is about a recursion");
    let runner = Runner { context, relations: &stratum.relations, recursion };
    let patience = if recursion.finite { Patience::Endless } else { Patience::Limited };
    match (verdict.mra(), context.settings.mode) {
        (Some(mra), Mode::Naive) if !recursion.finite => {
            let before = tables.clone();
            let is_finite = || runner.is_finite(&before, mra);
            runner.in_rounds(tables, Strategy::Naive, Patience::Ask(&is_finite))
        }
        (_, Mode::Naive) => runner.in_rounds(tables, Strategy::Naive, patience),
        (Some(mra), _) => match runner.on_monotable(tables, mra) {
            Ok(report) => Ok(report),
            Err(Setback::Failed(error)) => Err(error),
            Err(Setback::Declined(span, why)) => {
                runner.note(Code::FALLBACK, span, "runs as `naive` on this data", &why);
                runner.in_rounds(tables, Strategy::Naive, patience)
            }
        },
        (None, _) => {
            runner.keeps_to_rounds(recursion.span, "it is not proved safe for any other order");
            runner.in_rounds(tables, verdict.strategy, patience)
        }
    }
}

impl Runner<'_> {
    fn on_monotable(&self, tables: &mut Tables, mra: &Mra) -> std::result::Result<Report, Setback> {
        let wish = self.context.settings.mode;
        let order = if wish == Mode::Sync { Order::Rounds } else { fastest_order(mra) };
        let solution = monotable::solve(self.context, tables, mra, self.recursion, order)?;
        let unproved = mra.any_order.reason.as_deref().filter(|_| order == Order::Rounds);
        if let Some(why) = solution.needed_rounds.or(unproved) {
            self.keeps_to_rounds(mra.any_order.span, why);
        }
        let mode = match (order, solution.needed_rounds, wish) {
            (Order::Any, None, Mode::Async) => Mode::Async,
            (Order::Any, None, _) => Mode::Adaptive,
            _ => Mode::Sync,
        };
        tables.set(mra.relation, solution.rows);
        Ok(self.report(Strategy::Mra, mode, solution.effort, solution.time))
    }

    /// Naive rounds are exempt from the limit where the MonoTable would be.
    fn is_finite(&self, tables: &Tables, mra: &Mra) -> Result<bool> {
        match monotable::is_finite(self.context, tables, mra, self.recursion, fastest_order(mra)) {
            Err(Setback::Failed(error)) => Err(error),
            known => Ok(known.unwrap_or(false)),
        }
    }

    fn in_rounds(
        &self,
        tables: &mut Tables,
        strategy: Strategy,
        patience: Patience,
    ) -> Result<Report> {
        let Self { context, relations, recursion } = *self;
        let started = Instant::now();
        let effort = match (&recursion.staging, strategy) {
            (Some(staging), _) => {
                rounds::stages(context, tables, relations, recursion, staging, patience)
            }
            (None, Strategy::SemiNaive) => {
                rounds::semi_naive(context, tables, relations, recursion, patience)
            }
            (None, _) => rounds::naive(context, tables, relations, recursion, patience),
        }?;
        let mode = if strategy == Strategy::Naive { Mode::Naive } else { Mode::Sync };
        Ok(self.report(strategy, mode, effort, started.elapsed()))
    }

    fn report(&self, strategy: Strategy, mode: Mode, effort: Effort, time: Duration) -> Report {
        let names = self.context.program.names(self.relations);
        let relations = names.into_iter().map(str::to_owned).collect();
        Report { relations, strategy, mode, rounds: effort.rounds, updates: effort.updates, time }
    }

    /// Says so if the user wished for something else.
    fn keeps_to_rounds(&self, span: Span, why: &str) {
        if let wish @ (Mode::Async | Mode::Adaptive) = self.context.settings.mode {
            let what = format!("runs in synchronous rounds, not in `{}` mode", wish.name());
            self.note(Code::MODE_CHANGED, span, &what, why);
        }
    }

    fn note(&self, code: Code, span: Span, what: &str, why: &str) {
        let names = quoted_list(self.context.program.names(self.relations));
        let diagnostic = Diagnostic::new(code, span, format!("{names} {what}")).detail(why);
        self.context.monitor.note(Note::Program(diagnostic));
    }
}

fn fastest_order(mra: &Mra) -> Order {
    if mra.any_order.outcome.passes() { Order::Any } else { Order::Rounds }
}
