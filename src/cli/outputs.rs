//! The files that a job writes, and its summary.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::args::Job;
use super::console::{self, warn};
use crate::error::{Error, Result};
use crate::formats::{Output, to_json};
use crate::learn::Outcome;

/// Where a job's result, page, graph and programs go. All were writable before the job began.
pub(super) struct Outputs {
    files: [Option<Output>; 4],
    pub(super) is_quiet: bool,
    shows_programs: bool,
}

impl Outputs {
    pub(super) fn new(job: &Job, other_input: Option<&PathBuf>) -> Result<Outputs> {
        let paths = [&job.output.output, &job.output.html, &job.output.dot, &job.output.save_rewritten];
        let others = job.rewrites.rules.iter().chain(other_input).chain(&job.grammar.tdfa_json_path);
        let inputs: Vec<_> = others.map(PathBuf::as_path).chain([job.path()]).collect();
        let is_dash = |path: &&Path| path.as_os_str() == "-";
        if inputs.iter().copied().filter(is_dash).count() > 1 {
            return Err(Error::new("only one input can be standard input"));
        }
        let inputs = inputs.into_iter().filter(|path| !is_dash(path));
        let inputs: Vec<_> =
            inputs.filter_map(|path| std::fs::canonicalize(path).ok()).map(Output::File).collect();
        let mut files = [None, None, None, None];
        for (position, path) in paths.into_iter().enumerate() {
            let Some(path) = path else { continue };
            let output = Output::new(path)?;
            if !matches!(output, Output::Stream(_))
                && inputs.iter().chain(files.iter().flatten()).contains(&output)
            {
                return Err(
                    Error::new("cannot write: it is also an input or another output").context(path.display())
                );
            }
            files[position] = Some(output);
        }
        Ok(Outputs { files, is_quiet: job.output.quiet, shows_programs: job.output.show_rewritten })
    }

    pub(super) fn write_outcome(&self, outcome: &Outcome) -> Result<()> {
        outcome.warnings.iter().for_each(|warning| warn(warning));
        self.write(outcome, [Outcome::to_json, Outcome::to_html, Outcome::to_dot], &outcome.rewritten)
    }

    /// Writes each file, then the summary. One that fails does not keep the others from being written.
    pub(super) fn write<T: Display>(
        &self,
        result: &T,
        forms: [fn(&T) -> String; 3],
        programs: &[String],
    ) -> Result<()> {
        let files =
            self.files.iter().zip(forms).filter_map(|(file, form)| Some(file.as_ref()?.write(&form(result))));
        let mut written: Vec<_> = files.collect();
        written.extend(self.files[forms.len()].as_ref().map(|file| file.write(&to_json(&programs))));
        let has_room = !self.files.iter().any(|file| matches!(file, Some(Output::Stdout)));
        if has_room && !self.is_quiet {
            let summary =
                console::width().map_or_else(|| result.to_string(), |width| format!("{result:width$}"));
            written.push(Output::Stdout.write(&summary));
        }
        if has_room && self.shows_programs {
            let gap = if self.is_quiet { "" } else { "\n" };
            written.push(
                Output::Stdout.write(&programs.iter().fold(gap.to_owned(), |all, own| all + own + "\n")),
            );
        }
        written.into_iter().collect()
    }
}
