//! How many abstractions an objective scores in each step. Each takes one rewrite of the corpus and one score.

/// For an objective of which nothing is known.
pub(crate) const DEFAULT: usize = 200;
/// For the Bayesian objective, with which the search's utility agrees least. It is DreamCoder's `topI`.
pub(crate) const BAYES: usize = 300;
/// For size under the approximate utility, which only leaves out the further calls in a program.
pub(crate) const APPROXIMATE_SIZE: usize = 32;
/// How many of them may have the same sites, so that near-copies of one body cannot fill the list.
pub(crate) const WITH_SAME_SITES: usize = 4;

/// Under the Bayesian objective a leaf of a program costs about this many nats, and a leaf of a body costs the structure
/// penalty. The search weighs bodies against programs in that ratio when it fills the shortlist.
pub(crate) const NATS_PER_LEAF: f64 = 2.5;
