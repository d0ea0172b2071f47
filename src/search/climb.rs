//! A local search among finished bodies, which gives the top-down search its floor.
//!
//! With rules, a hole could become almost anything, so bounds are loose and the top-down search takes
//! long to reach a good body. The *climb* only looks at finished ones. From a start it moves to the first
//! neighbour that saves more, until none does: one that is more specific (`sketch`), or more general
//! (`cuts`). It starts from the best bodies of the programs as they are written, from random subterms, and
//! from the best body whose neighbours it has not seen. It proves nothing, and its chance is seeded.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use itertools::Itertools;

use super::bound::Tally;
use super::cuts;
use super::partial::scramble;
use super::query::Problem;
use super::shortlist::{Found, Shortlist};
use super::sketch::{Call, Sketch};
use crate::budget::climb::{
    CALLS, FINALISTS, FORMS_PER_CALL, GENERALISATIONS, PROPOSALS_PER_BODY, RANDOM_STARTS, ROWS_PER_CLASS,
    SKETCH_WORK, WHOLE_SHARE, work_per_body,
};
use crate::budget::{Clock, Effort};
use crate::library::Matcher;
use crate::space::{Calls, Column, Row, Rows, Savings, Space, Utility};
use crate::term::{Map, Node, Set};

/// A climb that can be taken further.
pub(super) struct Climb<'a> {
    whole: Climber<'a>,
    /// In a large space most of the climbing is done in a part of it, and only the best bodies go on in the whole.
    near: Option<Climber<'a>>,
    /// Its number among the climbs that share their starts out, and how many those are.
    place: (usize, usize),
    /// The bodies that it tries at the default effort.
    bodies: usize,
}

impl<'a> Climb<'a> {
    pub(super) fn new(
        problem: Problem<'a>,
        near: Option<&'a Space>,
        place: (usize, usize),
        bodies: usize,
        clock: &'a Clock,
    ) -> Self {
        let Problem { space, query, .. } = problem;
        let seed = scramble((query.max_arity, place.0)) ^ query.seed;
        let climber = |near: &'a Space| {
            let cost = |space: &Space| space.total_cost as f64 / space.unit_weight as f64;
            let (problem, share) = (Problem { space: near, ..problem }, cost(near) / cost(space));
            Climber { share, ..Climber::new(problem, query.wanted + FINALISTS, seed, clock) }
        };
        Climb {
            whole: Climber::new(problem, query.wanted + 1, seed, clock),
            near: near.map(climber),
            place,
            bodies,
        }
    }

    pub(super) fn shortlist(&self) -> &Shortlist {
        &self.whole.shortlist
    }

    /// Climbs on, also from its share of the bodies that are `known`, until `effort` is spent in all.
    pub(super) fn advance(&mut self, known: &[Found], effort: Effort) {
        let (bodies, whole) = (effort.of(self.bodies as u64), &mut self.whole);
        let limits = Limits { bodies, work: bodies * work_per_body(whole.problem.space.node_count()) };
        let starts = known.iter().map(|found| &found.code).chain(&whole.problem.query.hints);
        let starts = starts.skip(self.place.0).step_by(self.place.1);
        if let Some(near) = &mut self.near {
            near.explore(starts.clone(), limits);
            whole.limits = Limits { bodies, work: limits.work / WHOLE_SHARE };
            let finalists = starts.take(1).chain(near.shortlist.found().iter().map(|found| &found.code));
            let paused = whole.paused.take();
            if let Some(best) = finalists.filter_map(|code| whole.try_body(code)).chain(paused).max() {
                whole.ascend(best);
            }
            near.rest();
        } else {
            whole.explore(starts, limits);
        }
        whole.rest();
    }
}

/// What a climber may have spent in all.
#[derive(Clone, Copy, Default)]
struct Limits {
    bodies: u64,
    work: u64,
}

/// A body that makes some call. The better is the greater.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Body {
    utility: i64,
    /// A hash of its utility and its sites, which the other spellings of it share.
    twins: u64,
    code: Vec<Node>,
}

struct Climber<'a> {
    problem: Problem<'a>,
    clock: &'a Clock,
    matcher: Matcher<'a>,
    savings: Savings,
    /// The same with the choices, for the few bodies that are sketched.
    choices: Option<Savings>,
    /// The part of the corpus that its space has, and so of a body's cost that counts.
    share: f64,
    rng: Rng,
    tried: Map<Vec<Node>, Option<(i64, u64)>>,
    /// The bodies that it was given to start from, and all that it has met.
    given: BinaryHeap<Body>,
    unexplored: BinaryHeap<Body>,
    /// The `twins` of the bodies whose neighbours were looked at.
    explored: Set<u64>,
    /// How many starts it has taken, and where it was when the budget ran out.
    turns: usize,
    paused: Option<Body>,
    shortlist: Shortlist,
    /// How many bodies were proposed, new or not.
    proposals: u64,
    /// The work that neither `matcher` nor `savings` counts.
    work: u64,
    limits: Limits,
}

impl<'a> Climber<'a> {
    fn new(problem: Problem<'a>, wanted: usize, seed: u64, clock: &'a Clock) -> Self {
        Climber {
            problem,
            clock,
            matcher: Matcher::new(problem.terms, problem.space, ROWS_PER_CLASS, clock),
            savings: Savings::default(),
            choices: None,
            share: 1.0,
            rng: Rng::with_seed(seed),
            tried: Map::default(),
            given: BinaryHeap::new(),
            unexplored: BinaryHeap::new(),
            explored: Set::default(),
            turns: 0,
            paused: None,
            shortlist: Shortlist::new(wanted, problem.query.per_sites),
            proposals: 0,
            work: 0,
            limits: Limits::default(),
        }
    }

    /// Frees the memory that only makes it faster. Many climbers wait while few run.
    fn rest(&mut self) {
        self.matcher.forget();
        self.work += std::mem::take(&mut self.savings).visits;
        self.choices = None;
    }

    fn is_spent(&self) -> bool {
        self.tried.len() as u64 >= self.limits.bodies
            || self.proposals >= PROPOSALS_PER_BODY * self.limits.bodies
            || self.work + self.matcher.work + self.savings.visits >= self.limits.work
            || self.clock.ending().is_some()
    }

    /// Climbs from each kind of start in turn, until it has reached `limits`.
    fn explore<'f>(&mut self, starts: impl Iterator<Item = &'f Vec<Node>>, limits: Limits) {
        self.limits = limits;
        let starts = starts.filter_map(|start| self.try_body(start)).collect_vec();
        self.given.extend(starts);
        while !self.is_spent() {
            if let Some(start) = self.paused.take().or_else(|| self.next_start()) {
                self.ascend(start);
            }
        }
    }

    fn next_start(&mut self) -> Option<Body> {
        self.turns += 1;
        let heap = match self.turns % 3 {
            1 => &mut self.given,
            2 => {
                let mut random = || {
                    let code = cuts::random_body(self.problem, &mut self.rng);
                    self.try_body(&code.unwrap_or_default())
                };
                return (0..RANDOM_STARTS).filter_map(|_| random()).max();
            }
            _ => &mut self.unexplored,
        };
        std::iter::from_fn(|| heap.pop()).find(|body| !self.explored.contains(&body.twins))
    }

    /// Moves from `body` to better neighbours for as long as there are any.
    fn ascend(&mut self, mut body: Body) {
        while !self.is_spent() && !self.explored.contains(&body.twins) {
            let neighbours = self.neighbours(&body.code);
            let better = neighbours
                .iter()
                .filter_map(|code| self.try_body(code))
                .find(|next| next.utility > body.utility);
            if better.is_some() || !self.is_spent() {
                self.explored.insert(body.twins);
            }
            body = better.unwrap_or(body);
        }
        self.paused = Some(body).filter(|body| !self.explored.contains(&body.twins));
    }

    /// The rows of `code`, and their columns.
    fn matches(&mut self, code: &[Node]) -> (Rows, Vec<Column>) {
        let Problem { terms, space, query } = self.problem;
        let rows =
            self.matcher.rewrite_unify(code, |class| query.shape.allows_site(terms, space, class)).rows;
        let arguments = (0..rows.columns()).map(Column::new).collect();
        (rows, arguments)
    }

    /// Scores `code` if it is new, and offers it to the shortlist. `None` if it makes no call.
    fn try_body(&mut self, code: &[Node]) -> Option<Body> {
        let (problem @ Problem { terms, space, query }, code) =
            (self.problem, Node::renumber(code.iter().copied()));
        self.proposals += 1;
        if let Some(&known) = self.tried.get(&code) {
            return known.map(|(utility, twins)| Body { utility, twins, code });
        } else if code.len() < 2 || self.is_spent() || !cuts::is_plain(query.shape, &code) {
            return None;
        }
        let (rows, arguments) = self.matches(&code);
        let saving = self.savings.run(space, Calls { rows: &rows, arguments: &arguments }, query.utility);
        let charge = problem.charge(code.iter().map(|&node| u64::from(terms.own_cost(node))).sum());
        let utility = saving as i64 - (charge as f64 * self.share) as i64;
        let sites: Vec<_> = rows.iter().map(Row::site).dedup().collect();
        let (fingerprint, twins) = (scramble(&sites), scramble((&sites, utility)));
        let body = (saving > 0).then(|| Body { utility, twins, code: code.clone() });
        self.tried.insert(code.clone(), body.as_ref().map(|_| (utility, twins)));
        let is_constant = |&column: &Column| {
            rows.iter()
                .map(|row| row.get(column))
                .all_equal_value()
                .is_ok_and(|class| space.value(class).clearance == u32::MAX)
        };
        if query.has_enough(Tally::of(space, rows.iter()).tasks)
            && Node::leaves(&code) >= query.min_body
            && (query.constant_parameters || !arguments.iter().any(is_constant))
        {
            self.shortlist.offer(Found { utility, arity: arguments.len(), code, sites, fingerprint });
        }
        self.unexplored.extend(body.clone());
        body
    }

    /// `code` with its heaviest calls.
    fn sketch(&mut self, code: &[Node]) -> Sketch {
        let (space, (rows, arguments)) = (self.problem.space, self.matches(code));
        let (choices, calls) = (
            self.choices.get_or_insert_with(|| Savings::with_choices(space)),
            Calls { rows: &rows, arguments: &arguments },
        );
        choices.run(space, calls, Utility::Exact);
        self.work += std::mem::take(&mut choices.visits);
        let mut made = choices.calls_made(space, calls);
        made.sort_by_key(|&(index, weight)| {
            Reverse(weight.saturating_mul(rows.get(index).potential().into()))
        });
        let mut calls = Vec::new();
        for (number, (index, weight)) in made.into_iter().take(CALLS).enumerate() {
            let site = rows.get(index).site();
            let earlier = (0..index).rev().map(|index| rows.get(index)).take_while(|row| row.site() == site);
            let forms = rows
                .starting_at(index)
                .take_while(|row| row.site() == site)
                .interleave(earlier)
                .take(FORMS_PER_CALL);
            calls.extend(forms.map(|row| Call {
                number,
                weight,
                site,
                arguments: arguments.iter().map(|&column| row.get(column)).collect(),
            }));
        }
        Sketch { code: code.to_vec(), calls }
    }

    /// The bodies to try after `code`: first the more specific ones, by how many of its calls they keep.
    fn neighbours(&mut self, code: &[Node]) -> Vec<Vec<Node>> {
        let (problem, sketch, most) = (self.problem, self.sketch(code), self.problem.query.max_arity);
        let narrowed =
            sketch.narrowed(problem).into_iter().filter_map(|narrow| narrow.settled(problem, most));
        let narrowed =
            narrowed.sorted_by_cached_key(|narrow| Reverse(narrow.support())).map(|narrow| narrow.code);
        self.work += SKETCH_WORK * sketch.calls.len() as u64;
        let mut widened = cuts::widened(problem, code, &mut self.rng);
        // With no parameter to spare, one can make way for another.
        if most > 0
            && Node::arity(code) == most
            && let Some(fewer) = sketch.settled(problem, most - 1)
        {
            widened.extend(cuts::widened(problem, &fewer.code, &mut self.rng));
            self.rng.shuffle(&mut widened);
            widened.truncate(GENERALISATIONS);
        }
        narrowed.interleave(widened).collect()
    }
}
