//! The JSON of `--stats`.

use std::time::Duration;

use deltafix::cluster::{Gathered, Usage};
use deltafix::report::costs::{self, RuleCost};
use deltafix::{Finished, Partitioning};
use deltafix_engine::{Algorithm, Report, Trace};
use deltafix_net::peak_memory_bytes;
use serde_json::{Map, Value, json};

use super::outcome::Outcome;

/// `writing` is the time that this process spent on it.
pub fn json(outcome: &Outcome, trace: &Trace, writing: Duration, total: Duration) -> Value {
    let rows = outcome.rows(None).into_iter().map(|rows| (rows.name.into(), rows.count.into()));
    let rows: Map<_, _> = rows.collect();
    match outcome {
        Outcome::Here(Finished { answer, checking, loading }) => json!({
            "seconds": seconds([*checking, *loading, answer.prepare, writing, total], &answer.recursions),
            "rewrites": trace.rewrites,
            "recursions": recursions(&answer.recursions, trace),
            "rules": rules(trace),
            "rows": rows,
            "recoveries": 0,
            "workers": [{"peak_memory_bytes": peak_memory_bytes(), "batches_sent": 0, "bytes_sent": 0}],
        }),
        Outcome::Gathered(gathered @ Gathered { checking, loading, prepare, .. }) => {
            let times = [*checking, *loading, *prepare, gathered.writing + writing, total];
            json!({
                "seconds": seconds(times, &gathered.recursions),
                "rewrites": trace.rewrites,
                "recursions": recursions(&gathered.recursions, trace),
                "rules": rules(trace),
                "rows": rows,
                "recoveries": gathered.recoveries,
                "partition": gathered.partition.map(Partitioning::name),
                "coordinator": {"peak_memory_bytes": peak_memory_bytes()},
                "workers": gathered.workers.iter().map(worker).collect::<Value>(),
            })
        }
    }
}

fn seconds(times: [Duration; 5], reports: &[Report]) -> Value {
    let [check, load, prepare, write, total] = times.map(|time| time.as_secs_f64());
    let recurse: Duration = reports.iter().map(|report| report.time).sum();
    json!({
        "check": check,
        "load": load,
        "prepare": prepare,
        "recurse": recurse.as_secs_f64(),
        "write": write,
        "total": total,
    })
}

fn rules(trace: &Trace) -> Value {
    let rules = costs::rules(trace).into_iter().map(|RuleCost { line, relation, time, rows }| {
        json!({"line": line, "relation": relation, "seconds": time.as_secs_f64(), "rows": rows})
    });
    rules.collect()
}

/// The reports are those of the trace's recursions, in its order.
fn recursions(reports: &[Report], trace: &Trace) -> Value {
    let mut traced = trace.strata.iter().filter_map(|stratum| stratum.recursion.as_ref());
    let recursion = |report: &Report| {
        let traced = traced.next();
        let mut recursion = json!({
            "relations": report.relations,
            "strategy": report.strategy.name(),
            "algorithm": traced.and_then(|one| one.algorithm).map(Algorithm::name),
            "mode": report.mode.name(),
            "rounds": report.rounds,
            "updates": report.updates,
        });
        if let Some(bound) = traced.and_then(|one| one.error_bound) {
            recursion["error_bound"] = bound.into();
        }
        recursion
    };
    reports.iter().map(recursion).collect()
}

fn worker(usage: &Usage) -> Value {
    json!({
        "address": usage.address,
        "peak_memory_bytes": usage.peak_memory_bytes,
        "batches_sent": usage.peers.iter().map(|peer| peer.batches_sent).sum::<u64>(),
        "bytes_sent": usage.peers.iter().map(|peer| peer.bytes_sent).sum::<u64>(),
        "peers": usage.peers,
    })
}
