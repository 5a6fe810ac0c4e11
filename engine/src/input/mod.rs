//! Reads the inputs of a program.
//!
//! Each file is read once, from start to end, so it may be a pipe. Its first lines give a
//! [`Layout`](layout::Layout); the rest is cut into blocks, which threads parse into pieces. Only
//! when every input is read are the types known, and the pieces become relations.

mod blocks;
mod chunk;
mod contents;
mod database;
mod encoding;
mod error;
mod file;
mod interner;
mod layout;
mod number;
mod options;
mod parser;
mod parts;
mod records;
mod remarks;
mod schema;
mod stream;

use std::path::PathBuf;
use std::sync::Arc;

use deltafix_checker::{RelationId, Type, Types};

pub use database::Database;
pub use error::InputError;

use crate::{Error, Job, Note, Result};
use contents::Contents;
use options::Options;
use schema::Schema;

/// Where the rows of one input come from.
#[derive(Clone, Debug)]
pub struct Feed {
    pub relation: RelationId,
    pub parts: Vec<Origin>,
    /// Key and value, as in `.input`. A later one replaces an earlier one.
    pub options: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub enum Origin {
    /// A file, or a folder of them.
    Path(PathBuf),
    /// What a file of this name would hold.
    Bytes { name: String, bytes: Arc<[u8]> },
}

/// Reads the inputs that the job's outputs need. An input with no feed has no rows.
pub fn load(job: &Job, feeds: &[Feed]) -> Result<Database> {
    let program = job.program;
    let needed = program.needed_for(job.outputs);
    let before = Types::infer(program, &|_, _| Type::Int).map_err(Error::Type)?;
    // Every option and path is checked before the first long read.
    let mut plans = Vec::new();
    for feed in feeds.iter().filter(|feed| needed[feed.relation]) {
        let Some(input) = &program.relations[feed.relation].input else { continue };
        let schema = Schema::new(program, &before, feed.relation);
        let options = Options::new(&schema, input.options.iter().chain(&feed.options))?;
        plans.push((feed.relation, schema, options, parts::list(&feed.parts)?));
    }

    // 256 KB at the default grain, which stays in a core's cache.
    let block_size = job.settings.grain.clamp(1, 1 << 16) * 64;
    let mut contents: Vec<_> =
        program.relations.iter().map(|relation| Contents::new(relation.columns.len())).collect();
    for (id, schema, options, parts) in plans {
        job.monitor.begin(format!("loading `{}`", schema.name));
        let mut notes = Vec::new();
        let read = parts.iter().try_for_each(|part| {
            file::read(part, &schema, &options, block_size, &mut contents[id], &mut notes)
        });
        for note in remarks::summarize(notes) {
            job.monitor.note(Note::Input(note));
        }
        read?;
        for note in contents[id].review(&schema)? {
            job.monitor.note(Note::Input(note));
        }
    }
    Database::new(program, contents)
}
