//! The branches that wait between two supersteps, and the order in which they are taken.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::lane::{Branch, Lane, Stage};
use crate::budget;
use crate::search::query::Problem;

/// The greatest leaves the queue first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    /// A search that will run to its end goes deepest first, which keeps the queue short. One that may be cut short
    /// goes to the most promising first.
    depth_or_promise: i64,
    /// No two branches share this, so the order is the same in every run.
    arrival: u64,
}

struct Waiting {
    priority: Priority,
    branch: Branch,
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.priority == other.priority
    }
}

impl Eq for Waiting {}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.cmp(&other.priority)
    }
}

pub(super) struct Queue<'a> {
    problem: Problem<'a>,
    /// The branches of each stage.
    heaps: [BinaryHeap<Waiting>; Stage::ALL.len()],
    arrivals: u64,
    /// About how much memory the branches take, in words of 32 bits.
    words: usize,
    /// Some branches were dropped for lack of memory.
    pub(super) has_dropped_branches: bool,
}

impl<'a> Queue<'a> {
    pub(super) fn new(problem: Problem<'a>) -> Self {
        Queue { problem, heaps: Default::default(), arrivals: 0, words: 0, has_dropped_branches: false }
    }

    fn may_cut(&self, branch: &Branch) -> bool {
        self.problem.may_cut(branch.is_inverted())
    }

    /// What `branch` counts towards the memory of the queue. The few that cannot be cut count only their rows.
    fn words_of(&self, branch: &Branch) -> usize {
        branch.words() + if self.may_cut(branch) { budget::search::BRANCH_WORDS } else { 0 }
    }

    pub(super) fn push(&mut self, branch: Branch) {
        self.arrivals += 1;
        self.words += self.words_of(&branch);
        let priority = Priority {
            depth_or_promise: if self.may_cut(&branch) {
                branch.promise
            } else {
                branch.partial.nodes.len() as i64
            },
            arrival: self.arrivals,
        };
        self.heaps[branch.stage(self.problem.space) as usize].push(Waiting { priority, branch });
    }

    fn pop(&mut self, stage: Stage) -> Option<Branch> {
        let branch = self.heaps[stage as usize].pop()?.branch;
        self.words -= self.words_of(&branch);
        Some(branch)
    }

    /// Whether `stage` has a branch whose bound reaches `floor`. It drops those before that.
    pub(super) fn has_branch(&mut self, stage: Stage, floor: i64) -> bool {
        while self.heaps[stage as usize].peek().is_some_and(|waiting| waiting.branch.bound < floor) {
            self.pop(stage);
        }
        !self.heaps[stage as usize].is_empty()
    }

    /// If the queue takes too much memory, forgets the less promising half of the branches that may be cut.
    pub(super) fn trim(&mut self) {
        let Problem { space, query, .. } = self.problem;
        let most = budget::search::waiting_words(space.len()) * query.budget.effort.room();
        if self.words <= most {
            return;
        }
        self.words = 0;
        let heaps = std::mem::take(&mut self.heaps).into_iter().enumerate();
        let best_first = |(stage, heap): (usize, BinaryHeap<Waiting>)| {
            heap.into_sorted_vec().into_iter().rev().map(move |own| (stage, own))
        };
        for (stage, waiting) in heaps.flat_map(best_first) {
            if self.words > most / 2 && self.may_cut(&waiting.branch) {
                self.has_dropped_branches = true;
            } else {
                self.words += self.words_of(&waiting.branch);
                self.heaps[stage].push(waiting);
            }
        }
    }

    /// Deals the first branches of `stage` out to at most `count` lanes, enough to keep each busy for `work_per_lane`.
    pub(super) fn deal(&mut self, stage: Stage, count: usize, work_per_lane: u64, floor: i64) -> Vec<Lane> {
        let (mut lanes, mut work, mut words) = (Vec::<Lane>::new(), 0, 0);
        for turn in 0.. {
            let has_enough_work =
                turn >= count && work >= count as u64 * work_per_lane / budget::search::DEALT_SHARE;
            let takes_much_memory =
                turn >= 2 && words >= budget::search::dealt_words(self.problem.space.len());
            if has_enough_work || takes_much_memory || !self.has_branch(stage, floor) {
                break;
            }
            let Some(branch) = self.pop(stage) else { break };
            work += budget::search::STEP_WORK + branch.partial.rows.len() as u64;
            words += branch.words();
            if turn < count {
                lanes.push(Lane::new(floor));
            }
            lanes[turn % count].stack.push(branch);
        }
        // A lane takes the top of its stack first.
        for lane in &mut lanes {
            lane.stack.reverse();
        }
        lanes
    }
}
