//! Problems that ask for more of a path than its length, by looking at every path.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, pairs};
use super::{Outputs, only, rows};
use crate::example::Example;
use crate::value::Value;

pub fn route(example: &Example) -> Outputs {
    let mut offers = BTreeMap::<_, BTreeSet<_>>::new();
    for (path, weights) in Graph::new::<3>(example.rows("edge")).routes(example.source_vertex()) {
        let distance = Value::from(weights.iter().sum::<f64>());
        offers.entry(path[path.len() - 1]).or_default().insert((distance, path.len(), path));
    }
    let best = offers.into_iter().map(|(end, mut offers)| {
        let (distance, _, path) = offers.pop_first().unwrap();
        [end, distance, Value::list(&path)]
    });
    only("route", best)
}

/// Dijkstra's algorithm, where each vertex is settled `k` times.
pub fn k_shortest(example: &Example) -> Outputs {
    let (graph, k) = (Graph::new::<3>(example.rows("edge")), example.parameter("k") as usize);
    let mut queue = BTreeSet::from([(Value::from(0.0), example.source_vertex())]);
    let mut settled = BTreeSet::<[Value; 2]>::new();
    while let Some((length, vertex)) = queue.pop_first() {
        let known = settled.iter().filter(|row| row[0] == vertex).count();
        if known < k && settled.insert([vertex, length]) {
            let edges = graph.leaving(vertex).into_iter();
            queue.extend(edges.map(|edge| ((length.number() + edge.weight).into(), edge.to)));
        }
    }
    only("dist", settled)
}

/// Extends every walk by every edge, as often as a path that repeats no vertex can need.
fn ends_of_walks<const N: usize>(
    edges: &BTreeSet<[Value; 4]>,
    start: [Value; N],
    extend: impl Fn([Value; N], [Value; 4]) -> Option<[Value; N]>,
) -> BTreeSet<[Value; N]> {
    let mut ends = BTreeSet::from([start]);
    for _ in edges {
        for end in ends.clone() {
            let leaving = edges.iter().filter(|edge| edge[0] == end[0]);
            ends.extend(leaving.filter_map(|&edge| extend(end, edge)));
        }
    }
    ends
}

fn add(left: Value, right: Value) -> Value {
    (left.number() + right.number()).into()
}

pub fn pareto_routes(example: &Example) -> Outputs {
    let start = [example.source_vertex(), 0.0.into(), 0.0.into()];
    let all = ends_of_walks(&example.rows("edge"), start, |[_, c, t], [_, to, cost, time]| {
        Some([to, add(c, cost), add(t, time)])
    });
    let beats =
        |a: &[Value; 3], b: &[Value; 3]| a != b && a[0] == b[0] && a[1] <= b[1] && a[2] <= b[2];
    only("trade_off", all.iter().copied().filter(|one| !all.iter().any(|other| beats(other, one))))
}

pub fn temporal_reach(example: &Example) -> Outputs {
    let start = [example.source_vertex(), example.parameter("start").into()];
    let all = ends_of_walks(&example.rows("edge"), start, |[_, now], [_, to, leaves, takes]| {
        (now <= leaves).then(|| [to, add(leaves, takes)])
    });
    let all = Vec::from_iter(all);
    only("arrival", all.chunk_by(|a, b| a[0] == b[0]).map(|arrivals| arrivals[0]))
}

pub fn critical_path(example: &Example) -> Outputs {
    let durations: BTreeMap<_, _> =
        example.rows("task").into_iter().map(|[task, days]| (task, days.number())).collect();
    let order = example.rows("needs").into_iter().map(|[task, before]| [before, task]);
    let graph = Graph::new(order.collect());
    let chains: Vec<_> =
        durations.keys().flat_map(|&task| graph.routes(task)).map(|(chain, _)| chain).collect();
    let length = |chain: &[Value]| chain.iter().map(|task| durations[task]).sum::<f64>();
    let longest = |is_wanted: &dyn Fn(&[Value]) -> bool| {
        let wanted = chains.iter().filter(|chain| is_wanted(chain));
        wanted.max_by(|a, b| length(a).total_cmp(&length(b))).unwrap()
    };
    let critical = longest(&|_| true);
    let schedule = durations.iter().map(|(task, days)| {
        let finish = length(longest(&|chain| chain.last() == Some(task)));
        let slack = length(critical) - length(longest(&|chain| chain.contains(task)));
        [*task, (finish - days).into(), finish.into(), slack.into()]
    });
    let critical = [length(critical).into(), Value::list(critical)];
    Outputs::from([("schedule", rows(schedule)), ("critical", rows([critical]))])
}

pub fn betweenness(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let mut totals: BTreeMap<_, _> = graph.vertices().into_iter().map(|x| (x, 0.0)).collect();
    for [from, to] in pairs(&graph.vertices(), &graph.vertices()) {
        let mut paths: Vec<_> = graph.routes(from).into_iter().map(|(path, _)| path).collect();
        paths.retain(|path| path.last() == Some(&to));
        let fewest = paths.iter().map(Vec::len).min();
        paths.retain(|path| Some(path.len()) == fewest);
        for inner in paths.iter().flatten().filter(|&&vertex| vertex != from && vertex != to) {
            *totals.get_mut(inner).unwrap() += 1.0 / paths.len() as f64;
        }
    }
    only("centrality", totals.into_iter().map(|(vertex, total)| [vertex, total.into()]))
}
