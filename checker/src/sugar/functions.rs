//! `.function`: each call is replaced by the function's body, so the proofs see through it. A call
//! of an alternative of a type becomes its constructor.

use std::collections::HashMap;
use std::sync::Arc;

use crate::aggregate::{OTHERS, SPELLINGS};
use crate::analysis::declarations::DeclaredTypes;
use crate::analysis::names::twice;
use crate::limits::{MAX_DEPTH, MAX_EXPANDED, refuse};
use crate::syntax::ast::{Definition, Expr, ExprKind, Item, Name};
use crate::{Checked, Code, Constructor, Diagnostic, Function, Span, Value, Variant, counted};

#[derive(Default)]
struct Functions {
    /// Each with whether the calls in its body have been replaced.
    defined: HashMap<String, (Definition, bool)>,
    variants: HashMap<String, Arc<Variant>>,
    /// The functions whose bodies are being expanded, each for the one before.
    expanding: Vec<String>,
}

/// Leaves the `.aggregate`s among the items, and takes the `.function`s away.
pub fn expand(items: &mut Vec<Item>) -> Checked<()> {
    if !items.iter().any(|item| matches!(item, Item::Definition(_) | Item::Variants(..))) {
        return Ok(());
    }
    let (mut functions, mut places) = (Functions::default(), HashMap::new());
    let mut claim = |name: &Name, is_aggregate: bool| {
        let first = places.insert((name.text.clone(), is_aggregate), name.span);
        first.map_or(Ok(()), |first| twice(name, first))
    };
    let mut types = DeclaredTypes::default();
    items.iter().try_for_each(|item| types.declare(item))?;
    for (span, variant) in types.variants(items)? {
        claim(&Name { text: variant.name.to_string(), span }, false)?;
        functions.variants.insert(variant.name.to_string(), variant);
    }
    for item in items.iter_mut() {
        let Item::Definition(definition) = item else { continue };
        claim(&definition.name, definition.is_aggregate)?;
        check(definition)?;
        if !definition.is_aggregate {
            functions.defined.insert(definition.name.text.clone(), (*definition.clone(), false));
        }
    }
    items.iter_mut().try_for_each(|item| item.edit(&mut |expr| functions.replace(expr)))?;
    items.retain(|item| !matches!(item, Item::Definition(it) if !it.is_aggregate));
    let is_own = |name: &str| places.contains_key(&(name.to_owned(), true));
    items.iter_mut().try_for_each(|item| set_aggregates_apart(item, &is_own))
}

/// Puts a `#` after each name of a user's aggregate that hides a built-in one, as the other forms go
/// by those names.
fn set_aggregates_apart(item: &mut Item, is_own: &dyn Fn(&str) -> bool) -> Checked<()> {
    let mark = |name: &mut Name| {
        let mut built_in = SPELLINGS.iter().map(|(spelling, _)| *spelling).chain(OTHERS);
        if is_own(&name.text) && built_in.any(|other| other == name.text) {
            name.text.push('#');
        }
    };
    if let Item::Definition(definition) = item {
        mark(&mut definition.name);
    }
    item.edit(&mut |expr| {
        if let ExprKind::Aggregate(name, _) = &mut expr.kind {
            mark(name);
        } else if let ExprKind::Subquery(inner) = &mut expr.kind {
            mark(&mut inner.aggregate);
        }
        Ok(())
    })
}

/// A definition has distinct parameters and no other variables. `null` becomes the missing value.
fn check(Definition { name, parameters, body, .. }: &mut Definition) -> Checked<()> {
    for (at, parameter) in parameters.iter().enumerate() {
        let first = parameters[..at].iter().find(|other| other.text == parameter.text);
        first.map_or(Ok(()), |first| twice(parameter, first.span))?;
    }
    body.edit(&mut |expr| match expr.as_name() {
        _ if matches!(expr.kind, ExprKind::Aggregate(..) | ExprKind::Subquery(_)) => {
            Diagnostic::new(Code::AGGREGATE, expr.span, "a definition cannot have an aggregate")
                .help("write a rule")
                .fail()
        }
        Some(other) if other != "_" && parameters.iter().any(|it| it.text == other) => Ok(()),
        Some("null") => {
            expr.kind = ExprKind::Constant(Value::Missing);
            Ok(())
        }
        Some(other) => {
            Diagnostic::new(Code::UNBOUND_VARIABLE, expr.span, format!("nothing binds `{other}`"))
                .help(format!(
                    "add it to the arguments of `{}`, or declare it with `.param`",
                    name.text
                ))
                .fail()
        }
        None => Ok(()),
    })
}

impl Functions {
    /// Replaces the expression if it calls one of these.
    fn replace(&mut self, expr: &mut Expr) -> Checked<()> {
        let ExprKind::Call(name, args) = &mut expr.kind else { return Ok(()) };
        if let Some(variant) = self.variants.get(&name.text) {
            check_arity(name, variant.fields.len(), args.len(), expr.span)?;
            let constructor = Function::build(Constructor::Named(Arc::clone(variant)));
            expr.kind = ExprKind::Function(constructor, std::mem::take(args));
        } else if self.defined.contains_key(&name.text) {
            let Definition { parameters, mut body, .. } = self.expanded(name)?;
            check_arity(name, parameters.len(), args.len(), expr.span)?;
            let argument = |part: &Expr| {
                Some(&args[parameters.iter().position(|it| Some(&*it.text) == part.as_name())?])
            };
            let sizes = body.parts().into_iter().map(|it| argument(it).map_or(1, Expr::size));
            if sizes.sum::<usize>() > MAX_EXPANDED {
                let message = "with its functions written out, this is too large".to_owned();
                return refuse(expr.span, message, "name its arguments with equations: `A = …`");
            }
            body.edit(&mut |part| {
                argument(part).cloned().into_iter().for_each(|it| *part = it);
                Ok(())
            })?;
            expr.kind = body.kind;
        }
        Ok(())
    }

    fn expanded(&mut self, name: &Name) -> Checked<Definition> {
        let (mut definition, is_expanded) = self.defined[&name.text].clone();
        if is_expanded {
            return Ok(definition);
        } else if self.expanding.contains(&name.text) {
            return Diagnostic::new(
                Code::UNKNOWN_NAME,
                name.span,
                format!("`{}` calls itself", name.text),
            )
            .help("a function cannot be recursive; write rules, or give it another name")
            .fail();
        } else if self.expanding.len() == MAX_DEPTH {
            let message = format!("functions call each other more than {MAX_DEPTH} deep");
            return refuse(name.span, message, "write rules");
        }
        self.expanding.push(name.text.clone());
        definition.body.edit(&mut |expr| self.replace(expr))?;
        self.expanding.pop();
        self.defined.insert(name.text.clone(), (definition.clone(), true));
        Ok(definition)
    }
}

fn check_arity(name: &Name, takes: usize, given: usize, span: Span) -> Checked<()> {
    if takes == given {
        return Ok(());
    }
    Diagnostic::new(
        Code::ARITY,
        span,
        format!("`{}` takes {}", name.text, counted(takes, "argument")),
    )
    .help("give it one for each name in its definition")
    .fail()
}
