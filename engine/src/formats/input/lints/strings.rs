//! Which strings the inputs and the constants of a program hold.

use deltafix_checker::usage::schema::spelling;
use deltafix_checker::usage::{StringFlow, StringSource};

use crate::base::Result;
use crate::formats::input::Database;
use crate::shards::Job;
use crate::storage::word::MISSING;
use crate::storage::{Cell, Word, with_cells};

pub struct Strings<'a> {
    pub job: &'a Job<'a>,
    pub database: &'a Database,
    pub flow: StringFlow<'a>,
}

impl Strings<'_> {
    /// The word of a string, if any shard has it. A collective.
    pub fn word(&self, text: &str) -> Result<Option<Word>> {
        let (first, strings) = self.database.dictionary.run();
        let own = strings.binary_search_by(|other| (**other).cmp(text)).ok();
        self.job.peers.merge(own.map(|index| first + index as Word), Option::or)
    }

    /// The position of the first source that holds the string, on any shard. A collective.
    pub fn holder(&self, sources: &[StringSource], text: &str) -> Result<Option<usize>> {
        let Some(word) = self.word(text)? else { return Ok(None) };
        let own = sources.iter().position(|&source| {
            let mut is_held = false;
            self.each_word(source, |other| is_held |= other == word);
            is_held
        });
        Ok(self.job.peers.gather(own)?.into_iter().flatten().min())
    }

    /// Visits the words that this shard has of a source, with repeats.
    pub fn each_word(&self, source: StringSource, mut visit: impl FnMut(Word)) {
        let Database { inputs, dictionary, .. } = self.database;
        match source {
            StringSource::Input(id, column) => inputs[id].iter().for_each(|rows| {
                with_cells!(rows.columns[column], cells => {
                    cells.iter().map(|cell| cell.word()).filter(|&word| word != MISSING).for_each(&mut visit);
                });
            }),
            StringSource::Written(expr) => {
                spelling(expr).iter().for_each(|s| visit(dictionary.word(s)))
            }
        }
    }
}
