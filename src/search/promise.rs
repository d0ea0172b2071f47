//! A guess at the utility that a branch leads to, which orders a search that may be cut short.
//!
//! The bound is a poor guide there: it is highest where nothing has been matched yet. The *promise*
//! counts what the body has matched in full and what the holes hold at a tenth, at the best site of each
//! task. At `(f a (g b c))`, `(?? ??)` and `(f a ??)` both have the potential 404. The first has matched
//! nothing and promises 41. The second leaves 302 in its hole, and promises 133.

use smallvec::SmallVec;

use super::partial::Partial;
use super::query::Problem;

/// `best` is a buffer with a zero for each task, or empty. It is left with the zeros.
pub(super) fn promise(problem: Problem, partial: &Partial, best: &mut Vec<u64>) -> i64 {
    let space = problem.space;
    let holes: SmallVec<[_; 8]> = partial.holes().collect();
    best.resize(space.task_count, 0);
    let mut total = 0;
    for row in partial.rows.iter() {
        let open: u64 = holes.iter().map(|&hole| u64::from(space.value(row.get(hole)).cost)).sum();
        let potential = u64::from(row.potential());
        let worth = potential - open.min(potential) * 9 / 10;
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
