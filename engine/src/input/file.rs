//! Reads one file: its blocks in sequence, and each of them on whichever thread is free.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::blocks::Blocks;
use super::contents::Contents;
use super::error::{Finding, Found};
use super::layout::Layout;
use super::options::Options;
use super::parser::{Parsed, Parser, libsvm};
use super::records::count_lines;
use super::remarks::Remarks;
use super::schema::Schema;
use super::stream::Stream;
use super::{InputError, Origin, encoding};

struct Reader<'a> {
    schema: &'a Schema,
    layout: Layout,
    is_utf8: bool,
    block_size: usize,
    blocks: Mutex<Blocks<'a>>,
}

/// What came of one block.
struct Outcome {
    parsed: Parsed,
    /// Its rows the other way round, for a symmetric matrix.
    mirrored: Option<Parsed>,
    /// The first line that is not UTF-8.
    foreign: Option<u64>,
    has_utf8_letter: bool,
    is_western: bool,
}

/// What one thread has read: blocks with their numbers, and the strings in them.
type Share = (Vec<(usize, Found<Outcome>)>, Vec<Box<str>>);

/// Adds the file's rows to `contents`, and to `notes` what was guessed, with the file's name.
pub fn read(
    origin: &Origin,
    schema: &Schema,
    options: &Options,
    block_size: usize,
    contents: &mut Contents,
    notes: &mut Vec<(String, Finding)>,
) -> Result<(), Box<InputError>> {
    let (name, mut own) = (origin.name(), Vec::new());
    let read = Reader::open(origin, schema, options, block_size, &mut own).and_then(|reader| {
        let threads = 0..rayon::current_num_threads();
        let shares = threads.into_par_iter().with_max_len(1).map(|_| reader.work()).collect();
        reader.gather(shares, &name, contents, &mut own)
    });
    notes.extend(own.into_iter().map(|note| (name.clone(), note)));
    read.map_err(|finding| finding.in_file(&name))
}

impl<'a> Reader<'a> {
    fn open(
        origin: &'a Origin,
        schema: &'a Schema,
        options: &Options,
        block_size: usize,
        notes: &mut Vec<Finding>,
    ) -> Found<Self> {
        let stream = Stream::open(origin, options, notes)?;
        let is_utf8 = stream.is_utf8;
        let mut blocks = Blocks::new(stream)?;
        if blocks.is_binary() {
            return Err(Finding::new("this is a binary file, not text").help(format!(
                "unpack an archive, or export a table as CSV; if it is text, set {}",
                schema.option("encoding=NAME")
            )));
        }
        let (head, is_whole) = blocks.head();
        let layout = Layout::new(&origin.name(), head, is_whole, schema, options, notes)?;
        blocks.skip(layout.start.offset);
        Ok(Self { schema, layout, is_utf8, block_size, blocks: Mutex::new(blocks) })
    }

    /// A failure stops only the blocks after it, so the first one in the file is always found.
    fn work(&self) -> Share {
        let blocks = || self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        let next = |block: &mut _| blocks().next(self.layout.dialect, self.block_size, block);
        let mut parser = Parser::new(self.schema, &self.layout);
        let (mut block, mut outcomes) = (Vec::new(), Vec::new());
        while let Some((number, cut)) = next(&mut block) {
            let outcome = cut.map_err(Finding::from).and_then(|()| self.parse(&mut parser, &block));
            outcomes.push((number, outcome.inspect_err(|_| blocks().stop())));
        }
        (outcomes, parser.interner.into_strings())
    }

    fn parse(&self, parser: &mut Parser, block: &[u8]) -> Found<Outcome> {
        let line_at = |offset: usize| count_lines(&block[..offset]);
        let text = encoding::decode(block);
        let is_foreign = text.len() != block.len();
        let foreign = is_foreign.then(|| encoding::first_foreign(block)).flatten().map(line_at);
        let undecodable = foreign.filter(|_| self.is_utf8).map(|line| {
            Finding::at(line, "the line is not valid in the file's encoding").help(self.encodings())
        });
        let zero = memchr::memchr(0, block).map(|offset| {
            Finding::at(line_at(offset), "the line holds a zero byte, as no text does")
        });
        let parsed = parser.parse(&text, &self.layout.sources);
        let failures = [undecodable, zero, parsed.as_ref().err().cloned()];
        if let Some(first) = failures.into_iter().flatten().min_by_key(|failure| failure.line) {
            return Err(first);
        }
        let mirrored = self.layout.mirror.as_ref().map(|sources| parser.parse(&text, sources));
        Ok(Outcome {
            parsed: parsed?,
            mirrored: mirrored.transpose()?,
            foreign,
            has_utf8_letter: encoding::has_utf8_letter(block),
            is_western: !is_foreign || encoding::is_western(block),
        })
    }

    /// Goes through the blocks in order, as only then are their lines known.
    fn gather(
        &self,
        shares: Vec<Share>,
        name: &str,
        contents: &mut Contents,
        notes: &mut Vec<Finding>,
    ) -> Found<()> {
        let mut outcomes = Vec::new();
        for (share, strings) in shares {
            let list = contents.add_strings(strings);
            outcomes.extend(share.into_iter().map(|(number, outcome)| (number, list, outcome)));
        }
        outcomes.sort_by_key(|&(number, ..)| number);

        let (mut line, mut rows) = (self.layout.start.lines + 1, 0);
        let (mut foreign, mut has_utf8_letter, mut is_western) = (None, false, true);
        let mut remarks = Remarks::default();
        for (_, list, outcome) in outcomes {
            let mut outcome = outcome.map_err(|failure| failure.below(line))?;
            if self.layout.is_libsvm {
                libsvm::renumber(&mut outcome.parsed, &self.layout.sources, contents.samples);
                contents.samples += outcome.parsed.samples;
            }
            foreign = foreign.or(outcome.foreign.map(|own| line + own));
            has_utf8_letter |= outcome.has_utf8_letter;
            is_western &= outcome.is_western;
            remarks.append(outcome.parsed.remarks, line);
            rows += outcome.parsed.rows;
            let lines = outcome.parsed.lines;
            for parsed in [outcome.parsed].into_iter().chain(outcome.mirrored) {
                contents.add(parsed, list, name, line);
            }
            line += lines;
        }

        if let Some(line) = foreign {
            if has_utf8_letter || !is_western {
                let message = "the line is not UTF-8, and the file does not look like Windows-1252";
                return Err(Finding::at(line, message).help(self.encodings()));
            }
            let message = format!("not UTF-8, so read as Windows-1252; {}", self.encodings());
            notes.push(Finding::at(line, message));
        }
        notes.extend(remarks.notes());
        match self.layout.promised_rows {
            Some(promised) if promised != rows => {
                let cut = if rows < promised { "; it may be truncated" } else { "" };
                Err(Finding::new(format!(
                    "the file announces {promised} entries, but has {rows}{cut}"
                )))
            }
            _ => Ok(()),
        }
    }

    fn encodings(&self) -> String {
        format!("{} names the encoding", self.schema.option("encoding=NAME"))
    }
}
