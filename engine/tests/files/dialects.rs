//! Random relations, saved in every dialect and encoding, read back equal with no option.

use std::collections::BTreeMap;

use deltafix_engine::Format;
use deltafix_engine::Scalar as Value;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::containers::{gzip, utf16, zstd};
use crate::reading::*;

type Relation = BTreeMap<i64, (String, f64)>;

const ENDINGS: [&str; 3] = ["\n", "\r\n", "\r"];

/// The delimiter and the decimal mark.
const DIALECTS: [(&str, &str); 6] =
    [("\t", "."), (",", "."), (";", "."), (";", ","), ("\t", ","), (" ", ".")];

const ENCODINGS: [fn(&str) -> Vec<u8>; 7] = [
    |text| text.into(),
    |text| format!("\u{feff}{text}").into(),
    |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
    |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
    |text| utf16(text, u16::to_le_bytes),
    |text| utf16(text, u16::to_be_bytes),
    |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
];

const PACKINGS: [fn(Vec<u8>) -> Vec<u8>; 3] = [|bytes| bytes, gzip, zstd];

/// What people and spreadsheets add.
#[derive(Clone, Copy, Debug)]
struct Habits {
    header: bool,
    title: bool,
    empty_rows: bool,
    padding: bool,
    quotes_all_text: bool,
    last_ending: bool,
}

fn habits() -> impl Strategy<Value = Habits> {
    any::<[bool; 6]>().prop_map(
        |[header, title, empty_rows, padding, quotes_all_text, last_ending]| Habits {
            header,
            title: header && title,
            empty_rows,
            padding,
            quotes_all_text,
            last_ending,
        },
    )
}

/// A size has four decimals, since `1,234` between tabs is refused as ambiguous.
fn relation() -> impl Strategy<Value = Relation> {
    let size = (-99_999_999..99_999_999).prop_map(|number| f64::from(number) / 1e4);
    prop::collection::btree_map(any::<i64>(), ("[a-cé][a-c ,;\"#%\t\n]{0,8}[a-c]ö?", size), 1..30)
}

fn save(
    relation: &Relation,
    (between, mark): (&str, &str),
    ending: &str,
    habits: Habits,
) -> String {
    let joiner = if habits.padding { format!(" {between} ") } else { between.to_owned() };
    let mut lines = Vec::new();
    if habits.title {
        lines.extend(["Export".to_owned(), String::new()]);
    }
    if habits.header {
        lines.push(["id", "label", "size"].join(&joiner));
    }
    for (id, (label, size)) in relation {
        let is_quoted = habits.quotes_all_text || label.contains([' ', ',', ';', '"', '\t', '\n']);
        let label =
            if is_quoted { format!("\"{}\"", label.replace('"', "\"\"")) } else { label.clone() };
        lines.push([id.to_string(), label, format!("{size:.4}").replace('.', mark)].join(&joiner));
        if habits.empty_rows && id % 3 == 0 {
            lines.push(between.repeat(id.rem_euclid(2) as usize * 2));
        }
    }
    lines.join(ending) + if habits.last_ending { ending } else { "" }
}

fn values(relation: &Relation) -> Vec<Vec<Value>> {
    let row = |(&id, (label, size)): (&i64, &(String, f64))| {
        vec![Value::Int(id), Value::Text(label.as_str().into()), Value::Float(*size)]
    };
    relation.iter().map(row).collect()
}

fn read_back(bytes: Vec<u8>) -> Result<Vec<Vec<Value>>, String> {
    Ok(read(TRIPLES, bytes).run(1).0?.values().collect())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn text_in_every_dialect_and_encoding(relation in relation(), habits in habits(), turn in 0..3_usize) {
        for dialect in DIALECTS {
            // Such files often have stray quotes, so a quote never joins what could be two rows.
            let mut relation = relation.clone();
            for (label, _) in relation.values_mut() {
                if dialect.0 == " " || (dialect.0 == "\t" && label.contains('\t')) {
                    *label = label.replace('\n', "");
                }
            }
            let expected = Ok(values(&relation));
            for ending in ENDINGS {
                let text = save(&relation, dialect, ending, habits);
                for (index, encode) in ENCODINGS.iter().enumerate() {
                    let bytes = PACKINGS[(index + turn) % PACKINGS.len()](encode(&text));
                    prop_assert_eq!(&read_back(bytes), &expected, "encoding {} of {:?}", index, text);
                }
            }
        }
    }

    #[test]
    fn our_own_parquet(relation in relation(), habits in habits()) {
        let mut bytes = Vec::new();
        let table = read(TRIPLES, save(&relation, DIALECTS[1], "\n", habits)).table();
        table.write(Format::Parquet, &mut bytes).unwrap();
        prop_assert_eq!(read_back(bytes), Ok(values(&relation)));
    }

    #[test]
    fn graphs_in_every_format_and_encoding(
        arcs in prop::collection::btree_set((1..50_i64, 1..50_i64, -999..999_i64), 1..30),
        ending in prop::sample::select(&ENDINGS[..]),
    ) {
        let expected = Ok(arcs.iter().map(|&(a, b, w)| [a, b, w].map(Value::Int).to_vec()).collect());
        let market = format!("%%MatrixMarket matrix coordinate integer general\n50 50 {}", arcs.len());
        for (head, start) in [(market, ""), (format!("c roads\np sp 50 {}", arcs.len()), "a ")] {
            let rows = arcs.iter().map(|(from, to, weight)| format!("\n{start}{from} {to} {weight}"));
            let text = (head + &rows.collect::<String>()).replace('\n', ending);
            for encode in ENCODINGS {
                prop_assert_eq!(&read_back(encode(&text)), &expected, "{:?}", text);
            }
        }
    }
}
