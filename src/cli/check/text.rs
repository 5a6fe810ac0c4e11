//! The verdicts of `check`, for a person to read.

use clap::builder::styling::{AnsiColor, Style};
use deltafix_checker::{Condition, Outcome, Severity, Strategy, Verdict, quoted_list};

use super::Findings;
use crate::cli::terminal::{BOLD, harmless};

const GOOD: Style = AnsiColor::Green.on_default();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
const BAD: Style = AnsiColor::Red.on_default();

pub(super) fn report(findings: &Findings) -> String {
    if findings.verdicts.is_empty() && findings.count(Severity::Error) == 0 {
        return format!("{BOLD}{}{BOLD:#}: no recursion\n", harmless(findings.source.name()));
    }
    findings.verdicts.iter().map(|verdict| recursion(findings, verdict) + "\n").collect()
}

fn recursion(findings: &Findings, verdict: &Verdict) -> String {
    let stratum = &findings.program.strata[verdict.stratum];
    let place =
        findings.source.locate(stratum.recursion.as_ref().map(|r| r.span).unwrap_or_default());
    let (style, meaning) = match verdict.strategy {
        Strategy::Mra => (GOOD, "only changes are passed on"),
        Strategy::SemiNaive => (GOOD, "only new rows are joined"),
        Strategy::Naive => (DOUBTFUL, "every round computes every row afresh"),
    };
    let mut text = format!(
        "{BOLD}{}:{}: {}{BOLD:#} is {style}{}{style:#}: {meaning}\n",
        harmless(place.name),
        place.line,
        quoted_list(findings.relations(verdict)),
        verdict.strategy.name(),
    );
    let assumes = Some(verdict.assumes().join(", ")).filter(|all| !all.is_empty());
    let facts = [
        ("aggregate", verdict.aggregate.map(|kind| kind.name().to_owned())),
        ("step", verdict.step()),
        ("assumes", assumes),
    ];
    for (name, fact) in facts {
        text.extend(fact.map(|fact| format!("  {name:<13}{}\n", harmless(&fact))));
    }
    text.extend(verdict.conditions.iter().map(condition));
    text
}

fn condition(condition: &Condition) -> String {
    let style = match condition.outcome {
        Outcome::Proved | Outcome::CheckedAtLoad => GOOD,
        Outcome::Unknown => DOUBTFUL,
        Outcome::Refuted => BAD,
    };
    let (name, outcome) = (condition.name.name(), condition.outcome.name().replace('-', " "));
    let reason = condition.reason.as_ref().map(|reason| format!(": {}", harmless(reason)));
    format!("  {name:<13}{style}{outcome}{style:#}{}\n", reason.unwrap_or_default())
}
