//! Which operands of an applied parameter are worth searching.
//!
//! Beta-inversion can cut any subterm out as an operand, and most choices are pointless. An operand is *useful* in two
//! cases:
//!
//! - It hands the parameter a variable that the body binds, as `(car $0)` does in `(lam (#0 (car $0)))`.
//! - It is closed, and so many calls share it that it pays for its place in the body.
//!
//! In both cases, the functions that are passed in two tasks must do more with it than return it.

use super::bound::Tally;
use super::partial::Partial;
use crate::corpus::TaskSet;
use crate::search::query::Problem;
use crate::space::{Reading, Space};

/// Whether the operand in `slot` uses one of the `depth` lambdas of the body above it.
pub(super) fn carries_variable(space: &Space, reading: &Reading, slot: usize, depth: u32) -> bool {
    space.value(reading.operands()[slot]).clearance < depth
}

/// Whether an operand can no longer be useful, or no row needs beta-inversion any more.
pub(super) fn has_useless_operand(problem: Problem, partial: &Partial) -> bool {
    let Problem { terms, space, query } = problem;
    let mut needs_inversion = false;
    for operand in partial.operands.iter().filter(|operand| operand.slot != u8::MAX) {
        let parameter = partial.parameters().find(|(_, place)| place.parameter == Some(operand.parameter));
        let (column, place) = parameter.expect("an operand belongs to a parameter");
        let slot = usize::from(operand.slot);
        let (mut carries, mut tasks, mut saving) = (false, TaskSet::default(), Tally::default());
        let is_useful = partial.rows.iter().any(|row| {
            let reading = space.reading(row.get(column)).expect("an applied parameter is bound to readings");
            needs_inversion |= !reading.is_plain;
            if reading.operands()[slot] == space.any() {
                return false;
            }
            carries |= carries_variable(space, reading, slot, place.depth);
            tasks = if reading.is_trivial { tasks } else { tasks.union(space.site(row.site()).tasks) };
            saving.add(space, row.site(), reading.savings[slot]);
            let pays = saving.sum as i64 > problem.charge(operand.cost + u64::from(terms.costs().app));
            needs_inversion && (carries || pays) && query.allowed.has_enough_tasks(tasks)
        });
        if !is_useful {
            return true;
        }
    }
    false
}

/// Whether a finished body uses an applied parameter only to choose between its operands. That is so if the function
/// that is passed ignores an operand, or only returns one, at more than half of the sites; or if two operands are equal.
///
/// For example, half of the calls of `(#0 (car $0) (cdr $0))` may pass `(lam (lam $1))` and half `(lam (lam $0))`. Such
/// a body can save a little more than two separate functions, but those are the ones that a reader wants.
pub(super) fn glues_two_functions(space: &Space, partial: &Partial) -> bool {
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
