//! Numbers the values that some columns of rows take, as they come.

use std::ops::Range;

use foldhash::HashMap;

use crate::storage::{Rows, Word};

pub struct KeyTable {
    columns: Vec<usize>,
    /// The words of each key, one key after another.
    words: Vec<Word>,
    /// The number of each key, by its word if it has one and else by a mix of them. A key that finds
    /// its place taken has the next.
    numbers: Places,
}

/// A map from words to numbers. Small words, which are most ids, lie in pages of neighbours.
#[derive(Default)]
struct Places {
    /// For each page, 1 more than its position in `pages`; or 0.
    directory: Vec<u32>,
    /// For each word, 1 more than its number; or 0.
    pages: Vec<[usize; PAGE]>,
    others: HashMap<Word, usize>,
    len: usize,
}

const PAGE: usize = 8;
const SMALL: Range<Word> = 0..1 << 25;

impl Places {
    #[inline]
    fn get(&self, word: Word) -> Option<usize> {
        if !SMALL.contains(&word) {
            return self.others.get(&word).copied();
        }
        let page = self.directory.get(word as usize / PAGE)?.checked_sub(1)?;
        self.pages[page as usize][word as usize % PAGE].checked_sub(1)
    }

    /// Gives a new word the next number.
    fn add(&mut self, word: Word) -> usize {
        self.len += 1;
        if SMALL.contains(&word) {
            let at = word as usize / PAGE;
            self.directory.resize(self.directory.len().max(at + 1), 0);
            if self.directory[at] == 0 {
                self.pages.push([0; PAGE]);
                self.directory[at] = self.pages.len() as u32;
            }
            self.pages[self.directory[at] as usize - 1][word as usize % PAGE] = self.len;
        } else {
            self.others.insert(word, self.len - 1);
        }
        self.len - 1
    }
}

impl KeyTable {
    pub fn new(columns: Vec<usize>) -> Self {
        Self { columns, words: Vec::new(), numbers: Places::default() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len
    }

    /// The number of a row's key, if it has one.
    pub fn find(&self, rows: &Rows, row: usize) -> Option<usize> {
        self.seek(rows, row).ok()
    }

    /// The number of a row's key, which is the next if it is new.
    pub fn insert(&mut self, rows: &Rows, row: usize) -> usize {
        self.seek(rows, row).unwrap_or_else(|place| {
            self.words.extend(self.columns.iter().map(|&column| rows.columns[column].get(row)));
            self.numbers.add(place)
        })
    }

    /// Puts the words of the key with this number in their columns of a row.
    pub fn fill(&self, number: usize, row: &mut [Word]) {
        self.columns.iter().zip(self.key(number)).for_each(|(&column, &word)| row[column] = word);
    }

    fn key(&self, number: usize) -> &[Word] {
        &self.words[number * self.columns.len()..][..self.columns.len()]
    }

    /// The key's number, or else the place for it.
    fn seek(&self, rows: &Rows, row: usize) -> Result<usize, Word> {
        const MIX: Word = 0x2545_f491_4f6c_dd1d;
        let key = || self.columns.iter().map(|&column| rows.columns[column].get(row));
        let mut place =
            key().fold(0, |all: Word, word| all.rotate_left(29).wrapping_mul(MIX) ^ word);
        loop {
            let number = self.numbers.get(place).ok_or(place)?;
            if self.columns.len() == 1 || key().eq(self.key(number).iter().copied()) {
                return Ok(number);
            }
            place = place.wrapping_add(1);
        }
    }
}
