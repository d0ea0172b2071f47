//! The pipeline: run the rules, then search, score and rewrite once for each abstraction.
//!
//! Every command starts a `job`, and a `run` takes that from the corpus to an [`Outcome`]:
//!
//! 1. `front` runs the rules.
//! 2. The `learner` extends a `state`, which is a library with the corpus as it has rewritten it. It
//!    asks the search (`query`) and the objective (`scoring`). The `beam` decides which states to
//!    extend, or has the greedy library `improve`d as a whole. A library that is `given` is only applied.
//!    Both of those rewrite with all abstractions `together`.
//! 3. `record` measures the result.
//!
//! `suggest` asks the search alone.

mod beam;
mod compare;
mod front;
mod given;
mod improve;
mod job;
mod learner;
mod names;
mod options;
mod outcome;
mod query;
mod record;
mod run;
mod scoring;
mod state;
mod stored;
mod suggest;
#[cfg(test)]
mod tests;
mod together;

pub use compare::{Comparison, Run, Split, compare};
use job::Job;
pub use options::Options;
pub use outcome::{Abstraction, Holdout, Outcome};
pub(crate) use outcome::{FORMAT_VERSION, ratio, variable_types};
use run::Goal;
use state::State;
pub use suggest::{Demands, Site, Suggestion, Suggestions, suggest};

use crate::corpus::Corpus;
use crate::error::Result;
use crate::term::Terms;

/// Learns a library from `corpus`, and rewrites the corpus with it.
///
/// Under the size objective, the result with rules or beta-inversion is never larger than the one without:
/// both are learned, and the smaller is returned. Neither has an abstraction that is only another name for a
/// symbol, which a syntactic run that is [exhaustive](Options::exhaustive) may have.
///
/// # Errors
///
/// If an option is out of range, the costs could overflow, or the objective refuses the corpus.
pub fn learn(corpus: &Corpus, options: &Options) -> Result<Outcome> {
    Job::start(corpus, options, |job| run::with_fallback(job, Goal::Learn))
}

/// Writes each program of `corpus` in the cheapest way that the abstractions of `library` allow together.
///
/// Of the options, the rules, the bounds of the front stage, the costs and the restrictions on
/// shape apply. Those of the search do not: a call is made even if it is the only one. `beta_steps`
/// and `max_nodes` are the library's unless they are set. An abstraction may call one that comes after it.
///
/// A program that `library` was learned from is never dearer than it is there, as long as the
/// options allow the rewrites that `library` had.
///
/// # Errors
///
/// If an option is out of range, the library is malformed, or the corpus uses one of its names.
pub fn rewrite(corpus: &Corpus, library: &Outcome, options: &Options) -> Result<Outcome> {
    let options = given::options(corpus, library, options);
    Job::start(corpus, &options, |job| run::with_fallback(job, Goal::Apply(library)))
}

/// The state that learning ends in and its arena, for a caller that needs more than an [`Outcome`].
pub(crate) fn last_state(corpus: &Corpus, options: &Options) -> Result<(Terms, State)> {
    Job::start(corpus, options, |job| run::run(job, Goal::Learn)).map(|run| (run.terms, run.last))
}
