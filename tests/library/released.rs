//! No text that a release has bundled is lost, since stored views and checkpoints may name it.

use std::fs;

use deltafix::programs::{bundled, module, released};
use ring::digest::{SHA256, digest};

use crate::example::in_repository;
use crate::run::{deltafix, printed};

fn checksum(text: &str) -> String {
    digest(&SHA256, text.as_bytes()).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn an_edited_program_keeps_the_text_that_each_release_had() {
    for entry in in_repository("programs/released").read_dir().unwrap() {
        let folder = entry.unwrap().path();
        let release = folder.file_name().unwrap().to_str().unwrap();
        for line in fs::read_to_string(folder.join("SHA256SUMS")).unwrap().lines() {
            let (sum, name) = line.strip_suffix(".dl").unwrap().split_once("  ").unwrap();
            if let Some(name) = name.strip_prefix("modules/") {
                let advice = "a released module never changes; give the edited one a new name";
                assert_eq!(module(name).map(checksum).as_deref(), Some(sum), "{name}: {advice}");
                continue;
            }
            let own = released(name).find(|(first, _)| *first == release).map(|(_, text)| text);
            let mut texts = released(name).map(|(_, text)| text).chain(bundled(name));
            let is_it = |text| checksum(text) == sum;
            assert!(
                bundled(name).is_some() && own.map_or_else(|| texts.any(is_it), is_it),
                "put `{name}` as release {release} had it in programs/released/{release}/{name}.dl"
            );
        }
    }
}

#[test]
fn the_linear_models_print_what_their_released_texts_do() {
    for name in ["lasso", "linear_regression", "logistic_regression", "ridge", "svm"] {
        let example = in_repository("programs/examples").join(name);
        let answer = |program: &str| {
            let mut command = deltafix();
            command.args(["run", program, "-p", "batches=3", "-F"]).arg(&example);
            printed(command.current_dir(in_repository("programs/released/0.1.0")))
        };
        assert_eq!(answer(name), answer(&format!("{name}.dl")), "{name}");
    }
}
