//! A program's example inputs and parameters, read without the engine.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::value::{Value, parse_rows};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The names of the files in `programs/`, in order.
pub fn programs() -> BTreeSet<String> {
    let entries = fs::read_dir(in_repository("programs")).unwrap();
    let files = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    files.filter_map(|file| file.strip_suffix(".dl").map(str::to_owned)).collect()
}

pub fn source(program: &str) -> String {
    fs::read_to_string(in_repository(&format!("programs/{program}.dl"))).unwrap()
}

/// What follows `keyword` on each line of the program that starts with it.
pub fn directives(program: &str, keyword: &str) -> Vec<String> {
    let source = source(program);
    source.lines().filter_map(|line| Some(line.strip_prefix(keyword)?.trim().into())).collect()
}

pub struct Example<'a> {
    pub program: &'a str,
    /// `NAME=VALUE`, separated by spaces.
    pub settings: &'a str,
}

impl Example<'_> {
    pub fn folder(&self) -> PathBuf {
        in_repository("programs/examples").join(self.program)
    }

    pub fn rows<const N: usize>(&self, relation: &str) -> BTreeSet<[Value; N]> {
        let text = fs::read_to_string(self.folder().join(format!("{relation}.tsv"))).unwrap();
        parse_rows(&text).into_iter().map(|row| row.try_into().unwrap()).collect()
    }

    pub fn parameter(&self, name: &str) -> f64 {
        let defaults = directives(self.program, ".param");
        let all = self.settings.split_whitespace().chain(defaults.iter().map(String::as_str));
        let mut pairs = all.filter_map(|setting| setting.split_once('='));
        pairs.find(|(key, _)| key.trim() == name).unwrap().1.trim().parse().unwrap()
    }

    pub fn source_vertex(&self) -> Value {
        self.parameter("source").into()
    }
}
