//! Edits of one body, and what follows from its literals.

use crate::analysis::safety;
use crate::*;

impl Body {
    pub(crate) fn fresh(&mut self, name: Option<&str>) -> VarId {
        self.variables.push(Variable { name: name.map(str::to_owned), span: self.span, uses: 0 });
        self.variables.len() - 1
    }

    /// These variables as expressions.
    pub(super) fn exprs_for(&self, variables: impl IntoIterator<Item = VarId>) -> Vec<Expr> {
        variables.into_iter().map(|variable| Expr::variable(variable, self.span)).collect()
    }

    pub(crate) fn equate(&mut self, variable: VarId, value: Expr) {
        self.comparisons.push(Comparison::equation(Expr::variable(variable, value.span), value));
    }

    /// Adds an atom. An argument that is not a variable of its own gets one, and an equation.
    pub(super) fn join(&mut self, relation: RelationId, arguments: Vec<Expr>) {
        let mut args = Vec::new();
        for argument in arguments {
            let is_defined = |own: &VarId| self.definitions.iter().any(|(other, _)| other == own);
            let own = argument.as_variable().filter(|own| !args.contains(own) && !is_defined(own));
            args.push(own.unwrap_or_else(|| {
                let stand_in = self.fresh(None);
                self.equate(stand_in, argument);
                stand_in
            }));
        }
        self.atoms.push(Atom { relation, args, span: self.span, ..Atom::default() });
    }

    /// The body with its definitions found anew, as they must be after an atom has come or gone.
    /// `None` if nothing binds some variable.
    pub(super) fn rebound(mut self) -> Option<Self> {
        (self.comparisons, self.definitions) = (self.tests().collect(), Vec::new());
        safety::bind(&mut self).ok().map(|()| self)
    }

    /// Adds the literals of another body, with variables of their own. Gives that body's head, and
    /// then its tag if it has one.
    pub(super) fn absorb(&mut self, other: &Self) -> Vec<Expr> {
        let (offset, mut other) = (self.variables.len(), other.clone());
        other.rename(|variable| variable + offset);
        self.comparisons.extend(other.tests());
        self.variables.extend(other.variables);
        self.atoms.extend(other.atoms);
        self.negations.extend(other.negations);
        other.head.into_iter().chain(other.tag).collect()
    }

    pub(super) fn rename(&mut self, to: impl Fn(VarId) -> VarId) {
        let atoms = self.atoms.iter_mut().chain(&mut self.negations);
        let defined = self.definitions.iter_mut().map(|(variable, _)| variable);
        atoms.flat_map(|atom| &mut atom.args).chain(defined).for_each(|one| *one = to(*one));
        self.edit_exprs(|expr| {
            expr.replace_parts(&|part| Some(Expr::variable(to(part.as_variable()?), part.span)))
        });
    }

    pub(crate) fn edit_exprs(&mut self, edit: impl Fn(&Expr) -> Expr) {
        let definitions = self.definitions.iter_mut().map(|(_, expr)| expr);
        let sides = self.comparisons.iter_mut().flat_map(|test| [&mut test.left, &mut test.right]);
        let exprs = self.head.iter_mut().chain(&mut self.tag).chain(definitions).chain(sides);
        exprs.for_each(|expr| *expr = edit(expr));
    }

    /// How often the atoms and expressions have the variable.
    pub(super) fn uses(&self, variable: VarId) -> usize {
        let in_atoms = self.all_atoms().flat_map(|atom| atom.args.iter().copied());
        let all = in_atoms.chain(self.exprs().flat_map(Expr::variables));
        all.filter(|&other| other == variable).count()
    }

    /// Whether it computes anything, and so could fault.
    pub(super) fn computes(&self) -> bool {
        self.exprs().any(|expr| !expr.children().is_empty() && expr.constant().is_none())
    }

    /// Whether no two matches of the body give the same values to these expressions.
    pub(super) fn is_determined_by(&self, program: &Program, exprs: &[Expr]) -> bool {
        let mut known = vec![false; self.variables.len()];
        exprs.iter().filter_map(Expr::as_variable).for_each(|variable| known[variable] = true);
        loop {
            let of_equations = self.tests().find_map(|test| Some(test.defines(&known)?.0));
            // An aggregated relation has one value for each key.
            let of_keys = self.atoms.iter().find_map(|atom| {
                let value = atom.args[program.value_column(atom.relation)?];
                atom.args.iter().all(|&arg| known[arg] == (arg != value)).then_some(value)
            });
            match of_equations.or(of_keys) {
                Some(variable) => known[variable] = true,
                None => {
                    return self.atoms.iter().flat_map(|atom| &atom.args).all(|&arg| known[arg]);
                }
            }
        }
    }

    /// Marks `seeds`, and each variable that a chain of literals ties to one of them.
    pub(super) fn tied_to(&self, seeds: impl IntoIterator<Item = VarId>) -> Vec<bool> {
        let mut marked = vec![false; self.variables.len()];
        seeds.into_iter().for_each(|seed| marked[seed] = true);
        let tests = self.tests().map(|test| test.variables().collect());
        let mut ties: Vec<Vec<_>> =
            self.all_atoms().map(|atom| atom.args.clone()).chain(tests).collect();
        while let Some(tie) = ties.iter().position(|tie| tie.iter().any(|&one| marked[one])) {
            ties.swap_remove(tie).into_iter().for_each(|variable| marked[variable] = true);
        }
        marked
    }

    /// Moves the literals that have a marked variable to a body of their own, which has no head.
    pub(super) fn split_off(&mut self, marked: &[bool]) -> Self {
        let has_marked = |atom: &mut Atom| atom.args.iter().any(|&arg| marked[arg]);
        let is_on_marked = |test: &mut Comparison| test.variables().any(|one| marked[one]);
        Self {
            span: self.span,
            variables: self.variables.clone(),
            atoms: self.atoms.extract_if(.., has_marked).collect(),
            negations: self.negations.extract_if(.., has_marked).collect(),
            definitions: self.definitions.extract_if(.., |(one, _)| marked[*one]).collect(),
            comparisons: self.comparisons.extract_if(.., is_on_marked).collect(),
            ..Self::default()
        }
    }

    /// Puts a body of an atom's relation in that atom's place. `widens` says for each column
    /// whether it holds floats, though that body gives it integers.
    pub(super) fn unfolded(&self, atom: usize, definition: &Self, widens: &[bool]) -> Option<Self> {
        let mut body = self.clone();
        let (read, first) = (body.atoms.remove(atom), body.atoms.len());
        let head = body.absorb(definition);
        body.atoms[first..].iter_mut().for_each(|atom| atom.previous |= read.previous);
        for ((arg, value), &widens) in read.args.into_iter().zip(head).zip(widens) {
            let (span, zero) = (value.span, ExprKind::Constant(Value::Float(0.0)));
            let widened = || Expr::apply(Op::Add, [value.clone(), Expr { kind: zero, span }], span);
            body.equate(arg, if widens { widened() } else { value });
        }
        body.rebound()
    }
}
