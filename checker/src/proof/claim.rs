//! A law about one step, as a formula.
//!
//! F′ is partial: where a filter fails it gives nothing, and G of something and nothing is that
//! something. Values at which the step faults are left out, as they end the run anyway.

use super::smt::{Script, Symbols, all};
use super::{Operation, Step, laws, rounding, tractability};
use crate::*;

#[derive(Clone, Copy)]
pub(super) enum Law {
    /// PowerLog's property 2: F′(G(x, y)) = G(F′(x), F′(y)).
    Distributes(AggregateKind),
    /// If y is at least as good as x, F′(y) exists wherever F′(x) does, and is at least as good.
    /// A term that is added is also not negative.
    Monotone { value_rises: bool, term_rises: bool, is_added: bool },
}

pub(super) struct Claim<'a> {
    pub law: Law,
    pub step: &'a Step,
    /// What the program itself says of the variables.
    pub facts: Vec<Comparison>,
    /// The variables of the step and the facts, other than the recursive value.
    pub inputs: Vec<VarId>,
    /// The variables' types, with `int` only where that is certain.
    pub types: Vec<Type>,
    /// The variables that cannot be text.
    pub numeric: Vec<bool>,
    /// Whether the claim is about floats, whose operations round, and not about real numbers.
    pub is_in_floats: bool,
    /// The operator of a user's aggregate, if the law is about one.
    pub own: Option<Operation<'a>>,
}

/// What holds of the types whatever the data.
pub(super) struct TypeBounds {
    /// The types with every input taken as float, which leaves `int` only where no data can change
    /// it.
    widest: Option<Types>,
    /// The types with every input taken as integers.
    narrowest: Option<Types>,
}

impl TypeBounds {
    pub fn infer(program: &Program) -> Self {
        let with = |ty| Types::infer(program, &|_, _| ty).ok();
        Self { widest: with(Type::Float), narrowest: with(Type::Int) }
    }

    /// The types of a step's variables, with `float` only where no data can change it.
    pub fn narrowest(&self, step: &Step) -> Option<&[Type]> {
        self.narrowest.as_ref().map(|types| types.variables(step.rule, step.body))
    }
}

/// F′ at one point.
struct Image {
    exists: String,
    value: String,
}

impl<'a> Claim<'a> {
    pub fn new(program: &Program, law: Law, step: &'a Step, certain: &TypeBounds) -> Self {
        let mut inputs = step.inputs();
        let mut pool: Vec<_> = step.facts.iter().cloned().chain(counts(program, step)).collect();
        pool.retain(|fact| tractability::is_tractable(fact.sides()));
        // A delta of a count is no count.
        if matches!(law, Law::Distributes(_)) {
            pool.retain(|fact| fact.variables().all(|variable| variable != step.value));
        } else {
            inputs.push(step.value);
        }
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
        let mut numeric = match &certain.narrowest {
            Some(types) => types.numeric_variables(step.rule, step.body).to_vec(),
            None => vec![false; step.rest.variables.len()],
        };
        let mut types = match &certain.widest {
            Some(types) => types.variables(step.rule, step.body).to_vec(),
            None => vec![Type::Float; step.rest.variables.len()],
        };
        // A step may have a variable of its own, in place of a value.
        numeric.resize(step.rest.variables.len(), true);
        types.resize(step.rest.variables.len(), Type::Float);
        inputs.retain(|&input| input != step.value);
        Self { law, step, facts, inputs, types, numeric, is_in_floats: false, own: None }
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

    /// A formula that is unsatisfiable exactly when the law holds, given the assumptions.
    pub fn violation(&self, assumptions: &[Comparison]) -> String {
        let (mut script, [x, y]) = self.premises(assumptions);
        let law = match self.law {
            Law::Distributes(kind) => {
                let combined = self.formula(&mut script, kind, &x, &y);
                let [x, y, whole] = [x, y, combined].map(|point| self.image(&mut script, point));
                let either = format!("(or {} {})", x.exists, y.exists);
                let both = all([x.exists.clone(), y.exists]);
                let parts = self.formula(&mut script, kind, &x.value, &y.value);
                script.assert(&match self.step.filters.is_empty() {
                    true => format!("(distinct {} {parts})", whole.value),
                    false => format!(
                        "(or (distinct {0} {either}) (and {0} (distinct {1} (ite {both} {parts} (ite {2} {3} {4})))))",
                        whole.exists, whole.value, x.exists, x.value, y.value
                    ),
                });
                format!("distributes over `{}`", self.own.map_or(kind.name(), |it| &it.own.name))
            }
            Law::Monotone { value_rises, term_rises, is_added } => {
                let improves = |rises: bool| if rises { "<=" } else { ">=" };
                script.assert(&format!("({} {x} {y})", improves(value_rises)));
                let [x, y] = [x, y].map(|point| self.image(&mut script, point));
                let order = format!("({} {} {})", improves(term_rises), x.value, y.value);
                let sign = is_added.then(|| format!("(>= {} 0.0)", x.value));
                let holds = all([y.exists, order].into_iter().chain(sign));
                script.assert(&all([x.exists, format!("(not {holds})")]));
                format!("is monotone in {}", self.step.rest.variables[self.step.value].show())
            }
        };
        let shown = assumptions.iter().map(|one| one.show(&self.step.rest.variables));
        let given: String = shown.map(|assumption| format!(", if {assumption}")).collect();
        let numbers = if self.is_in_floats { ", in floats" } else { "" };
        script.finish(&format!("{} {law}{numbers}{given}.", self.step.show()))
    }

    /// A formula that is unsatisfiable exactly when the assumptions leave the recursive value no
    /// effect.
    pub fn variation(&self, assumptions: &[Comparison]) -> String {
        let (mut script, points) = self.premises(assumptions);
        let [x, y] = points.map(|point| self.image(&mut script, point));
        script.assert(&all([x.exists, y.exists, format!("(distinct {} {})", x.value, y.value)]));
        script.finish("the step ignores the recursive value.")
    }

    /// A formula that is unsatisfiable exactly when no two values have the same image.
    pub fn collision(&self) -> String {
        let (mut script, [x, y]) = self.premises(&[]);
        script.assert(&format!("(distinct {x} {y})"));
        let [x, y] = [x, y].map(|point| self.image(&mut script, point));
        script.assert(&all([x.exists, y.exists, format!("(= {} {})", x.value, y.value)]));
        script.finish(&format!("{} keeps different values apart.", self.step.show()))
    }

    fn formula(&self, script: &mut Script, kind: AggregateKind, a: &str, b: &str) -> String {
        self.own.map_or_else(|| laws::formula(kind, a, b), |own| own.formula(script, a, b))
    }

    /// G of two values, in real arithmetic.
    pub fn combine(&self, kind: AggregateKind, a: &Value, b: &Value) -> Option<Value> {
        self.own.map_or_else(|| laws::apply(kind, a, b), |own| own.apply(a, b)).ok()
    }

    fn premises(&self, assumptions: &[Comparison]) -> (Script, [String; 2]) {
        let symbols = self.symbols();
        let (mut script, assumptions) = match self.is_in_floats {
            true => {
                (Script::in_floats(&symbols), assumptions.iter().map(rounding::by_signs).collect())
            }
            false => (Script::default(), assumptions.to_vec()),
        };
        symbols.iter().for_each(|symbol| script.declare(symbol));
        for premise in self.facts.iter().chain(&assumptions) {
            let is_on_value = premise.variables().any(|variable| variable == self.step.value);
            for point in &symbols[..=usize::from(is_on_value)] {
                let premise = script.comparison(premise, &self.scope(&self.names(point.clone())));
                script.assert(&premise.value);
            }
        }
        (script, [symbols[0].clone(), symbols[1].clone()])
    }

    pub fn may_be_text(&self, expr: &Expr) -> bool {
        self.scope(&[]).may_be_text(expr)
    }

    fn scope<'b>(&'b self, symbols: &'b [String]) -> Symbols<'b> {
        Symbols { symbols, types: &self.types, numeric: &self.numeric }
    }

    fn names(&self, point: String) -> Vec<String> {
        let mut names: Vec<_> = (0..self.types.len()).map(|v| self.symbol(v)).collect();
        names[self.step.value] = point;
        names
    }

    /// F′ at a point. Also asserts that the step does not fault there. It does not if a filter that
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

/// For each count that the step reads, the fact that it is at least 1.
fn counts(program: &Program, step: &Step) -> impl Iterator<Item = Comparison> {
    step.rest.atoms.iter().filter_map(|atom| {
        let relation = &program.relations[atom.relation];
        let variable = atom.args[relation.aggregate.filter(|one| one.kind.counts())?.column];
        let mut rules = relation.rules.iter().map(|&rule| &program.rules[rule]);
        let is_true_count = !relation.rules.is_empty() && rules.all(|rule| rule.aggregates);
        is_true_count.then(|| Comparison {
            comparator: Comparator::AtLeast,
            left: Expr::variable(variable, atom.span),
            right: Expr::int(1, atom.span),
        })
    })
}
