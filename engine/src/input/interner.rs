//! Numbers the strings that one thread meets.

use foldhash::HashMap;

use crate::storage::Word;

#[derive(Default)]
pub struct Interner {
    /// Short strings lie in the table itself, which saves a cache miss on each look-up.
    short: HashMap<Short, Word>,
    long: HashMap<Box<str>, Word>,
}

/// The bytes, then zeros, and last the length.
type Short = [u8; 16];

impl Interner {
    #[inline]
    pub fn intern(&mut self, text: &str) -> Word {
        let next = self.len() as Word;
        let mut short = Short::default();
        if text.len() < short.len() {
            short[..text.len()].copy_from_slice(text.as_bytes());
            short[15] = text.len() as u8;
            return *self.short.entry(short).or_insert(next);
        }
        self.long.get(text).copied().unwrap_or_else(|| {
            self.long.insert(text.into(), next);
            next
        })
    }

    /// Each at its number.
    pub fn into_strings(self) -> Vec<Box<str>> {
        let mut strings = vec![Box::default(); self.len()];
        for (short, number) in self.short {
            strings[number as usize] = String::from_utf8_lossy(&short[..short[15].into()]).into();
        }
        for (long, number) in self.long {
            strings[number as usize] = long;
        }
        strings
    }

    fn len(&self) -> usize {
        self.short.len() + self.long.len()
    }
}
