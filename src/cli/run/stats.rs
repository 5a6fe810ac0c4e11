//! The JSON of `--stats`.

use std::time::Duration;

use deltafix::Finished;
use serde_json::{Map, Value, json};

use super::memory;

pub fn json(finished: &Finished, writing: Duration, total: Duration) -> Value {
    let answer = &finished.answer;
    let recursing: Duration = answer.recursions.iter().map(|report| report.time).sum();
    let recursions = answer.recursions.iter().map(|report| {
        json!({
            "relations": report.relations,
            "strategy": report.strategy.name(),
            "mode": report.mode.name(),
            "rounds": report.rounds,
            "updates": report.updates,
        })
    });
    let rows = answer.tables.iter().map(|table| (table.name.clone(), table.len().into()));
    json!({
        "seconds": {
            "check": finished.checking.as_secs_f64(),
            "load": finished.loading.as_secs_f64(),
            "prepare": answer.prepare.as_secs_f64(),
            "recurse": recursing.as_secs_f64(),
            "write": writing.as_secs_f64(),
            "total": total.as_secs_f64(),
        },
        "recursions": recursions.collect::<Vec<_>>(),
        "rows": rows.collect::<Map<_, _>>(),
        "recoveries": 0,
        "workers": [{"peak_memory_bytes": memory::peak_bytes(), "batches_sent": 0, "bytes_sent": 0}],
    })
}
