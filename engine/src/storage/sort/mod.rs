//! Sorts rows, which is most of the work of loading a graph.
//!
//! A row that fits is packed into one integer. One pass scatters the integers into buckets by
//! their top bits; each bucket is then sorted in cache and unpacked. Rows too wide to pack are
//! [coded](coding) where that helps, and otherwise sorted by comparison.

use std::sync::Arc;

use rayon::prelude::*;

use super::bucket::{Packed, sort_bucket};
use super::coding::{self, Coding};
use super::column::split;
use super::packing::{Block, Field, Layout};
use super::{Bounds, Cell, Column, Rows, Word, with_cells};
use crate::processor::prefetch;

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
    if layout.bits > 64
        && repeats == Repeats::Drop
        && len > 2 * SMALL
        && let Some(rows) = sort_coded(&layout, &mut parts, len)
    {
        return rows;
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
        if only.coding().is_some() || (only.is_sorted() && !only.is_rising()) {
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
    let (span, len) = (bounds.span() as usize, parts.iter().map(|part| part.len).sum::<usize>());
    let stretches = parts.iter().flat_map(|part| {
        (0..part.len).step_by(SMALL).map(move |start| (part, start..part.len.min(start + SMALL)))
    });
    let stretches: Vec<Block> = stretches.collect();
    // Each task has ticks of its own, or threads would take cache lines from each other.
    let tasks = rayon::current_num_threads().min(len / (span / 4 + SMALL) + 1);
    let ticks = stretches.par_chunks(stretches.len().div_ceil(tasks)).map(|stretches| {
        let (mut ticks, least) = (vec![false; span], bounds.min);
        for (part, rows) in stretches {
            with_cells!(part.columns[0], cells => for cell in &cells[rows.clone()] {
                ticks[(cell.word() - least) as usize] = true;
            });
        }
        ticks
    });
    let is_present = ticks.reduce_with(|mut all, more| {
        all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
        all
    });
    let is_present = is_present.unwrap_or_default();
    let stretches = is_present.par_chunks(SMALL).enumerate().map(|(index, stretch)| {
        let (mut words, mut len) = (vec![0; stretch.len()], 0);
        for (offset, &is_present) in (index * SMALL..).zip(stretch) {
            words[len] = bounds.min + offset as Word;
            len += usize::from(is_present);
        }
        Rows::of(Column::new(&words[..len]))
    });
    Rows::concat(1, stretches.collect())
}

fn sort_packed<P: Packed>(layout: &Layout, parts: Vec<Rows>, len: usize, repeats: Repeats) -> Rows {
    if len <= SMALL {
        let mut packed = vec![P::default(); len];
        let places = split(&mut packed, parts.iter().map(|part| part.len));
        parts.iter().zip(places).for_each(|(part, to)| layout.pack(&(part, 0..part.len), to));
        return layout.unpack(&[sort_bucket(&mut packed, repeats, &mut Vec::new())]);
    }
    let blocks = parts.iter().flat_map(|part| {
        (0..part.len).step_by(BLOCK).map(move |start| (part, start..part.len.min(start + BLOCK)))
    });
    let blocks: Vec<Block> = blocks.collect();
    let (mut packed, lengths) = match is_grouped(&parts) {
        true if is_in_order::<P>(layout, &blocks, repeats) => {
            return Rows::concat(layout.fields.len(), parts);
        }
        true => cut::<P>(layout, &blocks, len),
        false => scatter::<P>(layout, &blocks, len),
    };
    drop(parts);
    let sorted = split(&mut packed, lengths)
        .into_par_iter()
        .map_init(Vec::new, |scratch, bucket| sort_bucket(bucket, repeats, scratch));
    layout.unpack(&sorted.collect::<Vec<_>>())
}

/// Whether the first column is sorted, as it is in most lists of edges.
fn is_grouped(parts: &[Rows]) -> bool {
    let Some(firsts) = parts.iter().map(|part| part.columns.first()).collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    firsts.is_sorted_by(|a, b| a.bounds().max <= b.bounds().min)
        && firsts.par_iter().all(|first| first.is_sorted())
}

fn is_in_order<P: Packed>(layout: &Layout, blocks: &[Block], repeats: Repeats) -> bool {
    let in_order = |a: &P, b: &P| a < b || (a == b && repeats == Repeats::Keep);
    let ends = blocks.par_iter().map_init(Vec::new, |packed, block| {
        let packed: &[P] = layout.packed(block, packed);
        packed.is_sorted_by(in_order).then(|| [packed[0], packed[packed.len() - 1]])
    });
    let ends: Option<Vec<[P; 2]>> = ends.collect();
    ends.is_some_and(|ends| ends.is_sorted_by(|a, b| in_order(&a[1], &b[0])))
}

/// Packed rows, and the lengths of the buckets that they lie in.
type Buckets<P> = (Vec<P>, Vec<usize>);

/// For grouped rows, which can stay where they are.
fn cut<P: Packed>(layout: &Layout, blocks: &[Block], len: usize) -> Buckets<P> {
    let mut packed = vec![P::default(); len];
    let places = split(&mut packed, blocks.iter().map(|(_, rows)| rows.len()));
    blocks.par_iter().zip(places).for_each(|(block, place)| layout.pack(block, place));
    let Field { shift, mask, .. } = layout.fields[0];
    let (first, mut rest) = (|row: &P| row.bits_from(shift) & mask, &packed[..]);
    let lengths = std::iter::from_fn(|| {
        let last = first(rest.get(SMALL / 2).or(rest.last())?);
        Some(rest.split_off(..rest.partition_point(|row| first(row) <= last))?.len())
    });
    let lengths = lengths.collect();
    (packed, lengths)
}

fn scatter<P: Packed>(layout: &Layout, blocks: &[Block], len: usize) -> Buckets<P> {
    let tasks: Vec<_> =
        blocks.chunks(blocks.len().div_ceil(4 * rayon::current_num_threads())).collect();
    let shift = layout.bits.saturating_sub(BUCKET_BITS);
    let bucket_of = |row: P| row.bits_from(shift) as usize % (1 << BUCKET_BITS);
    let count = |task: &&[Block]| {
        let (mut counts, mut some) = (vec![0; 1 << BUCKET_BITS], Vec::new());
        for block in *task {
            layout.packed(block, &mut some).iter().for_each(|&row| counts[bucket_of(row)] += 1);
        }
        counts
    };
    let surveys: Vec<Vec<usize>> = tasks.par_iter().map(count).collect();
    let counts = |bucket: usize| surveys.iter().map(move |counts| counts[bucket]);

    let mut packed = vec![P::default(); len];
    let mut cursors: Vec<Vec<_>> = tasks.iter().map(|_| Vec::new()).collect();
    let places = split(&mut packed, (0..1 << BUCKET_BITS).flat_map(counts));
    for (index, place) in places.into_iter().enumerate() {
        cursors[index % tasks.len()].push(place.iter_mut());
    }
    tasks.par_iter().zip(cursors).for_each(|(task, mut cursors)| {
        let mut some = Vec::new();
        for block in *task {
            for &row in layout.packed(block, &mut some) {
                let cursor = &mut cursors[bucket_of(row)];
                prefetch(cursor.as_slice(), 16);
                *cursor.next().expect("the survey counted this row") = row;
            }
        }
    });
    (packed, (0..1 << BUCKET_BITS).map(|bucket| counts(bucket).sum()).collect())
}

/// Takes the parts, if their rows fit in 64 bits once the wide columns that repeat are coded.
fn sort_coded(layout: &Layout, parts: &mut Vec<Rows>, len: usize) -> Option<Rows> {
    let column = |at: usize| Vec::from_iter(parts.iter().map(|part| &*part.columns[at]));
    let (mut bits, mut wide) = (0, Vec::new());
    for (at, field) in layout.fields.iter().enumerate().rev() {
        let words = (field.mask > 4 * len as u64).then(|| coding::estimate(&column(at)));
        let words = words.filter(|&words| words <= len / 3);
        bits += words.map_or(field.mask.count_ones(), |words| words.ilog2() + 1);
        (bits <= 64).then_some(())?;
        wide.extend(words.map(|words| (at, words)));
    }
    let encode = |&(at, words): &(usize, usize)| Some((at, coding::encode(&column(at), words)?));
    let codings: Vec<_> = wide.iter().map(encode).collect::<Option<_>>()?;
    let mut lists = Vec::new();
    for (at, (words, codes)) in codings {
        parts.iter_mut().zip(codes).for_each(|(part, codes)| part.columns[at] = Arc::new(codes));
        lists.push((at, words));
    }
    let mut rows = sort(layout.fields.len(), std::mem::take(parts), Repeats::Drop);
    for (at, words) in lists {
        let codes = Arc::clone(&rows.columns[at]);
        rows.columns[at] = Arc::new(Coding { words, codes }.decode());
    }
    Some(rows)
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
        #![proptest_config(ProptestConfig::with_cases(96))]

        #[test]
        fn agrees_with_the_standard_sort(
            bits in prop::collection::vec(prop::sample::select(vec![0, 1, 7, 11, 20, 33, 64]), 0..4),
            len in prop::sample::select(vec![0, 1, 50, SMALL + 1, 3 * SMALL]),
            presorted in 0..5_usize,
            keep: bool,
            mut state: u64,
        ) {
            let mut word = |bits: &u32| {
                state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
                let word = state.checked_shr(64 - bits).unwrap_or(0) as Word;
                match bits {
                    7 => word - 64,
                    11 => (word - 999) << 52,
                    _ => word,
                }
            };
            let mut rows: Vec<Vec<Word>> =
                (0..len).map(|_| bits.iter().map(&mut word).collect()).collect();
            rows.sort_by(|a, b| a.iter().take(presorted).cmp(b.iter().take(presorted)));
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
