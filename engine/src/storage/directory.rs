//! Finds the rows of a sorted column that hold a word, in constant time.

use std::ops::Range;

use foldhash::HashMap;

use super::{Cell, Column, Word, with_cells};

#[derive(Debug)]
pub enum Directory {
    /// Too few rows to be worth a table.
    Search,
    /// Word `base + i` is in row `i`.
    Consecutive {
        base: Word,
        len: usize,
    },
    /// Word `base + i` is in rows `starts[i]..starts[i + 1]`.
    Dense {
        base: Word,
        starts: Vec<usize>,
    },
    Hashed(HashMap<Word, Range<usize>>),
}

impl Directory {
    pub fn new(column: &Column) -> Self {
        let (bounds, len) = (column.bounds(), column.len());
        if len <= 16 {
            return Self::Search;
        }
        if bounds.span() == len as u64 && column.is_rising() {
            return Self::Consecutive { base: bounds.min, len };
        }
        if bounds.span() <= 4 * len as u64 {
            let starts = starts(column, bounds.min, bounds.span() as usize);
            return Self::Dense { base: bounds.min, starts };
        }
        let mut start = 0;
        Self::Hashed(with_cells!(column, cells => {
            let runs = cells.chunk_by(|a, b| a == b).map(|run| {
                start += run.len();
                (run[0].word(), start - run.len()..start)
            });
            runs.collect()
        }))
    }

    #[inline(always)]
    pub fn find(&self, column: &Column, word: Word) -> Range<usize> {
        match self {
            Self::Search => column.equal_range(0..column.len(), word),
            Self::Consecutive { base, len } => match word.wrapping_sub(*base) as usize {
                row if row < *len => row..row + 1,
                _ => 0..0,
            },
            Self::Dense { base, starts } => match starts.get(word.wrapping_sub(*base) as usize..) {
                Some(&[start, end, ..]) => start..end,
                _ => 0..0,
            },
            Self::Hashed(runs) => runs.get(&word).cloned().unwrap_or(0..0),
        }
    }
}

/// For each of `count` words from `base` on, and one more, the first row that is not below it.
pub fn starts(sorted: &Column, base: Word, count: usize) -> Vec<usize> {
    let mut starts = vec![0; count + 1];
    // Storing every row's end, where the last store wins, spares a branch that would be random.
    with_cells!(sorted, cells => for (row, cell) in cells.iter().enumerate() {
        starts[(cell.word() - base) as usize + 1] = row + 1;
    });
    let mut so_far = 0;
    for start in &mut starts {
        so_far = so_far.max(*start);
        *start = so_far;
    }
    starts
}
