//! The best finished abstractions so far.

use std::cmp::Reverse;
use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use crate::library::Pattern;
use crate::space::ClassId;
use crate::term::{Node, Sort};

/// A finished abstraction.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) pattern: Pattern,
    /// Multiplied by the space's `unit_weight`.
    pub(crate) utility: i64,
    /// The classes where a call gains something, in ascending order.
    pub(crate) sites: Vec<ClassId>,
    sites_hash: u64,
}

impl Found {
    pub(super) fn new(pattern: Pattern, utility: i64, sites: Vec<ClassId>) -> Found {
        Found { pattern, utility, sites_hash: scramble(&sites), sites }
    }

    /// The least is the best. Ties go by structure, never by the order of arrival: to fewer parameters,
    /// then to the larger body, which has taken more out of the corpus.
    fn rank(&self) -> (Reverse<i64>, usize, Reverse<usize>, &[Node], Reverse<Sort>) {
        let Pattern { code, arity, sort } = &self.pattern;
        (Reverse(self.utility), *arity, Reverse(code.len()), code, Reverse(*sort))
    }
}

/// What a shortlist keeps.
#[derive(Clone, Copy)]
pub(crate) struct Shortlisting {
    /// The most abstractions.
    pub(crate) length: usize,
    /// How many of those may have the same sites, so that near-copies of one body cannot fill the list.
    pub(crate) with_same_sites: usize,
    /// A search need not look for abstractions whose utility is below this share of the best one's.
    pub(crate) least_share: f64,
}

pub(super) struct Shortlist {
    /// Best first.
    found: Vec<Found>,
    limits: Shortlisting,
}

impl Shortlist {
    pub(super) fn new(limits: Shortlisting) -> Shortlist {
        Shortlist { found: Vec::new(), limits }
    }

    /// The least utility that can still enter. It never falls.
    pub(super) fn least_utility(&self) -> i64 {
        self.found.get(self.limits.length - 1).map_or(1, |last| last.utility)
    }

    /// The least utility that is still worth looking for. It never falls.
    pub(super) fn floor(&self) -> i64 {
        let best = self.found.first().map_or(0, |best| best.utility);
        self.least_utility().max((best as f64 * self.limits.least_share) as i64)
    }

    pub(super) fn offer(&mut self, new: Found) {
        if new.utility < self.least_utility() {
            return;
        }
        // One body can be reached with and without the matches that beta-inversion adds.
        if let Some(position) = self.found.iter().position(|old| old.pattern == new.pattern) {
            if self.found[position].utility < new.utility {
                self.found[position] = new;
                self.found.sort_by(|a, b| a.rank().cmp(&b.rank()));
            }
            return;
        }
        let sites_hash = new.sites_hash;
        self.found.insert(self.found.partition_point(|old| old.rank() < new.rank()), new);
        let mut with_same_sites =
            self.found.iter().enumerate().filter(|(_, old)| old.sites_hash == sites_hash);
        if let Some((surplus, _)) = with_same_sites.nth(self.limits.with_same_sites) {
            self.found.remove(surplus);
        }
        self.found.truncate(self.limits.length);
    }

    /// Best first.
    pub(super) fn found(&self) -> &[Found] {
        &self.found
    }
}

/// A hash with its bits spread, so that sums of such hashes rarely collide.
pub(super) fn scramble(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ hash >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}
