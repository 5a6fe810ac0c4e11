//! Warns of a parameter that is looked for in the inputs and is in none of their rows, such as a
//! `source` that is no vertex. The answer would be right, and nearly empty.

use deltafix_checker::usage::ColumnClasses;
use deltafix_checker::{Code, Diagnostic, Parameter, Role, Type, Value, quoted_list};

use super::tell;
use crate::base::Result;
use crate::formats::input::Database;
use crate::formats::input::error::show;
use crate::shards::Job;
use crate::storage::{Cell, with_cells};

/// Every shard must call this.
pub fn warn(job: &Job, database: &Database) -> Result<()> {
    let (program, mut said) = (job.program, Vec::new());
    let classes = ColumnClasses::new(program, &program.needed_for(job.outputs));
    let is_named = |&(id, _): &(usize, _)| program.relations[id].role == Role::Named;
    let inputs = database.inputs.iter().enumerate().filter(is_named);
    let inputs: Vec<_> = inputs.filter_map(|(id, rows)| Some((id, rows.as_ref()?))).collect();
    for (parameter, span, class) in classes.sought() {
        if said.contains(&&parameter.name) {
            continue;
        }
        let (mut names, mut is_found) = (Vec::new(), false);
        for &(id, rows) in inputs.iter().filter(|(_, rows)| rows.total() > 0) {
            for (at, _) in (0..).zip(classes.of_relation(id)).filter(|&(_, own)| own == class) {
                names.push(program.relations[id].name.as_str());
                let word = match (database.types.columns(id)[at], &parameter.value) {
                    (Type::Text, _) => Some(database.dictionary.word(&parameter.spelling)),
                    (Type::Int, &Value::Int(number)) => Some(number),
                    (Type::Int | Type::Float, Value::Text(_)) => continue,
                    _ => None,
                };
                is_found = is_found
                    || word.is_none_or(|word| match at {
                        0 => !rows.columns[0].equal_range(0..rows.len, word).is_empty(),
                        _ => with_cells!(rows.columns[at], cells => {
                            cells.iter().any(|cell| cell.word() == word)
                        }),
                    });
            }
        }
        names.dedup();
        if !names.is_empty() && !job.peers.any(is_found)? {
            let Parameter { name, spelling, .. } = parameter;
            let (value, names) = (show(spelling), quoted_list(names));
            let message = format!("`{name}` is {value}, which is in no row of {names}");
            let warning = Diagnostic::new(Code::ABSENT_PARAMETER, span, message)
                .help(format!("give it a value that the data has: `-p {name}=VALUE`"));
            tell(job, warning);
            said.push(name);
        }
    }
    Ok(())
}
