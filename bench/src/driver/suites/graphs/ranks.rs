//! Plain PageRank, the yardstick for the error that each side leaves.

use anyhow::Result;

use crate::answer::Answer;
use crate::dataset::out_degrees;
use crate::generate::Edge;

pub const DAMPING: f64 = 0.85;

/// How far from the limit ranks can be if a round changes them by less than `tolerance` in all.
/// Each round's change is at most `DAMPING` times the one before, and this is their sum.
pub fn error_bound(tolerance: f64) -> f64 {
    tolerance / (1.0 - DAMPING)
}

/// The ranks of the ids that have an edge, once a round changes them by less than `tolerance`.
pub fn reference(edges: &[Edge], tolerance: f64) -> Result<Answer> {
    let degrees = out_degrees(edges);
    let mut has_edge: Vec<_> = degrees.iter().map(|&degree| degree > 0).collect();
    edges.iter().for_each(|edge| has_edge[edge.to as usize] = true);
    let vertices: Vec<_> = (0..degrees.len()).filter(|&id| has_edge[id]).collect();
    let count = vertices.len() as f64;

    let mut ranks = vec![1.0 / count; degrees.len()];
    let mut change = f64::INFINITY;
    while change >= tolerance {
        let dangling: f64 = vertices.iter().filter(|&&v| degrees[v] == 0).map(|&v| ranks[v]).sum();
        let mut next = vec![(1.0 - DAMPING + DAMPING * dangling) / count; ranks.len()];
        for edge in edges {
            let from = edge.from as usize;
            next[edge.to as usize] += DAMPING * ranks[from] / f64::from(degrees[from]);
        }
        change = vertices.iter().map(|&v| (next[v] - ranks[v]).abs()).sum();
        ranks = next;
    }
    Answer::new(vertices.into_iter().map(|v| (v as u64, ranks[v])).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dangling_vertex_shares_its_rank_among_the_ids_that_appear() {
        let ranks = reference(&[Edge { from: 2, to: 5, weight: 1 }], 1e-12).unwrap();
        // With r for vertex 2: r = (0.15 + 0.85 (1 - r)) / 2.
        let solved = Answer::new(vec![(2, 1.0 / 2.85), (5, 1.85 / 2.85)]).unwrap();
        assert!(ranks.distance(&solved).unwrap() < error_bound(1e-12));
    }
}
