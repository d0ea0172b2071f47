//! The first step of a run: reading the given library, checking the corpus, and running the rules.

use super::flat::Flat;
use super::front::Front;
use super::given::Given;
use super::job::Job;
use super::learner::Learner;
use super::outcome::Outcome;
use super::state::State;
use super::{clashes, scoring};
use crate::error::Result;
use crate::term::{Definition, Terms};

/// A job whose corpus has passed the checks, and whose given library has been read.
pub(super) struct Checked<'a> {
    pub(super) job: Job<'a>,
    pub(super) terms: Terms,
    pub(super) given: Given<'a>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Checked<'a> {
    /// `job` with the library of `result`. A run that `learns` has more demands than one that only rewrites.
    pub(super) fn new(job: &Job<'a>, result: &'a Outcome, learns: bool) -> Result<Self> {
        let mut terms = job.terms()?;
        let given = Given::read(job, &mut terms, result)?;
        let job = job.with_library(given.definitions.clone());
        job.check_language(&terms, &job.given)?;
        job.check_for_formulas(&terms, &job.given)?;
        let mut warnings = given.warnings.clone();
        if learns {
            warnings.extend(clashes::check(&job, &terms)?);
            job.check_types(&mut terms)?;
        }
        Ok(Checked { job, terms, given, warnings })
    }
}

/// A corpus after the rules have run.
pub(super) struct Start<'a> {
    /// One that applies the given library.
    pub(super) learner: Learner<'a>,
    /// The empty library, with the programs in all their forms.
    pub(super) state: State,
    pub(super) front: Option<Front>,
    pub(super) flat: Option<Flat>,
    /// The given library, with its flat forms nested.
    pub(super) given: Vec<Definition>,
}

impl<'a> Start<'a> {
    /// Runs the rules on the corpus of `job`, which has the state `original`.
    pub(super) fn new(job: &'a Job<'a>, mut terms: Terms, original: &State) -> Result<Self> {
        let (mut front, mut state, mut flat, mut given) = (None, original.clone(), None, job.given.clone());
        if job.options.rules.has_equations() {
            let (refactored, mut forms) = Front::run(job, &mut terms);
            job.keep_in_language(&mut terms, &given, &mut forms.programs, &job.corpus.programs);
            flat = Flat::new(job, &mut terms, &given);
            if let Some(flat) = &flat {
                given = given.into_iter().map(|definition| flat.nested(&mut terms, definition)).collect();
                let costs = flat.costs_of_search(job, &mut terms);
                terms = terms.with_costs(&costs);
            }
            (state, front) = (scoring::advance(job, &mut terms, &state, forms, None)?, Some(refactored));
        }
        let mut learner = Learner::to_apply(job, terms);
        let lacks_groupings = front.as_ref().is_some_and(|front| front.refactoring.has_unlisted_chains);
        // A user who allows the rules nothing does not get the laws by another way.
        if lacks_groupings && job.options.rewrite_steps > 0 && job.options.max_nodes != Some(0) {
            learner.operators = job.options.rules.operators_in(&mut learner.terms);
        }
        learner.can_prove = flat.is_none() && !lacks_groupings;
        Ok(Start { learner, state, front, flat, given })
    }
}
