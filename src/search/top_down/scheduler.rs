//! Which thread takes which branch, and when the search stops.
//!
//! The search is bulk-synchronous, so it runs in *supersteps*. In each, some branches from the queue are dealt out to
//! *lanes*. A lane searches depth-first for a fixed amount of work, and hands back what it has found and what is left.
//! Lanes share nothing during a superstep, so the result and the number of steps do not depend on the threads.

use super::goal::Kept;
use super::lane::{Lane, Seen, Stage};
use super::queue::Queue;
use super::step::{Scratch, Worker};
use crate::budget::{self, Clock, Effort, Ending};
use crate::parallel::{self, Spares};
use crate::search::query::{Problem, Query};
use crate::search::shortlist::Found;
use crate::space::Space;
use crate::term::Terms;

/// Each abstraction that is the best at some site, best first, and how the search ended.
/// That must be the goal of `query`.
pub(crate) fn best_at_each_site(
    terms: &Terms,
    space: &Space,
    query: &Query,
    clock: &Clock,
) -> (Vec<Found>, Ending) {
    let mut search = TopDown::new(Problem { terms, space, query }, clock);
    let ending = search.advance(query.budget.effort);
    (search.found(), ending)
}

/// A top-down search, which can pause and go on.
pub(in crate::search) struct TopDown<'a> {
    problem: Problem<'a>,
    clock: &'a Clock,
    queue: Queue<'a>,
    kept: Kept,
    seen: Seen,
    /// The lanes of the next superstep, or 0 before the start. The first supersteps have few, so that most lanes
    /// start with a good floor.
    lanes: usize,
    steps: u64,
    /// The [work](super::work) so far on syntactic branches, on those of the closing stage, and on the others that rest
    /// on rewrites. Each has a budget of its own.
    syntactic_work: u64,
    closing_work: u64,
    rewrite_work: u64,
    /// Some site had too many matches to keep them all.
    has_dropped_rows: bool,
}

impl<'a> TopDown<'a> {
    pub(in crate::search) fn new(problem: Problem<'a>, clock: &'a Clock) -> Self {
        TopDown {
            problem,
            clock,
            queue: Queue::new(problem),
            kept: Kept::new(problem.query.goal),
            seen: Seen::default(),
            lanes: 0,
            steps: 0,
            syntactic_work: 0,
            closing_work: 0,
            rewrite_work: 0,
            has_dropped_rows: false,
        }
    }

    /// The abstractions that meet its goal so far, best first.
    pub(in crate::search) fn found(&self) -> Vec<Found> {
        self.kept.found()
    }

    pub(in crate::search) fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether it has used up its budget for syntactic branches. An effort below 1 does not lower that budget.
    pub(in crate::search) fn is_too_long(&self) -> bool {
        let effort = self.problem.query.budget.effort;
        self.problem.syntactic_work().is_some_and(|most| self.syntactic_work >= effort.of(most).max(most))
    }

    /// Raises the floor by abstractions that are `known` to be in the space.
    pub(in crate::search) fn offer(&mut self, known: &[Found]) {
        known.iter().cloned().for_each(|found| self.kept.offer(found));
    }

    /// Goes on to the end, or until it has spent the budget for `effort` since its start.
    pub(in crate::search) fn advance(&mut self, effort: Effort) -> Ending {
        let (problem @ Problem { space, query, .. }, scratches) =
            (self.problem, Spares::<Scratch>::default());
        let most_rewrite_work = problem.rewrite_work().map_or(u64::MAX, |work| effort.of(work));
        if self.lanes == 0 {
            if space.has_alternatives() && most_rewrite_work < budget::search::least_work(space.node_count())
            {
                return self.clock.ending().unwrap_or(Ending::StepLimit);
            }
            let first = scratches.lend(|scratch| {
                let mut worker = Worker::new(problem, &self.seen, Lane::new(self.kept.floor()), scratch);
                worker.start();
                worker.judge.lane
            });
            self.absorb(first);
            self.lanes = 1;
        }
        loop {
            let floor = self.kept.floor();
            let Some(mut stage) = Stage::ALL.into_iter().find(|&stage| self.queue.has_branch(stage, floor))
            else {
                let is_whole = !self.has_dropped_rows && !self.queue.has_dropped_branches;
                return if is_whole { Ending::Complete } else { Ending::MatchLimit };
            };
            if stage == Stage::Open
                && self.rewrite_work >= most_rewrite_work
                && self.queue.has_branch(Stage::Closing, floor)
            {
                stage = Stage::Closing;
            }
            let is_syntactic = self.is_syntactic(stage);
            let is_spent =
                if is_syntactic { self.is_too_long() } else { *self.work(stage) >= most_rewrite_work };
            let steps_left = query.budget.max_steps.map_or(u64::MAX, |most| most - self.steps);
            if is_spent || steps_left == 0 {
                return Ending::StepLimit;
            }
            if let Some(ending) = self.clock.ending() {
                return ending;
            }
            if is_syntactic && query.budget.is_exhaustive && query.budget.max_steps.is_none() {
                self.clock.mind_unbounded();
            }
            self.superstep(stage, steps_left, &scratches);
        }
    }

    fn is_syntactic(&self, stage: Stage) -> bool {
        stage == Stage::Plain && !self.problem.space.has_alternatives()
    }

    /// The work so far on the budget that `stage` draws on.
    fn work(&mut self, stage: Stage) -> &mut u64 {
        match stage {
            Stage::Closing => &mut self.closing_work,
            _ if self.is_syntactic(stage) => &mut self.syntactic_work,
            _ => &mut self.rewrite_work,
        }
    }

    fn superstep(&mut self, stage: Stage, steps_left: u64, scratches: &Spares<Scratch>) {
        let (problem @ Problem { space, .. }, is_syntactic) = (self.problem, self.is_syntactic(stage));
        let work_per_lane = if is_syntactic {
            budget::search::syntactic_lane_work(space.len(), self.syntactic_work)
        } else {
            budget::search::rewrite_lane_work(space.node_count())
        };
        let count = self.lanes.min(steps_left.try_into().unwrap_or(usize::MAX));
        let lanes = self.queue.deal(stage, count, work_per_lane, self.kept.floor());
        let steps_per_lane = steps_left / lanes.len() as u64;

        let run = |lane: Lane| {
            scratches.lend(|scratch| {
                let mut worker = Worker::new(problem, &self.seen, lane, scratch);
                worker.run(work_per_lane, steps_per_lane, self.clock);
                let mut lane = worker.judge.lane;
                lane.pack();
                scratch.shrink_if_large();
                lane
            })
        };
        let is_worth_threads = lanes.len() > 1
            && self.syntactic_work + self.closing_work + self.rewrite_work >= budget::threads::WORK;
        for lane in parallel::map_if(is_worth_threads, lanes, run) {
            *self.work(stage) += lane.work;
            self.absorb(lane);
        }
        self.queue.trim();
        self.lanes = budget::search::lanes(self.lanes, is_syntactic);
    }

    /// Takes in what a `lane` has found, and queues the branches that it has left.
    fn absorb(&mut self, lane: Lane) {
        budget::meter::count_rows(lane.work);
        self.steps += lane.steps;
        self.has_dropped_rows |= lane.has_dropped_rows;
        lane.found.into_iter().for_each(|found| self.kept.offer(found));
        self.seen.absorb(lane.seen);
        let floor = self.kept.floor();
        for branch in lane.stack.into_iter().chain(lane.postponed).filter(|branch| branch.bound >= floor) {
            self.queue.push(branch);
        }
    }
}
