//! Writes a file whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// A place to write to, which was writable when this was made.
pub(crate) enum Output {
    Stdout,
    /// A device or a pipe, which cannot be replaced.
    Stream(PathBuf),
    /// A file, which a complete new one replaces.
    File(PathBuf),
}

fn cannot_write(name: impl std::fmt::Display, error: impl std::fmt::Display) -> Error {
    Error::new(format!("{name}: cannot write: {error}"))
}

/// A new file beside `path`, with the permissions that `path` has or would get.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |draft: &Path| OpenOptions::new().write(true).create_new(true).open(draft);
    let draft = tempfile::Builder::new().prefix(".hemstitch-").make_in(folder, create)?;
    if let Ok(existing) = fs::metadata(path) {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(draft)
}

impl Output {
    /// Checks that `path` can be written, so that a long search does not end in nothing. `-` is standard output.
    pub(crate) fn new(path: &Path) -> Result<Output> {
        let refuse = |error: io::Error| cannot_write(path.display(), error);
        let target = match fs::metadata(path) {
            _ if path == Path::new("-") => return Ok(Output::Stdout),
            Ok(found) if found.is_dir() => return Err(cannot_write(path.display(), "it is a folder")),
            Ok(found) if !found.is_file() => return Ok(Output::Stream(path.to_owned())),
            // Through a link, it is the file behind it that is replaced.
            Ok(_) => OpenOptions::new()
                .write(true)
                .open(path)
                .and_then(|_| fs::canonicalize(path))
                .map_err(refuse)?,
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(refuse(error)),
            Err(_)
                if path.as_os_str().is_empty()
                    || path.to_string_lossy().ends_with(std::path::is_separator) =>
            {
                return Err(cannot_write(path.display(), "it names no file"));
            }
            Err(_) => path.to_owned(),
        };
        draft(&target).map_err(refuse)?;
        Ok(Output::File(target))
    }

    pub(crate) fn write_with(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let buffered = |sink: &mut dyn Write| {
            let mut sink = BufWriter::with_capacity(1 << 16, sink);
            contents(&mut sink).and_then(|()| sink.flush())
        };
        match self {
            Output::Stdout => {
                buffered(&mut io::stdout().lock()).map_err(|error| cannot_write("standard output", error))
            }
            Output::Stream(path) => (OpenOptions::new().write(true).open(path))
                .and_then(|mut stream| buffered(&mut stream))
                .map_err(|error| cannot_write(path.display(), error)),
            Output::File(path) => draft(path)
                .and_then(|mut draft| {
                    buffered(draft.as_file_mut()).and_then(|()| {
                        let _: () = drop(draft.persist(path)?);
                        Ok(())
                    })
                })
                .map_err(|error| cannot_write(path.display(), error)),
        }
    }

    pub(crate) fn write(&self, text: &str) -> Result<()> {
        self.write_with(|sink| sink.write_all(text.as_bytes()))
    }
}
