//! The only way from a path in a request or a program to a file.
//!
//! A path is resolved, found to be inside the data root, and then opened one name at a time with no
//! link followed, so that nothing can be swapped in between. What is missing and what is outside
//! get the same answer, from which nothing can be learnt of the rest of the machine.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::{Component, Path, PathBuf};

use deltafix::report::Failure;
use deltafix::{Origin, Source, programs};
use deltafix_engine::check_folder;
use nix::fcntl::{OFlag, openat};
use nix::sys::stat::Mode;

use crate::serve::Options;
use crate::serve::folder::StateFolder;
use crate::serve::problem::{Code, Problem};

pub struct DataRoot {
    /// The path of `--data-root`. It is resolved anew for each file, so that only the jobs that
    /// need it fail while it is away.
    path: Option<PathBuf>,
    /// The daemon's own files, in case they lie inside.
    secrets: Vec<PathBuf>,
}

pub struct Opened {
    name: String,
    file: File,
}

impl DataRoot {
    pub fn new(options: &Options) -> Result<Self, Failure> {
        let state = options.state()?.canonicalize().ok();
        let keys = [&options.tls_key, &options.placement.key].into_iter().flatten();
        let keys = keys.filter_map(|path| path.canonicalize().ok());
        Ok(Self {
            path: options.data_root.clone(),
            secrets: state
                .iter()
                .flat_map(|state| StateFolder::secrets(state))
                .chain(keys)
                .collect(),
        })
    }

    /// The file at `path`, or those in the folder there.
    pub fn open(&self, path: &str) -> Result<Vec<Opened>, Problem> {
        let Some(given) = &self.path else {
            return Err(Code::Request
                .because(format!("cannot read `{path}`: this daemon reads no files"))
                .help("send the rows in the request, or start it with `--data-root DIR`"));
        };
        let root = &given.canonicalize().map_err(|_| unreadable(path, "the data root has gone"))?;
        let (whole, given) = (Path::new(path), std::path::absolute(given).unwrap_or(root.clone()));
        let relative = whole.strip_prefix(root).or(whole.strip_prefix(given)).unwrap_or(whole);
        let found = without_dots(relative).and_then(|path| self.resolve(root, &root.join(path)));
        let found = found.filter(|_| !path.is_empty()).ok_or_else(|| absent(path))?;
        if !found.is_dir() {
            return Ok(vec![open_file(root, &found, path.to_owned())?]);
        }
        check_folder(&found, path, root)
            .map_err(|error| Code::Request.because(&error).help(error.help.unwrap_or_default()))?;
        let entries = found.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.map_err(|error| unreadable(path, error.kind()))?;
        let mut names: Vec<_> = entries.iter().map(|entry| entry.file_name()).collect();
        names.retain(|name| !name.to_string_lossy().starts_with(['.', '_']));
        names.sort();
        if names.is_empty() {
            return Err(unreadable(path, "the folder has no files to read"));
        }
        let part = |name| {
            let shown = whole.join(name).display().to_string();
            let found = self.resolve(root, &found.join(name)).ok_or_else(|| absent(&shown))?;
            open_file(root, &found, shown)
        };
        names.iter().map(part).collect()
    }

    /// The source with what it includes and imports.
    pub fn link(&self, source: Source) -> Source {
        programs::link(source, &|path| {
            let path = path.to_string_lossy();
            let opened = self.open(&path).map_err(|problem| problem.in_words())?;
            let only = opened.into_iter().find(|opened| opened.name == path);
            only.map(|opened| opened.file).ok_or_else(|| "it is a folder".to_owned())
        })
    }

    fn resolve(&self, root: &Path, path: &Path) -> Option<PathBuf> {
        let path = path.canonicalize().ok().filter(|path| path.starts_with(root))?;
        self.secrets.iter().all(|secret| !path.starts_with(secret)).then_some(path)
    }
}

impl Opened {
    /// The file as a part of an input, which can be read for as long as this value exists.
    pub fn origin(&self) -> Origin {
        let path = format!("/dev/fd/{}", self.file.as_raw_fd()).into();
        Origin::File { name: self.name.clone(), path }
    }
}

/// Removes `.` and `..` from a path. `None` if it is absolute or climbs out, even to come back:
/// that would tell what is outside.
fn without_dots(path: &Path) -> Option<PathBuf> {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => plain.push(name),
            Component::CurDir => {}
            Component::ParentDir if plain.pop() => {}
            _ => return None,
        }
    }
    Some(plain)
}

/// Opens a plain file, following no link. `path` must be canonical, and start with `root`.
fn open_file(root: &Path, path: &Path, name: String) -> Result<Opened, Problem> {
    let descend = || {
        let flags = OFlag::O_RDONLY | OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC;
        let mut names = path.iter().skip(root.iter().count());
        let start = OwnedFd::from(File::open(root)?);
        let file = names.try_fold(start, |folder, name| openat(folder, name, flags, Mode::empty()));
        let file = File::from(file?);
        Ok::<_, io::Error>(file.metadata()?.is_file().then_some(file))
    };
    // To open a device or a pipe can have effects, so it is looked at first.
    match if path.is_file() { descend() } else { Ok(None) } {
        Ok(Some(file)) => Ok(Opened { name, file }),
        Ok(None) => Err(unreadable(&name, "it is not a plain file")),
        Err(error) => Err(unreadable(&name, error.kind())),
    }
}

fn absent(name: &str) -> Problem {
    Code::Request
        .because(format!("no file `{name}` in the data root"))
        .help("a path starts from `--data-root`, and neither `..` nor a link may lead out of it")
}

fn unreadable(name: &str, cause: impl std::fmt::Display) -> Problem {
    Code::Request.because(format!("cannot read `{name}`: {cause}"))
}
