//! A simulated cluster, and settings for it, from a seed.

use deltafix_engine::{Partitioning, Settings};
use deltafix_simulator::Cluster;

use crate::dice::Dice;

pub fn any(dice: &mut Dice, settings: Settings) -> (Cluster, Settings) {
    let crashes = dice.pick(&[0, 1, 3]);
    let cluster = Cluster {
        seed: dice.below(1 << 30) as u64,
        shards: dice.pick(&[2, 2, 3, 4]),
        threads: dice.pick(&[1, 1, 1, 2]),
        has_checkpoints: crashes > 0 && dice.chance(0.8),
        crashes,
    };
    let settings = Settings {
        small_rows: dice.pick(&[0, 0, 0, 3, 12, 1000]),
        partition: dice.pick(&Partitioning::ALL),
        beta: dice.pick(&[1, 4, settings.beta]),
        ..settings
    };
    (cluster, settings)
}
