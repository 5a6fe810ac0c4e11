//! Whether the order of a rule's literals matters to its speed, on a cyclic join.

use std::collections::HashSet;
use std::fs;

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::dataset::{Dataset, Shape, out_degrees};
use crate::generate::Edge;
use crate::job::Job;
use crate::pairs::{MIB, greatest, median, rotate};
use crate::runner::{Cost, Runner};

const HEADER: &str = "\
| Body | Job (s) | After loading (s) | Peak (MiB) |
|---|--:|--:|--:|";

const BODIES: [&str; 6] = [
    "edge(X, Y), edge(Y, Z), edge(X, Z)",
    "edge(X, Y), edge(X, Z), edge(Y, Z)",
    "edge(Y, Z), edge(X, Y), edge(X, Z)",
    "edge(Y, Z), edge(X, Z), edge(X, Y)",
    "edge(X, Z), edge(X, Y), edge(Y, Z)",
    "edge(X, Z), edge(Y, Z), edge(X, Y)",
];

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let scale = (settings.scale - 3).max(8);
    let dataset = Dataset::open(&settings.data, Shape::Rmat, scale, settings.seed)?;
    let label = format!("triangles on {}", dataset.name);
    eprintln!("{label}");
    let expected = triangles(&dataset.edges);

    let program = tempfile::Builder::new().suffix(".dl").tempfile()?;
    let job = Job::new(program.path(), ("edge", &dataset.plain), "triangle");
    let once = |body: &str| {
        let text =
            format!(".decl edge(src, dst)\n.output triangle\ntriangle(X, Y, Z) :- {body}.\n");
        fs::write(&program, text)?;
        let run = runner.our_count(&job)?;
        ensure!(run.answer == expected, "deltafix counts {}, and there are {expected}", run.answer);
        Ok(run.cost)
    };
    let costs = rotate(settings.runs, BODIES.len(), |order| {
        once(BODIES[order]).with_context(|| format!("{label}, as {}", BODIES[order]))
    })?;
    Ok(format!(
        "## Triangles in each order\n\n{expected} in {}.\n\n{}",
        dataset.name,
        table(&costs)
    ))
}

fn table(costs: &[Vec<Cost>]) -> String {
    let typical = |measure: fn(&Cost) -> f64| -> [f64; 6] {
        std::array::from_fn(|order| median(costs[order].iter().map(measure)))
    };
    let jobs = typical(|cost| cost.seconds);
    let joins = typical(|cost| cost.seconds - cost.load_seconds.unwrap_or(0.0));

    let mut lines = vec![HEADER.to_owned()];
    for (order, body) in BODIES.iter().enumerate() {
        let peak = greatest(costs[order].iter().map(|cost| cost.peak_bytes)) / MIB;
        lines.push(format!("| `{body}` | {:.3} | {:.3} | {peak:.1} |", jobs[order], joins[order]));
    }
    let spread = |times: [f64; 6]| greatest(times) / times.into_iter().fold(f64::MAX, f64::min);
    lines.push(format!("| Slowest over fastest | {:.2} | {:.2} | |", spread(jobs), spread(joins)));
    lines.join("\n")
}

/// The number of (X, Y, Z) with edges from X to Y, Y to Z and X to Z. They need not all differ.
fn triangles(edges: &[Edge]) -> u64 {
    let mut targets = vec![HashSet::new(); out_degrees(edges).len()];
    for edge in edges {
        targets[edge.from as usize].insert(edge.to);
    }
    let shared = |edge: &Edge| {
        targets[edge.from as usize].intersection(&targets[edge.to as usize]).count() as u64
    };
    edges.iter().map(shared).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(links: &[(u32, u32)]) -> u64 {
        triangles(&Vec::from_iter(links.iter().map(|&(from, to)| Edge { from, to, weight: 1 })))
    }

    #[test]
    fn a_shortcut_makes_a_triangle_and_a_cycle_does_not() {
        assert_eq!(count(&[(0, 1), (1, 2), (0, 2)]), 1);
        assert_eq!(count(&[(0, 1), (1, 2), (2, 0)]), 0);
    }

    #[test]
    fn a_loop_can_stand_for_any_of_the_edges() {
        assert_eq!(count(&[(0, 0), (0, 1)]), 2);
    }
}
