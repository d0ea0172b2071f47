//! A library that was found in samples, and is to be tried on all of a corpus.

use itertools::Itertools;

use crate::error::Result;
use crate::learn::learner::{Learner, inverter_to_apply};
use crate::learn::outcome::Outcome;
use crate::learn::state::State;
use crate::term::{Definition, Importer, Terms};

pub(in crate::learn) struct Proposal {
    /// A result without programs. It has the given abstractions too.
    pub(in crate::learn) library: Outcome,
    /// For each of its abstractions, those that may be better in its place, and their arena.
    pub(super) rivals: Vec<Vec<Definition>>,
    pub(super) terms: Terms,
}

impl Proposal {
    /// `start` with its abstractions applied in turn. `library` has those in the arena of `learner`. For each, it adds to
    /// `savings` what that and its rivals would save, if it has any.
    pub(in crate::learn) fn apply(
        &self,
        learner: &mut Learner,
        start: &State,
        library: &[Definition],
        savings: &mut Vec<Vec<f64>>,
    ) -> Result<State> {
        let mut importer = Importer::new(&self.terms);
        let mut import = |&rival: &Definition| importer.definition(&mut learner.terms, rival);
        let rivals = self.rivals.iter().map(|own| own.iter().map(&mut import).collect_vec()).collect_vec();
        learner.inverter =
            inverter_to_apply(learner.job, &learner.terms, &[library, &rivals.concat()].concat());
        library.iter().zip(&rivals).try_fold(start.clone(), |state, (&definition, rivals)| {
            let (state, saved) = learner.with_given_beside(&state, definition, rivals)?;
            savings.push(saved);
            Ok(state)
        })
    }
}
