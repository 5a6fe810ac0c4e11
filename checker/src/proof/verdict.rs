//! What the checker concluded about one recursion.

use serde::{Deserialize, Serialize};

use super::{Obligation, Step};
use crate::*;

#[derive(Clone, Debug)]
pub struct Verdict {
    /// An index into [`Program::strata`].
    pub stratum: usize,
    /// The name of its aggregate or its selection.
    pub aggregate: Option<String>,
    pub strategy: Strategy,
    pub conditions: Vec<Condition>,
    /// F′ for each recursive body, if the recursion is linear.
    pub steps: Vec<Step>,
    /// The formulas behind the conditions.
    pub obligations: Vec<Obligation>,
    mra: Option<Mra>,
    monotone: Option<Monotone>,
    deltas: Option<Deltas>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Strategy {
    Mra,
    SemiNaive,
    Naive,
}

impl Strategy {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mra => "mra",
            Self::SemiNaive => "semi-naive",
            Self::Naive => "naive",
        }
    }
}

/// A certificate that a recursion is a monotonic recursive aggregate (MRA), and may run on a
/// MonoTable once the data passes its tests. Only a proof makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mra {
    pub relation: RelationId,
    pub combine: Combine,
    pub steps: Vec<Step>,
    /// Whether deltas may be applied in any order: `Proved`, `CheckedAtLoad`, or a reason to keep
    /// to rounds.
    pub any_order: Condition,
    /// The same recursion as a monotone one, if it is a plain `min` or `max` that assumes nothing.
    pub as_monotone: Option<Monotone>,
}

/// A certificate that a recursion may join only changed rows, once the data passes its tests. Only
/// a proof makes one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Monotone {
    pub signs: Vec<Sign>,
    /// The bodies that are proved for integers only; see [`Step::misfit`].
    pub integer_steps: Vec<Step>,
    /// The values of a `min` or `max` that a body passes to another with only something added:
    /// rule, body and variable.
    pub shifted: Vec<(RuleId, usize, VarId)>,
    /// Whether the rules can reach only finitely many keys.
    pub has_finite_keys: bool,
}

/// A certificate that a linear recursion with a selection or a user's aggregate may join only what the
/// last round has changed, once the data passes its tests.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Deltas {
    /// Whether no value may come round to a key again.
    pub needs_acyclic: bool,
    /// For the best rows: what the proof that the steps keep their order needs.
    pub order: Option<Monotone>,
    /// Whether the steps must also keep different values apart, which rounding does not.
    pub is_strict: bool,
    /// For the best rows: the step of each recursive body, for each of the values in turn.
    pub steps: Vec<Step>,
}

impl Monotone {
    pub(crate) fn assumes(&self) -> Vec<String> {
        let of_steps = self.integer_steps.iter().flat_map(Step::assumes);
        distinct(self.signs.iter().map(Sign::show).chain(of_steps))
    }
}

/// The assumption that a column never has a negative number.
#[derive(Clone, Debug, PartialEq)]
pub struct Sign {
    pub relation: RelationId,
    pub column: usize,
    /// The variable that stands there, and its atom.
    pub name: String,
    pub span: Span,
}

impl Sign {
    pub fn show(&self) -> String {
        format!("{} >= 0", self.name)
    }
}

/// The aggregates that a MonoTable can run: G.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    Min,
    Max,
    Sum,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub name: ConditionName,
    pub outcome: ProofResult,
    /// What the reason is about.
    pub span: Span,
    /// Why it fails, or what will be tested on the data.
    pub reason: Option<String>,
    /// A way to write the rule that would pass.
    pub help: Option<String>,
    pub counterexample: Option<Counterexample>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConditionName {
    Shape,
    Commutative,
    Associative,
    Distributes,
    Start,
    AnyOrder,
    Monotone,
    Idempotent,
    /// That the rewrite of this name keeps the outputs as they are.
    Rewrite(&'static str),
}

impl ConditionName {
    pub(crate) fn rewrite(self) -> Option<&'static str> {
        if let Self::Rewrite(name) = self { Some(name) } else { None }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Shape => "shape",
            Self::Commutative => "commutative",
            Self::Associative => "associative",
            Self::Distributes => "distributes",
            Self::Start => "start",
            Self::AnyOrder => "any-order",
            Self::Monotone => "monotone",
            Self::Idempotent => "idempotent",
            Self::Rewrite(name) => name,
        }
    }
}

/// What came of trying to prove a condition, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ProofResult {
    Proved,
    CheckedAtLoad,
    Unknown,
    Refuted,
}

impl ProofResult {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::CheckedAtLoad => "checked-at-load",
            Self::Unknown => "unknown",
            Self::Refuted => "refuted",
        }
    }

    pub fn passes(self) -> bool {
        self <= Self::CheckedAtLoad
    }
}

/// Values at which real arithmetic gives the two sides of a law different results.
#[derive(Clone, Debug, PartialEq)]
pub struct Counterexample {
    /// The variable whose values are aggregated, and those values.
    pub arriving: (String, Vec<Value>),
    /// The values of the variables that are not aggregated.
    pub fixed: Vec<(String, Value)>,
    /// The results of the two sides of the law; `None` where a comparison lets nothing through.
    pub sides: [Option<Value>; 2],
}

impl Condition {
    pub(crate) fn new(name: ConditionName, outcome: ProofResult) -> Self {
        let span = Span::default();
        Self { name, outcome, span, reason: None, help: None, counterexample: None }
    }

    /// The condition for a law that is proved wherever the data meets these assumptions.
    pub(crate) fn assuming(name: ConditionName, assumptions: &[String]) -> Self {
        match assumptions {
            [] => Self::new(name, ProofResult::Proved),
            _ => Self::new(name, ProofResult::CheckedAtLoad)
                .because(format!("proved where {}", assumptions.join(" and "))),
        }
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    pub(crate) fn because(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl Verdict {
    pub(super) fn naive(stratum: usize, aggregate: Option<&str>) -> Self {
        Self {
            stratum,
            aggregate: aggregate.map(str::to_owned),
            strategy: Strategy::Naive,
            conditions: Vec::new(),
            steps: Vec::new(),
            obligations: Vec::new(),
            mra: None,
            monotone: None,
            deltas: None,
        }
    }

    pub(super) fn grant(&mut self, relation: RelationId, combine: Combine, recursion: &Recursion) {
        let steps = self.steps.iter();
        let is_plain = combine != Combine::Sum
            && recursion.staging.is_none()
            && recursion.stops.is_empty()
            && self.assumes().is_empty();
        let as_monotone = is_plain.then(|| Monotone {
            signs: Vec::new(),
            integer_steps: Vec::new(),
            has_finite_keys: steps.clone().all(|step| step.has_finite_keys),
            shifted: steps.filter(|step| step.only_shifts()).map(Step::place).collect(),
        });
        let any_order = self.conditions.iter().find(|one| one.name == ConditionName::AnyOrder);
        self.mra = any_order.cloned().map(|any_order| {
            self.strategy = Strategy::Mra;
            Mra { relation, combine, steps: self.steps.clone(), any_order, as_monotone }
        });
    }

    pub(super) fn grant_monotone(&mut self, monotone: Monotone) {
        self.strategy = Strategy::SemiNaive;
        self.monotone = Some(monotone);
    }

    pub(super) fn grant_deltas(&mut self, strategy: Strategy, deltas: Deltas) {
        (self.strategy, self.deltas) = (strategy, Some(deltas));
    }

    pub fn deltas(&self) -> Option<&Deltas> {
        self.deltas.as_ref()
    }

    pub fn monotone(&self) -> Option<&Monotone> {
        self.monotone.as_ref()
    }

    /// The certificate that semi-naive rounds of an aggregate go by.
    pub fn for_semi_naive(&self) -> Option<&Monotone> {
        self.monotone().or_else(|| self.mra()?.as_monotone.as_ref())
    }

    pub fn mra(&self) -> Option<&Mra> {
        self.mra.as_ref()
    }

    /// The first condition that rules `mra` out.
    pub fn refusal(&self) -> Option<&Condition> {
        let is_needed = |name: ConditionName| {
            !matches!(name, ConditionName::AnyOrder | ConditionName::Idempotent)
                && name.rewrite().is_none()
        };
        self.conditions.iter().find(|one| is_needed(one.name) && !one.outcome.passes())
    }

    /// The refusal to show. No change of shape mends a law that fails, so such a law comes first.
    pub(crate) fn best_reason(&self) -> Option<&Condition> {
        let is_law = |one: &&Condition| {
            one.name == ConditionName::Monotone
                || (one.counterexample.is_some()
                    && one.name.rewrite().is_none()
                    && one.name != ConditionName::Idempotent)
        };
        self.refusal().map(|first| self.conditions.iter().find(is_law).unwrap_or(first))
    }

    /// F′ in the user's names; several bodies are separated by `;`.
    pub fn step(&self) -> Option<String> {
        let shown = distinct(self.steps.iter().map(Step::show));
        (!shown.is_empty()).then(|| shown.join("; "))
    }

    /// What the proofs assume of the data.
    pub fn assumes(&self) -> Vec<String> {
        let of_steps = self.steps.iter().flat_map(Step::assumes);
        let orders = self.monotone.iter().chain(self.deltas.iter().flat_map(|it| &it.order));
        let acyclic = self.deltas.iter().filter(|deltas| deltas.needs_acyclic);
        let acyclic = acyclic.map(|_| "the data has no cycle".to_owned());
        distinct(of_steps.chain(orders.flat_map(Monotone::assumes)).chain(acyclic))
    }
}

fn distinct(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut kept = Vec::new();
    for text in texts {
        if !kept.contains(&text) {
            kept.push(text);
        }
    }
    kept
}
