//! Another build of deltafix, which runs each job in a pair with the one that is measured.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::Result;

use crate::pairs::{Pair, in_turn, median};
use crate::runner::{Cost, Run};

const HEADER: &str = "\
## Against the baseline

| Job | Pairs | Baseline (s) | Ratio | Recursion (s) | Ratio | Peak ratio |
|---|--:|--:|--:|--:|--:|--:|";

pub struct Baseline {
    binary: PathBuf,
    /// The pairs of each job since the last table, in the order of their first runs.
    jobs: Mutex<Vec<(String, Vec<Pair>)>>,
}

impl Baseline {
    pub fn new(binary: &Path) -> Result<Self> {
        Ok(Self { binary: std::path::absolute(binary)?, jobs: Mutex::default() })
    }

    /// Runs a job on `ours` and on the baseline, which take turns to go first. Gives our run.
    /// A baseline that fails makes no pair: it may be older than a form that the job uses.
    pub fn pair<A>(
        &self,
        job: String,
        ours: &Path,
        run: impl Fn(&Path) -> Result<Run<A>>,
    ) -> Result<Run<A>> {
        let mut jobs = self.jobs.lock().unwrap();
        let index = jobs.iter().position(|(name, _)| *name == job).unwrap_or_else(|| {
            jobs.push((job, Vec::new()));
            jobs.len() - 1
        });
        let (job, pairs) = &mut jobs[index];
        let baseline = || Ok(run(&self.binary));
        let (ours, baseline) = in_turn(pairs.len() as u32, || run(ours), baseline)?;
        match baseline {
            Ok(baseline) => pairs.push(Pair { ours: ours.cost, peer: baseline.cost }),
            Err(error) => eprintln!("the baseline fails on `{job}`: {error:#}"),
        }
        Ok(ours)
    }

    /// A table of the jobs since the last one, if there were any.
    pub fn take_table(&self) -> Option<String> {
        let jobs = std::mem::take(&mut *self.jobs.lock().unwrap());
        let rows: Vec<_> = jobs.iter().map(|(job, pairs)| row(job, pairs)).collect();
        (!rows.is_empty()).then(|| format!("{HEADER}\n{}", rows.join("\n")))
    }
}

fn row(job: &str, pairs: &[Pair]) -> String {
    if pairs.is_empty() {
        return format!("| `{job}` | 0 | fails | | | | |");
    }
    let measures: [fn(&Cost) -> f64; 3] =
        [|cost| cost.seconds, |cost| cost.kernel_seconds, |cost| cost.peak_bytes];
    let [whole, recursion, peak] = measures.map(|measure| {
        let baseline = median(pairs.iter().map(|pair| measure(&pair.peer)));
        (baseline, median(pairs.iter().map(|pair| measure(&pair.ours) / measure(&pair.peer))))
    });
    let cells = |(seconds, ratio): (f64, f64)| match seconds {
        0.0 => " | ".to_owned(),
        _ => format!("{seconds:.3} | {ratio:.2}"),
    };
    let (whole, recursion) = (cells(whole), cells(recursion));
    format!("| `{job}` | {} | {whole} | {recursion} | {:.2} |", pairs.len(), peak.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_job_gets_the_ratios_of_ours_over_the_baseline() {
        let baseline = Baseline::new(Path::new("/old")).unwrap();
        let run = |binary: &Path| {
            let seconds = if binary == Path::new("/old") { 4.0 } else { 1.0 };
            let cost = Cost { seconds, load_seconds: None, kernel_seconds: 0.5, peak_bytes: 8.0 };
            Ok(Run { cost, answer: binary.to_owned(), stats: Default::default() })
        };

        for job in ["a", "b", "a"] {
            let ours = baseline.pair(job.into(), Path::new("/new"), run).unwrap();
            assert_eq!(ours.answer, Path::new("/new"));
        }

        let rows = "| `a` | 2 | 4.000 | 0.25 | 0.500 | 1.00 | 1.00 |\n\
                    | `b` | 1 | 4.000 | 0.25 | 0.500 | 1.00 | 1.00 |";
        assert_eq!(baseline.take_table().unwrap(), format!("{HEADER}\n{rows}"));
        assert_eq!(baseline.take_table(), None);
    }

    #[test]
    fn a_job_that_only_the_baseline_fails_is_listed_without_ratios() {
        let baseline = Baseline::new(Path::new("/old")).unwrap();
        let run = |binary: &Path| {
            anyhow::ensure!(binary != Path::new("/old"), "a syntax error");
            let cost =
                Cost { seconds: 1.0, load_seconds: None, kernel_seconds: 0.5, peak_bytes: 8.0 };
            Ok(Run { cost, answer: (), stats: Default::default() })
        };

        assert!(baseline.pair("a".into(), Path::new("/new"), run).is_ok());
        assert_eq!(
            baseline.take_table().unwrap(),
            format!("{HEADER}\n| `a` | 0 | fails | | | | |")
        );
    }
}
