//! The rows of a relation as a reply, in JSON or TSV, made a block at a time.

use std::ops::Range;

use axum::body::Body;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use deltafix_engine::push_tsv;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::serve::problem::{Code, Problem};

const TSV: &str = "text/tab-separated-values";
const JSON: &str = "application/json";

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Page {
    #[serde(default)]
    pub offset: u64,
    limit: Option<u64>,
}

impl Page {
    pub fn within(self, total: u64) -> Range<u64> {
        let end = self.limit.map_or(total, |limit| self.offset.saturating_add(limit));
        self.offset.min(total)..end.min(total)
    }
}

/// Each of `blocks` is one or more lines of JSON rows. An error among them breaks the connection,
/// so that no client takes a part for the whole. In JSON, the `figures` come before the rows.
pub fn respond(
    headers: &HeaderMap,
    figures: &[(&str, u64)],
    blocks: impl Stream<Item = Result<Vec<u8>, Problem>> + Send + 'static,
) -> Response {
    let (kind, body) = if weight(headers, TSV) > weight(headers, JSON) {
        let blocks = blocks.and_then(|lines| async move { tabbed(&lines) });
        ("text/tab-separated-values; charset=utf-8", Body::from_stream(blocks))
    } else {
        let figures = figures.iter().map(|(name, figure)| format!("\"{name}\":{figure},"));
        let opening = format!("{{{}\"rows\":[", figures.collect::<String>());
        let blocks = blocks.enumerate().map(|(index, lines)| Ok(listed(&lines?, index == 0)));
        let [opening, closing] =
            [opening, "]}".into()].map(|text| stream::iter([Ok::<_, Problem>(text.into_bytes())]));
        (JSON, Body::from_stream(opening.chain(blocks).chain(closing)))
    };
    ([(header::CONTENT_TYPE, kind), (header::VARY, "accept")], body).into_response()
}

/// How much `Accept` wants this type, if it names it.
fn weight(headers: &HeaderMap, kind: &str) -> f64 {
    let values = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let weights = values.flat_map(|value| value.split(',')).filter_map(|range| {
        let mut parts = range.split(';').map(str::trim);
        parts.next().filter(|name| name.eq_ignore_ascii_case(kind))?;
        Some(parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0))
    });
    weights.fold(0.0, f64::max)
}

fn listed(lines: &[u8], is_first: bool) -> Vec<u8> {
    let rows = lines.trim_ascii_end().iter().map(|&byte| if byte == b'\n' { b',' } else { byte });
    (!is_first).then_some(b',').into_iter().chain(rows).collect()
}

/// As `run` prints them.
fn tabbed(lines: &[u8]) -> Result<Vec<u8>, Problem> {
    let damaged = |error| Code::Internal.because(error);
    let mut out = Vec::with_capacity(lines.len());
    for row in serde_json::Deserializer::from_slice(lines).into_iter::<Vec<&RawValue>>() {
        for (column, value) in row.map_err(damaged)?.iter().map(|raw| raw.get()).enumerate() {
            out.extend((column > 0).then_some(b'\t'));
            match value.starts_with('"') {
                true => {
                    push_tsv(&serde_json::from_str::<String>(value).map_err(damaged)?, &mut out)
                }
                false => out.extend_from_slice(value.as_bytes()),
            }
        }
        out.push(b'\n');
    }
    Ok(out)
}
