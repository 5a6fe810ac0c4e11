//! A directed graph, small enough to list its paths.

use std::collections::BTreeSet;

use crate::value::Value;

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: Value,
    pub to: Value,
    pub weight: f64,
}

pub struct Graph {
    pub edges: Vec<Edge>,
}

impl Graph {
    /// From rows of source, target and, if there is one, weight.
    pub fn new<const N: usize>(rows: BTreeSet<[Value; N]>) -> Self {
        let edge = |row: [Value; N]| Edge {
            from: row[0],
            to: row[1],
            weight: row.get(2).map_or(1.0, |w| w.number()),
        };
        Self { edges: rows.into_iter().map(edge).collect() }
    }

    pub fn undirected<const N: usize>(mut rows: BTreeSet<[Value; N]>) -> Self {
        for mut row in rows.clone() {
            row.swap(0, 1);
            rows.insert(row);
        }
        Self::new(rows)
    }

    pub fn vertices(&self) -> BTreeSet<Value> {
        self.edges.iter().flat_map(|edge| [edge.from, edge.to]).collect()
    }

    pub fn leaving(&self, vertex: Value) -> Vec<Edge> {
        self.edges.iter().copied().filter(|edge| edge.from == vertex).collect()
    }

    pub fn entering(&self, vertex: Value) -> Vec<Edge> {
        self.edges.iter().copied().filter(|edge| edge.to == vertex).collect()
    }

    pub fn has_edge(&self, from: Value, to: Value) -> bool {
        self.leaving(from).iter().any(|edge| edge.to == to)
    }

    /// The end and the weights of each path from `start` that repeats no vertex, the empty one too.
    pub fn paths(&self, start: Value) -> Vec<(Value, Vec<f64>)> {
        let routes = self.routes(start).into_iter();
        routes.map(|(visited, weights)| (visited[visited.len() - 1], weights)).collect()
    }

    /// As [`paths`](Self::paths), with all the vertices of each.
    pub fn routes(&self, start: Value) -> Vec<(Vec<Value>, Vec<f64>)> {
        let (mut open, mut paths) = (vec![(vec![start], Vec::new())], Vec::new());
        while let Some((visited, weights)) = open.pop() {
            let end = visited[visited.len() - 1];
            for edge in self.leaving(end).iter().filter(|edge| !visited.contains(&edge.to)) {
                let longer = [&visited[..], &[edge.to]].concat();
                open.push((longer, [&weights[..], &[edge.weight]].concat()));
            }
            paths.push((visited, weights));
        }
        paths
    }

    pub fn reached(&self, start: Value) -> BTreeSet<Value> {
        self.paths(start).into_iter().map(|(end, _)| end).collect()
    }

    /// `None` if there is no path.
    pub fn distance(&self, from: Value, to: Value) -> Option<f64> {
        let paths = self.paths(from).into_iter().filter(|(end, _)| *end == to);
        paths.map(|(_, weights)| weights.iter().sum()).reduce(f64::min)
    }
}

pub fn total_weight(edges: &[Edge]) -> f64 {
    edges.iter().map(|edge| edge.weight).sum()
}

pub fn pairs(left: &BTreeSet<Value>, right: &BTreeSet<Value>) -> Vec<[Value; 2]> {
    left.iter().flat_map(|&x| right.iter().map(move |&y| [x, y])).collect()
}
