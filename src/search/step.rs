//! The step of the search, and a lane's depth-first loop over it.

use std::cmp::Reverse;

use super::bound::tighten;
use super::dominance::constant_term;
use super::expand::Expander;
use super::judge::{Judge, Workspace};
use super::lane::{Branch, Lane, Seen};
use super::partial::Partial;
use super::query::Problem;
use super::survey::Surveyor;
use super::{apply, spines};
use crate::budget::Clock;
use crate::budget::search::STEP_WORK;
use crate::space::{Column, Rows, Space};

/// Memory that a thread reuses from step to step.
#[derive(Default)]
pub(super) struct Scratch {
    workspace: Workspace,
    surveyor: Surveyor,
    expander: Expander,
}

/// A lane at work.
pub(super) struct Worker<'a> {
    pub(super) judge: Judge<'a>,
    surveyor: &'a mut Surveyor,
    expander: &'a mut Expander,
}

impl<'a> Worker<'a> {
    pub(super) fn new(problem: Problem<'a>, seen: &'a Seen, lane: Lane, scratch: &'a mut Scratch) -> Self {
        let Scratch { workspace, surveyor, expander } = scratch;
        Worker { judge: Judge { problem, seen, workspace, lane }, surveyor, expander }
    }

    /// Starts a search: tries the best closed terms as they are, and stacks the body that is one hole.
    pub(super) fn start(&mut self) {
        let (Problem { terms, space, query }, mut rows) = (self.judge.problem, Rows::new(1));
        for class in space.classes().filter(|&class| query.shape.allows_site(terms, space, class)) {
            let potential = space.value(class).cost.saturating_sub(terms.costs().prim);
            if potential > 0 {
                rows.push(class, potential, space.site(class).weight, [class]);
            }
        }
        if query.pruning.arity_zero {
            self.judge.finisher().arity_zero(&rows);
        }
        if !rows.is_empty() {
            let (partial, all) = (Box::new(Partial::hole(rows)), u64::MAX);
            let root =
                Branch { partial, sum: all, saving: Some(all), bound: i64::MAX, promise: 0, to_apply: None };
            self.judge.lane.stack.push(root);
        }
    }

    /// Steps through the lane's stack, the most promising child first, until something runs out.
    pub(super) fn run(&mut self, most_work: u64, most_steps: u64, clock: &Clock) {
        while self.judge.lane.work < most_work
            && self.judge.lane.steps < most_steps
            && clock.ending().is_none()
            && let Some(mut branch) = self.judge.lane.stack.pop()
        {
            let Judge { problem, workspace, lane, .. } = &mut self.judge;
            let (below, visits) = (lane.stack.len(), workspace.savings.visits);
            if branch.bound >= lane.floor {
                tighten(*problem, &mut workspace.savings, &mut branch);
            }
            if branch.bound >= lane.floor {
                lane.steps += 1;
                lane.work += STEP_WORK + problem.work_of(&branch.partial.rows);
                self.step(&mut branch);
                self.judge.lane.stack[below..].sort_by_key(|child| child.promise);
            }
            self.judge.recycle(branch.partial);
            self.judge.lane.work += self.judge.workspace.savings.visits - visits;
        }
    }

    /// Fills one hole of `branch` in every way, and hands each child to the judge.
    pub(super) fn step(&mut self, branch: &mut Branch) {
        let Worker { judge, surveyor, expander } = self;
        let problem @ Problem { space, query, .. } = judge.problem;
        if let Some(hole) = branch.to_apply {
            return apply::parameters(judge, branch, hole);
        }
        let hole = next_hole(space, &branch.partial);
        if let Some(class) = constant_term(problem, &branch.partial, hole) {
            expander.whole(judge, branch, hole, class);
            if !space.site(class).has_alternatives {
                return;
            }
            branch.partial.ration(hole, space.value(class).cost.into());
        }
        let (survey, place) = (surveyor.survey(problem, &branch.partial, hole), branch.partial.place(hole));
        judge.lane.dropped_rows |= survey.is_partial;
        if place.part != 0 && (place.applied == 0 || !query.shape.no_curried_arguments) {
            expander.used_parameters(judge, branch, hole, &survey);
            if branch.partial.arity < query.max_arity
                && spines::can_spare_parameter(problem, &mut branch.partial, hole, judge.lane.floor)
            {
                expander.new_parameter(judge, branch, hole);
            }
            apply::now_or_later(judge, branch, hole);
        }
        expander.lambdas_and_leaves(judge, branch, hole, &survey);
        Expander::application(judge, branch, hole, &survey);
    }
}

/// The hole to fill: the smallest, judging by a few rows. It decides soonest which rows stay, and keeps
/// the fewest holes open. Rationed holes come first, as most of their branches soon end.
fn next_hole(space: &Space, partial: &Partial) -> Column {
    let samples = partial.samples();
    let cost = |hole| samples.iter().map(|row| u64::from(space.value(row.get(hole)).cost)).sum::<u64>();
    partial
        .holes()
        .min_by_key(|&hole| (!partial.place(hole).is_rationed, cost(hole), Reverse(hole)))
        .expect("finished abstractions are not queued")
}
