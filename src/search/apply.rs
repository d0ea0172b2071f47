//! The expansion that beta-inversion adds: a hole becomes a parameter applied to new holes.
//!
//! `(#f ?? ??)` matches a class through each of its readings. An operand that a reading ignores is
//! bound to [`Space::any`](crate::space::Space::any), which every later expansion matches.
//!
//! Only operands with a job are searched: one must carry a variable that the body binds, or be
//! shared widely enough to pay for its place in the body, and functions in two tasks must do more
//! with it than return it. Operands hold no further such application.

use super::Worker;
use super::bound::Tally;
use super::partial::{COLUMNS, Operand, POTENTIAL, Part, Partial, SITE, push_with};
use crate::space::{ClassId, Reading, Space, TaskSet};
use crate::term::Node;

/// Whether the operand in `slot` uses one of the `depth` lambdas of the body above it.
fn carries_variable(space: &Space, reading: &Reading, slot: usize, depth: u32) -> bool {
    space.value(reading.operands()[slot]).clearance < depth
}

impl Worker<'_> {
    /// Queues the hole for [`Self::apply_parameters`], after all that needs no inversion.
    pub(super) fn postpone_application(&mut self, partial: &Partial, at: usize) {
        let hole = partial.columns[at - COLUMNS];
        let has_parameter = partial.arity < self.query.max_arity || partial.is_inverted();
        if self.space.rounds == 0 || hole.applied > 0 || hole.operand.is_some() || !has_parameter {
            return;
        }
        if partial.is_inverted() {
            self.apply_parameters(partial, at);
        } else {
            let promise = self.promise(partial);
            self.lane.postponed.push(Box::new(Partial { to_apply: Some(at), promise, ..partial.clone() }));
        }
    }

    pub(super) fn apply_parameters(&mut self, partial: &Partial, at: usize) {
        for count in 1..=self.space.rounds {
            if partial.arity < self.query.max_arity {
                self.apply_parameter(partial, at, count, None);
            }
            for (other, column) in partial.parameters() {
                let is_applied =
                    partial.operands.iter().any(|operand| Some(operand.parameter) == column.parameter);
                if is_applied && column.applied as usize == count {
                    self.apply_parameter(partial, at, count, Some(other));
                }
            }
        }
    }

    /// Applies a new parameter, or the one at the position `reused`, to `count` holes.
    fn apply_parameter(&mut self, partial: &Partial, at: usize, count: usize, reused: Option<usize>) {
        let (terms, space) = (self.terms, self.space);
        let depth = partial.columns[at - COLUMNS].depth;
        let has_job = |reading: &Reading, slot: usize| {
            reading.operands()[slot] == space.any()
                || reading.savings[slot] > 0
                || carries_variable(space, reading, slot, depth)
        };
        let mut child = self.offspring(partial);

        for row in partial.rows() {
            for (function, reading) in space.readings(ClassId(row[at]), count) {
                self.lane.work += 1;
                let value = space.value(function);
                if value.clearance < depth {
                    continue;
                }
                // `fill_app` gives the last operand the first new column.
                let operands = reading.operands().iter().rev().map(|operand| operand.0);
                if let Some(other) = reused {
                    let there = (ClassId(row[other]), partial.columns[other - COLUMNS].depth);
                    if !reading.is_trivial && space.same_argument(terms, (function, depth), there) {
                        let start = child.rows.len();
                        child.rows.extend(row.iter().copied().chain(operands));
                        child.rows.swap_remove(start + at);
                    }
                    continue;
                }
                let potential = row[POTENTIAL].saturating_sub(terms.costs().app).saturating_sub(value.cost);
                if potential > 0 && (0..count).all(|slot| has_job(reading, slot)) {
                    let start = child.rows.len();
                    push_with(&mut child.rows, row, at, function.0);
                    child.rows[start + POTENTIAL] = potential;
                    child.rows.extend(operands);
                }
            }
        }
        let number = reused.and_then(|other| partial.columns[other - COLUMNS].parameter);
        for slot in (0..count as u8).rev() {
            child.fill_app(terms, at);
            let operand = child.columns.last_mut().expect("an application has an argument");
            // The operands of a second use answer to no reading in the row; the first use's entry
            // stands in, to mark their holes as operands.
            operand.operand = Some(child.operands.len() as u8);
            let parameter = number.unwrap_or(partial.arity as u8);
            let slot = if reused.is_some() { u8::MAX } else { slot };
            child.operands.push(Operand { parameter, slot, cost: 0 });
        }
        match number.map(|number| Node::Param(number.into())) {
            Some(parameter) => child.close(at, Part::Leaf(parameter), child.cost.with(terms, parameter)),
            None => child.fill_parameter(terms, at),
        }
        let tally = Tally::of(space, child.rows());
        if child.operands.len() + count < usize::from(u8::MAX) && self.admits(&tally, child.cost) {
            self.consider(child, &tally, partial);
        } else {
            self.recycle(child);
        }
    }

    /// Whether an applied parameter of a finished body is a *switch*: at most of its sites it ignores
    /// an operand or only returns one, or it gets one operand twice. A switch glues different
    /// functions into one. That can save a little more, and takes the place of those a reader wants.
    pub(super) fn has_switch(&self, partial: &Partial) -> bool {
        let (rows, any) = (partial.rows().collect::<Vec<_>>(), self.space.any());
        let sites = rows
            .chunk_by(|a, b| a[SITE] == b[SITE])
            .filter_map(|rows| rows.iter().max_by_key(|row| row[POTENTIAL]));
        partial.parameters().any(|(at, _)| {
            let readings: Vec<_> =
                sites.clone().filter_map(|row| self.space.reading(ClassId(row[at]))).collect();
            (0..readings.first().map_or(0, |first| first.operands().len())).any(|slot| {
                let idle =
                    readings.iter().filter(|reading| reading.is_trivial || reading.operands()[slot] == any);
                let are_one = |other: usize| {
                    readings
                        .iter()
                        .map(|reading| [other, slot].map(|slot| reading.operands()[slot]))
                        .all(|[a, b]| a == b || a == any || b == any)
                };
                2 * idle.count() > readings.len() || (0..slot).any(are_one)
            })
        })
    }

    /// Whether an operand has lost its job, or no row needs an inversion any more.
    pub(super) fn has_idle_operand(&self, partial: &Partial) -> bool {
        let space = self.space;
        let mut needs_inversion = false;
        for operand in partial.operands.iter().filter(|operand| operand.slot != u8::MAX) {
            let parameter =
                partial.parameters().find(|(_, column)| column.parameter == Some(operand.parameter));
            let (at, column) = parameter.expect("an operand belongs to a parameter");
            let slot = usize::from(operand.slot);
            let (mut carries, mut tasks, mut saving) = (false, TaskSet::default(), Tally::default());
            let has_job = partial.rows().any(|row| {
                let reading =
                    space.reading(ClassId(row[at])).expect("an applied parameter is bound to readings");
                needs_inversion |= !reading.is_plain;
                if reading.operands()[slot] == space.any() {
                    return false;
                }
                let site = space.site(ClassId(row[SITE]));
                carries |= carries_variable(space, reading, slot, column.depth);
                tasks = if reading.is_trivial { tasks } else { tasks.union(site.tasks) };
                saving.add(row[SITE], reading.savings[slot], site);
                let pays = saving.sum as i64 > self.charge(operand.cost + u64::from(self.terms.costs().app));
                needs_inversion && (carries || pays) && self.has_enough_tasks(tasks)
            });
            if !has_job {
                return true;
            }
        }
        false
    }
}
