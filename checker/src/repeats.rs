//! Makes each copy of an input's row a match of its own, for `repeats=keep`.
//!
//! The input stays a set. A helper relation has its columns and one more, which numbers the copies
//! of a row: the loader gives it those from 1 on, and a rule gives it copy 0. The bodies that add
//! up their matches read the helper in place of the input. To all other rules a repeat is nothing.

use crate::rewrite::edit::body;
use crate::*;

impl Program {
    /// A program in which these inputs keep their repeated rows. Its relations keep their ids.
    ///
    /// An input gets no [helper](Self::copies_of) if it has stages, or if rules derive rows of it
    /// from a sum over itself.
    pub fn keeping_repeats(mut self, inputs: &[RelationId]) -> Self {
        for &id in inputs {
            self.keep_repeats(id);
        }
        self
    }

    /// The helper that takes all but the first copy of each row of an input that keeps repeats.
    pub fn copies_of(&self, input: RelationId) -> Option<RelationId> {
        self.relations[input].input.as_ref()?.copies
    }

    /// A place where the copies of an input's row would each count, with the aggregate there.
    /// `needed` marks the relations that are computed.
    pub fn counter_of(&self, input: RelationId, needed: &[bool]) -> Option<(Span, AggregateKind)> {
        let relation = &self.relations[input];
        if relation.aggregate.is_some() {
            return Some((relation.span, relation.adding_aggregate()?));
        }
        self.rules.iter().filter(|rule| needed[rule.relation] && rule.aggregates).find_map(|rule| {
            let kind = self.relations[rule.relation].adding_aggregate()?;
            let mut atoms = rule.bodies.iter().flat_map(|body| &body.atoms);
            Some((atoms.find(|atom| atom.relation == input)?.span, kind))
        })
    }

    /// As [`counter_of`](Self::counter_of), but for a place that gets the input's rows through
    /// other relations, which are sets.
    ///
    /// Only a relation with one body hands rows on, as a union is written to be a set. So is one
    /// that drops a column, unless a sum or an average reads it next.
    #[doc(hidden)]
    pub fn indirect_counter_of(
        &self,
        input: RelationId,
        needed: &[bool],
    ) -> Option<(Span, AggregateKind)> {
        // For each relation that the rows reach, whether they have all their columns there.
        let mut is_whole = vec![None; self.relations.len()];
        is_whole[input] = self.relations[input].aggregate.is_none().then_some(true);
        let ids = self.strata.iter().flat_map(|stratum| &stratum.relations);
        for &id in ids.filter(|&&id| needed[id]) {
            let relation = &self.relations[id];
            let rules = relation.rules.iter().map(|&rule| &self.rules[rule]);
            if let Some(kind) = relation.adding_aggregate() {
                let is_reached = |atom: &&Atom| {
                    atom.relation != input
                        && self.relations[atom.relation].purpose
                            != Some(crate::program::Purpose::Keys)
                        && is_whole[atom.relation]
                            .is_some_and(|is_whole| is_whole || kind != AggregateKind::Count)
                };
                let bodies = rules.filter(|rule| rule.aggregates).flat_map(|rule| &rule.bodies);
                if let Some(atom) = bodies.flat_map(|body| &body.atoms).find(is_reached) {
                    return Some((atom.span, kind));
                }
            } else if relation.aggregate.is_none()
                && relation.input.is_none()
                && let [body] = rules.flat_map(|rule| &rule.bodies).collect::<Vec<_>>()[..]
            {
                let reached =
                    body.atoms.iter().filter(|atom| is_whole[atom.relation] == Some(true));
                let is_used = |&variable: &VarId| body.variables[variable].uses > 1;
                is_whole[id] = reached.map(|atom| atom.args.iter().all(is_used)).max();
            }
        }
        None
    }

    fn keep_repeats(&mut self, id: RelationId) -> Option<()> {
        let position = self.stratum_of_each()[id];
        let (stratum, input) = (&self.strata[position], &self.relations[id]);
        let (arity, span, is_aggregated) =
            (input.columns.len(), input.span, input.aggregate.is_some());
        let mut is_inside = vec![false; self.relations.len()];
        stratum.relations.iter().for_each(|&one| is_inside[one] = true);
        let is_staged = stratum.recursion.as_ref().is_some_and(|one| one.staging.is_some());
        if is_staged || (!is_aggregated && self.counter_of(id, &is_inside).is_some()) {
            return None;
        }

        let (copies, adds) = (self.relations.len(), input.adding_aggregate().is_some());
        let mut helper =
            Relation { input: Some(Input::default()), ..self.helper(id, "copies", arity + 1) };
        for (copy, column) in helper.columns.iter_mut().zip(&input.columns) {
            copy.declared = column.declared.clone().filter(|declared| !declared.is_plain());
        }
        self.relations.push(helper);
        self.relations[id].input.as_mut()?.copies = Some(copies);
        let stratum = Stratum { relations: vec![copies], recursion: None };
        self.strata.insert(position + usize::from(!is_aggregated), stratum);

        let numbered: Vec<VarId> = (0..=arity).collect();
        let columns = &numbered[..arity];
        if !is_aggregated {
            self.read_copies(id, copies);
            let mut first = body(span, columns, &[(id, columns)]);
            first.head.push(Expr::int(0, span));
            self.add_body(copies, first, false);
        } else if adds {
            // Other rules read its totals, and its own rows are contributions to those.
            self.add_body(id, body(span, columns, &[(copies, &numbered)]), true);
        }
        Some(())
    }

    fn read_copies(&mut self, input: RelationId, copies: RelationId) {
        let Self { rules, relations, .. } = self;
        let adds =
            |rule: &Rule| rule.aggregates && relations[rule.relation].adding_aggregate().is_some();
        let rules = rules.iter_mut().filter(|rule| adds(rule));
        for Body { atoms, variables, .. } in rules.flat_map(|rule| &mut rule.bodies) {
            for atom in atoms.iter_mut().filter(|atom| atom.relation == input) {
                atom.relation = copies;
                atom.args.push(variables.len());
                variables.push(Variable { name: None, span: atom.span, uses: 0 });
            }
        }
    }

    fn add_body(&mut self, relation: RelationId, body: Body, aggregates: bool) {
        self.relations[relation].rules.push(self.rules.len());
        let (span, bodies) = (body.span, vec![body]);
        self.rules.push(Rule { span, relation, aggregates, bodies, ..Rule::default() });
    }
}

impl Relation {
    /// Its aggregate, if a contribution that comes twice changes that.
    fn adding_aggregate(&self) -> Option<AggregateKind> {
        self.aggregate.map(|aggregate| aggregate.kind).filter(|kind| kind.counts_repeats())
    }
}

impl Types {
    /// As [`infer`](Self::infer), for the types that were `loaded`. A helper's rows have the
    /// words of its input, and so they get its types.
    pub fn of_loaded(
        program: &Program,
        loaded: &dyn Fn(RelationId, usize) -> Loaded,
    ) -> Checked<Self> {
        let types = Self::with(program, loaded)?;
        let ids = 0..program.relations.len();
        let kept: Vec<_> = ids.filter_map(|id| Some((program.copies_of(id)?, id))).collect();
        if kept.is_empty() {
            return Ok(types);
        }
        Self::with(program, &|id, column| match kept.iter().find(|(copies, _)| *copies == id) {
            Some(&(_, input)) => {
                types.values(input).get(column).map(Loaded::like).unwrap_or_default()
            }
            None => loaded(id, column),
        })
    }
}
