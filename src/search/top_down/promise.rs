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

/// What `partial` would save at all its sites if the body gained this many more `leaves`, and lost no match. Its rows
/// must be plain. All leaves count the same, so this needs no look at the holes.
///
/// With 0 leaves, this leads a syntactic search to a good floor early. With a few it is the *hope* of a branch, which
/// orders a search of long lists. The promise is no use there, since each hole holds nearly a whole program.
pub(super) fn hope(problem: Problem, partial: &Partial, leaves: u64) -> i64 {
    let (costs, calls) = (problem.terms.costs(), partial.rows.iter().map(|row| row.weighted(1)).sum::<u64>());
    let gain = (u64::from(partial.cost.count) - partial.arity as u64 + leaves)
        .saturating_mul(costs.of_call(1).max(1));
    calls.saturating_mul(gain).min(i64::MAX as u64) as i64
}
