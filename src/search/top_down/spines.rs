//! Looking ahead in a hole that holds a long row of arguments.
//!
//! The *spine* of `(f a b)` is its row of two arguments. Once no new parameter is left, what fills a hole is a fixed
//! term over the parameters so far, such as `(f a #0)`. Every row that it matches has a spine of the same length there,
//! here 2. If its head is a parameter, as in `(#0 a)`, the spine of that parameter's argument is added. So the rows are
//! grouped by that length, and only the best group can count towards the bound.
//!
//! All of this needs each class to have one term, so it does not apply with rules or inversions.

use super::bound::least_charge;
use super::outlines::bounds_shapes;
use super::partial::{Columns, Partial};
use super::survey::room;
use crate::budget::search::SHORT_SPINE;
use crate::search::query::Problem;
use crate::space::{Column, Row, Space};

/// Rows are grouped by the length of a spine, which an outline keeps modulo this. Two lengths in one group only
/// loosen the bound.
const GROUPS: usize = 128;
/// The group of the rows that fit every group, and the place for a row that is in no second group.
const WILD: u8 = GROUPS as u8;
const NOWHERE: u8 = WILD + 1;

/// The hole other than `hole` whose spine is longest in a few rows, if that is long.
fn long_hole(space: &Space, partial: &Partial, hole: Column) -> Option<Column> {
    let samples = partial.samples();
    let length = |&other: &Column| {
        samples.iter().fold(0, |most, row| u32::from(space.outline(row.get(other)).spine).max(most))
    };
    partial
        .holes()
        .filter(|&other| other != hole)
        .max_by_key(length)
        .filter(|other| length(other) > SHORT_SPINE)
}

/// The memory that the shape bound reuses: the two groups of each row.
#[derive(Default)]
pub(super) struct Spines(Vec<[u8; 2]>);

impl Spines {
    /// A bound on what is saved if `hole` takes the last parameter, which leaves the rows these
    /// `potentials`. Those of rows that cannot be part of saving `needed` are set to 0. `None`, at no
    /// cost, if there is no long spine.
    pub(super) fn shape_bound(
        &mut self,
        problem: Problem,
        partial: &Partial,
        hole: Column,
        potentials: &mut [u32],
        needed: u64,
    ) -> Option<u64> {
        let space = problem.space;
        let long = bounds_shapes(problem, partial).then(|| long_hole(space, partial, hole))??;
        let parameters: Columns = partial.parameters().map(|(column, _)| column).chain([hole]).collect();
        // A row is in the group of its spine, and in a second if a compound argument could be the head.
        let groups_of = |row: Row| {
            let outline = space.outline(row.get(long));
            let lengths = parameters.iter().map(|&column| space.outline(row.get(column))).fold(
                0u32,
                |lengths, argument| {
                    lengths | u32::from(argument.head == outline.head) << argument.spine.min(31)
                },
            ) & !1;
            let group = |length: u8| length % GROUPS as u8;
            let second = if lengths == 0 {
                NOWHERE
            } else {
                group(outline.spine.wrapping_sub(lengths.trailing_zeros() as u8))
            };
            if lengths.count_ones() > 1 || lengths >> 31 == 1 {
                [WILD, NOWHERE]
            } else {
                [group(outline.spine), second]
            }
        };
        let (mut sums, groups) = ([0; GROUPS + 2], room(&mut self.0, potentials.len()));
        for ((row, &potential), groups) in partial.rows.iter().zip(&*potentials).zip(&mut *groups) {
            *groups = groups_of(row);
            sums[usize::from(groups[0])] += row.weighted(potential);
            sums[usize::from(groups[1])] += row.weighted(potential);
        }
        let wild = sums[usize::from(WILD)];
        let bound = wild + sums[..GROUPS].iter().max().unwrap_or(&0);
        if bound >= needed && wild < needed {
            sums[GROUPS..].copy_from_slice(&[needed, 0]);
            for (potential, &[first, second]) in potentials.iter_mut().zip(&*groups) {
                *potential *=
                    u32::from(sums[usize::from(first)].max(sums[usize::from(second)]) + wild >= needed);
            }
        }
        Some(bound)
    }
}

/// False if `hole` must not take the last parameter, because a long spine needs it for its head to
/// reach `floor`. Any other head fixes the spine's length to within that of an argument, and too few
/// rows agree on it. What holds for these rows holds for fewer, so the finding is kept in `partial`.
pub(super) fn can_spare_parameter(problem: Problem, partial: &mut Partial, hole: Column, floor: i64) -> bool {
    let space = problem.space;
    let window = space.longest_argument_spine as usize + 1;
    if partial.term_parameters + 1 != problem.query.allowed.max_arity
        || !bounds_shapes(problem, partial)
        || window > SHORT_SPINE as usize
    {
        return true;
    } else if partial.places().any(|(_, place)| place.needs_new_head) {
        return partial.place(hole).needs_new_head;
    }
    // Off the body's own spine, a parameter is bound to an argument or to a part of one's spine.
    let Some(long) = long_hole(space, partial, hole).filter(|&long| partial.place(long).is_head) else {
        return true;
    };
    let mut sums = [0u64; GROUPS];
    for row in partial.rows.iter() {
        sums[usize::from(space.outline(row.get(long)).spine).min(GROUPS - 1)] += row.worth();
    }
    let needed = (floor + least_charge(problem, partial.cost)) as u64;
    let is_reserved = sums.windows(window).all(|lengths| lengths.iter().sum::<u64>() < needed);
    partial.place_mut(long).needs_new_head = is_reserved;
    !is_reserved
}
