//! Writes files so that none is ever seen half written.
//!
//! Each is drafted beside its place and renamed once all are complete. The drafts are listed
//! globally because any thread may end the process, and must remove them first.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use deltafix::report::{Failure, Status};
use tempfile::{NamedTempFile, TempPath};

/// Each draft, and the file that it will become.
static DRAFTS: Mutex<Vec<(TempPath, PathBuf)>> = Mutex::new(Vec::new());

/// A place that is known to take writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    Stdout,
    /// A device or a pipe, which a rename would destroy.
    Stream(PathBuf),
    /// With its links resolved, so that equal files are equal.
    File(PathBuf),
}

impl Destination {
    pub fn at(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Ok(Self::Stdout);
        }
        let cannot = |error: io::Error| Failure::io("write", path.display(), &error);
        let existing = fs::metadata(path).ok();
        let is_folder = existing.as_ref().is_some_and(fs::Metadata::is_dir)
            || path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let Some(name) = path.file_name().filter(|_| !is_folder) else {
            let message = format!("cannot write {}: it is a folder", path.display());
            return Err(Failure::new(Status::Wrong, message));
        };
        // These lead to a plain file when the shell has redirected the descriptor.
        let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|p| path.starts_with(p));
        let file = match existing {
            Some(found) if is_descriptor || !found.is_file() => {
                return Ok(Self::Stream(path.into()));
            }
            Some(_) => path.canonicalize(),
            None => {
                Path::new(".").join(path).with_file_name("").canonicalize().map(|f| f.join(name))
            }
        };
        let file = file.map_err(cannot)?;
        // Better to learn this now than after the work, and under the lock nothing is left behind.
        let _drafts = drafts();
        draft(&file).map_err(cannot)?;
        Ok(Self::File(file))
    }

    /// A file appears only at [`commit`]. A reader that has gone away is no error.
    pub fn write(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = self.open().and_then(|out| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            content(&mut out)?;
            out.flush()
        });
        match (written, self) {
            (Ok(()), _) => Ok(()),
            (Err(error), _) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            (Err(error), Self::Stdout) => Err(Failure::io("write", "to standard output", &error)),
            (Err(error), Self::Stream(path) | Self::File(path)) => {
                Err(Failure::io("write", path.display(), &error))
            }
        }
    }

    fn open(&self) -> io::Result<Box<dyn Write>> {
        Ok(match self {
            Self::Stdout => Box::new(io::stdout()),
            Self::Stream(path) => Box::new(File::options().append(true).open(path)?),
            Self::File(path) => {
                let mut drafts = drafts();
                let (file, draft) = draft(path)?.into_parts();
                drafts.push((draft, path.clone()));
                Box::new(file)
            }
        })
    }
}

/// Prints a text, in colour only if a terminal wants it.
pub fn print(text: &str) -> Result<(), Failure> {
    let choice = anstream::AutoStream::choice(&io::stdout());
    Destination::Stdout.write(|out| match choice {
        anstream::ColorChoice::Never => write!(out, "{}", anstream::adapter::strip_str(text)),
        _ => out.write_all(text.as_bytes()),
    })
}

pub fn create_folder(path: &Path) -> Result<(), Failure> {
    fs::create_dir_all(path).map_err(|error| Failure::io("create", path.display(), &error))
}

/// Puts the files that have been written in their places.
pub fn commit() -> Result<(), Failure> {
    drafts().drain(..).try_for_each(|(draft, path)| {
        draft.persist(&path).map_err(|failed| Failure::io("write", path.display(), &failed.error))
    })
}

/// As [`commit`], but the files are on the disk when it returns.
pub fn commit_durably() -> Result<(), Failure> {
    let sync = |opened: &Path, named: &Path| {
        let synced = File::open(opened).and_then(|file| file.sync_all());
        synced.map_err(|error| Failure::io("write", named.display(), &error))
    };
    let files: Vec<_> =
        drafts().iter().map(|(draft, to)| (draft.to_path_buf(), to.clone())).collect();
    files.iter().try_for_each(|(draft, path)| sync(draft, path))?;
    commit()?;
    files.iter().try_for_each(|(_, path)| sync(path.parent().unwrap_or(path), path))
}

/// Removes the drafts and ends the process. No destructor runs: other threads may be using what
/// it would free.
pub fn exit(status: i32) -> ! {
    let mut drafts = drafts();
    drafts.clear();
    signal_hook::low_level::exit(status)
}

/// An empty file beside `path`, with the permissions that writing `path` directly would leave.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".deltafix-").permissions(Permissions::from_mode(0o666));
    let draft = builder.tempfile_in(path.parent().unwrap_or(path))?;
    if let Ok(old) = fs::metadata(path) {
        File::options().write(true).open(path)?;
        // Some file systems have no permissions to set.
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    Ok(draft)
}

fn drafts() -> MutexGuard<'static, Vec<(TempPath, PathBuf)>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}
