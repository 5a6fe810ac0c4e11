//! A sparse matrix that takes changes, cut into square [tiles](tile), which are edited in place.

use std::ops::Range;

use crate::storage::Id;
use crate::tile::{self, BITS, Cell};

/// The keys along one side of a tile.
pub const SIDE: usize = 1 << BITS;
const MASK: u32 = SIDE as u32 - 1;

/// A target, and the weight of the link to it.
pub type Link = (Id, f64);

#[derive(Default)]
pub struct Tiles {
    /// By the block of the source, and then that of the target.
    tiles: Vec<Vec<Tile>>,
    len: usize,
}

#[derive(Clone, Default)]
struct Tile {
    /// Sorted.
    cells: Vec<Cell>,
    /// One for each cell, or none if all are 1.
    weights: Vec<f64>,
}

impl Tiles {
    /// The number of links.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn grow(&mut self, keys: usize) {
        let blocks = keys.div_ceil(SIDE);
        if blocks > self.tiles.len() {
            self.tiles.resize(blocks, Vec::new());
            self.tiles.iter_mut().for_each(|row| row.resize(blocks, Tile::default()));
        }
    }

    /// Adds links out of a key that is above all the sources so far. They are sorted.
    pub fn append(&mut self, source: Id, links: &[Link]) {
        for &(target, weight) in links {
            let tile = &mut self.tiles[source as usize / SIDE][target as usize / SIDE];
            if weight != 1.0 || !tile.weights.is_empty() {
                tile.weights.resize(tile.cells.len(), 1.0);
                tile.weights.push(weight);
            }
            tile.cells.push(cell(source, target));
        }
        self.len += links.len();
    }

    /// Gives a key these links, which are sorted, in place of its old ones.
    pub fn replace(&mut self, source: Id, mut links: &[Link]) {
        for (block, tile) in self.tiles[source as usize / SIDE].iter_mut().enumerate() {
            let own;
            (own, links) = links.split_at(links.partition_point(|l| l.0 as usize / SIDE == block));
            let old = tile.places(source);
            self.len = self.len + own.len() - old.len();
            if !tile.weights.is_empty() || own.iter().any(|link| link.1 != 1.0) {
                tile.weights.resize(tile.cells.len(), 1.0);
                tile.weights.splice(old.clone(), own.iter().map(|link| link.1));
            }
            tile.cells.splice(old, own.iter().map(|link| cell(source, link.0)));
        }
    }

    /// In order of their targets.
    pub fn out_of(&self, source: Id) -> impl Iterator<Item = Link> {
        self.tiles[source as usize / SIDE].iter().enumerate().flat_map(move |(block, tile)| {
            tile.places(source).map(move |place| {
                let weight = tile.weights.get(place).copied().unwrap_or(1.0);
                ((block * SIDE + tile.cells[place].target()) as Id, weight)
            })
        })
    }

    /// How many tiles [`out_of`](Self::out_of) has to search.
    pub fn searches(&self, source: Id) -> usize {
        self.tiles[source as usize / SIDE].iter().filter(|tile| !tile.cells.is_empty()).count()
    }

    /// Adds to `sums`, for one block of targets, what its links bring. `sent` has a number for each
    /// key, by block, and `weigh` is applied to each weight other than 1.
    pub fn gather(
        &self,
        block: usize,
        sent: &[Vec<f64>],
        sums: &mut [f64],
        weigh: impl Fn(f64) -> f64,
    ) {
        for (row, sent) in self.tiles.iter().zip(sent) {
            let Tile { cells, weights } = &row[block];
            match weights.is_empty() {
                true => {
                    tile::follow((cells, &vec![(); cells.len()]), sent, sums, |sum, x, ()| sum + x)
                }
                false => tile::follow((cells, weights), sent, sums, |sum, x, w| sum + weigh(w) * x),
            }
        }
    }
}

impl Tile {
    fn places(&self, source: Id) -> Range<usize> {
        // Each step of a search is a cache miss, so it starts where an even spread would put them.
        let is_before = |&other: &Cell| other < cell(source, 0);
        let guess = (self.cells.len() * (source & MASK) as usize) >> BITS;
        let (mut low, mut high, mut stride) = (guess, guess, 64);
        while low > 0 && !is_before(&self.cells[low - 1]) {
            (low, high, stride) = (low.saturating_sub(stride), low, 2 * stride);
        }
        while self.cells.get(high).is_some_and(is_before) {
            (low, high, stride) = (high, self.cells.len().min(high + stride), 2 * stride);
        }
        let start = low + self.cells[low..high].partition_point(is_before);
        let own =
            self.cells[start..].iter().take_while(|other| other.source() == source as usize % SIDE);
        start..start + own.count()
    }
}

fn cell(source: Id, target: Id) -> Cell {
    Cell::new((source & MASK) as u16, (target & MASK) as u16)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use proptest::prelude::*;

    const KEYS: Id = 3 * SIDE as Id - 5;

    fn key() -> impl Strategy<Value = Id> {
        prop::sample::select(vec![0, 1, MASK, MASK + 1, MASK + 2, 2 * MASK + 2, KEYS - 1])
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(40))]
        #[test]
        fn a_product_uses_the_links_that_each_key_was_last_given(
            edits in prop::collection::vec((key(), prop::collection::vec((key(), 1..4), 0..5)), 0..20),
        ) {
            let (mut tiles, mut last) = (Tiles::default(), BTreeMap::new());
            tiles.grow(KEYS as usize);
            for (source, mut links) in edits {
                links.sort();
                let links: Vec<Link> = links.iter().map(|&(to, w)| (to, f64::from(w))).collect();
                tiles.replace(source, &links);
                last.insert(source, links);
            }

            let sent: Vec<_> = (0..KEYS).map(f64::from).collect();
            let sent: Vec<_> = sent.chunks(SIDE).map(Vec::from).collect();
            let (mut sums, mut expected) = (vec![0.0; KEYS as usize], vec![0.0; KEYS as usize]);
            for (block, sums) in sums.chunks_mut(SIDE).enumerate() {
                tiles.gather(block, &sent, sums, |weight| weight);
            }

            for (&source, links) in &last {
                prop_assert_eq!(&tiles.out_of(source).collect::<Vec<_>>(), links);
                links.iter().for_each(|&(to, w)| expected[to as usize] += w * f64::from(source));
            }
            prop_assert!(sums == expected);
            prop_assert_eq!(tiles.len(), last.values().map(Vec::len).sum::<usize>());
        }
    }
}
