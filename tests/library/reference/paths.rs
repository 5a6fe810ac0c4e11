//! Path problems, by looking at every path.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, pairs};
use super::{Outputs, only, rows};
use crate::example::Example;
use crate::value::Value;

pub fn reach(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    only("reached", graph.reached(example.source_vertex()).into_iter().map(|end| [end]))
}

pub fn closure(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let all = pairs(&graph.vertices(), &graph.vertices()).into_iter();
    let is_path = |&[x, y]: &[Value; 2]| graph.reached(x).iter().any(|&z| graph.has_edge(z, y));
    only("path", all.filter(is_path))
}

pub fn bfs(example: &Example) -> Outputs {
    only("depth", distances(&Graph::new::<2>(example.rows("edge")), example.source_vertex()))
}

pub fn sssp(example: &Example) -> Outputs {
    only("dist", distances(&Graph::new::<3>(example.rows("edge")), example.source_vertex()))
}

pub fn apsp(example: &Example) -> Outputs {
    let graph = Graph::new::<3>(example.rows("edge"));
    let all = pairs(&graph.vertices(), &graph.vertices()).into_iter();
    only("dist", all.filter_map(|[x, y]| Some([x, y, graph.distance(x, y)?.into()])))
}

fn distances(graph: &Graph, source: Value) -> Vec<[Value; 2]> {
    let ends = graph.reached(source).into_iter();
    ends.map(|end| [end, graph.distance(source, end).unwrap().into()]).collect()
}

pub fn most_probable_path(example: &Example) -> Outputs {
    let mut best = BTreeMap::new();
    for (end, weights) in Graph::new::<3>(example.rows("edge")).paths(example.source_vertex()) {
        let chance = best.entry(end).or_insert(0.0);
        *chance = weights.iter().product::<f64>().max(*chance);
    }
    only("chance", best.into_iter().map(|(end, chance)| [end, chance.into()]))
}

pub fn path_count(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let mut counts = BTreeMap::new();
    for start in graph.vertices() {
        for (end, _) in graph.paths(start).into_iter().filter(|(end, _)| *end != start) {
            *counts.entry([start, end]).or_insert(0.0) += 1.0;
        }
    }
    only("paths", counts.into_iter().map(|([x, y], count)| [x, y, count.into()]))
}

pub fn viterbi(example: &Example) -> Outputs {
    let (observed, initial) = (example.rows("observed"), example.rows("initial"));
    let (transition, emission) = (example.rows("transition"), example.rows("emission"));
    let entry = |table: &BTreeSet<[Value; 3]>, key: [Value; 2]| {
        table.iter().find(|row| row[..2] == key).map_or(0.0, |row| row[2].number())
    };
    let mut runs: Vec<(Vec<[Value; 2]>, f64)> = vec![(Vec::new(), 1.0)];
    for [time, symbol] in observed {
        for (path, chance) in std::mem::take(&mut runs) {
            for &[state, first] in &initial {
                let enters = match path.last() {
                    Some(&[_, before]) => entry(&transition, [before, state]),
                    None => first.number(),
                };
                let chance = chance * enters * entry(&emission, [state, symbol]);
                runs.push(([&path[..], &[[time, state]]].concat(), chance));
            }
        }
    }
    let (path, chance) = runs.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    Outputs::from([("path", rows(path)), ("likelihood", rows([[chance.ln().into()]]))])
}
