//! Some programs of a large corpus in an arena of their own, in which abstractions are searched for.

use std::sync::Arc;

use itertools::Itertools;

use crate::budget::Ending;
use crate::budget::sample::{CANDIDATES, LEAST_SHARE};
use crate::corpus::Corpus;
use crate::error::Result;
use crate::learn::flat::Flat;
use crate::learn::job::Job;
use crate::learn::learner::{Learner, inverter_to_apply};
use crate::learn::outcome::Outcome;
use crate::learn::query::query;
use crate::learn::scoring;
use crate::learn::spelling::Evened;
use crate::learn::start::{Checked, Start};
use crate::learn::state::State;
use crate::search::{Found, Goal, Shortlisting};
use crate::space::Forms;
use crate::term::{Definition, Importer, Symbol, TermId, Terms};

/// The library so far, in an arena that has nothing else. Each sample copies it from there.
pub(super) struct Stock {
    pub(super) terms: Terms,
    pub(super) library: Vec<Definition>,
    /// How many of its first abstractions the user has given.
    pub(super) given: usize,
}

/// An abstraction that a search has found in a sample.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// In the arena of the [`Stock`].
    pub(super) definition: Definition,
    /// An estimate of its utility on the whole corpus.
    pub(super) utility: f64,
    /// How the search ended, and after how many steps.
    pub(super) search: (Ending, u64),
}

#[derive(Clone)]
pub(super) struct Sample {
    /// The tasks of its programs. The programs themselves are gone from the arena of this corpus.
    corpus: Corpus,
    terms: Terms,
    forms: Arc<Forms>,
    /// How many abstractions of the library `forms` have been rewritten with.
    applied: usize,
    flat: Option<Flat>,
    lacks_groupings: bool,
    /// A search has used up its budget even on the programs as they are written.
    has_long_input: bool,
}

impl Sample {
    /// Checks `corpus`, which is a part of that of `job`, and runs the rules on it. It may call the library of `given`.
    pub(super) fn new(job: &Job, mut corpus: Corpus, given: &Outcome) -> Result<Sample> {
        let of_part = job.for_part(&corpus);
        let Checked { job, mut terms, .. } = Checked::new(&of_part, given, true)?;
        let even = Evened::new(&job, &mut terms, &job.given).map(|evened| evened.corpus(&job, &terms));
        let job = job.with_corpus(even.as_ref().unwrap_or(&corpus));
        let original = scoring::original(&job, &mut terms)?;
        let Start { learner: Learner { terms, operators, .. }, state, flat, .. } =
            Start::new(&job, terms, &original)?;
        corpus.terms = Terms::default();
        let lacks_groupings = !operators.is_empty();
        Ok(Sample {
            corpus,
            terms,
            forms: state.forms,
            applied: 0,
            flat,
            lacks_groupings,
            has_long_input: false,
        })
    }

    /// What its programs cost, with the abstractions that were applied so far.
    pub(super) fn cost(&self) -> f64 {
        self.corpus.tasks.cost(&self.terms, &self.forms.programs) as f64
    }

    /// `definition` as the search takes it, with its flat forms nested.
    pub(super) fn nested(&self, terms: &mut Terms, definition: Definition) -> Definition {
        self.flat.as_ref().map_or(definition, |flat| flat.nested(terms, definition))
    }

    /// A `body` that the search has found, flat if the programs came so.
    pub(super) fn as_written(&self, terms: &mut Terms, body: TermId) -> TermId {
        self.flat.as_ref().map_or(body, |flat| flat.flattened(terms, body))
    }

    /// Does `work` with a learner for this sample, and with its forms and the library of `stock` in that learner's arena.
    fn with_learner<T>(
        &mut self,
        job: &Job,
        stock: &Stock,
        work: impl FnOnce(&mut Learner, &mut Arc<Forms>, &[Definition]) -> T,
    ) -> T {
        let mut importer = Importer::new(&stock.terms);
        let library =
            stock.library.iter().map(|&own| importer.definition(&mut self.terms, own)).collect_vec();
        let job = job.for_part(&self.corpus).with_library(library[..stock.given].to_vec());
        let mut learner = Learner::to_apply(&job, std::mem::take(&mut self.terms));
        if self.lacks_groupings {
            learner.operators = job.options.rules.operators_in(&mut learner.terms);
        }
        let result = work(&mut learner, &mut self.forms, &library);
        self.terms = learner.terms;
        result
    }

    /// Rewrites its programs with the abstractions of `stock` that are new to it.
    pub(super) fn catch_up(&mut self, job: &Job, stock: &Stock) -> Result<()> {
        let applied = std::mem::replace(&mut self.applied, stock.library.len());
        if applied == stock.library.len() {
            return Ok(());
        }
        self.with_learner(job, stock, |learner, forms, library| {
            learner.inverter = inverter_to_apply(learner.job, &learner.terms, &library[applied..]);
            let start = State::of(Arc::clone(forms), &library[..applied]);
            let last =
                library[applied..].iter().try_fold(start, |state, &own| learner.with_given(&state, own));
            last.map(|last| *forms = last.forms)
        })
    }

    /// The best abstractions to add to `stock` as `name`, best first. It must have [caught up](Self::catch_up).
    /// A random sample comes with its `share` of the corpus.
    pub(super) fn candidates(
        &mut self,
        job: &Job,
        stock: &mut Stock,
        name: Symbol,
        share: Option<f64>,
    ) -> Vec<Candidate> {
        let mut query = query(&job.for_search(self.flat.is_some()), stock.library.len() - stock.given, 1);
        query.goal =
            Goal::Best(Shortlisting { length: CANDIDATES, with_same_sites: 1, least_share: LEAST_SHARE });
        if let Some(share) = share {
            // The whole corpus pays for a body only once. And what one task of the sample has, no other need have.
            query.penalty *= share;
            query.allowed.single_task = false;
        }
        let own_name = Importer::new(&stock.terms).symbol(&mut self.terms, name);
        let mut has_long_input = self.has_long_input;
        let found = self.with_learner(job, stock, |learner, forms, library| {
            learner.start_searching();
            learner.has_long_input = has_long_input;
            let (spaces, _, findings) = learner.search(forms, library, (own_name, &[]), query);
            has_long_input = learner.has_long_input;
            let candidate = |found: Found| Candidate {
                utility: found.utility as f64 / spaces.whole.unit_weight as f64 / share.unwrap_or(1.0),
                definition: learner
                    .matches_of(&spaces.whole, found)
                    .pattern
                    .define(&mut learner.terms, own_name),
                search: (findings.ending, findings.steps),
            };
            findings.found.into_iter().map(candidate).collect_vec()
        });
        self.has_long_input = has_long_input;
        let mut importer = Importer::new(&self.terms);
        let stocked = |own: Candidate| Candidate {
            definition: importer.definition(&mut stock.terms, own.definition),
            ..own
        };
        found.into_iter().map(stocked).collect()
    }
}
