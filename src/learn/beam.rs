//! The loop over abstractions: greedy, or a beam of partial libraries.

use super::learner::{Learner, Variants};
use super::state::State;
use crate::error::Result;

/// How many orders of an abstraction's parameters the beam tries.
const ORDERS: usize = 3;

impl Learner<'_> {
    /// The best library that the options allow. With a beam it is never worse than the greedy one.
    pub(super) fn best_library(&mut self, start: &State) -> Result<State> {
        let greedy = self.grow(start, 1, 1)?;
        if self.options.beam == 1 {
            return Ok(greedy);
        }
        // The order of parameters only matters to a later body that is a partial application.
        let orders = if self.options.no_curried_bodies { 1 } else { ORDERS };
        let wide = self.grow(start, self.options.beam, orders)?;
        let best = if wide.score > greedy.score { wide } else { greedy };
        if self.options.objective.is_size() { self.rework(start, best) } else { Ok(best) }
    }

    /// Extends `from` until the library is full or nothing pays, keeping `width` libraries of each length.
    ///
    /// The orders of an abstraction's parameters score the same, and differ only in what can follow.
    /// So they share one place in the beam, and their extensions compete in the next round.
    pub(super) fn grow(&mut self, from: &State, width: usize, orders: usize) -> Result<State> {
        let mut best = from.clone();
        let mut beam: Vec<Variants> = vec![vec![from.clone()]];
        for length in from.steps.len()..self.options.iterations {
            let (mut next, is_last) = (Vec::new(), length + 1 == self.options.iterations);
            for state in beam.iter().flatten() {
                if let Some(ending) = self.clock.ending() {
                    self.ending = ending;
                    break;
                }
                self.report(|| {
                    format!(
                        "abstraction {}, cost {}",
                        length + 1,
                        self.corpus.tasks.cost(&self.terms, &best.forms.programs)
                    )
                });
                next.extend(if is_last {
                    self.extensions(state, 1, 1)?
                } else {
                    self.extensions(state, width, orders)?
                });
                // Equal scores are nearly always one set of abstractions, learned in two orders.
                next.sort_by(|a, b| b[0].score.total_cmp(&a[0].score));
                next.dedup_by_key(|variants| variants[0].score.to_bits());
                next.truncate(width);
            }
            let Some(leader) = next.first() else { break };
            if leader[0].score > best.score {
                best = leader[0].clone();
            }
            beam = next;
        }
        Ok(best)
    }
}
