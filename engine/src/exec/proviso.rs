//! Finds out whether the data bears out what a rewrite has taken on trust.

use deltafix_checker::{Application, Code, Diagnostic, Proviso, RelationId};

use crate::base::{Error, Note};
use crate::shards::Context;
use crate::storage::Tables;

/// Why the strata were not all computed.
pub enum Halt {
    Failed(Error),
    /// The job is to start again without this.
    Withdrawn(Application),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Judges how the stratum of these relations has ended. A collective.
pub fn judge<T>(
    context: &Context,
    tables: &Tables,
    relations: &[RelationId],
    outcome: Result<T, Error>,
) -> Result<T, Halt> {
    let proviso = relations.iter().find_map(|&id| context.program.relations[id].proviso.as_ref());
    match (proviso, outcome) {
        (Some(proviso), Err(Error::Arithmetic(..) | Error::Endless(_))) => {
            Err(Halt::Withdrawn(proviso.application))
        }
        (Some(proviso @ Proviso { assumes: Some(_), .. }), Ok(_))
            if tables.get(relations[0]).total() > 0 =>
        {
            note_exception(context, tables, relations[0], proviso)?;
            Err(Halt::Withdrawn(proviso.application))
        }
        (_, outcome) => Ok(outcome?),
    }
}

fn note_exception(
    context: &Context,
    tables: &Tables,
    test: RelationId,
    proviso: &Proviso,
) -> Result<(), Error> {
    let Proviso { application: (rewrite, id), assumes: Some((assumes, span)) } = proviso else {
        return Ok(());
    };
    let rows = tables.get(test);
    let own = (rows.len > 0).then(|| rows.row(0).collect::<Vec<_>>());
    let least = context.shards.gather(own)?.into_iter().flatten().min().unwrap_or_default();
    let columns = context.program.relations[test].columns.iter().enumerate();
    let values = columns.zip(least).map(|((at, column), word)| {
        format!("{} = {}", column.name.as_deref().unwrap_or("_"), context.value((test, at), word))
    });
    let values = values.collect::<Vec<_>>().join(", ");
    let place = if values.is_empty() { values } else { format!(" for {values}") };
    let message =
        format!("`{}` falls back from the rewrite `{rewrite}` on this data", context.name(*id));
    let mut note = Diagnostic::new(Code::FALLBACK, *span, message)
        .detail(format!("its proof assumes {assumes}, which does not hold{place}"));
    context.shards.spell_out(&context.dictionary, &mut note)?;
    context.monitor.note(Note::Program(note));
    Ok(())
}
