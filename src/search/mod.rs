//! Corpus-guided top-down search for the abstractions of highest utility.
//!
//! A *partial abstraction* is a body with holes, together with its matches in the space. Expanding
//! a hole narrows the matches (`expand`, `apply`). A branch ends when its upper bound is below the
//! best so far (`bound`) or another branch dominates it (`dominance`). A body without holes gets
//! its utility (`finish`) and may enter the `shortlist`.
//!
//! This file schedules that work. It runs in rounds: each *lane* takes some partial abstractions,
//! searches depth-first for a fixed amount of work, and hands back what it found and what is left.
//! Lanes share nothing during a round, so the outcome and the number of steps do not depend on how
//! many threads run them.

#![allow(
    clippy::vec_box,
    reason = "a partial abstraction is large, and moves far more often than it is made"
)]

mod apply;
mod bound;
mod dominance;
mod expand;
mod finish;
mod partial;
mod shapes;
mod shortlist;
mod survey;
#[cfg(test)]
mod tests;

use std::collections::BinaryHeap;
use std::sync::Mutex;

use rayon::prelude::*;

use partial::Partial;
pub(crate) use shortlist::Found;
use shortlist::Shortlist;

use crate::learn::Clock;
use crate::space::{Savings, Space};
use crate::term::{Map, Terms};
use crate::{Ending, Pruning, Utility};

/// Which abstractions are allowed. The rewriter obeys it too.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) no_curried_bodies: bool,
    pub(crate) no_curried_arguments: bool,
    pub(crate) eta_long: bool,
}

/// What one search looks for, and how hard.
#[derive(Clone)]
pub(crate) struct Query {
    pub(crate) max_arity: usize,
    pub(crate) shape: Shape,
    pub(crate) allow_single_task: bool,
    pub(crate) utility: Utility,
    /// How many times a body's cost counts against its utility.
    pub(crate) penalty: f64,
    /// How many abstractions to return, and how many of them may have the same sites.
    pub(crate) wanted: usize,
    pub(crate) per_sites: usize,
    /// Try finished bodies with their repeated terms passed in, which only the size objective values.
    pub(crate) releases: bool,
    /// Allow that to make a parameter that always gets the same argument.
    pub(crate) constant_parameters: bool,

    pub(crate) pruning: Pruning,
    pub(crate) max_steps: Option<u64>,
    /// The most work to spend where rewrites gave the space more than the corpus's own syntax.
    pub(crate) max_work: Option<u64>,
}

impl Query {
    /// Whether the search may stop before it gets to the completions of `partial`.
    fn may_cut(&self, space: &Space, partial: &Partial) -> bool {
        self.max_steps.is_some() || space.has_alternatives() || partial.is_inverted()
    }
}

pub(crate) struct Findings {
    /// Best first.
    pub(crate) found: Vec<Found>,
    pub(crate) ending: Ending,
    pub(crate) steps: u64,
}

/// The most lanes in a round, and so the most threads that one search can use.
const LANES: usize = 32;
/// The same under a budget, where going deep on the best branches finds more than going wide.
const BUDGETED_LANES: usize = 4;
/// The steps after which a search counts as long.
const LONG_SEARCH: u64 = 2_000;
/// The work that a step counts as beside its rows. A unit of work is about one row read or written.
const STEP_WORK: u64 = 24;
/// The most rows, in words, that may wait for a budget that is unlikely to reach them.
const WAITING_WORDS: usize = 1 << 24;

/// The partial abstractions met so far, by the fingerprint of their matches, with their least cost.
type Seen = Map<u64, u64>;

/// What all lanes read during a round.
struct Round<'a> {
    terms: &'a Terms,
    space: &'a Space,
    query: &'a Query,
    seen: &'a Seen,
}

/// One depth-first search, and what it has to report at the end of the round.
#[derive(Default)]
struct Lane {
    stack: Vec<Box<Partial>>,
    /// Partial abstractions that go back to the queue, to wait for plainer or more promising ones.
    postponed: Vec<Box<Partial>>,
    found: Vec<Found>,
    seen: Seen,
    /// The least utility that can still enter the shortlist.
    floor: i64,
    steps: u64,
    work: u64,
    /// Some site had too many matches to keep them all.
    dropped_rows: bool,
}

/// Buffers that a thread reuses from step to step. They carry nothing over.
#[derive(Default)]
struct Scratch {
    savings: Savings,
    /// Taken out during a step.
    buffers: Option<Box<expand::Buffers>>,
    spare: Vec<Box<Partial>>,

    task_bests: Vec<u64>,
    groups: Vec<[u16; 2]>,
}

/// A lane at work.
struct Worker<'a> {
    terms: &'a Terms,
    space: &'a Space,
    query: &'a Query,
    seen: &'a Seen,
    lane: Lane,
    scratch: Scratch,
}

impl<'a> Round<'a> {
    fn worker(&self, lane: Lane, scratch: Scratch) -> Worker<'a> {
        Worker { terms: self.terms, space: self.space, query: self.query, seen: self.seen, lane, scratch }
    }
}

impl Worker<'_> {
    fn run(&mut self, most_work: u64, most_steps: u64, clock: &Clock) {
        while self.lane.work < most_work
            && self.lane.steps < most_steps
            && clock.ending().is_none()
            && let Some(mut partial) = self.lane.stack.pop()
        {
            let (below, visits) = (self.lane.stack.len(), self.scratch.savings.visits);
            if partial.bound >= self.lane.floor {
                self.tighten(&mut partial);
            }
            if partial.bound >= self.lane.floor {
                self.lane.steps += 1;
                self.lane.work += STEP_WORK + partial.len() as u64;
                self.expand(partial);
                self.lane.stack[below..].sort_by_key(|child| child.promise);
            } else {
                self.recycle(partial);
            }
            self.lane.work += self.scratch.savings.visits - visits;
        }
    }
}

/// A partial abstraction in the queue. The greatest key leaves first; the last part is unique.
struct Waiting {
    key: (bool, i64, u64),
    partial: Box<Partial>,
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

struct Search<'a> {
    space: &'a Space,
    query: &'a Query,
    queue: BinaryHeap<Waiting>,
    arrivals: u64,
    waiting_words: usize,
    shortlist: Shortlist,
    steps: u64,
    /// Work that counts against [`Query::max_work`].
    work: u64,
    is_lossy: bool,
}

impl Search<'_> {
    /// A search that will run to its end goes deepest first, which keeps the queue short. One
    /// that may be cut short goes to the most promising first.
    fn enqueue(&mut self, partial: Box<Partial>) {
        let rank = if self.query.may_cut(self.space, &partial) {
            partial.promise
        } else {
            partial.parts.len() as i64
        };
        self.arrivals += 1;
        self.waiting_words += partial.rows.len();
        self.queue.push(Waiting { key: (!partial.is_inverted(), rank, self.arrivals), partial });
    }

    fn absorb(&mut self, lane: Lane, seen: &mut Seen) {
        self.steps += lane.steps;
        self.is_lossy |= lane.dropped_rows;
        for found in lane.found {
            self.shortlist.offer(found);
        }
        for (fingerprint, cost) in lane.seen {
            seen.entry(fingerprint).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
        }
        for partial in lane.stack.into_iter().chain(lane.postponed) {
            if partial.bound >= self.shortlist.floor() {
                self.enqueue(partial);
            }
        }
    }

    /// Under a budget, forgets the least promising part of a queue that has grown too long.
    fn trim(&mut self) {
        let most = WAITING_WORDS.max(64 * self.space.len());
        if self.waiting_words > most && (self.query.max_work.is_some() || self.query.max_steps.is_some()) {
            self.waiting_words = 0;
            for waiting in std::mem::take(&mut self.queue).into_sorted_vec().into_iter().rev() {
                if self.waiting_words > most / 2 && self.query.may_cut(self.space, &waiting.partial) {
                    self.is_lossy = true;
                } else {
                    self.waiting_words += waiting.partial.rows.len();
                    self.queue.push(waiting);
                }
            }
        }
    }

    /// The next partial abstraction that is still worth expanding.
    fn peek(&mut self) -> Option<&Partial> {
        while self.queue.peek()?.partial.bound < self.shortlist.floor() {
            self.pop();
        }
        self.queue.peek().map(|waiting| &*waiting.partial)
    }

    fn pop(&mut self) -> Option<Box<Partial>> {
        self.queue
            .pop()
            .map(|waiting| waiting.partial)
            .inspect(|partial| self.waiting_words -= partial.rows.len())
    }

    /// Deals the head of the queue out to at most `count` lanes, enough to keep each one busy.
    fn deal(&mut self, count: usize, quantum: u64, is_inverted: bool) -> Vec<Lane> {
        let mut lanes: Vec<Lane> = Vec::new();
        let mut load = 0;
        for turn in 0.. {
            let is_full = turn >= count && load >= count as u64 * quantum / 8;
            if is_full || self.peek().is_none_or(|next| next.is_inverted() != is_inverted) {
                break;
            }
            if turn < count {
                lanes.push(Lane { floor: self.shortlist.floor(), ..Lane::default() });
            }
            lanes[turn % count]
                .stack
                .extend(self.pop().inspect(|partial| load += STEP_WORK + partial.len() as u64));
        }
        for lane in &mut lanes {
            lane.stack.reverse();
        }
        lanes
    }
}

/// The abstractions of highest utility in `space`, starting from `seeds`, which are known to be in it.
pub(crate) fn search(
    terms: &Terms,
    space: &Space,
    query: &Query,
    seeds: Vec<Found>,
    clock: &Clock,
) -> Findings {
    let mut search = Search {
        space,
        query,
        queue: BinaryHeap::new(),
        arrivals: 0,
        waiting_words: 0,
        shortlist: Shortlist::new(query.wanted, query.per_sites),
        steps: 0,
        work: 0,
        is_lossy: false,
    };
    let mut seen = Seen::default();
    for seed in seeds {
        search.shortlist.offer(seed);
    }
    let mut first = Round { terms, space, query, seen: &seen }
        .worker(Lane { floor: search.shortlist.floor(), ..Lane::default() }, Scratch::default());
    first.start();
    let (lane, scratch) = (first.lane, first.scratch);
    search.absorb(lane, &mut seen);
    let scratches = Mutex::new(vec![scratch]);
    let idle = || scratches.lock().expect("no lane panics while it holds the lock");

    // Early rounds are narrow, so that most lanes start with a good floor.
    let mut width = 1;
    let ending = loop {
        let Some(is_inverted) = search.peek().map(Partial::is_inverted) else {
            break if search.is_lossy { Ending::MatchLimit } else { Ending::Complete };
        };
        let is_budgeted = is_inverted || space.has_alternatives();
        let steps_left = query.max_steps.map_or(u64::MAX, |most| most - search.steps);
        if steps_left == 0 || is_budgeted && query.max_work.is_some_and(|most| search.work >= most) {
            break Ending::StepLimit;
        }
        if let Some(ending) = clock.ending() {
            break ending;
        }
        // Waking a thread is slow, so a search that has proved long gets longer rounds.
        let quantum = match (is_budgeted, search.steps < LONG_SEARCH) {
            (true, _) => (2 * space.node_count()).max(4_000),
            (false, true) => (2 * space.len()).max(20_000),
            (false, false) => (2 * space.len()).max(400_000),
        } as u64;
        let lanes = search.deal(width.min(steps_left.try_into().unwrap_or(LANES)), quantum, is_inverted);
        let (round, share) = (Round { terms, space, query, seen: &seen }, steps_left / lanes.len() as u64);
        let run = |lane| {
            let scratch = idle().pop().unwrap_or_default();
            let mut worker = round.worker(lane, scratch);
            worker.run(quantum, share, clock);
            idle().push(worker.scratch);
            worker.lane
        };
        let lanes: Vec<Lane> = lanes.into_par_iter().with_max_len(1).map(run).collect();
        for lane in lanes {
            search.work += if is_budgeted { lane.work } else { 0 };
            search.absorb(lane, &mut seen);
        }
        search.trim();
        width = (2 * width).min(if is_budgeted { BUDGETED_LANES } else { LANES });
    };
    Findings { found: search.shortlist.into_vec(), ending, steps: search.steps }
}
