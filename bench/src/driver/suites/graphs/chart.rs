//! The whole jobs of both sides, as bars.

use crate::pairs::{Pair, greatest, median};

const LEFT: f64 = 190.0;
const LONGEST: f64 = 380.0;
const PITCH: usize = 46;
const SIDES: [(&str, &str); 2] = [("deltafix", "#1f6fb2"), ("graph crate", "#a9aeb4")];

pub fn svg(jobs: &[(String, Vec<Pair>)]) -> String {
    let medians = |pairs: &[Pair]| {
        [
            median(pairs.iter().map(|pair| pair.ours.seconds)),
            median(pairs.iter().map(|pair| pair.peer.seconds)),
        ]
    };
    let scale = LONGEST / greatest(jobs.iter().flat_map(|(_, pairs)| medians(pairs)));
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{}" font-family="sans-serif" font-size="13">"#,
            48 + PITCH * jobs.len()
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        r#"<text x="12" y="24" font-weight="bold">Seconds from file to answer; shorter is better</text>"#.to_owned(),
    ];
    for (index, (job, pairs)) in jobs.iter().enumerate() {
        let top = 42 + PITCH * index;
        parts.push(format!(r#"<text x="12" y="{}">{job}</text>"#, top + 22));
        for (((name, colour), seconds), y) in
            SIDES.into_iter().zip(medians(pairs)).zip([top, top + 18])
        {
            let width = seconds * scale;
            parts.push(format!(
                r#"<rect x="{LEFT}" y="{y}" width="{width:.0}" height="16" fill="{colour}"/>"#
            ));
            parts.push(format!(
                r#"<text x="{:.0}" y="{}">{seconds:.2} {name}</text>"#,
                LEFT + width + 6.0,
                y + 13
            ));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}
