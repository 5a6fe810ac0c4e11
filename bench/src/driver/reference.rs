//! Plain algorithms, for the jobs that no peer runs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use anyhow::Result;
use rayon::prelude::*;

use crate::answer::Answer;
use crate::dataset::out_degrees;
use crate::generate::Edge;

/// Dijkstra's algorithm. `step` gives the value at the end of an edge, which may not be less.
pub fn least(edges: &[Edge], source: usize, step: impl Fn(u64, &Edge) -> u64) -> Result<Answer> {
    let mut starts = vec![0];
    starts.extend(out_degrees(edges).iter().scan(0, |sum, &degree| {
        *sum += degree as usize;
        Some(*sum)
    }));
    let mut edges = edges.to_vec();
    edges.par_sort_unstable_by_key(|edge| edge.from);
    let (mut best, mut rows) = (vec![u64::MAX; starts.len()], Vec::new());
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    best[source] = 0;
    while let Some(Reverse((value, vertex))) = queue.pop() {
        if value > best[vertex] {
            continue;
        }
        rows.push((vertex as u64, value as f64));
        for edge in &edges[starts[vertex]..starts[vertex + 1]] {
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

    #[test]
    fn a_detour_is_taken_and_an_island_is_apart() {
        let edges = [(1, 2, 9), (1, 3, 1), (3, 2, 1), (6, 5, 1)];
        let edges = edges.map(|(from, to, weight)| Edge { from, to, weight });
        let is = |found: Result<Answer>, rows: &[(u64, f64)]| {
            found.unwrap().within(0.0, &Answer::new(rows.to_vec()).unwrap()).is_ok()
        };
        assert!(is(distances(&edges, 1), &[(1, 0.0), (2, 2.0), (3, 1.0)]));
        assert!(is(components(&edges), &[(1, 1.0), (2, 1.0), (3, 1.0), (5, 5.0), (6, 5.0)]));
    }
}
