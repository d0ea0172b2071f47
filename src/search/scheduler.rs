//! Which branch is taken when, and by which thread.
//!
//! The search runs in *rounds*. Each *lane* takes some branches from the queue, searches depth-first for
//! a fixed amount of work, and hands back what it found and what is left. Lanes share nothing during
//! a round, so the outcome and the number of steps do not depend on how many threads run them.

use std::collections::BinaryHeap;

use super::lane::{Branch, Lane, Seen};
use super::promise::hope;
use super::query::Problem;
use super::shortlist::{Found, Shortlist};
use super::step::{Scratch, Worker};
use crate::budget::{self, Clock, Effort, Ending};
use crate::parallel::{self, Spares};

/// A top-down search that can be taken further. It takes the same steps wherever it has paused.
pub(super) struct Search<'a> {
    progress: Progress<'a>,
    clock: &'a Clock,
    /// The lanes of the next round, or 0 before the start. Early rounds are narrow, so that most lanes
    /// start with a good floor.
    width: usize,
    /// What it has spent on branches that rest on rewrites, and on the others. Each has its own budget.
    work: u64,
    plain_work: u64,
}

impl<'a> Search<'a> {
    pub(super) fn new(problem: Problem<'a>, clock: &'a Clock) -> Self {
        Search { progress: Progress::new(problem), clock, width: 0, work: 0, plain_work: 0 }
    }

    pub(super) fn problem(&self) -> Problem<'a> {
        self.progress.problem
    }

    pub(super) fn shortlist(&self) -> &Shortlist {
        &self.progress.shortlist
    }

    pub(super) fn into_peaks(self) -> Vec<Found> {
        self.progress.peaks
    }

    pub(super) fn steps(&self) -> u64 {
        self.progress.steps
    }

    /// Whether it has used up its budget for branches that rest on no rewrite.
    pub(super) fn is_too_long(&self) -> bool {
        self.problem().plain_work().is_some_and(|most| self.plain_work >= most)
    }

    /// Raises the floor by abstractions that are known to be in the space.
    pub(super) fn offer(&mut self, known: &[Found]) {
        for found in known {
            self.progress.shortlist.offer(found.clone());
        }
    }

    /// Goes on to the end, or until it has spent the budget for `effort` in all.
    pub(super) fn advance(&mut self, effort: Effort) -> Ending {
        let (problem @ Problem { space, query, .. }, clock) = (self.problem(), self.clock);
        let scratches = Spares::<Scratch>::default();
        let most_work = problem.work().map_or(u64::MAX, |work| effort.of(work));
        if self.width == 0 {
            if space.has_alternatives() && most_work < budget::search::least_work(space.node_count()) {
                return clock.ending().unwrap_or(Ending::StepLimit);
            }
            let (lane, progress) = (Lane::new(self.progress.floor()), &mut self.progress);
            let lane = scratches.lend(|scratch| {
                let mut first = Worker::new(problem, &progress.seen, lane, scratch);
                first.start();
                first.judge.lane
            });
            progress.absorb(lane);
            self.width = 1;
        }
        loop {
            let (is_too_long, progress) = (self.is_too_long(), &mut self.progress);
            let Some(is_inverted) = progress.peek().map(Branch::is_inverted) else {
                return if progress.is_lossy { Ending::MatchLimit } else { Ending::Complete };
            };
            let is_budgeted = is_inverted || space.has_alternatives();
            let steps_left = query.max_steps.map_or(u64::MAX, |most| most - progress.steps);
            if steps_left == 0 || if is_budgeted { self.work >= most_work } else { is_too_long } {
                return Ending::StepLimit;
            }
            if let Some(ending) = clock.ending() {
                return ending;
            }
            let length = if is_budgeted {
                budget::search::budgeted_round(space.node_count())
            } else {
                if problem.patient_work().is_some_and(|most| self.plain_work >= most) {
                    progress.follow_hope();
                } else if query.is_exhaustive && query.max_steps.is_none() {
                    clock.mind_unbounded();
                }
                budget::search::round(space.len(), self.plain_work)
            };
            let count = self.width.min(steps_left.try_into().unwrap_or(self.width));
            let lanes = progress.deal(count, length, is_inverted);
            let share = steps_left / lanes.len() as u64;
            let run = |lane: Lane| {
                let most_rows = lane.stack.iter().map(|branch| branch.partial.rows.len()).max();
                scratches.lend(|scratch| {
                    let mut worker = Worker::new(problem, &progress.seen, lane, scratch);
                    worker.run(length, share, clock);
                    let mut lane = worker.judge.lane;
                    lane.pack();
                    // Only the first few steps in a large space need that much.
                    if most_rows > Some(budget::search::SPARE_ROWS) {
                        scratch.shrink();
                    }
                    lane
                })
            };
            let is_long = lanes.len() > 1 && self.work + self.plain_work >= budget::search::SHARED_WORK;
            for lane in parallel::map_if(is_long, lanes, run) {
                *(if is_budgeted { &mut self.work } else { &mut self.plain_work }) += lane.work;
                progress.absorb(lane);
            }
            progress.trim();
            self.width = budget::search::lanes(self.width, is_budgeted);
        }
    }
}

/// A branch in the queue. The greatest key leaves first; the last part is unique.
struct Waiting {
    key: (bool, i64, u64),
    branch: Branch,
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Waiting {}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.key.cmp(&other.key)
    }
}

/// All that is known between two rounds.
struct Progress<'a> {
    problem: Problem<'a>,
    queue: BinaryHeap<Waiting>,
    arrivals: u64,
    waiting_words: usize,
    shortlist: Shortlist,
    /// In place of the shortlist, each abstraction that has been the best at some site.
    peaks: Vec<Found>,
    seen: Seen,
    steps: u64,
    /// Some rows or branches were dropped for want of room.
    is_lossy: bool,
    /// It is unlikely to get to its end, so plain branches go by their hope.
    follows_hope: bool,
}

impl<'a> Progress<'a> {
    fn new(problem: Problem<'a>) -> Self {
        let shortlist = Shortlist::new(problem.query.wanted, problem.query.per_sites);
        let (queue, seen) = Default::default();
        Progress {
            problem,
            queue,
            arrivals: 0,
            waiting_words: 0,
            shortlist,
            peaks: Vec::new(),
            seen,
            steps: 0,
            is_lossy: false,
            follows_hope: false,
        }
    }

    fn floor(&self) -> i64 {
        if let Some(thresholds) = self.problem.query.thresholds {
            return thresholds.utility;
        }
        let best = self.shortlist.found().first().map_or(0, |best| best.utility);
        self.shortlist.floor().max((best as f64 * self.problem.query.least_share) as i64)
    }

    fn may_cut(&self, branch: &Branch) -> bool {
        self.follows_hope || self.problem.may_cut(branch.is_inverted())
    }

    /// What `branch` counts towards the memory of the queue. The few that cannot be cut count only their rows.
    fn words(&self, branch: &Branch) -> usize {
        branch.words() + if self.may_cut(branch) { budget::search::BRANCH_WORDS } else { 0 }
    }

    /// Orders the plain branches by their hope from now on.
    fn follow_hope(&mut self) {
        if !std::mem::replace(&mut self.follows_hope, true) {
            self.waiting_words = 0;
            for Waiting { mut branch, .. } in std::mem::take(&mut self.queue).into_sorted_vec() {
                if !branch.is_inverted() {
                    branch.promise = hope(self.problem, &branch.partial, budget::search::HOPED_LEAVES);
                }
                self.enqueue(branch);
            }
        }
    }

    /// A search that will run to its end goes deepest first, which keeps the queue short. One
    /// that may be cut short goes to the most promising first.
    fn enqueue(&mut self, branch: Branch) {
        let is_inverted = branch.is_inverted();
        let rank = if self.may_cut(&branch) { branch.promise } else { branch.partial.parts.len() as i64 };
        self.arrivals += 1;
        self.waiting_words += self.words(&branch);
        self.queue.push(Waiting { key: (!is_inverted, rank, self.arrivals), branch });
    }

    fn absorb(&mut self, lane: Lane) {
        budget::meter::count_rows(lane.work);
        self.steps += lane.steps;
        self.is_lossy |= lane.dropped_rows;
        if self.problem.query.thresholds.is_some() {
            self.peaks.extend(lane.found);
        } else {
            lane.found.into_iter().for_each(|found| self.shortlist.offer(found));
        }
        self.seen.absorb(lane.seen);
        for branch in lane.stack.into_iter().chain(lane.postponed) {
            if branch.bound >= self.floor() {
                self.enqueue(branch);
            }
        }
    }

    /// Under a budget, forgets the least promising part of a queue that has grown too long.
    fn trim(&mut self) {
        let Problem { space, query, .. } = self.problem;
        let most = budget::search::waiting_words(space.len()) * query.effort.room();
        if self.waiting_words > most {
            self.waiting_words = 0;
            for waiting in std::mem::take(&mut self.queue).into_sorted_vec().into_iter().rev() {
                if self.waiting_words > most / 2 && self.may_cut(&waiting.branch) {
                    self.is_lossy = true;
                } else {
                    self.waiting_words += self.words(&waiting.branch);
                    self.queue.push(waiting);
                }
            }
        }
    }

    /// The next branch that is still worth a step.
    fn peek(&mut self) -> Option<&Branch> {
        while self.queue.peek()?.branch.bound < self.floor() {
            self.pop();
        }
        self.queue.peek().map(|waiting| &waiting.branch)
    }

    fn pop(&mut self) -> Option<Branch> {
        let branch = self.queue.pop()?.branch;
        self.waiting_words -= self.words(&branch);
        Some(branch)
    }

    /// Deals the head of the queue out to at most `count` lanes, enough to keep each one busy for a
    /// round of this `length`.
    fn deal(&mut self, count: usize, length: u64, is_inverted: bool) -> Vec<Lane> {
        let mut lanes: Vec<Lane> = Vec::new();
        let (mut load, mut words) = (0, 0);
        for turn in 0.. {
            let is_full = turn >= count && load >= count as u64 * length / budget::search::DEALT_SHARE;
            let is_large = turn >= 2 && words >= budget::search::dealt_words(self.problem.space.len());
            if is_full || is_large || self.peek().is_none_or(|next| next.is_inverted() != is_inverted) {
                break;
            }
            if turn < count {
                lanes.push(Lane {
                    follows_hope: self.follows_hope && !is_inverted,
                    ..Lane::new(self.floor())
                });
            }
            let branch = self.pop().inspect(|branch| {
                load += budget::search::STEP_WORK + branch.partial.rows.len() as u64;
                words += branch.words();
            });
            lanes[turn % count].stack.extend(branch);
        }
        for lane in &mut lanes {
            lane.stack.reverse();
        }
        lanes
    }
}
