//! Decides what becomes of each child of a step: it is dropped, finished, or kept as a branch.

use super::bound::{Tally, upper_bound};
use super::finish::Finisher;
use super::lane::{Branch, Lane, Seen, Stage};
use super::partial::{BodyCost, Partial};
use super::promise::promise;
use super::{dominance, goal, operands, twins};
use crate::budget::search::{BRANCH_WORDS, SPARE_WORDS, rows_per_site};
use crate::corpus::TaskSet;
use crate::search::query::Problem;
use crate::space::{Row, Rows, Savings};

/// Memory that a thread reuses from lane to lane. No result depends on what is in it.
#[derive(Default)]
pub(super) struct Workspace {
    pub(super) savings: Savings,
    #[allow(clippy::vec_box, reason = "they go back into branches, which hold them boxed")]
    spare: Vec<Box<Partial>>,
    /// About the words of memory that those take.
    spare_words: usize,
    task_bests: Vec<u64>,
}

/// Decides for one lane, and counts its work.
pub(super) struct Judge<'a> {
    pub(super) problem: Problem<'a>,
    /// What earlier supersteps have met.
    pub(super) seen: &'a Seen,
    pub(super) workspace: &'a mut Workspace,
    pub(super) lane: Lane,
}

impl Judge<'_> {
    /// Whether a child with this tally matches in enough tasks and passes the sum bound.
    #[inline]
    pub(super) fn admits(&self, tally: &Tally, cost: BodyCost) -> bool {
        self.problem.query.allowed.has_enough_tasks(tally.tasks)
            && upper_bound(self.problem, tally.sum, cost) >= self.lane.floor
    }

    /// A quick test that every child passes which is [admitted](Self::admits) with this `sum`.
    #[inline]
    pub(super) fn may_reach_floor(&self, sum: u64) -> bool {
        sum >= self.least_sum()
    }

    #[inline]
    pub(super) fn least_sum(&self) -> u64 {
        if self.problem.query.pruning.upper_bound { self.lane.floor as u64 } else { 0 }
    }

    /// A copy of the body of `parent`, with no rows yet.
    pub(super) fn child_of(&mut self, parent: &Partial) -> Box<Partial> {
        let Workspace { spare, spare_words, .. } = &mut *self.workspace;
        let mut child = spare.pop().inspect(|child| *spare_words -= memory(child)).unwrap_or_default();
        child.inherit(parent);
        child
    }

    /// Keeps the memory of `partial` for a later child, unless there is enough already.
    pub(super) fn recycle(&mut self, partial: Box<Partial>) {
        if self.workspace.spare_words + memory(&partial) <= SPARE_WORDS {
            self.workspace.spare_words += memory(&partial);
            self.workspace.spare.push(partial);
        }
    }

    pub(super) fn finisher(&mut self) -> Finisher<'_> {
        Finisher {
            problem: self.problem,
            seen: self.seen,
            savings: &mut self.workspace.savings,
            lane: &mut self.lane,
        }
    }

    pub(super) fn promise(&mut self, partial: &Partial) -> i64 {
        promise(self.problem, partial, &mut self.workspace.task_bests)
    }

    /// Takes a child of `parent` that was [admitted](Self::admits) with this `sum`.
    pub(super) fn consider(&mut self, mut child: Box<Partial>, sum: u64, parent: &Branch) {
        let problem @ Problem { space, query, .. } = self.problem;
        let count = child.rows.len();
        self.lane.work += problem.work_of(&child.rows) + problem.work_of_body(child.nodes.len());
        let most = goal::bound(problem, &child.rows);
        if most < self.lane.floor {
            return self.recycle(child);
        }
        if space.has_alternatives() {
            self.tidy(&mut child.rows);
        }
        // Where every row of `(f ?? #0)` has `a` in the hole, `(f a #0)` has the same sites and arguments.
        // So it passes the tests that its parent passed, and saves at most as much.
        let has_same_calls = child.is_plain(space)
            && (count, child.arity) == (parent.partial.rows.len(), parent.partial.arity)
            && parent.partial.nodes.len() > 1;
        let is_ruled_out = if has_same_calls {
            dominance::repeats_argument(problem, &child)
        } else {
            !is_viable(problem, &child)
        };
        if is_ruled_out {
            return self.recycle(child);
        }
        let is_twin = query.pruning.same_matches && space.has_alternatives() && {
            self.lane.work += problem.work_of(&child.rows);
            twins::was_seen(problem, &child, self.seen, &mut self.lane.seen)
        };
        if is_twin && !twins::may_release_more(problem, &child, self.lane.floor) {
            return self.recycle(child);
        }
        if child.is_finished() {
            if !(child.is_inverted() && operands::glues_two_functions(space, &child)) {
                self.finisher().finish(&child, sum);
            }
            return self.recycle(child);
        }
        let saving = parent.saving.filter(|_| has_same_calls);
        let bound =
            upper_bound(problem, sum.min(saving.unwrap_or(u64::MAX)), child.cost).min(parent.bound).min(most);
        let branch = |partial, promise| Branch { partial, sum, saving, bound, promise, to_apply: None };
        if bound < self.lane.floor {
            self.recycle(child);
        } else if is_twin
            || Stage::of(space, &child) == Stage::Closing && operands::glues_two_functions(space, &child)
        {
            // Neither kind is likely to win, so both wait for whatever budget is left. A twin can beat the body that it
            // repeats only by a release. A body that glues two functions together is dropped when it is finished, unless
            // its remaining holes rule out most of the calls that ignore an operand.
            self.lane.postponed.push(branch(child, -1));
        } else {
            let promise = if problem.may_cut(child.is_inverted()) { self.promise(&child) } else { 0 };
            self.lane.stack.push(branch(child, promise));
        }
    }

    /// Merges the rows that different nodes have led to the same bindings, and caps their number.
    fn tidy(&mut self, rows: &mut Rows) {
        if rows.iter().zip(rows.iter().skip(1)).all(|(a, b)| a.site() != b.site()) {
            return;
        }
        let (mut all, mut tidy) = (rows.iter().collect::<Vec<Row>>(), Rows::like(rows));
        let most = rows_per_site(rows.columns()) * self.problem.query.budget.effort.room();
        for site in all.chunk_by_mut(|a, b| a.site() == b.site()) {
            site.sort_unstable_by(|a, b| b.potential().cmp(&a.potential()).then_with(|| a.cmp(b)));
            let mut distinct = site.chunk_by(|a, b| a == b);
            for equal in distinct.by_ref().take(most) {
                tidy.push_copy(equal[0], []);
            }
            self.lane.has_dropped_rows |= distinct.next().is_some();
        }
        self.lane.work += self.problem.work_of(rows);
        *rows = tidy;
    }
}

/// About the words that `partial` takes, with its spare room.
fn memory(partial: &Partial) -> usize {
    partial.rows.capacity() + BRANCH_WORDS
}

/// Whether `partial` matches in enough tasks, and nothing rules it out whatever its bound.
fn is_viable(problem: Problem, partial: &Partial) -> bool {
    let mut tasks = TaskSet::default();
    let has_enough_tasks = partial.rows.iter().any(|row| {
        tasks = tasks.union(problem.space.site(row.site()).tasks);
        problem.query.allowed.has_enough_tasks(tasks)
    });
    has_enough_tasks
        && !dominance::is_dominated(problem, partial)
        && !(partial.is_inverted() && operands::has_useless_operand(problem, partial))
}
