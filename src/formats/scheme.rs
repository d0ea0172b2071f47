//! Files of Scheme: reading them as a corpus, and writing an export.

use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::Output;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::scheme::{File, Project, Scheme};

impl Corpus {
    /// A corpus of the procedures in some Scheme source. Each of `files` is a name and a text.
    ///
    /// ```
    /// let source = "(define (f x) (* (+ x 1) (+ x 2) 3))\n(define (g y) (* (+ y 1) (+ y 2) 4))\n";
    /// let corpus = hemstitch::Corpus::from_scheme([("two.scm", source)])?;
    /// let scheme = hemstitch::learn(&corpus, &Default::default())?.scheme.unwrap();
    /// assert!(scheme.files[0].rewritten.ends_with("(define (f x) (fn_0 x 3))\n(define (g y) (fn_0 y 4))\n"));
    /// # Ok::<(), hemstitch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a text does not parse.
    pub fn from_scheme(
        files: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Corpus> {
        let files = files.into_iter().map(|(name, text)| File::new(name.as_ref(), text.as_ref()));
        Corpus::of_project(Project::read(&files.collect_vec())?)
    }
}

/// Where the export of each of `inputs` goes in `folder`. All were writable when this returned, and none is an input.
///
/// That is under the input's file name. Where several have the same, they keep as many of their folders as tell them apart.
pub(crate) fn export_outputs(folder: &Path, inputs: &[&Path]) -> Result<Vec<Output>> {
    if folder == Path::new("-") || folder.exists() && !folder.is_dir() {
        return Err(Error::new("cannot export: this is no folder").context(folder.display()));
    }
    let names = |input: &&Path| -> Vec<PathBuf> {
        let is_stream = *input == Path::new("-") || *input == Path::new("<stdin>");
        let path =
            std::path::absolute(if is_stream { Path::new("stdin.scm") } else { input }).unwrap_or_default();
        path.components()
            .filter(|part| matches!(part, Component::Normal(_)))
            .map(|part| part.as_os_str().into())
            .rev()
            .collect()
    };
    let paths = inputs.iter().map(names).collect_vec();
    let namesakes = paths.iter().enumerate().into_group_map_by(|(_, path)| path.first());
    let protected =
        inputs.iter().filter_map(|input| std::fs::canonicalize(input).ok()).map(Output::File).collect_vec();
    let output = |(position, path): (usize, &Vec<PathBuf>)| {
        let others = namesakes[&path.first()].iter().filter(|(other, _)| *other != position);
        let shared = others
            .map(|(_, other)| path.iter().zip(*other).take_while(|(a, b)| a == b).count())
            .max()
            .unwrap_or(0);
        let kept = path.get(..=shared).ok_or_else(|| {
            Error::new("cannot export: this file is given twice").context(inputs[position].display())
        })?;
        let target = folder.join(kept.iter().rev().collect::<PathBuf>());
        let output = Output::new(&target)?;
        if protected.contains(&output) {
            return Err(Error::new("cannot export: that would overwrite an input")
                .context(target.display())
                .hint("name another folder"));
        }
        Ok(output)
    };
    paths.iter().enumerate().map(output).collect()
}

impl Scheme {
    /// Writes each rewritten file into `folder`, under its own file name. Files of the same name keep as many of their
    /// folders as tell them apart.
    ///
    /// # Errors
    ///
    /// If a file cannot be written, or would replace one of the originals.
    pub fn export_to(&self, folder: impl AsRef<Path>) -> Result<()> {
        let inputs = self.files.iter().map(|file| Path::new(&file.name)).collect_vec();
        self.write_files(&export_outputs(folder.as_ref(), &inputs)?)
    }

    /// Writes each file to its one of `outputs`. One that fails does not keep the others from being written.
    pub(crate) fn write_files(&self, outputs: &[Output]) -> Result<()> {
        self.files
            .iter()
            .zip(outputs)
            .map(|(file, output)| output.write_bytes(&file.bytes()))
            .collect_vec()
            .into_iter()
            .collect()
    }
}
