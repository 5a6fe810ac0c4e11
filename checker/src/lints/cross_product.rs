//! Atoms that no variable or equation ties together pair every row with every row.

use petgraph::unionfind::UnionFind;

use crate::*;

pub(super) fn check(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let singles = single_rows(program);
    let written = program.rules.iter().filter(|rule| !rule.is_generated);
    let bodies = written.flat_map(|rule| rule.bodies.iter().map(move |one| (rule, one)));
    bodies.filter_map(move |(rule, body)| {
        let [first, second] = untied(program, (rule, body), &singles)?;
        let message = "this body is a cross product";
        Some(
            Diagnostic::new(Code::CROSS_PRODUCT, second.span, message)
                .label("every row of this")
                .related(first.span, "meets every row of this")
                .help("check that the variables which should join are spelled alike"),
        )
    })
}

fn untied<'a>(
    program: &Program,
    (rule, body): (&Rule, &'a Body),
    singles: &[bool],
) -> Option<[&'a Atom; 2]> {
    let mut tied = UnionFind::new(body.variables.len());
    let mut tie = |variables: Vec<VarId>| {
        variables.windows(2).for_each(|pair| _ = tied.union(pair[0], pair[1]));
    };
    body.atoms.iter().for_each(|atom| tie(atom.args.clone()));
    // An aggregate over a range, as in a window or a rank, lists no pairs.
    let joins = body.comparisons.iter().filter(|test| {
        test.comparator == Comparator::Equal || (rule.aggregates && test.comparator.orders())
    });
    let mut sought = vec![false; body.variables.len()];
    for test in joins {
        test.variables().for_each(|variable| sought[variable] = true);
        tie(test.variables().collect());
    }
    // A definition ties its variables only if something is looked up by it.
    for (variable, expr) in body.definitions.iter().rev() {
        if sought[*variable] {
            expr.variables().for_each(|other| sought[other] = true);
            tie(expr.variables().chain([*variable]).collect());
        }
    }

    // `p(_)` only asks whether there is a row.
    let is_read = |atom: &&Atom| atom.args.iter().any(|&arg| body.variables[arg].name.is_some());
    let mut atoms = body
        .atoms
        .iter()
        .filter(|atom| !matches_one_row(program, body, atom, singles))
        .filter(is_read);
    let first = atoms.next()?;
    Some([first, atoms.find(|atom| !tied.equiv(atom.args[0], first.args[0]))?])
}

/// Marks the relations that their only body gives at most one row. Copies of copies are followed
/// only so far.
fn single_rows(program: &Program) -> Vec<bool> {
    (0..4).fold(vec![false; program.relations.len()], |singles, _| {
        let is_single = |id: RelationId| {
            let ids = [id];
            let bodies: Vec<_> = program.bodies_of(&ids).take(2).collect();
            matches!(bodies[..], [only] if program.relations[id].input.is_none()
                && only.atoms.iter().all(|atom| matches_one_row(program, only, atom, &singles)))
        };
        (0..singles.len()).map(is_single).collect()
    })
}

fn matches_one_row(program: &Program, body: &Body, atom: &Atom, singles: &[bool]) -> bool {
    let is_pinned = |arg: &VarId| {
        let mut tests = body.comparisons.iter().flat_map(Comparison::both_ways);
        tests.any(|(side, comparator, other)| {
            comparator == Comparator::Equal
                && side.as_variable() == Some(*arg)
                && other.constant().is_some()
        })
    };
    let relation = &program.relations[atom.relation];
    let value = relation.aggregate.map(|aggregate| atom.args[aggregate.column]);
    singles[atom.relation] || atom.args.iter().filter(|&&arg| Some(arg) != value).all(is_pinned)
}
