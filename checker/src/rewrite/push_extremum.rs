//! `push-extremum`: where only the least or the greatest value of a recursion matters to later
//! rules, the recursion keeps only that. This is Zaniolo's *pre-mappability*. Key columns that then
//! go unread are dropped too, so that the least distance from any source is one search.
//!
//! **Condition.** The value reaches no output, key, join, count or sum. Z3 proves that a better
//! value never gives a worse one or fails a comparison, in floats too: in the recursion, and in each
//! rule that reads it.
//!
//! ```prolog
//! fare(1, 0).
//! fare(B, F + P) :- fare(A, F), hop(A, B, P).
//! cheapest(B, min[F]) :- fare(B, F).
//! ```
//! gets the recursive rule
//! ```prolog
//! fare(B, min[F + P]) :- fare(A, F), hop(A, B, P).
//! ```

use std::collections::BTreeMap;

use super::draft::Site;
use super::{Action, Draft, Rewrite, Scope, drop_columns};
use crate::*;

pub(super) const REWRITE: Rewrite =
    Rewrite { name: "push-extremum", scope: Scope::View, action: Action::Recursion(apply) };

/// Where the values of one column go.
#[derive(Default)]
struct Flow {
    /// The relations that are to keep only their best value, each with the column of that value.
    values: BTreeMap<RelationId, usize>,
    /// The later bodies that use the value.
    readers: Vec<Site>,
    /// The aggregates that it ends in, and whether a later rule compares it.
    wishes: Vec<AggregateKind>,
    is_compared: bool,
    /// Those of the wishes that come from an `argmin` or `argmax`, which no proof looks at.
    by_tag: Vec<AggregateKind>,
    /// The first reason why other values than the best are needed.
    objection: Option<(Span, String)>,
}

fn apply(draft: &mut Draft, relations: &[RelationId]) -> Option<RelationId> {
    let (program, recursion) = (&draft.program, draft.recursion(relations[0])?);
    let is_staged = recursion.staging.is_some();
    let may_keep_best = |&id: &RelationId| program.relations[id].aggregate == program.extremum(id);
    let is_plain = draft.is_in_plain_recursion(relations[0]) || draft.may_unstage(relations);
    (is_plain && relations.iter().all(may_keep_best)).then_some(())?;

    let (is_finite, mut columns) = (recursion.finite, Vec::new());
    for id in relations.iter().map(|&id| program.result_of(id)) {
        let all = 0..program.relations[id].columns.len();
        let open = all.filter(|&at| program.value_column(id).is_none_or(|value| value == at));
        let is_ordered = |&at: &usize| {
            let holds = program.relations[id].columns[at].holds.as_ref();
            holds.is_none_or(|ty| ty.word() != Type::Interned)
        };
        columns.extend(open.filter(is_ordered).map(|column| (id, column)));
    }
    columns.into_iter().find_map(|start @ (id, _)| {
        let flow = Flow::of(draft, start);
        let own = draft.program.extremum(id).map(|one| one.kind);
        if own.is_some() && !leaves_a_key_unread(draft, id) {
            return None;
        }
        if let Some((span, why)) = flow.objection {
            if !flow.wishes.is_empty() && !is_finite && own.is_none() {
                draft.refuse(id, span, why);
            }
            return None;
        }
        let kinds = match (own, flow.wishes.first()) {
            (Some(own), _) => vec![own],
            (None, Some(AggregateKind::Max)) => vec![AggregateKind::Max, AggregateKind::Min],
            (None, wish) if wish.is_some() || (flow.is_compared && !is_finite) => {
                vec![AggregateKind::Min, AggregateKind::Max]
            }
            (None, _) => Vec::new(),
        };
        kinds.into_iter().find_map(|kind| {
            draft.attempt(id, |draft| {
                if is_staged {
                    draft.unstage(relations)?;
                }
                push(draft, start, kind)
            })
        })
    })
}

/// Whether each later atom on the relation has a key that its body uses nowhere else.
fn leaves_a_key_unread(draft: &Draft, id: RelationId) -> bool {
    let bodies = || draft.later_readers(id).into_iter().map(|site| draft.body(site));
    draft.program.key_columns(id).into_iter().any(|column| {
        bodies().all(|body| {
            body.all_atoms().all(|atom| atom.relation != id || body.uses(atom.args[column]) == 1)
        })
    })
}

fn push(
    draft: &mut Draft,
    start @ (id, _): (RelationId, usize),
    kind: AggregateKind,
) -> Option<RelationId> {
    let Flow { values, readers, by_tag, objection: None, .. } = Flow::of(draft, start) else {
        return None;
    };
    by_tag.iter().all(|&wish| wish == kind).then_some(())?;
    let was_aggregated = draft.program.relations[id].aggregate.is_some();
    for (&relation, &column) in &values {
        let Program { relations, rules, .. } = &mut draft.program;
        let aggregate = *relations[relation].aggregate.get_or_insert(Aggregate { kind, column });
        (aggregate.kind == kind).then_some(())?;
        relations[relation]
            .rules
            .iter()
            .for_each(|&rule| rules[rule].aggregates |= !rules[rule].is_fact());
    }
    let unread = drop_columns::unread(draft, values.keys().copied());
    (!was_aggregated || unread.contains_key(&id)).then_some(())?;
    drop_columns::project(draft, &unread);
    draft.prove_monotone(id, (&Vec::from_iter(values.into_keys()), &readers)).map(|_| id)
}

impl Flow {
    fn of(draft: &Draft, (start, column): (RelationId, usize)) -> Self {
        let mut flow = Self { values: [(start, column)].into(), ..Self::default() };
        let mut waiting = vec![start];
        while let Some(id) = waiting.pop() {
            let Relation { name, span, role, .. } = &draft.program.relations[id];
            if *role == Role::Query {
                flow.object(*span, "this query asks for all the values".to_owned());
            } else if draft.outputs.contains(&id) {
                flow.object(*span, format!("`{name}` is an output, with all its rows"));
            }
            for site in draft.readers(id) {
                let is_inside =
                    draft.stratum(start).relations.contains(&draft.program.rules[site.0].relation);
                match flow.follow(draft, site, id, is_inside) {
                    Ok(next) => waiting.extend(next),
                    Err(what) => {
                        let why = format!(
                            "this {what}, and so needs the rows of `{name}` that would be dropped"
                        );
                        flow.object(draft.body(site).span, why);
                    }
                }
            }
        }
        flow
    }

    fn object(&mut self, span: Span, why: String) {
        self.objection.get_or_insert((span, why));
    }

    /// Follows the value of `id` through one body. Gives its relation, if the value is new there.
    fn follow(
        &mut self,
        draft: &Draft,
        site @ (rule, _): Site,
        id: RelationId,
        is_inside: bool,
    ) -> Result<Option<RelationId>, &'static str> {
        let (program, body) = (&draft.program, draft.body(site));
        let (head, column) = (program.rules[rule].relation, self.values[&id]);
        let atoms = body.all_atoms().filter(|atom| atom.relation == id);
        let values: Vec<VarId> = atoms.map(|atom| atom.args[column]).collect();
        let is_tainted = body.derived_from(values.iter().copied());
        let has_value = |expr: &Expr| expr.variables().any(|variable| is_tainted[variable]);
        let in_atoms = body.all_atoms().flat_map(|atom| &atom.args).filter(|&&arg| is_tainted[arg]);
        let is_looked_up = |atom: &Atom| atom.relation == id && body.uses(atom.args[column]) > 1;
        let is_shared = (1..values.len()).any(|at| values[..at].contains(&values[at]));
        if in_atoms.count() > values.len() || is_shared || body.negations.iter().any(is_looked_up) {
            return Err("looks the value up");
        }
        if program.relations[head].role == Role::Components {
            return Err("takes them as edges");
        }
        if program.counts_matches(rule) && body.joins_any(&[id]) {
            return Err("counts or adds up all its matches");
        }

        let carried: Vec<_> =
            (0..body.head.len()).filter(|&at| has_value(&body.head[at])).collect();
        let is_compared = body.comparisons.iter().flat_map(Comparison::sides).any(has_value);
        let aggregate = program.relations[head].aggregate;
        if let Some(tag) = body.tag.as_ref().filter(|tag| has_value(tag)) {
            // The best row of each key also has the best tag, if that is the value itself.
            let is_by_value =
                tag.as_variable().is_some_and(|own| values == [own] && body.uses(own) == 2);
            let wish = aggregate.and_then(|one| one.kind.of_tags()).filter(|_| is_by_value);
            self.wishes.push(wish.ok_or("tells its matches apart by the value")?);
            self.by_tag.extend(wish);
            return Ok(None);
        }
        if !is_inside && (is_compared || !carried.is_empty()) && !self.readers.contains(&site) {
            self.is_compared |= is_compared;
            self.readers.push(site);
        }
        let is_open = aggregate.is_none()
            && program.relations[head].input.is_none()
            && draft.recursion(head).is_none();
        match (&carried[..], program.extremum(head)) {
            ([], _) => Ok(None),
            (&[at], Some(extremum)) if at == extremum.column && !is_inside => {
                self.wishes.push(extremum.kind);
                Ok(None)
            }
            (&[at], _)
                if (is_inside || is_open) && aggregate.is_none_or(|one| one.column == at) =>
            {
                match self.values.insert(head, at) {
                    Some(other) if other != at => Err("moves the value to another column"),
                    known => Ok(known.is_none().then_some(head)),
                }
            }
            _ => Err("keeps the value in its rows"),
        }
    }
}

#[cfg(test)]
mod tests {
    use insta::assert_snapshot;

    const FARES: &str = "fare(1, 0). fare(B, F + P) :- fare(A, F), hop(A, B, P).";
    const LEAST: &str = "least(B, min[F]) :- fare(B, F).";

    fn after(text: &str) -> String {
        crate::rewrite::after(&[super::REWRITE], text)
    }

    #[test]
    fn the_least_is_kept_through_the_rules_in_between() {
        let text =
            format!("{FARES} due(2 * F, B) :- fare(B, F), shop(B). best(min[D]) :- due(D, _).");
        assert_snapshot!(after(&text), @"
        fare(1, 0).
        fare(B, min[F + P]) :- fare(A, F), hop(A, B, P).
        due(min[2 * F]) :- fare(B, F), shop(B).
        best(min[D]) :- due(D).
        ");
    }

    #[test]
    fn a_length_that_looks_like_a_stage_counter_is_pushed() {
        let text = "fare(1, 0). fare(B, N + 1) :- fare(A, N), hop(A, B), N < 9.";
        assert_snapshot!(after(&format!("{text} {LEAST}")), @"
        fare(1, 0).
        fare(B, min[Stage + 1]) :- fare(A, Stage), hop(A, B), Stage < 9.
        least(B, min[F]) :- fare(B, F).
        ");
    }

    #[test]
    fn a_comparison_or_an_argmin_asks_for_the_least_too() {
        assert_snapshot!(after(&format!("{FARES} near(B) :- fare(B, F), F < 100.")), @"
        fare(1, 0).
        fare(B, min[F + P]) :- fare(A, F), hop(A, B, P).
        near(B) :- fare(B, F), F < 100.
        ");
        assert_snapshot!(after(&format!("{FARES} nearest(argmin[B, F]) :- fare(B, F).")), @"
        fare(1, 0).
        fare(B, min[F + P]) :- fare(A, F), hop(A, B, P).
        nearest(argmin[B, F]) :- fare(B, F).
        ");
    }

    #[test]
    fn all_sources_become_one_search() {
        let text = "path(X, Y, min[W]) :- edge(X, Y, W).
            path(X, Z, min[D + W]) :- path(X, Y, D), edge(Y, Z, W).
            nearest(Y, min[D]) :- path(_, Y, D).";
        assert_snapshot!(after(text), @"
        path(Y, min[W]) :- edge(X, Y, W).
        path(Z, min[D + W]) :- path(Y, D), edge(Y, Z, W).
        nearest(Y, min[D]) :- path(Y, D).
        ");
    }

    #[test]
    fn an_assumption_becomes_a_test() {
        let text = format!("{} {LEAST}", FARES.replace('+', "*"));
        assert_snapshot!(after(&text), @"
        fare_exceptions(P) :- hop(A, B, P), P < 0.
        fare(1, 0).
        fare(B, min[F * P]) :- fare(A, F), hop(A, B, P).
        least(B, min[F]) :- fare(B, F).
        ");
    }

    #[test]
    fn a_step_that_is_not_monotone_is_refused_with_a_counterexample() {
        let text = format!("{} {LEAST}", FARES.replace("P).", "P), F != 2."));
        assert_snapshot!(after(&text), @"
        unchanged
        // with P = 1 and F arriving as 2 and 3: taking the least first gives nothing, one at a time gives 4
        ");
    }

    #[test]
    fn a_reader_that_needs_the_other_rows_is_named() {
        assert_snapshot!(after(&format!("{FARES} {LEAST} n(count[F]) :- fare(_, F).")), @"
        unchanged
        // this counts or adds up all its matches, and so needs the rows of `fare` that would be dropped
        ");
        assert_snapshot!(after(&format!("{FARES} {LEAST} most(max[F]) :- fare(_, F).")), @"
        unchanged
        // the term goes from 2 to 1 when F goes from 2 to 1
        ");
    }
}
