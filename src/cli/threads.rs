//! `-j`, which `run` and `worker` both take.

use std::num::NonZero;

use clap::builder::RangedU64ValueParser;

pub fn count() -> RangedU64ValueParser<usize> {
    (1..=1024).into()
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}
