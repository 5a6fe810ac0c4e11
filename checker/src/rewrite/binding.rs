//! Sideways information passing: what is known of a body's variables before its recursion is
//! computed.
//!
//! Values are only ever copied, never calculated, so a demand is finite and cannot fault.

use crate::*;

/// A demand's relation, and the columns of the head that it holds.
pub(super) type Demanded<'a> = (RelationId, &'a [usize]);

#[derive(Clone)]
pub(super) struct KnownVariables {
    /// The literals that give the known variables their values. It has no head.
    body: Body,
    known: Vec<bool>,
    /// The variables that are known to be one constant, and so connect nothing.
    fixed: Vec<bool>,
    /// The equations that copy a value, and have not been used yet.
    copies: Vec<Comparison>,
}

impl KnownVariables {
    pub fn new(body: &Body, demand: Option<Demanded>) -> Self {
        let mut guarded = body.clone();
        let demand = demand.filter(|(_, columns)| !columns.is_empty());
        demand.into_iter().for_each(|demand| guard(&mut guarded, demand));
        let is_plain = |expr: &Expr| expr.children().is_empty() && !expr.reads_stage();
        let copies = guarded.tests().filter(|test| {
            test.comparator == Comparator::Equal && test.sides().into_iter().all(is_plain)
        });
        let none = vec![false; guarded.variables.len()];
        let mut binding = Self {
            copies: copies.collect(),
            body: Body { span: body.span, variables: guarded.variables, ..Body::default() },
            known: none.clone(),
            fixed: none,
        };
        binding.follow_copies();
        guarded.atoms[body.atoms.len()..].iter().for_each(|demand| binding.read(demand));
        binding
    }

    pub fn knows(&self, variable: VarId) -> bool {
        self.known[variable]
    }

    pub fn knows_all(&self, atom: &Atom, columns: &[usize]) -> bool {
        columns.iter().all(|&column| self.known[atom.args[column]])
    }

    /// Reads each atom that `may_read` accepts and a known variable leads to, and returns their
    /// relations.
    pub fn spread(
        &mut self,
        body: &Body,
        may_read: impl Fn(RelationId) -> bool,
    ) -> Vec<RelationId> {
        let mut unread: Vec<_> = body.atoms.iter().filter(|atom| may_read(atom.relation)).collect();
        let mut read = Vec::new();
        while let Some(index) = unread
            .iter()
            .position(|atom| atom.args.iter().any(|&arg| self.known[arg] && !self.fixed[arg]))
        {
            let atom = unread.remove(index);
            self.read(atom);
            read.push(atom.relation);
        }
        read
    }

    /// What is known once other atoms are read, so that one of these variables is; and their
    /// relations. It takes those that known variables lead to, or else one that has a constant or
    /// the fewest columns.
    pub fn sideways(
        &self,
        body: &Body,
        variables: &[VarId],
        may_read: impl Fn(RelationId) -> bool,
    ) -> Option<(Self, Vec<RelationId>)> {
        let mut atoms: Vec<_> = body.atoms.iter().filter(|atom| may_read(atom.relation)).collect();
        atoms.sort_by_key(|atom| (!atom.args.iter().any(|&arg| self.known[arg]), atom.args.len()));
        let mut spread = self.clone();
        let read = spread.spread(body, &may_read);
        let singles = atoms.into_iter().map(|atom| {
            let mut binding = self.clone();
            binding.read(atom);
            (binding, vec![atom.relation])
        });
        let mut choices = [(spread, read)].into_iter().chain(singles);
        choices.find(|(binding, _)| variables.iter().any(|&variable| binding.knows(variable)))
    }

    /// A body that gives every value which these known variables may have.
    pub fn asking_for(&self, variables: impl Iterator<Item = VarId>) -> Body {
        let head = variables.map(|v| Expr::variable(v, self.body.variables[v].span));
        Body { head: head.collect(), ..self.body.clone() }
    }

    fn read(&mut self, atom: &Atom) {
        atom.args.iter().for_each(|&arg| self.known[arg] = true);
        self.body.atoms.push(atom.clone());
        self.follow_copies();
    }

    fn follow_copies(&mut self) {
        while let Some(index) = self.copies.iter().position(|copy| {
            copy.sides().into_iter().any(|side| side.variables().all(|v| self.known[v]))
        }) {
            let copy = self.copies.remove(index);
            let is_fixed =
                copy.sides().into_iter().any(|side| side.variables().all(|v| self.fixed[v]));
            for variable in copy.variables() {
                self.known[variable] = true;
                self.fixed[variable] |= is_fixed;
            }
            self.body.comparisons.push(copy);
        }
    }
}

/// Makes the body hold only for demanded keys. The demand's values meet the head's in equations,
/// not as shared variables, so that no variable changes its type.
pub(super) fn guard(body: &mut Body, (relation, columns): Demanded) {
    let args = columns.iter().map(|&column| {
        let key = body.head[column].clone();
        body.variables.push(Variable { name: None, span: key.span, uses: 0 });
        let stand_in = body.variables.len() - 1;
        body.comparisons.push(Comparison::equation(Expr::variable(stand_in, key.span), key));
        stand_in
    });
    let args = args.collect();
    body.atoms.push(Atom { relation, args, span: body.span, ..Atom::default() });
}
