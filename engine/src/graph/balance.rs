//! A graph is *balanced* if each key has as many edges in as out, as in any symmetric graph. Its
//! edges then fall into cycles (Euler), so keys that are connected at all can reach each other.

use super::Edges;
use crate::storage::Id;

impl Edges {
    /// Whether the edges, whose ends are below `keys`, are known to be balanced.
    pub fn is_balanced(&self, keys: usize) -> bool {
        let (sources, targets) = (&self.sources[..], &self.targets[..]);
        // Nearly every other graph fails on the sums, which need no array.
        u32::try_from(sources.len()).is_ok()
            && agree(sources, targets, |ends| ends.iter().copied().fold(0, Id::wrapping_add))
            && agree(sources, targets, |ends| degrees(ends, keys))
    }
}

fn agree<T: Eq + Send>(sources: &[Id], targets: &[Id], of: impl Fn(&[Id]) -> T + Sync) -> bool {
    let (outgoing, incoming) = rayon::join(|| of(sources), || of(targets));
    outgoing == incoming
}

fn degrees(ends: &[Id], keys: usize) -> Vec<u32> {
    let mut degrees = vec![0; keys];
    ends.iter().for_each(|&end| degrees[end as usize] += 1);
    degrees
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::storage::{Column, Ids, Rows};

    fn is_balanced(sources: &[Id], targets: &[Id]) -> bool {
        let [sources, targets] =
            [sources, targets].map(|ends| Ids(Arc::new(Column::narrow(ends.to_vec()))));
        Edges { sources, targets, payload: Rows::empty(0), by_source: None }.is_balanced(4)
    }

    #[test]
    fn two_way_edges_and_rings_are_balanced() {
        assert!(is_balanced(&[0, 1, 1, 2, 3], &[1, 0, 2, 1, 3]));
        assert!(is_balanced(&[0, 1, 2], &[1, 2, 0]));
    }

    #[test]
    fn an_edge_on_no_cycle_upsets_the_balance_even_if_the_ends_add_up() {
        assert!(!is_balanced(&[0, 1, 1], &[1, 0, 2]));
        assert!(!is_balanced(&[0, 3], &[1, 2]));
    }
}
