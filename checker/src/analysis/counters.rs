//! Finds the counter columns that make a recursion staged.

use std::collections::{HashMap, HashSet};

use crate::*;

/// The counter column of each relation of a recursion.
pub(super) type Counters = HashMap<RelationId, usize>;

/// How one body uses the counter.
pub(super) struct Timing {
    pub feeds: Feeds,
    /// For each variable that stands for a stage: that stage, less the head's.
    pub offsets: Vec<Option<i64>>,
}

pub(super) fn find(program: &Program, relations: &[RelationId]) -> Option<Counters> {
    let mut counters = Counters::new();
    let has_input = relations.iter().any(|&id| program.relations[id].input.is_some());
    let may_be_staged = !has_input && may_count(program, relations);
    let order = may_be_staged.then(|| search_order(program, relations))?;
    extend(program, &choices(program, &order), &mut counters, false).then_some(counters)
}

/// A relation whose counter is to be chosen.
struct Choice<'a> {
    relation: RelationId,
    /// The bodies, with their heads, of which it is the last relation to get a counter.
    completes: Vec<(RelationId, &'a Body)>,
}

fn choices<'a>(program: &'a Program, order: &[RelationId]) -> Vec<Choice<'a>> {
    let places: HashMap<_, _> = order.iter().copied().zip(0..).collect();
    let mut choices: Vec<_> =
        order.iter().map(|&relation| Choice { relation, completes: Vec::new() }).collect();
    for (place, &head) in order.iter().enumerate() {
        let rules = program.relations[head].rules.iter();
        for body in rules.flat_map(|&rule| &program.rules[rule].bodies) {
            let read = body.all_atoms().filter_map(|atom| places.get(&atom.relation).copied());
            choices[read.fold(place, usize::max)].completes.push((head, body));
        }
    }
    choices
}

/// The relations, each after one that reads it, so that a wrong column is refused at once.
fn search_order(program: &Program, relations: &[RelationId]) -> Vec<RelationId> {
    let mut unseen: HashSet<_> = relations[1..].iter().copied().collect();
    let mut order = vec![relations[0]];
    for next in 0..relations.len() {
        let reader = [order[next]];
        let read = program.bodies_of(&reader).flat_map(Body::all_atoms).map(|atom| atom.relation);
        order.extend(read.filter(|id| unseen.remove(id)));
    }
    order
}

/// Whether any expression adds a constant to a variable. If none does, there is no counter.
fn may_count(program: &Program, relations: &[RelationId]) -> bool {
    let mut exprs = program.bodies_of(relations).flat_map(Body::exprs);
    exprs.any(|expr| expr.as_shifted().is_some_and(|(_, shift)| shift != 0))
}

/// Tries each column of the next relation, leftmost first, and backtracks. `advances` tells whether
/// a body so far reads the stage before its own.
fn extend(program: &Program, choices: &[Choice], counters: &mut Counters, advances: bool) -> bool {
    let Some((next, later)) = choices.split_first() else { return advances };
    let relation = &program.relations[next.relation];
    for (column, Column { declared, .. }) in relation.columns.iter().enumerate() {
        let is_aggregated = relation.aggregate.is_some_and(|aggregate| aggregate.column == column);
        let competes = relation.selection.as_ref().is_some_and(|one| !one.is_key(column));
        if is_aggregated || competes || declared.as_ref().is_some_and(|ty| *ty != DataType::Int) {
            continue;
        }
        counters.insert(next.relation, column);
        let advances = next.completes.iter().try_fold(advances, |advances, &(head, body)| {
            let timing = timing(body, head, counters)?;
            let mut reads = body.atoms.iter().filter_map(|atom| timing.read_by(atom, counters));
            Some(advances || timing.feeds == Feeds::Step && reads.any(|offset| offset == -1))
        });
        if advances.is_some_and(|advances| extend(program, later, counters, advances)) {
            return true;
        }
    }
    counters.remove(&next.relation);
    false
}

/// How the body uses the counter; `None` if it does not treat these columns as counters.
pub(super) fn timing(body: &Body, head: RelationId, counters: &Counters) -> Option<Timing> {
    let counter_of = |atom: &Atom| counters.get(&atom.relation).map(|&column| atom.args[column]);
    let equations = || {
        let equations = body.comparisons.iter().filter(|test| test.comparator == Comparator::Equal);
        equations.flat_map(Comparison::both_ways).map(|(side, _, other)| (side, other))
    };
    let pinned = |variable: VarId| {
        let mut sides = equations().filter(|(side, _)| side.as_variable() == Some(variable));
        sides.find_map(|(_, other)| other.as_int())
    };

    let mut offsets = vec![None; body.variables.len()];
    let counter = &body.head[counters[&head]];
    let mut start = counter.as_int();
    if start.is_none() {
        let (variable, shift) = counter.as_shifted()?;
        offsets[variable] = Some(shift.checked_neg()?);
    }
    while let Some((variable, offset)) = equations().find_map(|(side, other)| {
        let ((variable, shift), (known, known_shift)) = (side.as_shifted()?, other.as_shifted()?);
        let offset = offsets[known]?.checked_add(known_shift)?.checked_sub(shift)?;
        offsets[variable].is_none().then_some((variable, offset))
    }) {
        offsets[variable] = Some(offset);
    }

    let steps = body.atoms.iter().filter_map(counter_of).any(|counter| offsets[counter].is_some());
    if !steps {
        let mut stages = offsets.iter().enumerate();
        start = start.or_else(|| stages.find_map(|(v, offset)| pinned(v)?.checked_sub((*offset)?)));
    }
    let feeds = match start {
        Some(stage) => {
            for counter in body.all_atoms().filter_map(counter_of) {
                offsets[counter] = offsets[counter].or_else(|| pinned(counter)?.checked_sub(stage));
            }
            Feeds::Start(stage)
        }
        None if steps => Feeds::Step,
        None => Feeds::Constant,
    };

    let mut read = body.all_atoms().filter_map(counter_of);
    let outside = body.atoms.iter().filter(|atom| counter_of(atom).is_none());
    let is_joined = outside.flat_map(|atom| &atom.args).any(|&arg| offsets[arg].is_some());
    let is_computed = |(side, other): (&Expr, &Expr)| {
        side.as_shifted().is_some_and(|(variable, _)| offsets[variable].is_some())
            && other.variables().next().is_some()
            && other.variables().all(|variable| offsets[variable].is_none())
    };
    let is_data = is_joined || (feeds == Feeds::Constant && equations().any(is_computed));
    (read.all(|counter| matches!(offsets[counter], Some(-1 | 0))) && !is_data)
        .then_some(Timing { feeds, offsets })
}

impl Timing {
    /// The offset of the stage that a recursive atom reads.
    pub fn read_by(&self, atom: &Atom, counters: &Counters) -> Option<i64> {
        self.offsets[atom.args[*counters.get(&atom.relation)?]]
    }
}
