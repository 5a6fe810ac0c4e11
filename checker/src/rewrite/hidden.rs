//! Hides the strata that the rewrites know nothing of: those with a general aggregate, a selection or
//! an `in`. The rewrites see their relations as inputs, and what they read as outputs.

use crate::*;

/// What has been taken out of a program, to be put back after the rewrites.
#[derive(Default)]
pub(super) struct Hidden {
    strata: Vec<Stratum>,
    relations: Vec<(RelationId, Relation)>,
    bodies: Vec<(RuleId, Vec<Body>)>,
}

impl Program {
    /// Whether only a general solver, and no rewrite or maintainer, can compute the relation.
    pub fn is_opaque(&self, id: RelationId) -> bool {
        let relation = &self.relations[id];
        relation.reduction.is_some()
            || relation.selection.is_some()
            || self.bodies_of(&[id]).any(Body::generates)
    }
}

impl Hidden {
    /// Also gives the outputs, with what the hidden strata read for those.
    pub fn take(program: &mut Program, outputs: &[RelationId]) -> (Self, Vec<RelationId>) {
        let (mut hidden, mut outputs, needed) =
            (Self::default(), outputs.to_vec(), program.needed_for(outputs));
        for position in 0..program.strata.len() {
            let stratum = &program.strata[position];
            if !stratum.relations.iter().any(|&id| program.is_opaque(id)) {
                continue;
            }
            let results = stratum.relations.iter().map(|&id| program.result_of(id));
            let mut own: Vec<_> = stratum.relations.iter().copied().chain(results).collect();
            own.sort_unstable();
            own.dedup();
            let reads: Vec<_> =
                program.reads(&stratum.relations).filter(|id| !own.contains(id)).collect();
            outputs.extend(reads.iter().filter(|_| needed[own[0]]));
            hidden.strata.push(stratum.clone());
            program.strata[position].recursion = None;
            for id in own {
                let whole = program.relations[id].clone();
                for &rule in &whole.rules {
                    hidden.bodies.push((rule, std::mem::take(&mut program.rules[rule].bodies)));
                }
                let (aggregate, reduction, selection, rules) = Default::default();
                let (input, hidden_reads) = (Some(Input::default()), reads.clone());
                program.relations[id] = Relation {
                    aggregate,
                    reduction,
                    selection,
                    rules,
                    input,
                    hidden_reads,
                    ..whole.clone()
                };
                hidden.relations.push((id, whole));
            }
        }
        (hidden, outputs)
    }

    pub fn is_empty(&self) -> bool {
        self.strata.is_empty()
    }

    pub fn put_back(self, program: &mut Program) {
        let positions = program.stratum_of_each();
        for stratum in self.strata {
            let position = positions[stratum.relations[0]];
            program.strata[position] = stratum;
        }
        self.relations.into_iter().for_each(|(id, relation)| program.relations[id] = relation);
        self.bodies.into_iter().for_each(|(rule, bodies)| program.rules[rule].bodies = bodies);
    }
}
