//! Sync mode: each round sends on what the round before improved.

use deltafix_checker::Type;

use super::cycles::{Finding, Watchdog};
use super::table::Table;
use crate::change::Change;
use crate::error::Error;
use crate::monotable::Attempt;
use crate::storage::word;

pub fn run(table: &mut Table) -> Attempt<()> {
    let problem = table.problem;
    let (context, stops) = (problem.context, &problem.stops);
    let mut watchdog = Watchdog::new(table);
    let (mut offers, mut deltas) = (table.start()?, Vec::new());
    loop {
        let mut change = Change::default();
        deltas.clear();
        for offer in offers.drain(..) {
            let Some(old) = table.take(offer, &mut deltas).filter(|_| !stops.is_empty()) else {
                continue;
            };
            let (old, new) = (table.value(old), table.value(offer.rank));
            match problem.ty {
                Type::Float => change.add_float(old.map(word::to_float), new.map(word::to_float)),
                _ => change.add_int(old, new),
            }
        }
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
