//! Which type of its kind. Every value starts with the least, and widens where another flows into it:
//! an integer to a decimal, a big integer or a float, and a date to a timestamp.

use super::signature::{self, join};
use super::{Given, Types};
use crate::analysis::worklist;
use crate::*;

pub(super) fn widen(program: &Program, given: Given, types: &mut Types) -> Checked<()> {
    for (id, relation) in program.relations.iter().enumerate() {
        for (index, column) in relation.columns.iter().enumerate() {
            if column.declared == Some(DataType::Int)
                && matches!(column.default, Some(Value::Float(_)))
            {
                let message = "type error: a column declared `int` has a float as its default";
                return Diagnostic::new(Code::TYPE, column.span, message)
                    .help("declare the column `float`, or give it a whole default")
                    .fail();
            }
            let ty = &mut types.values[id][index].data;
            let loaded = relation.input.as_ref().map(|_| given(id, index));
            let is_number = matches!(ty, DataType::Unknown | DataType::Int);
            let loaded = loaded.and_then(|it| it.shape.or(is_number.then(|| it.ty.into())));
            let pinned = column.pinned.map(DataType::from);
            *ty = column.declared.clone().unwrap_or(std::mem::take(ty));
            for wider in loaded.filter(|_| column.declared.is_none()).into_iter().chain(pinned) {
                *ty = join(ty, &wider, column.span)?;
            }
        }
    }
    flow_through_strata(program, types)?;

    // No type but a demand's own depends on a demand, so one more pass settles them all.
    let mut has_widened = false;
    for (id, relation) in program.relations.iter().enumerate() {
        for (index, column) in relation.columns.iter().enumerate() {
            let Some((other, at)) = column.asks_for else { continue };
            let wider =
                join(&types.values[id][index].data, &types.values[other][at].data, column.span)?;
            has_widened |=
                std::mem::replace(&mut types.values[id][index].data, wider.clone()) != wider;
        }
    }
    if has_widened { flow_through_strata(program, types) } else { Ok(()) }
}

fn flow_through_strata(program: &Program, types: &mut Types) -> Checked<()> {
    for stratum in &program.strata {
        // A constant such as `0.10` is a float only if no decimal has come to its column.
        for has_literals in [false, true].into_iter().skip(usize::from(!program.is_rich)) {
            worklist::until_settled(program, &stratum.relations, usize::MAX, |id| -> Checked<_> {
                let mut changed = false;
                for &rule in &program.relations[id].rules {
                    for body in 0..program.rules[rule].bodies.len() {
                        changed |= flow(program, (rule, body), has_literals, types)?;
                    }
                }
                Ok(changed)
            })?;
        }
        for &id in &stratum.relations {
            check_aggregate(&program.relations[id], &types.values[id])?;
            if let Role::Stage { of, counter } = program.relations[id].role {
                types.values[of] = types.values[id].clone();
                types.values[of].insert(counter, ValueType::of(DataType::Int));
            }
        }
    }
    Ok(())
}

/// Carries types from one body's atoms to its head. Returns whether a column widened.
fn flow(
    program: &Program,
    (id, index): (RuleId, usize),
    has_literals: bool,
    types: &mut Types,
) -> Checked<bool> {
    let rule = &program.rules[id];
    let (body, relation) = (&rule.bodies[index], &program.relations[rule.relation]);
    let variables = &mut types.value_variables[id][index];
    let args = |atoms: &'_ [Atom]| {
        let each = atoms
            .iter()
            .flat_map(|a| a.args.iter().zip(&types.values[a.relation]).map(|it| (it, a.span)));
        each.map(|((&arg, column), span)| (arg, column.data.clone(), span)).collect::<Vec<_>>()
    };
    // A variable that joins an int column with a float one can only take whole values.
    let joined = args(&body.atoms);
    joined.iter().for_each(|(arg, ty, _)| variables[*arg].data = ty.clone());
    for (arg, ty, span) in joined {
        if join(&variables[arg].data, &ty, span)? == variables[arg].data {
            variables[arg].data = ty;
        }
    }
    for (variable, expr) in &body.definitions {
        let ty = signature::type_of(expr, variables)?;
        variables[*variable].data = join(&variables[*variable].data, &ty, expr.span)?;
    }
    if program.is_rich {
        body.comparisons
            .iter()
            .try_for_each(|it| signature::common(&it.sides(), variables).map(drop))?;
        args(&body.negations)
            .into_iter()
            .try_for_each(|(arg, ty, at)| join(&variables[arg].data, &ty, at).map(drop))?;
    }

    let mut changed = false;
    for (column, expr) in body.head.iter().chain(&body.tag).enumerate() {
        let old = &types.values[rule.relation][column].data;
        if !has_literals && signature::is_float_literal(expr) {
            continue;
        }
        let mut new = join(old, &signature::type_for(expr, old, variables)?, expr.span)?;
        if relation.aggregate.is_some_and(|aggregate| aggregate.column == column) {
            new = aggregated(relation, new, expr.span)?;
        }
        if new != *old {
            if let Some(column) = relation.columns.get(column).filter(|c| c.declared.is_some()) {
                return does_not_fit(body, expr, column, [old, &new]).fail();
            }
            types.values[rule.relation][column].data = new;
            changed = true;
        }
    }
    Ok(changed)
}

/// The type of a relation's aggregate, where its contributions have this one.
fn aggregated(relation: &Relation, mut ty: DataType, span: Span) -> Checked<DataType> {
    let is_float = match &relation.reduction {
        None => relation.aggregate.is_some_and(|aggregate| aggregate.kind.gives_floats()),
        Some(Reduction::Quantile(_) | Reduction::StandardDeviation) => true,
        Some(Reduction::Product) => {
            !matches!(ty, DataType::BigInt | DataType::Interned | DataType::Unknown)
        }
        Some(Reduction::Like(_) | Reduction::List) => false,
        Some(Reduction::Own(own)) => loop {
            let operands = [(); 2].map(|()| ValueType::of(ty.clone()));
            let wider = join(&ty, &signature::type_of(&own.body, &operands)?, span)?;
            if std::mem::replace(&mut ty, wider) == ty {
                break false;
            }
        },
    };
    if is_float && !ty.is_time() { join(&ty, &DataType::Float, span) } else { Ok(ty) }
}

fn check_aggregate(relation: &Relation, columns: &[ValueType]) -> Checked<()> {
    let Some(Aggregate { kind, column }) = relation.aggregate else { return Ok(()) };
    let computes = relation.reduction.as_ref().is_some_and(|it| !matches!(it, Reduction::Own(_)));
    if !(columns[column].data.is_time() && (kind.adds() || computes)) {
        return Ok(());
    }
    let name = relation.aggregate_name().unwrap_or_default();
    Diagnostic::new(
        Code::TYPE,
        relation.span,
        format!("type error: `{name}` needs numbers, and not dates"),
    )
    .help("subtract one date from them first")
    .fail()
}

fn does_not_fit(
    body: &Body,
    expr: &Expr,
    column: &Column,
    [old, new]: [&DataType; 2],
) -> Diagnostic {
    let mut sources = vec![expr];
    for (variable, value) in body.definitions.iter().rev() {
        if sources.iter().any(|source| source.mentions(*variable)) {
            sources.push(value);
        }
    }
    let mut parts = sources.into_iter().flat_map(Expr::parts);
    let (span, label) = match parts.find(|part| matches!(part.kind, ExprKind::Apply(Op::Divide, _)))
    {
        Some(division) => (division.span, "`/` always gives a float".to_owned()),
        None => (expr.span, format!("this is a {new}")),
    };
    let help = if let DataType::Decimal(places) = old {
        format!("round it with `decimal(X, {places})`, or declare its source `{old}` too")
    } else if (old, new) == (&DataType::Int, &DataType::Float) {
        "use `div(a, b)` to divide integers, or `round`, or declare the column `float`".to_owned()
    } else {
        format!("convert it with a cast, or declare the column `{new}`")
    };
    Diagnostic::new(
        Code::TYPE,
        span,
        format!("type error: a {new} flows into a column declared `{old}`"),
    )
    .label(label)
    .related(column.span, "declared here")
    .help(help)
}
