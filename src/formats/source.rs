//! The one place where bytes become text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use itertools::Itertools;

use crate::error::{Error, Fault, Result};
use crate::limits;

const SAVE: &str = "save the file as UTF-8";

/// The text of an input, with `\n` for line ends, and the name that errors call it by.
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Source {
    pub(crate) fn new(name: &str, text: impl Into<String>) -> Source {
        let mut text: String = text.into();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // The end-of-file mark of DOS, which `copy` still appends.
        text.truncate(text.trim_end_matches('\u{1a}').len());
        // A Markdown fence around the whole text is blanked, so that lines keep their numbers.
        let is_fence = |line: &str| {
            line.trim()
                .strip_prefix("```")
                .is_some_and(|language| language.chars().all(char::is_alphanumeric))
        };
        if text.trim_start().lines().next().is_some_and(is_fence) {
            text = text.split('\n').map(|line| if is_fence(line) { "" } else { line }).join("\n");
        }
        Source { name: name.to_owned(), text }
    }

    /// Reads the file at `path`, or standard input for `-`.
    pub(crate) fn read(path: &Path) -> Result<Source> {
        Source::read_bytes(path).and_then(|(name, bytes)| Source::decode(&name, bytes))
    }

    /// The name that errors call the file at `path` by, and its bytes.
    pub(super) fn read_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".into() } else { path.display().to_string() };
        let cannot_read = |error: std::io::Error| Error::new(format!("{name}: cannot read: {error}"));
        let too_large =
            || Error::new(format!("{name}: larger than the limit of {} MiB", limits::FILE_BYTES >> 20));
        let mut bytes = Vec::new();
        let reader: Box<dyn Read> = if is_stdin {
            Box::new(std::io::stdin().lock())
        } else {
            let file = std::fs::File::open(path).map_err(cannot_read)?;
            match file.metadata().map_err(cannot_read)?.len() {
                length if length > limits::FILE_BYTES => return Err(too_large()),
                length => bytes.reserve(length as usize + 1),
            }
            Box::new(file)
        };
        reader.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes).map_err(cannot_read)?;
        if bytes.len() as u64 > limits::FILE_BYTES {
            return Err(too_large());
        }
        Ok((name, bytes))
    }

    /// The entry of `shipped` that `path` names, or else the file there.
    pub(crate) fn shipped_or_file(path: &Path, shipped: &[(&str, &str)], kind: &str) -> Result<Source> {
        match shipped.iter().find(|(name, _)| path == Path::new(name)) {
            Some((name, _)) if path.is_file() => Err(Error::new(format!(
                "`{name}` is both a shipped {kind} and a file here"
            ))
            .hint(format!("write `./{name}` for the file, or rename the file to use the shipped one"))),
            Some((name, text)) => Ok(Source::new(name, *text)),
            None if path == Path::new("-") || path.exists() => Source::read(path),
            None => Err(Error::new(format!(
                "{}: no such file, and no shipped {kind} of this name",
                path.display()
            ))
            .hint(format!("the shipped ones are {}", shipped.iter().map(|(name, _)| name).join(", ")))),
        }
    }

    /// Refuses `bytes` if their start shows that they are no text that any reader here takes.
    pub(super) fn check_start(name: &str, bytes: &[u8]) -> Result<()> {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, _, ..] => {
                Err(Error::new(format!("{name}: this is UTF-32 or not text")).hint(SAVE))
            }
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
                Err(Error::new(format!("{name}: this is a compressed file")).hint("unpack it first"))
            }
            _ => Ok(()),
        }
    }

    /// Decodes UTF-8 or UTF-16. Anything else would be a guess, and is refused.
    pub(crate) fn decode(name: &str, bytes: Vec<u8>) -> Result<Source> {
        Source::check_start(name, &bytes)?;
        let (encoding, mark) = match bytes[..] {
            // No UTF-8 input has a zero byte, and every input starts with ASCII.
            [1..0x80, 0, ..] => (UTF_16LE, 0),
            [0, 1..0x80, ..] => (UTF_16BE, 0),
            _ => Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0)),
        };
        if encoding != UTF_8 {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            let invalid = || {
                Error::new(format!("{name}: starts as {} but is not valid in it", encoding.name())).hint(SAVE)
            };
            return Ok(Source::new(name, text.ok_or_else(invalid)?));
        }
        match String::from_utf8(bytes) {
            Ok(mut text) => Ok(Source::new(name, text.split_off(mark))),
            Err(error) => {
                let (at, bytes) = (error.utf8_error().valid_up_to(), error.as_bytes());
                Err(Error::new(format!("the byte 0x{:02X} is not UTF-8", bytes[at]))
                    .hint(format!(
                        "the file seems to be in a legacy code page, and does not say which; {SAVE}"
                    ))
                    .at(name, &String::from_utf8_lossy(bytes), at..at + '\u{fffd}'.len_utf8()))
            }
        }
    }

    /// The line that each of `offsets` is on. They must ascend.
    pub(super) fn lines_at(&self, offsets: impl IntoIterator<Item = usize>) -> Vec<u32> {
        let (mut last, mut line) = (0, 1);
        let line_at = |offset| {
            line += self.text[std::mem::replace(&mut last, offset)..offset].matches('\n').count() as u32;
            line
        };
        offsets.into_iter().map(line_at).collect()
    }

    pub(crate) fn locate(&self, fault: Fault) -> Error {
        fault.locate(&self.name, &self.text)
    }
}
