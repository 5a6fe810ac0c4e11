//! PowerLog's property 2 for one step, F′(G(x, y)) = G(F′(x), F′(y)), as a formula.
//!
//! F′ is partial: where a filter fails it gives nothing, and G of something and nothing is that
//! something. Values at which the step faults are left out, as they end the run anyway.

use super::smt::{Scope, Script, all};
use super::{Step, laws, reach};
use crate::*;

pub(super) struct Claim<'a> {
    pub kind: AggregateKind,
    pub step: &'a Step,
    /// What the program itself says of the variables.
    pub facts: Vec<Comparison>,
    /// The variables of the step and the facts, other than the recursive value.
    pub inputs: Vec<VarId>,
    /// `int` only where that is certain.
    pub types: Vec<Type>,
    /// The variables that cannot be text.
    pub numeric: Vec<bool>,
}

/// What holds of the types whatever the data.
pub(super) struct Certain {
    /// With every input taken as float, which leaves `int` only where no data can change it.
    widest: Option<Types>,
    narrowest: Option<Types>,
}

impl Certain {
    pub fn infer(program: &Program) -> Self {
        let with = |ty| Types::infer(program, &|_, _| ty).ok();
        Self { widest: with(Type::Float), narrowest: with(Type::Int) }
    }
}

/// F′ at one point.
struct Image {
    exists: String,
    value: String,
}

impl<'a> Claim<'a> {
    pub fn new(program: &Program, kind: AggregateKind, step: &'a Step, certain: &Certain) -> Self {
        let mut inputs = step.inputs();
        let mut pool: Vec<_> = step.facts.iter().cloned().chain(counts(program, step)).collect();
        pool.retain(|fact| reach::is_tractable(fact.sides()));
        let mut facts = Vec::new();
        let is_relevant = |fact: &Comparison, known: &[VarId]| {
            fact.variables().any(|variable| known.contains(&variable))
        };
        while let Some(index) = pool.iter().position(|fact| is_relevant(fact, &inputs)) {
            inputs.extend(pool[index].variables());
            facts.push(pool.remove(index));
        }
        inputs.sort_unstable();
        inputs.dedup();
        let numeric = match &certain.narrowest {
            Some(types) => types.numeric_variables(step.rule, step.body).to_vec(),
            None => vec![false; step.rest.variables.len()],
        };
        let types = match &certain.widest {
            Some(types) => types.variables(step.rule, step.body).to_vec(),
            None => vec![Type::Float; step.rest.variables.len()],
        };
        Self { kind, step, facts, inputs, types, numeric }
    }

    /// The symbols for x, y and then each input.
    pub fn symbols(&self) -> Vec<String> {
        let value = self.symbol(self.step.value);
        let inputs = self.inputs.iter().map(|&input| self.symbol(input));
        [format!("{value}_first"), format!("{value}_second")].into_iter().chain(inputs).collect()
    }

    fn symbol(&self, variable: VarId) -> String {
        let name = self.step.rest.variables[variable].show();
        format!("v{variable}_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), ""))
    }

    /// Unsatisfiable exactly when the step distributes, given the assumptions.
    pub fn violation(&self, assumptions: &[Comparison]) -> String {
        let (mut script, [x, y]) = self.premises(assumptions);
        let combined = laws::formula(self.kind, &x, &y);
        let [x, y, whole] = [x, y, combined].map(|point| self.image(&mut script, point));
        let (either, both) =
            (format!("(or {} {})", x.exists, y.exists), all([x.exists.clone(), y.exists]));
        let parts = laws::formula(self.kind, &x.value, &y.value);
        script.assert(&match self.step.filters.is_empty() {
            true => format!("(distinct {} {parts})", whole.value),
            false => format!(
                "(or (distinct {0} {either}) (and {0} (distinct {1} (ite {both} {parts} (ite {2} {3} {4})))))",
                whole.exists, whole.value, x.exists, x.value, y.value
            ),
        });
        let shown = assumptions.iter().map(|one| one.show(&self.step.rest.variables));
        let given: String = shown.map(|assumption| format!(", if {assumption}")).collect();
        script.finish(&format!(
            "{} distributes over `{}`{given}.",
            self.step.show(),
            self.kind.name()
        ))
    }

    /// Unsatisfiable exactly when the assumptions leave the recursive value no effect.
    pub fn variation(&self, assumptions: &[Comparison]) -> String {
        let (mut script, points) = self.premises(assumptions);
        let [x, y] = points.map(|point| self.image(&mut script, point));
        script.assert(&all([x.exists, y.exists, format!("(distinct {} {})", x.value, y.value)]));
        script.finish("the step ignores the recursive value.")
    }

    fn premises(&self, assumptions: &[Comparison]) -> (Script, [String; 2]) {
        let mut script = Script::default();
        let symbols = self.symbols();
        symbols.iter().for_each(|symbol| script.declare(symbol));
        let names = self.names(String::new());
        for premise in self.facts.iter().chain(assumptions) {
            let premise = script.comparison(premise, &self.scope(&names));
            script.assert(&premise.value);
        }
        (script, [symbols[0].clone(), symbols[1].clone()])
    }

    pub fn may_be_text(&self, expr: &Expr) -> bool {
        self.scope(&[]).may_be_text(expr)
    }

    fn scope<'b>(&'b self, symbols: &'b [String]) -> Scope<'b> {
        Scope { symbols, types: &self.types, numeric: &self.numeric }
    }

    fn names(&self, point: String) -> Vec<String> {
        let mut names: Vec<_> = (0..self.types.len()).map(|v| self.symbol(v)).collect();
        names[self.step.value] = point;
        names
    }

    /// Also asserts that the step does not fault at the point. It does not if a filter that
    /// can be computed fails, whatever the others do.
    fn image(&self, script: &mut Script, point: String) -> Image {
        let names = self.names(point);
        let scope = self.scope(&names);
        let filters: Vec<_> =
            self.step.filters.iter().map(|f| script.comparison(f, &scope)).collect();
        let term = script.expr(&self.step.term, &scope, !self.numeric[self.step.value]);
        let exists = all(filters.iter().map(|filter| match filter.is_sound.as_str() {
            "true" => filter.value.clone(),
            is_sound => format!("(=> {is_sound} {})", filter.value),
        }));
        let is_sound =
            all(filters.into_iter().map(|filter| filter.is_sound).chain([term.is_sound]));
        if is_sound != "true" {
            script.assert(&format!("(=> {exists} {is_sound})"));
        }
        Image { exists, value: term.value }
    }
}

/// A count is at least 1.
fn counts(program: &Program, step: &Step) -> impl Iterator<Item = Comparison> {
    step.rest.atoms.iter().filter_map(|atom| {
        let relation = &program.relations[atom.relation];
        let variable = atom.args[relation.aggregate.filter(|one| one.kind.counts())?.column];
        let mut rules = relation.rules.iter().map(|&rule| &program.rules[rule]);
        let is_true_count = !relation.rules.is_empty() && rules.all(|rule| rule.aggregates);
        (is_true_count && variable != step.value).then(|| Comparison {
            comparator: Comparator::AtLeast,
            left: Expr::variable(variable, atom.span),
            right: Expr::int(1, atom.span),
        })
    })
}
