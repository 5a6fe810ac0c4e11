//! A column of words, in 32 bits each where they all fit.

use std::ops::Range;

use rayon::prelude::*;

use super::Word;
use crate::processor::widely;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cells {
    Narrow(Vec<u32>),
    Wide(Vec<Word>),
}

/// Runs an expression on a column's cells as a slice, compiled once for each width.
macro_rules! with_cells {
    ($column:expr, $cells:ident => $body:expr) => {
        match $column.cells() {
            $crate::storage::Cells::Narrow($cells) => $body,
            $crate::storage::Cells::Wide($cells) => $body,
        }
    };
}
pub(crate) use with_cells;

pub trait Cell: Copy + Default + Ord + Send + Sync {
    fn word(self) -> Word;
    /// The word must fit.
    fn from_word(word: Word) -> Self;
    fn wrap(cells: Vec<Self>) -> Cells;
}

impl Cell for u32 {
    #[inline(always)]
    fn word(self) -> Word {
        self.into()
    }

    #[inline(always)]
    fn from_word(word: Word) -> Self {
        word as Self
    }

    fn wrap(cells: Vec<Self>) -> Cells {
        Cells::Narrow(cells)
    }
}

impl Cell for Word {
    #[inline(always)]
    fn word(self) -> Word {
        self
    }

    #[inline(always)]
    fn from_word(word: Word) -> Self {
        word
    }

    fn wrap(cells: Vec<Self>) -> Cells {
        Cells::Wide(cells)
    }
}

/// It is narrow exactly when its bounds allow that.
#[derive(Clone, Debug)]
pub struct Column {
    cells: Cells,
    bounds: Bounds,
}

/// The least and the greatest word; the wrong way round if there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub min: Word,
    pub max: Word,
}

impl Bounds {
    pub const EMPTY: Self = Self { min: Word::MAX, max: Word::MIN };

    pub fn of(words: &[Word]) -> Self {
        widely(
            #[inline(always)]
            || {
                let mut bounds = Self::EMPTY;
                for &word in words {
                    bounds = bounds.union(Self { min: word, max: word });
                }
                bounds
            },
        )
    }

    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// How many words lie within; at most `u64::MAX`.
    pub fn span(self) -> u64 {
        if self.min > self.max { 0 } else { self.max.abs_diff(self.min).saturating_add(1) }
    }

    pub fn is_narrow(self) -> bool {
        self.min >= 0 && self.max <= u32::MAX.into()
    }
}

impl Column {
    pub fn new(words: &[Word]) -> Self {
        let bounds = Bounds::of(words);
        match bounds.is_narrow() {
            true => Self::within(bounds, words.iter().map(|&word| word as u32).collect()),
            false => Self::within(bounds, words.to_vec()),
        }
    }

    pub fn narrow(cells: Vec<u32>) -> Self {
        let (min, max) =
            cells.iter().fold((u32::MAX, 0), |(min, max), &cell| (min.min(cell), max.max(cell)));
        let bounds = Bounds { min: min.into(), max: max.into() };
        Self::within(if cells.is_empty() { Bounds::EMPTY } else { bounds }, cells)
    }

    /// As [`new`](Self::new), with no copy unless the words turn out narrow.
    pub fn wide(words: Vec<Word>) -> Self {
        let bounds =
            words.par_chunks(1 << 16).map(Bounds::of).reduce(|| Bounds::EMPTY, Bounds::union);
        if bounds.is_narrow() { Self::new(&words) } else { Self::within(bounds, words) }
    }

    /// The bounds must be those of the cells, and the cells as narrow as the bounds allow.
    pub fn within<C: Cell>(bounds: Bounds, cells: Vec<C>) -> Self {
        Self { cells: C::wrap(cells), bounds }
    }

    pub fn from_fn(len: usize, word: impl Fn(usize) -> Word + Sync) -> Self {
        const PIECE: usize = 1 << 14;
        let piece = |index: usize| {
            let rows = index * PIECE..len.min((index + 1) * PIECE);
            Self::new(&rows.map(&word).collect::<Vec<_>>())
        };
        if len <= PIECE {
            return piece(0);
        }
        if u32::try_from(word(0)).is_err() {
            let words = (0..len).into_par_iter().with_min_len(PIECE).map(&word);
            return Self::wide(words.collect());
        }
        let pieces: Vec<Self> = (0..len.div_ceil(PIECE)).into_par_iter().map(piece).collect();
        Self::concat(&pieces.iter().collect::<Vec<_>>())
    }

    pub fn filled(word: Word, len: usize) -> Self {
        let bounds = if len == 0 { Bounds::EMPTY } else { Bounds { min: word, max: word } };
        match bounds.is_narrow() {
            true => Self::within(bounds, vec![word as u32; len]),
            false => Self::within(bounds, vec![word; len]),
        }
    }

    pub fn concat(parts: &[&Self]) -> Self {
        fn fill<C: Cell>(parts: &[&Column], bounds: Bounds) -> Column {
            let mut cells = vec![C::default(); parts.iter().map(|part| part.len()).sum()];
            let is_large = cells.len() > 1 << 16;
            let mut places = split(&mut cells, parts.iter().map(|part| part.len()));
            let copy = |(place, part): (&mut &mut [C], &&Column)| {
                with_cells!(part, from => for (to, from) in place.iter_mut().zip(from) {
                    *to = C::from_word(from.word());
                })
            };
            match is_large {
                true => places.par_iter_mut().zip(parts).for_each(copy),
                false => places.iter_mut().zip(parts).for_each(copy),
            }
            Column::within(bounds, cells)
        }
        let bounds = parts.iter().fold(Bounds::EMPTY, |bounds, part| bounds.union(part.bounds));
        if bounds.is_narrow() { fill::<u32>(parts, bounds) } else { fill::<Word>(parts, bounds) }
    }

    pub fn map(&self, change: impl Fn(Word) -> Word + Sync) -> Self {
        with_cells!(self, cells => Self::from_fn(cells.len(), |row| change(cells[row].word())))
    }

    pub fn is_sorted(&self) -> bool {
        with_cells!(self, cells => all_neighbours(cells, |a, b| a <= b))
    }

    /// Whether it is sorted and has no repeats.
    pub fn is_rising(&self) -> bool {
        with_cells!(self, cells => all_neighbours(cells, |a, b| a < b))
    }

    /// It must be sorted.
    pub fn without_repeats(&self) -> Self {
        fn firsts<C: Cell>(cells: &[C], bounds: Bounds) -> Column {
            let room = bounds.span().min(cells.len() as u64) as usize;
            let (mut kept, mut last) = (vec![C::from_word(bounds.min); room], 0);
            for pair in cells.windows(2) {
                last += usize::from(pair[0] != pair[1]);
                kept[last] = pair[1];
            }
            kept.truncate(last + 1);
            Column::within(bounds, kept)
        }
        with_cells!(self, cells => firsts(cells, self.bounds))
    }

    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn len(&self) -> usize {
        with_cells!(self, cells => cells.len())
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Word {
        with_cells!(self, cells => cells[row].word())
    }

    pub fn slice(&self, rows: Range<usize>) -> Vec<Word> {
        with_cells!(self, cells => cells[rows].iter().map(|cell| cell.word()).collect())
    }

    pub fn gather(&self, rows: &[usize]) -> Vec<Word> {
        with_cells!(self, cells => rows.iter().map(|&row| cells[row].word()).collect())
    }

    /// As [`gather`](Self::gather), on one thread, into a column.
    pub fn select(&self, rows: &[usize]) -> Self {
        match &self.cells {
            Cells::Narrow(cells) => Self::narrow(rows.iter().map(|&row| cells[row]).collect()),
            Cells::Wide(_) => Self::new(&self.gather(rows)),
        }
    }

    /// The first of `rows`, within which the column is sorted, that is not below `word`; or their
    /// end. The nearer it is, the sooner it is found.
    #[inline]
    pub fn seek(&self, rows: Range<usize>, word: Word) -> usize {
        with_cells!(self, cells => {
            let (mut start, mut stride) = (rows.start, 1);
            while start + stride <= rows.end && cells[start + stride - 1].word() < word {
                (start, stride) = (start + stride, 2 * stride);
            }
            let end = rows.end.min(start + stride - 1);
            start + cells[start..end].partition_point(|cell| cell.word() < word)
        })
    }

    /// The part of `rows`, within which the column is sorted, that holds `word`.
    #[inline]
    pub fn equal_range(&self, rows: Range<usize>, word: Word) -> Range<usize> {
        with_cells!(self, cells => {
            let start = rows.start + cells[rows.clone()].partition_point(|cell| cell.word() < word);
            start..start + cells[start..rows.end].partition_point(|cell| cell.word() == word)
        })
    }
}

/// Looks at a stretch at a time, with no early exit inside it, so that the loop vectorises.
#[inline(always)]
fn all_neighbours<C: Cell>(cells: &[C], holds: impl Fn(C, C) -> bool) -> bool {
    let later = cells.get(1..).unwrap_or_default();
    let mut stretches = cells.chunks(256).zip(later.chunks(256));
    stretches.all(|(a, b)| a.iter().zip(b).fold(true, |so_far, (&a, &b)| so_far & holds(a, b)))
}

/// Cuts a slice into consecutive parts of these lengths, which threads can then fill.
pub fn split<T>(mut all: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    let cut = |length: usize| all.split_off_mut(..length).expect("the lengths fit the slice");
    lengths.into_iter().map(cut).collect()
}
