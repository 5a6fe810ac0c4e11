//! A recursion without aggregates only ever gains rows, so each round joins just the new ones.

use std::sync::Arc;

use deltafix_checker::{Atom, Body, Recursion, RelationId};

use super::Effort;
use super::watch::{Patience, State, Watch};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::rules::{Derivation, Fold, Join, Lowering};
use crate::storage::{Relation, Rows, Seen};
use crate::tables::Tables;

/// A recursive body, with one of its recursive atoms reading only the new rows.
struct Variant {
    /// The position of the head among the recursion's relations.
    head: usize,
    join: Join,
    /// Each recursive atom, and the position of its relation.
    recursive: Vec<(usize, usize)>,
    delta_atom: usize,
}

pub fn semi_naive(
    context: &Context,
    tables: &mut Tables,
    relations: &[RelationId],
    recursion: &Recursion,
    patience: Patience,
) -> Result<Effort> {
    let is_base = |body: &Body| !body.atoms.iter().any(|atom| relations.contains(&atom.relation));
    let base = |&id: &RelationId| {
        Derivation::new(context, tables, id, &[], is_base)?.evaluate(context, tables, None)
    };
    let mut deltas = relations.iter().map(base).collect::<Result<State>>()?;
    let arity = |position: usize| context.types.columns(relations[position]).len();
    let mut older: Vec<Seen> = (0..relations.len()).map(|at| Seen::new(arity(at))).collect();
    let mut variants = variants(context, relations);

    let mut watch = Watch::new(context, relations, recursion.span, &[], patience);
    while let active @ 1.. = deltas.iter().map(|delta| delta.len).sum() {
        watch.rounds += 1;
        context.monitor.round(watch.rounds, active, None);
        watch.check_patience(active)?;
        let mut derived: Vec<Vec<Rows>> = vec![Vec::new(); relations.len()];
        for variant in &mut variants {
            for sources in variant.sources(tables, &older, &deltas) {
                let fold = Fold::set(arity(variant.head));
                derived[variant.head].extend(variant.join.collect(context, &sources, 0, fold)?);
            }
        }
        for (at, parts) in derived.into_iter().enumerate() {
            older[at].add(deltas[at].clone());
            let new = older[at].unseen(Relation::new(arity(at), parts));
            if !recursion.finite && watch.overflowed(relations[at], &deltas[at], &new) {
                return Err(Error::diverges(context, relations[at], recursion.span, watch.rounds));
            }
            deltas[at] = new;
        }
    }
    relations.iter().zip(older).for_each(|(&id, rows)| tables.set(id, rows.into_relation()));
    let updates = variants.iter().map(|variant| variant.join.applications).sum();
    Ok(Effort { rounds: watch.rounds + 1, updates })
}

fn variants(context: &Context, relations: &[RelationId]) -> Vec<Variant> {
    let position = |atom: &Atom| relations.iter().position(|&id| id == atom.relation);
    let mut variants = Vec::new();
    for (head, &relation) in relations.iter().enumerate() {
        for &rule in &context.program.relations[relation].rules {
            for (index, body) in context.program.rules[rule].bodies.iter().enumerate() {
                let atoms = body.atoms.iter().enumerate();
                let recursive: Vec<_> =
                    atoms.filter_map(|(i, a)| Some((i, position(a)?))).collect();
                for &(delta_atom, _) in &recursive {
                    let lowering = Lowering::new(context, rule, index);
                    let columns = body.head.iter().zip(context.types.columns(relation));
                    let outputs = columns.map(|(expr, &ty)| lowering.term(expr, ty)).collect();
                    let mut query = lowering.query(body, outputs);
                    query.is_set = true;
                    let join = Join::new(query, |atom| atom.span != body.atoms[delta_atom].span);
                    variants.push(Variant { head, join, recursive: recursive.clone(), delta_atom });
                }
            }
        }
    }
    variants
}

impl Variant {
    /// Every choice of a run for each recursive atom. Atoms before the delta read only older
    /// rows, so that no combination is joined twice.
    fn sources(&self, tables: &Tables, older: &[Seen], deltas: &State) -> Vec<Vec<Arc<Relation>>> {
        let mut choices = vec![tables.sources(&self.join.query.atoms)];
        for &(atom, at) in &self.recursive {
            let old = older[at].runs().iter().filter(|_| atom != self.delta_atom);
            let new = Some(&deltas[at]).filter(|delta| atom >= self.delta_atom && delta.len > 0);
            let extended = old.chain(new).flat_map(|run| {
                choices.iter().cloned().map(|mut sources| {
                    sources[atom] = Arc::clone(run);
                    sources
                })
            });
            choices = extended.collect();
        }
        choices
    }
}
