//! All that goes to standard error.

use std::io::Write;
use std::sync::LazyLock;

use deltafix::report::Failure;
pub use deltafix::report::text::{BOLD, diagnostics, harmless, note};
use indicatif::{ProgressBar, ProgressStyle};

use super::files;

/// Draws nothing unless standard error is a terminal.
static PROGRESS: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("a valid template");
    ProgressBar::new_spinner().with_style(style)
});

/// Prints a line. Its colours are dropped unless a terminal wants them.
pub fn say(text: &str) {
    // There is nowhere left to report that standard error has failed.
    let _ = PROGRESS.suspend(|| anstream::stderr().write_all(format!("{text}\n").as_bytes()));
}

pub fn show_progress(text: &str) {
    if !PROGRESS.is_finished() {
        PROGRESS.set_message(harmless(text));
        PROGRESS.inc(1);
    }
}

pub fn end_progress() {
    PROGRESS.finish_and_clear();
}

pub fn fail(failure: &Failure) -> ! {
    end_progress();
    say(&failure.text);
    files::exit(failure.status as i32)
}
