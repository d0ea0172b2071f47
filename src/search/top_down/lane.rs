//! The branches of the search, and the share of them that one thread works on.

use super::partial::Partial;
use crate::search::shortlist::Found;
use crate::space::{ClassId, Column, Space};
use crate::term::Map;

/// A partial abstraction that waits for its step, with what is known of its completions.
pub(super) struct Branch {
    /// Boxed, because it is large and is moved far more often than it is made.
    pub(super) partial: Box<Partial>,
    /// An upper bound on what the corpus saves: the weighted sum of each site's best potential, or more.
    pub(super) sum: u64,
    /// A tighter bound on that, once the [fixpoint bound](super::bound::tighten) has been taken.
    pub(super) saving: Option<u64>,
    /// No completion has a higher utility.
    pub(super) bound: i64,
    /// Of two branches, the search takes the one with more [promise](super::promise) first.
    pub(super) promise: i64,
    /// This hole is to become a parameter with as many operands as that stage takes. The other ways to fill it were tried.
    pub(super) to_apply: Option<(Column, Stage)>,
}

/// How much a branch rests on beta-inversion. The stages are searched in this order, so that none takes the budget
/// of an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// The body needs no beta-inversion, as `(+ #0 1)` does not.
    Plain,
    /// The body applies a parameter to few operands, by default one or two, as in `(#0 (car $0) ($1 (cdr $0)))`.
    /// Every set of that many operands is tried.
    Open,
    /// The body applies a parameter to more operands, as a fold on trees does to three. Those must hold every use of the
    /// variables of the lambda around them. In Scheme, all of beta-inversion is in this stage.
    Closing,
}

impl Stage {
    pub(super) const ALL: [Stage; 3] = [Stage::Plain, Stage::Open, Stage::Closing];

    pub(super) fn of(space: &Space, partial: &Partial) -> Stage {
        // The operands of a parameter's second use have no slot, and are as many as those of its first.
        let slots = partial.operands.iter().map(|operand| operand.slot).filter(|&slot| slot != u8::MAX);
        match slots.max() {
            None => Stage::Plain,
            Some(last) if usize::from(last) < space.open_rounds => Stage::Open,
            Some(_) => Stage::Closing,
        }
    }
}

impl Branch {
    /// The words of memory that its rows take, and its body if that is large.
    pub(super) fn words(&self) -> usize {
        self.partial.rows.words()
            + 4 * self.partial.nodes.len().saturating_sub(crate::budget::search::SMALL_BODY)
    }

    pub(super) fn stage(&self, space: &Space) -> Stage {
        self.to_apply.map_or_else(|| Stage::of(space, &self.partial), |(_, stage)| stage)
    }

    /// Whether it rests on beta-inversion.
    pub(super) fn is_inverted(&self) -> bool {
        self.to_apply.is_some() || self.partial.is_inverted()
    }
}

/// What a search remembers in order to prune.
#[derive(Default)]
pub(super) struct Seen {
    /// For the fingerprint of each set of [twins](super::twins), the cost of the cheapest so far.
    pub(super) twins: Map<u64, u64>,
    /// The [record](super::goal) of each site that has one.
    pub(super) records: Map<ClassId, i64>,
}

impl Seen {
    pub(super) fn absorb(&mut self, other: Seen) {
        for (fingerprint, cost) in other.twins {
            self.twins.entry(fingerprint).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
        }
        for (site, utility) in other.records {
            self.records.entry(site).and_modify(|best| *best = utility.max(*best)).or_insert(utility);
        }
    }
}

/// One depth-first search, and what it has to report at the end of a superstep.
pub(super) struct Lane {
    pub(super) stack: Vec<Branch>,
    /// Branches that go back to the queue, to wait until more promising ones have had their turn.
    pub(super) postponed: Vec<Branch>,
    pub(super) found: Vec<Found>,
    pub(super) seen: Seen,
    /// The least utility that can still enter the shortlist.
    pub(super) floor: i64,
    pub(super) steps: u64,
    pub(super) work: u64,
    /// Some site had too many matches to keep them all.
    pub(super) has_dropped_rows: bool,
}

impl Lane {
    pub(super) fn new(floor: i64) -> Lane {
        let (stack, postponed, found, seen) = Default::default();
        Lane { stack, postponed, found, seen, floor, steps: 0, work: 0, has_dropped_rows: false }
    }

    /// Frees the spare memory of the branches that go back to the queue, where they may wait long.
    pub(super) fn pack(&mut self) {
        self.stack.iter_mut().chain(&mut self.postponed).for_each(|branch| branch.partial.rows.pack());
    }
}
