//! Finds values at which a step really breaks a law.
//!
//! A solver's model may rest on an `exp` that is not the real one, and its numbers are often
//! ugly. So small numbers are tried first, and only real arithmetic is believed.

use std::cmp::Ordering;

use super::Counterexample;
use super::claim::{Claim, Law};
use crate::*;

const MAX_TRIES: usize = 10_000;

/// A counterexample to the claim. The solver's `model` holds x, y and the claim's inputs.
pub(super) fn find(claim: &Claim, model: Option<&[f64]>) -> Option<Counterexample> {
    let palette = palette(claim);
    let width = claim.inputs.len() + 2;
    let small = tuples(width, palette.len()).take(MAX_TRIES);
    let small = small.map(|picks| picks.into_iter().map(|pick| palette[pick].clone()).collect());
    let model = model.map(|model| model.iter().copied().map(plainest).collect());
    small.chain(model).find_map(|values: Vec<Value>| confirm(claim, &values))
}

/// Values of the first `count` variables at which two expressions differ, and what each gives there.
pub(super) fn of_equation(
    sides: &[Expr; 2],
    count: usize,
    model: &[f64],
) -> Option<(Vec<Value>, [Value; 2])> {
    let palette = [1, 2, 3, -1, 0].map(Value::Int);
    let small = tuples(count, palette.len())
        .map(|picks| picks.iter().rev().map(|&it| palette[it].clone()).collect());
    let model = model.get(..count).map(|model| model.iter().copied().map(plainest).collect());
    small.chain(model).find_map(|values: Vec<Value>| {
        let at = |side: &Expr| {
            side.substitute(&|it| Some(Expr::of(values[it].clone(), side.span))).constant()
        };
        let [left, right] = sides.each_ref().map(at);
        let results = differ(&left, &right).then_some([left?, right?])?;
        Some((values, results))
    })
}

/// The number as an int where that is possible, as every column can hold one.
fn plainest(number: f64) -> Value {
    match number.fract() == 0.0 {
        true => whole(number).map_or(Value::Float(number), Value::Int),
        false => Value::Float(number),
    }
}

/// Small numbers, and the neighbours of the step's own constants.
fn palette(claim: &Claim) -> Vec<Value> {
    let mut palette = [1, 2, -1, 0].map(Value::Int).to_vec();
    let exprs = claim.step.exprs().chain(claim.facts.iter().flat_map(Comparison::sides));
    let leaves = exprs.flat_map(Expr::parts).filter(|part| part.children().is_empty());
    let near = leaves.filter_map(Expr::constant).flat_map(|value| match value.as_text() {
        Some(text) => vec![Value::Text(format!("{text}z").into()), value.clone(), Value::guess("")],
        None if !value.is_plain() => Vec::new(),
        None => {
            [0, 1, -1].iter().flat_map(|&by| Op::Add.on_values(&value, &Value::Int(by))).collect()
        }
    });
    for value in near.chain([Value::Int(3), Value::Int(-2), Value::Float(0.5)]) {
        let value = if let Value::Float(number) = value { plainest(number) } else { value };
        if !palette.contains(&value) {
            palette.push(value);
        }
    }
    palette
}

/// Every tuple of indexes below `limit`, those with small indexes first.
fn tuples(width: usize, limit: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..=limit).flat_map(move |base| {
        let next = move |digits: &Vec<usize>| {
            let carry = digits.iter().position(|&digit| digit + 1 < base)?;
            let mut digits = digits.clone();
            digits[..carry].fill(0);
            digits[carry] += 1;
            Some(digits)
        };
        std::iter::successors(Some(vec![0; width]), next).filter(move |d| d.contains(&(base - 1)))
    })
}

fn confirm(claim: &Claim, values: &[Value]) -> Option<Counterexample> {
    let step = claim.step;
    let [x, y, inputs @ ..] = values else { return None };
    let variables = [step.value, step.value].into_iter().chain(claim.inputs.iter().copied());
    if variables
        .zip(values)
        .any(|(v, value)| claim.types[v] == Type::Int && value.ty() != Type::Int)
    {
        return None;
    }
    let lookup = |name: &ExprKind, point: &Value| match *name {
        ExprKind::Variable(variable) if variable == step.value => Some(point.clone()),
        ExprKind::Variable(variable) => {
            claim.inputs.iter().position(|&input| input == variable).map(|at| inputs[at].clone())
        }
        ExprKind::Constant(_)
        | ExprKind::Parameter(_)
        | ExprKind::Stage
        | ExprKind::Apply(..)
        | ExprKind::Call(..)
        | ExprKind::If(..) => None,
    };
    let all_hold = |tests: &[Comparison], point: &Value| {
        tests
            .iter()
            .try_fold(true, |all, test| Some(all && test.holds(&|n| lookup(n, point)).ok()?))
    };
    let image = |point: &Value| match all_hold(&step.filters, point)? {
        true => step.term.evaluate(&|name| lookup(name, point)).ok().map(Some),
        false => Some(None),
    };
    if !all_hold(&claim.facts, x)? || !all_hold(&claim.facts, y)? {
        return None;
    }
    let mut arriving = vec![x.clone(), y.clone()];
    let (sides, is_broken) = match claim.law {
        Law::Distributes(kind) => {
            let whole = image(&claim.combine(kind, x, y)?)?;
            let parts = match (image(x)?, image(y)?) {
                (Some(x), Some(y)) => Some(claim.combine(kind, &x, &y)?),
                (x, y) => x.or(y),
            };
            arriving.sort_by(|a, b| a.compare(b).unwrap_or(Ordering::Equal));
            let is_broken = differ(&whole, &parts);
            ([whole, parts], is_broken)
        }
        Law::Monotone { value_rises, term_rises, is_added } => {
            let worse = |rises: bool| if rises { Ordering::Greater } else { Ordering::Less };
            let before = image(x)?.filter(|_| x.compare(y) != Some(worse(value_rises)))?;
            let after = image(y)?;
            let got_worse =
                after.as_ref().is_none_or(|after| before.compare(after) == Some(worse(term_rises)));
            let is_negative = is_added && before.as_float()? < 0.0;
            let sides = [Some(before), after];
            let is_broken = is_negative || (got_worse && differ(&sides[0], &sides[1]));
            (sides, is_broken)
        }
    };
    let name = |variable: VarId| step.rest.variables[variable].show().to_owned();
    let fixed = claim.inputs.iter().map(|&input| name(input)).zip(inputs.iter().cloned());
    is_broken.then(|| Counterexample {
        arriving: (name(step.value), arriving),
        fixed: fixed.filter(|(name, _)| name != "_").collect(),
        sides,
    })
}

/// Whether the two sides of a law differ by more than rounding.
fn differ(a: &Option<Value>, b: &Option<Value>) -> bool {
    let number = |side: &Option<Value>| side.as_ref()?.as_float();
    match (number(a), number(b)) {
        (Some(a), Some(b)) => (a - b).abs() > 1e-9 * (1e-3 + a.abs().max(b.abs())),
        _ => a != b,
    }
}
