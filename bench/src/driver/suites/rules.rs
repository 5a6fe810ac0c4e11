//! Rules that are not the bundled ones, and keys that are not numbers, against plain `sssp`.

use anyhow::{Context, Result};

use super::Settings;
use crate::dataset::Dataset;
use crate::generate::{Edge, mix};
use crate::job::Job;
use crate::pairs::{against, rotate};
use crate::reference;
use crate::runner::Runner;

const HEADER: &str = "\
## Other rules against `sssp`

| Rule | Graph | Recursion (s) | Ratio | Job (s) | Ratio |
|---|---|--:|--:|--:|--:|";

const RULES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/rules");

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let mut lines = vec![HEADER.to_owned()];
    for &shape in &settings.graphs {
        let dataset = Dataset::open(&settings.data, shape, settings.scale, settings.seed)?;
        eprintln!("other rules on {}", dataset.name);
        let (edges, source) = (&dataset.edges, dataset.hub());
        let opens = |edge: &Edge| {
            mix(u64::from(edge.from) << 32 | u64::from(edge.to))
                % (4 * u64::from(edge.weight) + 100)
        };
        let timed = dataset
            .variant("timed", |e| format!("{} {} {} {}", e.from, e.to, e.weight, opens(e)))?;
        let named = dataset.variant("named", |e| format!("v{} v{} {}", e.from, e.to, e.weight))?;
        let distances = reference::distances(edges, source)?;
        let arrivals =
            reference::least(edges, source, |now, e| now.max(opens(e)) + u64::from(e.weight))?;

        let job = |program: &str, input| Job::new(program, ("edge", input), "dist");
        let own = |file: &str, input| job(&format!("{RULES}/{file}"), input).with("source", source);
        let jobs = [
            ("`sssp`", job("sssp", &dataset.weighted).with("source", source), &distances),
            ("Respelled, as a `max`", own("respelled.dl", &dataset.weighted), &distances),
            ("`min[max(D, T) + W]`", own("timetable.dl", &timed), &arrivals),
            (
                "`sssp` on text keys",
                job("sssp", &named).with("source", format!("v{source}")),
                &distances,
            ),
        ];
        let costs = rotate(settings.runs, jobs.len(), |index| {
            let (name, job, right) = &jobs[index];
            runner.checked(job, right, 0.0).context(*name)
        })?;
        for ((name, ..), own) in jobs.iter().zip(&costs) {
            let (recursion, ratio) = against(own, &costs[0], |cost| cost.kernel_seconds);
            let (job, job_ratio) = against(own, &costs[0], |cost| cost.seconds);
            let graph = &dataset.name;
            lines.push(format!(
                "| {name} | {graph} | {recursion:.3} | {ratio:.2} | {job:.3} | {job_ratio:.2} |"
            ));
        }
    }
    Ok(lines.join("\n"))
}
