//! Extracts F′ from each recursive body, and decides the conditions that need no solver.

use super::{Combine, Condition, ConditionName, Kernel, ProofResult, affine, rounding};
use crate::analysis::finiteness::ValueFlow;
use crate::*;

/// The largest step that is analysed. Writing equations out can double its size with each one.
const MAX_PARTS: usize = 2000;
const MAX_DEPTH: usize = 600;

/// One recursive body, split into F′ and the part that the recursive value does not touch.
#[derive(Clone, Debug)]
pub struct Step {
    pub rule: RuleId,
    pub body: usize,
    /// The recursive atom's position in `rest.atoms`.
    pub atom: usize,
    /// The variable that holds the recursive value.
    pub value: VarId,
    /// F′, over variables that atoms bind.
    pub term: Expr,
    /// The comparisons on the recursive value. Where one fails, F′ gives nothing.
    pub filters: Vec<Comparison>,
    pub kernel: Kernel,
    /// What the proof of `distributes` needs of each way to satisfy `rest`.
    pub assumptions: Vec<Comparison>,
    /// Whether F′ is proved monotone only where none of its operations rounds.
    pub(super) needs_integers: bool,
    /// The body without the equations and comparisons that depend on the value.
    /// Its head is the key alone.
    pub rest: Body,
    /// Whether `rest`, applied again and again, reaches only finitely many keys.
    pub has_finite_keys: bool,
    /// The comparisons of `rest`, over variables that atoms bind.
    pub(super) facts: Vec<Comparison>,
}

impl Step {
    pub fn show(&self) -> String {
        let names = &self.rest.variables;
        let filters: Vec<_> = self.filters.iter().map(|filter| filter.show(names)).collect();
        let joiner = if filters.is_empty() { "" } else { " where " };
        format!("{}{joiner}{}", self.term.show(names), filters.join(", "))
    }

    /// The kernel that runs it, and what that takes for its `x` and `c`.
    pub fn show_kernel(&self) -> String {
        let (names, formula) = (&self.rest.variables, self.kernel.formula());
        if self.kernel == Kernel::General {
            return format!("general, evaluated in batches: {}", self.show());
        }
        let mut text = format!("{formula}, with x = {}", names[self.value].show());
        text.extend(self.kernel.coefficient().map(|c| format!(" and c = {}", c.show(names))));
        if let Kernel::Linear(_) = self.kernel {
            text += &format!("; with no cycle, as written: {}", self.show());
        }
        text
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.filters.iter().flat_map(Comparison::sides).chain([&self.term])
    }

    /// The variables of F′ other than the recursive value.
    pub fn inputs(&self) -> Vec<VarId> {
        let variables = self.exprs().flat_map(Expr::variables);
        let mut inputs: Vec<_> = variables.filter(|&variable| variable != self.value).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    /// Whether F′ is `a * x + b` over the reals, with no filter.
    pub fn is_affine(&self) -> bool {
        self.filters.is_empty() && affine::is_affine(&self.term, self.value)
    }

    /// Whether F′ only adds something to the recursive value.
    pub(super) fn only_shifts(&self) -> bool {
        let slope = affine::slope(&self.term, self.value);
        slope.and_then(|slope| slope.constant()?.as_float()) == Some(1.0)
    }

    /// Its rule, its body and its recursive value.
    pub(super) fn place(&self) -> (RuleId, usize, VarId) {
        (self.rule, self.body, self.value)
    }

    /// What its proof assumes of the data, in the user's names.
    pub(super) fn assumes(&self) -> Vec<String> {
        let signs = self.assumptions.iter().map(|one| one.show(&self.rest.variables));
        signs.chain(self.needs_integers.then(|| rounding::assumption(self))).collect()
    }

    /// The assumptions, in the form in which the data is to be tested.
    pub fn assumption_tests(&self) -> impl Iterator<Item = Comparison> {
        self.assumptions.iter().map(rounding::by_signs)
    }

    /// Whether some operation of it rounds, with these types.
    pub fn rounds(&self, types: &Types) -> bool {
        rounding::occurs_in(self, types.variables(self.rule, self.body))
    }

    /// Why its proof does not cover the types that the data has given its variables.
    pub fn misfit(&self, types: &Types) -> Option<&'static str> {
        let types = types.variables(self.rule, self.body);
        let is_number = |part: &Expr| {
            matches!(part.kind, ExprKind::Constant(_) | ExprKind::Parameter(_))
                && part.ty(types) != Type::Text
        };
        // Strings are ordered as numbers are, but their digits are not.
        let meets_digits = types.get(self.value) == Some(&Type::Text)
            && self.kernel == Kernel::General
            && self.exprs().flat_map(Expr::parts).any(is_number);
        let is_on_text = |one: &Comparison| widest(one.sides(), types) == Type::Text;
        if meets_digits || self.assumptions.iter().any(is_on_text) {
            return Some("its proof is about numbers, and the data has text here");
        }
        (self.needs_integers && rounding::occurs_in(self, types))
            .then_some("its step is proved monotone for integers only, and the data has floats")
    }
}

pub(super) fn refuted(span: Span, reason: impl Into<String>) -> Condition {
    Condition::new(ConditionName::Shape, ProofResult::Refuted).at(span).because(reason)
}

/// The step of each recursive body. Fails unless the recursion is linear.
pub(super) fn extract(
    program: &Program,
    relations: &[RelationId],
    recursion: &Recursion,
) -> Result<Vec<Step>, Box<Condition>> {
    let &[relation] = relations else {
        let names = quoted_list(program.names(relations));
        return Err(refuted(recursion.span, format!("{names} depend on each other"))
            .help("if one relation only passes values on, write its body into the other's rule")
            .into());
    };
    let mut steps = Vec::new();
    for &rule in &program.relations[relation].rules {
        for (index, body) in program.rules[rule].bodies.iter().enumerate() {
            let is_recursive = |atom: &&Atom| atom.relation == relation;
            let extra = body.atoms.iter().filter(is_recursive).nth(1);
            if let Some(extra) = extra.or(body.negations.iter().find(is_recursive)) {
                return Err(refuted(extra.span, "this body reads the recursion more than once")
                    .help("if you can, extend by one row of a base relation at a time")
                    .into());
            }
            if let Some(atom) = body.atoms.iter().position(|atom| is_recursive(&atom)) {
                let too_large = Condition::new(ConditionName::Shape, ProofResult::Unknown)
                    .at(body.span)
                    .because("with its equations written out, this step is too large to analyse");
                let value = program.relations[relation]
                    .aggregate
                    .map(|one| body.atoms[atom].args[one.column]);
                steps.push(split(program, rule, index, atom, value).ok_or(too_large)?);
            }
        }
    }
    Ok(steps)
}

/// Splits one body into a step. With no `value`, a variable that nothing reads stands for it. A
/// head with no aggregate has the term 0. `None` if the step is too large.
pub(super) fn split(
    program: &Program,
    rule: RuleId,
    index: usize,
    atom: usize,
    value: Option<VarId>,
) -> Option<Step> {
    split_at(
        program,
        (rule, index),
        atom,
        value,
        program.value_column(program.rules[rule].relation),
    )
}

/// As [`split`], with this column of the head as the term.
pub(super) fn split_at(
    program: &Program,
    (rule, index): (RuleId, usize),
    atom: usize,
    value: Option<VarId>,
    column: Option<usize>,
) -> Option<Step> {
    let mut body = program.rules[rule].bodies[index].clone();
    let relation = program.rules[rule].relation;
    let aggregate = program.relations[relation].aggregate;
    let value = value.unwrap_or_else(|| {
        body.variables.push(Variable { name: None, span: body.span, uses: 0 });
        body.variables.len() - 1
    });
    let term = column.map_or(Expr::int(0, body.span), |column| body.head.remove(column));

    let mut written_out: Vec<Option<Expr>> = vec![None; body.variables.len()];
    let write_out = |expr: &Expr, known: &[Option<Expr>]| {
        let expr = expr.substitute(&|variable| known[variable].clone());
        (expr.parts().count() <= MAX_PARTS && depth(&expr) <= MAX_DEPTH).then_some(expr)
    };
    for (variable, expr) in body.definitions.iter().filter(|(_, expr)| !expr.reads_stage()) {
        written_out[*variable] = Some(write_out(expr, &written_out)?);
    }
    let term = write_out(&term, &written_out)?;
    let tests = body.comparisons.iter().map(|test| {
        let [left, right] = test.sides().map(|side| write_out(side, &written_out));
        Some(Comparison { comparator: test.comparator, left: left?, right: right? })
    });
    let tests = tests.collect::<Option<Vec<_>>>()?;
    let (filters, facts): (Vec<_>, _) =
        tests.into_iter().partition(|test| test.variables().any(|other| other == value));

    let tainted = body.derived_from([value]);
    let mut rest = body;
    rest.definitions.retain(|(variable, _)| !tainted[*variable]);
    rest.comparisons.retain(|test| !test.variables().any(|variable| tainted[variable]));
    let flow = ValueFlow::new(program, &rest, |atom| atom.relation == relation);
    Some(Step {
        has_finite_keys: rest.head.iter().all(|key| flow.stays_finite(key)),
        kernel: column.map_or(Kernel::General, |_| {
            let adds = aggregate.is_some_and(|one| one.kind.adds());
            Kernel::recognise(adds, &term, &filters, value)
        }),
        assumptions: Vec::new(),
        needs_integers: false,
        body: index,
        rule,
        atom,
        value,
        term,
        filters,
        rest,
        facts,
    })
}

fn depth(expr: &Expr) -> usize {
    1 + expr.children().into_iter().map(depth).max().unwrap_or(0)
}

pub(super) fn check(
    program: &Program,
    relation: RelationId,
    recursion: &Recursion,
    steps: &[Step],
) -> Condition {
    let kind = program.relations[relation].aggregate.map(|aggregate| aggregate.kind);
    let tagged = kind.filter(|kind| kind.is_tagged()).map(|kind| {
        refuted(recursion.span, format!("`{}` needs more than one value for each key", kind.name()))
    });
    let mut objections = tagged
        .into_iter()
        .chain(steps.iter().filter_map(|step| misused_value(program, step)))
        .chain(misused_counter(program, relation, recursion));
    let proved = Condition::new(ConditionName::Shape, ProofResult::Proved).at(recursion.span);
    objections.next().unwrap_or(proved)
}

fn misused_value(program: &Program, step: &Step) -> Option<Condition> {
    let rule = &program.rules[step.rule];
    let body = &rule.bodies[step.body];
    let tainted = body.derived_from([step.value]);
    let name = body.variables[step.value].show();
    let is_tainted = |expr: &Expr| expr.variables().any(|variable| tainted[variable]);
    if let Some(key) = step.rest.head.iter().find(|key| is_tainted(key)) {
        return Some(refuted(key.span, format!("the recursive value `{name}` reaches a key")));
    }
    // An expression in an atom has become a nameless variable and an equation.
    let is_looked_up = |arg: VarId| {
        let mut tests = body.comparisons.iter();
        body.variables[arg].name.is_none()
            && tests.any(|test| test.left.as_variable() == Some(arg) && is_tainted(&test.right))
    };
    let others = body.all_atoms().enumerate().filter(|&(index, _)| index != step.atom);
    let joins = |atom: &&Atom| atom.args.iter().any(|&arg| tainted[arg] || is_looked_up(arg));
    if let Some(atom) = others.map(|(_, atom)| atom).find(joins) {
        let reason = format!("the recursive value `{name}` is looked up in this atom");
        return Some(refuted(atom.span, reason));
    }
    let aggregate = program.relations[rule.relation].aggregate?;
    // F′ would leave out an unused equation, and any fault with it. `count[D]` makes one itself.
    let is_idle = |variable| tainted[variable] && !body.exprs().any(|expr| expr.mentions(variable));
    let idle = body.definitions.iter().find(|(variable, _)| is_idle(*variable));
    if let Some((_, expr)) = idle.filter(|_| !aggregate.kind.counts()) {
        let reason = format!("this is computed from the recursive value `{name}`, but never used");
        return Some(refuted(expr.span, reason).help("remove it"));
    }
    let name = program.relations[rule.relation].aggregate_name()?;
    (!rule.aggregates && !aggregate.kind.is_extremum()).then(|| {
        refuted(rule.span, "this rule has no aggregate, so its equal values count only once")
            .help(format!("write `{name}[…]` in this head too"))
    })
}

fn misused_counter(program: &Program, id: RelationId, recursion: &Recursion) -> Option<Condition> {
    let staging = recursion.staging.as_ref()?;
    let for_the_limit = "if you want the limit, use a stop clause such as `{sum[delta V] < 1e-9}`";
    let ids = [id];
    let mut guards = program.rules_of(&ids).flat_map(|rule| &rule.guards);
    if let Some(guard) = guards.next().filter(|_| staging.only.is_none()) {
        let reason = "a bound on the counter asks for exactly those stages";
        return Some(refuted(guard.span(), reason).help(format!("{for_the_limit} in its place")));
    }
    if !staging.is_limit && staging.only.is_none() {
        return Some(refuted(recursion.span, "every stage is kept").help(for_the_limit));
    }
    let mut repeated = program.bodies_of(&ids).filter(|b| !matches!(b.feeds, Feeds::Start(_)));
    repeated.find_map(|body| {
        let same_stage = body.atoms.iter().find(|atom| atom.relation == id && !atom.previous);
        let same_stage = same_stage.map(|atom| refuted(atom.span, "this reads its own stage"));
        let varies = || refuted(body.span, "this body depends on the number of the stage");
        same_stage.or_else(|| body.reads_stage().then(varies))
    })
}

/// Whether there is a first delta.
pub(super) fn start(
    program: &Program,
    relation: RelationId,
    recursion: &Recursion,
    combine: Combine,
) -> Condition {
    let start = |outcome| Condition::new(ConditionName::Start, outcome).at(recursion.span);
    let ids = [relation];
    let mut starts = program.bodies_of(&ids).filter_map(|body| Some((body.feeds.start()?, body)));
    let Some((first, body)) = starts.next() else { return start(ProofResult::Proved) };
    let has_constant = program.bodies_of(&ids).any(|body| body.feeds == Feeds::Constant);
    let is_odd = |stage: i64, body: &Body| {
        stage != first
            || (has_constant && !(0..=1).contains(&stage))
            || body.all_atoms().any(|atom| atom.relation == relation)
    };
    match [(first, body)].into_iter().chain(starts).find(|&(stage, body)| is_odd(stage, body)) {
        Some((_, body)) => start(ProofResult::Refuted)
            .at(body.span)
            .because("the stages do not all follow from one starting stage in the same way")
            .help("give every starting rule stage 0"),
        None if combine == Combine::Sum => start(ProofResult::Proved),
        None => start(ProofResult::CheckedAtLoad)
            .because("the second stage must be at least as good as the first on each of its keys"),
    }
}
