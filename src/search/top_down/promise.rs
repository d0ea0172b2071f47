//! Guesses at the utility that a branch leads to, which order the search.
//!
//! The upper bound is a poor guide, because it is highest where nothing has been matched yet. The *promise* of a branch
//! counts what the body has matched in full, and only a small part of what its holes still hold. It takes the best site
//! of each task.
//!
//! At the site `(f a (g b c))`, both `(?? ??)` and `(f a ??)` have the potential 404. The first has matched nothing, and
//! promises 41. The second leaves only 302 in its hole, and promises 133.

use smallvec::SmallVec;

use super::partial::Partial;
use crate::budget::search::HOLE_DISCOUNT;
use crate::search::query::Problem;

/// The promise of `partial`. `best` is a buffer with a zero for each task, or empty. It is left with the zeros.
pub(super) fn promise(problem: Problem, partial: &Partial, best: &mut Vec<u64>) -> i64 {
    let space = problem.space;
    let holes: SmallVec<[_; 8]> = partial.holes().collect();
    best.resize(space.task_count, 0);
    let mut total = 0;
    for row in partial.rows.iter() {
        let open: u64 = holes.iter().map(|&hole| u64::from(space.value(row.get(hole)).cost)).sum();
        let potential = u64::from(row.potential());
        let worth = potential - open.min(potential) * (HOLE_DISCOUNT - 1) / HOLE_DISCOUNT;
        let best = &mut best[space.site(row.site()).first_task.index()];
        total += worth.saturating_sub(*best);
        *best = worth.max(*best);
    }
    for row in partial.rows.iter() {
        best[space.site(row.site()).first_task.index()] = 0;
    }
    // A body can go round a cycle for ever and keep its matches, so there its cost counts against it.
    total as i64 - if space.is_cyclic { problem.charge(partial.cost.all) } else { 0 }
}

/// A quicker guess, for a syntactic search that will run to its end: what the leaves that the body has so far would save
/// at all its sites. It only orders the children of one step, so that the search finds a good floor early.
/// All leaves count the same, so it needs no look at the holes. The rows must be plain.
pub(super) fn syntactic_promise(problem: Problem, partial: &Partial) -> i64 {
    let calls: u64 = partial.rows.iter().map(|row| row.weighted(1)).sum();
    let leaves = u64::from(partial.cost.count) - partial.arity as u64;
    let gain = leaves.saturating_mul(problem.terms.costs().of_call(1).max(1));
    calls.saturating_mul(gain).min(i64::MAX as u64) as i64
}
