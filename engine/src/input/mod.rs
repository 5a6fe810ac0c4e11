//! Reads the inputs of a program.

use std::path::PathBuf;
use std::sync::Arc;

use deltafix_checker::{ExprKind, RelationId, Type, Types, Value};

use crate::storage::{Dictionary, Relation, RowsBuilder, word};
use crate::{Error, Job, Result};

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

/// The inputs as words, and the types that they give the program.
pub struct Database {
    pub(crate) types: Types,
    pub(crate) dictionary: Dictionary,
    /// Indexed by relation.
    pub(crate) inputs: Vec<Option<Arc<Relation>>>,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct InputError {
    /// Starts with the file, and the line if there is one.
    pub message: String,
    pub help: Option<String>,
}

/// An input with no feed has no rows.
pub fn load(job: &Job, feeds: &[Feed]) -> Result<Database> {
    let program = job.program;
    let mut read: Vec<Vec<Vec<Value>>> = vec![Vec::new(); program.relations.len()];
    for feed in feeds {
        for part in &feed.parts {
            let bytes = match part {
                Origin::Path(path) => std::fs::read(path).map_err(|error| {
                    Box::new(InputError {
                        message: format!("{}: {error}", path.display()),
                        help: None,
                    })
                })?,
                Origin::Bytes { bytes, .. } => bytes.to_vec(),
            };
            let text = String::from_utf8_lossy(&bytes);
            let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
            let columns = &program.relations[feed.relation].columns;
            read[feed.relation].extend(lines.map(|line| {
                let mut fields = line.split(['\t', ' ']).map(Value::guess);
                columns.iter().filter_map(|c| fields.next().or(c.default.clone())).collect()
            }));
        }
    }
    let loaded = |id: RelationId, column: usize| {
        read[id].iter().map(|row| row[column].ty()).max().unwrap_or(Type::Int)
    };
    let types = Types::infer(program, &loaded).map_err(Error::Type)?;
    let spell = |value: &Value| match value {
        Value::Text(text) => Box::from(&**text),
        number => number.to_string().into(),
    };
    let exprs = program.rules.iter().flat_map(|rule| &rule.bodies).flat_map(|body| body.exprs());
    let constants = exprs.flat_map(|expr| expr.parts()).filter_map(|part| match &part.kind {
        ExprKind::Constant(value) => Some(spell(value)),
        ExprKind::Parameter(parameter) => Some(Box::from(&*parameter.spelling)),
        _ => None,
    });
    let typed = read.iter().enumerate().flat_map(|(id, rows)| {
        rows.iter().flat_map({
            let types = &types;
            move |row| row.iter().zip(types.columns(id))
        })
    });
    let texts = typed.filter(|(_, ty)| **ty == Type::Text).map(|(value, _)| spell(value));
    let (dictionary, _) = Dictionary::new(vec![constants.chain(texts).collect()]);
    let inputs = read.iter().enumerate().map(|(id, rows)| {
        program.relations[id].input.as_ref()?;
        let columns = types.columns(id);
        let mut builder = RowsBuilder::new(columns.len());
        for row in rows {
            builder.push(row.iter().zip(columns).map(|(value, ty)| match (value, ty) {
                (_, Type::Text) => dictionary.word(&spell(value)),
                (&Value::Int(number), Type::Int) => number,
                _ => word::from_float(value.as_float().unwrap_or(0.0)),
            }));
        }
        Some(Relation::new(columns.len(), builder.take()))
    });
    Ok(Database { inputs: inputs.collect(), types, dictionary })
}
