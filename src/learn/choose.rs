//! The loop that chooses a library.
//!
//! It makes one move after another. Each move proposes a library, and the loop keeps the one that the objective
//! scores highest. There are two kinds of move:
//!
//! - A [`Beam`] adds one abstraction to each of the libraries that it holds.
//! - An [`Exchange`] takes some abstractions out of a full library, and learns others in their place.
//!
//! The first moves are always those of a beam of width 1, which is greedy learning. With `--beam 1` that is all.
//! With a greater number the loop goes on: by exchanges if the objective is close to size, and else by a wider beam.
//! So the result is never worse than the greedy library, and a run that is stopped early still has a full library.

use super::beam::Beam;
use super::exchange::Exchange;
use super::learner::Learner;
use super::state::State;
use crate::error::Result;

/// Where the next proposals come from.
enum Moves<'a> {
    Beam(Beam),
    Exchange(Box<Exchange<'a>>),
}

impl<'a> Moves<'a> {
    /// The moves that follow those which have led from `start` to the `greedy` library, if the options ask for any.
    fn after_greedy(learner: &mut Learner<'a>, start: &State, greedy: &State) -> Option<Moves<'a>> {
        let (options, guide) = (&learner.job.options, &learner.job.guide);
        if options.beam == 1 || greedy.steps.len() == start.steps.len() || learner.must_stop() {
            return None;
        }
        let exchange = guide.rework.then(|| Exchange::new(learner, start, greedy)).flatten();
        Some(match exchange {
            Some(exchange) => Moves::Exchange(Box::new(exchange)),
            None => Moves::Beam(Beam::new(start, options.beam, options.iterations)),
        })
    }

    fn are_over(&self) -> bool {
        match self {
            Moves::Beam(beam) => beam.is_over(),
            Moves::Exchange(exchange) => exchange.is_over(),
        }
    }

    /// Makes one move, and returns its proposal if it has one. `best` is the best library so far.
    fn next(&mut self, learner: &mut Learner<'a>, best: &State) -> Result<Option<State>> {
        match self {
            Moves::Beam(beam) => beam.advance(learner, best),
            Moves::Exchange(exchange) => exchange.advance(learner, best),
        }
    }
}

/// The best library that the options allow it to find. `start` has the given abstractions, and no others.
pub(super) fn best_library(learner: &mut Learner, start: &State) -> Result<State> {
    let (mut best, mut is_greedy) = (start.clone(), true);
    let mut moves = Moves::Beam(Beam::new(start, 1, learner.job.options.iterations));
    loop {
        if moves.are_over() {
            match is_greedy.then(|| Moves::after_greedy(learner, start, &best)).flatten() {
                Some(further) => (moves, is_greedy) = (further, false),
                None => return Ok(best),
            }
        }
        if learner.must_stop() {
            return Ok(best);
        }
        if let Some(proposal) = moves.next(learner, &best)?.filter(|proposal| proposal.score > best.score) {
            best = proposal;
        }
    }
}
