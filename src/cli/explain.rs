//! `deltafix explain`

use deltafix::Job;

use super::failure::Failure;
use super::programs::Choice;
use super::{files, terminal};

pub fn explain(choice: &Choice) -> Result<(), Failure> {
    let source = choice.source()?;
    let plan = Job::new(source.clone(), &choice.parameters).and_then(|job| job.explain());
    files::print(&terminal::harmless(&plan.map_err(|error| Failure::of_job(&source, error))?))
}
