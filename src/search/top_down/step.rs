//! The step of the search, and a lane's depth-first loop over it.

use std::collections::BTreeMap;

use super::bound::tighten;
use super::dominance::constant_term;
use super::expand::Expander;
use super::judge::{Judge, Workspace};
use super::lane::{Branch, Lane, Seen};
use super::partial::Partial;
use super::promise::syntactic_promise;
use super::survey::Surveyor;
use super::{apply, goal, spines};
use crate::budget::Clock;
use crate::budget::search::{CHOSEN_HOLES, SPARE_WORDS, STEP_WORK};
use crate::limits;
use crate::search::query::Problem;
use crate::space::{ClassId, ClassNode, Column, Rows, Space};

/// Memory that a thread reuses from step to step.
#[derive(Default)]
pub(super) struct Scratch {
    workspace: Workspace,
    surveyor: Surveyor,
    expander: Expander,
}

impl Scratch {
    /// Frees the buffers if a step with very many rows has made them grow. Only the first steps in a large space do.
    pub(super) fn shrink_if_large(&mut self) {
        if self.surveyor.most_rows() > SPARE_WORDS {
            (self.surveyor, self.expander) = Default::default();
        }
    }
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
        let Problem { terms, space, query } = self.judge.problem;
        // An abstraction is called in one state of an automaton, so each state has a search tree of its own.
        let mut by_state = BTreeMap::new();
        for class in space.classes().filter(|&class| query.allowed.shape.allows_site(terms, space, class)) {
            let potential = space.value(class).cost.saturating_sub(terms.costs().prim);
            if potential >= goal::least_potential(self.judge.problem, 0, 0) {
                let rows = by_state.entry(space.state(class)).or_insert_with(|| Rows::new(1));
                rows.push(class, potential, space.site(class).weight, [class]);
            }
        }
        for rows in by_state.into_values() {
            if query.pruning.arity_zero {
                self.judge.finisher().arity_zero(&rows);
            }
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
            let Judge { problem, seen, workspace, lane } = &mut self.judge;
            goal::set_floor(problem.query.goal, seen, lane, &branch.partial.rows);
            let (below, visits) = (lane.stack.len(), workspace.savings.visits);
            if branch.bound >= lane.floor {
                tighten(*problem, &mut workspace.savings, &mut branch);
            }
            if branch.bound >= lane.floor {
                lane.steps += 1;
                lane.work += STEP_WORK + problem.work_of(&branch.partial.rows);
                self.step(&mut branch);
                self.order_children(below);
            }
            self.judge.recycle(branch.partial);
            self.judge.lane.work += self.judge.workspace.savings.visits - visits;
        }
    }

    /// Puts the most promising of the branches from `first` on at the top of the stack.
    fn order_children(&mut self, first: usize) {
        let Judge { problem, lane, .. } = &mut self.judge;
        let children = &mut lane.stack[first..];
        if children.len() > 1 {
            for child in children.iter_mut().filter(|child| !problem.may_cut(child.is_inverted())) {
                child.promise = syntactic_promise(*problem, &child.partial);
            }
            children.sort_by_key(|child| child.promise);
        }
    }

    /// Fills one hole of `branch` in every way, and hands each child to the judge.
    pub(super) fn step(&mut self, branch: &mut Branch) {
        let Worker { judge, surveyor, expander } = self;
        let problem @ Problem { space, query, .. } = judge.problem;
        if let Some(to_apply) = branch.to_apply {
            return apply::parameters(judge, branch, to_apply);
        }
        let hole = next_hole(problem, &branch.partial);
        if let Some(class) = constant_term(problem, &branch.partial, hole) {
            Expander::whole(judge, branch, hole, class);
            if !space.site(class).has_alternatives {
                return;
            }
            branch.partial.cap(hole, space.value(class).cost.into());
        }
        let (mut survey, place) =
            (surveyor.survey(problem, &branch.partial, hole, judge.least_sum()), branch.partial.place(hole));
        judge.lane.has_dropped_rows |= survey.is_partial;
        // An automaton gives an operand no state, so there could be none for a parameter inside it.
        let is_fixed = place.node == 0 || place.operand.is_some() && space.has_states();
        if !is_fixed && (place.applied == 0 || !query.allowed.shape.no_curried_arguments) {
            expander.used_parameters(judge, branch, hole, &survey);
            let has_room = branch.partial.arity < limits::PARAMETERS;
            if has_room && space.has_names() && (place.applied == 0 || !query.allowed.shape.eta_long) {
                expander.name_parameter(judge, branch, hole);
            }
            if has_room
                && branch.partial.term_parameters < query.allowed.max_arity
                && judge.may_reach_floor(survey.sums.fresh)
                && spines::can_spare_parameter(problem, &mut branch.partial, hole, judge.lane.floor)
            {
                expander.new_parameter(judge, branch, hole);
            }
            apply::now_or_later(judge, branch, hole);
        }
        expander.lambdas_and_leaves(judge, branch, hole, &mut survey);
        Expander::application(judge, branch, hole, &survey);
    }
}

/// How soon a hole is filled. The least comes first, and an earlier field matters more than a later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HoleRank {
    /// Holes with a [cap](Partial::cap) come first, as most of their branches soon end.
    has_no_cap: bool,
    /// Its [turn](turn_under_automaton) under an automaton, and else 0.
    turn: u8,
    /// How alike the rows are there. A hole whose rows differ decides soonest which of them stay.
    likeness: u8,
    /// The cost of what it holds. Filling the smallest keeps the fewest holes open.
    cost: u64,
}

/// The hole to fill next. It is judged by a few of the rows.
fn next_hole(Problem { space, query, .. }: Problem, partial: &Partial) -> Column {
    let (samples, open_holes) = (partial.samples(), partial.rows.columns() - partial.arity);
    let compares_rows = partial.is_plain(space) && open_holes <= CHOSEN_HOLES;
    let has_spare_parameter = partial.term_parameters < query.allowed.max_arity;
    let mut best: Option<(HoleRank, Column)> = None;
    for (hole, place) in partial.places().filter(|(_, place)| place.parameter.is_none()) {
        if open_holes == 1 {
            return hole;
        }
        let classes = samples.map(|row| row.get(hole));
        let (likeness, cost) = if compares_rows {
            let nodes = classes.map(|class| space.only_nodes()[class.index()]);
            (
                likeness(classes, nodes, has_spare_parameter),
                nodes.iter().map(|node| u64::from(node.cost)).sum(),
            )
        } else {
            (0, classes.iter().map(|&class| u64::from(space.value(class).cost)).sum())
        };
        let turn = if space.has_states() { turn_under_automaton(space, classes, place.is_head) } else { 0 };
        let rank = HoleRank { has_no_cap: !place.is_capped, turn, likeness, cost };
        if best.is_none_or(|(least, _)| rank <= least) {
            best = Some((rank, hole));
        }
    }
    best.map_or(Column::new(0), |(_, hole)| hole)
}

/// How alike four rows are that have these `classes` and `nodes` in a hole.
#[inline]
fn likeness(classes: [ClassId; 4], [a, b, c, d]: [ClassNode; 4], has_spare_parameter: bool) -> u8 {
    let pairs = [(a, b), (a, c), (a, d), (b, c), (b, d), (c, d)];
    let alike = pairs.iter().filter(|(a, b)| a.kind == b.kind).count();
    if has_spare_parameter {
        // Any hole can then become a parameter and keep all rows, so it only matters whether they differ at all.
        u8::from(alike == pairs.len())
    } else {
        alike as u8 + u8::from(classes == [classes[0]; 4])
    }
}

/// Under an automaton, how soon a hole with these `classes` is filled: 0, 1 or 2.
///
/// The start of a list, before the run of items that the body matches, comes first. It holds much that no call
/// saves, so the bound falls when it is filled. Next come holes that cannot become a parameter for terms. There the
/// rows are only split up among the children, and not copied.
fn turn_under_automaton(space: &Space, classes: [ClassId; 4], is_head: bool) -> u8 {
    if is_head && space.may_start_run(classes[0]) {
        0
    } else {
        1 + u8::from(space.may_be_argument(classes[0]) && !classes.iter().all(|&class| space.is_name(class)))
    }
}
