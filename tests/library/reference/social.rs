//! Thresholds among companies, friends and authors.

use std::collections::BTreeSet;

use super::graph::Graph;
use super::{Outputs, only};
use crate::example::Example;
use crate::value::Value;

pub fn company_control(example: &Example) -> Outputs {
    let graph = Graph::new::<3>(example.rows("owns"));
    let mut controls = Vec::new();
    for owner in graph.vertices() {
        let group = grow(&graph, [owner].into(), |held| held > example.parameter("majority"));
        controls.extend(group.into_iter().filter(|&other| other != owner).map(|to| [owner, to]));
    }
    only("controls", controls)
}

pub fn party(example: &Example) -> Outputs {
    let graph = Graph::undirected::<2>(example.rows("friend"));
    let sure = example.rows("sure").into_iter().map(|[person]| person).collect();
    let guests = grow(&graph, sure, |friends| friends >= example.parameter("quorum"));
    only("comes", guests.into_iter().map(|person| [person]))
}

/// Admits one vertex at a time, while the weight from the group to some outsider is enough.
fn grow(graph: &Graph, mut group: BTreeSet<Value>, is_enough: impl Fn(f64) -> bool) -> Vec<Value> {
    while let Some(next) = (&graph.vertices() - &group).into_iter().find(|&outsider| {
        let edges = graph.entering(outsider).into_iter().filter(|edge| group.contains(&edge.from));
        is_enough(edges.map(|edge| edge.weight).sum())
    }) {
        group.insert(next);
    }
    group.into_iter().collect()
}

pub fn h_index(example: &Example) -> Outputs {
    let wrote = Graph::new::<2>(example.rows("wrote"));
    let cites = Graph::new::<2>(example.rows("cites"));
    let authors: BTreeSet<_> = wrote.edges.iter().map(|edge| edge.from).collect();
    let index = |author| {
        let papers = wrote.leaving(author).into_iter();
        let mut citations: Vec<_> = papers.map(|paper| cites.entering(paper.to).len()).collect();
        citations.sort_unstable();
        citations.into_iter().rev().zip(1..).filter(|(cited, rank)| cited >= rank).count() as f64
    };
    only("h_index", authors.into_iter().map(|author| [author, index(author).into()]))
}
