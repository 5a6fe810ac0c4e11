//! Components, communities and clusters.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, pairs};
use super::{Outputs, only, rows};
use crate::example::Example;
use crate::value::Value;

pub fn cc(example: &Example) -> Outputs {
    let graph = Graph::undirected::<2>(example.rows("edge"));
    let least = |vertex| graph.reached(vertex).pop_first().unwrap();
    only("component", graph.vertices().into_iter().map(|vertex| [vertex, least(vertex)]))
}

pub fn scc(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let least = |vertex| {
        graph.reached(vertex).into_iter().find(|&other| graph.reached(other).contains(&vertex))
    };
    only("component", graph.vertices().into_iter().map(|x| [x, least(x).unwrap()]))
}

/// Peels off a vertex of the least degree at a time.
pub fn coreness(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let (mut left, mut level, mut cores) = (graph.vertices(), 0, Vec::new());
    let degree = |vertex, left: &BTreeSet<_>| {
        BTreeSet::from_iter(neighbours(&graph, vertex)).intersection(left).count()
    };
    while let Some((least, vertex)) = left.iter().map(|&x| (degree(x, &left), x)).min() {
        level = level.max(least);
        left.remove(&vertex);
        cores.push([vertex, (level as f64).into()]);
    }
    only("core", cores)
}

/// Kruskal's algorithm.
pub fn spanning_tree(example: &Example) -> Outputs {
    let edges = example.rows("edge").into_iter().map(|[x, y, w]| [w, x.min(y), x.max(y)]);
    let mut tree = BTreeSet::new();
    for [weight, x, y] in BTreeSet::from_iter(edges) {
        if !Graph::undirected(tree.clone()).reached(x).contains(&y) {
            tree.insert([x, y, weight]);
        }
    }
    only("tree", tree)
}

/// One that is linked both ways is there twice.
fn neighbours(graph: &Graph, vertex: Value) -> Vec<Value> {
    let targets = graph.leaving(vertex).into_iter().map(|edge| edge.to);
    let sources = graph.entering(vertex).into_iter().map(|edge| edge.from);
    targets.chain(sources).filter(|&other| other != vertex).collect()
}

pub fn clustering_coefficient(example: &Example) -> Outputs {
    let build = if example.parameter("undirected") == 1.0 { Graph::undirected } else { Graph::new };
    let graph = build(example.rows::<2>("edge"));
    let coefficient = |vertex| {
        let around = BTreeSet::from_iter(neighbours(&graph, vertex));
        let mut possible = pairs(&around, &around);
        possible.retain(|[x, y]| x != y);
        let present = possible.iter().filter(|&&[x, y]| graph.has_edge(x, y)).count();
        present as f64 / possible.len().max(1) as f64
    };
    only("coefficient", graph.vertices().into_iter().map(|x| [x, coefficient(x).into()]))
}

pub fn label_propagation(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let mut labels: BTreeMap<_, _> = graph.vertices().into_iter().map(|x| (x, x)).collect();
    for _ in 0..example.parameter("steps") as usize {
        let before = labels.clone();
        for (&vertex, label) in &mut labels {
            let mut heard: Vec<_> = neighbours(&graph, vertex).iter().map(|x| before[x]).collect();
            heard.sort();
            let commonest = heard.chunk_by(Value::eq).rev().max_by_key(|same| same.len());
            *label = commonest.map_or(*label, |same| same[0]);
        }
    }
    only("community", labels.into_iter().map(<[Value; 2]>::from))
}

pub fn kmeans(example: &Example) -> Outputs {
    let mut points: Vec<Point> = Vec::new();
    for [row, column, value] in example.rows("point") {
        points.resize(row.number() as usize, Point::new());
        points[row.number() as usize - 1].insert(column, value.number());
    }
    let mut centres: Vec<_> =
        points.iter().take(example.parameter("k") as usize).cloned().collect();
    for _ in 0..example.parameter("steps") as usize {
        let before = centres.clone();
        for (index, centre) in centres.iter_mut().enumerate() {
            let members: Vec<_> = points.iter().filter(|p| nearest(p, &before) == index).collect();
            if !members.is_empty() {
                centre.clear();
            }
            for (&column, value) in members.iter().copied().flatten() {
                *centre.entry(column).or_default() += value / members.len() as f64;
            }
        }
    }
    let name = |index: usize| Value::from(index as f64 + 1.0);
    let clusters = points.iter().enumerate().map(|(r, p)| [name(r), name(nearest(p, &centres))]);
    let coordinates = centres.iter().enumerate().flat_map(|(index, centre)| {
        centre.iter().map(move |(&column, &value)| [name(index), column, value.into()])
    });
    Outputs::from([("cluster", rows(clusters)), ("centre", rows(coordinates))])
}

type Point = BTreeMap<Value, f64>;

fn nearest(point: &Point, centres: &[Point]) -> usize {
    let gap = |&index: &usize| -> f64 {
        let mut difference = centres[index].clone();
        point.iter().for_each(|(&column, value)| *difference.entry(column).or_default() -= value);
        difference.values().map(|side| side * side).sum()
    };
    (0..centres.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap()
}
