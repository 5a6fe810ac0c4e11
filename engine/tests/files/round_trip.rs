//! Random tables survive being written and read, and random bytes do no harm.

use std::collections::BTreeSet;

use deltafix_engine::Format;
use deltafix_engine::Scalar as Value;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::reading::*;

const TYPED: &str = ".decl edge(id: int, label: string, size: float)
    .decl out(id, label, size)
    out(X, Y, W) :- edge(X, Y, W).";

fn integer() -> impl Strategy<Value = i64> {
    (any::<i64>(), 0..64).prop_map(|(bits, shift)| bits >> shift)
}

fn number_or_nearly() -> impl Strategy<Value = String> {
    prop_oneof![
        60 => "[1-9][0-9]{0,8}|0",
        6 => "-?[1-9][0-9]{0,17}",
        6 => "-?[0-9]{0,3}\\.[0-9]{1,17}(e-?[0-9])?",
        1 => "[-+0.eé:/ ]{0,2}[0-9]{1,20}[-.eé:/ ]?",
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_the_csv_crate_writes_is_read_and_so_is_our_own(
        rows in prop::collection::btree_map(
            integer(),
            ("([aé\"#,;\n][ab ,;\"\t\r\n#\\\\é]{0,30}[b\",\n])?", any::<f64>()),
            0..40,
        ),
        is_crlf: bool,
    ) {
        let ending = if is_crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
        let mut writer = csv::WriterBuilder::new().terminator(ending).from_writer(Vec::new());
        let mut expected = Vec::new();
        for (id, (label, size)) in rows {
            writer.write_record([&id.to_string(), &label, &format!("{size:e}")]).unwrap();
            expected.push(vec![Value::Int(id), Value::Text(label.into()), Value::Float(size)]);
        }
        let table = read(TYPED, writer.into_inner().unwrap()).with("format", "csv").table();
        prop_assert_eq!(&table.values().collect::<Vec<_>>(), &expected);
        let again = read(TYPED, written(&table, Format::Csv)).table();
        prop_assert_eq!(again.values().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn integers_are_read_whatever_lies_between_them(
        rows in prop::collection::vec((integer(), integer(), "( {0,2}|\n|\n# 1 2)(\n|\r\n|\r)"), 0..60),
        between in "[\t,; ]",
        has_extra_column: bool,
    ) {
        let extra = if has_extra_column { format!("{between}0.5") } else { String::new() };
        let text: String = rows.iter().map(|(a, b, end)| format!("{a}{between}{b}{extra}{end}")).collect();
        let distinct: BTreeSet<_> = rows.iter().map(|&(a, b, _)| (a, b)).collect();
        let expected: String = distinct.iter().map(|(a, b)| format!("{a}\t{b}\n")).collect();
        prop_assert_eq!(read(PAIRS, text).outcome().0, Ok(expected));
    }

    /// Padding keeps a line from the quick path, and changes nothing else.
    #[test]
    fn the_quick_path_agrees_with_the_general_one(
        rows in prop::collection::vec(prop::array::uniform3(number_or_nearly()), 1..30),
        program in prop::sample::select(vec![PAIRS, TRIPLES, WEIGHTED]),
    ) {
        let outcome = |padding: &str| {
            let line = |[a, b, c]: &[String; 3]| format!("{padding}{a},{b},{c}\n");
            let text: String = rows.iter().map(line).collect();
            read(program, text).with("format", "csv").with("header", "false").outcome()
        };
        prop_assert_eq!(outcome(""), outcome(" "));
    }

    #[test]
    fn any_text_gives_rows_or_an_error_that_names_the_file(
        text in "([\t\n\r ,;\"#%.é\u{feff}-]|[0-9]|1,2\n|from|to|a|p sp 1 1\n|sep=){0,80}",
        program in prop::sample::select(vec![NAMES, PAIRS, WEIGHTED]),
        delimiter in "auto|tab|comma|space",
    ) {
        if let Err(error) = read(program, text).with("delimiter", &delimiter).outcome().0 {
            prop_assert!(error.starts_with("g.txt:"), "{}", error);
        }
    }
}
