//! What stays the same throughout an evaluation.

use deltafix_checker::{Program, RelationId, RuleId, Source, Types};

use crate::error::{Error, Result};
use crate::storage::{Dictionary, Word};
use crate::{Monitor, Settings};

pub struct Context<'a> {
    pub source: &'a Source,
    pub program: &'a Program,
    pub types: Types,
    pub dictionary: Dictionary,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
}

impl Context<'_> {
    /// Whether this many rows or links repay waking other threads.
    pub fn is_worth_sharing(&self, work: usize) -> bool {
        work >= 2 * self.settings.grain && rayon::current_num_threads() > 1
    }

    pub fn name(&self, relation: RelationId) -> &str {
        &self.program.relations[relation].name
    }

    /// Whether the rule's guards let it feed this stage.
    pub fn admits(&self, rule: RuleId, stage: i64) -> Result<bool> {
        self.program.rules[rule].admits(stage).map_err(|(fault, span)| {
            Error::arithmetic(self, rule, fault, span, format!("at stage {stage}"))
        })
    }

    /// `edge(2, 4, -1.0)`
    pub fn show_row(&self, relation: RelationId, row: impl Iterator<Item = Word>) -> String {
        let typed = row.zip(self.types.columns(relation));
        let values = typed.map(|(word, &ty)| self.dictionary.value(word, ty).to_string());
        format!("{}({})", self.name(relation), values.collect::<Vec<_>>().join(", "))
    }

    /// The key of an aggregated relation: `4`, or `("a", 2)`.
    pub fn show_key(&self, relation: RelationId, key: impl Iterator<Item = Word>) -> String {
        let value = self.program.relations[relation].aggregate.map(|aggregate| aggregate.column);
        let types = self.types.columns(relation).iter().enumerate();
        let types = types.filter(|&(column, _)| Some(column) != value);
        let values =
            key.zip(types).map(|(word, (_, &ty))| self.dictionary.value(word, ty).to_string());
        match &values.collect::<Vec<_>>()[..] {
            [only] => only.clone(),
            values => format!("({})", values.join(", ")),
        }
    }
}
