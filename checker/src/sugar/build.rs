//! Makes the parts of plain rules.

use crate::program::Purpose;
use crate::syntax::ast::*;
use crate::{Checked, Code, Comparator, Diagnostic, Span};

/// Gives out names that nothing else has.
#[derive(Default)]
pub struct Names(usize);

impl Names {
    /// Another variable that is shown as `like`, or as `_` if that is empty.
    pub fn variable(&mut self, like: &str) -> String {
        self.0 += 1;
        format!("{}#{}", like.split('#').next().unwrap_or_default(), self.0)
    }

    pub fn fresh(&mut self, span: Span) -> Expr {
        variable(&self.variable(""), span)
    }

    /// A relation that is shown as `of (what)`.
    pub fn relation(&mut self, of: &Name, what: &str, span: Span) -> Name {
        let of = of.text.split([' ', '#']).next().unwrap_or_default();
        Name { text: self.variable(&format!("{of} ({what})")), span }
    }

    /// Gives each `_` that a value is matched with a name, so that it can stand in two places.
    pub fn name_wildcards(&mut self, expr: &mut Expr) {
        if expr.is_wildcard() {
            *expr = self.fresh(expr.span);
        } else if expr.as_pattern().is_some() {
            expr.children_mut().into_iter().for_each(|part| self.name_wildcards(part));
        }
    }
}

pub fn variable(name: &str, span: Span) -> Expr {
    Expr::at(span, ExprKind::Name(name.to_owned()))
}

pub fn variables<'a>(names: impl IntoIterator<Item = &'a String>, span: Span) -> Vec<Expr> {
    names.into_iter().map(|name| variable(name, span)).collect()
}

pub fn atom(name: &Name, args: Vec<Expr>, span: Span) -> Atom {
    Atom { name: Name { text: name.text.clone(), span }, args, span }
}

pub fn equation(left: Expr, right: Expr) -> Literal {
    Literal::Comparison(Box::new(Comparison { comparator: Comparator::Equal, left, right }))
}

pub fn rule(head: Atom, literals: Vec<Literal>) -> Rule {
    let bodies = vec![Body { literals, span: head.span }];
    Rule { label: None, head, bodies, stop: None, is_generated: true }
}

pub fn part(name: &Name, purpose: Option<Purpose>, stands_for: Option<&Name>) -> Item {
    Item::Part(Box::new(Part { name: name.clone(), purpose, stands_for: stands_for.cloned() }))
}

/// The arguments but those in these columns.
pub fn without<T: Clone>(args: &[T], columns: &[usize]) -> Vec<T> {
    let kept = args.iter().enumerate().filter(|(column, _)| !columns.contains(column));
    kept.map(|(_, arg)| arg.clone()).collect()
}

pub fn rules_mut(items: &mut [Item]) -> impl Iterator<Item = &mut Rule> {
    items
        .iter_mut()
        .filter_map(|it| if let Item::Rule(rule) = it { Some(&mut **rule) } else { None })
}

/// Takes the rules of a relation out of the items, which get parts in their place. Fails unless
/// they all have as many columns as `like`, and are all that gives the relation rows.
pub fn take_rules(items: &mut Vec<Item>, like: &Atom) -> Checked<Vec<Rule>> {
    let name = &like.name.text;
    for item in items.iter() {
        if let Item::Input(other, _) | Item::Choice(other, _) = item
            && other.text == *name
        {
            let message = format!("`{name}` can be neither an input nor a choice");
            return Diagnostic::new(Code::AGGREGATE, other.span, message)
                .related(like.span, "because of this head")
                .help("give that to a relation of its own, and copy it with a rule")
                .fail();
        }
    }
    let mut atoms =
        items.iter().filter_map(Item::as_rule).flat_map(|it| it.reads().chain([&it.head]));
    if let Some(other) = atoms.find(|it| it.name.text == *name && it.args.len() != like.args.len())
    {
        return arity_error(other, like.args.len(), like.span);
    }
    drop(atoms);
    let own =
        items.extract_if(.., |item| item.as_rule().is_some_and(|it| it.head.name.text == *name));
    Ok(own
        .filter_map(|item| if let Item::Rule(rule) = item { Some(*rule) } else { None })
        .collect())
}

pub fn arity_error<T>(atom: &Atom, columns: usize, declared: Span) -> Checked<T> {
    let columns = crate::counted(columns, "column");
    Diagnostic::new(Code::ARITY, atom.span, format!("`{}` has {columns}", atom.name.text))
        .label(format!("{} here", crate::counted(atom.args.len(), "argument")))
        .related(declared, format!("{columns} here"))
        .help("give every use the same number of arguments; `_` matches anything")
        .fail()
}

/// The columns that `.decl` gives a relation, if they are as many as this atom's.
pub fn declared(items: &[Item], like: &Atom) -> Option<Vec<Column>> {
    items.iter().find_map(|item| {
        let Item::Decl(name, columns) = item else { return None };
        (name.text == like.name.text && columns.len() == like.args.len()).then(|| columns.clone())
    })
}
