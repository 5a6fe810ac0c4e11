//! Finds a cycle round which values keep improving, and judges whether they will ever stop.
//!
//! The search costs a pass over the links, so it is made each time that the work has doubled.

use deltafix_checker::Type;

use super::table::{ABSENT, Table};
use crate::cycle::Tight;
use crate::error::{Error, abridge};
use crate::monotable::Fault;
use crate::storage::{Id, Word, word};

pub struct Watchdog {
    /// The number of updates at which to look next.
    due: u64,
    /// Work that is not among the updates.
    charged: u64,
}

pub enum Finding {
    Nothing,
    /// A value that waits to be sent has no result on some link. The next round will meet that.
    Fault,
    /// It may stop by itself, or be no more than rounding.
    Suspect(Cycle),
    Unbounded(Cycle),
}

pub struct Cycle(Vec<Hop>);

#[derive(Clone, Copy)]
struct Hop {
    source: Id,
    arm: usize,
    link: usize,
}

impl Watchdog {
    pub fn new(table: &Table) -> Self {
        Self { due: 4 * table.size(), charged: 0 }
    }

    pub fn charge(&mut self, work: u64) {
        self.charged += work;
    }

    pub fn is_due(&mut self, table: &Table) -> bool {
        let work = table.effort.updates + self.charged;
        let is_due = work > self.due;
        if is_due {
            self.due = 2 * work;
        }
        is_due
    }

    pub fn inspect(table: &Table) -> Finding {
        let Ok(tight) = tight_links(table) else { return Finding::Fault };
        let mut finding = Finding::Nothing;
        for cycle in tight.cycles() {
            let hops = cycle.into_iter().map(|(source, (arm, link))| Hop {
                source: source as Id,
                arm,
                link,
            });
            match Cycle(hops.collect()).judge(table) {
                Finding::Nothing => {}
                Finding::Suspect(cycle) => finding = Finding::Suspect(cycle),
                unbounded => return unbounded,
            }
        }
        finding
    }
}

/// Each is labelled with its arm, and its place there.
fn tight_links(table: &Table) -> Result<Tight<(usize, usize)>, Fault> {
    let keys = table.accumulation.len();
    let mut tight = Tight::new(keys);
    for source in (0..keys as Id).filter(|&key| table.best(key) != ABSENT) {
        let delta = (source, table.flip.apply(table.best(source)));
        for (arm, links) in table.arms.iter().enumerate() {
            links.send(&[delta], |link, target, word| {
                let (rank, best) = (table.flip.apply(word), table.best(target));
                if rank <= best {
                    tight.add(source as usize, target as usize, (arm, link), rank < best);
                }
            })?;
        }
    }
    Ok(tight)
}

impl Cycle {
    /// The values along one lap, up to where a filter or a fault ends it.
    fn lap(&self, table: &Table, start: Word) -> Vec<Word> {
        let arrivals = self.0.iter().scan(start, |value, hop| {
            *value = table.arms[hop.arm].send_along(hop.link, *value)?;
            Some(*value)
        });
        [start].into_iter().chain(arrivals).collect()
    }

    fn present_lap(&self, table: &Table) -> Vec<Word> {
        self.lap(table, table.flip.apply(table.best(self.0[0].source)))
    }

    fn judge(self, table: &Table) -> Finding {
        let (flip, is_float) = (table.flip, table.problem.ty == Type::Float);
        let lap = self.present_lap(table);
        // With a clamp on it, a cycle may have done all its improving.
        let Some(&end) = lap.get(self.0.len()).filter(|&&end| flip.apply(end) < flip.apply(lap[0]))
        else {
            return Finding::Nothing;
        };
        if table.problem.ty == Type::Text {
            return Finding::Nothing;
        }
        let size = lap.iter().map(|&word| word::to_float(word).abs()).fold(0.0, f64::max);
        if is_float && (word::to_float(end) - word::to_float(lap[0])).abs() <= 1e-12 * size {
            return Finding::Suspect(self);
        }

        // F′ is monotone, so a far better value that a lap makes worse can never be passed.
        let far = if is_float { word::from_float(-1e200) } else { -(1 << 62) };
        let after = self.lap(table, flip.apply(far)).get(self.0.len()).map(|&end| flip.apply(end));
        let is_affine = self.0.iter().all(|hop| table.arms[hop.arm].is_affine());
        match after {
            Some(after) if far < flip.apply(end) && after > far => {
                match is_float && self.crawls(table, lap[0], end) {
                    true => Finding::Suspect(self),
                    false => Finding::Nothing,
                }
            }
            Some(_) if is_affine => Finding::Unbounded(self),
            _ => Finding::Suspect(self),
        }
    }

    /// Whether a float that one lap takes `from` one value `to` another would, at that pace, still
    /// be improving long after the limit on rounds. Under `tanh` it nears 0 all but for ever.
    fn crawls(&self, table: &Table, from: Word, to: Word) -> bool {
        const LAPS_PER_ROUND: f64 = 256.0;
        let laps = LAPS_PER_ROUND * table.problem.context.settings.max_iterations as f64;
        let (from, to) = (word::to_float(from), word::to_float(to));
        let ahead = from + laps * (to - from);
        let improves = |lap: Vec<Word>| {
            let end = lap.get(self.0.len());
            end.is_some_and(|&end| table.flip.apply(end) < table.flip.apply(lap[0]))
        };
        ahead.is_finite() && improves(self.lap(table, word::from_float(ahead)))
    }

    pub fn show(&self, table: &Table) -> String {
        let problem = table.problem;
        let keys = self.0.iter().chain(&self.0[..1]).map(|hop| problem.show_key(hop.source));
        let lap = self.present_lap(table);
        let [from, to] = [lap[0], lap[lap.len() - 1]]
            .map(|word| problem.context.dictionary.value(word, problem.ty));
        format!(
            "one lap of the cycle {} turns {from} into {to}",
            abridge(keys.collect()).join(" -> ")
        )
    }

    pub fn into_error(self, table: &Table) -> Error {
        let problem = table.problem;
        Error::unbounded_cycle(
            problem.context,
            problem.mra.relation,
            problem.recursion.span,
            self.show(table),
        )
    }
}
