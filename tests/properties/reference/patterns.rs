//! Matching a value against an argument, which may bind variables and take the value apart.

use super::arithmetic::{Bindings, Rounding, evaluate, lookup};
use crate::ast::{Expr, VARIANTS, Value};

/// The value of an argument whose variables are all bound.
pub fn known(arg: &Expr, bindings: &Bindings) -> Option<Value> {
    if let Expr::Variable(name) = arg {
        return lookup(bindings, name).cloned();
    }
    let is_bound = arg.variables().iter().all(|name| lookup(bindings, name).is_some());
    is_bound.then(|| evaluate(arg, bindings, Rounding::Nearest).expect("an argument cannot fault"))
}

/// A missing value can be given to a variable, but it equals nothing and has no parts.
pub fn unify(arg: &Expr, value: &Value, bindings: &mut Bindings) -> bool {
    if let Some(known) = known(arg, bindings) {
        return !value.is_missing() && known == *value;
    }
    match (arg, value) {
        (Expr::Variable(name), _) => {
            bindings.extend((*name != "_").then(|| (*name, value.clone())));
            true
        }
        (Expr::Call("cons", args), Value::List(items)) => {
            items.split_first().is_some_and(|(first, rest)| {
                unify_all(args, &[first.clone(), Value::List(rest.into())], bindings)
            })
        }
        (Expr::Call("list", args), Value::List(parts))
        | (Expr::Call("tuple", args), Value::Tuple(parts)) => unify_all(args, parts, bindings),
        (Expr::Call(op, args), Value::Compound(name, parts)) if VARIANTS.contains(op) => {
            op == name && unify_all(args, parts, bindings)
        }
        (_, Value::Missing) => false,
        _ => panic!("{arg:?} is no pattern for {value:?}"),
    }
}

pub fn unify_all(args: &[Expr], values: &[Value], bindings: &mut Bindings) -> bool {
    args.len() == values.len()
        && args.iter().zip(values).all(|(arg, value)| unify(arg, value, bindings))
}
