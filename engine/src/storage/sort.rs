//! Sorts rows, which is most of the work of loading a graph.
//!
//! A row that fits is packed into one integer. One pass scatters the integers into buckets by
//! their top bits; each bucket is then sorted in cache and unpacked. Rows too wide to pack are
//! sorted by comparison.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::bucket::{Packed, sort_bucket};
use super::column::split;
use super::{Bounds, Cell, Column, Rows, Word, with_cells};
use crate::processor::widely;

/// Up to this many rows, one thread sorts them in one bucket.
const SMALL: usize = 1 << 14;
const BUCKET_BITS: u32 = 10;
/// Rows that are packed at a time.
const BLOCK: usize = 1 << 11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeats {
    Keep,
    Drop,
}

pub fn sort(arity: usize, mut parts: Vec<Rows>, repeats: Repeats) -> Rows {
    parts.retain(|part| part.len > 0);
    if repeats == Repeats::Drop {
        drop_plain_repeats(&mut parts);
    }
    let len: usize = parts.iter().map(|part| part.len).sum();
    if len <= 1 {
        return parts.pop().unwrap_or_else(|| Rows::empty(arity));
    }
    if arity > 0 && rises_in_first_column(&parts) {
        return Rows::concat(arity, parts);
    }
    let layout = Layout::new(arity, &parts);
    if let ([Field { bounds, .. }], Repeats::Drop) = (&layout.fields[..], repeats)
        && bounds.span() <= 4 * len as u64
    {
        return distinct_words(&parts, *bounds);
    }
    match layout.bits {
        0..=64 => sort_packed::<u64>(&layout, parts, len, repeats),
        65..=128 => sort_packed::<u128>(&layout, parts, len, repeats),
        _ => sort_wide(&layout, Rows::concat(arity, parts), repeats),
    }
}

/// The vertices of a graph come as its columns: one is sorted, and each may come several times.
fn drop_plain_repeats(parts: &mut Vec<Rows>) {
    let mut seen: Vec<Rows> = Vec::new();
    parts.retain_mut(|part| {
        let ([only], true) = (&part.columns[..], part.len > 2 * SMALL) else { return true };
        if seen.iter().any(|other| other.is(part)) {
            return false;
        }
        seen.push(part.clone());
        if only.is_sorted() && !only.is_rising() {
            *part = Rows::of(only.without_repeats());
        }
        true
    });
}

fn rises_in_first_column(parts: &[Rows]) -> bool {
    let firsts = parts.iter().map(|part| &part.columns[0]);
    firsts.clone().is_sorted_by(|a, b| a.bounds().max < b.bounds().min)
        && firsts.clone().all(|first| first.is_rising())
}

/// For one column of nearby words, which need only be ticked off.
fn distinct_words(parts: &[Rows], bounds: Bounds) -> Rows {
    let is_present: Vec<_> = (0..bounds.span()).map(|_| AtomicBool::new(false)).collect();
    let tick = |word: Word| {
        // Reading first keeps threads from taking a cache line from each other again and again.
        let cell = &is_present[(word - bounds.min) as usize];
        if !cell.load(Relaxed) {
            cell.store(true, Relaxed);
        }
    };
    parts.par_iter().with_min_len(16).for_each(|part| {
        with_cells!(part.columns[0], cells => {
            cells.par_chunks(4 * SMALL).for_each(|some| some.iter().for_each(|cell| tick(cell.word())));
        });
    });
    let stretches = is_present.par_chunks(SMALL).enumerate().map(|(index, stretch)| {
        let (mut words, mut len) = (vec![0; stretch.len()], 0);
        for (offset, cell) in (index * SMALL..).zip(stretch) {
            words[len] = bounds.min + offset as Word;
            len += usize::from(cell.load(Relaxed));
        }
        Rows::of(Column::new(&words[..len]))
    });
    Rows::concat(1, stretches.collect())
}

/// Where each column lies in a packed row. The first is in the highest bits.
struct Layout {
    fields: Vec<Field>,
    bits: u32,
}

#[derive(Clone, Copy)]
struct Field {
    bounds: Bounds,
    shift: u32,
    mask: u64,
}

impl Layout {
    fn new(arity: usize, parts: &[Rows]) -> Self {
        let mut bits = 0;
        let field = |column: usize| {
            let each = parts.iter().map(|part| part.columns[column].bounds());
            let bounds = each.fold(Bounds::EMPTY, Bounds::union);
            let unused = bounds.max.abs_diff(bounds.min).leading_zeros();
            let (shift, mask) = u64::MAX.checked_shr(unused).map_or((0, 0), |mask| (bits, mask));
            bits += 64 - unused;
            Field { bounds, shift, mask }
        };
        let mut fields: Vec<Field> = (0..arity).rev().map(field).collect();
        fields.reverse();
        Self { fields, bits }
    }

    fn pack<P: Packed>(&self, (part, rows): &Block, packed: &mut Vec<P>) {
        let start = packed.len();
        packed.resize(start + rows.len(), P::default());
        widely(
            #[inline(always)]
            || {
                for (&field, column) in self.fields.iter().zip(&part.columns) {
                    with_cells!(column, cells => {
                        for (row, cell) in packed[start..].iter_mut().zip(&cells[rows.clone()]) {
                            *row = row.with(cell.word().wrapping_sub(field.bounds.min) as u64, field.shift);
                        }
                    });
                }
            },
        );
    }

    fn unpack<P: Packed>(&self, buckets: &[&[P]]) -> Rows {
        fn column<P: Packed, C: Cell>(field: Field, buckets: &[&[P]], len: usize) -> Column {
            let mut cells = vec![C::default(); len];
            let mut places = split(&mut cells, buckets.iter().map(|bucket| bucket.len()));
            let fill = |(place, bucket): (&mut &mut [C], &&[P])| {
                for (cell, row) in place.iter_mut().zip(*bucket) {
                    let offset = row.bits_from(field.shift) & field.mask;
                    *cell = C::from_word(field.bounds.min.wrapping_add(offset as Word));
                }
            };
            match buckets.len() {
                1 => places.iter_mut().zip(buckets).for_each(fill),
                _ => places.par_iter_mut().zip(buckets).for_each(fill),
            }
            Column::within(field.bounds, cells)
        }
        let len = buckets.iter().map(|bucket| bucket.len()).sum();
        let columns = self.fields.iter().map(|&field| match field.bounds.is_narrow() {
            true => column::<P, u32>(field, buckets, len),
            false => column::<P, Word>(field, buckets, len),
        });
        Rows { columns: columns.map(Arc::new).collect(), len }
    }
}

type Block<'a> = (&'a Rows, Range<usize>);

/// What a first look at some consecutive rows finds.
struct Survey<P> {
    counts: Vec<usize>,
    /// The first and the last row, if the rows are in order.
    ends: Option<[P; 2]>,
}

fn sort_packed<P: Packed>(layout: &Layout, parts: Vec<Rows>, len: usize, repeats: Repeats) -> Rows {
    if len <= SMALL {
        let mut packed: Vec<P> = Vec::with_capacity(len);
        parts.iter().for_each(|part| layout.pack(&(part, 0..part.len), &mut packed));
        return layout.unpack(&[sort_bucket(&mut packed, layout.bits, repeats, &mut Vec::new())]);
    }

    let blocks = parts.iter().flat_map(|part| {
        (0..part.len).step_by(BLOCK).map(move |start| (part, start..part.len.min(start + BLOCK)))
    });
    let blocks: Vec<Block> = blocks.collect();
    let tasks: Vec<_> =
        blocks.chunks(blocks.len().div_ceil(4 * rayon::current_num_threads())).collect();
    let shift = layout.bits.saturating_sub(BUCKET_BITS);
    let bucket_of = |row: P| row.bits_from(shift) as usize % (1 << BUCKET_BITS);
    let in_order = |a: &P, b: &P| a < b || (a == b && repeats == Repeats::Keep);
    let each_block = |task: &[Block], visit: &mut dyn FnMut(&[P])| {
        let mut packed = Vec::with_capacity(BLOCK);
        for block in task {
            packed.clear();
            layout.pack(block, &mut packed);
            visit(&packed);
        }
    };

    let survey = |task: &&[Block]| {
        let (mut counts, mut ends) = (vec![0; 1 << BUCKET_BITS], Vec::new());
        let mut is_sorted = true;
        each_block(task, &mut |packed| {
            packed.iter().for_each(|&row| counts[bucket_of(row)] += 1);
            is_sorted = is_sorted
                && ends.last().is_none_or(|last| in_order(last, &packed[0]))
                && packed.is_sorted_by(in_order);
            ends.extend([packed[0], packed[packed.len() - 1]]);
        });
        Survey { counts, ends: is_sorted.then(|| [ends[0], ends[ends.len() - 1]]) }
    };
    let surveys: Vec<Survey<P>> = tasks.par_iter().map(survey).collect();
    let ends: Option<Vec<[P; 2]>> = surveys.iter().map(|survey| survey.ends).collect();
    if ends.is_some_and(|ends| ends.is_sorted_by(|a, b| in_order(&a[1], &b[0]))) {
        return Rows::concat(layout.fields.len(), parts);
    }

    let mut packed = vec![P::default(); len];
    let counts = |bucket: usize| surveys.iter().map(move |survey| survey.counts[bucket]);
    let mut cursors: Vec<Vec<_>> = tasks.iter().map(|_| Vec::new()).collect();
    let places = split(&mut packed, (0..1 << BUCKET_BITS).flat_map(counts));
    for (index, place) in places.into_iter().enumerate() {
        cursors[index % tasks.len()].push(place.iter_mut());
    }
    tasks.par_iter().zip(cursors).for_each(|(task, mut cursors)| {
        each_block(task, &mut |packed| {
            for &row in packed {
                *cursors[bucket_of(row)].next().expect("the survey counted this row") = row;
            }
        });
    });
    drop(parts);

    let buckets = split(&mut packed, (0..1 << BUCKET_BITS).map(|bucket| counts(bucket).sum()));
    let sorted = buckets
        .into_par_iter()
        .map_init(Vec::new, |scratch, bucket| sort_bucket(bucket, shift, repeats, scratch));
    layout.unpack(&sorted.collect::<Vec<_>>())
}

fn sort_wide(layout: &Layout, rows: Rows, repeats: Repeats) -> Rows {
    let compare = |a: usize, b: usize| rows.compare(a, &rows, b, rows.columns.len());
    let in_order = |row: usize| compare(row - 1, row).is_lt();
    if (1..rows.len).into_par_iter().with_min_len(SMALL).all(in_order) {
        return rows;
    }
    // The first 64 bits beside each row number settle most comparisons without a cache miss.
    let prefix = |row: usize| {
        let fields = layout.fields.iter().zip(&rows.columns).filter(|(field, _)| field.mask != 0);
        fields.fold(0, |prefix, (field, column)| {
            let offset = column.get(row).wrapping_sub(field.bounds.min) as u64;
            prefix
                | match field.shift.checked_sub(layout.bits - 64) {
                    Some(up) => offset << up,
                    None => offset.checked_shr(layout.bits - 64 - field.shift).unwrap_or(0),
                }
        })
    };
    let order = (0..rows.len).into_par_iter().with_min_len(SMALL).map(|row| (prefix(row), row));
    let mut order: Vec<(u64, usize)> = order.collect();
    order.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare(a.1, b.1)));
    if repeats == Repeats::Drop {
        order.dedup_by(|a, b| a.0 == b.0 && compare(a.1, b.1).is_eq());
    }
    rows.select(&order.into_iter().map(|(_, row)| row).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::RowsBuilder;
    use proptest::prelude::*;

    #[test]
    fn a_column_that_comes_twice_counts_once_unless_repeats_are_kept() {
        let column = |word: fn(usize) -> Word| Rows::of(Column::from_fn(3 * SMALL, word));
        let (sorted, other) =
            (column(|row| (row as Word / 3) << 40), column(|row| row as Word % 7));
        let parts = vec![sorted.clone(), other.clone(), sorted, other];
        assert_eq!(sort(1, parts.clone(), Repeats::Drop).len, SMALL + 6);
        assert_eq!(sort(1, parts, Repeats::Keep).len, 12 * SMALL);
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn agrees_with_the_standard_sort(
            bits in prop::collection::vec(prop::sample::select(vec![0, 1, 7, 20, 33, 64]), 0..4),
            len in prop::sample::select(vec![0, 1, 50, SMALL + 1, 3 * SMALL]),
            presorted: bool,
            keep: bool,
            mut state: u64,
        ) {
            let mut word = |bits: &u32| {
                state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
                let word = state.checked_shr(64 - bits).unwrap_or(0) as Word;
                if *bits == 7 { word - 64 } else { word }
            };
            let mut rows: Vec<Vec<Word>> =
                (0..len).map(|_| bits.iter().map(&mut word).collect()).collect();
            if presorted {
                rows.sort();
            }
            let mut builder = RowsBuilder::new(bits.len());
            rows.iter().for_each(|row| builder.push(row.iter().copied()));

            let sorted = sort(bits.len(), builder.take(), if keep { Repeats::Keep } else { Repeats::Drop });

            rows.sort();
            if !keep {
                rows.dedup();
            }
            let got: Vec<Vec<Word>> = (0..sorted.len).map(|row| sorted.row(row).collect()).collect();
            prop_assert!(got == rows);
        }
    }
}
