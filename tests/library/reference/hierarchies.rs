//! Questions about bills of materials and family trees.

use std::collections::BTreeSet;

use super::graph::{Graph, pairs};
use super::{Outputs, only};
use crate::example::Example;
use crate::value::Value;

pub fn part_cost(example: &Example) -> Outputs {
    let graph = Graph::new::<3>(example.rows("assembly"));
    let cost = |part| {
        let uses = basic_uses(example, &graph, part).into_iter();
        uses.map(|(cost, quantity)| cost * quantity).sum::<f64>()
    };
    only("cost", graph.vertices().into_iter().map(|part| [part, cost(part).into()]))
}

pub fn delivery(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("assembly"));
    let days = |part| {
        let uses = basic_uses(example, &graph, part).into_iter();
        uses.map(|(days, _)| days).fold(0.0, f64::max)
    };
    only("ready", graph.vertices().into_iter().map(|part| [part, days(part).into()]))
}

/// For each way down to a basic part: its figure, and how many of it that way needs.
fn basic_uses(example: &Example, graph: &Graph, part: Value) -> Vec<(f64, f64)> {
    let basic = example.rows("basic");
    let uses = graph.paths(part).into_iter().filter_map(|(end, quantities)| {
        let [_, figure] = basic.iter().find(|[name, _]| *name == end)?;
        Some((figure.number(), quantities.iter().product()))
    });
    uses.collect()
}

pub fn lca(example: &Example) -> Outputs {
    let up = Graph::new::<2>(example.rows("parent"));
    let mut lowest = Vec::new();
    for [x, y] in example.rows("pair") {
        let common = &up.reached(x) & &up.reached(y);
        for &top in &common {
            if common.iter().all(|&other| other == top || !up.reached(other).contains(&top)) {
                let length = up.distance(x, top).unwrap() + up.distance(y, top).unwrap();
                lowest.push([x, y, top, length.into()]);
            }
        }
    }
    only("lowest", lowest)
}

pub fn same_generation(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let mut peers = BTreeSet::new();
    for parent in graph.vertices() {
        let children = graph.leaving(parent).iter().map(|edge| edge.to).collect();
        for [left, right] in pairs(&children, &children).into_iter().filter(|[x, y]| x != y) {
            for (x, down) in graph.paths(left) {
                let level = graph.paths(right).into_iter().filter(|(_, d)| d.len() == down.len());
                peers.extend(level.map(|(y, _)| [x, y]));
            }
        }
    }
    only("peer", peers)
}
