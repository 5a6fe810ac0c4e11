//! Chooses whom to leave out when workers answer the coordinator but not each other.

use super::Setback;

/// `gaps` are the pairs of shards that have no link. `None` if there are none.
pub fn setback(addresses: &[String], mut gaps: Vec<[usize; 2]>) -> Option<Setback> {
    gaps.retain(|gap| gap.iter().all(|&shard| shard < addresses.len()));
    let [one, other] = gaps.iter().min()?.map(|shard| &addresses[shard]);
    let cause = format!("the workers at {one} and {other} cannot reach each other");
    let shunned = cover(gaps).into_iter().map(|shard| addresses[shard].clone()).collect();
    Some(Setback::Lost { cause, shunned })
}

/// Few shards that between them are in every gap: again and again, the one that is in most.
fn cover(mut gaps: Vec<[usize; 2]>) -> Vec<usize> {
    let mut chosen = Vec::new();
    loop {
        let count = |shard: &usize| gaps.iter().filter(|gap| gap.contains(shard)).count();
        let worst = gaps.iter().flatten().copied().max_by_key(|shard| (count(shard), *shard));
        let Some(worst) = worst else { return chosen };
        gaps.retain(|gap| !gap.contains(&worst));
        chosen.push(worst);
    }
}

#[cfg(test)]
mod tests {
    use super::cover;

    #[test]
    fn the_smaller_side_of_a_partition_is_left_out() {
        assert_eq!(cover(vec![[0, 1], [1, 0]]), [1]);
        assert_eq!(cover(vec![[0, 1], [0, 2], [1, 0], [2, 0]]), [0]);
        assert_eq!(cover(vec![[0, 2], [0, 3], [0, 4], [1, 2], [1, 3], [1, 4]]), [1, 0]);
    }
}
