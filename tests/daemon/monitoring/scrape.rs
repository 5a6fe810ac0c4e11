//! The text that `/metrics` gives.

use crate::harness::Client;

pub struct Scrape(pub String);

impl Scrape {
    pub fn of(server: &Client) -> Self {
        let reply = server.get("/metrics");
        assert_eq!(reply.status, 200, "{}", reply.text);
        Self(reply.text)
    }

    /// Each with its labels, as it is printed.
    pub fn series(&self) -> impl Iterator<Item = (&str, f64)> {
        let lines = self.0.lines().filter(|line| !line.starts_with('#'));
        lines
            .map(|line| line.rsplit_once(' ').unwrap())
            .map(|(name, value)| (name, value.parse().unwrap()))
    }

    /// Of the series that start so. There must be some.
    #[track_caller]
    pub fn sum(&self, start: &str) -> f64 {
        let values =
            self.series().filter(|(name, _)| name.starts_with(start)).map(|(_, value)| value);
        values.reduce(|a, b| a + b).unwrap_or_else(|| panic!("no {start} in {}", self.0))
    }

    pub fn families(&self) -> impl Iterator<Item = &str> {
        self.0.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next())
    }
}
