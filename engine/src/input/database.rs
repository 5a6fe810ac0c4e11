//! Settles the types, and turns what was read into relations of words.

use std::sync::Arc;

use deltafix_checker::{Comparison, ExprKind, Program, Type, Types};
use rayon::prelude::*;

use super::contents::{Contents, Piece};
use super::interner::Interner;
use super::schema::spell;
use crate::storage::{Dictionary, Relation, Rows, Word, word};
use crate::{Error, Result};

/// The inputs as words, and the types that they give the program.
pub struct Database {
    pub(crate) types: Types,
    pub(crate) dictionary: Dictionary,
    /// Indexed by relation.
    pub(crate) inputs: Vec<Option<Arc<Relation>>>,
}

impl Database {
    /// `contents` are indexed by relation.
    pub(super) fn new(program: &Program, mut contents: Vec<Contents>) -> Result<Self> {
        let loaded = |id: usize, column| contents[id].ty(column);
        let types = Types::infer(program, &loaded).map_err(Error::Type)?;

        let mut lists = vec![constants(program)];
        for (id, contents) in contents.iter_mut().enumerate() {
            let numbers = contents.pieces.iter_mut().flat_map(|piece| &mut piece.lists);
            numbers.for_each(|list| *list += lists.len());
            lists.append(&mut contents.lists);
            respell(&mut contents.pieces, types.columns(id), &mut lists);
        }
        let (dictionary, words) = Dictionary::new(lists);

        let inputs = contents.into_iter().enumerate().map(|(id, contents)| {
            program.relations[id].input.as_ref()?;
            let columns = types.columns(id);
            let parts = contents.pieces.into_par_iter().map(|piece| finish(piece, columns, &words));
            Some(Relation::new(columns.len(), parts.collect()))
        });
        Ok(Self { inputs: inputs.collect(), types, dictionary })
    }
}

/// Every constant and parameter, as the text that it is where it meets text.
fn constants(program: &Program) -> Vec<Box<str>> {
    let exprs = program.rules.iter().flat_map(|rule| {
        let guards = rule.guards.iter().flat_map(Comparison::sides);
        rule.bodies.iter().flat_map(|body| body.exprs()).chain(guards)
    });
    let spellings = exprs.flat_map(|expr| expr.parts()).filter_map(|part| match &part.kind {
        ExprKind::Constant(value) => Some(spell(value).into()),
        ExprKind::Parameter(parameter) => Some(Box::from(&*parameter.spelling)),
        _ => None,
    });
    spellings.collect()
}

/// Turns numbers into text in the columns that have ended up as text.
fn respell(pieces: &mut [Piece], types: &[Type], lists: &mut Vec<Vec<Box<str>>>) {
    let share = pieces.len().div_ceil(rayon::current_num_threads()).max(1);
    let first = lists.len();
    lists.par_extend(pieces.par_chunks_mut(share).enumerate().map(|(index, pieces)| {
        let mut interner = Interner::default();
        for piece in pieces {
            let chunks = piece.chunks.iter_mut().zip(&mut piece.lists).zip(types);
            for ((chunk, list), _) in
                chunks.filter(|((c, _), ty)| **ty == Type::Text && c.ty != **ty)
            {
                chunk.make_text(&mut interner);
                *list = first + index;
            }
        }
        interner.into_strings()
    }));
}

fn finish(piece: Piece, types: &[Type], words: &[Vec<Word>]) -> Rows {
    let chunks = piece.chunks.into_iter().zip(piece.lists).zip(types);
    let columns = chunks.map(|((chunk, list), ty)| match (chunk.ty, ty) {
        (Type::Text, _) => chunk.column.map(|number| words[list][number as usize]),
        (Type::Int, Type::Float) => chunk.column.map(word::widen),
        _ => chunk.column,
    });
    Rows { columns: columns.map(Arc::new).collect(), len: piece.len }
}
