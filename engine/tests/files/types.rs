//! What a column turns out to hold.

use crate::reading::*;

#[test]
fn integers_keep_all_their_bits() {
    let rows = ["-9223372036854775808|-1", "4294967296|9007199254740993", "9223372036854775807|0"];
    read(PAIRS, (rows.join("\n") + "\n").repeat(3).replace('|', " ")).gives(&rows);
}

#[test]
fn one_float_widens_its_whole_column() {
    let text = chain(700, " ", "\n") + "0 1e-3\n";
    let rows = read(PAIRS, text).outcome().0.unwrap();
    assert_eq!(rows, format!("0\t0.001\n{}", chain(700, "\t", ".0\n")));
}

#[test]
fn late_text_keeps_the_spelling_of_the_numbers_before_it() {
    let spellings =
        ["+1", "-0", "-3", "007", "1", "1.0", "1.50", "1e3", "99999999999999999999", "x"];
    let numbers = "1\n-3\n".repeat(20) + &"+1\n-0\n1\n".repeat(20) + &"1.0\n1.50\n1e3\n".repeat(20);
    read(NAMES, numbers + "007\n99999999999999999999\nx\n")
        .gives(&spellings)
        .notes("g.txt:161: `007` makes column 1 of `edge` text");
}

#[test]
fn numbers_that_are_joined_with_text_keep_their_spelling() {
    let program = "out(X) :- edge(X, _), edge(_, X).";
    read(program, "+2,1.50\n1.50,a\n3,+2\n1.5,3\n").gives(&["+2", "1.50", "3"]);
}

#[test]
fn constants_and_parameters_meet_text_as_digits() {
    let program = ".param start = 7\nout(Y) :- edge(start, Y); edge(8, Y); edge(9, Y).";
    read(program, "a,b\n7,x\n007,y\n8,z\n").gives(&["x", "z"]);
}

#[test]
fn a_declaration_overrules_the_data() {
    let program = format!(".decl edge(a: int, b: float, c: string)\n{TRIPLES}");
    read(&program, "007,2,1.50\n12.0,-inf,3\n").gives(&["7|2.0|1.50", "12|-inf|3"]);
    for bad in ["1.5", "9223372036854775808", "inf"] {
        read(&program, format!("1,1,1\n{bad},1,1\n")).fails(&["g.txt:2:", "an integer", bad]);
    }
    read(&program, "1,1e999,1\n").fails(&["g.txt:1:", "1e999"]);
}

#[test]
fn text_in_a_column_that_is_computed_with_is_an_error() {
    for (bad, shown) in [("n/a", "`n/a`"), ("05", "leading zero"), ("NaN", "`NaN`")] {
        read(WEIGHTED, format!("1,2,5\n3,4,{bad}\n")).fails(&["g.txt:2: column `weight`", shown]);
    }
}

#[test]
fn nan_is_refused_among_numbers_but_is_a_name_among_names() {
    read(PAIRS, "1,2.5\n2,nan\n").fails(&["g.txt:2:", "`nan`"]);
    read(PAIRS, "1,Ann\n2,Nan\n").gives(&["1|Ann", "2|Nan"]);
}

#[test]
fn the_parts_of_an_input_share_their_types() {
    let parts = vec![part("a", "1 2\n"), part("b", "x,3,0.5\n"), part("c", "")];
    read_parts(WEIGHTED, parts).gives(&["1|2|1.0", "x|3|0.5"]);
}
