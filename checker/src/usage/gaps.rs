//! What the rules make of a gap in each column: whether it is a missing value, and whether a row that
//! has one is of any use.

use crate::*;

/// How the values of a column are used, wherever the rules carry them. Each use tells more than the
/// one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scrutiny {
    #[default]
    Copied,
    /// They are compared by size, or their least or greatest is taken.
    Ordered,
    /// They meet `is null` or `coalesce`.
    Tested,
}

impl Program {
    /// Indexed by relation and column.
    pub fn scrutiny(&self) -> Vec<Vec<Scrutiny>> {
        let mut columns: Vec<Vec<Scrutiny>> = (self.relations.iter())
            .map(|relation| {
                let own = |at: usize| {
                    if relation.orders(at) { Scrutiny::Ordered } else { Scrutiny::Copied }
                };
                (0..=relation.columns.len()).map(own).collect()
            })
            .collect();
        self.backwards(&mut columns, |relation, body, columns| {
            let mut marks = vec![Scrutiny::Copied; body.variables.len()];
            let head = body.head.iter().chain(&body.tag).zip(&columns[relation]);
            head.for_each(|(expr, &level)| scrutinise(expr, level, &mut marks));
            body.comparisons.iter().for_each(|test| compare(test, &mut marks));
            for (variable, expr) in body.definitions.iter().rev() {
                scrutinise(expr, marks[*variable], &mut marks);
            }
            let args = body
                .atoms
                .iter()
                .flat_map(|atom| atom.args.iter().enumerate().map(move |it| (atom, it)));
            args.map(|(atom, (at, &arg))| (atom.relation, at, marks[arg])).collect()
        });
        columns
    }

    /// For each relation and column, whether a row that lacks its value can still matter to these
    /// outputs.
    pub fn tolerates_missing(&self, outputs: &[RelationId]) -> Vec<Vec<bool>> {
        let needed = self.needed_for(outputs);
        let mut is_whole = vec![false; self.relations.len()];
        let stops = self.strata.iter().flat_map(|it| &it.recursion).flat_map(|it| &it.stops);
        outputs
            .iter()
            .copied()
            .chain(stops.map(|stop| stop.relation))
            .for_each(|id| is_whole[id] = true);
        let mut columns: Vec<Vec<bool>> = (self.relations.iter().zip(is_whole))
            .map(|(relation, is_whole)| {
                let chooses = matches!(relation.selection, Some(Selection::Choice(_)));
                vec![is_whole || chooses || relation.keeps_keys(); relation.columns.len() + 1]
            })
            .collect();
        self.backwards(&mut columns, |id, body, columns| {
            let relation = &self.relations[id];
            let is_needed = |column: usize| relation.requires(column) || !columns[id][column];
            let mut required = body.required(is_needed, !relation.keeps_keys());
            let uses = |atoms: &'_ [Atom], required: &[bool]| {
                let args = atoms
                    .iter()
                    .flat_map(|atom| atom.args.iter().enumerate().map(move |it| (atom, it)));
                Vec::from_iter(args.map(|(atom, (at, &arg))| {
                    (atom.relation, at, needed[id] && (atom.is_grouping || !required[arg]))
                }))
            };
            let mut all = uses(&body.atoms, &required);
            // A negated atom looks for a value that is there, unless any will do.
            let bound = body.atoms.iter().flat_map(|atom| &atom.args);
            bound
                .chain(body.definitions.iter().map(|it| &it.0))
                .for_each(|&it| required[it] = true);
            all.extend(uses(&body.negations, &required));
            all
        });
        for (relation, columns) in self.relations.iter().zip(&mut columns) {
            columns
                .iter_mut()
                .enumerate()
                .for_each(|(at, column)| *column &= !relation.requires(at));
        }
        columns
    }

    /// Raises the marks of the columns to what each body says of those that it reads, until none
    /// rises any more.
    fn backwards<T: Copy + Ord>(
        &self,
        columns: &mut [Vec<T>],
        uses: impl Fn(RelationId, &Body, &[Vec<T>]) -> Vec<(RelationId, usize, T)>,
    ) {
        let mut due: Vec<RelationId> =
            self.strata.iter().flat_map(|it| it.relations.clone()).collect();
        let mut stage_of = vec![None; self.relations.len()];
        for (id, relation) in self.relations.iter().enumerate() {
            if let Role::Stage { of, counter } = relation.role {
                stage_of[of] = Some((id, counter));
            }
        }
        let raise =
            |columns: &mut [Vec<T>], due: &mut Vec<_>, (id, at, mark): (RelationId, usize, T)| {
                let stage = stage_of[id].filter(|&(_, counter)| at != counter);
                let stage = stage.map(|(stage, counter)| (stage, at - usize::from(at > counter)));
                for (id, at) in [(id, at)].into_iter().chain(stage) {
                    due.extend((columns[id][at] < mark).then_some(id));
                    columns[id][at] = columns[id][at].max(mark);
                }
            };
        for id in 0..columns.len() {
            columns[id]
                .clone()
                .into_iter()
                .zip(0..)
                .for_each(|(mark, at)| raise(columns, &mut due, (id, at, mark)));
        }
        while let Some(id) = due.pop() {
            let ids = [id];
            for body in self.bodies_of(&ids).filter(|body| body.all_atoms().next().is_some()) {
                uses(id, body, columns).into_iter().for_each(|it| raise(columns, &mut due, it));
            }
        }
    }
}

impl Relation {
    /// Whether it compares the values of this column by size. The one after the last is the tag.
    fn orders(&self, column: usize) -> bool {
        let compared = self.aggregate.filter(|one| one.kind.is_extremum());
        let compared =
            compared.map(|one| if one.kind.is_tagged() { self.columns.len() } else { one.column });
        compared == Some(column)
            || matches!(&self.selection, Some(Selection::Best(_, it)) if it.contains(&column))
    }
}

fn compare(test: &Comparison, marks: &mut [Scrutiny]) {
    let level = match (test.comparator.tests_presence(), test.comparator.orders()) {
        (true, _) => Scrutiny::Tested,
        (false, true) => Scrutiny::Ordered,
        (false, false) => Scrutiny::Copied,
    };
    test.sides().into_iter().for_each(|side| scrutinise(side, level, marks));
}

/// Marks the variables whose values the expression passes on to this use, or uses itself.
fn scrutinise(expr: &Expr, level: Scrutiny, marks: &mut [Scrutiny]) {
    let (operands, level) = match &expr.kind {
        ExprKind::Variable(variable) => return marks[*variable] = marks[*variable].max(level),
        ExprKind::Constant(_) | ExprKind::Parameter(_) | ExprKind::Stage => return,
        ExprKind::Apply(_, operands) => (&operands[..], level.max(Scrutiny::Ordered)),
        ExprKind::Call(Function::Library(Library::Coalesce), operands) => {
            let (last, tested) = operands.split_last().expect("it has two or more");
            scrutinise(last, level, marks);
            (tested, Scrutiny::Tested)
        }
        ExprKind::Call(Function::Library(function), operands) if function.casts_to_number() => {
            (&operands[..], level.max(Scrutiny::Ordered))
        }
        ExprKind::Call(Function::Build(_), parts) => (&parts[..], level.min(Scrutiny::Ordered)),
        ExprKind::Call(_, operands) => (&operands[..], Scrutiny::Copied),
        ExprKind::If(test, arms) => {
            compare(test, marks);
            (&arms[..], level)
        }
    };
    operands.iter().for_each(|operand| scrutinise(operand, level, marks));
}
