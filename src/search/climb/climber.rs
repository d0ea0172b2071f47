//! The course of a climb: its starts, its moves and its budget.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use itertools::Itertools;

use super::evaluate::{Evaluation, Evaluator};
use super::generalise;
use crate::budget::climb::{
    BATCH, BODY_NODES, CLIMBS, IDLE_STAGES, PROPOSALS_PER_BODY, RANDOM_STARTS, SAMPLE_NODES, SKETCH_WORK,
    STAGES, STARTS, WHOLE_SHARE,
};
use crate::budget::{self, Clock};
use crate::corpus::Tasks;
use crate::parallel;
use crate::search::query::Problem;
use crate::search::shortlist::{Found, Shortlist, Shortlisting, scramble};
use crate::space::Space;
use crate::term::{Map, Node, Set};

/// The best abstractions that a few climbs find, side by side, or that are `known` already.
///
/// The climbs spend their budget in a few stages. Each stage adds the best bodies so far to the starts of every climb.
/// They stop early once several stages have found nothing better.
///
/// In a large space they climb in a [sample](Space::sample) of it. After each stage their best bodies are evaluated in
/// the whole space, and the best of those climbs on there.
pub(in crate::search) fn climb(
    problem: Problem,
    tasks: &Tasks,
    known: &[Found],
    wanted: Shortlisting,
    clock: &Clock,
) -> Vec<Found> {
    let Problem { terms, space, query } = problem;
    let nodes = space.node_count();
    let bodies = budget::climb::bodies(query.budget.position, nodes, query.budget.expects_cut) as u64;
    let bodies = query
        .budget
        .effort
        .of(bodies.min(query.budget.max_steps.unwrap_or(u64::MAX)))
        .div_ceil(CLIMBS as u64);
    let limits = Limits { bodies, work: bodies.saturating_mul(budget::climb::work_per_body(nodes)) };
    let sample = space.sample(terms, tasks, SAMPLE_NODES, query.seed);
    let cost = |space: &Space| space.total_cost as f64 / space.unit_weight as f64;
    let (sample_or_whole, share) =
        sample.as_ref().map_or((space, 1.0), |sample| (sample, cost(sample) / cost(space)));
    let kept = Shortlisting { length: wanted.length + STARTS, ..wanted };
    let climber = |space, share, number: usize| {
        let evaluator = Evaluator::new(Problem { space, ..problem }, share, clock);
        Climber::new(evaluator, kept, scramble((query.seed, number)), clock)
    };
    let mut climbers = (0..CLIMBS).map(|number| climber(sample_or_whole, share, number)).collect_vec();
    let mut in_whole = sample.is_some().then(|| climber(space, 1.0, CLIMBS));

    let mut best = Shortlist::new(kept);
    known.iter().cloned().for_each(|found| best.offer(found));
    let mut last_gain = 0;
    for stage in 1..=STAGES {
        let limits = Limits { bodies: limits.bodies * stage / STAGES, work: limits.work / STAGES * stage };
        let starts = best.found().iter().take(STARTS).map(|found| found.pattern.code.clone()).collect_vec();
        let run = |climber: &mut Climber| {
            climber.limits = limits;
            climber.run(starts.iter().cloned());
            climber.shortlist.found().to_vec()
        };
        let mut found = parallel::map(&mut climbers, run).concat();
        if let Some(climber) = &mut in_whole {
            found.sort_by_key(|found| Reverse(found.utility));
            let finalists = found.into_iter().map(|found| found.pattern.code).unique().take(kept.length);
            climber.limits = Limits { work: limits.work / WHOLE_SHARE, ..limits };
            climber.try_all(starts.iter().take(1).cloned().chain(finalists));
            let start = best_unexplored(&mut climber.met, &climber.explored);
            climber.ascend(start);
            found = climber.shortlist.found().to_vec();
        }
        let before = best.found().first().map(|found| found.utility);
        for found in found {
            best.offer(found);
        }
        if before != best.found().first().map(|found| found.utility) {
            last_gain = stage;
        } else if stage >= last_gain + IDLE_STAGES {
            break;
        }
    }
    best.found().to_vec()
}

/// Those of the bodies in these prefix `codes` that the query allows, each with its utility.
pub(in crate::search) fn evaluated(problem: Problem, codes: &[Vec<Node>], clock: &Clock) -> Vec<Found> {
    let codes = codes.iter().map(|code| generalise::without_names(problem, code.clone()));
    let codes = codes.filter(|code| generalise::is_allowed(problem.query.allowed.shape, code)).collect_vec();
    let all = if codes.is_empty() {
        Vec::new()
    } else {
        Evaluator::new(problem, 1.0, clock).evaluate(&codes, i64::MAX)
    };
    let is_allowed = |own: &Evaluation| {
        own.is_allowed && own.found.utility > 0 && !problem.query.vetoes(&own.found.pattern.code)
    };
    all.into_iter().filter(is_allowed).map(|own| own.found).collect()
}

/// What one climb may have spent by the end of a stage.
#[derive(Clone, Copy, Default)]
struct Limits {
    /// The bodies that it may evaluate.
    bodies: u64,
    /// The rows and nodes that it may read.
    work: u64,
}

/// What is known of a body that makes some call. The better one is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    utility: i64,
    /// A hash of its utility and its sites. Bodies that the rules make equal, such as `(+ #0 a)` and `(+ a #0)`, share it.
    signature: u64,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Body {
    merit: Merit,
    code: Vec<Node>,
}

struct Climber<'a> {
    problem: Problem<'a>,
    clock: &'a Clock,
    evaluator: Evaluator<'a>,
    rng: Rng,
    limits: Limits,
    /// Each body that was evaluated. It has no merit if it makes no call.
    tried: Map<Vec<Node>, Option<Merit>>,
    /// How many starts it has taken. The next stage goes on with the next kind of start.
    starts: usize,
    /// The bodies that it was given to start from.
    given: BinaryHeap<Body>,
    /// All bodies with a merit, as later starts.
    met: BinaryHeap<Body>,
    /// The signatures of the bodies whose neighbours were looked at.
    explored: Set<u64>,
    /// How many bodies were proposed, new or not.
    proposals: u64,
    shortlist: Shortlist,
}

impl<'a> Climber<'a> {
    fn new(evaluator: Evaluator<'a>, kept: Shortlisting, seed: u64, clock: &'a Clock) -> Self {
        Climber {
            problem: evaluator.problem,
            clock,
            evaluator,
            rng: Rng::with_seed(seed),
            limits: Limits::default(),
            tried: Map::default(),
            starts: 0,
            given: BinaryHeap::new(),
            met: BinaryHeap::new(),
            explored: Set::default(),
            proposals: 0,
            shortlist: Shortlist::new(kept),
        }
    }

    fn is_spent(&self) -> bool {
        self.tried.len() as u64 >= self.limits.bodies
            || self.proposals >= PROPOSALS_PER_BODY.saturating_mul(self.limits.bodies)
            || self.evaluator.work >= self.limits.work
            || self.clock.ending().is_some()
    }

    /// Climbs until the budget is spent. It takes three kinds of start in turn: the best of the `given` bodies that
    /// is left, the best of some random bodies, and the best body that it has met and not moved on from.
    fn run(&mut self, given: impl Iterator<Item = Vec<Node>>) {
        let given = self.try_all(given);
        self.given.extend(given);
        while !self.is_spent() {
            let start = match self.starts % 3 {
                0 => best_unexplored(&mut self.given, &self.explored),
                1 => self.best_random_body(),
                _ => best_unexplored(&mut self.met, &self.explored),
            };
            self.starts += 1;
            self.ascend(start);
        }
    }

    fn best_random_body(&mut self) -> Option<Body> {
        let (problem, generators) = (self.problem, [(); RANDOM_STARTS].map(|()| self.rng.fork()));
        // A failed attempt gives the empty code, which counts as a proposal all the same.
        let random = |mut rng| generalise::random_body(problem, &mut rng).unwrap_or_default();
        let codes =
            parallel::map_if(problem.space.node_count() >= budget::threads::NODES, generators, random);
        self.try_all(codes.into_iter()).into_iter().max()
    }

    /// Moves from `start` to better neighbours for as long as there are any.
    fn ascend(&mut self, start: Option<Body>) {
        let mut next = start;
        while let Some(Body { merit, code }) = next
            && !self.is_spent()
            && self.explored.insert(merit.signature)
        {
            let mut neighbours = self.neighbours(&code).into_iter();
            let batches = std::iter::from_fn(|| self.try_batch(&mut neighbours, merit.utility));
            next = batches.flatten().find(|neighbour| neighbour.merit.utility > merit.utility);
        }
    }

    /// The bodies among `codes` that make some call.
    fn try_all(&mut self, mut codes: impl Iterator<Item = Vec<Node>>) -> Vec<Body> {
        std::iter::from_fn(|| self.try_batch(&mut codes, i64::MAX)).flatten().collect()
    }

    /// Takes the next few of `codes`, evaluates the new ones side by side, and offers those to the shortlist.
    /// It stops after the first body whose utility is above `to_beat`.
    ///
    /// Returns the bodies that it took and that make some call. `None` if there was none left to take.
    fn try_batch(&mut self, codes: &mut impl Iterator<Item = Vec<Node>>, to_beat: i64) -> Option<Vec<Body>> {
        let (problem, batch_size) = (self.problem, self.batch_size());
        let (mut taken, mut new) = (Vec::new(), Vec::new());
        for code in codes.map(|code| generalise::without_names(problem, code)) {
            let is_new = !self.tried.contains_key(&code) && !new.contains(&code);
            if is_new && batch_size > 0 && generalise::is_allowed(problem.query.allowed.shape, &code) {
                new.push(code.clone());
            }
            let is_last = new.len() >= batch_size.max(1) || self.is_known_to_beat(&code, to_beat);
            taken.push(code);
            if is_last {
                break;
            }
        }
        for Evaluation { found, makes_calls, is_allowed } in self.evaluator.evaluate(&new, to_beat) {
            let signature = scramble((&found.sites, found.utility));
            let merit = makes_calls.then_some(Merit { utility: found.utility, signature });
            self.tried.insert(found.pattern.code.clone(), merit);
            self.met.extend(merit.map(|merit| Body { merit, code: found.pattern.code.clone() }));
            if is_allowed
                && found.utility >= self.shortlist.least_utility()
                && !problem.query.vetoes(&found.pattern.code)
            {
                self.shortlist.offer(found);
            }
        }
        if let Some(last) = taken.iter().position(|code| self.is_known_to_beat(code, to_beat)) {
            taken.truncate(last + 1);
        }
        self.proposals += taken.len() as u64;
        let with_merit = |code| self.tried.get(&code)?.map(|merit| Body { merit, code });
        (!taken.is_empty()).then(|| taken.into_iter().filter_map(with_merit).collect())
    }

    fn is_known_to_beat(&self, code: &[Node], utility: i64) -> bool {
        matches!(self.tried.get(code), Some(Some(merit)) if merit.utility > utility)
    }

    /// How many new bodies the next batch may have: no more than the limits allow, if each takes the average work.
    fn batch_size(&self) -> usize {
        if self.is_spent() {
            return 0;
        }
        let (tried, work) = (self.tried.len() as u64, self.evaluator.work);
        let affordable = (self.limits.work - work).div_ceil(1 + work / tried.max(1));
        (self.limits.bodies - tried).min(affordable).min(BATCH as u64) as usize
    }

    /// The bodies to try after `code`: more specific ones and more general ones in turn. The more specific ones come
    /// in the order of how many calls they keep.
    fn neighbours(&mut self, code: &[Node]) -> Vec<Vec<Node>> {
        if code.len() > BODY_NODES {
            return Vec::new();
        }
        let (problem, max_arity) = (self.problem, self.problem.query.allowed.max_arity);
        let sketch = self.evaluator.sketch(code);
        self.evaluator.work += SKETCH_WORK * sketch.calls.len() as u64;
        let specific =
            sketch.more_specific(problem).into_iter().filter_map(|next| next.with_arity(problem, max_arity));
        let specific = specific.sorted_by_cached_key(|next| Reverse(next.support())).map(|next| next.code);

        let names = sketch.name_count(problem.space);
        let mut general = generalise::more_general(problem, code, names, &mut self.rng);
        // If the body has no parameter to spare, it can give up one to have another elsewhere.
        if max_arity > 0
            && Node::arity(code) == max_arity + names
            && let Some(fewer) = sketch.with_arity(problem, max_arity - 1)
        {
            general.extend(generalise::more_general(
                problem,
                &fewer.code,
                fewer.name_count(problem.space),
                &mut self.rng,
            ));
            self.rng.shuffle(&mut general);
            general.truncate(BATCH);
        }
        specific.interleave(general).collect()
    }
}

/// Takes the best of `bodies` whose signature is not among those `explored`.
fn best_unexplored(bodies: &mut BinaryHeap<Body>, explored: &Set<u64>) -> Option<Body> {
    std::iter::from_fn(|| bodies.pop()).find(|body| !explored.contains(&body.merit.signature))
}
