//! Seeded graphs. No edge is repeated, since deltafix would count it once and the peer twice.

use std::collections::HashSet;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub weight: u32,
}

/// An R-MAT graph on `2^scale` shuffled ids, with ten edges per id and weights from 1 to 99.
/// A repeated edge is drawn again, so `scale` must leave room: 8 does.
pub fn rmat(scale: u32, seed: u64) -> Vec<Edge> {
    rmat_stream(scale, seed, 0).take(10 << scale).collect()
}

/// Further edges, drawn in the same way on the same ids. The graph may have some of them.
pub fn more_rmat(scale: u32, seed: u64) -> impl Iterator<Item = Edge> {
    rmat_stream(scale, seed, 1)
}

/// Ten times the edges of [`rmat`], on eight times the ids.
pub fn larger_rmat(scale: u32, seed: u64) -> Vec<Edge> {
    let count = 100 << scale;
    let halves = [0, 1].into_par_iter().map(|stream| rmat_draws(scale + 3, seed, stream));
    let mut edges: Vec<_> = halves.flat_map_iter(|draws| draws.take(count / 2)).collect();
    // A set of those drawn would take longer than all the jobs.
    let scrambled = |edge: &Edge| mix(u64::from(edge.from) << 32 | u64::from(edge.to));
    edges.par_sort_unstable_by_key(scrambled);
    edges.dedup_by_key(|edge| scrambled(edge));
    edges
}

/// A bijection whose results look random.
pub fn mix(bits: u64) -> u64 {
    let stir = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    stir(stir(bits))
}

fn rmat_stream(scale: u32, seed: u64, stream: u64) -> impl Iterator<Item = Edge> {
    let mut drawn = HashSet::new();
    rmat_draws(scale, seed, stream).filter(move |edge| drawn.insert((edge.from, edge.to)))
}

fn rmat_draws(scale: u32, seed: u64, stream: u64) -> impl Iterator<Item = Edge> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut ids: Vec<u32> = (0..1 << scale).collect();
    ids.shuffle(&mut random);
    random.set_stream(stream);

    let draw = move || {
        let (row, column) = (0..scale).fold((0, 0), |(row, column), _| {
            let (down, right) = quadrant(&mut random);
            (2 * row + down, 2 * column + right)
        });
        let (from, to) = (ids[row], ids[column]);
        Edge { from, to, weight: random.random_range(1..=99) }
    };
    std::iter::repeat_with(draw)
}

/// Picks a quarter of the adjacency matrix with a, b, c, d = 0.45, 0.25, 0.15, 0.15.
fn quadrant(random: &mut impl Rng) -> (usize, usize) {
    let roll = random.random_range(0..100_u32);
    let quarter: usize = [45, 70, 85].map(|start| usize::from(roll >= start)).iter().sum();
    (quarter / 2, quarter % 2)
}

/// A square grid numbered row by row. Neighbours are linked both ways by one weight from 1 to 999.
pub fn grid(side: u32, seed: u64) -> Vec<Edge> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut edges = Vec::new();
    for from in 0..side * side {
        let right = (from % side + 1 < side).then_some(from + 1);
        let below = (from / side + 1 < side).then_some(from + side);
        for to in right.into_iter().chain(below) {
            let weight = random.random_range(1..=999);
            edges.extend([Edge { from, to, weight }, Edge { from: to, to: from, weight }]);
        }
    }
    edges
}

/// A square grid numbered row by row, with links to the right and down.
pub fn directed_grid(side: u32) -> impl Iterator<Item = (u32, u32)> {
    grid(side, 0).into_iter().map(|edge| (edge.from, edge.to)).filter(|(from, to)| from < to)
}

/// Links each ordered pair of different vertices with the given probability.
pub fn uniform(vertices: u32, probability: f64, seed: u64) -> impl Iterator<Item = (u32, u32)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..vertices)
        .flat_map(move |from| (0..vertices).map(move |to| (from, to)))
        .filter(move |(from, to)| from != to && random.random_bool(probability))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distinct_links(edges: &[Edge]) -> usize {
        edges.iter().map(|edge| (edge.from, edge.to)).collect::<HashSet<_>>().len()
    }

    #[test]
    fn the_seed_decides_the_graph() {
        assert_eq!(rmat(8, 1), rmat(8, 1));
        assert_ne!(rmat(8, 1), rmat(8, 2));
        assert_eq!(grid(5, 1), grid(5, 1));
        assert_ne!(grid(5, 1), grid(5, 2));
    }

    #[test]
    fn rmat_has_ten_distinct_edges_per_id() {
        let edges = rmat(8, 1);
        assert_eq!((edges.len(), distinct_links(&edges)), (2560, 2560));
        assert!(edges.iter().all(|edge| edge.from < 256 && edge.to < 256));
        assert!(edges.iter().all(|edge| (1..=99).contains(&edge.weight)));
    }

    #[test]
    fn rmat_has_a_hub_away_from_id_zero() {
        let mut degrees = [0; 1024];
        rmat(10, 1).iter().for_each(|edge| degrees[edge.from as usize] += 1);
        let greatest = degrees.into_iter().max().unwrap();
        assert!(greatest > 100 && degrees[0] < greatest);
    }

    #[test]
    fn a_directed_grid_links_right_and_down() {
        assert_eq!(directed_grid(2).collect::<Vec<_>>(), [(0, 1), (0, 2), (1, 3), (2, 3)]);
    }

    #[test]
    fn a_uniform_graph_has_its_share_of_the_pairs() {
        assert_eq!(uniform(10, 1.0, 1).count(), 90);
        assert!((900..1100).contains(&uniform(100, 0.1, 1).count()));
        assert!(uniform(20, 0.1, 1).eq(uniform(20, 0.1, 1)));
        assert!(uniform(20, 0.1, 1).ne(uniform(20, 0.1, 2)));
    }

    #[test]
    fn a_grid_links_all_neighbours_both_ways() {
        let edges = grid(6, 1);
        assert_eq!((edges.len(), distinct_links(&edges)), (120, 120));
        for &Edge { from, to, weight } in &edges {
            assert_eq!((from / 6).abs_diff(to / 6) + (from % 6).abs_diff(to % 6), 1);
            assert!(from < 36 && (1..=999).contains(&weight));
            assert!(edges.contains(&Edge { from: to, to: from, weight }));
        }
    }
}
