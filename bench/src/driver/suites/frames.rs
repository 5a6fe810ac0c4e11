//! The Python package on a pandas frame against the same call on the text file.

use anyhow::Result;
use serde_json::json;

use super::Settings;
use super::graphs::Program;
use crate::dataset::{Dataset, Shape};
use crate::pairs::median;
use crate::runner::Runner;

const HEADER: &str = "\
## A pandas frame against the text file

| Program | Edges | Frame (s) | File (s) | Ratio |
|---|--:|--:|--:|--:|";

pub fn run(runner: &Runner, settings: &Settings) -> Result<String> {
    let &Settings { ref data, runs, scale, seed, tolerance, .. } = settings;
    let rmat = Dataset::open(data, Shape::Rmat, scale, seed)?;
    let mut lines = vec![HEADER.to_owned()];
    for &program in &settings.programs {
        eprintln!("{} from Python", program.name());
        let (input, params) = match program {
            Program::Sssp => (&rmat.weighted, json!({"source": rmat.hub()})),
            Program::Cc => (&rmat.plain, json!({})),
            Program::Pagerank => (&rmat.plain, json!({"tolerance": tolerance})),
        };
        let bound = 2.0 * program.error_bound(tolerance);
        let arguments = [params.to_string(), runs.to_string(), bound.to_string()];
        let mut stats = runner.frames(program.name(), input, arguments)?;
        let frame: Vec<f64> = serde_json::from_value(stats["frame"].take())?;
        let file: Vec<f64> = serde_json::from_value(stats["file"].take())?;
        let ratio = median(frame.iter().zip(&file).map(|(frame, file)| frame / file));
        let (name, edges) = (program.name(), rmat.edges.len());
        lines.push(format!(
            "| {name} | {edges} | {:.3} | {:.3} | {ratio:.2} |",
            median(frame),
            median(file)
        ));
    }
    Ok(lines.join("\n"))
}
