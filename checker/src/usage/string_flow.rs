//! Where strings come from, where the rules carry them, and where they are ordered.
//!
//! A variable is taken to hold all that its atoms hold, so the graph says what *may* reach a place.

use std::collections::BTreeMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::visit::{Dfs, NodeFiltered, Reversed, VisitMap};

use super::schema::describe;
use crate::types::signature;
use crate::*;

pub struct StringFlow<'a> {
    /// A node is a column or a variable of text, or an ordering. Its weight is true for a column
    /// that is declared `string`. Strings go along the edges.
    graph: DiGraph<bool, ()>,
    /// For each relation, the nodes of its columns, and then that of its tag.
    columns: Vec<Vec<TextNode>>,
    /// Each source of strings, with the node that it gives them to.
    sources: Vec<(StringSource<'a>, NodeIndex)>,
    /// The node that gets the strings which are ordered, and the text that orders them.
    orderings: Vec<(NodeIndex, Span)>,
}

/// The node of a column or a variable; `None` if that holds numbers.
type TextNode = Option<NodeIndex>;

#[derive(Clone, Copy)]
pub enum StringSource<'a> {
    Input(RelationId, usize),
    /// A constant or a parameter.
    Written(&'a Expr),
}

/// The variables of one body.
struct Scope<'a> {
    types: &'a [ValueType],
    places: Vec<TextNode>,
}

impl<'a> StringFlow<'a> {
    /// Follows the rules that these outputs need.
    pub fn new(program: &'a Program, types: &Types, outputs: &[RelationId]) -> Self {
        let (graph, columns, sources, orderings) = Default::default();
        let mut flow = Self { graph, columns, sources, orderings };
        for (id, relation) in program.relations.iter().enumerate() {
            let is_declared = relation.columns.iter().map(|column| column.declared.is_some());
            let columns = types.contribution(id).iter().zip(is_declared.chain([false]));
            let places =
                columns.map(|(ty, is_declared)| flow.place(&ty.data, is_declared)).collect();
            flow.columns.push(places);
        }
        let needed = program.needed_for(outputs);
        for id in (0..program.relations.len()).filter(|&id| needed[id]) {
            flow.add_relation(program, types, id);
        }
        flow
    }

    /// The sources whose strings may reach this column of a relation.
    pub fn feeding(&self, id: RelationId, column: usize) -> Vec<StringSource<'a>> {
        let Some(column) = self.columns[id][column] else { return Vec::new() };
        let graph = Reversed(&self.graph);
        let mut search = Dfs::new(graph, column);
        while search.next(graph).is_some() {}
        let feeding = self.sources.iter().filter(|(_, to)| search.discovered.is_visited(to));
        feeding.map(|&(source, _)| source).collect()
    }

    pub fn sources(&self) -> Vec<StringSource<'a>> {
        self.sources.iter().map(|&(source, _)| source).collect()
    }

    /// Where the strings of the `wanted` sources are ordered: each set of places that share their
    /// values, with those sources. A column that is declared `string` has asked for the order of
    /// text, so no string is followed into one.
    pub fn orderings_of(
        &self,
        wanted: impl Fn(StringSource) -> bool,
    ) -> impl Iterator<Item = (Vec<Span>, Vec<StringSource<'a>>)> {
        let graph = &self.graph;
        let sources = self.sources.iter().filter(|&&(source, to)| !graph[to] && wanted(source));
        let undeclared = NodeFiltered::from_fn(graph, |node| !graph[node]);
        let mut search = Dfs::empty(&undeclared);
        search.stack.extend(sources.clone().map(|(_, to)| to));
        while search.next(&undeclared).is_some() {}

        let is_reached = |node: NodeIndex| search.discovered.is_visited(&node);
        let mut classes = UnionFind::new(graph.node_count());
        for edge in graph.raw_edges().iter().filter(|edge| is_reached(edge.source())) {
            classes.union(edge.source().index(), edge.target().index());
        }
        let mut ordered: BTreeMap<usize, (Vec<_>, Vec<_>)> = BTreeMap::new();
        for (node, span) in self.orderings.iter().filter(|(to, _)| is_reached(*to)) {
            ordered.entry(classes.find_mut(node.index())).or_default().0.push(*span);
        }
        for &(source, to) in sources {
            ordered.entry(classes.find_mut(to.index())).and_modify(|class| class.1.push(source));
        }
        ordered.into_values()
    }

    fn add_relation(&mut self, program: &'a Program, types: &Types, id: RelationId) {
        let (relation, own) = (&program.relations[id], self.columns[id].clone());
        if relation.input.is_some() && relation.role == Role::Named {
            let given = (0..relation.columns.len())
                .filter_map(|column| Some((StringSource::Input(id, column), own[column]?)));
            self.sources.extend(given);
        }
        if let Role::Stage { of, counter } = relation.role {
            for (column, &place) in own.iter().enumerate() {
                self.link(place, self.columns[of][column + usize::from(column >= counter)]);
            }
        }
        for &rule in &relation.rules {
            for (index, body) in program.rules[rule].bodies.iter().enumerate() {
                self.add_body(body, types.value_variables(rule, index), &own);
            }
        }
        let mut rules = relation.rules.iter().map(|&rule| &program.rules[rule]);
        if let Some((Selection::Best(_, values), rule)) =
            relation.selection.as_ref().zip(rules.clone().next())
        {
            self.orderings.extend(own[values[0]].map(|node| (node, rule.span)));
        }
        let Some((aggregate, rule)) = relation.aggregate.zip(rules.find(|rule| rule.aggregates))
        else {
            return;
        };
        let compared =
            if aggregate.kind.is_tagged() { relation.columns.len() } else { aggregate.column };
        let ordered = own[compared].filter(|_| aggregate.kind.is_extremum());
        self.orderings.extend(ordered.map(|node| (node, rule.span)));
    }

    fn add_body(&mut self, body: &'a Body, types: &[ValueType], head: &[TextNode]) {
        let places = types.iter().map(|ty| self.place(&ty.data, false)).collect();
        let scope = &Scope { types, places };
        for atom in &body.atoms {
            for (column, &variable) in atom.args.iter().enumerate() {
                self.link(self.columns[atom.relation][column], scope.places[variable]);
            }
        }
        for (variable, expr) in &body.definitions {
            self.add_expr(expr, scope.places[*variable], scope);
        }
        body.comparisons.iter().for_each(|test| self.add_comparison(test, scope));
        for (expr, &column) in body.head.iter().chain(&body.tag).zip(head) {
            self.add_expr(expr, column, scope);
        }
    }

    fn add_comparison(&mut self, test: &'a Comparison, scope: &Scope) {
        let place =
            self.place(&signature::common(&test.sides(), scope.types).unwrap_or_default(), false);
        test.sides().into_iter().for_each(|side| self.add_expr(side, place, scope));
        self.orderings.extend(place.filter(|_| test.comparator.orders()).zip(Some(test.span())));
    }

    /// The value of `expr` goes to the place `to`.
    fn add_expr(&mut self, expr: &'a Expr, to: TextNode, scope: &Scope) {
        match &expr.kind {
            ExprKind::Constant(Value::Missing) => {}
            ExprKind::Constant(_) | ExprKind::Parameter(_) => {
                self.sources.extend(to.map(|node| (StringSource::Written(expr), node)));
            }
            ExprKind::Variable(variable) => self.link(scope.places[*variable], to),
            ExprKind::Stage => {}
            ExprKind::Apply(op, operands) => {
                let picks = matches!(op, Op::Min | Op::Max);
                let place = to.filter(|_| picks).map(|_| self.graph.add_node(false));
                operands.iter().for_each(|operand| self.add_expr(operand, place, scope));
                self.orderings.extend(place.zip(Some(expr.span)));
                self.link(place, to);
            }
            ExprKind::Call(function, operands) => {
                let place = to.filter(|_| *function == Function::Library(Library::Coalesce));
                operands.iter().for_each(|operand| self.add_expr(operand, place, scope));
            }
            ExprKind::If(test, arms) => {
                self.add_comparison(test, scope);
                arms.iter().for_each(|arm| self.add_expr(arm, to, scope));
            }
        }
    }

    fn place(&mut self, ty: &DataType, is_declared: bool) -> TextNode {
        (*ty == DataType::Text).then(|| self.graph.add_node(is_declared))
    }

    fn link(&mut self, from: TextNode, to: TextNode) {
        if let Some((from, to)) = from.zip(to) {
            self.graph.add_edge(from, to, ());
        }
    }
}

impl StringSource<'_> {
    pub fn span(self, program: &Program) -> Span {
        match self {
            Self::Input(id, column) => program.relations[id].columns[column].span,
            Self::Written(expr) => expr.span,
        }
    }

    /// "column `src` of `edge`", "the parameter `source`", "the program"
    pub fn describe(self, program: &Program) -> String {
        match self {
            Self::Input(id, column) => {
                let relation = &program.relations[id];
                describe(&relation.name, relation.columns[column].name.as_deref(), column)
            }
            Self::Written(Expr { kind: ExprKind::Parameter(parameter), .. })
                if !parameter.name.is_empty() =>
            {
                format!("the parameter `{}`", parameter.name)
            }
            Self::Written(_) => "the program".to_owned(),
        }
    }
}
