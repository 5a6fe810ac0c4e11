//! Parquet, as its own library writes it.

use std::sync::Arc;

use arrow_array::types::{Float16Type, Int8Type};
use arrow_array::*;
use deltafix_engine::{Format, Origin};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::containers::gzip;
use crate::reading::*;

/// In groups of two rows.
fn packed(columns: &[(&str, ArrayRef)], compression: Compression) -> Vec<u8> {
    stored(columns, WriterProperties::builder().set_compression(compression))
}

fn stored(columns: &[(&str, ArrayRef)], properties: WriterPropertiesBuilder) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns.iter().cloned()).unwrap();
    let properties = properties.set_max_row_group_row_count(Some(2));
    let mut writer =
        ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build())).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn parquet(columns: &[(&str, ArrayRef)]) -> Vec<u8> {
    packed(columns, Compression::UNCOMPRESSED)
}

fn ints(values: &[i32]) -> ArrayRef {
    Arc::new(Int32Array::from(values.to_vec()))
}

fn one(column: impl Array + 'static) -> Vec<u8> {
    parquet(&[("value", Arc::new(column))])
}

#[test]
fn every_group_is_read_under_any_compression() {
    let columns = [("src", ints(&[3, 1, 2, 5, 1])), ("dst", ints(&[4, 2, 3, -6, 2]))];
    let rows = ["1|2", "2|3", "3|4", "5|-6"];
    let (zstd, deflate) = (Default::default(), Default::default());
    for how in [
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::ZSTD(zstd),
        Compression::GZIP(deflate),
    ] {
        read(PAIRS, packed(&columns, how)).gives(&rows).is_quiet();
    }
    read(PAIRS, gzip(parquet(&columns))).gives(&rows);
}

#[test]
fn each_type_gives_what_its_text_would() {
    let decimals = Decimal128Array::from(vec![150, -2]).with_precision_and_scale(9, 2).unwrap();
    read(NAMES, one(decimals)).gives(&["-0.02", "1.5"]);
    read(NAMES, one(BooleanArray::from(vec![true, false]))).gives(&["0", "1"]);
    read(NAMES, one(Float32Array::from(vec![0.5]))).gives(&["0.5"]);
    read(NAMES, one(UInt64Array::from(vec![u64::MAX, 7]))).gives(&["18446744073709551615", "7"]);
    read(NAMES, one(Date32Array::from(vec![31]))).gives(&["1970-02-01"]);
    read(NAMES, one(TimestampMillisecondArray::from(vec![1500])))
        .gives(&["1970-01-01 00:00:01.500"]);
    read(NAMES, one(DictionaryArray::<Int8Type>::from_iter(["b", "a", "b"]))).gives(&["a", "b"]);
}

#[test]
fn text_stays_text_unless_a_number_is_needed() {
    let digits = one(StringArray::from(vec!["10", "9"]));
    read(NAMES, &digits).gives(&["10", "9"]);
    read("out(X + 1) :- edge(X).", &digits).gives(&["10", "11"]);
    read(".decl edge(x: int)\nout(X) :- edge(X).", one(Float64Array::from(vec![1.0, 2.0, 2.5])))
        .fails(&["g.txt:3:", "needs an integer"]);
}

#[test]
fn a_null_or_nan_is_missing() {
    let null = Int64Array::from(vec![Some(1), Some(2), None, None]);
    read(NAMES, one(null)).gives(&["", "1", "2"]).notes("2 missing values");
    read(NAMES, one(Float64Array::from(vec![1.0, f64::NAN]))).gives(&["", "1.0"]);
}

#[test]
fn columns_are_chosen_as_those_of_text_are() {
    let (a, b) = (ints(&[1]), ints(&[2]));
    let reversed = parquet(&[("dst", a.clone()), ("src", b.clone())]);
    read(WEIGHTED, &reversed).gives(&["2|1|1"]);
    read(PAIRS, &reversed).with("select", "src,dst").gives(&["2|1"]);
    read(TRIPLES, &reversed).fails(&["needs 3"]);
    read(NAMES, parquet(&[("a", a.clone()), ("b", b.clone())])).gives(&["1"]).notes("ignored");
    read(WEIGHTED, parquet(&[("a", a), ("b", b), ("__index_level_0__", ints(&[70]))]))
        .gives(&["1|2|1"]);
}

#[test]
fn parts_of_parquet_are_matched_by_name() {
    let first = parquet(&[("above", ints(&[1])), ("below", ints(&[2]))]);
    let second = parquet(&[("year", ints(&[9])), ("below", ints(&[3])), ("above", ints(&[2]))]);
    let parts = vec![part("a", first), part("b", second), part("c", "below,above\n4,3\n")];
    read_parts(PAIRS, parts).gives(&["1|2", "2|3", "3|4"]);
}

#[test]
fn a_frame_stays_positional() {
    let frame = |names: [&str; 3]| {
        let columns = names.into_iter().zip([1, 2, 3].map(|value| ints(&[value])));
        let batches = vec![RecordBatch::try_from_iter(columns).unwrap()];
        read_parts(WEIGHTED, vec![Origin::Arrow { name: "frame".into(), batches }])
    };
    frame(["weight", "dst", "src"]).leads_to(&[&["3|2|1"], &["1|2|3"]]);
    frame(["km", "origin", "destination"]).gives(&["1|2|3"]).leads_to(&[&["2|3|1"]]);
}

#[test]
fn a_file_that_is_cut_anywhere_is_an_error() {
    let whole = one(Int32Array::from(vec![1, 2, 3]));
    for length in (0..whole.len()).step_by(37) {
        read_file(NAMES, "g.parquet", &whole[..length]).fails(&["g.parquet: ", "truncated"]);
    }
}

#[test]
fn parts_of_text_and_of_parquet_mix() {
    let parts: Vec<Origin> = vec![part("a", one(Int32Array::from(vec![9]))), part("b", "10\nx\n")];
    read_parts(NAMES, parts).gives(&["10", "9", "x"]);
}

#[test]
fn a_result_of_several_batches_and_an_empty_one_read_back() {
    for text in [chain(150_001, "\t", "\n"), String::new()] {
        let mut bytes = Vec::new();
        read(PAIRS, &text).run(4096).0.unwrap().write(Format::Parquet, &mut bytes).unwrap();
        assert!(written(&read(PAIRS, bytes).run(4096).0.unwrap(), Format::Tsv) == text);
    }
}

#[test]
fn a_narrow_float_is_the_number_that_its_digits_spell() {
    let singles = Float32Array::from(vec![0.1, -3.0, 1e-7, 3.3e30, f32::INFINITY]);
    let rows = ["-3.0", "1e-7", "0.1", "3.3e30", "inf"];
    read(NAMES, one(singles.clone())).gives(&rows);
    let batches = vec![RecordBatch::try_from_iter([("x", Arc::new(singles) as _)]).unwrap()];
    let frame = read_parts(NAMES, vec![Origin::Arrow { name: "frame".into(), batches }]);
    assert!(written(&frame.table(), Format::Tsv).lines().eq(rows));
    let halves = [0.1, 2.7, 2047.0].map(<Float16Type as ArrowPrimitiveType>::Native::from_f64);
    read(NAMES, one(Float16Array::from(halves.to_vec()))).gives(&["0.1", "2.7", "2047.0"]);
}

/// One column of Julian days and nanoseconds, as Spark writes timestamps.
fn int96(moments: &[Option<(u32, u64)>]) -> Vec<u8> {
    let schema = Arc::new(parse_message_type("message rows { optional int96 at; }").unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let value = |&(day, nanos): &(u32, u64)| vec![nanos as u32, (nanos >> 32) as u32, day].into();
    let values: Vec<Int96> = moments.iter().flatten().map(value).collect();
    let levels: Vec<i16> = moments.iter().map(|moment| moment.is_some().into()).collect();
    column.typed::<Int96Type>().write_batch(&values, Some(&levels), None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn an_int96_timestamp_keeps_its_year_and_its_nanoseconds() {
    let moments = [(1_721_426, 0), (2_440_588, 1), (5_373_484, 86_399_999_999_999)].map(Some);
    read(NAMES, int96(&moments)).gives(&[
        "0001-01-01 00:00:00",
        "1970-01-01 00:00:00.000000001",
        "9999-12-31 23:59:59.999999999",
    ]);
    read(NAMES, int96(&[moments[0], None])).gives(&["", "0001-01-01 00:00:00"]);
    read(NAMES, int96(&[Some((2_000_000_000, 0))])).fails(&["timestamp"]);
}

#[test]
fn a_value_may_be_no_longer_than_a_row_of_text() {
    let long = "x".repeat((64 << 20) + 1);
    let texts = Arc::new(StringArray::from(vec!["a", "b", "c", &long]));
    let file = parquet(&[("id", ints(&[1, 2, 3, 4])), ("text", texts)]);
    read(PAIRS, &file).fails(&["g.txt:4:", "64 MiB"]);
    read(NAMES, &file).with("select", "id").gives(&["1", "2", "3", "4"]);
}

/// Three rows, in which the columns hold 1 to 3, 11 to 13, and so on. `index` is the JSON that
/// pandas lists in the footer.
fn frame(names: &[&str], index: &str) -> Vec<u8> {
    let column = |(&name, tens)| (name, ints(&[1, 2, 3].map(|row| 10 * tens + row)));
    let columns: Vec<_> = names.iter().zip(0..).map(column).collect();
    let footer = KeyValue::new("pandas".into(), format!(r#"{{"index_columns": [{index}]}}"#));
    stored(&columns, WriterProperties::builder().set_key_value_metadata(Some(vec![footer])))
}

#[test]
fn a_named_index_is_left_out_aloud_unless_it_is_asked_for() {
    let (without, with) = (["1|11|1", "2|12|1", "3|13|1"], ["1|11|21", "2|12|22", "3|13|23"]);
    let indexed = frame(&["src", "dst", "id"], r#""id""#);
    read(WEIGHTED, &indexed).gives(&without).notes("left out `id`");
    read(WEIGHTED, &indexed).with("select", "src,dst,id").gives(&with).is_quiet();
    read(WEIGHTED, frame(&["a", "b", "c", "d"], r#""c", "d""#)).gives(&without).notes("`c`, `d`");
    read(WEIGHTED, frame(&["src", "dst", "weight"], r#""weight""#)).gives(&with).is_quiet();
    read(WEIGHTED, frame(&["src", "dst", "cost"], r#""cost""#)).gives(&with).is_quiet();
    read(WEIGHTED, frame(&["src", "dst", "origin"], r#""origin""#)).gives(&without);
    read(WEIGHTED, frame(&["src", "dst", "id"], r#""dropped""#)).gives(&with);
    read(WEIGHTED, frame(&["src", "dst", "id"], "no JSON")).gives(&with);
    read(WEIGHTED, frame(&["id", "a", "b"], r#""id""#)).gives(&with).notes("select=2,3` leaves");
}

#[test]
fn an_index_that_is_the_data_is_not_lost() {
    let pairs = ["1|11", "2|12", "3|13"];
    read(PAIRS, frame(&["a", "b"], r#""a", "b""#)).gives(&pairs).is_quiet();
    let by_ends = read(WEIGHTED, frame(&["weight", "src", "dst"], r#""src", "dst""#));
    by_ends.with("select", "2,3,1").gives(&["11|21|1", "12|22|2", "13|23|3"]);
    let needed = read(PAIRS, frame(&["boss", "employee"], r#""employee""#));
    needed.fails(&["`employee`", "select=2,1` reads the index before"]);
    needed.with("select", "2,1").gives(&["11|1", "12|2", "13|3"]);
}

#[test]
fn a_range_index_with_a_name_is_counted_out() {
    let range = |name: &str, stop: i32| {
        format!(r#"{{"kind": "range", "name": {name}, "start": 9, "stop": {stop}, "step": -2}}"#)
    };
    let tree = read(PAIRS, frame(&["parent"], &range(r#""node""#, 4)));
    tree.fails(&["`node`", "select=2,1"]);
    tree.with("select", "node,parent").gives(&["5|3", "7|2", "9|1"]);
    let alone = read(NAMES, frame(&["parent"], &range(r#""node""#, 4)));
    alone.gives(&["1", "2", "3"]).is_quiet();
    alone.with("select", "node").gives(&["5", "7", "9"]);
    for useless in [range("null", 4), range(r#""node""#, 0)] {
        read(PAIRS, frame(&["parent"], &useless)).fails(&["has 1 column"]);
    }
}

#[test]
fn a_weight_does_not_stand_in_for_an_end_that_is_the_index() {
    read(WEIGHTED, frame(&["v", "weight", "u"], r#""u""#))
        .leads_to(&[&["21|1|11", "22|2|12", "23|3|13"], &["1|21|11", "2|22|12", "3|23|13"]]);
}

#[test]
fn the_type_of_each_edge_is_heeded_as_in_text() {
    let types = StringArray::from(vec![Some("Directed"), None, Some("Undirected")]);
    let ends = [("Source", ints(&[1, 3, 5])), ("Target", ints(&[2, 4, 6]))];
    let edges = read(WEIGHTED, parquet(&[&ends[..], &[("Type", Arc::new(types) as _)]].concat()));
    let edges = edges.with("select", "1,2");
    edges.gives(&["1|2|1", "3|4|1", "5|6|1"]);
    edges
        .with("undirected", "auto")
        .gives(&["1|2|1", "3|4|1", "5|6|1", "6|5|1"])
        .notes("both ways");
}
