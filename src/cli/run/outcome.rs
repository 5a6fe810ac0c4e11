//! The result of a job, wherever it ran.

use std::io::{self, Write};

use deltafix::cluster::{Cluster, Gathered, Output, Wishes};
use deltafix::{Checkpoints, Error, Finished, Format, Job, Table};

pub enum Outcome {
    Here(Finished),
    Gathered(Gathered),
}

/// What is written of one output.
pub struct Rows<'a> {
    pub name: &'a str,
    pub count: usize,
    text: Text<'a>,
}

enum Text<'a> {
    ToFormat(Table),
    /// The workers knew the format, and have taken the top.
    Formatted(&'a Output),
}

impl Outcome {
    /// Runs the job: here, unless there is a cluster.
    pub fn of(
        job: &Job,
        cluster: Option<(&Cluster, Wishes)>,
        checkpoints: Option<&Checkpoints>,
    ) -> Result<Self, Error> {
        match (cluster, checkpoints) {
            (Some((cluster, wishes)), _) => {
                job.run_on(cluster, &wishes, checkpoints).map(Self::Gathered)
            }
            (None, Some(checkpoints)) => job.run_saving(checkpoints).map(Self::Here),
            (None, None) => job.run().map(Self::Here),
        }
    }

    pub fn rows(&self, top: Option<usize>) -> Vec<Rows<'_>> {
        let rows =
            |name, total: usize, text| Rows { name, count: total.min(top.unwrap_or(total)), text };
        match self {
            Self::Here(finished) => {
                let kept = |table: &Table| top.map_or_else(|| table.clone(), |n| table.top(n));
                let tables = finished.answer.tables.iter();
                tables.map(|one| rows(&one.name, one.len(), Text::ToFormat(kept(one)))).collect()
            }
            Self::Gathered(gathered) => {
                let outputs = gathered.outputs.iter();
                outputs.map(|one| rows(&one.name, one.total, Text::Formatted(one))).collect()
            }
        }
    }
}

impl Rows<'_> {
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match &self.text {
            Text::ToFormat(table) => table.write(format, out),
            Text::Formatted(output) => output.write(out),
        }
    }
}
