//! A thread that repeats a short step until its owner is done with it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

pub struct Background {
    stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Background {
    pub fn repeat(mut step: impl FnMut() -> Result<()> + Send + 'static) -> Self {
        let stopped = Arc::new(AtomicBool::new(false));
        let seen = Arc::clone(&stopped);
        let thread = thread::spawn(move || {
            while !seen.load(Ordering::Relaxed) {
                step()?;
            }
            Ok(())
        });
        Self { stopped, thread: Some(thread) }
    }

    /// Waits for the step under way. Fails if any step did.
    pub fn stop(mut self) -> Result<()> {
        self.join()
    }

    fn join(&mut self) -> Result<()> {
        self.stopped.store(true, Ordering::Relaxed);
        let Some(thread) = self.thread.take() else { return Ok(()) };
        thread.join().map_err(|_| anyhow!("a background thread panicked"))?
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.join();
    }
}
