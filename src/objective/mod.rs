//! What chooses among the abstractions that the search finds.

mod bayes;
mod candidate;

use std::any::Any;

pub use bayes::Bayes;
#[cfg(feature = "python")]
pub(crate) use bayes::Weights;
pub(crate) use bayes::{eta_long, fitted_grammar, production_weights};
pub use candidate::Candidate;
pub(crate) use candidate::Memory;

use crate::budget;
use crate::corpus::Corpus;
use crate::error::Result;
use crate::space::Utility;

/// A way to score a library together with the corpus rewritten by it. Higher is better.
///
/// The search hands over its best abstractions by utility. Each is added to the library so far, the
/// corpus is rewritten, and the objective scores that [`Candidate`]. The best one is kept if it
/// beats the library without it; learning stops when none does. Candidates are scored in parallel,
/// so a score must depend on its candidate alone.
///
/// This objective charges for each parameter, and so learns a constant where [`Size`] would not:
///
/// ```
/// use hemstitch::{Candidate, Corpus, Objective, Options, Result};
///
/// struct FewParameters;
///
/// impl Objective for FewParameters {
///     fn score(&self, candidate: &mut Candidate) -> Result<f64> {
///         let parameters: usize = candidate.library().map(|(_, arity, _)| arity).sum();
///         let size = candidate.corpus_cost() + candidate.library_cost();
///         Ok(-(size as f64) - 1000.0 * parameters as f64)
///     }
/// }
///
/// let corpus = Corpus::from_programs(["(f x (g a b))", "(f y (g a b))", "(f z (g a b))"])?;
/// let mut options = Options::default();
/// options.objective = std::sync::Arc::new(FewParameters);
/// assert_eq!(hemstitch::learn(&corpus, &options)?.abstractions[0].body, "(g a b)");
/// # Ok::<(), hemstitch::Error>(())
/// ```
pub trait Objective: Any + Send + Sync {
    /// The score of `candidate`, or `f64::NEG_INFINITY` to rule it out.
    ///
    /// The first call has the corpus as it came and an empty library.
    ///
    /// # Errors
    ///
    /// An error ends the run, and is returned from it.
    fn score(&self, candidate: &mut Candidate) -> Result<f64>;

    /// What results call this objective.
    fn name(&self) -> String {
        "custom".into()
    }

    /// Its own settings for `corpus`, which a result records as `objective_settings`.
    fn recorded_settings(&self, _corpus: &Corpus) -> serde_json::Value {
        serde_json::Value::Null
    }

    /// What the learner should do for it on `corpus`.
    fn guide(&self, _corpus: &Corpus) -> Guide {
        Guide::default()
    }
}

/// What an [`Objective`] asks of the learner, which knows nothing else about it.
///
/// The default suits any objective. The switches from `pass_repeated_terms` to `syntactic_fallback`
/// are for one that is close to size, and [`Size`] has them all on:
///
/// ```
/// use hemstitch::{Candidate, Corpus, Guide, Objective, Result, Size};
///
/// /// Size, with a fee for each abstraction.
/// struct Frugal;
///
/// impl Objective for Frugal {
///     fn score(&self, candidate: &mut Candidate) -> Result<f64> {
///         Ok(Size::default().score(candidate)? - 500.0 * candidate.library().count() as f64)
///     }
///
///     fn guide(&self, corpus: &Corpus) -> Guide {
///         Size::default().guide(corpus)
///     }
/// }
///
/// let mut options = hemstitch::Options::default();
/// options.objective = std::sync::Arc::new(Frugal);
/// let corpus = Corpus::from_programs(["(f a b x)", "(f a b y)"])?;
/// assert!(hemstitch::learn(&corpus, &options)?.abstractions.is_empty());
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent switch")]
pub struct Guide {
    /// How many abstractions to score in each step. Default 200.
    pub shortlist: usize,
    /// How many to score under [`Utility::Approx`], if that is another number. Default `None`.
    pub approx_shortlist: Option<usize>,
    /// The utility that ranks them, unless the options name one. Default exact.
    pub utility: Utility,
    /// A factor on what a body costs in that utility. Below the default of 1, the objective also
    /// gets to see abstractions that do not pay in size.
    pub body_weight: f64,
    /// Keep eta-long programs eta-long. Default false.
    pub eta_long: bool,
    /// Also try each body with a term that it repeats passed in by every call. That is smaller if the
    /// body has more copies of the term than there are calls. Default false.
    pub pass_repeated_terms: bool,
    /// Call the chosen abstraction wherever that is cheaper. With rewrites, that can be more places
    /// than it was scored with. Default false.
    pub rewrite_everywhere: bool,
    /// Put the least varied argument of the chosen abstraction first, and let `rework` try other orders.
    /// The score must not depend on the order. Default false.
    pub reorder_parameters: bool,
    /// In place of a beam, exchange the abstractions of the greedy library for others that make it smaller, and
    /// apply them all at once. The score decides which of those libraries is kept. Default false.
    pub rework: bool,
    /// Give a program its own spelling back where rules changed it and saved nothing. The score must
    /// not depend on that. Default false.
    pub keep_spelling: bool,
    /// Also learn without rules and beta-inversion, and return that result unless the other scores
    /// higher. Default false.
    pub syntactic_fallback: bool,
    /// Put the scores in the result. Default true.
    pub report_scores: bool,
}

impl Default for Guide {
    fn default() -> Self {
        Guide {
            shortlist: budget::shortlist::DEFAULT,
            approx_shortlist: None,
            utility: Utility::Exact,
            body_weight: 1.0,
            eta_long: false,
            pass_repeated_terms: false,
            rewrite_everywhere: false,
            reorder_parameters: false,
            rework: false,
            keep_spelling: false,
            syntactic_fallback: false,
            report_scores: true,
        }
    }
}

/// The cost of the rewritten corpus and the library together: the smaller, the better.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Size {}

impl Objective for Size {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        Ok(-(candidate.corpus_cost() as f64
            + candidate.structure_penalty() * candidate.library_cost() as f64))
    }

    fn name(&self) -> String {
        "size".into()
    }

    /// The exact utility is this objective's own gain, so its best is the only one to score. Its
    /// scores would only repeat the costs.
    fn guide(&self, _corpus: &Corpus) -> Guide {
        Guide {
            shortlist: 1,
            approx_shortlist: Some(budget::shortlist::APPROXIMATE_SIZE),
            pass_repeated_terms: true,
            rewrite_everywhere: true,
            reorder_parameters: true,
            rework: true,
            keep_spelling: true,
            syntactic_fallback: true,
            report_scores: false,
            ..Guide::default()
        }
    }
}
