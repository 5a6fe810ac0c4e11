//! Results and errors read the same as on one machine, whichever shard holds their strings.

use deltafix_engine::{Error, Format, Mode, Peers};
use deltafix_simulator::Cluster;

use crate::task::{Task, spread_out};

const FROM_A: &str = r#"
    dist("a", 0).
    dist(Y, min[D + W]) :- dist(X, D), edge(X, Y, W)."#;

#[test]
fn a_negative_cycle_across_shards_is_named() {
    let edges = "a\tb\t1\nb\tc\t1\nc\td\\\t1\nd\\\te\t1\ne\tb\t-4\ne\tf\t1\n";
    for (seed, mode) in (0..).zip([Mode::Naive, Mode::Sync, Mode::Adaptive]) {
        for result in
            Task::new(FROM_A).on(&Cluster::steady(seed, 3), edges, &spread_out(mode)).results
        {
            let Err(Error::Endless(cause)) = result else { panic!("{result:?}") };
            assert!(cause.detail.unwrap().contains(r#""b" -> "c" -> "d\\" -> "e" -> "b""#));
        }
    }
}

#[test]
fn the_top_rows_are_those_of_all_shards_with_ties_in_order() {
    let edges: String = (0..200).map(|n| format!("a\tv{n}\t{}\n", n * 7 % 50)).collect();
    let (task, settings) = (Task::new(FROM_A), spread_out(Mode::Auto));
    let top = |peers: &Peers| {
        let mut bytes = Vec::new();
        let table = task.run(&edges, &settings, peers, None)?.tables.remove(0);
        table.overall_top(peers, 6)?.write(Format::Tsv, &mut bytes).unwrap();
        Ok(String::from_utf8(bytes).unwrap())
    };
    let slices = Cluster::steady(5, 3).run(|place| top(place.peers)).results;
    let slices: Vec<String> = slices.into_iter().map(Result::unwrap).collect();
    assert_eq!(slices, ["v107\t49\nv157\t49\nv57\t49\nv7\t49\nv114\t48\nv14\t48\n", "", ""]);
}

#[test]
fn a_value_larger_than_a_message_arrives_whole() {
    let long = "x".repeat(deltafix_engine::MAX_MESSAGE_BYTES + 10);
    let edges = format!("a\t{long}\t1\n");
    let run = Task::new(FROM_A).on(&Cluster::steady(6, 2), &edges, &spread_out(Mode::Auto));
    assert!(crate::task::printed(&run.results) == format!("a\t0\n{long}\t1\n"));
}
