//! The `hemstitch` command.

mod args;
mod console;
mod flags;
mod grammar;
mod outputs;
mod stitch;

use std::ffi::OsString;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use args::{Cli, Command, Edit, Job};
use clap::{CommandFactory, Parser};
use console::{Stopwatch, attend, say, warn};
use itertools::Itertools;
use outputs::Outputs;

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
    if stands_in_for_dreamcoder(&arguments) {
        arguments.insert(1, "dreamcoder".into());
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

/// Whether the command was started as DreamCoder's binary is: as `compression`, with a request's file or nothing.
fn stands_in_for_dreamcoder(arguments: &[OsString]) -> bool {
    let is_file = |word: &OsString| {
        let is_flag = word.len() > 1 && word.as_encoded_bytes().starts_with(b"-");
        !is_flag && word != "help" && Cli::command().find_subcommand(word).is_none()
    };
    arguments.first().is_some_and(|name| Path::new(name).file_stem() == Some("compression".as_ref()))
        && arguments.get(1).is_none_or(is_file)
}

fn execute(command: Command) -> Result<u8> {
    match command {
        Command::Learn { learn, profile } => {
            let stopwatch = profile.then(Stopwatch::start);
            let (outputs, library, options, corpus) = learn.prepare()?;
            let options = stopwatch.iter().fold(options, |options, stopwatch| stopwatch.watching(options));
            let outcome = attend(options, outputs.is_quiet, |options| library.learn(&corpus, options));
            outputs.write_outcome(&outcome.map_err(|error| error.context(learn.job.name()))?)?;
            stopwatch.into_iter().for_each(Stopwatch::report);
        }
        Command::Compare { learn, holdout } => {
            let (outputs, library, options, corpus) = learn.prepare()?;
            let comparison = attend(options, outputs.is_quiet, |options| {
                library.compare(&corpus, options, &Split { holdout, seed: options.seed })
            });
            let comparison = comparison.map_err(|error| error.context(learn.job.name()))?;
            comparison
                .runs
                .iter()
                .flat_map(|run| &run.outcome.warnings)
                .unique()
                .for_each(|warning| warn(warning));
            outputs.write(
                &comparison,
                [Comparison::to_json, Comparison::to_html, Comparison::to_dot],
                comparison.run("augmented").map(|run| &run.outcome),
            )?;
        }
        Command::Rewrite { job, library, program_file, calls_library, time_limit } => {
            rewrite(
                &Job { corpus: job.corpus.into_iter().chain(program_file).collect(), ..job },
                &library,
                calls_library,
                time_limit,
            )?;
        }
        Command::Edit(flags) => edit(&flags)?,
        Command::Verify { result } => return verify(&result),
        Command::Rules { set: None } => {
            let lines = Rules::shipped().map(|(name, purpose)| format!("{name:<12}{purpose}\n"));
            Output::Stdout.write(&lines.collect::<String>())?;
        }
        Command::Rules { set: Some(set) } => {
            let rules = Rules::load(set)?;
            rules.warnings().for_each(|warning| warn(&warning));
            Output::Stdout
                .write(&format!("{rules}// {} checked\n", crate::report::counted(rules.len(), "rule")))?;
        }
        Command::Score { request, bayes } => {
            let (bayes, corpus) = (bayes.objective()?, Corpus::load(&request)?);
            let score = bayes.score_corpus(&corpus).map_err(|error| error.context(request.display()))?;
            Output::Stdout.write(&format!("score {score:.6}\n"))?;
        }
        Command::Dreamcoder { request, search, bayes, beta_steps, threads } => {
            let (bayes, corpus) = (bayes.objective()?, Corpus::load(&request)?);
            let mut options = Options { beta_steps, threads: threads.unwrap_or(0), ..Options::default() };
            options.exhaustive = Some(false);
            search.apply(&mut options);
            let asked = corpus.request.as_ref().map(|request| request.settings.clone()).unwrap_or_default();
            options.iterations = search.iterations.or(asked.iterations).unwrap_or(options.iterations);
            options.max_arity = options.max_arity.or(Some(asked.parameters()));
            options.beta_steps = options.beta_steps.or(asked.inversions());
            if asked.lc_score.is_some_and(|weight| weight != 0.0) {
                warn("the request's `lc_score` is not 0, but language alignments are not scored");
            }
            let response =
                attend(options, true, |options| crate::formats::respond(&corpus, &bayes, options))?;
            Output::Stdout.write(&(response + "\n"))?;
        }
        Command::Extract { .. } => {
            return Err(Error::new(
                "`extract` comes with the Python package, and this command was built without it",
            )
            .hint("run `pip install .` in hemstitch's checkout, and then `python -m hemstitch extract`"));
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

fn rewrite(job: &Job, library: &PathBuf, calls_library: bool, time_limit: Option<f64>) -> Result<()> {
    let outputs = Outputs::of_job(job, [library])?;
    let library = Outcome::load(library)?;
    let mut options = Options { time_limit, calls_library, ..library.options.for_rewriting() };
    job.apply(&mut options)?;
    let corpus = job.load()?;
    job.mind_rules(&library, &options, &corpus);
    let outcome = attend(options, outputs.is_quiet, |options| learn::rewrite(&corpus, &library, options));
    outputs.write_outcome(&outcome.map_err(|error| error.context(job.name()))?)
}

fn edit(flags: &Edit) -> Result<()> {
    let result = Outcome::load(&flags.result)?;
    let outputs = Outputs::of_edit(&flags.output, (&flags.result, &result))?;
    let edited =
        result.edit(&flags.changes(&result)?).map_err(|error| error.context(flags.result.display()))?;
    // The result keeps its old warnings, which the user has seen.
    edited.warnings.iter().filter(|own| !result.warnings.contains(own)).for_each(|warning| warn(warning));
    outputs.write(&edited, [Outcome::to_json, Outcome::to_html, Outcome::to_dot], Some(&edited))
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
