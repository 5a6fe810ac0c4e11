//! The rows that each relation has at present.

use std::sync::Arc;

use deltafix_checker::{Atom, Program, RelationId};

use super::Relation;

/// Each list is indexed by relation.
#[derive(Clone)]
pub struct Tables {
    inputs: Vec<Option<Arc<Relation>>>,
    current: Vec<Arc<Relation>>,
    /// The rows of the previous stage, inside a staged recursion.
    previous: Vec<Arc<Relation>>,
    empty: Vec<Arc<Relation>>,
    is_settled: Vec<bool>,
}

impl Tables {
    pub fn new(program: &Program, inputs: Vec<Option<Arc<Relation>>>) -> Self {
        let empty: Vec<_> =
            program.relations.iter().map(|r| Relation::empty(r.columns.len())).collect();
        let is_settled = vec![false; empty.len()];
        Self { inputs, is_settled, current: empty.clone(), previous: empty.clone(), empty }
    }

    /// Tables with the same inputs and nothing else, for what rewrites have made of the program.
    pub fn for_rewritten(&self, program: &Program) -> Self {
        let mut inputs = self.inputs.clone();
        inputs.resize(program.relations.len(), None);
        Self::new(program, inputs)
    }

    /// The rows that were loaded for a relation, without those that its rules add.
    pub fn input(&self, relation: RelationId) -> Option<&Arc<Relation>> {
        self.inputs[relation].as_ref()
    }

    pub fn set_input(&mut self, relation: RelationId, rows: Arc<Relation>) {
        self.inputs[relation] = Some(rows);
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

    /// Marks a relation's current rows as final, and frees its input and its previous stage.
    pub fn settle(&mut self, relation: RelationId) {
        self.inputs[relation] = None;
        self.previous[relation] = Arc::clone(&self.empty[relation]);
        self.is_settled[relation] = true;
    }

    /// Whether a relation has its final rows.
    pub fn is_settled(&self, relation: RelationId) -> bool {
        self.is_settled[relation]
    }

    /// The relation that each atom reads.
    pub fn sources(&self, atoms: &[Atom]) -> Vec<Arc<Relation>> {
        let source = |atom: &Atom| match atom.previous {
            true => self.previous(atom.relation),
            false => self.get(atom.relation),
        };
        atoms.iter().map(source).cloned().collect()
    }
}
