//! Which columns hold the same kind of thing, as the ends of an edge do: those that a variable joins.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use crate::*;

/// A relation and one of its columns.
pub type InputColumn = (RelationId, usize);

/// The columns of all relations, in classes.
pub struct ColumnClasses<'a> {
    program: &'a Program,
    /// The number of each relation's first column.
    starts: Vec<usize>,
    sets: UnionFind<usize>,
    /// Some of the columns that a body joins on.
    joined: Vec<usize>,
    sought: Vec<(&'a Parameter, Span, usize)>,
}

impl<'a> ColumnClasses<'a> {
    pub fn of_all(program: &'a Program) -> Self {
        Self::new(program, &vec![true; program.relations.len()])
    }

    /// The class of each of the relation's columns.
    pub fn of_relation(&self, id: RelationId) -> Vec<usize> {
        let columns = 0..self.program.relations[id].columns.len();
        columns.map(|at| self.sets.find(self.number(id, at))).collect()
    }

    /// Each use of a parameter in a class that some body joins on, with that class.
    pub fn sought(&self) -> impl Iterator<Item = (&'a Parameter, Span, usize)> {
        let is_joined = |column| self.joined.iter().any(|&other| self.sets.equiv(column, other));
        let sought = self.sought.iter().filter(move |&&(.., column)| is_joined(column));
        sought.map(|&(parameter, span, column)| (parameter, span, self.sets.find(column)))
    }

    /// Looks only at the rules of the relations that are `needed`.
    pub fn new(program: &'a Program, needed: &[bool]) -> Self {
        let (mut starts, mut count) = (Vec::new(), 0);
        for relation in &program.relations {
            starts.push(count);
            count += relation.columns.len();
        }
        let (sets, joined, sought) = (UnionFind::new(count), Vec::new(), Vec::new());
        let mut classes = Self { program, starts, sets, joined, sought };
        for rule in program.rules.iter().filter(|rule| needed[rule.relation]) {
            rule.bodies.iter().for_each(|body| classes.add(rule.relation, body));
        }
        classes
    }

    fn add(&mut self, head: RelationId, body: &'a Body) {
        let mut columns = vec![None; body.variables.len()];
        for atom in &body.atoms {
            for (at, &variable) in atom.args.iter().enumerate() {
                let column = self.number(atom.relation, at);
                if let Some(other) = columns[variable].replace(column) {
                    self.sets.union(column, other);
                    self.joined.push(column);
                }
            }
        }
        let column_of = |expr: &Expr| columns[expr.as_variable()?];
        let value = self.program.relations[head].aggregate.map(|aggregate| aggregate.column);
        for (at, expr) in body.head.iter().enumerate().filter(|&(at, _)| Some(at) != value) {
            let column = self.number(head, at);
            column_of(expr).inspect(|&other| _ = self.sets.union(column, other));
            self.seek(expr, column);
        }
        let equations = body.comparisons.iter().filter(|one| one.comparator == Comparator::Equal);
        let sides = equations.flat_map(|one| one.both_ways());
        let sides = sides.map(|(this, _, other)| (column_of(this), other));
        let defined = body.definitions.iter().map(|(variable, expr)| (columns[*variable], expr));
        for (column, expr) in sides.chain(defined) {
            if column.is_some_and(|column| self.seek(expr, column)) {
                self.joined.extend(column);
            }
        }
    }

    fn seek(&mut self, expr: &'a Expr, column: usize) -> bool {
        let ExprKind::Parameter(parameter) = &expr.kind else { return false };
        if parameter.name.is_empty() {
            return false;
        }
        self.sought.push((parameter, expr.span, column));
        true
    }

    /// A column's number among those of all relations. A stage shares those of its relation.
    fn number(&self, relation: RelationId, column: usize) -> usize {
        match self.program.relations[relation].role {
            Role::Stage { of, counter } => {
                self.starts[of] + column + usize::from(column >= counter)
            }
            Role::Named | Role::Query | Role::Demand | Role::Helper | Role::Components => {
                self.starts[relation] + column
            }
        }
    }
}

/// The input columns that are only guessed to hold numbers, by class.
pub fn guessed_numbers(program: &Program, types: &Types) -> Vec<Vec<InputColumn>> {
    let (ids, classes) = (0..program.relations.len(), ColumnClasses::of_all(program));
    let helpers: Vec<RelationId> = ids.clone().filter_map(|id| program.copies_of(id)).collect();
    let mut groups = BTreeMap::<usize, Vec<InputColumn>>::new();
    for id in ids.filter(|id| program.relations[*id].input.is_some() && !helpers.contains(id)) {
        for (at, class) in classes.of_relation(id).into_iter().enumerate() {
            if program.relations[id].columns[at].declared.is_none()
                && types.columns(id)[at] < Type::Text
                && !types.is_numeric(id, at)
            {
                groups.entry(class).or_default().push((id, at));
            }
        }
    }
    groups.into_values().collect()
}
