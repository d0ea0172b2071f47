//! Result files and comparison files.

use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::json::to_json;
use super::{Json, Source};
use crate::error::{Error, Result};
use crate::learn::{Comparison, FORMAT_VERSION, Outcome, Run};
use crate::term::Terms;

/// The keys that tell what kind of result file this is.
#[derive(Deserialize)]
pub(crate) struct Header {
    format_version: Option<u64>,
    abstractions: Option<IgnoredAny>,
    pub(crate) runs: Option<IgnoredAny>,
}

impl Header {
    pub(crate) fn read(json: &Json) -> Result<Header> {
        let refuse = |cause: String| Error::new(cause).context(&json.0.name);
        if !json.0.text.trim_start().starts_with('{') {
            return Err(refuse("this is not a result file".into())
                .hint("`hemstitch learn CORPUS -o FILE` writes one"));
        }
        let header: Header = json.read(&json.0.text)?;
        match header.format_version {
            Some(version) if version > FORMAT_VERSION.into() => Err(refuse(format!(
                "its format_version is {version}, and this release reads up to {FORMAT_VERSION}"
            ))
            .hint("a newer hemstitch wrote it; upgrade to read it")),
            _ if header.abstractions.is_none() && header.runs.is_none() => {
                Err(refuse("this is not a result file: it has no `abstractions`".into()))
            }
            _ => Ok(header),
        }
    }
}

impl Outcome {
    /// Reads a result file, ours or Stitch's.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is malformed, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Outcome> {
        Outcome::read(&Json::new(Source::read(path.as_ref())?))
    }

    /// Reads the contents of a result file.
    ///
    /// # Errors
    ///
    /// If they are malformed, or have a newer format.
    pub fn from_json(text: &str) -> Result<Outcome> {
        Outcome::read(&Json::new(Source::new("<result>", text)))
    }

    pub(crate) fn read(json: &Json) -> Result<Outcome> {
        if Header::read(json)?.runs.is_some() {
            return Err(Error::new("this is a comparison, not one result")
                .context(&json.0.name)
                .hint("take one entry of its `runs`"));
        }
        let outcome: Outcome = json.read(&json.0.text)?;
        outcome
            .definitions(&mut Terms::new(outcome.syntax()))
            .map_err(|error| error.context(&json.0.name))?;
        Ok(outcome)
    }

    /// The contents of a result file.
    #[must_use]
    pub fn to_json(&self) -> String {
        to_json(self)
    }
}

#[derive(Serialize, Deserialize)]
struct File<R> {
    format_version: u32,
    runs: R,
}

/// A JSON object that keeps its order.
struct Named<'a>(&'a [Run]);

impl Serialize for Named<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|run| (&run.name, run)))
    }
}

impl Comparison {
    /// The contents of a comparison file.
    #[must_use]
    pub fn to_json(&self) -> String {
        to_json(&File { format_version: FORMAT_VERSION, runs: Named(&self.runs) })
    }

    /// Reads a comparison file.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is malformed, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Comparison> {
        Comparison::read(&Json::new(Source::read(path.as_ref())?))
    }

    pub(crate) fn read(json: &Json) -> Result<Comparison> {
        Header::read(json)?;
        let file: File<std::collections::BTreeMap<String, &serde_json::value::RawValue>> =
            json.read(&json.0.text)?;
        let mut runs: Vec<_> = file.runs.into_iter().collect();
        runs.sort_by_key(|(_, raw)| raw.get().as_ptr());
        let runs = runs.into_iter().map(|(name, raw)| Ok(Run { name, ..json.read(raw.get())? }));
        Ok(Comparison { runs: runs.collect::<Result<_>>()? })
    }
}
