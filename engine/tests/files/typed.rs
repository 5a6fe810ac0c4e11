//! Parquet, as its own library writes it.

use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::*;
use deltafix_engine::{Format, Origin};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::containers::gzip;
use crate::reading::*;

/// In groups of two rows.
fn packed(columns: &[(&str, ArrayRef)], compression: Compression) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns.iter().cloned()).unwrap();
    let properties = WriterProperties::builder()
        .set_compression(compression)
        .set_max_row_group_row_count(Some(2));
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
fn a_null_or_nan_is_an_error_with_its_row() {
    let null = Int64Array::from(vec![Some(1), Some(2), Some(3), None, None]);
    read(NAMES, one(null)).fails(&["g.txt:4:", "has no value"]);
    read(NAMES, one(Float64Array::from(vec![1.0, f64::NAN]))).fails(&["g.txt:2:", "has no value"]);
}

#[test]
fn columns_are_chosen_as_those_of_text_are() {
    let (a, b) = (ints(&[1]), ints(&[2]));
    let reversed = parquet(&[("dst", a.clone()), ("src", b.clone())]);
    read(WEIGHTED, &reversed).fails(&["select="]);
    read(PAIRS, &reversed).with("select", "src,dst").gives(&["2|1"]);
    read(TRIPLES, &reversed).fails(&["needs 3"]);
    read(NAMES, parquet(&[("a", a.clone()), ("b", b.clone())])).gives(&["1"]).notes("ignored");
    read(WEIGHTED, parquet(&[("a", a), ("b", b), ("__index_level_0__", ints(&[70]))]))
        .gives(&["1|2|1"]);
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
