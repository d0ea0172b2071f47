//! The branches of the search, and the share of them that one thread works on.

use super::Found;
use super::partial::Partial;
use crate::space::{ClassId, Column};
use crate::term::Map;

/// A partial abstraction that waits for its step, with what is known of its completions.
pub(super) struct Branch {
    /// It is large, and moves far more often than it is made.
    pub(super) partial: Box<Partial>,
    /// At least the sum of its sites' best potentials, weighted.
    pub(super) sum: u64,
    /// What the corpus saves at most, once the fixpoint bound has been taken.
    pub(super) saving: Option<u64>,
    /// No completion has a higher utility.
    pub(super) bound: i64,
    /// Of two branches, the search takes the one with more [promise](super::promise) first.
    pub(super) promise: i64,
    /// This hole is only to become an applied parameter; the other ways to fill it were tried.
    pub(super) to_apply: Option<Column>,
}

impl Branch {
    /// The words of memory that it takes, but for a fixed part.
    pub(super) fn words(&self) -> usize {
        self.partial.rows.words()
            + 4 * self.partial.parts.len().saturating_sub(crate::budget::search::SMALL_BODY)
    }

    /// Whether it rests on beta-inversion.
    pub(super) fn is_inverted(&self) -> bool {
        self.to_apply.is_some() || self.partial.is_inverted()
    }
}

/// What has been met so far.
#[derive(Default)]
pub(super) struct Seen {
    /// The partial abstractions, by the fingerprint of their matches, with their least cost.
    pub(super) twins: Map<u64, u64>,
    /// The [peak](super::peaks) of each site that has one.
    pub(super) peaks: Map<ClassId, i64>,
}

impl Seen {
    pub(super) fn absorb(&mut self, other: Seen) {
        for (fingerprint, cost) in other.twins {
            self.twins.entry(fingerprint).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
        }
        for (site, utility) in other.peaks {
            self.peaks.entry(site).and_modify(|peak| *peak = utility.max(*peak)).or_insert(utility);
        }
    }
}

/// One depth-first search, and what it has to report at the end of a round.
pub(super) struct Lane {
    pub(super) stack: Vec<Branch>,
    /// Branches that go back to the queue, to wait for plainer or more promising ones.
    pub(super) postponed: Vec<Branch>,
    pub(super) found: Vec<Found>,
    pub(super) seen: Seen,
    /// The least utility that can still enter the shortlist.
    pub(super) floor: i64,
    pub(super) steps: u64,
    pub(super) work: u64,
    /// Some site had too many matches to keep them all.
    pub(super) dropped_rows: bool,
    /// It postpones the children whose hope is below the floor.
    pub(super) follows_hope: bool,
}

impl Lane {
    pub(super) fn new(floor: i64) -> Lane {
        let (stack, postponed, found, seen) = Default::default();
        Lane {
            stack,
            postponed,
            found,
            seen,
            floor,
            steps: 0,
            work: 0,
            dropped_rows: false,
            follows_hope: false,
        }
    }

    /// Frees the spare memory of the branches that go back to the queue, where they may wait long.
    pub(super) fn pack(&mut self) {
        self.stack.iter_mut().chain(&mut self.postponed).for_each(|branch| branch.partial.rows.pack());
    }
}
