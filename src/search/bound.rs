//! Upper bounds on the utility of every completion of a partial abstraction.
//!
//! Each is a bound on what the corpus saves, less the body so far:
//!
//! - the *sum*: each site's best potential, times how often the site occurs;
//! - the *fixpoint*: the same potentials with overlaps, rival programs and alternatives resolved.
//!   Under the approximate utility this is the paper's bound, each program's best potential;
//! - the *spine*: with no parameter to spare, only the sites that agree on the length of a hole's
//!   spine can match together.

use smallvec::SmallVec;

use super::Worker;
use super::partial::{BodyCost, POTENTIAL, Partial, SITE};
use crate::Utility;
use crate::space::{Calls, ClassId, Site, TaskSet};

/// Spines are told apart by their length modulo this.
const SPINE_BUCKETS: usize = 64;

/// A running sum over rows that come in the order of their sites.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Each site's best potential, weighted.
    pub(super) sum: u64,
    pub(super) rows: usize,
    pub(super) tasks: TaskSet,
    site: u32,
    site_best: u32,
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, class: u32, potential: u32, site: &Site) {
        let counted = if class == self.site { self.site_best } else { 0 };
        self.sum =
            self.sum.saturating_add(site.weight.saturating_mul(potential.saturating_sub(counted).into()));
        (self.site, self.site_best) = (class, counted.max(potential));
        self.tasks = self.tasks.union(site.tasks);
        self.rows += 1;
    }

    /// At least the tally of the rows of both.
    pub(super) fn plus(self, other: Tally) -> Tally {
        let (sum, tasks) = (self.sum.saturating_add(other.sum), self.tasks.union(other.tasks));
        Tally { sum, tasks, rows: self.rows + other.rows, ..self }
    }
}

impl Worker<'_> {
    /// What a body of this cost takes off a utility.
    pub(super) fn charge(&self, cost: u64) -> i64 {
        (self.query.penalty * (self.space.unit_weight * cost) as f64).min(1e18) as i64
    }

    /// At most the charge of any completion.
    ///
    /// While a parameter is to spare, `finish` may yet move a repeated term out of the body and into
    /// every call, so only the distinct leaves are sure to be paid for. On a cycle the whole body
    /// counts, as that is what ends the search.
    pub(super) fn least_charge(&self, cost: BodyCost, arity: usize) -> i64 {
        if self.query.constant_parameters && arity < self.query.max_arity && !self.space.is_cyclic {
            self.charge(cost.distinct).min((self.space.least_weight * cost.distinct) as i64)
        } else {
            self.charge(cost.all)
        }
    }

    fn less_charge(&self, saving: u64, cost: BodyCost, arity: usize) -> i64 {
        if self.query.pruning.upper_bound {
            saving.min(self.space.total_cost) as i64 - self.least_charge(cost, arity)
        } else {
            i64::MAX
        }
    }

    /// Whether a child with this tally matches in enough tasks and passes the sum bound.
    pub(super) fn admits(&self, tally: &Tally, cost: BodyCost, arity: usize) -> bool {
        self.has_enough_tasks(tally.tasks) && self.less_charge(tally.sum, cost, arity) >= self.lane.floor
    }

    pub(super) fn has_enough_tasks(&self, tasks: TaskSet) -> bool {
        if self.query.allow_single_task { !tasks.is_empty() } else { tasks.is_several() }
    }

    /// The tightest bound that is worth its work on this space.
    pub(super) fn upper_bound(&mut self, partial: &Partial, tally: &Tally) -> i64 {
        let (space, query) = (self.space, self.query);
        let mut saving = tally.sum;
        if query.pruning.spine_bound && partial.arity == query.max_arity {
            saving = saving.min(self.spine_bound(partial));
        }
        let is_loose = space.has_alternatives() || space.has_rivals || query.utility == Utility::Approx;
        if query.pruning.fixpoint_bound
            && is_loose
            && self.less_charge(saving, partial.cost, partial.arity) >= self.lane.floor
        {
            saving = saving.min(self.fixpoint(partial, &partial.rows));
        }
        self.less_charge(saving, partial.cost, partial.arity)
    }

    /// What the corpus saves if each of `rows`, laid out as in `partial`, gains its potential.
    pub(super) fn fixpoint(&mut self, partial: &Partial, rows: &[u32]) -> u64 {
        let arguments: SmallVec<[usize; 8]> = partial.parameters().map(|(at, _)| at).collect();
        let calls = Calls { rows, width: partial.width(), arguments: &arguments };
        self.scratch.savings.run(self.space, calls, self.query.utility)
    }

    /// With no new parameter, a hole's completion has a fixed number of arguments on a head that
    /// is either fixed or a parameter. So the rows that it matches agree on the length of their
    /// spine, less that of the parameter if it is one. The best such group bounds them all.
    fn spine_bound(&mut self, partial: &Partial) -> u64 {
        let space = self.space;
        if space.has_alternatives() || partial.is_inverted() {
            return u64::MAX;
        }
        // Short spines are settled as fast by expanding them.
        let first =
            |at: usize| space.spine(ClassId(partial.rows[partial.rows.len() - partial.width() + at])).length;
        let Some(at) =
            partial.holes().map(|(at, _)| at).max_by_key(|&at| first(at)).filter(|&at| first(at) > 2)
        else {
            return u64::MAX;
        };
        let parameters: SmallVec<[usize; 8]> = partial.parameters().map(|(at, _)| at).collect();
        let buckets = &mut self.scratch.buckets;
        buckets.clear();
        buckets.resize(SPINE_BUCKETS * (1 + parameters.len()), 0);
        for row in partial.rows() {
            let worth = space.site(ClassId(row[SITE])).weight * u64::from(row[POTENTIAL]);
            let spine = space.spine(ClassId(row[at]));
            buckets[spine.length as usize % SPINE_BUCKETS] += worth;
            for (case, &parameter) in (1..).zip(&parameters) {
                let argument = space.spine(ClassId(row[parameter]));
                if argument.head == spine.head && argument.length <= spine.length {
                    buckets
                        [case * SPINE_BUCKETS + (spine.length - argument.length) as usize % SPINE_BUCKETS] +=
                        worth;
                }
            }
        }
        self.lane.work += partial.len() as u64;
        buckets.iter().copied().max().unwrap_or(0)
    }
}
