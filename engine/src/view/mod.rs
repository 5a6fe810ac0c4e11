//! A program's result, kept current while rows of its inputs come and go. On one machine.
//!
//! The relations in the [`Store`] are the truth. Everything else is the [`Upkeep`], which can be
//! made again from them. So whatever goes wrong in the middle of a change has one remedy: take
//! the change back, drop the upkeep, and recompute.

#![allow(dead_code)]

mod inputs;
mod live;
mod obstacle;
mod store;

use deltafix_checker::{Program, RelationId, Source, Type, Types, Verdict};

pub use inputs::Change;

use crate::input::schema::Schema;
use crate::{Database, Error, Job, Monitor, Peers, Result, Settings, Table};
use inputs::{Census, Edit, Given, Supply};
use store::Store;

pub struct View {
    recipe: Recipe,
    store: Store,
}

/// What a change came to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Applied {
    /// Why the view was recomputed; `None` if it was maintained.
    pub recomputed: Option<String>,
    /// Rows of the inputs that were there and went.
    pub deleted: usize,
    /// Rows that were then not there, and came.
    pub inserted: usize,
}

/// What no change alters.
struct Recipe {
    source: Source,
    program: Program,
    verdicts: Vec<Verdict>,
    settings: Settings,
    /// The relations whose rows are stored.
    kept: Vec<RelationId>,
    /// Indexed by relation.
    schemas: Vec<Schema>,
}

impl View {
    /// `verdicts` are those of the job's program. The job has no peers.
    pub fn new(job: &Job, database: Database, verdicts: Vec<Verdict>) -> Result<Self> {
        let recipe = Recipe::new(job, verdicts)?;
        let supplies = recipe.inputs().into_iter().map(|id| {
            let types = database.types.columns(id).to_vec();
            let rows = database.inputs[id].as_ref().expect("it is an input").rows().clone();
            (id, Supply { floors: vec![Type::Int; types.len()], types, rows })
        });
        let given = Given { supplies: supplies.collect(), dictionary: database.dictionary };
        let mut censuses = given.count(&recipe.program);
        // A file does not say which of its whole floats, or which digits in text, were spelt so.
        let inferred = Given::types(&recipe.program, &censuses)?;
        let mut inputs = vec![None; censuses.len()];
        for (id, supply) in given.supplies {
            let typed = supply.types.iter().zip(inferred.columns(id));
            for (census, (&ty, &shown)) in censuses[id].iter_mut().zip(typed) {
                let is_hidden = shown < ty || (ty == Type::Float && census.has(Type::Int));
                census.floor = if is_hidden && supply.rows.len > 0 { ty } else { Type::Int };
            }
            inputs[id] = database.inputs[id].clone();
        }
        let database = Database { dictionary: given.dictionary, inputs, ..database };
        Self::start(recipe, job.monitor, (database, censuses))
    }

    /// As [`new`](Self::new), with the inputs of a [`snapshot`](Self::snapshot).
    pub fn restore(job: &Job, snapshot: &[u8], verdicts: Vec<Verdict>) -> Result<Self> {
        let recipe = Recipe::new(job, verdicts)?;
        let given = Given::decode(snapshot, &recipe.program, &recipe.inputs())?;
        let settled = given.settle(&recipe.program, &recipe.schemas, &[])?;
        Self::start(recipe, job.monitor, settled)
    }

    fn start(
        recipe: Recipe,
        monitor: &Monitor,
        inputs: (Database, Vec<Vec<Census>>),
    ) -> Result<Self> {
        let store =
            Store::compute(&recipe.job(monitor, &Peers::alone()), &recipe.verdicts, inputs)?;
        Ok(Self { recipe, store })
    }

    pub fn program(&self) -> &Program {
        &self.recipe.program
    }

    /// The inputs that the outputs need.
    pub fn inputs(&self) -> Vec<RelationId> {
        self.recipe.inputs()
    }

    /// Of an output, or of one of the inputs that has no rules; as for [`table`](Self::table).
    pub fn count(&self, relation: RelationId) -> usize {
        self.store[relation].len()
    }

    pub fn table(&self, relation: RelationId, offset: usize, limit: usize) -> Table {
        self.store.table(&self.recipe.program, relation, offset, limit)
    }

    pub fn snapshot(&self) -> Vec<u8> {
        self.store.export(&[]).0.encode(&self.recipe.program)
    }

    /// No two of the changes are for the same input. After an error the view is as it was.
    pub fn apply(&mut self, changes: &[Change]) -> Result<Applied> {
        let read = |change: &Change| Edit::read(change, &self.recipe.schemas[change.relation]);
        let mut edits = changes.iter().map(read).collect::<Result<Vec<_>>>()?;
        edits.retain(|edit| self.store.given(edit.relation).is_some());
        self.recompute(&edits, "it is not maintained".into())
    }

    fn recompute(&mut self, edits: &[Edit], why: String) -> Result<Applied> {
        let Recipe { program, schemas, verdicts, .. } = &self.recipe;
        let (given, deleted) = self.store.export(edits);
        let kept: usize = given.supplies.iter().map(|(_, supply)| supply.rows.len).sum();
        let settled = given.settle(program, schemas, edits)?;
        let now: usize = settled.0.inputs.iter().flatten().map(|rows| rows.len).sum();
        let (monitor, alone) = (Monitor::default(), Peers::alone());
        self.store = Store::compute(&self.recipe.job(&monitor, &alone), verdicts, settled)?;
        Ok(Applied { recomputed: Some(why), deleted, inserted: now.saturating_sub(kept) })
    }
}

impl Recipe {
    fn new(job: &Job, verdicts: Vec<Verdict>) -> Result<Self> {
        let program = job.program;
        let before = Types::infer(program, &|_, _| Type::Int).map_err(Error::Type)?;
        let schemas = (0..program.relations.len()).map(|id| Schema::new(program, &before, id));
        Ok(Self {
            source: job.source.clone(),
            program: program.clone(),
            settings: Settings { counts_only: false, ..job.settings.clone() },
            kept: job.outputs.to_vec(),
            schemas: schemas.collect(),
            verdicts,
        })
    }

    fn inputs(&self) -> Vec<RelationId> {
        let needed = self.program.needed_for(&self.kept);
        let is_input = |id: &RelationId| needed[*id] && self.program.relations[*id].input.is_some();
        (0..needed.len()).filter(is_input).collect()
    }

    fn job<'a>(&'a self, monitor: &'a Monitor, peers: &'a Peers) -> Job<'a> {
        let Self { source, program, settings, kept, .. } = self;
        Job { source, program, outputs: kept, settings, monitor, peers, vault: None }
    }
}
