//! The bundled programs: their answers, their verdicts and their table in the manual.

mod answers;
mod catalogue;
mod cookbook;
mod example;
mod headings;
mod plans;
mod progress;
mod reference;
mod released;
mod run;
mod value;
mod verdicts;
