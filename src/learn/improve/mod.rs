//! Improves a finished library as a whole.
//!
//! It walks from draft to draft (`member`). In each *generation* several trials (`trial`) start from the same
//! draft, side by side, and the best set of all their members (`shelf`) is the next one, even if it is a
//! little worse. The walk goes by size. Each draft that is the smallest so far is written out, and the
//! objective decides whether it is the best library so far.
//!
//! The beam and the effort only say how many generations there are, so more of either never ends worse.

mod member;
mod shelf;
mod speller;
mod trial;

use fastrand::Rng;
use itertools::Itertools;

use self::member::{Draft, Stock};
use self::shelf::Shelf;
use self::speller::Speller;
use self::trial::Trial;
use super::learner::Learner;
use super::{State, together};
use crate::budget::trial::{self as budget, SURPLUS};
use crate::error::Result;
use crate::library::Ground;
use crate::parallel;
use crate::term::{Definition, Node};

/// The best library that the walk from `greedy` meets. Both extend `start`.
///
/// `None` if an abstraction of `greedy` has more matches than the budget for finding them, as a long body has on
/// a long chain. Every draft would then be priced with most of its calls missing.
pub(super) fn improve(learner: &mut Learner, start: &State, greedy: State) -> Result<Option<State>> {
    if learner.must_stop() || greedy.steps.is_empty() {
        return Ok(Some(greedy));
    }
    let (job, shape) = (learner.job, learner.job.options.shape());
    let space = learner.space_for(&start.forms, &greedy.library());
    let sites = shape.sites(&learner.terms, &space);
    let stock = Stock::new(Ground { space: &space, shape, sites: &sites, clock: &job.clock });
    let (mut best, mut slots, mut rng) = (greedy, job.options.iterations, Rng::with_seed(job.options.seed));
    let Some(mut draft) = first_draft(learner, &stock, best.library()) else { return Ok(None) };
    let (mut least, mut trials) = (i64::MAX, 0);
    let most = job.options.effort().of(budget::trials(job.options.beam, space.has_alternatives()));
    loop {
        // After the clock has run out, matching would stop half way.
        if draft.cost < least && job.clock.ending().is_none() {
            let state = written(learner, stock.ground, start, &draft)?;
            if state.score > best.score && learner.saves_enough(start, &state) {
                (best, least) = (state, draft.cost);
            } else if state.steps.len() > best.steps.len() && state.score < best.score {
                // The objective charges more for an abstraction than its size.
                slots = best.steps.len();
            } else {
                least = draft.cost;
            }
        }
        if trials >= most || learner.must_stop() {
            return Ok(Some(best));
        }
        learner.report(format_args!("improving the library, trial {} of {most}", trials + 1), &best);
        let seeds = (0..budget::generation(trials)).map(|_| rng.u64(..)).collect_vec();
        trials += seeds.len() as u64;
        let next = generation(learner, &stock, &draft, slots.min(draft.members.len() + 1), &seeds);
        let tolerance = (space.total_cost as i64 + draft.cost) as f64 * budget::TOLERANCE * rng.f64();
        if next.cost < draft.cost + tolerance as i64 || draft.members.len() > slots {
            draft = next;
        }
    }
}

fn first_draft(learner: &mut Learner, stock: &Stock, library: Vec<Definition>) -> Option<Draft> {
    let (terms, mut members, mut templates) = (&mut learner.terms, Vec::new(), Vec::new());
    for definition in library {
        // What has no template is left out, with all after it. The trials fill those places.
        let Some(member) = stock.member(terms, definition, &templates) else { break };
        if !member.matched.is_whole {
            return None;
        }
        templates.push(member.template().define(terms, definition.symbol));
        members.push(member);
    }
    Some(Shelf::best(learner.job, terms, stock.ground, (&members, &[]), members.len()))
}

/// The best draft of at most `slots` members that a trial for each of `seeds` leads to from `parent`.
fn generation(learner: &mut Learner, stock: &Stock, parent: &Draft, slots: usize, seeds: &[u64]) -> Draft {
    let names = learner.names.first(&mut learner.terms, slots.max(parent.members.len()) + SURPLUS + 1);
    let run = |&seed: &u64| {
        Trial { learner: learner.clone(), stock, slots, names: &names, rng: Rng::with_seed(seed) }.run(parent)
    };
    let (mut drafts, endings): (Vec<_>, Vec<_>) = parallel::map(seeds, run).into_iter().unzip();
    learner.ending = endings.into_iter().fold(learner.ending, Ord::max);
    drafts.sort_by_key(|draft| draft.cost);
    let others = drafts[1..]
        .iter()
        .take(budget::MERGED)
        .chain([parent])
        .flat_map(|draft| draft.members.clone())
        .collect_vec();
    let merged =
        Shelf::best(learner.job, &mut learner.terms, stock.ground, (&drafts[0].members, &others), slots);
    // To come back to the parent is no step.
    let cost = parent.cost;
    [merged].into_iter().chain(drafts).find(|draft| draft.cost != cost).unwrap_or_else(|| parent.clone())
}

/// `start` with the library of `draft`: the most missed member first, and each after those that it calls.
fn written(learner: &mut Learner, ground: Ground, start: &State, draft: &Draft) -> Result<State> {
    fn place(position: usize, calls: &impl Fn(usize, usize) -> bool, all: &[usize], order: &mut Vec<usize>) {
        if !order.contains(&position) {
            all.iter()
                .filter(|&&callee| calls(position, callee))
                .for_each(|&callee| place(callee, calls, all, order));
            order.push(position);
        }
    }
    let (job, names) = (learner.job, learner.names.first(&mut learner.terms, draft.members.len()));
    let terms = &mut learner.terms;
    let Some(library) =
        Speller::with(job, terms, &draft.members, |speller, terms| speller.definitions(terms, &names))
    else {
        return Ok(start.clone());
    };
    let bodies = library.into_iter().map(|entry| (terms.code(entry.body), entry)).collect_vec();
    if !job.allows_aliases && bodies.iter().any(|(code, _)| Node::is_alias(code) && !swaps_parameters(code)) {
        return Ok(start.clone());
    }
    let calls = |caller: usize, callee: usize| bodies[caller].0.contains(&Node::Sym(names[callee]));
    let (all, mut order) =
        ((0..names.len()).sorted_by_key(|&position| -draft.losses[position]).collect_vec(), Vec::new());
    for &position in &all {
        place(position, &calls, &all, &mut order);
    }

    let rename = |&node: &Node| {
        order.iter().position(|&old| node == Node::Sym(names[old])).map_or(node, |new| Node::Sym(names[new]))
    };
    let define = |(&old, &symbol): (&usize, _)| {
        let (code, entry) = &bodies[old];
        Definition { symbol, body: terms.decode(&code.iter().map(rename).collect_vec()), ..*entry }
    };
    let library = order.iter().zip(&names).map(define).collect_vec();
    let matched = order.iter().map(|&old| &*draft.members[old].matched).collect_vec();
    together::state(learner, ground, start, &library, &matched)
}

/// Whether this prefix code has its parameters out of order. `(fn_0 #1 #0)` is no mere name for `fn_0`: it
/// has other partial calls.
fn swaps_parameters(code: &[Node]) -> bool {
    Node::renumber(code.iter().copied()) != code
}
