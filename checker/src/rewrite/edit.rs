//! Adds relations and rules to a checked program, and keeps its strata in order.

use super::draft::Site;
use crate::analysis::strata;
use crate::*;

impl Program {
    /// Copies the recursion that the relation belongs to, and returns the relation's copy. `None`
    /// unless that is a recursion with no stages and no input.
    pub(super) fn copy_recursion(&mut self, id: RelationId) -> Option<RelationId> {
        let position = self.strata.iter().position(|stratum| stratum.relations.contains(&id))?;
        let mut stratum = self.strata[position].clone();
        let has_input = stratum.relations.iter().any(|&id| self.relations[id].input.is_some());
        if stratum.recursion.as_ref()?.staging.is_some() || has_input {
            return None;
        }
        let (originals, first) = (stratum.relations.clone(), self.relations.len());
        let copy = |id: RelationId| {
            originals.iter().position(|&other| other == id).map_or(id, |at| first + at)
        };
        for &original in &originals {
            let origin = Some(self.origin_of(original));
            let mut relation = Relation { origin, ..self.relations[original].clone() };
            for id in &mut relation.rules {
                let mut rule = Rule { relation: copy(original), ..self.rules[*id].clone() };
                let atoms = rule.bodies.iter_mut().flat_map(|body| &mut body.atoms);
                atoms.for_each(|atom| atom.relation = copy(atom.relation));
                *id = self.rules.len();
                self.rules.push(rule);
            }
            self.relations.push(relation);
        }
        stratum.relations = originals.iter().copied().map(copy).collect();
        let stops = stratum.recursion.iter_mut().flat_map(|recursion| &mut recursion.stops);
        stops.for_each(|stop| stop.relation = copy(stop.relation));
        self.strata.insert(position + 1, stratum);
        Some(copy(id))
    }

    /// A relation that serves `of`, with no rules, and not yet a part of the program.
    pub(crate) fn helper(&self, of: RelationId, what: &str, arity: usize) -> Relation {
        let Relation { name, span, .. } = &self.relations[of];
        Relation {
            name: format!("{name} ({what})"),
            span: *span,
            role: Role::Helper,
            columns: vec![Column { span: *span, ..Column::default() }; arity],
            origin: Some(self.origin_of(of)),
            ..Relation::default()
        }
    }

    /// Adds a helper with columns of these types, in a stratum of its own.
    pub(super) fn add_helper(
        &mut self,
        (of, what): (RelationId, &str),
        types: &[Type],
        aggregate: Option<Aggregate>,
    ) -> RelationId {
        let mut helper = self.helper(of, what, types.len());
        helper.columns.iter_mut().zip(types).for_each(|(column, &ty)| column.pinned = Some(ty));
        self.add(Relation { aggregate, ..helper })
    }

    /// Adds a relation in a stratum of its own.
    pub(super) fn add(&mut self, relation: Relation) -> RelationId {
        self.strata.push(Stratum { relations: vec![self.relations.len()], recursion: None });
        self.relations.push(relation);
        self.relations.len() - 1
    }

    /// Adds a rule with the label and the span of the rule `like`, and with the relation's
    /// aggregate. A relation that is alone in its stratum becomes a recursion if the rule reads it.
    pub(super) fn add_rule(&mut self, relation: RelationId, bodies: Vec<Body>, like: RuleId) {
        let Rule { label, span, .. } = &self.rules[like];
        let (label, span, aggregates) =
            (label.clone(), *span, self.value_column(relation).is_some());
        if bodies.iter().any(|body| body.joins_any(&[relation])) {
            let stratum = self.strata.iter_mut().rfind(|one| one.relations.contains(&relation));
            let recursion = &mut stratum.expect("it has a stratum").recursion;
            recursion.get_or_insert(Recursion { span, ..Recursion::default() });
        }
        self.relations[relation].rules.push(self.rules.len());
        self.rules.push(Rule { label, span, relation, aggregates, bodies, ..Rule::default() });
    }

    /// Gives the bodies of a relation that read none of `recursion` to a new relation, which has
    /// columns of these types. They are its *exits*.
    pub(super) fn move_exits(
        &mut self,
        id: RelationId,
        recursion: &[RelationId],
        types: &[Type],
    ) -> RelationId {
        let exits = self.add_helper((id, "first pieces"), types, self.relations[id].aggregate);
        for rule in std::mem::take(&mut self.relations[id].rules) {
            let bodies = &mut self.rules[rule].bodies;
            let steps: Vec<_> = bodies.extract_if(.., |body| body.joins_any(recursion)).collect();
            if !steps.is_empty() {
                self.relations[id].rules.push(self.rules.len());
                self.rules.push(Rule { bodies: steps, ..self.rules[rule].clone() });
            }
            self.rules[rule].relation = exits;
            self.relations[exits]
                .rules
                .extend((!self.rules[rule].bodies.is_empty()).then_some(rule));
        }
        exits
    }

    /// Gives a relation the rows of another that has the same columns, before all its other rules.
    pub(super) fn add_copy(&mut self, to: RelationId, from: RelationId, like: RuleId) {
        let args: Vec<VarId> = (0..self.relations[from].columns.len()).collect();
        self.add_rule(to, vec![body(self.rules[like].span, &args, &[(from, &args)])], like);
        self.relations[to].rules.rotate_right(1);
    }

    /// Takes away all the rules of these relations. Each is left in a stratum of its own.
    pub(super) fn clear(&mut self, relations: &[RelationId]) {
        for &id in relations {
            let rules = std::mem::take(&mut self.relations[id].rules);
            rules.into_iter().for_each(|rule| self.rules[rule].bodies.clear());
            (self.relations[id].tests, self.relations[id].proviso) = (Vec::new(), None);
        }
        self.regroup(relations[0]);
    }

    /// Finds the recursions anew among the relations of this one's stratum, which has no stages.
    pub(super) fn regroup(&mut self, relation: RelationId) {
        let position = self.strata.iter().position(|one| one.relations.contains(&relation));
        let position = position.expect("it has a stratum");
        let Stratum { relations, recursion } = &self.strata[position];
        let strata = strata::components(self, relations, |_| true).into_iter().map(|component| {
            let recursion = recursion.clone().filter(|_| component.is_cyclic);
            Stratum { relations: component.relations, recursion }
        });
        let strata: Vec<_> = strata.collect();
        self.strata.splice(position..=position, strata);
    }

    /// Moves each stratum before the first that reads it, and keeps the order otherwise.
    pub(super) fn sort_strata(&mut self) {
        let (places, mut order) = (self.stratum_of_each(), Vec::new());
        let mut is_met = vec![false; self.strata.len()];
        let mut stack: Vec<_> = (0..self.strata.len()).rev().map(|index| (index, false)).collect();
        while let Some((index, is_leaving)) = stack.pop() {
            if is_leaving {
                order.push(index);
            } else if !std::mem::replace(&mut is_met[index], true) {
                let read = self.reads(&self.strata[index].relations).map(|id| places[id]);
                let read: Vec<_> = read.filter(|&other| !is_met[other]).collect();
                stack.push((index, true));
                stack.extend(read.into_iter().rev().map(|other| (other, false)));
            }
        }
        let mut strata: Vec<_> = std::mem::take(&mut self.strata).into_iter().map(Some).collect();
        self.strata = order.into_iter().filter_map(|index| strata[index].take()).collect();
    }

    pub(super) fn sites_of(&self, rule: RuleId) -> impl Iterator<Item = Site> + use<> {
        (0..self.rules[rule].bodies.len()).map(move |index| (rule, index))
    }

    /// The bodies of the rules of these relations.
    pub(crate) fn sites_in(&self, relations: &[RelationId]) -> Vec<Site> {
        let rules = relations.iter().flat_map(|&id| &self.relations[id].rules);
        rules.flat_map(|&rule| self.sites_of(rule)).collect()
    }

    /// All the columns of a relation but the aggregated one.
    pub(super) fn key_columns(&self, id: RelationId) -> Vec<usize> {
        let columns = 0..self.relations[id].columns.len();
        columns.filter(|&column| Some(column) != self.value_column(id)).collect()
    }

    /// Whether it matters to the rule's relation how often a body gives the same contribution.
    pub(super) fn counts_matches(&self, rule: RuleId) -> bool {
        let Rule { relation, aggregates, .. } = self.rules[rule];
        aggregates
            && self.relations[relation].aggregate.is_some_and(|one| one.kind.counts_repeats())
    }

    /// The relation's aggregate, if that is a `min` or a `max`.
    pub(super) fn extremum(&self, id: RelationId) -> Option<Aggregate> {
        self.relations[id].aggregate.filter(|one| one.kind.is_extremum() && !one.kind.is_tagged())
    }
}

/// A body that only joins these atoms.
pub(crate) fn body(span: Span, head: &[VarId], atoms: &[(RelationId, &[VarId])]) -> Body {
    let atom = |&(relation, args): &(RelationId, &[VarId])| Atom {
        relation,
        args: args.to_vec(),
        span,
        ..Atom::default()
    };
    let variables = atoms.iter().flat_map(|(_, args)| args.iter()).max().map_or(0, |last| last + 1);
    Body {
        variables: vec![Variable { name: None, span, uses: 0 }; variables],
        head: head.iter().map(|&variable| Expr::variable(variable, span)).collect(),
        atoms: atoms.iter().map(atom).collect(),
        span,
        ..Body::default()
    }
}
