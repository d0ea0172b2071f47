//! Upper bounds on the utility of every completion of a partial abstraction.
//!
//! Each is a bound on what the corpus saves, less the cost of the body so far:
//!
//! - the *sum*: each site's best potential, times how often the site occurs;
//! - the *fixpoint*: the same potentials with overlaps, rival programs and alternatives resolved.
//!   Under the approximate utility this is the paper's bound, each program's best potential;
//! - the *shape* bound, which looks ahead in the holes (`spines`, `outlines`).

use std::hint::select_unpredictable;

use smallvec::SmallVec;

use super::lane::Branch;
use super::partial::BodyCost;
use crate::corpus::TaskSet;
use crate::search::query::Problem;
use crate::space::{ClassId, Row, RowCalls, Rows, Savings, Space, Utility};

/// A running sum over rows that come in the order of their sites.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Each site's best potential, weighted.
    pub(super) sum: u64,
    /// The tasks of the sites, and perhaps more.
    pub(super) tasks: TaskSet,
    site: ClassId,
    site_best: u32,
}

impl Tally {
    pub(super) fn of<'a>(space: &Space, rows: impl Iterator<Item = Row<'a>>) -> Tally {
        let mut tally = Tally::default();
        rows.for_each(|row| tally.add(space, row.site(), row.potential()));
        tally
    }

    /// A tally of this `sum` whose tasks are not known, and so count as enough.
    pub(super) fn of_sum(sum: u64) -> Tally {
        Tally { sum, tasks: TaskSet::SEVERAL, ..Tally::default() }
    }

    #[inline]
    pub(super) fn add(&mut self, space: &Space, class: ClassId, potential: u32) {
        let (site, counted) = (space.site(class), if class == self.site { self.site_best } else { 0 });
        self.sum =
            self.sum.saturating_add(site.weight.saturating_mul(potential.saturating_sub(counted).into()));
        (self.site, self.site_best) = (class, counted.max(potential));
        self.tasks = self.tasks.union(site.tasks);
    }

    /// A tally for the rows of both. A site that both have counts twice, which only loosens a bound.
    pub(super) fn plus(self, other: Tally) -> Tally {
        let (sum, tasks) = (self.sum.saturating_add(other.sum), self.tasks.union(other.tasks));
        Tally { sum, tasks, ..self }
    }
}

/// A lower bound on what any completion is charged, for a body of this cost so far.
///
/// A repeated term may yet be released from the body, so only the distinct leaves are sure to be paid
/// for. On a cycle the whole body counts, as that is what ends the search.
pub(super) fn least_charge(problem: Problem, cost: BodyCost) -> i64 {
    if problem.query.allowed.releases && !problem.space.is_cyclic {
        problem.charge(cost.distinct).min((problem.space.least_weight * cost.distinct) as i64)
    } else {
        problem.charge(cost.all)
    }
}

/// The bound for a body of this cost so far, whose calls save at most `saving`.
pub(super) fn upper_bound(problem: Problem, saving: u64, cost: BodyCost) -> i64 {
    if problem.query.pruning.upper_bound {
        saving.min(problem.space.total_cost) as i64 - least_charge(problem, cost)
    } else {
        i64::MAX
    }
}

/// Takes the fixpoint bound where the sum is loose. That takes long, so it waits until `branch` is next.
pub(super) fn tighten(problem: Problem, savings: &mut Savings, branch: &mut Branch) {
    let (Problem { space, query, .. }, partial) = (problem, &branch.partial);
    if branch.saving.is_some() || !query.pruning.fixpoint_bound || !query.pruning.upper_bound {
        return;
    }
    let saving = if space.has_alternatives() || space.has_rivals || query.utility == Utility::Approx {
        let arguments: SmallVec<[_; 8]> = partial.parameters().map(|(column, _)| column).collect();
        savings.run(space, RowCalls { rows: &partial.rows, arguments: &arguments }, query.utility)
    } else if partial.is_plain(space) && space.has_long_program {
        without_nesting(space, &partial.rows)
    } else {
        return;
    };
    branch.saving = Some(saving);
    branch.bound = upper_bound(problem, branch.sum.min(saving), partial.cost).min(branch.bound);
}

/// An upper bound for nested matches, from plain `rows`. The matches inside a subterm cannot save more than it costs,
/// so each outermost match, with all inside it, is capped at its cost. Without this, a list of n items counts as n².
///
/// It is nearly as tight as the fixpoint, and reads only the rows. It gains nothing if all programs are short.
#[inline(never)]
fn without_nesting(space: &Space, rows: &Rows) -> u64 {
    // Of the last outermost site: where its parts start, its weight, and how much of its cost is not saved yet.
    let (mut first_part, mut weight, mut left, mut sum) = (ClassId(u32::MAX), 0, 0, 0);
    for row in rows.read(&[]).rev() {
        let (site, is_outermost) = (space.value(row.site()), row.site() < first_part);
        first_part = select_unpredictable(is_outermost, site.first_part, first_part);
        weight = select_unpredictable(is_outermost, row.weighted(1), weight);
        left = select_unpredictable(is_outermost, site.cost, left);
        let saved = left.min(row.potential());
        left -= saved;
        sum += row.worth() - weight * u64::from(row.potential() - saved);
    }
    sum
}
