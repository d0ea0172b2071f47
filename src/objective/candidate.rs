//! What an objective sees.

use std::any::Any;
use std::sync::Arc;

use crate::corpus::Corpus;
use crate::term::{Definition, Term, TermId, Terms};

/// What an objective keeps from one step to the next.
pub(crate) type Memory = Option<Arc<dyn Any + Send + Sync>>;

/// A library, and the corpus rewritten with it. The last abstraction is the one on trial.
pub struct Candidate<'a> {
    pub(crate) terms: &'a mut Terms,
    pub(crate) corpus: &'a Corpus,
    pub(crate) structure_penalty: f64,
    pub(crate) library: &'a [Definition],
    /// The abstractions that the user has given. The programs may call them before they are in `library`.
    pub(crate) given: &'a [Definition],
    /// The programs before this step.
    pub(crate) previous: &'a [TermId],
    pub(crate) programs: Vec<TermId>,
    pub(crate) memory: Memory,
    /// The run will go on from this candidate if its score is good, so its memory matters.
    pub(crate) is_finalist: bool,
    /// The type of the last abstraction.
    pub(crate) signature: Option<String>,
}

impl Candidate<'_> {
    /// The name, the arity and the body of each abstraction.
    pub fn library(&self) -> impl Iterator<Item = (&str, usize, Term<'_>)> {
        let terms = &*self.terms;
        self.library
            .iter()
            .map(move |entry| (terms.name(entry.symbol), entry.arity, Term { terms, id: entry.body }))
    }

    /// The rewritten programs in input order, each with the number of its task.
    pub fn programs(&self) -> impl Iterator<Item = (usize, Term<'_>)> {
        self.corpus
            .tasks
            .of
            .iter()
            .zip(&self.programs)
            .map(|(task, &id)| (task.index(), Term { terms: self.terms, id }))
    }

    /// What the programs cost: each task as much as its cheapest.
    #[must_use]
    pub fn corpus_cost(&self) -> u64 {
        self.corpus.tasks.cost(self.terms, &self.programs)
    }

    /// What the bodies cost.
    #[must_use]
    pub fn library_cost(&self) -> u64 {
        self.library.iter().map(|definition| self.terms.cost(definition.body)).sum()
    }

    /// The run's [`structure_penalty`](crate::Options::structure_penalty): how many times the bodies
    /// count in the size.
    #[must_use]
    pub fn structure_penalty(&self) -> f64 {
        self.structure_penalty
    }

    /// The positions of the programs that this step rewrote.
    #[must_use]
    pub fn changed(&self) -> Vec<usize> {
        (0..self.programs.len()).filter(|&index| self.programs[index] != self.previous[index]).collect()
    }

    /// Takes back this step's rewrite of the program at `index`, if there is one.
    pub fn keep_previous(&mut self, index: usize) {
        if let Some(&previous) = self.previous.get(index) {
            self.programs[index] = previous;
        }
    }

    /// What was [remembered](Self::remember) for the library without the abstraction on trial.
    #[must_use]
    pub fn remembered<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.memory.clone()?.downcast().ok()
    }

    /// Keeps a value, such as a cache, for the candidates that extend this one. `make` is called
    /// only for the few candidates that may be extended.
    pub fn remember<T: Any + Send + Sync>(&mut self, make: impl FnOnce() -> T) {
        if self.is_finalist {
            self.memory = Some(Arc::new(make()));
        }
    }
}
