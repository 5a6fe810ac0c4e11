//! What a round adds to a relation that has a `.choice`.

use crate::ast::{Row, Rows};

/// The chosen rows, and in rising order each candidate that shares no domain with a row before it.
pub fn choose(domains: &[Vec<usize>], chosen: &Rows, candidates: Rows) -> Rows {
    let mut rows = chosen.clone();
    for candidate in candidates {
        let clashes = |row: &Row| {
            domains.iter().any(|columns| columns.iter().all(|&at| row[at] == candidate[at]))
        };
        if !rows.iter().any(clashes) {
            rows.insert(candidate);
        }
    }
    rows
}
