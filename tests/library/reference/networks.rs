//! Forward passes over a graph, as products of matrices.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::Graph;
use super::{Outputs, only};
use crate::example::Example;
use crate::value::Value;

struct Matrix(BTreeMap<[Value; 2], f64>);

impl Matrix {
    /// Entries in one place are added.
    fn new(entries: impl IntoIterator<Item = [Value; 3]>) -> Self {
        let mut cells = BTreeMap::new();
        for [row, column, value] in entries {
            *cells.entry([row, column]).or_default() += value.number();
        }
        Self(cells)
    }

    fn entries(&self) -> impl Iterator<Item = [Value; 3]> {
        self.0.iter().map(|(&[row, column], &value)| [row, column, value.into()])
    }

    fn times(&self, other: &Self) -> Self {
        Self::new(self.0.iter().flat_map(|(&[row, middle], left)| {
            let matching = other.0.iter().filter(move |([first, _], _)| *first == middle);
            matching.map(move |(&[_, column], right)| [row, column, (left * right).into()])
        }))
    }

    fn map(&self, function: fn(f64) -> f64) -> Self {
        Self(self.0.iter().map(|(&place, &value)| (place, function(value))).collect())
    }
}

pub fn gcn(example: &Example) -> Outputs {
    let (mut edges, features) = (example.rows("edge"), example.rows("feature"));
    let mut vertices = Graph::new(edges.clone()).vertices();
    vertices.extend(features.iter().map(|&[vertex, _, _]| vertex));
    edges.extend(vertices.into_iter().map(|vertex| [vertex, vertex]));
    let graph = Graph::undirected(edges);
    let adjacency = Matrix::new(graph.edges.iter().map(|edge| [edge.from, edge.to, 1.0.into()]));
    let scale = |x| [x, x, (graph.leaving(x).len() as f64).powf(-0.5).into()];
    let scale = Matrix::new(graph.vertices().into_iter().map(scale));
    let normalised = scale.times(&adjacency).times(&scale);

    let weights: BTreeSet<[Value; 4]> = example.rows("weight");
    let layer = |number: f64| {
        let rows = weights.iter().filter(|row| row[0].number() == number);
        Matrix::new(rows.map(|&[_, input, output, weight]| [input, output, weight]))
    };
    let hidden = normalised.times(&Matrix::new(features)).times(&layer(1.0)).map(|z| z.max(0.0));
    only("logit", normalised.times(&hidden).times(&layer(2.0)).entries())
}

pub fn commnet(example: &Example) -> Outputs {
    let mut graph = Graph::new::<2>(example.rows("edge"));
    graph.edges.retain(|edge| edge.from != edge.to);
    let share = |listener| Value::from(1.0 / graph.entering(listener).len() as f64);
    let mean = Matrix::new(graph.edges.iter().map(|edge| [edge.to, edge.from, share(edge.to)]));
    let [own, heard, features] = ["own", "heard", "feature"].map(|x| Matrix::new(example.rows(x)));
    let mut state = features.map(f64::tanh);
    for _ in 0..example.parameter("steps") as usize {
        let (kept, told) = (state.times(&own), mean.times(&state).times(&heard));
        state = Matrix::new(kept.entries().chain(told.entries())).map(f64::tanh);
    }
    only("state", state.entries())
}
