//! The files that a job writes, and its summary.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::args::{Job, LanguageName, OutputFlags};
use super::console::{self, warn};
use crate::error::{Error, Result};
use crate::formats::{Output, export_outputs, to_json};
use crate::learn::Outcome;
use crate::scheme::{Scheme, shown};

/// Where a job's result, page, graph, programs and Python module go. All were writable before the job began.
pub(super) struct Outputs {
    files: [Option<Output>; 5],
    /// The file that each file of the corpus is exported to.
    exports: Vec<Output>,
    pub(super) is_quiet: bool,
    shows_programs: bool,
    shows_inlined: bool,
}

impl Outputs {
    /// The outputs of `job`, which also reads `other_inputs`.
    pub(super) fn of_job<'a>(
        job: &'a Job,
        other_inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Outputs> {
        let others = job.rewrites.rules.iter().chain(other_inputs).chain(&job.grammar.tdfa_json_path);
        let corpus = job.corpus.iter().map(PathBuf::as_path).collect_vec();
        Outputs::new(
            &job.output,
            others.map(PathBuf::as_path).collect(),
            &corpus,
            job.language == Some(LanguageName::Infix),
        )
    }

    /// The outputs for an edit of `result`, which was read from `path`.
    pub(super) fn of_edit(flags: &OutputFlags, (path, result): (&Path, &Outcome)) -> Result<Outputs> {
        if flags.export.is_some() && result.scheme.is_none() && result.infix.is_none() {
            return Err(Error::new(
                "--export writes Scheme or formulas, and this result was learned from terms",
            )
            .context(path.display()));
        }
        let files = result.scheme.iter().flat_map(|scheme| &scheme.files).map(|file| Path::new(&file.name));
        Outputs::new(flags, vec![path], &files.collect_vec(), result.infix.is_some())
    }

    /// None of the outputs may be one of `inputs`, or a file of the `corpus`.
    fn new<'a>(
        flags: &OutputFlags,
        mut inputs: Vec<&'a Path>,
        corpus: &[&'a Path],
        is_infix: bool,
    ) -> Result<Outputs> {
        let (module, folder) =
            if is_infix { (flags.export.clone(), None) } else { (None, flags.export.clone()) };
        let paths = [&flags.output, &flags.html, &flags.dot, &flags.save_rewritten, &module];
        inputs.extend(corpus);
        let is_dash = |path: &&Path| path.as_os_str() == "-";
        if inputs.iter().copied().filter(is_dash).count() > 1 {
            return Err(Error::new("only one input can be standard input"));
        }
        let inputs = inputs.into_iter().filter(|path| !is_dash(path));
        let inputs: Vec<_> =
            inputs.filter_map(|path| std::fs::canonicalize(path).ok()).map(Output::File).collect();
        let exports =
            folder.as_ref().map(|folder| export_outputs(folder, corpus)).transpose()?.unwrap_or_default();
        if let Some(folder) = folder.as_ref().filter(|_| exports.iter().any(|own| inputs.contains(own))) {
            return Err(Error::new("cannot export: that would overwrite an input").context(folder.display()));
        }
        let mut files = [const { None }; 5];
        for (position, path) in paths.into_iter().enumerate() {
            let Some(path) = path else { continue };
            let output = Output::new(path)?;
            if !matches!(output, Output::Stream(_))
                && inputs.iter().chain(&exports).chain(files.iter().flatten()).contains(&output)
            {
                return Err(
                    Error::new("cannot write: it is also an input or another output").context(path.display())
                );
            }
            files[position] = Some(output);
        }
        Ok(Outputs {
            files,
            exports,
            is_quiet: flags.quiet,
            shows_programs: flags.show_rewritten,
            shows_inlined: flags.show_inlined,
        })
    }

    pub(super) fn write_outcome(&self, outcome: &Outcome) -> Result<()> {
        outcome.warnings.iter().for_each(|warning| warn(warning));
        self.write(outcome, [Outcome::to_json, Outcome::to_html, Outcome::to_dot], Some(outcome))
    }

    /// Writes each file, then the summary. One that fails does not keep the others from being written.
    /// `outcome` is the part of `result` whose programs are written.
    pub(super) fn write<T: Display>(
        &self,
        result: &T,
        forms: [fn(&T) -> String; 3],
        outcome: Option<&Outcome>,
    ) -> Result<()> {
        let (programs, scheme) = outcome.map_or((&[][..], None), |own| (&own.rewritten, own.scheme.as_ref()));
        let files =
            self.files.iter().zip(forms).filter_map(|(file, form)| Some(file.as_ref()?.write(&form(result))));
        let mut written: Vec<_> = files.collect();
        written.extend(self.files[forms.len()].as_ref().map(|file| file.write(&to_json(&programs))));
        let module = self.files[forms.len() + 1].as_ref().zip(outcome);
        written.extend(module.map(|(file, outcome)| file.write(&outcome.to_python()?)));
        written.extend(scheme.map(|scheme| scheme.write_files(&self.exports)));
        let has_room = !self.files.iter().any(|file| matches!(file, Some(Output::Stdout)));
        if has_room && !self.is_quiet {
            let summary = match (console::width(), self.shows_inlined) {
                (None, false) => result.to_string(),
                (None, true) => format!("{result:#}"),
                (Some(width), false) => format!("{result:width$}"),
                (Some(width), true) => format!("{result:#width$}"),
            };
            written.push(Output::Stdout.write(&summary));
        }
        if has_room && self.shows_programs {
            let gap = if self.is_quiet { "" } else { "\n" };
            let changed = |scheme: &Scheme| {
                scheme.procedures.iter().filter_map(|own| Some(shown(own.rewritten.as_ref()?))).join("\n\n")
                    + "\n"
            };
            let lines = match outcome.and_then(|own| own.infix.as_ref()) {
                Some(infix) => infix.formulas.iter().map(|formula| &formula.rewritten).collect_vec(),
                None => programs.iter().collect(),
            };
            let text = scheme
                .map_or_else(|| lines.into_iter().fold(String::new(), |all, own| all + own + "\n"), changed);
            written.push(Output::Stdout.write(&(gap.to_owned() + &text)));
        }
        written.into_iter().collect()
    }
}
