//! `--emit-smt`: each formula as `PROGRAM.RELATION.CONDITION.smt2`.

use std::collections::HashMap;
use std::path::Path;

use deltafix::report::Failure;

use super::Findings;
use crate::cli::files::{self, Destination};

pub(super) fn emit(folder: &Path, all: &[Findings]) -> Result<(), Failure> {
    files::create_folder(folder)?;
    // In lower case, as some file systems would take `Dist` and `dist` for one name.
    let mut uses: HashMap<String, usize> = HashMap::new();
    for findings in all {
        let program = Path::new(findings.source.name()).file_stem().unwrap_or_default().display();
        for verdict in &findings.verdicts {
            let relation = findings.relations(verdict)[0];
            for obligation in &verdict.obligations {
                let stem = format!("{program}.{relation}.{}", obligation.condition.name());
                let name =
                    match *uses.entry(stem.to_lowercase()).and_modify(|n| *n += 1).or_insert(1) {
                        1 => format!("{stem}.smt2"),
                        number => format!("{stem}.{number}.smt2"),
                    };
                Destination::at(&folder.join(name))?
                    .write(|out| out.write_all(obligation.script.as_bytes()))?;
            }
        }
    }
    files::commit()
}
