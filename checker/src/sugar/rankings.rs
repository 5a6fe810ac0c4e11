//! `least`, `greatest` and `pareto` leave the head, and become a selection among the relation's
//! rows. The parts of a tuple get a column each, so that they stay numbers to the proofs.
//!
//! ```prolog
//! trip(Y, pareto[(C + F, T + H)]) :- trip(X, (C, T)), leg(X, Y, F, H).
//!
//! parts(Y, C + F, T + H) :- parts(X, C, T), leg(X, Y, F, H).
//! trip(Y, (C, T)) :- parts(Y, C, T).
//! ```

use super::build::{self, Names};
use super::recursions::Recursions;
use crate::analysis::aggregates::wrong_terms;
use crate::program::Purpose;
use crate::syntax::ast::*;
use crate::{Checked, Code, Constructor, Diagnostic, Function};

pub fn is_ranking(name: &Name) -> bool {
    ["least", "greatest", "pareto"].contains(&&*name.text)
}

pub fn expand(items: &mut Vec<Item>, names: &mut Names) -> Checked<()> {
    let is_own = |item: &Item, name: &Name| matches!(item, Item::Definition(it) if it.name.text == name.text);
    let mut found: Vec<(Ranked, Atom)> = Vec::new();
    for at in 0..items.len() {
        let Some(head) = items[at].as_rule().map(|rule| &rule.head) else { continue };
        let aggregates =
            || head.args.iter().enumerate().filter_map(|(at, arg)| Some((at, arg.as_aggregate()?)));
        let ranking = aggregates()
            .find(|(_, (name, _))| is_ranking(name) && !items.iter().any(|it| is_own(it, name)));
        let Some((column, (name, terms))) = ranking else { continue };
        let (count, term) = match terms {
            _ if aggregates().count() > 1 => {
                let message = format!(
                    "`{}` gives a key several rows, and so stands alone in a head",
                    name.text
                );
                return Diagnostic::new(Code::AGGREGATE, name.span, message)
                    .help("compute each in a relation of its own; put what goes with a value in a tuple")
                    .fail();
            }
            [term] if name.text == "pareto" && term.as_tuple().is_some() => (None, term.clone()),
            _ if name.text == "pareto" => {
                return wrong_terms(name, terms.len(), "(A, B)", head.args[column].span);
            }
            [count, term] => (Some(count.clone()), term.clone()),
            _ => return wrong_terms(name, terms.len(), "3, V", head.args[column].span),
        };
        let ranked = Ranked {
            relation: head.name.clone(),
            aggregate: name.clone(),
            count,
            columns: vec![column],
        };
        for rule in build::rules_mut(&mut items[at..=at]) {
            rule.head.args[column] = term.clone();
            found.push((ranked.clone(), rule.head.clone()));
        }
    }
    let recursions = (!found.is_empty()).then(|| Recursions::of(items));
    while let Some(at) = found.iter().position(|(it, head)| {
        it.columns.len() == 1 && head.args[it.columns[0]].as_tuple().is_some()
    }) {
        let (column, head) = (found[at].0.columns[0], found[at].1.clone());
        let width = head.args[column].as_tuple().map_or(0, <[_]>::len);
        let name = names.relation(&head.name, "parts", head.span);
        for (ranked, _) in found.iter_mut().filter(|(it, _)| it.relation.text == head.name.text) {
            (ranked.relation, ranked.columns) =
                (name.clone(), Vec::from_iter((ranked.columns[0]..).take(width)));
        }
        let mut spreading = Spreading { like: &head, name, column, width, names };
        spreading.apply(items, recursions.as_ref().expect("a ranking was found"))?;
    }
    items.extend(found.into_iter().map(|(ranked, _)| Item::Ranked(Box::new(ranked))));
    Ok(())
}

/// Gives the parts of the tuples in one column of a relation a column each, in a new relation.
struct Spreading<'a> {
    like: &'a Atom,
    name: Name,
    column: usize,
    width: usize,
    names: &'a mut Names,
}

impl Spreading<'_> {
    fn apply(&mut self, items: &mut Vec<Item>, recursions: &Recursions) -> Checked<()> {
        let whole = &self.like.name;
        for mut rule in build::take_rules(items, self.like)? {
            let equation = self.spread(&mut rule.head);
            rule.bodies.iter_mut().for_each(|body| body.literals.extend(equation.clone()));
            items.push(Item::Rule(Box::new(rule)));
        }
        for rule in build::rules_mut(items) {
            let is_inside = rule.head.name.text == self.name.text
                || recursions.reads_own(&rule.head.name, self.like);
            for body in &mut rule.bodies {
                let mut equations = Vec::new();
                for literal in &mut body.literals {
                    let may_build = is_inside && literal.positive().is_some();
                    let Some(atom) = literal.atom_mut().filter(|it| it.name.text == whole.text)
                    else {
                        continue;
                    };
                    if may_build || self.parts(&atom.args[self.column]).is_some() {
                        equations.extend(self.spread(atom));
                    }
                }
                body.literals.extend(equations);
            }
        }
        if let Some(mut columns) = build::declared(items, self.like) {
            let tuple = columns[self.column].clone();
            let part = |at: usize| Column {
                name: Name { text: format!("{} {}", tuple.name.text, at + 1), ..tuple.name },
                ty: if let Some(TypeExpr::Tuple(parts)) = &tuple.ty {
                    parts.get(at).cloned()
                } else {
                    None
                },
                default: None,
            };
            columns.splice(self.column..=self.column, (0..self.width).map(part));
            items.push(Item::Decl(self.name.clone(), columns));
        }
        let span = self.like.span;
        let mut args: Vec<Expr> =
            self.like.args.iter().map(|arg| self.names.fresh(arg.span)).collect();
        args[self.column] = self.tuple(span);
        let head = build::atom(whole, args, span);
        let mut parts = head.clone();
        self.spread(&mut parts);
        items.push(Item::Rule(Box::new(build::rule(head, vec![Literal::Atom(parts)]))));
        items.push(build::part(whole, Some(Purpose::Assembly), None));
        items.push(build::part(&self.name, None, Some(whole)));
        Ok(())
    }

    /// Makes the atom one on the new relation. Unless it has the parts written out, that takes an
    /// equation.
    fn spread(&mut self, atom: &mut Atom) -> Option<Literal> {
        let arg = atom.args[self.column].clone();
        let tuple = self.parts(&arg).is_none().then(|| self.tuple(arg.span));
        let parts = self.parts(tuple.as_ref().unwrap_or(&arg))?;
        atom.args.splice(self.column..=self.column, parts);
        atom.name.text.clone_from(&self.name.text);
        tuple.map(|tuple| build::equation(arg, tuple))
    }

    fn parts(&self, arg: &Expr) -> Option<Vec<Expr>> {
        let written = arg.as_tuple().filter(|parts| parts.len() == self.width).map(<[_]>::to_vec);
        written.or_else(|| arg.is_wildcard().then(|| vec![arg.clone(); self.width]))
    }

    fn tuple(&mut self, span: crate::Span) -> Expr {
        let parts = (0..self.width).map(|_| self.names.fresh(span)).collect();
        Expr::at(span, ExprKind::Function(Function::build(Constructor::Tuple(self.width)), parts))
    }
}
