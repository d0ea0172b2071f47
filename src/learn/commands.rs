//! The calls that take a corpus to an [`Outcome`].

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
/// [`Library::learn`](crate::Library::learn) does so on top of a library that is there already.
///
/// Under the size objective, the result with rules or beta-inversion is never larger than the one without:
/// both are learned, and the smaller is returned. Neither of the two has an abstraction that is only another
/// name for a symbol. A syntactic run that is [exhaustive](Options::exhaustive) may have one.
///
/// # Errors
///
/// If an option is out of range, the costs could overflow, the objective refuses the corpus, or the options have
/// types and a program has none.
pub fn learn(corpus: &Corpus, options: &Options) -> Result<Outcome> {
    learn_from(&Outcome::default(), corpus, options)
}

/// [`learn`], starting from the abstractions of `library`.
pub(super) fn learn_from(library: &Outcome, corpus: &Corpus, options: &Options) -> Result<Outcome> {
    let options = given::options_to_learn(corpus, library, options)?;
    Job::start(corpus, &options, |job| run::learn(job, library))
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
    let options = given::options_to_apply(corpus, library, options)?;
    Job::start(corpus, &options, |job| run::apply(job, library))
}

/// The state that learning ends in and its arena, for a caller that needs more than an [`Outcome`].
pub(crate) fn last_state(corpus: &Corpus, options: &Options) -> Result<(Terms, State)> {
    Job::start(corpus, options, |job| run::run(job, Goal::Learn(&Outcome::default())))
        .map(|run| (run.terms, run.last))
}
