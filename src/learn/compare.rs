//! Learns with and without each kind of rewrite, to set the libraries side by side.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::given;
use super::job::Job;
use super::library::Library;
use super::options::Options;
use super::outcome::{Holdout, Outcome};
use super::record::Scored;
use super::run::{self, Goal};
use crate::budget::Ending;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::rules::Rules;
use crate::term::{Definition, Definitions, Node, Normal, Set, Terms};

/// Which tasks [`compare`] holds out. The default holds out none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Split {
    /// The fraction of the tasks that is not learned from, between 0 and 1.
    pub holdout: Option<f64>,
    /// What the choice of those tasks is drawn from.
    pub seed: u64,
}

/// The runs of [`compare`]. It displays as the tables that the command prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// First `syntactic` and last `augmented`, which has every rewrite that applies. Between them
    /// are `rules_only`, with no new abstraction, if there are rules with two sides; and `rules` and `beta`, each on its
    /// own, if both apply. If `augmented` has [looked ahead](Outcome::looked_ahead), the second run is
    /// `syntactic_beam`, which may do so too.
    pub runs: Vec<Run>,
}

/// One row of a [`Comparison`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// Its key in the file.
    #[serde(skip)]
    pub name: String,
    /// What it learned.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The abstractions that only rewrites revealed: the syntactic library lacks them, and they
    /// have fewer uses without rewrites.
    #[serde(default)]
    pub revealed: Vec<String>,
    /// How long it took. A file leaves this out, so that it is the same on every run.
    #[serde(skip)]
    pub seconds: Option<f64>,
}

impl Comparison {
    /// The run of this name.
    #[must_use]
    pub fn run(&self, name: &str) -> Option<&Run> {
        self.runs.iter().find(|run| run.name == name)
    }
}

/// The tasks to learn from, and those held out.
fn divide(corpus: &Corpus, fraction: f64, seed: u64) -> Result<(Corpus, Corpus)> {
    let mut tasks = corpus.tasks.of.clone();
    tasks.sort_unstable();
    tasks.dedup();
    if !(fraction > 0.0 && fraction < 1.0) {
        return Err(Error::new(format!("the holdout is {fraction}, and must be between 0 and 1"))
            .hint("0.2 holds out a fifth"));
    } else if tasks.len() < 2 {
        return Err(Error::new("a holdout needs two tasks or more"));
    }
    fastrand::Rng::with_seed(seed).shuffle(&mut tasks);
    let count = ((fraction * tasks.len() as f64).round() as usize).clamp(1, tasks.len() - 1);
    let held: Set<_> = tasks.into_iter().take(count).collect();
    Ok((corpus.subset(|task| !held.contains(&task)), corpus.subset(|task| held.contains(&task))))
}

/// Learns from `corpus` syntactically and with each kind of rewrite in `options`.
///
/// # Errors
///
/// As [`learn`](crate::learn()), or if the split is impossible.
pub fn compare(corpus: &Corpus, options: &Options, split: &Split) -> Result<Comparison> {
    Library::default().compare(corpus, options, split)
}

impl Library {
    /// [`compare`], where each run [starts from](Self::learn) these abstractions.
    ///
    /// # Errors
    ///
    /// As [`Self::learn`], or if the split is impossible.
    pub fn compare(&self, corpus: &Corpus, options: &Options, split: &Split) -> Result<Comparison> {
        compare_from(self.record(), corpus, options, split)
    }
}

fn compare_from(library: &Outcome, corpus: &Corpus, options: &Options, split: &Split) -> Result<Comparison> {
    let all = given::options_to_learn(corpus, library, options)?.resolve(corpus)?;
    // An error must have a program's place in the whole corpus, and come before the work.
    if all.grammar.automaton.is_some() || all.types.is_some() {
        let unchanged = Options { iterations: 0, sample: None, ..all.syntactic() };
        Job::start(corpus, &unchanged, |job| run::run(job, Goal::Learn(library)).map(drop))?;
    }
    let parts = split.holdout.map(|fraction| divide(corpus, fraction, split.seed)).transpose()?;
    let (train, test) = parts.as_ref().map_or((corpus, None), |(train, test)| (train, Some(test)));
    let learn = |options: &Options| {
        let began = Instant::now();
        let (scored, falls_back) = Job::start(train, options, |job| {
            Ok((run::learn_alone(job, library)?, job.guide.syntactic_fallback))
        })?;
        Ok::<_, Error>((scored, falls_back, Some(began.elapsed().as_secs_f64())))
    };
    let (syntactic, _, seconds) = learn(&all.syntactic())?;
    let mut runs = vec![Run {
        name: "syntactic".into(),
        outcome: syntactic.outcome.clone(),
        revealed: Vec::new(),
        seconds,
    }];
    runs[0].hold_out(test, &all.syntactic())?;
    if all.is_syntactic() {
        runs.push(Run { name: "augmented".into(), ..runs[0].clone() });
        return Ok(Comparison { runs });
    }
    let control = Options { beam: 2, ..all.syntactic() };
    for (name, options) in plans(all) {
        let (scored, falls_back, seconds) = learn(&options)?;
        let has_library = options.iterations > 0 || !library.abstractions.is_empty();
        let outcome =
            if falls_back && has_library { run::no_worse(scored, syntactic.clone()) } else { scored.outcome };
        let mut run = Run { name: name.into(), outcome, revealed: Vec::new(), seconds };
        run.hold_out(test, &options)?;
        if has_library && let Some(unaided) = run.apply(train, &options.syntactic())? {
            run.revealed = revealed(&run.outcome, &syntactic.outcome, &unaided)?;
        }
        runs.push(run);
    }
    if runs.last().is_some_and(|run| run.outcome.looked_ahead) {
        let (Scored { outcome, .. }, _, seconds) = learn(&control)?;
        runs.insert(1, Run { name: "syntactic_beam".into(), outcome, revealed: Vec::new(), seconds });
        runs[1].hold_out(test, &control)?;
    }
    Ok(Comparison { runs })
}

/// The name and the options of each run after the syntactic one.
fn plans(all: Options) -> Vec<(&'static str, Options)> {
    let mut plans = Vec::new();
    // Steps of style change no program that gets no call.
    if all.rules.has_equations() {
        plans.push(("rules_only", Options { iterations: 0, beta_steps: Some(0), ..all.clone() }));
    }
    if !all.rules.is_empty() && all.beta_steps != Some(0) {
        plans.push(("rules", Options { beta_steps: Some(0), ..all.clone() }));
        plans.push(("beta", Options { rules: Rules::default(), ..all.clone() }));
    }
    plans.push(("augmented", all));
    plans
}

impl Run {
    /// Records what the `test` programs cost with this run's library, if there are any.
    fn hold_out(&mut self, test: Option<&Corpus>, options: &Options) -> Result<()> {
        let held = test.map(|test| self.apply(test, options)).transpose()?.flatten();
        self.outcome.holdout =
            held.map(|Outcome { original_cost, final_cost, .. }| Holdout { original_cost, final_cost });
        Ok(())
    }

    /// `corpus` rewritten with this run's library alone, and without a time limit. An interrupt would
    /// leave its cost too high. Then there is none, and this run counts as interrupted.
    fn apply(&mut self, corpus: &Corpus, options: &Options) -> Result<Option<Outcome>> {
        let options = Options { time_limit: None, ..options.clone() };
        let library = self.outcome.library()?;
        let done =
            (!options.clock().is_interrupted()).then(|| library.rewrite(corpus, &options)).transpose()?;
        let done = done.filter(|done| done.ending != Ending::Interrupted);
        if done.is_none() {
            self.outcome.ending = Ending::Interrupted;
        }
        Ok(done)
    }
}

/// The names in `augmented` that `syntactic` lacks, and that have fewer uses when they rewrite `unaided`.
fn revealed(augmented: &Outcome, syntactic: &Outcome, unaided: &Outcome) -> Result<Vec<String>> {
    let (known, meanings) = (meanings(syntactic)?, meanings(augmented)?);
    let rows = itertools::izip!(&augmented.abstractions, &unaided.abstractions, meanings);
    let rows =
        rows.filter(|(with, without, meaning)| with.num_uses > without.num_uses && !known.contains(meaning));
    Ok(rows.map(|(abstraction, ..)| abstraction.name.clone()).collect())
}

/// Each abstraction in the corpus's own symbols, with its parameters numbered from the left.
fn meanings(outcome: &Outcome) -> Result<Vec<String>> {
    let mut terms = Terms::default();
    let library = outcome.definitions(&mut terms)?;
    let definitions = Definitions::new(&mut terms, &library);
    let meaning = |definition: &Definition| {
        let body = terms.normalize(definition.body, &definitions, Normal::Beta).unwrap_or(definition.body);
        let code = Node::renumber(terms.walk(body).map(|(term, _)| terms.node(term).bare()));
        let body = terms.decode(&code);
        terms.show(body)
    };
    Ok(library.iter().map(meaning).collect())
}
