//! Sync mode: each round sends on what the round before improved.

use deltafix_checker::Type;

use super::cycles::{Finding, Watchdog};
use super::table::{ABSENT, Table};
use crate::change::Change;
use crate::error::Error;
use crate::monotable::Attempt;
use crate::storage::word;

pub fn run(table: &mut Table) -> Attempt<()> {
    let (problem, flip) = (table.problem, table.flip);
    let (context, stops) = (problem.context, &problem.stops);
    let mut watchdog = Watchdog::new(table);
    let (mut offers, mut deltas) = (table.start()?, Vec::new());
    loop {
        let mut change = Change::default();
        table.take(&offers, &mut deltas, |new, old| {
            let [old, new] = [old, new].map(|rank| (rank != ABSENT).then(|| flip.apply(rank)));
            match problem.ty {
                _ if stops.is_empty() => {}
                Type::Float => change.add_float(old.map(word::to_float), new.map(word::to_float)),
                _ => change.add_int(old, new),
            }
        });
        offers.clear();
        table.effort.rounds += 1;
        let (round, limit) = (table.effort.rounds, context.settings.max_iterations);
        context.monitor.round(round, deltas.len(), Some(change.sum));
        if deltas.is_empty() || (!stops.is_empty() && change.ends(stops)) {
            return Ok(());
        }
        if watchdog.is_due(table) || round == limit {
            match watchdog.inspect(table) {
                Finding::Unbounded(cycle) if stops.is_empty() || round >= limit => {
                    return Err(cycle.into_error(table).into());
                }
                Finding::Suspect(cycle) if round >= limit => {
                    let (id, span) = (problem.mra.relation, problem.recursion.span);
                    return Err(
                        Error::iteration_limit(context, &[id], span, cycle.show(table)).into()
                    );
                }
                _ => {}
            }
        }
        if table.send(&deltas, &mut offers).is_err() {
            return Err(problem.blame(table.rows()));
        }
    }
}
