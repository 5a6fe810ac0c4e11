//! Makes a failing case small enough to read: takes away queries, relations, bodies, literals and
//! rows for as long as it still fails.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::ast::*;

/// How many smaller cases are run for one failure.
const MOST_TRIES: usize = 1500;

/// Gives a case from which nothing more can be taken, and what `fails` found in it. `found` is
/// what it finds in the case given. A smaller case on which it panics counts as not failing.
pub fn shrink<T>(
    mut case: Case,
    mut found: T,
    mut fails: impl FnMut(&Case) -> Option<T>,
) -> (Case, T) {
    // The cuts are tried in turn, and after a success from the same place on, until all have failed.
    let (mut cuts, mut next, mut misses) = (smaller(&case), 0, 0);
    for _ in 0..MOST_TRIES {
        if misses == cuts.len() {
            break;
        }
        next %= cuts.len();
        match catch_unwind(AssertUnwindSafe(|| fails(&cuts[next]))).ok().flatten() {
            Some(still) => {
                (case, found) = (cuts.swap_remove(next), still);
                (cuts, misses) = (smaller(&case), 0);
            }
            None => (next, misses) = (next + 1, misses + 1),
        }
    }
    (case, found)
}

/// The cases that have one part less, and that still mean the same to the reference and in text.
fn smaller(case: &Case) -> Vec<Case> {
    let mut all = Vec::new();
    let mut cut = |change: &dyn Fn(&mut Case)| {
        let mut less = case.clone();
        change(&mut less);
        drop_what_is_empty(&mut less);
        all.push(less);
    };
    for query in 0..case.queries.len() {
        cut(&|less| drop(less.queries.remove(query)));
    }
    for stratum in (0..case.strata.len()).rev() {
        cut(&|less| drop(less.strata.remove(stratum)));
    }
    for (&name, rows) in &case.inputs {
        for run in runs(rows) {
            cut(&|less| less.inputs.entry(name).or_default().retain(|row| !run.contains(row)));
        }
    }
    for (place, body) in bodies(case) {
        cut(&|less| drop(place.rule(less).bodies.remove(place.body)));
        // A body that has lost a literal has more matches, so a key may sum more than two terms.
        let mut loosen = |change: &dyn Fn(&mut Body)| {
            cut(&|less| {
                less.sums_pairs = false;
                change(&mut place.rule(less).bodies[place.body]);
            });
        };
        (0..body.tests.len()).for_each(|at| loosen(&|body| drop(body.tests.remove(at))));
        (0..body.negations.len()).for_each(|at| loosen(&|body| drop(body.negations.remove(at))));
        (0..body.binders.len()).for_each(|at| loosen(&|body| drop(body.binders.remove(at))));
        for (at, atom) in body.atoms.iter().enumerate() {
            if body.atoms.len() > 1 && !case.strata[place.stratum].defines(atom.relation) {
                loosen(&|body| drop(body.atoms.remove(at)));
            }
        }
    }
    all.retain(|less| is_well_formed(less, case));
    all
}

/// Runs of rows to take away: all of them, then halves, and so on down to single rows.
fn runs(rows: &Rows) -> Vec<Rows> {
    let rows = Vec::from_iter(rows.iter().cloned());
    let first = Some(rows.len()).filter(|&length| length > 0);
    let lengths = std::iter::successors(first, |&length| (length > 1).then(|| length.div_ceil(2)));
    // Short runs of a long table wait until it has become shorter.
    let lengths = lengths.take_while(|&length| rows.len() <= 32 * length);
    lengths
        .flat_map(|length| rows.chunks(length))
        .map(|run| run.iter().cloned().collect())
        .collect()
}

/// Where a body stands in a case.
#[derive(Clone, Copy)]
struct Place {
    stratum: usize,
    relation: usize,
    rule: usize,
    body: usize,
}

impl Place {
    fn rule(self, case: &mut Case) -> &mut Rule {
        &mut case.strata[self.stratum].relations[self.relation].rules[self.rule]
    }
}

fn bodies(case: &Case) -> Vec<(Place, &Body)> {
    let mut all = Vec::new();
    for (stratum, Stratum { relations, .. }) in case.strata.iter().enumerate() {
        for (relation, Relation { rules, .. }) in relations.iter().enumerate() {
            for (rule, Rule { bodies, .. }) in rules.iter().enumerate() {
                all.extend((0..).map(|body| Place { stratum, relation, rule, body }).zip(bodies));
            }
        }
    }
    all
}

fn drop_what_is_empty(case: &mut Case) {
    for stratum in &mut case.strata {
        for relation in &mut stratum.relations {
            relation.rules.retain(|rule| !rule.bodies.is_empty());
        }
        stratum.relations.retain(|relation| !relation.rules.is_empty());
    }
    case.strata.retain(|stratum| !stratum.relations.is_empty());
    case.fed.retain(|name| case.strata.iter().any(|stratum| stratum.defines(name)));
}

/// Whether `less` has an output, defines all that it reads, binds its variables, and keeps the
/// form of each recursion of `case`.
fn is_well_formed(less: &Case, case: &Case) -> bool {
    let is_defined = |atom: &Atom| {
        less.inputs.contains_key(atom.relation)
            || less.strata.iter().any(|stratum| stratum.defines(atom.relation))
    };
    let is_sound = |(_, body): (Place, &Body)| {
        let mut all = body.aggregates().map(|(_, inner)| inner).chain([body]);
        // `I` is the counter of stages.
        all.all(|body| body.atoms.iter().chain(&body.negations).all(is_defined))
            && binds_its_variables(body, vec!["_", "I"])
    };
    let keeps_its_form = |stratum: &Stratum| {
        let (before, _) = case.find(stratum.relations[0].name);
        let is_simple =
            before.relations.len() == 1 && before.stop.is_none() && before.counter.is_none();
        is_simple || form(stratum) == form(before)
    };
    // The text names an aggregate only in a rule that is not plain.
    let names_its_aggregate = |(_, relation): (&Stratum, &Relation)| {
        let is_spelt = |rule: &Rule| {
            !(rule.is_plain || (rule.is_facts() && less.fed.contains(&relation.name)))
        };
        relation.aggregate.is_none() || relation.rules.iter().any(is_spelt)
    };
    (less.outputs().next().is_some() || !less.queries.is_empty())
        && less.queries.iter().all(is_defined)
        && bodies(less).into_iter().all(is_sound)
        && less.strata.iter().all(keeps_its_form)
        && less.relations().all(names_its_aggregate)
        && less.fed.iter().all(|name| less.find(name).1.rules.iter().any(|rule| !rule.is_facts()))
}

/// Which relation feeds which stages, and from which of the stratum's relations. The reference is
/// told the strata and their stages, and the checker works them out from this.
fn form(stratum: &Stratum) -> BTreeSet<(Name, String, Option<Name>)> {
    let mut form = BTreeSet::new();
    for Relation { name, rules, .. } in &stratum.relations {
        for body in rules.iter().flat_map(|rule| &rule.bodies) {
            let read = body.atoms.iter().chain(&body.negations).map(|atom| atom.relation);
            let inside = read.filter(|read| stratum.defines(read)).map(Some).chain([None]);
            form.extend(inside.map(|read| (*name, format!("{:?}", body.feeds), read)));
        }
    }
    form
}

fn binds_its_variables(body: &Body, mut bound: Vec<Name>) -> bool {
    fn is_known(expr: &Expr, bound: &[Name]) -> bool {
        expr.variables().iter().all(|name| bound.contains(name))
    }
    /// False if it computes with a variable that is not bound yet.
    fn bind(pattern: &Expr, bound: &mut Vec<Name>) -> bool {
        match pattern {
            Expr::Variable(name) => {
                bound.push(name);
                true
            }
            Expr::Call(op, parts)
                if matches!(*op, "tuple" | "list" | "cons") || VARIANTS.contains(op) =>
            {
                parts.iter().all(|part| bind(part, bound))
            }
            Expr::Constant(_) | Expr::Call(..) => is_known(pattern, bound),
        }
    }
    let binds = body.atoms.iter().flat_map(|atom| &atom.args).all(|arg| bind(arg, &mut bound))
        && body.binders.iter().all(|binder| match binder {
            Binder::Match(pattern, whole) | Binder::Each(pattern, whole) => {
                is_known(whole, &bound) && bind(pattern, &mut bound)
            }
            Binder::Aggregate(name, _, inner) => {
                binds_its_variables(inner, bound.clone()) && bind(&Expr::Variable(name), &mut bound)
            }
        });
    let negated = body.negations.iter().flat_map(|atom| &atom.args);
    let mut uses = body.head.iter().chain(&body.tag).chain(&body.tests).chain(negated);
    binds && uses.all(|expr| is_known(expr, &bound))
}

mod tests {
    use super::*;
    use crate::dice::Dice;
    use crate::generate;
    use crate::product::Solver;
    use crate::trial::{self, Symptom};

    fn rows(case: &Case) -> usize {
        case.inputs.values().map(Rows::len).sum()
    }

    #[test]
    fn all_that_a_failure_does_not_need_is_taken_away() {
        let negates_a_mark = |body: &Body| body.negations.iter().any(|a| a.relation == "mark");
        let fails = |case: &Case| {
            let has_negation = bodies(case).iter().any(|(_, body)| negates_a_mark(body));
            (has_negation && case.inputs["edge"].len() >= 2).then_some(())
        };
        let cases = (0..).map(|seed| generate::two_sided(&mut Dice::new(seed)));
        for case in cases.filter(|case| fails(case).is_some()).take(10) {
            let (small, ()) = shrink(case, (), fails);
            let [(_, body)] = bodies(&small)[..] else { panic!("{small:#?}") };
            assert_eq!((rows(&small), body.negations.len(), body.tests.len()), (2, 1, 0));
            assert!(!body.atoms.iter().any(|atom| atom.relation == "mark"), "{small:#?}");
        }
    }

    #[test]
    fn a_wrong_answer_is_shrunk_to_a_few_rows_that_are_right_under_a_true_solver() {
        let failures = (0..400).filter_map(|seed| {
            let mut dice = Dice::new(seed);
            let case = Some(generate::min_or_max(&mut dice)).filter(|case| rows(case) >= 20)?;
            let found = trial::run(&case, dice.clone(), &Solver::YesToEverything).err()?;
            (found.symptom == Symptom::WrongRows).then_some((case, dice, found))
        });
        let (case, dice, found) = { failures }.next().expect("a lying solver is caught");
        let (small, found) = found
            .shrunk(case, |case| trial::run(case, dice.clone(), &Solver::YesToEverything).err());
        assert!(found.symptom == Symptom::WrongRows && rows(&small) <= 6, "{}", found.account);
        assert!(trial::run(&small, dice, &Solver::default()).is_ok(), "{}", found.account);
    }

    /// Otherwise shrinking could trade a true failure for a false one.
    #[test]
    fn no_cut_makes_the_engine_and_the_reference_differ() {
        use generate::*;
        let solver = Solver::default();
        for family in [min_or_max, sum, without_aggregates, monotone, staged, query] {
            for seed in crate::seeds(2) {
                let mut dice = Dice::new(seed);
                let mut case = family(&mut dice);
                while let [_, ..] = &smaller(&case)[..] {
                    case = dice.pick(&smaller(&case));
                    if let Err(found) = trial::run(&case, dice.clone(), &solver) {
                        assert!(matches!(found.symptom, Symptom::Broken(_)), "{}", found.account);
                    }
                }
            }
        }
    }
}
