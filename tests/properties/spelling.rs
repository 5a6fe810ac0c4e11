//! Writes a program as text, in one of the many ways that mean the same.

use crate::ast::*;
use crate::dice::Dice;

pub fn program(case: &Case, dice: &mut Dice) -> String {
    let mut speller = Speller { case, dice, literals: Vec::new(), parameters: Vec::new() };
    let mut lines = Vec::new();
    for stratum in &case.strata {
        let mut stop = stratum.stop;
        for relation in &stratum.relations {
            let is_fed = case.fed.contains(&relation.name);
            lines.extend(is_fed.then(|| format!(".input {}", relation.name)));
            for rule in relation.rules.iter().filter(|rule| !(is_fed && rule.is_facts())) {
                for bodies in speller.split(rule) {
                    let watched = stratum.relations[0].name;
                    let mut atoms = bodies.iter().flat_map(|body| &body.atoms);
                    let stop = stop.take_if(|_| atoms.any(|atom| atom.relation == watched));
                    let aggregate = relation.aggregate.filter(|_| !rule.is_plain);
                    lines.push(speller.rule(stratum, relation.name, aggregate, bodies, stop));
                }
            }
        }
    }
    speller.dice.shuffle(&mut lines);
    for query in &case.queries {
        lines.push(format!("?- {}.", speller.atom(&Stratum::default(), query)));
    }
    [speller.parameters, lines].concat().join("\n")
}

/// A tab-separated file.
pub fn file(rows: &Rows) -> String {
    let field = |value: &Value| match value {
        Value::Text(text) => text.to_string(),
        number => constant(number),
    };
    rows.iter().map(|row| row.iter().map(field).collect::<Vec<_>>().join("\t") + "\n").collect()
}

fn constant(value: &Value) -> String {
    match value {
        Value::Int(number) => number.to_string(),
        Value::Float(number) => format!("{number:?}"),
        Value::Text(text) => format!("\"{text}\""),
    }
}

struct Speller<'a> {
    case: &'a Case,
    dice: &'a mut Dice,
    /// Those of the body that is being written.
    literals: Vec<String>,
    parameters: Vec<String>,
}

impl Speller<'_> {
    /// The bodies that share a head. A plain rule's rows count once, so it stays in one piece.
    fn split<'r>(&mut self, rule: &'r Rule) -> Vec<&'r [Body]> {
        let is_fact = |body: &Body| body.atoms.is_empty();
        let repeats = |body: &Body| matches!(body.feeds, Feeds::Constant | Feeds::NextStage);
        let pieces = rule.bodies.chunk_by(|a, b| {
            let may_share = a.feeds == b.feeds || (repeats(a) && repeats(b));
            may_share && !is_fact(a) && !is_fact(b) && (rule.is_plain || self.dice.chance(0.5))
        });
        pieces.collect()
    }

    fn rule(
        &mut self,
        stratum: &Stratum,
        name: Name,
        aggregate: Option<(Aggregate, usize)>,
        bodies: &[Body],
        stop: Option<Stop>,
    ) -> String {
        let (is_shared, feeds) = (bodies.len() > 1, bodies[0].feeds);
        let names_next = self.dice.chance(0.3);
        let bounded_body = self.dice.below(bodies.len());
        let (mut head, mut texts) = (Vec::new(), Vec::new());
        for (index, body) in bodies.iter().enumerate() {
            head.clear();
            for (column, expr) in body.head.iter().chain(&body.tag).enumerate() {
                let text = self.expr(expr, !body.atoms.is_empty());
                head.push(if is_shared { self.equate(format!("H{column}"), text) } else { text });
            }
            self.body(stratum, body);
            if matches!(feeds, Feeds::Constant | Feeds::NextStage) {
                if names_next {
                    self.equate("J".into(), "I + 1".into());
                }
                let last = stratum.last_stage.filter(|_| index == bounded_body);
                let spell = |n| self.dice.pick(&[format!("I < {n}"), format!("{n} >= I + 1")]);
                self.literals.extend(last.map(spell));
            }
            self.dice.shuffle(&mut self.literals);
            texts.push(std::mem::take(&mut self.literals).join(", "));
        }

        if let Some((kind, column)) = aggregate {
            let tag = bodies[0].tag.as_ref().and_then(|_| head.pop()).unwrap_or_default();
            head[column] = self.aggregate(kind, &head[column], &tag);
        }
        if let Some(counter) = stratum.counter {
            let stage = match feeds {
                Feeds::Start(stage) => stage.to_string(),
                Feeds::SameStage => "I".into(),
                _ => if names_next { "J" } else { "I + 1" }.into(),
            };
            head.insert(counter, stage);
        }
        let mut text = format!("{name}({})", head.join(", "));
        if !texts[0].is_empty() {
            let arrow = self.dice.pick(&[":-", ":-", "<-", "←"]);
            text += &format!(" {arrow} {}", texts.join(self.dice.pick(&[";\n    ", ";\n    :- "])));
        }
        if let Some(Stop { norm, bound }) = stop {
            let (joiner, delta) = self.dice.pick(&[(";", "delta "), (",", "Δ")]);
            text += &format!("{joiner} {{{norm}[{delta}V] < {bound:?}}}");
        }
        text + "."
    }

    fn aggregate(&mut self, kind: Aggregate, term: &str, tag: &str) -> String {
        let (names, terms): (&[Name], _) = match kind {
            Aggregate::Min => (&["min", "min", "mmin"], term.to_owned()),
            Aggregate::Max => (&["max", "max", "mmax"], term.to_owned()),
            Aggregate::Sum => (&["sum", "sum", "msum"], term.to_owned()),
            Aggregate::Count => (&["count"], term.to_owned()),
            Aggregate::Average => (&["avg", "mean"], term.to_owned()),
            Aggregate::ArgMin => (&["argmin"], format!("{term}, {tag}")),
            Aggregate::ArgMax => (&["argmax"], format!("{term}, {tag}")),
            Aggregate::KeyedSum => (&["sum", "msum"], format!("{tag}, {term}")),
            Aggregate::CountDistinct => (&["mcount"], tag.to_owned()),
        };
        let (open, close) = self.dice.pick(&[("[", "]"), ("[", "]"), ("<", ">"), ("⟨", "⟩")]);
        format!("{}{open}{terms}{close}", self.dice.pick(names))
    }

    fn body(&mut self, stratum: &Stratum, body: &Body) {
        for atom in &body.atoms {
            let text = self.atom(stratum, atom);
            self.literals.push(text);
        }
        for atom in &body.negations {
            let text =
                self.dice.pick(&["!", "not ", "~", "¬"]).to_owned() + &self.atom(stratum, atom);
            self.literals.push(text);
        }
        for test in &body.tests {
            let text = self.expr(test, true);
            self.literals.push(text);
        }
    }

    fn atom(&mut self, reader: &Stratum, atom: &Atom) -> String {
        let mut args: Vec<_> = atom.args.iter().map(|arg| self.expr(arg, false)).collect();
        let home = self.case.strata.iter().find(|stratum| stratum.defines(atom.relation));
        match home.and_then(|home| Some((home, home.counter?))) {
            Some((_, counter)) if reader.defines(atom.relation) => args.insert(counter, "I".into()),
            Some((home, counter)) if home.is_limit() => args.insert(counter, "_".into()),
            _ => {}
        }
        format!("{}({})", atom.relation, args.join(", "))
    }

    /// With `may_name`, parts of it may move to equations. Those in an arm of `if` may not, as
    /// an equation is computed whichever arm is chosen.
    fn expr(&mut self, expr: &Expr, may_name: bool) -> String {
        let (op, operands) = match expr {
            Expr::Variable(name) => return name.to_string(),
            Expr::Constant(value) if self.dice.chance(0.05) => {
                let name = format!("p{}", self.parameters.len());
                self.parameters.push(format!(".param {name} = {}", constant(value)));
                return name;
            }
            Expr::Constant(value) => return constant(value),
            Expr::Call(op, operands) => (*op, operands),
        };
        let parts = operands.iter().enumerate();
        let parts = parts.map(|(at, part)| self.expr(part, may_name && (op != "if" || at == 0)));
        let text = match (op, &parts.collect::<Vec<_>>()[..]) {
            ("=", [a, b]) => return format!("{a} {} {b}", self.dice.pick(&["=", "=="])),
            ("!=", [a, b]) => return format!("{a} {} {b}", self.dice.pick(&["!=", "<>", "≠"])),
            ("<" | "<=" | ">" | ">=", [a, b]) => return format!("{a} {op} {b}"),
            ("*", [a, b]) => format!("({a} {} {b})", self.dice.pick(&["*", "*", "·", "×"])),
            ("+" | "-" | "/" | "%", [a, b]) => format!("({a} {op} {b})"),
            ("neg", [a]) => format!("-({a})"),
            (_, parts) => format!("{op}({})", parts.join(", ")),
        };
        match may_name && self.dice.chance(0.3) {
            true => self.equate(format!("E{}", self.literals.len()), text),
            false => text,
        }
    }

    fn equate(&mut self, name: String, text: String) -> String {
        self.literals
            .push(self.dice.pick(&[format!("{name} = {text}"), format!("{text} = {name}")]));
        name
    }
}
