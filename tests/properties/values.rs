//! Missing and computed values, the aggregates beyond those of one number, and the forms that divide
//! a program into parts.

use crate::generate::{self, best, folds, growing, rounds, typed};
use crate::hold;

#[test]
fn programs_on_inputs_with_gaps_agree_with_the_reference() {
    hold(generate::with_gaps, 150, &[("rows", 50), ("missing", 15), ("monotable", 10)]);
}

#[test]
fn functions_and_patterns_of_every_type_agree_with_the_reference() {
    hold(typed::expressions, 120, &[("rows", 40), ("missing", 15)]);
}

#[test]
fn aggregates_in_heads_and_bodies_agree_with_the_reference() {
    hold(typed::summaries, 120, &[("rows", 50), ("missing", 15)]);
}

#[test]
fn recursions_over_computed_values_agree_with_the_reference() {
    hold(growing::case, 50, &[("rows", 80), ("semi-naive", 20)]);
}

#[test]
fn recursions_that_keep_the_best_few_agree_with_the_reference() {
    hold(
        best::selection,
        80,
        &[("k-best", 15), ("delta-table", 35), ("exact", 2), ("left naive", 8)],
    );
}

#[test]
fn witnesses_agree_with_the_reference() {
    hold(best::witness, 60, &[("rows", 65), ("monotable", 40)]);
}

#[test]
fn aggregates_of_a_programs_own_agree_with_the_reference() {
    hold(folds::case, 70, &[("built-in-aggregate", 10), ("delta-table", 10), ("left naive", 15)]);
}

#[test]
fn choices_agree_with_the_reference() {
    hold(rounds::choice, 40, &[("rows", 75)]);
}

#[test]
fn stages_that_repeat_agree_with_the_reference() {
    hold(rounds::repeating_stages, 30, &[("staged", 75)]);
}

#[test]
fn sums_end_within_their_bound_on_the_error() {
    hold(rounds::bounded_error, 20, &[("rows", 80)]);
}

#[test]
fn functions_and_helper_rules_mean_what_they_stand_for() {
    hold(generate::abbreviated, 60, &[("rows", 50), ("proved mra", 10)]);
}

#[test]
fn included_and_imported_rules_keep_their_meaning() {
    hold(generate::modular, 30, &[("rows", 50)]);
}
