//! Witnesses, `least` and missing values against plain `sssp`, and string functions against DuckDB.

use std::path::Path;

use anyhow::{Context, Result};

use super::Settings;
use crate::answer::Lines;
use crate::cache;
use crate::dataset::Dataset;
use crate::generate::{Edge, mix};
use crate::job::Job;
use crate::pairs::{against, alternate, median, rotate};
use crate::reference;
use crate::runner::Runner;

const HEADER: &str = "\
## Witnesses, `least`, missing values and strings

| Program | Input | Job (s) | Against | Its time (s) | Ratio | Target |
|---|---|--:|---|--:|--:|---|";

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/values");

/// The weight that the bundled `sssp` gives an edge without one.
const DEFAULT_WEIGHT: u32 = 1;

/// A row of the table.
struct Comparison<'a> {
    program: &'a str,
    input: &'a str,
    seconds: f64,
    base: &'a str,
    base_seconds: f64,
    ratio: f64,
    target: f64,
}

impl Comparison<'_> {
    fn row(self) -> String {
        let Self { program, input, seconds, base, base_seconds, ratio, target } = self;
        let verdict = if ratio <= target { "met" } else { "missed" };
        format!(
            "| {program} | {input} | {seconds:.3} | {base} | {base_seconds:.3} | {ratio:.2} \
             | {target}, {verdict} |"
        )
    }
}

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let mut lines = vec![HEADER.to_owned()];
    for &shape in &settings.graphs {
        let dataset = Dataset::open(&settings.data, shape, settings.scale, settings.seed)?;
        lines.extend(paths(runner, settings.runs, &dataset)?);
    }
    for (program, separator) in [("concat", ','), ("split", '-')] {
        lines.push(strings(runner, settings, program, separator)?);
    }
    Ok(lines.join("\n"))
}

/// The rows of the programs that find shortest paths in one graph.
fn paths(runner: &Runner, runs: u32, dataset: &Dataset) -> Result<Vec<String>> {
    let (edges, source) = (&dataset.edges, dataset.hub());
    let has_gap = |e: &Edge| mix(u64::from(e.from) << 32 | u64::from(e.to)).is_multiple_of(100);
    let with_weight = |e: &Edge| format!("{},{},{}", e.from, e.to, e.weight);
    let whole = dataset.variant("commas", with_weight)?;
    let gaps = dataset.variant("gaps", |e| {
        if has_gap(e) { format!("{},{},", e.from, e.to) } else { with_weight(e) }
    })?;
    let skipped: Vec<_> = edges.iter().copied().filter(|e| !has_gap(e)).collect();
    let fill = |&e: &Edge| if has_gap(&e) { Edge { weight: DEFAULT_WEIGHT, ..e } } else { e };
    let filled: Vec<_> = edges.iter().map(fill).collect();

    let job = |program: &str, input: &Path| {
        Job::new(program, ("edge", input), "dist").with("source", source)
    };
    let own = |name: &str, input| job(&format!("{PROGRAMS}/{name}.dl"), input);
    let distances = reference::distances(edges, source)?;
    let plain = |input| ("`sssp`", job("sssp", input));
    let contests = [
        (
            ("A parent as witness", own("parents", &dataset.weighted)),
            reference::parents(edges, source)?,
            plain(&dataset.weighted),
            1.5,
        ),
        (
            ("`least[3, D + W]`", own("three_least", &dataset.weighted)),
            reference::least_lengths(edges, source, 3)?,
            plain(&dataset.weighted),
            5.0,
        ),
        (
            ("1% of weights missing", own("no_default", &gaps)),
            reference::distances(&skipped, source)?,
            ("No gaps", own("no_default", &whole)),
            1.1,
        ),
        (
            ("1% of weights by default", job("sssp", &gaps)),
            reference::distances(&filled, source)?,
            ("No gaps", job("sssp", &whole)),
            1.1,
        ),
    ];

    let mut rows = Vec::new();
    for ((program, job), right, (base, base_job), target) in contests {
        let input = &dataset.name;
        eprintln!("{program} on {input}");
        let sides = [(&job, &right), (&base_job, &distances)];
        let costs = rotate(runs, 2, |side| runner.checked(sides[side].0, sides[side].1, 0.0))
            .with_context(|| format!("{program} on {input}"))?;
        let (seconds, ratio) = against(&costs[0], &costs[1], |cost| cost.seconds);
        let base_seconds = median(costs[1].iter().map(|cost| cost.seconds));
        rows.push(Comparison { program, input, seconds, base, base_seconds, ratio, target }.row());
    }
    Ok(rows)
}

/// The row of a string function. Its input has `separator` between each name and its version.
fn strings(runner: &Runner, settings: &Settings, program: &str, separator: char) -> Result<String> {
    let count: u64 = (10_000_000 << settings.scale) >> 20;
    let file = settings.data.join(format!("packages-{count}-seed{}-{program}.csv", settings.seed));
    cache::fill(&file, || (0..count).map(|id| package(id, settings.seed, separator)))?;
    eprintln!("{program} on {count} rows");

    let job = Job::new(format!("{PROGRAMS}/{program}.dl"), ("package", &file), "answer");
    let (ours, peer) = (|| runner.our_lines(&job), || runner.strings_peer(program, &file));
    let pairs = alternate(settings.runs, ours, peer, Lines::agree).context(program.to_owned())?;
    let comparison = Comparison {
        program: &format!("`{program}`"),
        input: &format!("{count} rows"),
        seconds: median(pairs.iter().map(|pair| pair.ours.seconds)),
        base: "DuckDB",
        base_seconds: median(pairs.iter().map(|pair| pair.peer.kernel_seconds)),
        ratio: median(pairs.iter().map(|pair| pair.ours.seconds / pair.peer.kernel_seconds)),
        target: 2.0,
    };
    Ok(comparison.row())
}

/// An id, one of 100,000 names of 4 to 12 letters, and one of 8,000 versions.
fn package(id: u64, seed: u64, separator: char) -> String {
    let draw = |field: u64| mix(mix(seed) ^ (2 * id + field));
    let letters = mix(draw(0) % 100_000 + 1);
    let letter = |place: u64| char::from(b'a' + (mix(letters ^ place) % 26) as u8);
    let name: String = (0..4 + letters % 9).map(letter).collect();
    let [major, minor, patch] = [1, 20, 400].map(|unit| draw(1) / unit % 20);
    format!("{id},{name}{separator}{major}.{minor}.{patch}")
}
