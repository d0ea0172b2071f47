//! How the top-down search counts its work, and how much it may do.
//!
//! A branch is *syntactic* if it rests on neither rules nor beta-inversion. Those branches have a budget of their own,
//! which is so large that only long lists use it up. All other branches share a smaller one.

use crate::budget;
use crate::search::query::Problem;
use crate::space::Rows;

impl Problem<'_> {
    /// Whether the search is likely to stop before it has been through all completions of a branch.
    pub(super) fn may_cut(self, is_inverted: bool) -> bool {
        self.query.budget.max_steps.is_some() || self.space.has_alternatives() || is_inverted
    }

    /// The work that the branches which rest on rewrites may take at the default effort. `None` is no limit.
    pub(super) fn rewrite_work(self) -> Option<u64> {
        let (space, budget) = (self.space, self.query.budget);
        // In a larger e-graph the search does not get to its end, and hardly ever beats the climb.
        let most_nodes = if space.has_alternatives() { 2 * budget::climb::SAMPLE_NODES } else { usize::MAX };
        let work = budget::search::rewrite_work(
            budget.position,
            space.node_count().min(most_nodes),
            budget.is_rescored,
        );
        budget.max_steps.is_none().then_some(work)
    }

    /// The work that the syntactic branches may take at the default effort. `None` is no limit.
    pub(super) fn syntactic_work(self) -> Option<u64> {
        let budget = self.query.budget;
        let work = budget::search::syntactic_work(self.space.len(), budget.expects_cut);
        (budget.max_steps.is_none() && !budget.is_exhaustive).then_some(work)
    }

    /// The work of one pass over `rows`. On a cycle a body can have any number of holes, so there wide rows count more.
    #[inline]
    pub(super) fn work_of(self, rows: &Rows) -> u64 {
        let width = if self.space.has_alternatives() { budget::search::width(rows.columns()) } else { 1 };
        (rows.len() * width) as u64
    }

    /// The work of copying a body of this many `nodes`. It only matters on a long list.
    #[inline]
    pub(super) fn work_of_body(self, nodes: usize) -> u64 {
        if self.space.has_alternatives() {
            0
        } else {
            nodes.saturating_sub(budget::search::SMALL_BODY) as u64
        }
    }
}
