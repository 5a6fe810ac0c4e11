//! Runs one whole job, on either side, as a process under the meter.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use crate::answer::Answer;

#[derive(Clone, Copy)]
pub struct Cost {
    /// From the start of the process to its end.
    pub seconds: f64,
    /// Our recursion or the peer's kernel, by the process's own clock.
    pub kernel_seconds: f64,
    /// Peak resident memory, mapped files included, as the operating system counts it.
    pub peak_bytes: f64,
}

pub struct Run {
    pub cost: Cost,
    pub answer: Answer,
}

pub struct Runner {
    deltafix: PathBuf,
    peer: PathBuf,
    meter: PathBuf,
    threads: String,
    answer: PathBuf,
    stats: PathBuf,
    _scratch: TempDir,
}

impl Runner {
    pub fn new(deltafix: PathBuf, threads: usize) -> Result<Self> {
        let driver = std::env::current_exe()?;
        let (peer, meter) = (driver.with_file_name("peer"), driver.with_file_name("meter"));
        for binary in [&deltafix, &peer, &meter] {
            ensure!(binary.is_file(), "there is no {}; `make bench` builds it", binary.display());
        }
        let scratch = tempfile::tempdir()?;
        Ok(Self {
            deltafix: std::path::absolute(deltafix)?,
            peer,
            meter,
            threads: threads.to_string(),
            answer: scratch.path().join("answer.tsv"),
            stats: scratch.path().join("stats.json"),
            _scratch: scratch,
        })
    }

    /// Runs a bundled program, and takes the relation `output` for its answer.
    pub fn ours(
        &self,
        program: &str,
        input: &Path,
        params: &[String],
        output: &str,
    ) -> Result<Run> {
        let mut command = self.metered(&self.deltafix);
        command.args(["run", program, "-j", &self.threads, "-i"]).arg(input);
        command.args(params.iter().flat_map(|param| ["-p", param]));
        command.arg("-o").arg(format!("{output}={}", self.answer.display()));
        command.arg("--stats").arg(&self.stats);
        self.finish(command).context("deltafix failed")
    }

    pub fn peer(&self, program: &str, input: &Path, arguments: &[String]) -> Result<Run> {
        let mut command = self.metered(&self.peer);
        command.args([input, &self.answer, &self.stats]).arg(program).args(arguments);
        command.env("RAYON_NUM_THREADS", &self.threads);
        self.finish(command).context("the peer failed")
    }

    fn metered(&self, binary: &Path) -> Command {
        let mut command = Command::new(&self.meter);
        command.arg(&self.threads).arg(binary);
        command
    }

    fn finish(&self, mut command: Command) -> Result<Run> {
        let output = command.output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim_end());
        let measured: Value = serde_json::from_slice(&output.stdout)?;
        let answer = Answer::read(&self.answer)?;
        let stats: Value = serde_json::from_slice(&fs::read(&self.stats)?)?;
        // The next run must not get credit for these.
        fs::remove_file(&self.answer)?;
        fs::remove_file(&self.stats)?;

        let number = |json: &Value, at: &str| {
            json.pointer(at).and_then(Value::as_f64).with_context(|| format!("no {at} in {json}"))
        };
        let cost = Cost {
            seconds: number(&measured, "/seconds")?,
            kernel_seconds: number(&stats, "/seconds/recurse")?,
            peak_bytes: number(&measured, "/peak_bytes")?,
        };
        Ok(Run { cost, answer })
    }
}
