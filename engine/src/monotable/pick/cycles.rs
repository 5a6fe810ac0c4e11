//! Finds a cycle round which values keep improving, and judges whether they will ever stop.
//!
//! A link is *tight* if what it would send is at least as good as what its target has. A cycle of
//! tight links, one of them strictly better, improves its own input; and a value that improves
//! for ever is in the end fed by such a cycle. The search costs a pass over the links, so it is
//! made each time that the work has doubled.

use std::collections::VecDeque;

use deltafix_checker::{Code, Combine, Diagnostic, Type};
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use super::table::{ABSENT, Table};
use crate::error::{Error, abridge};
use crate::monotable::Fault;
use crate::storage::Id;
use crate::storage::{Word, word};

pub struct Watchdog {
    /// The number of updates at which to look next.
    due: u64,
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
    is_strict: bool,
}

type Tight = DiGraph<(), Hop, usize>;

impl Watchdog {
    pub fn new(table: &Table) -> Self {
        let links: usize = table.arms.iter().map(|arm| arm.links.targets.len()).sum();
        Self { due: 4 * (links + table.accumulation.len()) as u64 }
    }

    pub fn is_due(&mut self, table: &Table) -> bool {
        let is_due = table.effort.updates > self.due;
        if is_due {
            self.due = 2 * table.effort.updates;
        }
        is_due
    }

    pub fn inspect(&self, table: &Table) -> Finding {
        let Ok(tight) = tight_links(table) else { return Finding::Fault };
        let mut component = vec![0; tight.node_count()];
        for (index, members) in petgraph::algo::kosaraju_scc(&tight).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member.index()] = index);
        }
        let mut finding = Finding::Nothing;
        let mut arrived_by = vec![None; tight.node_count()];
        let mut is_searched = vec![false; tight.node_count()];
        for edge in tight.edge_references().filter(|edge| edge.weight().is_strict) {
            let inside = component[edge.source().index()];
            if component[edge.target().index()] != inside
                || std::mem::replace(&mut is_searched[inside], true)
            {
                continue;
            }
            let is_inside = |key: NodeIndex<usize>| component[key.index()] == inside;
            match Cycle::through(&tight, edge.id(), is_inside, &mut arrived_by).judge(table) {
                Finding::Nothing => {}
                Finding::Suspect(cycle) => finding = Finding::Suspect(cycle),
                unbounded => return unbounded,
            }
        }
        finding
    }
}

fn tight_links(table: &Table) -> Result<Tight, Fault> {
    let keys = table.accumulation.len();
    let mut tight = Tight::with_capacity(keys, keys);
    (0..keys).for_each(|_| _ = tight.add_node(()));
    for source in (0..keys as Id).filter(|&key| table.best(key) != ABSENT) {
        let delta = (source, table.flip.apply(table.best(source)));
        for (arm, links) in table.arms.iter().enumerate() {
            links.send(&[delta], |link, target, word| {
                let (rank, best) = (table.flip.apply(word), table.best(target));
                if rank <= best {
                    let [from, to] = [source, target].map(|key| NodeIndex::new(key as usize));
                    tight.add_edge(from, to, Hop { source, arm, link, is_strict: rank < best });
                }
            })?;
        }
    }
    Ok(tight)
}

impl Cycle {
    /// The shortest that has this edge, which lies within a strongly connected component.
    fn through(
        tight: &Tight,
        edge: EdgeIndex<usize>,
        is_inside: impl Fn(NodeIndex<usize>) -> bool,
        arrived_by: &mut [Option<EdgeIndex<usize>>],
    ) -> Self {
        let (last, first) = tight.edge_endpoints(edge).expect("the edge is of this graph");
        arrived_by[first.index()] = Some(edge);
        let mut waiting = VecDeque::from([first]);
        while let Some(key) = waiting.pop_front().filter(|&key| key != last) {
            for next in tight.edges(key).filter(|next| is_inside(next.target())) {
                if arrived_by[next.target().index()].is_none() {
                    arrived_by[next.target().index()] = Some(next.id());
                    waiting.push_back(next.target());
                }
            }
        }
        let back =
            |&by: &EdgeIndex<usize>| arrived_by[tight[by].source as usize].filter(|_| by != edge);
        let hops = std::iter::successors(arrived_by[last.index()], back).map(|by| tight[by]);
        let mut hops: Vec<Hop> = hops.collect();
        hops.reverse();
        let least = (0..hops.len()).min_by_key(|&index| hops[index].source).unwrap_or(0);
        hops.rotate_left(least);
        Self(hops)
    }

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
        let (kind, moves) = match problem.mra.combine {
            Combine::Max => ("a positive", "grow"),
            _ => ("a negative", "fall"),
        };
        let name = problem.context.name(problem.mra.relation);
        let message = format!(
            "`{name}` does not converge: its values {moves} without bound round {kind} cycle"
        );
        let diagnostic = Diagnostic::new(Code::UNBOUNDED_CYCLE, problem.recursion.span, message)
            .detail(self.show(table))
            .help("mend or leave out the rows of that cycle, or count the steps and bound them");
        Error::Endless(Box::new(diagnostic))
    }
}
