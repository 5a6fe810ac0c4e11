//! Strings as their ranks. No function makes a string, so all of them are known after loading.

use deltafix_checker::{Type, Value};
use rayon::prelude::*;

use super::{Word, word};

#[derive(Debug, Default)]
pub struct Dictionary {
    /// Distinct, in order of code points.
    strings: Vec<Box<str>>,
}

impl Dictionary {
    /// Also gives, for each list, the word of each of its strings.
    pub fn new(lists: Vec<Vec<Box<str>>>) -> (Self, Vec<Vec<Word>>) {
        let mut words: Vec<Vec<Word>> = lists.iter().map(|list| vec![0; list.len()]).collect();
        let placed = lists.into_iter().enumerate().flat_map(|(list, strings)| {
            strings.into_iter().enumerate().map(move |(index, string)| (string, list, index))
        });
        let mut placed: Vec<_> = placed.collect();
        placed.par_sort_unstable();
        let mut strings: Vec<Box<str>> = Vec::new();
        for (string, list, index) in placed {
            if strings.last() != Some(&string) {
                strings.push(string);
            }
            words[list][index] = strings.len() as Word - 1;
        }
        (Self { strings }, words)
    }

    /// The string must be one of those that the dictionary was made from.
    pub fn word(&self, string: &str) -> Word {
        let rank = self.strings.binary_search_by(|other| (**other).cmp(string));
        rank.expect("every constant of the program is in the dictionary") as Word
    }

    pub fn string(&self, word: Word) -> &str {
        &self.strings[word as usize]
    }

    pub fn value(&self, word: Word, ty: Type) -> Value {
        match ty {
            Type::Int => Value::Int(word),
            Type::Float => Value::Float(word::to_float(word)),
            Type::Text => Value::Text(self.string(word).into()),
        }
    }
}
