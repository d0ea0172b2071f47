//! Upper bounds on the utility of every completion of a partial abstraction.
//!
//! Each is a bound on what the corpus saves, less the body so far:
//!
//! - the *sum*: each site's best potential, times how often the site occurs;
//! - the *fixpoint*: the same potentials with overlaps, rival programs and alternatives resolved.
//!   Under the approximate utility this is the paper's bound, each program's best potential;
//! - the *shape* bound, which looks ahead in the holes (`shapes`).

use smallvec::SmallVec;

use super::Worker;
use super::partial::{BodyCost, POTENTIAL, Partial, SITE};
use crate::Utility;
use crate::space::{Calls, ClassId, Site, Space, TaskSet};

/// A running sum over rows that come in the order of their sites.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Each site's best potential, weighted.
    pub(super) sum: u64,

    /// At least the tasks of the sites.
    pub(super) tasks: TaskSet,
    site: u32,
    site_best: u32,
}

impl Tally {
    pub(super) fn of<'a>(space: &Space, rows: impl Iterator<Item = &'a [u32]>) -> Tally {
        let mut tally = Tally::default();
        rows.for_each(|row| tally.add(row[SITE], row[POTENTIAL], space.site(ClassId(row[SITE]))));
        tally
    }

    /// A tally that leaves the tasks open.
    pub(super) fn of_sum(sum: u64) -> Tally {
        Tally { sum, tasks: TaskSet::SEVERAL, ..Tally::default() }
    }

    #[inline]
    pub(super) fn add(&mut self, class: u32, potential: u32, site: &Site) {
        let counted = if class == self.site { self.site_best } else { 0 };
        self.sum =
            self.sum.saturating_add(site.weight.saturating_mul(potential.saturating_sub(counted).into()));
        (self.site, self.site_best) = (class, counted.max(potential));
        self.tasks = self.tasks.union(site.tasks);
    }

    /// At least the tally of the rows of both.
    pub(super) fn plus(self, other: Tally) -> Tally {
        let (sum, tasks) = (self.sum.saturating_add(other.sum), self.tasks.union(other.tasks));
        Tally { sum, tasks, ..self }
    }
}

impl Worker<'_> {
    /// What a body of this cost takes off a utility.
    pub(super) fn charge(&self, cost: u64) -> i64 {
        (self.query.penalty * (self.space.unit_weight * cost) as f64).min(1e18) as i64
    }

    /// At most the charge of any completion.
    ///
    /// `finish` may yet release a repeated term from the body, so only the distinct leaves are sure
    /// to be paid for. On a cycle the whole body counts, as that is what ends the search.
    pub(super) fn least_charge(&self, cost: BodyCost) -> i64 {
        if self.query.releases && !self.space.is_cyclic {
            self.charge(cost.distinct).min((self.space.least_weight * cost.distinct) as i64)
        } else {
            self.charge(cost.all)
        }
    }

    fn less_charge(&self, saving: u64, cost: BodyCost) -> i64 {
        if self.query.pruning.upper_bound {
            saving.min(self.space.total_cost) as i64 - self.least_charge(cost)
        } else {
            i64::MAX
        }
    }

    /// Whether a child with this tally matches in enough tasks and passes the sum bound.
    pub(super) fn admits(&self, tally: &Tally, cost: BodyCost) -> bool {
        self.has_enough_tasks(tally.tasks) && self.less_charge(tally.sum, cost) >= self.lane.floor
    }

    /// A quick test that [`Self::admits`] implies.
    pub(super) fn may_reach_floor(&self, sum: u64) -> bool {
        sum >= self.lane.floor as u64 || !self.query.pruning.upper_bound
    }

    pub(super) fn matches_enough_tasks(&self, partial: &Partial) -> bool {
        let mut tasks = TaskSet::default();
        partial.rows().any(|row| {
            tasks = tasks.union(self.space.site(ClassId(row[SITE])).tasks);
            self.has_enough_tasks(tasks)
        })
    }

    pub(super) fn has_enough_tasks(&self, tasks: TaskSet) -> bool {
        if self.query.allow_single_task { !tasks.is_empty() } else { tasks.is_several() }
    }

    /// The bound from what is known without further work.
    pub(super) fn upper_bound(&self, partial: &Partial) -> i64 {
        self.less_charge(partial.sum.min(partial.saving.unwrap_or(u64::MAX)), partial.cost).min(partial.bound)
    }

    /// Takes the fixpoint bound where the sum is loose. That is dear, so it waits until `partial` is next.
    pub(super) fn tighten(&mut self, partial: &mut Partial) {
        let (space, query) = (self.space, self.query);
        let is_loose = space.has_alternatives() || space.has_rivals || query.utility == Utility::Approx;
        if is_loose && partial.saving.is_none() && query.pruning.fixpoint_bound && query.pruning.upper_bound {
            partial.saving = Some(self.fixpoint(partial, &partial.rows));
            partial.bound = self.upper_bound(partial);
        }
    }

    /// A guess at the utility that `partial` leads to, which orders a search that may be cut short.
    ///
    /// The bound is a poor guide there: it is highest where nothing has been matched yet. This counts
    /// what the body has matched in full and what the holes hold at a tenth, at the best site of each task.
    pub(super) fn promise(&mut self, partial: &Partial) -> i64 {
        let space = self.space;
        let holes: SmallVec<[usize; 8]> = partial.holes().map(|(at, _)| at).collect();
        let best = &mut self.scratch.task_bests;
        best.resize(space.task_count, 0);
        let mut total = 0;
        for row in partial.rows() {
            let open: u64 = holes.iter().map(|&at| u64::from(space.value(ClassId(row[at])).cost)).sum();
            let potential = u64::from(row[POTENTIAL]);
            let worth = potential - open.min(potential) * 9 / 10;
            let best = &mut best[space.site(ClassId(row[SITE])).first_task.index()];
            total += worth.saturating_sub(*best);
            *best = worth.max(*best);
        }
        for row in partial.rows() {
            best[space.site(ClassId(row[SITE])).first_task.index()] = 0;
        }
        total as i64
    }

    /// What the corpus saves if each of `rows`, laid out as in `partial`, gains its potential.
    pub(super) fn fixpoint(&mut self, partial: &Partial, rows: &[u32]) -> u64 {
        let arguments: SmallVec<[usize; 8]> = partial.parameters().map(|(at, _)| at).collect();
        let calls = Calls { rows, width: partial.width(), arguments: &arguments };
        self.scratch.savings.run(self.space, calls, self.query.utility)
    }
}
