//! Where rows only come and values only improve, a round need join only what the round before
//! changed. After each round the relations are what naive evaluation would have.

mod cycles;
mod marks;
mod member;
mod signs;
mod variant;

use deltafix_checker::{Monotone, Recursion, RelationId};

use super::Effort;
use super::watch::{Patience, Watch};
use crate::context::Context;
use crate::error::{Attempt, Error, Setback};
use crate::tables::Tables;
use member::Member;
use variant::Variant;

/// `proof` is needed if there is an aggregate.
pub fn semi_naive(
    context: &Context,
    tables: &mut Tables,
    relations: &[RelationId],
    recursion: &Recursion,
    proof: Option<&Monotone>,
) -> Attempt<Effort> {
    match run(context, tables, relations, recursion, proof) {
        // A value that has since been improved on may be joined where naive rounds never join it.
        Err(Setback::Failed(Error::Arithmetic(..))) if proof.is_some() => {
            Err(Setback::Declined(recursion.span, "its arithmetic fails for some rows".to_owned()))
        }
        outcome => outcome,
    }
}

fn run(
    context: &Context,
    tables: &mut Tables,
    relations: &[RelationId],
    recursion: &Recursion,
    proof: Option<&Monotone>,
) -> Attempt<Effort> {
    let member = |&id: &RelationId| Member::new(context, tables, id, relations, recursion.span);
    let mut members = relations.iter().map(member).collect::<Attempt<Vec<_>>>()?;
    let mut variants =
        Variant::all(context, &mut members, proof.map_or(&[], |proof| &proof.shifted));
    marks::provide(tables, &variants, &mut members);
    let signs = proof.map_or(&[][..], |proof| &proof.signs);
    for sign in signs.iter().filter(|sign| !relations.contains(&sign.relation)) {
        signs::check(context, sign, tables.get(sign.relation))?;
    }

    let patience = if recursion.finite { Patience::Endless } else { Patience::Limited };
    let mut watch = Watch::new(context, relations, recursion.span, &[], patience);
    let sums_floats = members.iter().any(Member::sums_floats);
    let mut watchdog =
        variants.iter().any(|one| one.passes_on.is_some()).then(cycles::Watchdog::default);
    let mut is_first = true;
    loop {
        for index in 0..variants.len() {
            if variants[index].is_base() == is_first {
                let parts = variants[index].contributions(context, tables, &members)?;
                members[variants[index].head].receive(variants[index].ledger, parts);
            }
        }
        let mut unsettled = 0;
        for member in &mut members {
            let before = member.delta.clone();
            unsettled += member.advance(context)?;
            if proof.is_none()
                && !recursion.finite
                && watch.overflowed(member.id, &before, &member.delta)
            {
                return Err(
                    Error::diverges(context, member.id, recursion.span, watch.rounds).into()
                );
            }
            for sign in signs.iter().filter(|sign| sign.relation == member.id) {
                signs::check(context, sign, &member.in_own_order(member.delta.rows()))?;
            }
        }
        let active = members.iter().map(|member| member.delta.len).sum();
        if active == 0 || (sums_floats && unsettled == 0) {
            break;
        }
        is_first = false;
        watch.rounds += 1;
        context.monitor.round(watch.rounds, active, None);
        let is_due = watchdog.as_mut().is_some_and(|one| {
            one.is_due(&members) || watch.rounds == context.settings.max_iterations
        });
        if is_due
            && let Some(error) = cycles::find(context, tables, &members, &variants, recursion.span)
        {
            return Err(error.into());
        }
        // Unless a cycle keeps improving a value, a round settles at least one key for good.
        let keys: usize = members.iter().map(|member| member.keys).sum();
        if !(proof.is_some_and(|proof| proof.has_finite_keys) && watch.rounds <= keys as u64) {
            watch.check_patience(active)?;
        }
    }
    members.into_iter().for_each(|member| tables.set(member.id, member.into_relation()));
    let updates =
        variants.iter().filter(|one| !one.is_base()).map(|one| one.join.applications).sum();
    Ok(Effort { rounds: watch.rounds + 1, updates })
}
