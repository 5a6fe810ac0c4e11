//! Sorts packed rows that fit in the cache.

use rayon::prelude::*;

use super::Repeats;

/// Beyond this, the rows are more than a thread's fair share.
const LARGE: usize = 1 << 18;
/// Up to this many rows are sorted by insertion.
const FEW: usize = 24;

/// A row in one integer.
pub(super) trait Packed: Copy + Default + Ord + Send + Sync {
    fn with(self, field: u64, shift: u32) -> Self;
    fn bits_from(self, shift: u32) -> u64;
}

impl Packed for u64 {
    #[inline(always)]
    fn with(self, field: u64, shift: u32) -> Self {
        self | field << shift
    }

    #[inline(always)]
    fn bits_from(self, shift: u32) -> u64 {
        self >> shift
    }
}

impl Packed for u128 {
    #[inline(always)]
    fn with(self, field: u64, shift: u32) -> Self {
        self | Self::from(field) << shift
    }

    #[inline(always)]
    fn bits_from(self, shift: u32) -> u64 {
        (self >> shift) as u64
    }
}

/// The rows differ only in their lowest `bits`. Returns those that are kept.
pub(super) fn sort_bucket<'a, P: Packed>(
    rows: &'a mut [P],
    bits: u32,
    repeats: Repeats,
    scratch: &mut Vec<P>,
) -> &'a [P] {
    match rows.len() {
        0..256 => rows.sort_unstable(),
        256..LARGE => sort_by_digit(rows, bits, scratch),
        _ => rows.par_sort_unstable(),
    }
    if repeats == Repeats::Keep || rows.is_empty() {
        return rows;
    }
    let mut last = 0;
    for next in 1..rows.len() {
        let row = rows[next];
        last += usize::from(row != rows[last]);
        rows[last] = row;
    }
    &rows[..=last]
}

/// A counting sort on a digit with about as many values as there are rows leaves each row near its
/// place, unless many share that digit.
fn sort_by_digit<P: Packed>(rows: &mut [P], bits: u32, scratch: &mut Vec<P>) {
    let width = (rows.len().ilog2() + 1).min(bits).min(15);
    let digit = |row: P| row.bits_from(bits - width) as usize & ((1 << width) - 1);
    let mut cursors = vec![0_u32; 1 << width];
    rows.iter().for_each(|&row| cursors[digit(row)] += 1);
    let (mut next, mut crowded) = (0, Vec::new());
    for cursor in &mut cursors {
        let count = std::mem::replace(cursor, next);
        if count as usize > FEW {
            crowded.push(next as usize..(next + count) as usize);
        }
        next += count;
    }
    scratch.clear();
    scratch.extend_from_slice(rows);
    for &row in scratch.iter() {
        let cursor = &mut cursors[digit(row)];
        rows[*cursor as usize] = row;
        *cursor += 1;
    }
    crowded.into_iter().for_each(|range| rows[range].sort_unstable());
    for end in 1..rows.len() {
        let (row, mut place) = (rows[end], end);
        while place > 0 && rows[place - 1] > row {
            rows[place] = rows[place - 1];
            place -= 1;
        }
        rows[place] = row;
    }
}
