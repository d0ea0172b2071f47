//! Writes a file whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, printable};

/// The most symbolic links in a row, as on Linux.
const LINKS: usize = 40;

/// A place to write to, which was writable when this was made.
#[derive(PartialEq, Eq)]
pub(crate) enum Output {
    Stdout,
    Stderr,
    /// A device, a pipe or an open descriptor, which is added to and never replaced.
    Stream(PathBuf),
    /// A file, which a complete new one replaces. The path is absolute and has no links.
    File(PathBuf),
}

fn cannot_write(name: impl std::fmt::Display, error: impl std::fmt::Display) -> Error {
    Error::new(format!("{name}: cannot write: {error}"))
}

/// A new file in `folder`, with the permissions that `path` has or would get.
fn draft(folder: &Path, path: &Path) -> io::Result<NamedTempFile> {
    let create = |draft: &Path| OpenOptions::new().write(true).create_new(true).open(draft);
    let draft = tempfile::Builder::new().prefix(".hemstitch-").make_in(folder, create)?;
    if let Ok(existing) = fs::metadata(path) {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(draft)
}

/// Where `path` leads, whether or not anything is there yet. A descriptor of this process is not
/// followed to the file behind it, which the shell may have opened for appending.
fn destination(path: &Path, links: &mut usize) -> io::Result<PathBuf> {
    let mut reached = PathBuf::new();
    let absolute = std::path::absolute(path)?;
    let mut components = absolute.components().peekable();
    while let Some(component) = components.next() {
        if component == Component::ParentDir {
            reached.pop();
            continue;
        }
        reached.push(component);
        let is_end = components.peek().is_none() && is_descriptor(&reached);
        if let Some(target) = fs::read_link(&reached).ok().filter(|_| !is_end) {
            *links =
                links.checked_sub(1).ok_or_else(|| io::Error::other("too many levels of symbolic links"))?;
            reached.pop();
            reached = destination(&reached.join(target), links)?;
        }
    }
    Ok(reached)
}

fn is_descriptor(path: &Path) -> bool {
    fs::canonicalize("/dev/fd").is_ok_and(|descriptors| path.parent() == Some(&descriptors))
}

impl Output {
    /// Checks that `path` can be written, so that a long search does not end in nothing. `-` is standard
    /// output. A missing folder is made only when there is something to write.
    pub(crate) fn new(path: &Path) -> Result<Output> {
        let refuse = |error: io::Error| cannot_write(path.display(), error);
        if path == Path::new("-") {
            return Ok(Output::Stdout);
        } else if path.is_dir() {
            return Err(cannot_write(path.display(), "it is a folder"));
        } else if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(cannot_write(path.display(), "it names no file"));
        }
        let target = destination(path, &mut LINKS.clone()).map_err(refuse)?;
        match (is_descriptor(&target), fs::metadata(&target)) {
            (true, _) if target.ends_with("1") => return Ok(Output::Stdout),
            (true, _) if target.ends_with("2") => return Ok(Output::Stderr),
            (true, found) => return found.map(|_| Output::Stream(path.to_owned())).map_err(refuse),
            (_, Ok(found)) if found.is_dir() => return Err(cannot_write(path.display(), "it is a folder")),
            (_, Ok(found)) if !found.is_file() => return Ok(Output::Stream(path.to_owned())),
            (_, Ok(_)) => drop(OpenOptions::new().write(true).open(&target).map_err(refuse)?),
            (_, Err(error)) if error.kind() != io::ErrorKind::NotFound => return Err(refuse(error)),
            (_, Err(_)) => {}
        }
        let nearest = target.ancestors().skip(1).find(|folder| folder.exists());
        draft(nearest.unwrap_or(&target), &target).map_err(refuse)?;
        Ok(Output::File(target))
    }

    /// Writes `text` with its control characters spelled out, as any output may end up on a terminal.
    pub(crate) fn write(&self, text: &str) -> Result<()> {
        self.write_bytes(printable(text).as_bytes())
    }

    /// A reader that has closed its pipe has all that it wants, so that is no error.
    pub(crate) fn write_bytes(&self, bytes: &[u8]) -> Result<()> {
        let fill = |sink: &mut dyn Write| match sink.write_all(bytes).and_then(|()| sink.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written,
        };
        let replace = |path: &Path| {
            let folder = path.parent().unwrap_or(path);
            fs::create_dir_all(folder)?;
            let mut draft = draft(folder, path)?;
            fill(draft.as_file_mut())?;
            draft.persist(path).map(drop).map_err(io::Error::from)
        };
        match self {
            Output::Stdout => {
                fill(&mut io::stdout().lock()).map_err(|error| cannot_write("standard output", error))
            }
            Output::Stderr => {
                fill(&mut io::stderr().lock()).map_err(|error| cannot_write("standard error", error))
            }
            Output::Stream(path) => (OpenOptions::new().append(true).open(path))
                .and_then(|mut stream| fill(&mut stream))
                .map_err(|error| cannot_write(path.display(), error)),
            Output::File(path) => replace(path).map_err(|error| cannot_write(path.display(), error)),
        }
    }
}
