//! Which operands of an applied parameter are worth searching.
//!
//! In `(#0 (car $0))` the *operand* `(car $0)` has a *job*: it hands `#0` a variable that the body binds.
//! One that is closed has a job if it is shared widely enough to pay for its place in the body. Either
//! way, functions in two tasks must do more with it than return it.

use super::bound::Tally;
use super::partial::Partial;
use super::query::Problem;
use crate::corpus::TaskSet;
use crate::space::{Reading, Space};

/// Whether the operand in `slot` uses one of the `depth` lambdas of the body above it.
pub(super) fn carries_variable(space: &Space, reading: &Reading, slot: usize, depth: u32) -> bool {
    space.value(reading.operands()[slot]).clearance < depth
}

/// Whether an operand has lost its job, or no row needs an inversion any more.
pub(super) fn has_idle_operand(problem: Problem, partial: &Partial) -> bool {
    let Problem { terms, space, query } = problem;
    let mut needs_inversion = false;
    for operand in partial.operands.iter().filter(|operand| operand.slot != u8::MAX) {
        let parameter = partial.parameters().find(|(_, place)| place.parameter == Some(operand.parameter));
        let (column, place) = parameter.expect("an operand belongs to a parameter");
        let slot = usize::from(operand.slot);
        let (mut carries, mut tasks, mut saving) = (false, TaskSet::default(), Tally::default());
        let has_job = partial.rows.iter().any(|row| {
            let reading = space.reading(row.get(column)).expect("an applied parameter is bound to readings");
            needs_inversion |= !reading.is_plain;
            if reading.operands()[slot] == space.any() {
                return false;
            }
            carries |= carries_variable(space, reading, slot, place.depth);
            tasks = if reading.is_trivial { tasks } else { tasks.union(space.site(row.site()).tasks) };
            saving.add(space, row.site(), reading.savings[slot]);
            let pays = saving.sum as i64 > problem.charge(operand.cost + u64::from(terms.costs().app));
            needs_inversion && (carries || pays) && query.has_enough(tasks)
        });
        if !has_job {
            return true;
        }
    }
    false
}

/// Whether an applied parameter of a finished body is a *switch*: at most of its sites it ignores an
/// operand or only returns one, or it gets one operand twice.
///
/// `(#0 (car $0) (cdr $0))` is one if half of its calls pass `(lam (lam $1))` and half `(lam (lam $0))`.
/// It glues two functions into one. That can save a little more, and takes the place of those that a
/// reader wants.
pub(super) fn has_switch(space: &Space, partial: &Partial) -> bool {
    let (rows, any) = (partial.rows.iter().collect::<Vec<_>>(), space.any());
    let sites = rows
        .chunk_by(|a, b| a.site() == b.site())
        .filter_map(|rows| rows.iter().max_by_key(|row| row.potential()));
    partial.parameters().any(|(column, _)| {
        let readings: Vec<_> = sites.clone().filter_map(|row| space.reading(row.get(column))).collect();
        (0..readings.first().map_or(0, |first| first.operands().len())).any(|slot| {
            let idle =
                readings.iter().filter(|reading| reading.is_trivial || reading.operands()[slot] == any);
            let are_one = |other: usize| {
                let mut pairs =
                    readings.iter().map(|reading| [other, slot].map(|slot| reading.operands()[slot]));
                pairs.all(|[a, b]| a == b || a == any || b == any)
            };
            2 * idle.count() > readings.len() || (0..slot).any(are_one)
        })
    })
}
