//! Each program, on its example and in every mode, against its reference.

use crate::example::{self, Example};
use crate::reference::{
    Outputs, communities, hierarchies, learning, networks, paths, routes, social, walks,
};
use crate::run::{MODES, run};
use crate::value::Value;

/// Each line gives a reference named after its program, and settings to try beside the defaults.
macro_rules! agree_with_their_references {
    ($($module:ident::$program:ident $settings:expr,)*) => {
        const TESTED: &[&str] = &[$(stringify!($program)),*];

        mod agrees_with_its_reference {
            use super::*;
            $(#[test]
            fn $program() {
                compare(stringify!($program), &$settings, $module::$program);
            })*
        }
    };
}

// With 9 batches some are empty; with 3, some lack a column.
agree_with_their_references! {
    communities::cc [],
    communities::clustering_coefficient ["undirected=1"],
    communities::coreness [],
    communities::kmeans ["k=2", "steps=1", "k=20"],
    communities::label_propagation ["steps=0", "steps=1"],
    communities::scc [],
    communities::spanning_tree [],
    hierarchies::delivery [],
    hierarchies::lca [],
    hierarchies::part_cost [],
    hierarchies::same_generation [],
    learning::lasso ["batches=3 penalty=0.02"],
    learning::linear_regression ["batches=3", "batches=9 steps=20", "steps=0"],
    learning::logistic_regression ["batches=3 penalty=0.05 rate=0.5"],
    learning::neural_network ["batches=3 hidden=2 steps=30"],
    learning::ridge ["batches=3 penalty=1"],
    learning::svm ["batches=3"],
    networks::commnet ["steps=1"],
    networks::gcn [],
    paths::apsp [],
    paths::bfs ["source=6", "source=99"],
    paths::closure [],
    paths::most_probable_path ["source=6"],
    paths::path_count [],
    paths::reach ["source=5"],
    paths::sssp ["source=3"],
    paths::viterbi [],
    routes::betweenness [],
    routes::critical_path [],
    routes::k_shortest ["k=1", "k=5 source=3"],
    routes::pareto_routes ["source=4"],
    routes::route ["source=10", "source=99"],
    routes::temporal_reach ["start=2", "source=7"],
    social::company_control ["majority=30"],
    social::h_index [],
    social::party ["quorum=2"],
    walks::adsorption ["continuation=0.2"],
    walks::belief_propagation ["strength=0.5"],
    walks::hits [],
    walks::katz ["alpha=0.1"],
    walks::markov_chain [],
    walks::ownership [],
    walks::pagerank ["damping=0.5"],
    walks::personalised_pagerank ["source=6 damping=0.5", "source=5"],
    walks::simrank ["decay=0.6"],
    walks::weighted_pagerank ["damping=0.5"],
}

#[test]
fn every_program_has_a_reference() {
    let mut tested = TESTED.to_vec();
    tested.sort_unstable();
    assert_eq!(tested, Vec::from_iter(example::programs()));
}

fn compare(program: &str, settings: &[&str], reference: fn(&Example) -> Outputs) {
    for settings in [""].iter().chain(settings) {
        let example = Example { program, settings };
        let mut expected = reference(&example);
        expected.values_mut().for_each(|rows| rows.sort());
        assert!(expected.values().all(|rows| !rows.is_empty()), "the example shows nothing");
        for mode in MODES {
            let mut found = run(&example, mode).outputs;
            found.values_mut().for_each(|rows| rows.sort());
            assert!(
                are_close(&found, &expected),
                "{program} {settings} in {mode} mode\n   found {found:?}\nexpected {expected:?}"
            );
        }
    }
}

fn are_close(found: &Outputs, expected: &Outputs) -> bool {
    let shape = |outputs: &Outputs| -> Vec<(&str, Vec<usize>)> {
        outputs.iter().map(|(name, rows)| (*name, rows.iter().map(Vec::len).collect())).collect()
    };
    let values = |outputs: &Outputs| -> Vec<Value> {
        outputs.values().flatten().flatten().copied().collect()
    };
    shape(found) == shape(expected)
        && values(found).into_iter().zip(values(expected)).all(|(a, b)| a.is_close_to(b))
}
