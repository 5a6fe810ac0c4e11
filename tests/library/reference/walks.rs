//! Linear fixpoints, solved by elimination.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, pairs, total_weight};
use super::{Outputs, only};
use crate::example::Example;
use crate::value::Value;

/// x = c + Ax, with an unknown for each key that the keys of c lead to.
struct System<K> {
    constants: BTreeMap<K, f64>,
    /// From, to and factor.
    links: Vec<(K, K, f64)>,
}

impl<K: Ord + Copy> System<K> {
    fn new(constants: impl IntoIterator<Item = (K, f64)>) -> Self {
        Self { constants: constants.into_iter().collect(), links: Vec::new() }
    }

    fn solve(self) -> impl Iterator<Item = (K, Value)> {
        let mut keys: Vec<K> = self.constants.keys().copied().collect();
        while let Some(&(_, to, _)) =
            self.links.iter().find(|(from, to, _)| keys.contains(from) && !keys.contains(to))
        {
            keys.push(to);
        }
        let size = keys.len();
        let mut matrix = vec![vec![0.0; size + 1]; size];
        for (index, key) in keys.iter().enumerate() {
            matrix[index][index] = 1.0;
            matrix[index][size] = self.constants.get(key).copied().unwrap_or(0.0);
        }
        let place = |key| keys.iter().position(|&other| other == key);
        for (from, to, factor) in self.links {
            if let (Some(column), Some(row)) = (place(from), place(to)) {
                matrix[row][column] -= factor;
            }
        }
        // I - A is an H-matrix in every example, so no pivot is zero.
        for pivot in 0..size {
            let unit: Vec<f64> = matrix[pivot].iter().map(|x| x / matrix[pivot][pivot]).collect();
            for row in &mut matrix {
                let times = row[pivot];
                row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= times * unit);
            }
            matrix[pivot] = unit;
        }
        keys.into_iter().zip(matrix).map(move |(key, row)| (key, row[size].into()))
    }
}

pub fn pagerank(example: &Example) -> Outputs {
    ranks(example, &Graph::new::<2>(example.rows("edge")).vertices())
}

pub fn personalised_pagerank(example: &Example) -> Outputs {
    ranks(example, &[example.source_vertex()].into())
}

/// The stationary distribution of a walk whose jumps land evenly on `homes`.
fn ranks(example: &Example, homes: &BTreeSet<Value>) -> Outputs {
    let (graph, damping) = (Graph::new::<2>(example.rows("edge")), example.parameter("damping"));
    let mut system = System::new(homes.iter().map(|&x| (x, (1.0 - damping) / homes.len() as f64)));
    for from in graph.vertices() {
        let targets: BTreeSet<_> = graph.leaving(from).iter().map(|edge| edge.to).collect();
        let targets = if targets.is_empty() { homes } else { &targets };
        system.links.extend(targets.iter().map(|&to| (from, to, damping / targets.len() as f64)));
    }
    only("rank", system.solve().map(<[Value; 2]>::from))
}

pub fn weighted_pagerank(example: &Example) -> Outputs {
    let (graph, damping) = (Graph::new::<3>(example.rows("edge")), example.parameter("damping"));
    let (vertices, even) = (graph.vertices(), 1.0 / graph.vertices().len() as f64);
    let mut system = System::new(vertices.iter().map(|&x| (x, (1.0 - damping) * even)));
    for &from in &vertices {
        let (edges, links) = (graph.leaving(from), &mut system.links);
        match total_weight(&edges) {
            0.0 => links.extend(vertices.iter().map(|&to| (from, to, damping * even))),
            all => links.extend(edges.iter().map(|it| (from, it.to, damping * it.weight / all))),
        }
    }
    only("rank", system.solve().map(<[Value; 2]>::from))
}

/// For each owner, a flow of 100 that starts there and never comes back.
pub fn ownership(example: &Example) -> Outputs {
    let graph = Graph::new::<3>(example.rows("owns"));
    let stakes = graph.vertices().into_iter().flat_map(|owner| {
        let mut system = System::new([(owner, 100.0)]);
        let onward = graph.edges.iter().filter(|edge| edge.to != owner);
        system.links.extend(onward.map(|edge| (edge.from, edge.to, edge.weight / 100.0)));
        system.solve().map(move |(company, percent)| [owner, company, percent])
    });
    only("stake", stakes.filter(|[owner, company, _]| owner != company))
}

/// The leading eigenvectors of AAᵀ and AᵀA, each by squaring its matrix until it has rank 1.
pub fn hits(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let vertices = Vec::from_iter(graph.vertices());
    let leading = |is_linked: &dyn Fn(Value, Value) -> bool| -> Vec<f64> {
        let row = |&x: &Value| vertices.iter().map(|&y| f64::from(is_linked(x, y))).collect();
        let mut matrix: Vec<Vec<f64>> = vertices.iter().map(row).collect();
        for _ in 0..20 {
            let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
            matrix = matrix.iter().map(|a| matrix.iter().map(|b| dot(a, b)).collect()).collect();
            let total: f64 = matrix.iter().flatten().sum();
            matrix.iter_mut().flatten().for_each(|entry| *entry /= total);
        }
        matrix.iter().map(|row| row.iter().sum()).collect()
    };
    let hubs = leading(&|x, y| graph.has_edge(x, y));
    let authorities = leading(&|x, y| graph.has_edge(y, x));
    let row = |at: usize| [vertices[at], hubs[at].into(), authorities[at].into()];
    only("score", (0..vertices.len()).map(row))
}

pub fn katz(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let widest = graph.vertices().into_iter().map(|x| graph.entering(x).len()).max().unwrap();
    let alpha = Some(example.parameter("alpha")).filter(|&alpha| alpha > 0.0);
    let alpha = alpha.unwrap_or(1.0 / (widest + 1) as f64);
    let mut system = System::new(graph.vertices().into_iter().map(|x| (x, 1.0)));
    system.links.extend(graph.edges.iter().map(|edge| (edge.from, edge.to, alpha)));
    only("centrality", system.solve().map(<[Value; 2]>::from))
}

pub fn adsorption(example: &Example) -> Outputs {
    let (graph, onward) =
        (Graph::new::<3>(example.rows("edge")), example.parameter("continuation"));
    let seeds = example.rows("seed");
    let mut system = System::new(
        seeds.iter().map(|&[x, label, own]| ([x, label], (1.0 - onward) * own.number())),
    );
    for label in seeds.iter().map(|seed| seed[1]).collect::<BTreeSet<_>>() {
        for edge in graph.edges.iter().filter(|edge| edge.weight > 0.0) {
            let share = edge.weight / total_weight(&graph.entering(edge.to));
            system.links.push(([edge.from, label], [edge.to, label], onward * share));
        }
    }
    only("score", system.solve().map(|([x, label], score)| [x, label, score]))
}

pub fn belief_propagation(example: &Example) -> Outputs {
    let priors = example.rows("prior").into_iter();
    let mut system = System::new(priors.map(|[x, class, prior]| ([x, class], prior.number())));
    for edge in Graph::undirected::<3>(example.rows("edge")).edges {
        for [here, there, coupling] in example.rows("coupling") {
            let factor = example.parameter("strength") * edge.weight * coupling.number();
            system.links.push(([edge.from, here], [edge.to, there], factor));
        }
    }
    only("belief", system.solve().map(|([x, class], belief)| [x, class, belief]))
}

pub fn simrank(example: &Example) -> Outputs {
    let graph = Graph::new::<2>(example.rows("edge"));
    let vertices = graph.vertices();
    let sources = |x| graph.entering(x).iter().map(|edge| edge.from).collect();
    let mut system = System::new(vertices.iter().map(|&x| ([x, x], 1.0)));
    for [x, y] in pairs(&vertices, &vertices).into_iter().filter(|[x, y]| x != y) {
        let before = pairs(&sources(x), &sources(y));
        let factor = example.parameter("decay") / before.len() as f64;
        system.links.extend(before.into_iter().map(|pair| (pair, [x, y], factor)));
    }
    only("similar", system.solve().map(|([x, y], likeness)| [x, y, likeness]))
}

/// Worked out on paper. The port's 100 go 60 to the town, 20 to the farm and 20 to the ruin, which
/// has no way out. Town and city swap their 70 for ever. The farm sends half to the hill and gets
/// it all back, so it holds twice as much.
pub fn markov_chain(_: &Example) -> Outputs {
    let amounts = [
        ("port", 0.0),
        ("town", 35.0),
        ("city", 35.0),
        ("farm", 40.0 / 3.0),
        ("hill", 20.0 / 3.0),
        ("ruin", 20.0),
        ("isle", 5.0),
    ];
    only("amount", amounts.map(|(state, amount)| [Value::Text(state), amount.into()]))
}
