//! The rows that each relation has at present.

use std::sync::Arc;

use deltafix_checker::{Atom, Program, RelationId};

use crate::storage::Relation;

/// Each list is indexed by relation.
#[derive(Clone)]
pub struct Tables {
    inputs: Vec<Option<Arc<Relation>>>,
    current: Vec<Arc<Relation>>,
    /// The stage before, inside a staged recursion.
    previous: Vec<Arc<Relation>>,
    empty: Vec<Arc<Relation>>,
}

impl Tables {
    pub fn new(program: &Program, inputs: Vec<Option<Arc<Relation>>>) -> Self {
        let empty: Vec<_> =
            program.relations.iter().map(|r| Relation::empty(r.columns.len())).collect();
        Self { inputs, current: empty.clone(), previous: empty.clone(), empty }
    }

    /// The rows that were loaded for it, apart from what its rules add.
    pub fn input(&self, relation: RelationId) -> Option<&Arc<Relation>> {
        self.inputs[relation].as_ref()
    }

    pub fn get(&self, relation: RelationId) -> &Arc<Relation> {
        &self.current[relation]
    }

    pub fn previous(&self, relation: RelationId) -> &Arc<Relation> {
        &self.previous[relation]
    }

    pub fn set(&mut self, relation: RelationId, rows: Arc<Relation>) {
        self.current[relation] = rows;
    }

    pub fn set_previous(&mut self, relation: RelationId, rows: Arc<Relation>) {
        self.previous[relation] = rows;
    }

    /// Empties the relation, and returns what it had.
    pub fn take(&mut self, relation: RelationId) -> Arc<Relation> {
        std::mem::replace(&mut self.current[relation], Arc::clone(&self.empty[relation]))
    }

    /// Drops all of it but the current rows.
    pub fn settle(&mut self, relation: RelationId) {
        self.inputs[relation] = None;
        self.forget_previous(relation);
    }

    pub fn forget_previous(&mut self, relation: RelationId) {
        self.previous[relation] = Arc::clone(&self.empty[relation]);
    }

    /// What each atom reads.
    pub fn sources(&self, atoms: &[Atom]) -> Vec<Arc<Relation>> {
        let source = |atom: &Atom| match atom.previous {
            true => self.previous(atom.relation),
            false => self.get(atom.relation),
        };
        atoms.iter().map(source).cloned().collect()
    }
}
