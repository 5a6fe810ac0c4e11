//! A head with several aggregates becomes a relation for each, over the same bodies.
//!
//! ```prolog
//! summary(M, sum[R], max[R]) :- rain(M, _, R).
//!
//! first(M, sum[R]) :- rain(M, _, R).
//! second(M, max[R]) :- rain(M, _, R).
//! summary(M, A, B) :- first(M, A), second(M, B).
//! ```
//!
//! Its own recursion reads the parts, so that a round is still one round.

use std::collections::HashSet;

use super::build::{self, Names};
use super::recursions::Recursions;
use crate::program::Purpose;
use crate::syntax::ast::*;
use crate::{Checked, Code, Diagnostic};

pub fn expand(items: &mut Vec<Item>, names: &mut Names) -> Checked<()> {
    let has_several = |head: &&Atom| aggregated(head).len() > 1;
    while let Some(like) = items.iter().filter_map(|it| Some(&it.as_rule()?.head)).find(has_several)
    {
        let (like, recursions) = (like.clone(), Recursions::of(items));
        let columns = aggregated(&like);
        let name = |&column: &usize| {
            let aggregate = like.args[column].as_aggregate().map_or("", |(name, _)| &name.text);
            names.relation(&like.name, aggregate, like.span)
        };
        let parts = columns.iter().map(name).collect();
        Several { like, columns, parts, names }.apply(items, &recursions)?;
    }
    Ok(())
}

fn aggregated(head: &Atom) -> Vec<usize> {
    (0..head.args.len()).filter(|&column| head.args[column].as_aggregate().is_some()).collect()
}

struct Several<'a> {
    /// The first head that has the aggregates.
    like: Atom,
    columns: Vec<usize>,
    /// The relation for each of those columns. It has the key, and then the value.
    parts: Vec<Name>,
    names: &'a mut Names,
}

impl Several<'_> {
    fn apply(&mut self, items: &mut Vec<Item>, recursions: &Recursions) -> Checked<()> {
        let (whole, mut own) = (self.like.name.clone(), build::take_rules(items, &self.like)?);
        let readers =
            build::rules_mut(items).filter(|it| recursions.reads_own(&it.head.name, &self.like));
        for rule in readers.collect::<Vec<_>>().into_iter().chain(&mut own) {
            rule.bodies.iter_mut().for_each(|body| self.read_parts(body));
        }
        let mut facts = HashSet::new();
        for mut rule in own {
            let columns = aggregated(&rule.head);
            if !columns.is_empty() && columns != self.columns {
                let message = format!("`{}` has two different sets of aggregates", whole.text);
                return Diagnostic::new(Code::AGGREGATE, rule.head.span, message)
                    .related(self.like.span, "the first")
                    .help("all aggregates of one relation must be the same; use two relations")
                    .fail();
            }
            let kinds = Vec::from_iter(rule.head.args.iter().map(|arg| &arg.kind));
            if columns.is_empty() && rule.is_fact() && !facts.insert(format!("{kinds:?}")) {
                continue;
            }
            let as_set =
                (columns.is_empty() && self.adds_any()).then(|| self.as_set(&mut rule, items));
            for at in 0..self.parts.len() {
                let mut part =
                    Rule { head: self.part(at, &rule.head), is_generated: true, ..rule.clone() };
                part.stop = part.stop.filter(|_| at == 0);
                if let (Some(name), Some(value), Some(())) =
                    (self.adding(at), part.head.args.last_mut(), as_set)
                {
                    value.kind = ExprKind::Aggregate(Box::new(name.clone()), vec![value.clone()]);
                }
                items.push(Item::Rule(Box::new(part)));
            }
        }
        let declared = build::declared(items, &self.like);
        for (part, &column) in self.parts.iter().zip(&self.columns) {
            let own = |all: &Vec<Column>| {
                [build::without(all, &self.columns), vec![all[column].clone()]].concat()
            };
            items.extend(declared.as_ref().map(|all| Item::Decl(part.clone(), own(all))));
            items.push(build::part(part, Some(Purpose::OneOfSeveral), Some(&whole)));
        }
        let args = self.like.args.iter().map(|arg| self.names.fresh(arg.span)).collect();
        let head = build::atom(&whole, args, self.like.span);
        let parts =
            (0..self.parts.len()).map(|at| Literal::Grouping(self.part(at, &head))).collect();
        items.push(Item::Rule(Box::new(build::rule(head, parts))));
        items.push(build::part(&whole, Some(Purpose::Assembly), None));
        Ok(())
    }

    /// The aggregate of a part, if it takes one value and minds how often that comes.
    fn adding(&self, at: usize) -> Option<&Name> {
        let (name, terms) = self.like.args[self.columns[at]].as_aggregate()?;
        let others = ["min", "max", "mmin", "mmax", "count", "mcount", "count_distinct", "list"];
        (terms.len() == 1 && !others.contains(&&*name.text)).then_some(name)
    }

    fn adds_any(&self) -> bool {
        (0..self.parts.len()).any(|at| self.adding(at).is_some())
    }

    /// A rule with no aggregate contributes each of its distinct rows, which a part alone could not
    /// tell apart. So they go to a relation of their own, which the rule then reads.
    fn as_set(&mut self, rule: &mut Rule, items: &mut Vec<Item>) {
        if rule.is_fact() {
            return;
        }
        let name = self.names.relation(&rule.head.name, "rows", rule.head.span);
        let mut rows = Rule { is_generated: true, ..rule.clone() };
        let is_constant = |at: &usize| matches!(rule.head.args[*at].kind, ExprKind::Constant(_));
        let constants: Vec<usize> = (0..rule.head.args.len()).filter(is_constant).collect();
        rows.head = build::atom(&name, build::without(&rule.head.args, &constants), rule.head.span);
        for at in (0..rule.head.args.len()).filter(|at| !constants.contains(at)) {
            rule.head.args[at] = self.names.fresh(rule.head.args[at].span);
        }
        let read = build::atom(&name, build::without(&rule.head.args, &constants), rule.head.span);
        *rule = build::rule(rule.head.clone(), vec![Literal::Atom(read)]);
        items.push(Item::Rule(Box::new(rows)));
    }

    /// Replaces each positive atom on the whole by one on each part that it reads.
    fn read_parts(&mut self, body: &mut Body) {
        for mut literal in std::mem::take(&mut body.literals) {
            let is_it = literal.positive().is_some_and(|it| it.name.text == self.like.name.text);
            let is_grouping = matches!(literal, Literal::Grouping(_));
            let Some(atom) = literal.atom_mut().filter(|_| is_it) else {
                body.literals.push(literal);
                continue;
            };
            let mut read: Vec<usize> = (0..self.parts.len()).collect();
            read.retain(|&at| !atom.args[self.columns[at]].is_wildcard());
            if read.len() > 1 {
                atom.args.iter_mut().for_each(|arg| self.names.name_wildcards(arg));
            }
            let first = self.part(read.first().copied().unwrap_or(0), atom);
            body.literals.push(if is_grouping {
                Literal::Grouping(first)
            } else {
                Literal::Atom(first)
            });
            body.literals
                .extend(read.iter().skip(1).map(|&at| Literal::Grouping(self.part(at, atom))));
        }
    }

    fn part(&self, at: usize, atom: &Atom) -> Atom {
        let mut args = build::without(&atom.args, &self.columns);
        args.push(atom.args[self.columns[at]].clone());
        build::atom(&self.parts[at], args, atom.span)
    }
}
