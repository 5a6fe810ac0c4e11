//! The bundled programs, and what a `PROGRAM` argument means.

use std::path::{Path, PathBuf};

use deltafix::Source;
use deltafix_checker::suggest;

use super::failure::Failure;
use super::files;
use super::terminal::BOLD;

/// Name and text. The first line of each is a comment that sums it up.
pub const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

#[derive(clap::Args)]
pub struct Options {
    /// The program to print
    name: Option<String>,
}

/// A program as `run` and `explain` take it.
#[derive(clap::Args)]
pub struct Choice {
    /// A file, or the name of a bundled program
    pub program: PathBuf,
    /// Set a parameter
    #[arg(short, long = "param", value_name = "NAME=VALUE", value_parser = assignment)]
    pub parameters: Vec<(String, String)>,
    /// Output the rows that match, such as 'path(1, Y, D)'
    #[arg(long, value_name = "ATOM")]
    query: Option<String>,
}

impl Choice {
    pub fn source(&self) -> Result<Source, Failure> {
        Ok(read(&self.program)?.with_query(self.query.clone()))
    }
}

pub fn show(options: &Options) -> Result<(), Failure> {
    let Some(name) = &options.name else {
        let width = BUNDLED.iter().map(|(name, _)| name.len() + 2).max().unwrap_or(0);
        let line = |(name, text): &(&str, &str)| {
            let summary = text.lines().next().unwrap_or_default().trim_start_matches(['/', ' ']);
            format!("{BOLD}{name:<width$}{BOLD:#}{summary}\n")
        };
        return files::print(&BUNDLED.iter().map(line).collect::<String>());
    };
    files::print(bundled(name).ok_or_else(|| {
        let known = BUNDLED.iter().map(|(name, _)| *name);
        Failure::usage(format!("no bundled program `{name}`")).help(suggest(name, known))
    })?)
}

/// A file comes before a bundled program of the same name.
pub fn read(path: &Path) -> Result<Source, Failure> {
    let name = path.to_string_lossy();
    match (std::fs::read(path), bundled(&name)) {
        (Ok(bytes), _) => Ok(Source::decode(name, &bytes)),
        (Err(_), Some(text)) if !path.is_file() => Ok(Source::new(name, text)),
        (Err(error), _) if error.kind() == std::io::ErrorKind::NotFound => {
            let neighbours = beside(path);
            let known = BUNDLED.iter().map(|(name, _)| *name);
            let known = known.chain(neighbours.iter().map(String::as_str));
            Err(Failure::usage(format!("no file or bundled program `{name}`"))
                .help(suggest(&name, known)))
        }
        (Err(error), _) => Err(Failure::io("read", name, &error)),
    }
}

pub fn is_program(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "dl")
}

pub fn is_bundled(path: &Path) -> bool {
    path.to_str().and_then(bundled).is_some()
}

pub fn bundled(name: &str) -> Option<&'static str> {
    BUNDLED.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

/// The programs in the folder of `path`, spelt as it is.
fn beside(path: &Path) -> Vec<String> {
    let folder = path.parent().unwrap_or(path);
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    let paths = entries.map(|entry| folder.join(entry.file_name())).filter(|p| is_program(p));
    let mut names: Vec<_> = paths.map(|path| path.display().to_string()).collect();
    names.sort();
    names
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, as in `source=42`")?;
    Ok((name.to_owned(), value.to_owned()))
}
