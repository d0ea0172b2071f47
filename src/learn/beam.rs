//! The moves that add one abstraction to each library in a beam.
//!
//! A beam has a *slot* for each library that it holds. Invariant: the first k slots hold exactly what a beam of
//! width k would hold, so widening never hurts.
//!
//! A beam of width 1 is greedy, with one exception. A search with rules that was cut short has not proved its best
//! abstraction. If the runner-up gains nearly as much, that is a *close call*. Both libraries are then kept, until a
//! later abstraction shows which is better.

use super::extend::Wanted;
use super::learner::Learner;
use super::progress::Progress;
use super::state::State;
use crate::budget;
use crate::error::Result;

pub(super) struct Beam {
    width: usize,
    /// The libraries that the next move extends, each with the number of its slot.
    held: Vec<(usize, State)>,
    /// How many abstractions those have, and how many they may have in the end.
    length: usize,
    full_length: usize,
}

/// A library that competes for a slot.
struct Contender {
    /// The first slot that may take it. A beam that ended before that slot would not have come across it.
    first_slot: usize,
    state: State,
}

impl Beam {
    /// A beam that holds only `start`, and will add up to `full_length` abstractions.
    pub(super) fn new(start: &State, width: usize, full_length: usize) -> Beam {
        Beam { width, held: vec![(0, start.clone())], length: 0, full_length }
    }

    /// Whether its libraries are full, or no abstraction pays any more.
    pub(super) fn is_over(&self) -> bool {
        self.length == self.full_length || self.held.is_empty()
    }

    /// Adds one abstraction, and returns the best of the longer libraries.
    pub(super) fn advance(&mut self, learner: &mut Learner, best: &State) -> Result<Option<State>> {
        self.length += 1;
        learner.job.report(|| Progress::Search { abstraction: self.length, cost: learner.total_cost(best) });
        // After the last move only the best library matters.
        let is_last = self.length == self.full_length;
        let wanted =
            Wanted { count: if is_last { 1 } else { self.width }, close_call: self.width == 1 && !is_last };

        let mut contenders: Vec<Contender> = Vec::new();
        for (index, (slot, state)) in self.held.iter().enumerate() {
            if index > 0 && learner.must_stop() {
                break;
            }
            let contender = |(rank, state): (usize, State)| Contender { first_slot: rank.max(*slot), state };
            contenders.extend(learner.extensions(state, wanted)?.into_iter().enumerate().map(contender));
            contenders.sort_by(|a, b| {
                b.state.score.total_cmp(&a.state.score).then(a.first_slot.cmp(&b.first_slot))
            });
            // Equal scores are nearly always one set of abstractions, learned in two orders.
            contenders.dedup_by_key(|contender| contender.state.score.to_bits());
            if self.width > 1 {
                // A contender that gets no slot now will get none once there are more. This frees its memory.
                contenders = with_slots(contenders, self.width).map(|(_, contender)| contender).collect();
            }
        }

        let leader = contenders.first().map(|contender| contender.state.clone());
        self.held = if self.width == 1 {
            leader_and_close_rival(contenders, self.held[0].1.score)
        } else {
            with_slots(contenders, self.width).map(|(slot, contender)| (slot, contender.state)).collect()
        };
        Ok(leader)
    }
}

/// Gives each of `contenders`, which come best first, the first free slot that may take it. The rest are dropped.
fn with_slots(contenders: Vec<Contender>, width: usize) -> impl Iterator<Item = (usize, Contender)> {
    let mut is_free = vec![true; width];
    contenders.into_iter().filter_map(move |contender| {
        let slot = (contender.first_slot..width).find(|&slot| is_free[slot])?;
        is_free[slot] = false;
        Some((slot, contender))
    })
}

/// What a greedy beam holds next: the best of `contenders`, and the second if it is a close call.
/// `before` is the best score of the move before.
fn leader_and_close_rival(contenders: Vec<Contender>, before: f64) -> Vec<(usize, State)> {
    let mut held: Vec<_> = contenders.into_iter().take(2).map(|contender| (0, contender.state)).collect();
    match &mut held[..] {
        [(_, leader), (_, rival)]
            if budget::beam::is_close_call(leader.score - before, rival.score - before) =>
        {
            rival.has_trailed = true;
        }
        _ => held.truncate(1),
    }
    held
}
