//! `built-in-aggregate`: a user's aggregate that is a `min`, a `max` or a `sum` in other words becomes
//! that, and so gets its kernels and its rewrites.
//!
//! **Condition.** Z3 proves that the two give the same for any two values.
//!
//! ```prolog
//! .aggregate nearer(A, B) = if(A < B, A, B)
//! dist(Y, nearer[D + W]) :- dist(X, D), edge(X, Y, W).
//! ```
//!
//! ```prolog
//! dist(Y, min[D + W]) :- dist(X, D), edge(X, Y, W).
//! ```

use super::{Action, Draft, Rewrite, Scope};
use crate::proof::Operation;
use crate::*;

pub(super) const REWRITE: Rewrite =
    Rewrite { name: "built-in-aggregate", scope: Scope::View, action: Action::Program(apply) };

fn apply(draft: &mut Draft) -> Vec<RelationId> {
    (0..draft.program.relations.len()).filter(|&id| replace(draft, id).is_some()).collect()
}

fn replace(draft: &mut Draft, id: RelationId) -> Option<()> {
    let relation = Some(&draft.program.relations[id]).filter(|it| !it.rules.is_empty())?;
    let (own, column) = (relation.reduction.as_ref()?.own()?, relation.aggregate?.column);
    let holds = relation.columns[column].holds.as_ref()?;
    (draft.needed[id] && holds.word() != Type::Interned && !holds.is_optional).then_some(())?;
    let span = own.body.span;
    let (kind, script) = Operation { own, ty: holds.word() }.as_built_in(draft.solver)?;
    let proved = draft.condition(ProofResult::Proved).at(span);
    let obligation = Obligation { condition: proved.name, script };
    draft.find(id, proved, vec![obligation]);
    let relation = &mut draft.program.relations[id];
    (relation.aggregate, relation.reduction) = (Some(Aggregate { kind, column }), None);
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::*;

    fn aggregate_for(operator: &str) -> String {
        let text = format!(".aggregate own(A, B) = {operator}\np(X, own[V]) :- q(X, V).");
        let program = compile(&Source::new("test.dl", &text), &[]).unwrap();
        let optimised = program.optimised_for_integers(&program.outputs, &mut Z3::default());
        optimised.program.relations[0].aggregate_name().unwrap().to_owned()
    }

    #[test]
    fn only_an_operator_that_equals_a_built_in_one_becomes_it() {
        let operators =
            ["if(B > A, B, A)", "A + B - max(A, B)", "B + A", "A * B", "bor(A, B)", "A"];
        assert_eq!(operators.map(aggregate_for), ["max", "min", "sum", "own", "own", "own"]);
    }
}
