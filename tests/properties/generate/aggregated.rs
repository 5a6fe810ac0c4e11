//! Recursions through an aggregate. The relation is `r`; a second one, if any, is `q`.

use super::graph::{Graph, Ids, graph};
use super::keys::Keys;
use super::steps::{self, Style};
use super::terms::{self, atom, term};
use super::{contribute, restrict, size};
use crate::ast::*;
use crate::dice::Dice;

struct Builder<'a> {
    dice: &'a mut Dice,
    graph: Graph,
    aggregate: Aggregate,
    style: Style,
    keys: Keys,
    column: usize,
}

pub fn case(dice: &mut Dice, aggregate: Aggregate, is_staged: bool) -> Case {
    let style = Style::pick(dice, aggregate);
    let mut keys = Keys::pick(dice);
    let size = if keys.arity() == 1 { size(dice) } else { 1 + dice.below(6) };
    let weights = style.weights(dice);
    let graph = graph(dice, size, weights, style.acyclic);
    if keys == Keys::Computed && graph.ids != Ids::Small {
        keys = Keys::One;
    }
    let column = if dice.chance(0.75) { keys.arity() } else { dice.below(keys.arity() + 1) };
    let mut builder = Builder { dice, graph, aggregate, style, keys, column };

    let recursion = if is_staged { builder.staged() } else { builder.unstaged() };
    let degree = Body { head: atom("degree X 1").args, ..super::body(&["edge X _ _"]) };
    let degree = super::stratum("degree", Some((Aggregate::Count, 1)), vec![degree]);
    let readers = builder.readers(&recursion);
    let strata =
        style.needs_degree().then_some(degree).into_iter().chain([recursion]).chain(readers);
    Case { inputs: builder.graph.tables, strata: strata.collect(), ..Case::default() }
}

impl Builder<'_> {
    fn unstaged(&mut self) -> Stratum {
        let mut rules = self.base(Feeds::Unstaged);
        let is_mutual = self.dice.chance(0.08);
        let mut steps = self.steps(if is_mutual { "q" } else { "r" }, Feeds::Unstaged);
        if !is_mutual && self.keys.arity() > 0 && self.dice.chance(0.06) {
            self.read_twice(&mut steps.bodies[0]);
        }
        self.add(&mut rules, steps);
        let mut relations = vec![self.relation("r", rules)];
        if is_mutual {
            let steps = self.steps("r", Feeds::Unstaged);
            relations.push(self.relation("q", vec![steps]));
        }
        Stratum { relations, stop: self.stop(0.35), ..Stratum::default() }
    }

    fn staged(&mut self) -> Stratum {
        let has_constant = self.dice.chance(0.65);
        let mut rules = Vec::new();
        if !has_constant || self.dice.chance(0.7) {
            let stage = self.dice.weighted(&[(12, 0), (1, 1), (1, 2)]);
            rules = self.base(Feeds::Start(stage));
        }
        if self.dice.chance(0.04) {
            rules.push(Rule { is_plain: false, bodies: vec![self.seed(Feeds::Start(2))] });
        }
        if has_constant {
            rules.push(Rule { is_plain: false, bodies: vec![self.seed(Feeds::Constant)] });
        }
        let mut steps = self.steps("r", Feeds::NextStage);
        let mut total = None;
        match self.dice.below(25) {
            0..=2 if self.keys != Keys::None => steps.bodies.push(self.carry_over()),
            3 => steps.bodies[0].negations.push(self.read("r", self.keys.templates()[1], "_")),
            4 => total = Some(self.normalise(&mut steps.bodies[0])),
            _ => {}
        }
        self.add(&mut rules, steps);
        Stratum {
            relations: [self.relation("r", rules)].into_iter().chain(total).collect(),
            stop: self.stop(if has_constant { 0.5 } else { 0.9 }),
            counter: Some(self.dice.pick(&[0, 0, 1])),
            last_stage: self.dice.chance(0.25).then(|| self.dice.int(2..=7)),
        }
    }

    fn relation(&self, name: Name, rules: Vec<Rule>) -> Relation {
        Relation {
            name,
            aggregate: Some((self.aggregate, self.column)),
            rules,
            ..Relation::default()
        }
    }

    /// Joins the steps to the last rule where it can, so that they may be written as one. If
    /// another rule names the aggregate, they sometimes go without it.
    fn add(&mut self, rules: &mut Vec<Rule>, mut rule: Rule) {
        rule.is_plain = rules.iter().any(|other| !other.is_plain)
            && self.allows_plain(rule.bodies[0].feeds)
            && self.dice.chance(0.08);
        match rules.last_mut() {
            Some(last) if !last.is_plain && !rule.is_plain => last.bodies.extend(rule.bodies),
            _ => rules.push(rule),
        }
    }

    fn stop(&mut self, chance_for_a_sum: f64) -> Option<Stop> {
        let picks = matches!(self.aggregate, Aggregate::Min | Aggregate::Max);
        self.dice.chance(if picks { chance_for_a_sum / 3.0 } else { chance_for_a_sum }).then(|| {
            Stop {
                norm: self.dice.pick(&["sum", "sum", "max"]),
                bound: self.dice.pick(&[1e-9, 1e-6, 1e-6, 1e-4, 1e-3, 0.03, 2.0]),
            }
        })
    }

    fn row(&self, mut key: Vec<Expr>, value: Expr) -> Vec<Expr> {
        key.insert(self.column, value);
        key
    }

    fn read(&self, relation: Name, key: Name, value: Name) -> Atom {
        Atom { relation, args: self.row(atom(key).args, term(value)) }
    }

    fn conclude(&mut self, mut body: Body, key: Vec<Expr>, value: Expr, feeds: Feeds) -> Body {
        let tag = match self.aggregate {
            Aggregate::KeyedSum => term("X"),
            _ if body.atoms.iter().any(|atom| atom.relation == "edge") => term("W"),
            _ => terms::number(self.dice),
        };
        let (value, tag) = contribute(self.aggregate, value, tag);
        (body.head, body.tag, body.feeds) = (self.row(key, value), tag, feeds);
        body
    }

    fn allows_plain(&self, feeds: Feeds) -> bool {
        match self.aggregate {
            Aggregate::Min | Aggregate::Max | Aggregate::Sum | Aggregate::Average => true,
            Aggregate::Count => feeds == Feeds::Start(0),
            _ => false,
        }
    }

    /// Facts, rules that are not recursive, or both.
    fn base(&mut self, feeds: Feeds) -> Vec<Rule> {
        let mut rules = Vec::new();
        if self.allows_plain(feeds) && self.dice.chance(0.35) {
            let facts = (0..1 + self.dice.below(3)).map(|_| {
                let node = |_| Expr::Constant(self.dice.pick(&self.graph.nodes));
                let key = (0..self.keys.arity()).map(node).collect();
                let value = terms::number(self.dice);
                Body { head: self.row(key, value), feeds, ..Body::default() }
            });
            rules.push(Rule { is_plain: true, bodies: facts.collect() });
        }
        while rules.is_empty() || self.dice.chance(0.15) {
            let is_plain = self.allows_plain(feeds) && self.dice.chance(0.5);
            let count = self.dice.weighted(&[(6, 1), (1, 2)]);
            rules.push(Rule { is_plain, bodies: (0..count).map(|_| self.seed(feeds)).collect() });
        }
        rules
    }

    fn seed(&mut self, feeds: Feeds) -> Body {
        let own_id = if self.graph.ids == Ids::Small { "X" } else { "1" };
        let (source, value, second) = self.dice.weighted(&[
            (6, ("start X B", "B", "X")),
            (2, ("node X", "c", "X")),
            (2, ("node X", own_id, "X")),
            (1, ("edge X Y W", "W", "Y")),
        ]);
        let key = ["X", second].map(term)[..self.keys.arity()].to_vec();
        let value = terms::fill(value, &mut || terms::number(self.dice));
        self.conclude(super::body(&[source]), key, value, feeds)
    }

    fn steps(&mut self, reads: Name, feeds: Feeds) -> Rule {
        let mut bodies = vec![self.step(reads, feeds)];
        match self.dice.below(10) {
            0..=1 => {
                let mut mirrored = bodies[0].clone();
                mirrored.atoms[1].args.swap(0, 1);
                bodies.push(mirrored);
            }
            2 => {
                let own = self.style;
                let other = Style::pick(self.dice, self.aggregate);
                self.style =
                    if other.needs_degree() || self.dice.chance(0.5) { own } else { other };
                bodies.push(self.step(reads, feeds));
                self.style = own;
            }
            _ => {}
        }
        Rule { is_plain: false, bodies }
    }

    fn step(&mut self, reads: Name, feeds: Feeds) -> Body {
        let [from, to] = self.keys.templates();
        let mut body = super::body(&["edge X Y W"]);
        body.atoms.insert(0, self.read(reads, from, "V"));
        body.atoms.extend((self.keys == Keys::BothMove).then(|| atom("edge S T _")));
        body.atoms.extend(self.style.needs_degree().then(|| atom("degree X D")));
        let mut variables = restrict(self.dice, &self.graph, &mut body);
        if self.keys.arity() == 2 && self.dice.chance(0.15) {
            match self.dice.chance(0.5) {
                true => body.tests.push(term("!= S Y")),
                false => {
                    body.atoms.push(atom("bias S P"));
                    variables.push("P");
                }
            }
        }
        if feeds == Feeds::NextStage && self.dice.chance(0.05) {
            variables.push("I");
        }
        if self.dice.chance(0.16) {
            body.tests.push(steps::filter(self.dice, &variables));
        }
        if self.graph.ids == Ids::Small && self.dice.chance(0.02) {
            body.negations.push(atom("mark V"));
        }
        let value = self.style.step(self.dice, &variables);
        self.conclude(body, atom(to).args, value, feeds)
    }

    /// Passes each key's value on to the next stage.
    fn carry_over(&mut self) -> Body {
        let [key, _] = self.keys.templates();
        let body = Body { atoms: vec![self.read("r", key, "V")], ..Body::default() };
        let value = term(if self.aggregate == Aggregate::Sum { "* 0.125 V" } else { "V" });
        self.conclude(body, atom(key).args, value, Feeds::NextStage)
    }

    /// Makes a step non-linear.
    fn read_twice(&mut self, body: &mut Body) {
        body.atoms.push(self.read("r", ["r X", "r X _"][self.keys.arity() - 1], "U"));
        self.wrap(body, &["min c U", "max c U", "+ c U", "/ + c U 2"]);
    }

    /// Makes a step depend on a total `q` of the whole stage.
    fn normalise(&mut self, body: &mut Body) -> Relation {
        body.atoms.push(atom("q U"));
        self.wrap(body, &["/ c + 1 U", "min c U"]);
        let atoms = vec![self.read("r", self.keys.templates()[0], "U")];
        let total = Body { head: vec![term("abs U")], atoms, ..Body::default() };
        let bodies = vec![Body { feeds: Feeds::SameStage, ..total }];
        let aggregate = Some((self.dice.pick(&[Aggregate::Sum, Aggregate::Max]), 0));
        Relation {
            name: "q",
            aggregate,
            rules: vec![Rule { is_plain: false, bodies }],
            ..Relation::default()
        }
    }

    fn wrap(&mut self, body: &mut Body, templates: &[Name]) {
        let inner = body.head[self.column].clone();
        let wrapped = terms::fill(self.dice.pick(templates), &mut || inner.clone());
        body.head[self.column] = contribute(self.aggregate, wrapped, inner).0;
    }

    /// Later rules that join the result. What a stop clause leaves open would reach them too.
    fn readers(&mut self, recursion: &Stratum) -> Vec<Stratum> {
        let counter = recursion.kept_counter();
        let is_read = self.dice.chance(if counter.is_some() { 0.6 } else { 0.2 });
        if !is_read || recursion.stop.is_some() || self.keys.arity() == 0 {
            return Vec::new();
        }
        let mut result = self.read("r", self.keys.templates()[0], "V");
        let mut body = Body { head: atom("best Y V").args, ..super::body(&["edge X Y _"]) };
        let mut strata = Vec::new();
        if let Some(counter) = counter {
            result.args.insert(counter, term(self.dice.pick(&["K", "K", "K", "K", "1", "3"])));
            match (&result.args[counter], self.dice.below(4)) {
                (Expr::Constant(_), _) => {}
                (_, 0) => body.tests.push(term(self.dice.pick(&["> K 1", "= % K 2 0", "< K V"]))),
                (_, 1) if self.graph.ids == Ids::Small => body.atoms.push(atom("mark K")),
                _ => {
                    let mut last = Body { head: vec![term("K")], ..Body::default() };
                    last.atoms.push(result.clone());
                    last.atoms.extend(self.dice.chance(0.2).then(|| atom("mark X")));
                    let end = self.dice.pick(&[Aggregate::Max, Aggregate::Max, Aggregate::Min]);
                    strata.push(super::stratum("last", Some((end, 0)), vec![last]));
                    body.atoms.push(atom("last K"));
                }
            }
        }
        body.atoms.insert(0, result);
        strata.push(super::stratum("best", Some((Aggregate::Max, 1)), vec![body]));
        strata
    }
}
