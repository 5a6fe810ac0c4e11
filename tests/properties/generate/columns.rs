//! Puts the columns of a recursion in any order.

use crate::ast::*;
use crate::dice::Dice;

/// Nothing outside the stratum may read its relations yet.
pub fn shuffle(dice: &mut Dice, stratum: &mut Stratum) {
    shuffle_first(dice, std::slice::from_mut(stratum));
}

/// Shuffles the columns of the first stratum, which has no stages if the others read it.
pub fn shuffle_first(dice: &mut Dice, strata: &mut [Stratum]) {
    for index in 0..strata[0].relations.len() {
        let relation = &mut strata[0].relations[index];
        let name = relation.name;
        let mut order: Vec<usize> = (0..relation.rules[0].bodies[0].head.len()).collect();
        if dice.chance(0.6) {
            dice.shuffle(&mut order);
        }
        let arrange = |args: &mut Vec<Expr>| {
            *args = order.iter().map(|&column| args[column].clone()).collect();
        };
        let aggregates = relation.aggregate.iter_mut().chain(&mut relation.further);
        for column in aggregates.map(|(_, it)| it).chain(relation.choices.iter_mut().flatten()) {
            *column = order.iter().position(|old| old == column).expect("it is a permutation");
        }
        bodies(relation).for_each(|body| arrange(&mut body.head));
        for body in strata.iter_mut().flat_map(|one| &mut one.relations).flat_map(bodies) {
            let atoms = body.atoms.iter_mut().chain(&mut body.negations);
            atoms.filter(|atom| atom.relation == name).for_each(|atom| arrange(&mut atom.args));
        }
    }
}

fn bodies(relation: &mut Relation) -> impl Iterator<Item = &mut Body> {
    relation.rules.iter_mut().flat_map(|rule| &mut rule.bodies)
}
