//! Looking ahead in the holes, at what their outlines rule out.
//!
//! The *spine* of `(f a b)` is its row of two arguments. Once no new parameter is left, a hole's
//! completion is a fixed term over the parameters so far. The length of its spine in a matching row is
//! then the completion's own plus, if the head is a parameter, that of the argument. Only the best
//! group of rows that agree on it can count.
//!
//! All of this needs each class to have one term, so it does not apply with rules or inversions.

use smallvec::SmallVec;

use super::bound::least_charge;
use super::partial::{Part, Partial};
use super::query::Problem;
use crate::space::{Column, Row, Space};

/// Spines up to this long are settled as fast by expanding them.
const SHORT_SPINE: u32 = 8;
/// The most groups that rows are sorted into. Groups that share a number only loosen the bound.
const GROUPS: usize = 256;
/// The group of the rows that fit every group, and the place for a row that is in no second group.
const WILD: u16 = GROUPS as u16;
const NOWHERE: u16 = WILD + 1;

type Columns = SmallVec<[Column; 8]>;

fn is_on(Problem { space, query, .. }: Problem, partial: &Partial) -> bool {
    query.pruning.shape_bound && query.pruning.upper_bound && partial.is_plain(space)
}

/// The hole other than `hole` whose spine is longest in a few rows, if that is long.
fn long_hole(space: &Space, partial: &Partial, hole: Column) -> Option<Column> {
    let samples = partial.samples();
    let length =
        |&other: &Column| samples.iter().fold(0, |most, row| space.outline(row.get(other)).spine.max(most));
    partial
        .holes()
        .filter(|&other| other != hole)
        .max_by_key(length)
        .filter(|other| length(other) > SHORT_SPINE)
}

/// The memory that the shape bound reuses: the two groups of each row.
#[derive(Default)]
pub(super) struct Groups(Vec<[u16; 2]>);

impl Groups {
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
        let long = is_on(problem, partial).then(|| long_hole(space, partial, hole))??;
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
            let group = |length: u32| (length as usize % GROUPS) as u16;
            let second = if lengths == 0 {
                NOWHERE
            } else {
                group(outline.spine.wrapping_sub(lengths.trailing_zeros()))
            };
            if lengths.count_ones() > 1 || lengths >> 31 == 1 {
                [WILD, NOWHERE]
            } else {
                [group(outline.spine), second]
            }
        };
        let (mut sums, groups) = ([0; GROUPS + 2], &mut self.0);
        groups.resize(groups.len().max(potentials.len()), [0; 2]);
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

/// If the body is a parameter applied to `X`, or `X` applied to one, and the parameter is nowhere
/// else, then `X` alone saves as much. So the rows stay whose argument may occur in another hole;
/// the others' `potentials` are set to 0. Returns the sum of those that stay, if the rule applies.
pub(super) fn outer_parameter(
    problem: Problem,
    partial: &Partial,
    hole: Column,
    potentials: &mut [u32],
) -> Option<u64> {
    let Problem { space, query, .. } = problem;
    let is_outer = matches!(partial.parts[0], Part::App(_)) && partial.place(hole).part <= 2;
    if !is_outer
        || !query.pruning.outer_parameter
        || query.min_body > 0
        || !partial.is_plain(space)
        || query.shape.no_curried_bodies
        || query.shape.eta_long
    {
        return None;
    }
    let others: Columns = partial.holes().filter(|&other| other != hole).collect();
    let keep = |(row, potential): (Row, &mut u32)| {
        let argument = space.outline(row.get(hole));
        let contains = |&other: &Column| {
            let outline = space.outline(row.get(other));
            argument.compounds & !outline.compounds == 0 && argument.leaves & !outline.leaves == 0
        };
        *potential *=
            u32::from((argument.may_recur || argument.compounds == 0) && others.iter().any(contains));
        row.weighted(*potential)
    };
    Some(partial.rows.iter().zip(potentials).map(keep).sum())
}

/// False if `hole` must not take the last parameter, because a long spine needs it for its head to
/// reach `floor`. Any other head fixes the spine's length to within that of an argument, and too few
/// rows agree on it. What holds for these rows holds for fewer, so the finding is kept in `partial`.
pub(super) fn can_spare_parameter(problem: Problem, partial: &mut Partial, hole: Column, floor: i64) -> bool {
    let space = problem.space;
    let window = space.longest_argument_spine as usize + 1;
    if partial.arity + 1 != problem.query.max_arity
        || !is_on(problem, partial)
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
        sums[(space.outline(row.get(long)).spine as usize).min(GROUPS - 1)] += row.worth();
    }
    let needed = (floor + least_charge(problem, partial.cost)) as u64;
    let is_reserved = sums.windows(window).all(|lengths| lengths.iter().sum::<u64>() < needed);
    partial.place_mut(long).needs_new_head = is_reserved;
    !is_reserved
}
