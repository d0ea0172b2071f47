//! The best finished abstractions so far.

use std::cmp::Reverse;

use super::partial::scramble;
use crate::space::ClassId;
use crate::term::{Definition, Node, Sort, Symbol, Terms};

/// A finished abstraction.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    /// In units of the space's `unit_weight`.
    pub(crate) utility: i64,
    pub(crate) arity: usize,
    pub(crate) sort: Sort,
    /// The body in prefix code.
    pub(crate) code: Vec<Node>,
    /// The classes where a call gains something.
    pub(crate) sites: Vec<ClassId>,
    /// A hash of `sites`.
    pub(super) fingerprint: u64,
}

impl Found {
    /// This as the definition of `symbol`.
    pub(crate) fn define(&self, terms: &mut Terms, symbol: Symbol) -> Definition {
        Definition { symbol, arity: self.arity, body: terms.decode(&self.code), sort: self.sort }
    }

    /// Renames the sites for another space.
    pub(super) fn move_sites(&mut self, moved: impl Fn(ClassId) -> Option<ClassId>) {
        self.sites = self.sites.iter().copied().filter_map(moved).collect();
        self.sites.sort_unstable();
        self.fingerprint = scramble(&self.sites);
    }

    /// Least is best. Ties go by structure, never by the order of arrival: to fewer parameters,
    /// then to the larger body, which has taken more out of the corpus.
    fn rank(&self) -> (Reverse<i64>, usize, Reverse<usize>, &[Node], Reverse<Sort>) {
        (Reverse(self.utility), self.arity, Reverse(self.code.len()), &self.code, Reverse(self.sort))
    }
}

/// Keeps the `wanted` best, of which at most `per_sites` have the same sites, so that near-copies
/// of one pattern cannot fill the list.
pub(super) struct Shortlist {
    /// Best first.
    found: Vec<Found>,
    /// Each that has been the best, without its sites.
    leaders: Vec<Found>,
    wanted: usize,
    per_sites: usize,
}

impl Shortlist {
    pub(super) fn new(wanted: usize, per_sites: usize) -> Shortlist {
        Shortlist { found: Vec::new(), leaders: Vec::new(), wanted, per_sites }
    }

    /// The least utility that can still enter. It never falls.
    pub(super) fn floor(&self) -> i64 {
        self.found.get(self.wanted - 1).map_or(1, |last| last.utility)
    }

    pub(super) fn offer(&mut self, new: Found) {
        if new.utility < self.floor() {
            return;
        }
        if self.found.first().is_none_or(|best| new.rank() < best.rank()) {
            self.leaders.push(Found { code: new.code.clone(), sites: Vec::new(), ..new });
        }
        // One body can be reached with and without the matches that beta-inversion adds.
        if let Some(twin) = self.found.iter().position(|old| old.code == new.code && old.sort == new.sort) {
            if self.found[twin].utility >= new.utility {
                return;
            }
            self.found[twin] = new;
            return self.found.sort_by(|a, b| a.rank().cmp(&b.rank()));
        }
        let fingerprint = new.fingerprint;
        self.found.insert(self.found.partition_point(|old| old.rank() < new.rank()), new);
        let mut alike = self.found.iter().enumerate().filter(|(_, old)| old.fingerprint == fingerprint);
        if let Some((surplus, _)) = alike.nth(self.per_sites) {
            self.found.remove(surplus);
        }
        self.found.truncate(self.wanted);
    }

    pub(super) fn found(&self) -> &[Found] {
        &self.found
    }

    pub(super) fn leaders(&self) -> &[Found] {
        &self.leaders
    }
}
