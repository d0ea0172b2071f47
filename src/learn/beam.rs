//! The loop over abstractions: greedy, or a beam of partial libraries.

use itertools::Itertools;

use super::State;
use super::improve::improve;
use super::learner::{Learner, Variants};
use crate::budget;
use crate::error::Result;

/// The greedy library, or a better one that the options and the objective ask to look for.
pub(super) fn best_library(learner: &mut Learner, start: &State) -> Result<State> {
    let (job, greedy) = (learner.job, greedy(learner, start)?);
    if job.options.beam == 1 {
        Ok(greedy)
    } else if job.guide.rework
        && let Some(improved) = improve(learner, start, greedy.clone())?
    {
        Ok(improved)
    } else {
        beam(learner, start, greedy)
    }
}

/// Extends `start` by the best abstraction until the library is full or nothing pays.
///
/// A search with rules that was cut short has not proved its best. If its runner-up is nearly as good, that
/// is a *close call*, and both are kept until a later abstraction parts them.
fn greedy(learner: &mut Learner, start: &State) -> Result<State> {
    let (iterations, mut best, mut open) =
        (learner.job.options.iterations, start.clone(), vec![start.clone()]);
    for length in 1..=iterations {
        if learner.must_stop() {
            break;
        }
        learner.report(format_args!("abstraction {length}"), &best);
        let before = open[0].score;
        open = learner
            .extensions(&open.iter().collect_vec(), (1, length < iterations), 1)?
            .into_iter()
            .flatten()
            .flatten()
            .collect();
        // Equal scores are nearly always one set of abstractions, learned in two orders.
        open.sort_by(|a, b| b.score.total_cmp(&a.score));
        open.dedup_by_key(|state| state.score.to_bits());
        match &mut open[..] {
            [] => break,
            [leader, next, ..] if budget::beam::is_close_call(leader.score - before, next.score - before) => {
                next.has_trailed = true;
                open.truncate(2);
            }
            _ => open.truncate(1),
        }
        if open[0].score > best.score {
            best = open[0].clone();
        }
    }
    Ok(best)
}

/// The best of `best` and the libraries of a beam from `start`.
///
/// Each place in the beam takes the best extension that is left of those up to its own, and of each only as
/// many as a beam that ended there would ask for. So a narrower beam is the first places of a wider one.
/// The orders of an abstraction's parameters score the same, and share a place.
fn beam(learner: &mut Learner, start: &State, mut best: State) -> Result<State> {
    let options = &learner.job.options;
    // The order of parameters only matters to a later body that is a partial application.
    let orders = if options.no_curried_bodies { 1 } else { budget::beam::ORDERS };
    let mut places: Vec<Variants> = vec![vec![start.clone()]];
    for length in 1..=options.iterations {
        let (width, orders) = if length == options.iterations { (1, 1) } else { (options.beam, orders) };
        let states = places
            .iter()
            .enumerate()
            .flat_map(|(place, states)| states.iter().map(move |state| (place, state)));
        // Each extension, with the first place that may take it.
        let mut offers: Vec<(usize, Variants)> = Vec::new();
        for some in states.collect_vec().chunks(budget::beam::AT_ONCE) {
            if learner.must_stop() {
                break;
            }
            learner.report(format_args!("abstraction {length}"), &best);
            let extensions = learner.extensions(
                &some.iter().map(|&(_, state)| state).collect_vec(),
                (width, false),
                orders,
            )?;
            for (&(place, _), own) in some.iter().zip(extensions) {
                offers
                    .extend(own.into_iter().enumerate().map(|(rank, variants)| (place.max(rank), variants)));
            }
            offers.sort_by(|a, b| b.1[0].score.total_cmp(&a.1[0].score).then(a.0.cmp(&b.0)));
            offers.dedup_by_key(|(_, variants)| variants[0].score.to_bits());
            if let Some((_, leader)) = offers.first().filter(|(_, leader)| leader[0].score > best.score) {
                best = leader[0].clone();
            }
            // What no place takes now, none will once there are more offers.
            let mut is_free = vec![true; width];
            offers.retain(|&(first, _)| take(&mut is_free, first).is_some());
        }
        let (mut is_free, mut next) = (vec![true; width], vec![Variants::new(); width]);
        for (first, variants) in offers {
            if let Some(place) = take(&mut is_free, first) {
                next[place] = variants;
            }
        }
        if !is_free.contains(&false) {
            break;
        }
        places = next;
    }
    Ok(best)
}

/// Takes the first free place from `first` on.
fn take(is_free: &mut [bool], first: usize) -> Option<usize> {
    (first..is_free.len()).find(|&place| std::mem::take(&mut is_free[place]))
}
