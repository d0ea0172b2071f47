//! Learns with and without each kind of rewrite, to set the libraries side by side.

use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Clock, no_worse, rewrite, run};
use crate::error::{Error, Result};
use crate::formats::{Json, Source};
use crate::outcome::{FORMAT_VERSION, Header};
use crate::term::{Definition, Definitions, Node, Normal, Terms};
use crate::{Corpus, Ending, Holdout, Options, Outcome, Rules};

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
    /// are `rules_only`, with no library, if there are rules; and `rules` and `beta`, each on its
    /// own, if both apply.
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
    /// The run of this name.
    #[must_use]
    pub fn run(&self, name: &str) -> Option<&Run> {
        self.runs.iter().find(|run| run.name == name)
    }

    /// The contents of a comparison file.
    #[must_use]
    pub fn to_json(&self) -> String {
        crate::formats::to_json(&File { format_version: FORMAT_VERSION, runs: Named(&self.runs) })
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
    let held: crate::term::Set<_> = tasks.into_iter().take(count).collect();
    Ok((corpus.subset(|task| !held.contains(&task)), corpus.subset(|task| held.contains(&task))))
}

/// Learns from `corpus` syntactically and with each kind of rewrite in `options`.
///
/// # Errors
///
/// As [`learn`](crate::learn()), or if the split is impossible.
pub fn compare(corpus: &Corpus, options: &Options, split: &Split) -> Result<Comparison> {
    let all = options.resolve(corpus)?;
    let parts = split.holdout.map(|fraction| divide(corpus, fraction, split.seed)).transpose()?;
    let (train, test) = parts.as_ref().map_or((corpus, None), |(train, test)| (train, Some(test)));
    let mut plans = vec![("syntactic", all.syntactic())];
    if !all.rules.is_empty() {
        plans.push(("rules_only", Options { iterations: 0, beta_steps: Some(0), ..all.clone() }));
        if all.beta_steps != Some(0) {
            plans.push(("rules", Options { beta_steps: Some(0), ..all.clone() }));
            plans.push(("beta", Options { rules: Rules::default(), ..all.clone() }));
        }
    }
    plans.push(("augmented", all));

    let mut runs: Vec<Run> = Vec::new();
    for (name, options) in plans {
        let began = Instant::now();
        let mut outcome = options.on_threads(|| run(train, &options, &Clock::start(&options)))?;
        let seconds = Some(began.elapsed().as_secs_f64());
        let syntactic = runs
            .first()
            .map(|first| &first.outcome)
            .filter(|_| options.iterations > 0 && !options.is_syntactic());
        if let Some(syntactic) = syntactic.filter(|_| options.objective.is_size()) {
            outcome = no_worse(outcome, syntactic.clone());
        }
        let unhurried = Options { time_limit: None, ..options };
        // A figure from a rewrite that was interrupted would be too high, and is left out.
        let rewrite = |corpus: &Corpus, options: &Options| {
            if Clock::start(options).is_interrupted() {
                return Ok(None);
            }
            let library = Outcome { abstractions: outcome.abstractions.clone(), ..Outcome::default() };
            rewrite(corpus, &library, options)
                .map(|done| Some(done).filter(|done| done.ending != Ending::Interrupted))
        };
        let held = test.map(|test| rewrite(test, &unhurried)).transpose()?;
        let unaided = syntactic.map(|_| rewrite(train, &unhurried.syntactic())).transpose()?;
        if matches!(held, Some(None)) || matches!(unaided, Some(None)) {
            outcome.ending = Ending::Interrupted;
        }
        outcome.holdout = held
            .flatten()
            .map(|Outcome { original_cost, final_cost, .. }| Holdout { original_cost, final_cost });
        let revealed = syntactic
            .zip(unaided.flatten())
            .map(|(syntactic, unaided)| revealed(&outcome, syntactic, &unaided));
        runs.push(Run {
            name: name.into(),
            revealed: revealed.transpose()?.unwrap_or_default(),
            outcome,
            seconds,
        });
    }
    Ok(Comparison { runs })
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
    let library = outcome.library(&mut terms)?;
    let definitions = Definitions::new(&mut terms, &library);
    let meaning = |definition: &Definition| {
        let body = terms.normalize(definition.body, &definitions, Normal::Beta).unwrap_or(definition.body);
        let code = Node::renumber(terms.walk(body).map(|(term, _)| terms.node(term).bare()));
        let body = terms.decode(&code);
        terms.show(body)
    };
    Ok(library.iter().map(meaning).collect())
}
