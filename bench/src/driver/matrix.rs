//! Seeded sparse matrices with a label for each row, to train a regression on.

use std::path::{Path, PathBuf};

use anyhow::Result;
use rand::seq::index;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::cache;

const COLUMNS: usize = 10_000;

pub struct Matrix {
    pub name: String,
    pub non_zeros: u64,
    /// Rows of row, column, value and label, split by tabs.
    pub file: PathBuf,
}

impl Matrix {
    /// It has `rows` rows at scale 20, and each step down halves them.
    pub fn open(folder: &Path, rows: u64, per_row: usize, scale: u32, seed: u64) -> Result<Self> {
        let rows = (rows << scale) >> 20;
        let file = folder.join(format!("matrix-{rows}x{per_row}-seed{seed}.tsv"));
        cache::fill(&file, || lines(rows, per_row, seed))?;
        Ok(Self { name: format!("{rows} × {per_row}"), non_zeros: rows * per_row as u64, file })
    }
}

/// The labels follow a hidden linear model, with an intercept of 1 and some noise.
fn lines(rows: u64, per_row: usize, seed: u64) -> impl Iterator<Item = String> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let hidden: Vec<f64> = (0..COLUMNS).map(|_| random.random_range(-1.0..1.0)).collect();
    (0..rows).flat_map(move |row| {
        let mut columns = index::sample(&mut random, COLUMNS, per_row).into_vec();
        columns.sort_unstable();
        let entry = |column| (column, f64::from(random.random_range(1..1000_u32)) / 1000.0);
        let entries: Vec<_> = columns.into_iter().map(entry).collect();
        let exact: f64 = entries.iter().map(|&(column, value)| hidden[column] * value).sum();
        let label = exact + 1.0 + random.random_range(-0.1..0.1);
        entries
            .into_iter()
            .map(move |(column, value)| format!("{row}\t{column}\t{value}\t{label:.4}"))
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn each_row_has_distinct_columns_and_one_label() {
        let lines: Vec<_> = lines(4, 500, 1).collect();
        let fields: Vec<Vec<_>> = lines.iter().map(|line| line.split('\t').collect()).collect();
        let distinct =
            |at: usize| fields.iter().map(|f| (f[0], f[at])).collect::<HashSet<_>>().len();
        assert_eq!((lines.len(), distinct(1), distinct(3)), (2000, 2000, 4));
    }

    #[test]
    fn the_seed_decides_the_matrix() {
        assert!(lines(3, 2, 1).eq(lines(3, 2, 1)));
        assert!(lines(3, 2, 1).ne(lines(3, 2, 2)));
    }
}
