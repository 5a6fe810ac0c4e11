//! Requests whose answers are known.

use serde_json::{Value, json};

/// Shortest paths from 1, which are [`distances`].
pub fn roads() -> Value {
    json!({"program": "sssp", "inputs": {"edge": {"rows": [[1, 2, 5], [2, 3, 4], [1, 3, 20]]}}})
}

pub fn distances() -> Value {
    json!([[1, 0], [2, 5], [3, 9]])
}

/// Its output is `out`, with the same rows.
pub fn echo(rows: Value) -> Value {
    json!({"program": "out(X, Y) :- edge(X, Y).", "inputs": {"edge": {"rows": rows}}})
}

/// What lets a daemon run [`endless`].
pub const UNBOUNDED: [&str; 2] = ["--max-iterations", "1000000000000"];

/// It goes round and round, in little memory.
pub fn endless() -> Value {
    json!({"program": "
        x(0, 1).
        x(I + 1, V) :- x(I, U), V = (U * 48271) % 2147483647.
    "})
}

/// It needs gigabytes.
pub fn greedy() -> Value {
    let numbers: Value = (0..2000).map(|number| json!([number])).collect();
    json!({"program": "all(X, Y, Z) :- n(X), n(Y), n(Z).", "inputs": {"n": {"rows": numbers}}})
}

pub fn with(mut request: Value, name: &str, value: impl Into<Value>) -> Value {
    request[name] = value.into();
    request
}

pub fn reading(path: &str) -> Value {
    json!({"program": "out(X, Y) :- edge(X, Y).", "inputs": {"edge": {"path": path}}})
}
