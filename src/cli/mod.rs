//! The `hemstitch` command.

mod args;
mod console;
mod flags;

use std::ffi::OsString;
use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use args::{Cli, Command, Job};
use clap::{CommandFactory, Parser};
use console::{Stopwatch, attend, say, warn};
use itertools::Itertools;

use crate::corpus::Corpus;
use crate::error::{Error, Result, escaped};
use crate::formats::{Header, Json, Output, Source};
use crate::learn::{self, Comparison, Options, Outcome, Split};
use crate::rules::Rules;

const SUCCESS: u8 = 0;
const NOT_VERIFIED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Runs the command with these arguments, its own name first, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let mut arguments: Vec<_> = arguments.into_iter().collect();
    if matches!(&arguments[..], [name] if Path::new(name).file_stem() == Some("compression".as_ref())) {
        arguments.push("dreamcoder".into());
    }
    console::survive_size_limit();
    match Cli::try_parse_from(arguments).map(|cli| execute(cli.command)) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            say(format_args!("error: {error}"));
            BAD_INPUT
        }
        Err(usage) => {
            _ = usage.print();
            if usage.use_stderr() { BAD_INPUT } else { SUCCESS }
        }
    }
}

fn execute(command: Command) -> Result<u8> {
    match command {
        Command::Learn { learn, profile } => {
            let stopwatch = profile.then(Stopwatch::start);
            let outputs = Outputs::new(&learn.job, learn.bayes.types.as_ref())?;
            let (options, corpus) = (learn.options()?, Corpus::load(&learn.job.corpus)?);
            let options = stopwatch.iter().fold(options, |options, stopwatch| stopwatch.watching(options));
            let outcome = attend(options, outputs.is_quiet, |options| learn::learn(&corpus, options));
            outputs.write_outcome(&outcome.map_err(|error| error.context(learn.job.corpus.display()))?)?;
            stopwatch.into_iter().for_each(Stopwatch::report);
        }
        Command::Compare { learn, holdout, seed } => {
            let outputs = Outputs::new(&learn.job, learn.bayes.types.as_ref())?;
            let (options, corpus) = (learn.options()?, Corpus::load(&learn.job.corpus)?);
            let comparison = attend(options, outputs.is_quiet, |options| {
                learn::compare(&corpus, options, &Split { holdout, seed })
            });
            let comparison = comparison.map_err(|error| error.context(learn.job.corpus.display()))?;
            comparison
                .runs
                .iter()
                .flat_map(|run| &run.outcome.warnings)
                .unique()
                .for_each(|warning| warn(warning));
            outputs.write(&comparison, [Comparison::to_json, Comparison::to_html, Comparison::to_dot])?;
        }
        Command::Rewrite { job, library, calls_library } => rewrite(&job, &library, calls_library)?,
        Command::Verify { result } => return verify(&result),
        Command::Rules { set: None } => {
            let lines = Rules::shipped().map(|(name, purpose)| format!("{name:<12}{purpose}\n"));
            Output::Stdout.write(&lines.collect::<String>())?;
        }
        Command::Rules { set: Some(set) } => {
            let rules = Rules::load(set)?;
            Output::Stdout
                .write(&format!("{rules}// {} checked\n", crate::report::counted(rules.len(), "rule")))?;
        }
        Command::Score { request, bayes } => {
            let (bayes, corpus) = (bayes.objective()?, Corpus::load(&request)?);
            let score = bayes.score_corpus(&corpus).map_err(|error| error.context(request.display()))?;
            Output::Stdout.write(&format!("score {score:.6}\n"))?;
        }
        Command::Dreamcoder { search, bayes, beta_steps, threads } => {
            let (objective, corpus) = (Arc::new(bayes.objective()?), Corpus::load("-")?);
            let mut options =
                Options { objective, beta_steps, threads: threads.unwrap_or(0), ..Options::default() };
            let asked = corpus.request.as_ref().and_then(|request| request.settings.iterations);
            options.iterations = asked.unwrap_or(options.iterations);
            options.exhaustive = Some(false);
            search.apply(&mut options);
            Output::Stdout.write(
                &(attend(options, true, |options| crate::formats::respond(&corpus, options))? + "\n"),
            )?;
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hemstitch", &mut script);
            // A script is no text to escape: it may need its tabs.
            Output::Stdout.write_bytes(&script)?;
        }
    }
    Ok(SUCCESS)
}

fn rewrite(job: &Job, library: &PathBuf, calls_library: bool) -> Result<()> {
    let outputs = Outputs::new(job, Some(library))?;
    let library = Outcome::load(library)?;
    let mut options = Options { calls_library, ..library.options.for_rewriting() };
    job.apply(&mut options)?;
    if options.rules.is_empty() && !library.options.rules.is_empty() && !job.rewrites.syntactic {
        warn("the library was learned with rules; give them with -r to match modulo those rules");
    }
    let corpus = Corpus::load(&job.corpus)?;
    let outcome = attend(options, outputs.is_quiet, |options| learn::rewrite(&corpus, &library, options));
    outputs.write_outcome(&outcome.map_err(|error| error.context(job.corpus.display()))?)
}

fn verify(path: &Path) -> Result<u8> {
    let json = Json::new(Source::read(path)?);
    let runs: Vec<_> = if Header::read(&json)?.runs.is_some() {
        Comparison::read(&json)?
            .runs
            .into_iter()
            .map(|run| (format!("{}: ", escaped(&run.name)), run.outcome))
            .collect()
    } else {
        vec![(String::new(), Outcome::read(&json)?)]
    };
    if runs.is_empty() {
        return Err(Error::new("there is nothing to verify: `runs` is empty").context(&json.0.name));
    }
    let (mut report, mut status) = (String::new(), SUCCESS);
    for (label, outcome) in runs {
        let mut verdict = crate::verify::verify(&outcome).map_err(|error| error.context(&json.0.name))?;
        if !label.is_empty() {
            verdict.leave("between the runs", &["revealed"]);
        }
        _ = write!(report, "{label}{verdict}");
        status = if verdict.is_ok() { status } else { NOT_VERIFIED };
    }
    Output::Stdout.write(&report).map(|()| status)
}

/// Where a job's result, page and graph go. All were writable before the job began.
struct Outputs {
    files: [Option<Output>; 3],
    is_quiet: bool,
}

impl Outputs {
    fn new(job: &Job, other_input: Option<&PathBuf>) -> Result<Outputs> {
        let paths = [&job.output.output, &job.output.html, &job.output.dot];
        let inputs: Vec<_> =
            [&job.corpus].into_iter().chain(&job.rewrites.rules).chain(other_input).collect();
        let is_dash = |path: &&PathBuf| path.as_os_str() == "-";
        if inputs.iter().copied().filter(is_dash).count() > 1 {
            return Err(Error::new("only one input can be standard input"));
        }
        let inputs = inputs.into_iter().filter(|path| !is_dash(path));
        let inputs: Vec<_> =
            inputs.filter_map(|path| std::fs::canonicalize(path).ok()).map(Output::File).collect();
        let mut files = [None, None, None];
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
        Ok(Outputs { files, is_quiet: job.output.quiet })
    }

    fn write_outcome(&self, outcome: &Outcome) -> Result<()> {
        outcome.warnings.iter().for_each(|warning| warn(warning));
        self.write(outcome, [Outcome::to_json, Outcome::to_html, Outcome::to_dot])
    }

    /// Writes each file, then the summary. One that fails does not keep the others from being written.
    fn write<T: Display>(&self, result: &T, forms: [fn(&T) -> String; 3]) -> Result<()> {
        let files =
            self.files.iter().zip(forms).filter_map(|(file, form)| Some(file.as_ref()?.write(&form(result))));
        let mut written: Vec<_> = files.collect();
        if !self.is_quiet && !self.files.iter().any(|file| matches!(file, Some(Output::Stdout))) {
            let summary =
                console::width().map_or_else(|| result.to_string(), |width| format!("{result:width$}"));
            written.push(Output::Stdout.write(&summary));
        }
        written.into_iter().collect()
    }
}
