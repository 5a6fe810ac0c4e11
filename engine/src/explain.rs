//! Says how a program would run, without reading its data.

use deltafix_checker::{
    Atom, Body, Combine, Kernel, Mra, Outcome, Program, RuleId, Source, Step, Strategy, Stratum,
    Verdict,
};

use crate::context::Context;
use crate::rules::{Lowering, Plan, Profile};
use crate::{Database, Job, Monitor, Result, Settings, load};

const CAVEAT: &str =
    "Join orders assume inputs of one size. A run plans again with the real sizes.";

/// A heading, and what is said under it.
type Entry = (&'static str, String);

pub fn explain(source: &Source, program: &Program, verdicts: &[Verdict]) -> Result<String> {
    let (settings, monitor) = (&Settings::default(), &Monitor::default());
    let job = Job { source, program, outputs: &program.outputs, settings, monitor };
    let Database { types, dictionary, .. } = load(&job, &[])?;
    let context = Context { source, program, types, dictionary, settings, monitor };

    let needed = program.needed_for(&program.outputs);
    let strata = program.strata.iter().enumerate();
    let strata = strata.filter(|(_, stratum)| stratum.relations.iter().any(|&id| needed[id]));
    let paragraphs = (1..).zip(strata).map(|(number, (index, stratum))| {
        let verdict = verdicts.iter().find(|verdict| verdict.stratum == index);
        let lines = entries(&context, stratum, verdict).into_iter();
        let lines = lines.map(|(heading, text)| format!("   {heading:<14}{text}\n"));
        let names = program.names(&stratum.relations).join(", ");
        format!("{number}. {names}\n{}\n", lines.collect::<String>())
    });
    Ok(format!("{}{CAVEAT}\n", paragraphs.collect::<String>()))
}

fn entries(context: &Context, stratum: &Stratum, verdict: Option<&Verdict>) -> Vec<Entry> {
    let program = context.program;
    if program.rules_of(&stratum.relations).next().is_none() {
        return vec![("strategy", "an input: read in parallel, sorted, repeats dropped".into())];
    }
    let mra = verdict.and_then(Verdict::mra);
    let mut entries =
        vec![("strategy", verdict.map_or("not recursive: one pass".into(), strategy))];
    entries.extend(mra.iter().flat_map(|mra| &mra.steps).map(|step| ("kernel", kernel(step))));
    entries.extend(verdict.iter().flat_map(|one| one.assumes()).map(|one| ("assumes", one)));
    entries.extend(mra.map(|mra| ("order", order(mra))));

    let rules = stratum.relations.iter().flat_map(|&id| &program.relations[id].rules);
    for &rule in rules {
        for (index, body) in program.rules[rule].bodies.iter().enumerate() {
            let mut steps = mra.iter().flat_map(|mra| &mra.steps);
            let links = steps.find(|step| (step.rule, step.body) == (rule, index)).map(|step| {
                let mut rest = step.rest.clone();
                rest.atoms.remove(step.atom);
                match join_order(context, stratum, rule, index, &rest) {
                    Some(order) => format!("{order}; once, to make the links"),
                    None => {
                        let order = join_order(context, stratum, rule, index, &step.rest);
                        format!(
                            "{}; once for each key, to make its links",
                            order.unwrap_or_default()
                        )
                    }
                }
            });
            let order = links.or_else(|| join_order(context, stratum, rule, index, body));
            let line = context.source.locate(body.span).line;
            let order = order.filter(|_| body.all_atoms().next().is_some());
            entries.extend(order.map(|order| ("join", format!("line {line}: {order}"))));
        }
    }
    let partitioning = match mra.map(|mra| mra.combine) {
        Some(Combine::Sum) => "each thread pulls into its own ranges of keys",
        Some(_) => "threads share each batch of active keys",
        None => "threads share the rows of the first large atom of each join",
    };
    entries.push(("partitioning", partitioning.into()));
    entries
}

fn strategy(verdict: &Verdict) -> String {
    let how = match verdict.strategy {
        Strategy::Mra => "deltas on a MonoTable",
        Strategy::SemiNaive => "each round joins only the new rows",
        Strategy::Naive => "each round computes everything afresh",
    };
    let refusal = verdict.refusal().map(|condition| {
        format!(", since `{}` is {}", condition.name.name(), condition.outcome.name())
    });
    format!("{}: {how}{}", verdict.strategy.name(), refusal.unwrap_or_default())
}

fn kernel(step: &Step) -> String {
    let names = &step.rest.variables;
    let x = format!("x = {}", names[step.value].show());
    match (&step.kernel, step.kernel.coefficient()) {
        (Kernel::General, _) => format!("general, evaluated in batches: {}", step.show()),
        (kernel, Some(c)) => format!("{}, with {x} and c = {}", kernel.formula(), c.show(names)),
        (kernel, None) => format!("{}, with {x}", kernel.formula()),
    }
}

fn order(mra: &Mra) -> String {
    let reason = mra.any_order.reason.as_deref().unwrap_or_default();
    match mra.any_order.outcome {
        Outcome::Proved => "any, best value first".into(),
        Outcome::CheckedAtLoad => format!("any if the data allows it ({reason}); otherwise rounds"),
        Outcome::Unknown | Outcome::Refuted => format!("rounds, since {reason}"),
    }
}

/// `body` is the rule's body at `index`, or a part of it. `None` if that part leaves a variable
/// of the head unbound.
fn join_order(
    context: &Context,
    stratum: &Stratum,
    rule: RuleId,
    index: usize,
    body: &Body,
) -> Option<String> {
    let lowering = Lowering::new(context, rule, index);
    let outputs = body.head.iter().map(|expr| lowering.term(expr, expr.ty(lowering.types)));
    let query = lowering.query(body, outputs.collect());
    let profiles = query.atoms.iter().map(|atom| assumed_profile(context.program, stratum, atom));
    let plan = Plan::new(&query, &profiles.collect::<Vec<_>>());
    let steps = plan.lookups().map(|(lookup, is_positive)| {
        let place = context.source.locate(query.atoms[lookup.atom].span);
        let atom = place.text[place.bytes].split_whitespace().collect::<Vec<_>>().join(" ");
        match (is_positive, lookup.keys.is_empty()) {
            (false, _) => format!("rule out {atom}"),
            (true, true) => format!("scan {atom}"),
            (true, false) => format!("look up {atom}"),
        }
    });
    plan.is_complete.then(|| steps.collect::<Vec<_>>().join(", "))
}

/// As for a graph with ten edges to a vertex.
fn assumed_profile(program: &Program, stratum: &Stratum, atom: &Atom) -> Profile {
    const VERTICES: f64 = 1e5;
    let relation = &program.relations[atom.relation];
    let rows = match relation.columns.len() - usize::from(relation.aggregate.is_some()) {
        0 => 1.0,
        1 => VERTICES,
        _ => 10.0 * VERTICES,
    };
    let is_lasting = stratum.recursion.is_some() && !stratum.relations.contains(&atom.relation);
    Profile { rows, distinct: vec![rows.min(VERTICES); atom.args.len()], is_lasting }
}
