//! The loop over abstractions: greedy, or a beam of partial libraries.

use super::State;
use super::learner::{Learner, Variants};
use crate::budget;
use crate::error::Result;

/// The better of the greedy library and that of the beam, if the options ask for one.
pub(super) fn best_library(learner: &mut Learner, start: &State) -> Result<State> {
    let (options, greedy) = (&learner.job.options, grow(learner, start, 1, 1)?);
    if options.beam == 1 {
        return Ok(greedy);
    }
    // The order of parameters only matters to a later body that is a partial application.
    let orders = if options.no_curried_bodies { 1 } else { budget::beam::ORDERS };
    let wide = grow(learner, start, options.beam, orders)?;
    Ok(if wide.score > greedy.score { wide } else { greedy })
}

/// Extends `from` until the library is full or nothing pays, keeping `width` libraries of each length.
///
/// The orders of an abstraction's parameters score the same, and differ only in what can follow.
/// So they share one place in the beam, and their extensions compete in the next round.
///
/// A search with rules that was cut short has not proved its best. If its runner-up is nearly as good, that
/// is a *close call*, and even a width of 1 keeps both until a later abstraction parts them.
pub(super) fn grow(learner: &mut Learner, from: &State, width: usize, orders: usize) -> Result<State> {
    let (iterations, mut best) = (learner.job.options.iterations, from.clone());
    let mut beam: Vec<Variants> = vec![vec![from.clone()]];
    for length in from.steps.len()..iterations {
        let is_last = length + 1 == iterations;
        let (count, orders) = if is_last { (1, 1) } else { (width, orders) };
        let mut next = Vec::new();
        for states in beam.iter().flatten().collect::<Vec<_>>().chunks(budget::beam::AT_ONCE) {
            if learner.must_stop() {
                break;
            }
            learner.report(format_args!("abstraction {}", length + 1), &best);
            next.extend(learner.extensions(states, (count, width == 1 && !is_last), orders)?);
            // Equal scores are nearly always one set of abstractions, learned in two orders.
            next.sort_by(|a, b| b[0].score.total_cmp(&a[0].score));
            next.dedup_by_key(|variants| variants[0].score.to_bits());
            next.truncate(width.max(2));
        }
        let gain = |variants: &Variants| variants[0].score - beam[0][0].score;
        if width == 1 && next.len() > 1 {
            if budget::beam::is_close_call(gain(&next[0]), gain(&next[1])) {
                next[1].iter_mut().for_each(|state| state.has_trailed = true);
            } else {
                next.truncate(1);
            }
        }
        let Some(leader) = next.first() else { break };
        if leader[0].score > best.score {
            best = leader[0].clone();
        }
        beam = next;
    }
    Ok(best)
}
