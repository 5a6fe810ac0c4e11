//! The peak memory of an attempt. It is that of the whole process, since the attempt began.

use std::sync::Arc;

use crate::memory::{forget_peak, peak_memory_bytes};

/// Counts the attempts that are being measured.
pub struct Attempts(Arc<()>);

pub struct Gauge {
    /// A peak from before the attempt that could not be forgotten, or 0.
    inherited: u64,
    _counted: Arc<()>,
}

impl Attempts {
    pub fn new() -> Self {
        Self(Arc::new(()))
    }

    pub fn measure(&self) -> Gauge {
        let is_fresh = Arc::strong_count(&self.0) == 1 && forget_peak();
        let inherited = if is_fresh { 0 } else { peak_memory_bytes() };
        Gauge { inherited, _counted: Arc::clone(&self.0) }
    }
}

impl Gauge {
    pub fn has_passed(&self, limit: u64) -> bool {
        peak_memory_bytes() > limit.max(self.inherited)
    }
}
