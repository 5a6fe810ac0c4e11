use super::*;

/// A party that `X` comes to if `test` holds of `N`, the number of friends who come.
fn party(test: &str) -> String {
    format!("comes(X) :- host(X); n(X, N), {test}. n(X, count[Y]) :- comes(Y), friend(X, Y).")
}

#[test]
fn thresholds_and_improving_terms_are_proved() {
    for text in [
        party("N >= 3"),
        party("need(X, K), 2 * N > K"),
        party("N * N > 3"),
        along_edges("min[D + E] | d(Y, E)"),
        "a(1, 0). a(X, min[0 - V]) :- b(X, V). b(Y, max[0 - U]) :- a(X, U), e(X, Y).".to_owned(),
    ] {
        let verdict = verdict(&text);
        assert_eq!((verdict.strategy, verdict.assumes()), (Strategy::SemiNaive, vec![]), "{text}");
    }
}

#[test]
fn sums_and_products_assume_signs() {
    for (text, assumed) in [
        (
            "c(A, B) :- s(A, B, S), S > 50. s(A, C, sum[P]) :- o(A, C, P); c(A, B), o(B, C, P).",
            &["P >= 0"][..],
        ),
        ("d(Y, sum[X, V]) :- s(X, Y, V); d(X, V), e(X, Y).", &["V >= 0"]),
        (
            "p(X, Y, max[P]) :- e(X, Y, P); p(X, Z, A), p(Z, Y, B), P = A * B.",
            &["B >= 0", "A >= 0"],
        ),
    ] {
        let verdict = verdict(text);
        assert_eq!(verdict.strategy, Strategy::SemiNaive, "{text}");
        assert_eq!(verdict.assumes(), assumed, "{text}");
    }
}

#[test]
fn a_row_that_could_be_taken_back_is_refuted_with_values() {
    for test in ["N < 2", "N = 3", "N != 3", "N % 2 = 1"] {
        let verdict = verdict(&party(test));
        let example = condition(&verdict, ConditionName::Monotone).counterexample.clone();
        let Counterexample { arriving: (name, values), sides, .. } = example.expect(test);
        assert_eq!((verdict.strategy, name.as_str(), &sides[1]), (Strategy::Naive, "N", &None));
        assert!(values[0].as_float() < values[1].as_float(), "{test}");
    }
}

#[test]
fn what_can_move_either_way_is_naive() {
    for text in [
        along_edges("min[D - E] | d(Y, E)"),
        along_edges("avg[D + E] | d(Y, E)"),
        "d(Y, argmin[V, W]) :- s(Y, V, W); d(X, V), e(X, Y, W).".to_owned(),
        along_edges("min[D] | d(Y, D)"),
        along_edges("sum[0 - 1] | d(Y, _)"),
        "a(1, 0). a(X, min[V]) :- b(X, V). b(Y, max[U]) :- a(X, U), e(X, Y).".to_owned(),
        "d(Y, sum[V, V]) :- s(Y, V); d(X, V), e(X, Y).".to_owned(),
    ] {
        assert_eq!(verdict(&text).strategy, Strategy::Naive, "{text}");
    }
}
