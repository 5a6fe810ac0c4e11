//! Numbers the values that some columns of rows take, as they come.

use foldhash::HashMap;

use crate::storage::{Rows, Word};

pub struct KeyTable {
    columns: Vec<usize>,
    /// The words of each key, one key after another.
    words: Vec<Word>,
    /// The number of each key, by its word if it has one and else by a mix of them. A key that finds
    /// its place taken has the next.
    numbers: HashMap<Word, usize>,
}

impl KeyTable {
    pub fn new(columns: Vec<usize>) -> Self {
        Self { columns, words: Vec::new(), numbers: HashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The number of a row's key, if it has one.
    pub fn find(&self, rows: &Rows, row: usize) -> Option<usize> {
        self.seek(rows, row).ok()
    }

    /// The number of a row's key, which is the next if it is new.
    pub fn insert(&mut self, rows: &Rows, row: usize) -> usize {
        self.seek(rows, row).unwrap_or_else(|place| {
            self.words.extend(self.columns.iter().map(|&column| rows.columns[column].get(row)));
            self.numbers.insert(place, self.numbers.len());
            self.numbers.len() - 1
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
            let &number = self.numbers.get(&place).ok_or(place)?;
            if self.columns.len() == 1 || key().eq(self.key(number).iter().copied()) {
                return Ok(number);
            }
            place = place.wrapping_add(1);
        }
    }
}
