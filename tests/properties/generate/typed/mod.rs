//! Rules without recursion, over values of every type, some of which are missing.

mod data;
mod scope;

use super::stratum;
use super::terms::term;
use crate::ast::*;
use crate::dice::Dice;
use scope::Scope;

/// Functions, tests and patterns. Later rules may join and negate what an earlier one has computed.
pub fn expressions(dice: &mut Dice) -> Case {
    let mut case = data::tables(dice);
    for name in if dice.chance(0.5) { &["q", "r"][..] } else { &["r"] } {
        let (mut body, scope) = matches(dice, &case);
        let column = |_| {
            let depth = dice.below(4);
            scope.any_expr(dice, depth)
        };
        let mut types;
        (body.head, types) = (0..3).map(column).unzip::<_, _, Vec<_>, Vec<_>>();
        if let Some(text) = scope.variable(dice, Type::Text).filter(|_| dice.chance(0.1)) {
            body.tests.extend(
                dice.chance(0.5)
                    .then(|| Expr::Call("matches", vec![text.clone(), term("'[0-9]+")])),
            );
            (body.head[0], types[0]) = (Expr::Call("int", vec![text]), Type::Int);
        }
        let mut bodies = vec![body];
        bodies.extend(dice.chance(0.3).then(|| another_body(dice, &case, &types)).flatten());
        case.strata.push(stratum(name, None, bodies));
        case.types.insert(name, types);
    }
    case
}

/// One aggregate or several, in the head or in the body.
pub fn summaries(dice: &mut Dice) -> Case {
    let mut case = data::tables(dice);
    let (mut body, mut scope) = matches(dice, &case);
    let (mut types, mut aggregates) = (Vec::new(), Vec::new());
    if dice.chance(0.4) {
        // With every variable in the head, no two rows differ by rounding alone.
        let outer = scope.clone();
        for _ in 0..dice.pick(&[1, 1, 2]) {
            let (binder, ty) = aggregate_in_a_body(dice, &case, &outer, &mut scope);
            if let (Binder::Aggregate(name, ..), Type::Int) = (&binder, ty) {
                let test = Expr::Call("<", vec![Expr::Variable(name), term("3")]);
                body.tests.extend(dice.chance(0.3).then_some(test));
            }
            body.binders.push(binder);
        }
        body.head = scope.variables.iter().map(|it| Expr::Variable(it.0)).collect();
        types = scope.variables.iter().map(|it| it.1).collect();
    } else {
        for _ in 0..dice.pick(&[0, 1, 1, 1, 2]) {
            let depth = dice.pick(&[0, 0, 1]);
            let (key, ty) = scope.any_expr(dice, depth);
            body.head.push(key);
            types.push(ty);
        }
        let count = dice.pick(&[1, 1, 2, 3]);
        for _ in 0..count {
            let (kind, term, ty) = match count == 1 && dice.chance(0.5) {
                true => selection(dice, &scope),
                false => aggregate(dice, &scope),
            };
            aggregates.push((kind, types.len()));
            body.head.push(term);
            types.push(ty);
        }
    }
    let mut bodies = vec![body];
    if !aggregates.is_empty() && dice.chance(0.25) {
        // Each match that it shares with the first body counts twice.
        let mut second = bodies[0].clone();
        second.tests.push(scope.test(dice));
        bodies.push(second);
    }
    case.strata.push(stratum("r", aggregates.first().copied(), bodies));
    case.strata[0].relations[0].further = aggregates.into_iter().skip(1).collect();
    case.types.insert("r", types);
    case
}

/// A body without a head, and what it binds.
fn matches(dice: &mut Dice, case: &Case) -> (Body, Scope) {
    let (mut body, mut scope) = (Body::default(), Scope::new(case));
    for _ in 0..dice.pick(&[1, 1, 2]) {
        body.atoms.push(atom(dice, case, &mut scope));
    }
    while !scope.is_numeric && dice.chance(0.3) {
        let (earlier, ty) = (scope.clone(), dice.pick(&data::TYPES[7..]));
        let whole = earlier.expr(dice, ty, 1).expect("it is no bigint");
        let item = [(Type::Ints, Type::Int), (Type::Texts, Type::Text)];
        let item = item.into_iter().find(|it| it.0 == ty).filter(|_| dice.chance(0.6));
        body.binders.push(match item {
            Some((_, item)) => Binder::Each(Expr::Variable(scope.fresh(item)), whole),
            None => Binder::Match(scope.pattern(dice, ty, &earlier), whole),
        });
    }
    restrict(dice, case, &scope, &mut body);
    (body, scope)
}

fn another_body(dice: &mut Dice, case: &Case, types: &[Type]) -> Option<Body> {
    let (body, scope) = matches(dice, case);
    let head = types.iter().map(|&ty| scope.expr(dice, ty, 1)).collect::<Option<_>>()?;
    Some(Body { head, ..body })
}

/// `q`, once there is one, is read most.
fn any_relation(dice: &mut Dice, case: &Case) -> Name {
    if case.types.contains_key("q") && dice.chance(0.6) { "q" } else { dice.pick(&["a", "b"]) }
}

/// It joins on one column, if it can.
fn atom(dice: &mut Dice, case: &Case, scope: &mut Scope) -> Atom {
    let (relation, earlier) = (any_relation(dice, case), scope.clone());
    let joined = dice.below(2);
    let arg = |(at, &ty): (usize, &Type)| match earlier.variable(dice, ty) {
        Some(variable) if at == joined && dice.chance(0.8) => variable,
        Some(_) if at == joined => earlier.expr(dice, ty, 1).expect("a variable has the type"),
        _ => scope.pattern(dice, ty, &earlier),
    };
    Atom { relation, args: case.types[relation].iter().enumerate().map(arg).collect() }
}

fn restrict(dice: &mut Dice, case: &Case, scope: &Scope, body: &mut Body) {
    while dice.chance(0.3) {
        body.tests.push(scope.test(dice));
    }
    if dice.chance(0.2) {
        let relation = any_relation(dice, case);
        let types = &case.types[relation];
        let (mut args, at) = (vec![term("_"); types.len()], dice.below(types.len()));
        let depth = dice.pick(&[0, 0, 1]);
        args[at] = scope.expr(dice, types[at], depth).unwrap_or(term("_"));
        body.negations.push(Atom { relation, args });
    }
}

/// It reads the variables of `outer`, and its result is added to `all`.
fn aggregate_in_a_body(
    dice: &mut Dice,
    case: &Case,
    outer: &Scope,
    all: &mut Scope,
) -> (Binder, Type) {
    let mut scope = outer.clone();
    let mut inner = Body { atoms: vec![atom(dice, case, &mut scope)], ..Body::default() };
    restrict(dice, case, &scope, &mut inner);
    let (kind, term, ty) = aggregate(dice, &scope);
    inner.head.push(term);
    let name = ["M", "N"][all.variables.len() - outer.variables.len()];
    all.variables.push((name, ty));
    (Binder::Aggregate(name, kind, Box::new(inner)), ty)
}

/// With its term, and the type of its result.
fn aggregate(dice: &mut Dice, scope: &Scope) -> (Aggregate, Expr, Type) {
    use Aggregate::*;
    let depth = dice.pick(&[0, 0, 1]);
    let (term, ty) = scope.any_expr(dice, depth);
    let share = dice.pick(&[0.0, 0.25, 0.9, 1.0]);
    let kind = match ty {
        Type::Int | Type::Float | Type::Cents if dice.chance(0.7) => {
            dice.pick(&[Sum, Sum, Average, Median, Quantile(share), Deviation, Product])
        }
        Type::Big if dice.chance(0.5) => Sum,
        _ => dice.pick(&[Min, Max, CountValues, DistinctValues, List]),
    };
    let result = match kind {
        Min | Max | Sum => ty,
        CountValues | DistinctValues => Type::Int,
        List => Type::Other,
        _ => Type::Float,
    };
    // Small factors keep a long product finite.
    let term = match kind {
        Product if ty == Type::Cents => term,
        Product => Expr::Call("%", vec![term, super::terms::term("3")]),
        _ => term,
    };
    (kind, term, result)
}

fn selection(dice: &mut Dice, scope: &Scope) -> (Aggregate, Expr, Type) {
    use Aggregate::*;
    let count = 1 + dice.below(3);
    let kind = dice.pick(&[Least(count), Greatest(count), Pareto]);
    if kind != Pareto && dice.chance(0.5) {
        let (term, ty) = scope.any_expr(dice, 1);
        return (kind, term, ty);
    }
    let parts = (0..dice.pick(&[2, 2, 3])).map(|_| scope.any_expr(dice, 0).0);
    (kind, Expr::Call("tuple", parts.collect()), Type::Other)
}
