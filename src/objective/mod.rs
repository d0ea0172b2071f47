//! What chooses among the abstractions that the search finds.

mod bayes;
mod candidate;

use std::any::Any;

pub use bayes::{Bayes, Types};
pub(crate) use bayes::{Type, eta_long, respond};
pub(crate) use candidate::Memory;
pub use candidate::{Candidate, Term, TermView};

use crate::error::Result;
use crate::{Corpus, Utility};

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

    /// What the search should hand over for `corpus`.
    fn guide(&self, _corpus: &Corpus) -> Guide {
        Guide::default()
    }
}

/// What an [`Objective`] asks of the search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Guide {
    /// How many abstractions to score in each step. Default 200.
    pub shortlist: usize,
    /// The utility that ranks them, unless the options name one. Default exact.
    pub utility: Utility,
    /// A factor on what a body costs in that utility. Below the default of 1, the objective also
    /// gets to see abstractions that do not pay in size.
    pub body_weight: f64,
    /// Keep eta-long programs eta-long. Default false.
    pub eta_long: bool,
}

impl Default for Guide {
    fn default() -> Self {
        Guide { shortlist: 200, utility: Utility::Exact, body_weight: 1.0, eta_long: false }
    }
}

/// The cost of the rewritten corpus and the library together: the smaller, the better.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Size {}

impl Objective for Size {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        Ok(-(candidate.corpus_cost() as f64
            + candidate.options.structure_penalty * candidate.library_cost() as f64))
    }

    fn name(&self) -> String {
        "size".into()
    }

    /// The exact utility is this objective's own gain, so its best is the only one to score.
    fn guide(&self, _corpus: &Corpus) -> Guide {
        Guide { shortlist: 1, ..Guide::default() }
    }
}

impl dyn Objective {
    pub(crate) fn downcast<T: Objective>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }

    pub(crate) fn is_size(&self) -> bool {
        self.downcast::<Size>().is_some()
    }
}
