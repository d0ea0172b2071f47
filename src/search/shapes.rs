//! Looking ahead in the holes, at what their shapes rule out.
//!
//! Once no new parameter is left, a hole's completion is a fixed term over the parameters so far.
//! The length of its *spine* in a matching row is then the completion's own plus, if the head is a
//! parameter, that of the argument. Only the best group of rows that agree on it can count.
//!
//! All of this needs each class to have one term, so it does not apply with rules or inversions.

use smallvec::SmallVec;

use super::Worker;
use super::partial::{BodyCost, COLUMNS, POTENTIAL, Part, Partial, worth};
use crate::space::ClassId;

/// Spines up to this long are settled as fast by expanding them.
const SHORT_SPINE: u32 = 8;
/// The most groups that rows are sorted into. Groups that share a number only loosen the bound.
const GROUPS: usize = 256;
/// The group of the rows that fit every group, and the place for a row that is in no second group.
const WILD: u16 = GROUPS as u16;
const NOWHERE: u16 = WILD + 1;

type Positions = SmallVec<[usize; 8]>;

impl Worker<'_> {
    fn has_shapes(&self, partial: &Partial) -> bool {
        self.query.pruning.shape_bound && self.query.pruning.upper_bound && self.is_plain(partial)
    }

    /// The hole other than `at` whose spine is longest in a few rows, if that is long.
    fn long_hole(&self, partial: &Partial, at: usize) -> Option<usize> {
        let samples = partial.samples();
        let length = |other: &usize| {
            samples.iter().fold(0, |most, row| self.space.shape(ClassId(row[*other])).spine.max(most))
        };
        partial
            .holes()
            .map(|(other, _)| other)
            .filter(|&other| other != at)
            .max_by_key(length)
            .filter(|other| length(other) > SHORT_SPINE)
    }

    /// A bound on what is saved if the hole at `at` takes the last parameter, which leaves the rows
    /// these `potentials`. Those of rows that cannot be part of reaching the floor are set to 0.
    pub(super) fn shape_bound(
        &mut self,
        partial: &Partial,
        at: usize,
        potentials: &mut [u32],
        cost: BodyCost,
    ) -> u64 {
        let Some(long) = self.has_shapes(partial).then(|| self.long_hole(partial, at)).flatten() else {
            return u64::MAX;
        };
        let parameters: Positions = partial.parameters().map(|(other, _)| other).chain([at]).collect();
        let (space, needed) = (self.space, (self.lane.floor + self.least_charge(cost)) as u64);
        // A row is in the group of its spine, and in a second if a compound argument could be the head.
        let groups_of = |row: &[u32]| {
            let hole = space.shape(ClassId(row[long]));
            let lengths =
                parameters.iter().map(|&at| space.shape(ClassId(row[at]))).fold(0u32, |lengths, argument| {
                    lengths | u32::from(argument.head == hole.head) << argument.spine.min(31)
                }) & !1;
            let group = |length: u32| (length as usize % GROUPS) as u16;
            let second =
                if lengths == 0 { NOWHERE } else { group(hole.spine.wrapping_sub(lengths.trailing_zeros())) };
            if lengths.count_ones() > 1 || lengths >> 31 == 1 {
                [WILD, NOWHERE]
            } else {
                [group(hole.spine), second]
            }
        };
        let (mut sums, groups) = ([0; GROUPS + 2], &mut self.scratch.groups);
        groups.resize(groups.len().max(potentials.len()), [0; 2]);
        for ((row, &potential), groups) in partial.rows().zip(&*potentials).zip(&mut *groups) {
            *groups = groups_of(row);
            sums[usize::from(groups[0])] += worth(row, potential);
            sums[usize::from(groups[1])] += worth(row, potential);
        }
        self.lane.work += potentials.len() as u64;
        let wild = sums[usize::from(WILD)];
        let bound = wild + sums[..GROUPS].iter().max().unwrap_or(&0);
        if bound >= needed && wild < needed {
            sums[GROUPS..].copy_from_slice(&[needed, 0]);
            for (potential, &[first, second]) in potentials.iter_mut().zip(&*groups) {
                *potential *=
                    u32::from(sums[usize::from(first)].max(sums[usize::from(second)]) + wild >= needed);
            }
        }
        bound
    }

    /// If the body is a parameter applied to `X`, or `X` applied to one, and the parameter is nowhere
    /// else, then `X` alone saves as much. So the rows stay whose argument may occur in another hole;
    /// the others' `potentials` are set to 0. Returns the sum of those that stay, if the rule applies.
    pub(super) fn outer_parameter(
        &self,
        partial: &Partial,
        at: usize,
        potentials: &mut [u32],
    ) -> Option<u64> {
        let (space, shape) = (self.space, self.query.shape);
        let is_outer = matches!(partial.parts[0], Part::App(_)) && partial.columns[at - COLUMNS].part <= 2;
        if !is_outer
            || !self.query.pruning.outer_parameter
            || !self.is_plain(partial)
            || shape.no_curried_bodies
            || shape.eta_long
        {
            return None;
        }
        let holes: Positions = partial.holes().map(|(other, _)| other).filter(|&other| other != at).collect();
        let keep = |(row, potential): (&[u32], &mut u32)| {
            let argument = space.shape(ClassId(row[at]));
            let contains = |&at: &usize| {
                let hole = space.shape(ClassId(row[at]));
                argument.compounds & !hole.compounds == 0 && argument.leaves & !hole.leaves == 0
            };
            *potential *=
                u32::from((argument.may_recur || argument.compounds == 0) && holes.iter().any(contains));
            worth(row, *potential)
        };
        Some(partial.rows().zip(potentials).map(keep).sum())
    }

    /// False if the hole at `at` must not take the last parameter, because a long spine needs it for
    /// its head. Any other head fixes the spine's length to within that of an argument, and too few
    /// rows agree on it. What holds for these rows holds for fewer, so the finding is kept.
    pub(super) fn can_spare_parameter(&mut self, partial: &mut Partial, at: usize) -> bool {
        let space = self.space;
        let window = space.longest_argument_spine as usize + 1;
        if partial.arity + 1 != self.query.max_arity
            || !self.has_shapes(partial)
            || window > SHORT_SPINE as usize
        {
            return true;
        } else if partial.columns.iter().any(|column| column.needs_new_head) {
            return partial.columns[at - COLUMNS].needs_new_head;
        }
        // Off the body's own spine, a parameter is bound to an argument or to a part of one's spine.
        let long = self.long_hole(partial, at).filter(|&long| partial.columns[long - COLUMNS].is_head);
        let Some(long) = long else { return true };
        let mut sums = [0u64; GROUPS];
        for row in partial.rows() {
            sums[(space.shape(ClassId(row[long])).spine as usize).min(GROUPS - 1)] +=
                worth(row, row[POTENTIAL]);
        }
        let needed = (self.lane.floor + self.least_charge(partial.cost)) as u64;
        let is_reserved = sums.windows(window).all(|lengths| lengths.iter().sum::<u64>() < needed);
        partial.columns[long - COLUMNS].needs_new_head = is_reserved;
        !is_reserved
    }
}
