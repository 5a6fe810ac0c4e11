//! What the daemon counts.

use super::event::Event;

#[derive(Default)]
pub struct Metrics {}

impl Metrics {
    pub fn record(&self, _event: Event) {}
}
