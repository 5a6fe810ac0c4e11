//! Plain algorithms, for the jobs that no peer runs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use anyhow::Result;
use rayon::prelude::*;

use crate::answer::Answer;
use crate::dataset::out_degrees;
use crate::generate::Edge;

/// A graph in compressed sparse rows.
struct Csr {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Csr {
    fn new(edges: &[Edge]) -> Self {
        let mut starts = vec![0];
        starts.extend(out_degrees(edges).iter().scan(0, |sum, &degree| {
            *sum += degree as usize;
            Some(*sum)
        }));
        let mut edges = edges.to_vec();
        edges.par_sort_unstable_by_key(|edge| edge.from);
        Self { starts, edges }
    }

    fn ids(&self) -> usize {
        self.starts.len() - 1
    }

    fn leaving(&self, vertex: usize) -> &[Edge] {
        &self.edges[self.starts[vertex]..self.starts[vertex + 1]]
    }
}

/// Dijkstra's algorithm. `step` gives the value at the end of an edge, which may not be less.
pub fn least(edges: &[Edge], source: usize, step: impl Fn(u64, &Edge) -> u64) -> Result<Answer> {
    let graph = Csr::new(edges);
    let (mut best, mut rows) = (vec![u64::MAX; graph.ids()], Vec::new());
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    best[source] = 0;
    while let Some(Reverse((value, vertex))) = queue.pop() {
        if value > best[vertex] {
            continue;
        }
        rows.push((vertex as u64, value as f64));
        for edge in graph.leaving(vertex) {
            let (offer, to) = (step(value, edge), edge.to as usize);
            if offer < best[to] {
                best[to] = offer;
                queue.push(Reverse((offer, to)));
            }
        }
    }
    Answer::new(rows)
}

pub fn distances(edges: &[Edge], source: usize) -> Result<Answer> {
    least(edges, source, |distance, edge| distance + u64::from(edge.weight))
}

/// Each vertex and its distance, with its parent: the least of those on a shortest path with the
/// fewest edges. The source is its own parent.
pub fn parents(edges: &[Edge], source: usize) -> Result<Answer> {
    let graph = Csr::new(edges);
    let (mut best, mut rows) = (vec![(u64::MAX, 0, 0); graph.ids()], Vec::new());
    best[source] = (0, 0, source);
    let mut queue = BinaryHeap::from([Reverse((best[source], source))]);
    while let Some(Reverse((label, vertex))) = queue.pop() {
        if label > best[vertex] {
            continue;
        }
        let (distance, hops, parent) = label;
        rows.push(((vertex as u64) << 32 | distance, parent as f64));
        for edge in graph.leaving(vertex) {
            let offer = (distance + u64::from(edge.weight), hops + 1, vertex);
            if offer < best[edge.to as usize] {
                best[edge.to as usize] = offer;
                queue.push(Reverse((offer, edge.to as usize)));
            }
        }
    }
    Answer::new(rows)
}

/// The `count` least distinct lengths of the walks to each vertex.
pub fn least_lengths(edges: &[Edge], source: usize, count: usize) -> Result<Answer> {
    let graph = Csr::new(edges);
    // Lengths leave the queue in rising order, so a repeated one equals the vertex's last.
    let (mut found, mut last) = (vec![0; graph.ids()], vec![None; graph.ids()]);
    let (mut queue, mut rows) = (BinaryHeap::from([Reverse((0, source))]), Vec::new());
    while let Some(Reverse((length, vertex))) = queue.pop() {
        if found[vertex] == count || last[vertex] == Some(length) {
            continue;
        }
        (found[vertex], last[vertex]) = (found[vertex] + 1, Some(length));
        rows.push((vertex as u64, length as f64));
        let open = graph.leaving(vertex).iter().filter(|edge| found[edge.to as usize] < count);
        queue.extend(open.map(|edge| Reverse((length + u64::from(edge.weight), edge.to as usize))));
    }
    Answer::new(rows)
}

/// Each vertex with the least that it is connected to.
pub fn components(edges: &[Edge]) -> Result<Answer> {
    fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
        while parents[vertex as usize] != vertex {
            parents[vertex as usize] = parents[parents[vertex as usize] as usize];
            vertex = parents[vertex as usize];
        }
        vertex
    }
    let ids = out_degrees(edges).len() as u32;
    let (mut parents, mut has_edge) = (Vec::from_iter(0..ids), vec![false; ids as usize]);
    for &Edge { from, to, .. } in edges {
        let [one, other] = [from, to].map(|end| root(&mut parents, end));
        parents[one.max(other) as usize] = one.min(other);
        (has_edge[from as usize], has_edge[to as usize]) = (true, true);
    }
    let vertices = (0..ids).filter(|&id| has_edge[id as usize]);
    Answer::new(vertices.map(|id| (id.into(), root(&mut parents, id).into())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is(found: Result<Answer>, rows: &[(u64, f64)]) -> bool {
        found.unwrap().within(0.0, &Answer::new(rows.to_vec()).unwrap()).is_ok()
    }

    #[test]
    fn of_equally_short_paths_the_one_with_fewer_edges_gives_the_parent() {
        let edges = [(3, 1, 1), (1, 2, 1), (3, 2, 2)];
        let edges = edges.map(|(from, to, weight)| Edge { from, to, weight });
        assert!(is(parents(&edges, 3), &[(1 << 32 | 1, 3.0), (2 << 32 | 2, 3.0), (3 << 32, 3.0)]));
    }

    #[test]
    fn two_walks_of_one_length_count_once() {
        let edges = [(1, 2, 1), (2, 3, 1), (1, 3, 2), (3, 3, 5)];
        let edges = edges.map(|(from, to, weight)| Edge { from, to, weight });
        assert!(is(least_lengths(&edges, 1, 2), &[(1, 0.0), (2, 1.0), (3, 2.0), (3, 7.0)]));
    }

    #[test]
    fn a_detour_is_taken_and_an_island_is_apart() {
        let edges = [(1, 2, 9), (1, 3, 1), (3, 2, 1), (6, 5, 1)];
        let edges = edges.map(|(from, to, weight)| Edge { from, to, weight });
        assert!(is(distances(&edges, 1), &[(1, 0.0), (2, 2.0), (3, 1.0)]));
        assert!(is(components(&edges), &[(1, 1.0), (2, 1.0), (3, 1.0), (5, 5.0), (6, 5.0)]));
    }
}
