//! The expansion that beta-inversion adds: a hole becomes a parameter applied to new holes.
//!
//! `(#f ?? ??)` matches a class through each of its readings. An operand that a reading ignores is
//! bound to [`Space::any`](crate::space::Space::any), which every later expansion matches. Only
//! [useful operands](super::operands) are searched, and they hold no further such application.

use std::ops::Range;

use super::bound::Tally;
use super::judge::Judge;
use super::lane::{Branch, Stage};
use super::operands::carries_variable;
use super::partial::{BodyNode, Operand};
use crate::limits;
use crate::search::query::Problem;
use crate::space::{Column, Reading, Space};
use crate::term::Node;

/// Tries parameters with operands at `hole`. Those that take `parent` to a later [`Stage`] wait until that has its turn.
pub(super) fn now_or_later(judge: &mut Judge, parent: &Branch, hole: Column) {
    let (Problem { space, query, .. }, partial) = (judge.problem, &parent.partial);
    let (place, has_parameter) =
        (partial.place(hole), partial.term_parameters < query.allowed.max_arity || partial.is_inverted());
    if space.rounds == 0 || place.applied > 0 || place.operand.is_some() || !has_parameter {
        return;
    } else if !place.is_in_procedure && space.only_closes() {
        // There is no lambda yet whose variables an operand could hand on.
        return;
    }
    for stage in Stage::ALL.into_iter().filter(|&stage| !counts(space, stage).is_empty()) {
        if stage <= Stage::of(space, partial) {
            parameters(judge, parent, (hole, stage));
        } else {
            let (promise, to_apply) = (judge.promise(partial), Some((hole, stage)));
            judge.lane.postponed.push(Branch { partial: partial.clone(), promise, to_apply, ..*parent });
        }
    }
}

/// The numbers of operands that `stage` adds.
fn counts(space: &Space, stage: Stage) -> Range<usize> {
    match stage {
        Stage::Plain => 0..0,
        Stage::Open => 1..space.open_rounds + 1,
        Stage::Closing => space.open_rounds + 1..space.rounds + 1,
    }
}

/// Fills `hole` with `(#f ??)`, `(#f ?? ??)` and so on, as `stage` allows. `#f` is a new parameter, or one that has as many operands
/// elsewhere in the body.
pub(super) fn parameters(judge: &mut Judge, parent: &Branch, (hole, stage): (Column, Stage)) {
    let (Problem { space, query, .. }, partial) = (judge.problem, &parent.partial);
    for count in counts(space, stage) {
        if partial.term_parameters < query.allowed.max_arity && partial.arity < limits::PARAMETERS {
            parameter(judge, parent, hole, count, None);
        }
        for (other, place) in partial.parameters() {
            let is_applied =
                partial.operands.iter().any(|operand| Some(operand.parameter) == place.parameter);
            if is_applied && place.applied as usize == count {
                parameter(judge, parent, hole, count, Some(other));
            }
        }
    }
}

/// Applies a new parameter, or the one in the column `reused`, to `count` holes.
fn parameter(judge: &mut Judge, parent: &Branch, hole: Column, count: usize, reused: Option<Column>) {
    let (Problem { terms, space, .. }, partial) = (judge.problem, &*parent.partial);
    let depth = partial.place(hole).depth;
    let may_be_useful = |reading: &Reading, slot: usize| {
        reading.operands()[slot] == space.any()
            || reading.savings[slot] > 0
            || carries_variable(space, reading, slot, depth)
    };
    let mut child = judge.child_of(partial);
    child.rows.reset(partial.rows.columns() + count - usize::from(reused.is_some()));
    for row in partial.rows.iter() {
        for (function, reading) in space.readings(row.get(hole), count) {
            judge.lane.work += 1;
            let (value, operands) = (space.value(function), reading.operands());
            if value.clearance < depth {
                continue;
            }
            // The last operand gets the first new column. A parameter that has a column leaves the
            // hole's to the first operand.
            if let Some(other) = reused {
                let there = (row.get(other), partial.place(other).depth);
                if !reading.is_trivial && space.same_argument(terms, (function, depth), there) {
                    child.rows.push_copy(row, operands[1..].iter().rev().copied()).set(hole, operands[0]);
                }
                continue;
            }
            let potential = row.potential().saturating_sub(terms.costs().app).saturating_sub(value.cost);
            if potential > 0 && (0..count).all(|slot| may_be_useful(reading, slot)) {
                child
                    .rows
                    .push_copy(row, operands.iter().rev().copied())
                    .set(hole, function)
                    .set_potential(potential);
            }
        }
    }
    let number = reused.and_then(|other| partial.place(other).parameter);
    for slot in (0..count as u8).rev() {
        let operand = child.fill_app(terms, hole);
        // The operands of a second use answer to no reading in the row; the first use's entry
        // stands in, to mark their holes as operands.
        child.place_mut(operand).operand = Some(child.operands.len() as u8);
        let parameter = number.unwrap_or(partial.arity as u8);
        let slot = if reused.is_some() { u8::MAX } else { slot };
        child.operands.push(Operand { parameter, slot, cost: 0 });
    }
    match number.map(|number| Node::Param(number.into())) {
        Some(parameter) => child.close(hole, BodyNode::Leaf(parameter), child.cost.with(terms, parameter)),
        None => child.fill_parameter(terms, hole, false),
    }
    let tally = Tally::of(space, child.rows.iter());
    if child.operands.len() + count < usize::from(u8::MAX) && judge.admits(&tally, child.cost) {
        judge.consider(child, tally.sum, parent);
    } else {
        judge.recycle(child);
    }
}
