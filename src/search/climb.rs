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

use super::appraise::{Appraisal, Appraiser};
use super::cuts;
use super::partial::scramble;
use super::query::Problem;
use super::shortlist::{Found, Shortlist};
use crate::budget::climb::{
    BATCH, BODY_NODES, FINALISTS, GENERALISATIONS, PROPOSALS_PER_BODY, RANDOM_STARTS, SHARED_NODES,
    SKETCH_WORK, WHOLE_SHARE, work_per_body,
};
use crate::budget::{Clock, Effort};
use crate::parallel;
use crate::space::Space;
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
            Climber::new(problem, share, query.wanted + FINALISTS, seed, clock)
        };
        Climb {
            whole: Climber::new(problem, 1.0, query.wanted + 1, seed, clock),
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
            if let Some(best) = whole.try_all(finalists.cloned()).into_iter().chain(paused).max() {
                whole.ascend(best);
            }
            near.appraiser.rest();
        } else {
            whole.explore(starts, limits);
        }
        whole.appraiser.rest();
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
    appraiser: Appraiser<'a>,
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
    limits: Limits,
}

impl<'a> Climber<'a> {
    fn new(problem: Problem<'a>, share: f64, wanted: usize, seed: u64, clock: &'a Clock) -> Self {
        Climber {
            problem,
            clock,
            appraiser: Appraiser::new(problem, share, clock),
            rng: Rng::with_seed(seed),
            tried: Map::default(),
            given: BinaryHeap::new(),
            unexplored: BinaryHeap::new(),
            explored: Set::default(),
            turns: 0,
            paused: None,
            shortlist: Shortlist::new(wanted, problem.query.per_sites),
            proposals: 0,
            limits: Limits::default(),
        }
    }

    fn is_spent(&self) -> bool {
        self.tried.len() as u64 >= self.limits.bodies
            || self.proposals >= PROPOSALS_PER_BODY * self.limits.bodies
            || self.appraiser.work >= self.limits.work
            || self.clock.ending().is_some()
    }

    /// Climbs from each kind of start in turn, until it has reached `limits`.
    fn explore<'f>(&mut self, starts: impl Iterator<Item = &'f Vec<Node>>, limits: Limits) {
        self.limits = limits;
        let starts = self.try_all(starts.cloned());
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
                let (problem, chances) = (self.problem, [(); RANDOM_STARTS].map(|()| self.rng.fork()));
                let random = |mut rng| cuts::random_body(problem, &mut rng).unwrap_or_default();
                let codes = parallel::map_if(problem.space.node_count() >= SHARED_NODES, chances, random);
                return self.try_all(codes.into_iter()).into_iter().max();
            }
            _ => &mut self.unexplored,
        };
        std::iter::from_fn(|| heap.pop()).find(|body| !self.explored.contains(&body.twins))
    }

    /// Moves from `body` to better neighbours for as long as there are any.
    fn ascend(&mut self, mut body: Body) {
        while !self.is_spent() && !self.explored.contains(&body.twins) {
            let mut neighbours = self.neighbours(&body.code).into_iter();
            let batches = std::iter::from_fn(|| self.try_batch(&mut neighbours, body.utility));
            let better = batches.flatten().find(|next| next.utility > body.utility);
            if better.is_some() || !self.is_spent() {
                self.explored.insert(body.twins);
            }
            body = better.unwrap_or(body);
        }
        self.paused = Some(body).filter(|body| !self.explored.contains(&body.twins));
    }

    /// The bodies among `codes` that make some call.
    fn try_all(&mut self, mut codes: impl Iterator<Item = Vec<Node>>) -> Vec<Body> {
        std::iter::from_fn(|| self.try_batch(&mut codes, i64::MAX)).flatten().collect()
    }

    /// The same for as many of them as make a batch of new ones, or up to the first with a utility above `goal`. It
    /// offers the new ones to the shortlist. `None` if there were no more.
    fn try_batch(&mut self, codes: &mut impl Iterator<Item = Vec<Node>>, goal: i64) -> Option<Vec<Body>> {
        let (room, mut taken, mut new) = (self.room(), Vec::new(), Vec::new());
        let problem = self.problem;
        for code in codes.map(|code| cuts::without_names(problem, code)) {
            let is_new = !self.tried.contains_key(&code) && !new.contains(&code);
            if is_new && room > 0 && code.len() > 1 && cuts::is_plain(problem.query.shape, &code) {
                new.push(code.clone());
            }
            let is_last = new.len() >= room.max(1) || self.beats(&code, goal);
            taken.push(code);
            if is_last {
                break;
            }
        }
        for Appraisal { found, saves, is_eligible } in self.appraiser.appraise(&new, goal) {
            let (utility, twins) = (found.utility, scramble((&found.sites, found.utility)));
            self.tried.insert(found.code.clone(), saves.then_some((utility, twins)));
            self.unexplored.extend(saves.then(|| Body { utility, twins, code: found.code.clone() }));
            if is_eligible {
                self.shortlist.offer(found);
            }
        }
        taken.truncate(
            taken.iter().position(|code| self.beats(code, goal)).map_or(usize::MAX, |last| last + 1),
        );
        self.proposals += taken.len() as u64;
        let body = |code| self.tried.get(&code)?.map(|(utility, twins)| Body { utility, twins, code });
        (!taken.is_empty()).then(|| taken.into_iter().filter_map(body).collect())
    }

    /// Whether `code` is known to have a utility above `goal`.
    fn beats(&self, code: &[Node], goal: i64) -> bool {
        matches!(self.tried.get(code), Some(&Some((utility, _))) if utility > goal)
    }

    /// The new bodies of the next batch: no more than its limits allow, if each takes the average work.
    fn room(&self) -> usize {
        if self.is_spent() {
            return 0;
        }
        let (tried, work) = (self.tried.len() as u64, self.appraiser.work);
        let affordable = (self.limits.work - work).div_ceil(1 + work / tried.max(1));
        BATCH.min(self.limits.bodies - tried).min(affordable) as usize
    }

    /// The bodies to try after `code`: first the more specific ones, by how many of its calls they keep.
    fn neighbours(&mut self, code: &[Node]) -> Vec<Vec<Node>> {
        if code.len() > BODY_NODES {
            return Vec::new();
        }
        let (problem, sketch, most) =
            (self.problem, self.appraiser.sketch(code), self.problem.query.max_arity);
        let narrowed =
            sketch.narrowed(problem).into_iter().filter_map(|narrow| narrow.settled(problem, most));
        let narrowed =
            narrowed.sorted_by_cached_key(|narrow| Reverse(narrow.support())).map(|narrow| narrow.code);
        self.appraiser.work += SKETCH_WORK * sketch.calls.len() as u64;
        let names = sketch.name_count(problem.space);
        let mut widened = cuts::widened(problem, code, names, &mut self.rng);
        // With no parameter to spare, one can make way for another.
        if most > 0
            && Node::arity(code) == most + names
            && let Some(fewer) = sketch.settled(problem, most - 1)
        {
            widened.extend(cuts::widened(
                problem,
                &fewer.code,
                fewer.name_count(problem.space),
                &mut self.rng,
            ));
            self.rng.shuffle(&mut widened);
            widened.truncate(GENERALISATIONS);
        }
        narrowed.interleave(widened).collect()
    }
}
