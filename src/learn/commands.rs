//! The two calls that take a corpus to an [`Outcome`].

use super::given;
use super::job::Job;
use super::options::Options;
use super::outcome::Outcome;
use super::run::{self, Goal};
use super::state::State;
use crate::corpus::Corpus;
use crate::error::Result;
use crate::term::Terms;

/// Learns a library from `corpus`, and rewrites the corpus with it.
///
/// Under the size objective, the result with rules or beta-inversion is never larger than the one without:
/// both are learned, and the smaller is returned. Neither of the two has an abstraction that is only another
/// name for a symbol. A syntactic run that is [exhaustive](Options::exhaustive) may have one.
///
/// # Errors
///
/// If an option is out of range, the costs could overflow, or the objective refuses the corpus.
pub fn learn(corpus: &Corpus, options: &Options) -> Result<Outcome> {
    Job::start(corpus, options, |job| run::with_fallback(job, Goal::Learn))
}

/// Writes each program of `corpus` in the cheapest way that the abstractions of `library` allow together.
/// [`Library::rewrite`](crate::Library::rewrite) does so for a library that is no part of a result.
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
