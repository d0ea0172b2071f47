//! Looking ahead in the holes, once no new parameter can absorb what the rows differ in.
//!
//! A hole's completion is then a fixed term over the parameters so far, and the rows that it
//! matches must have one *shape* there. Only the best group of rows with one shape can count.
//! Two notions of shape are used, as each is blind where the other sees:
//!
//! - the *outline*, the tree with its leaves unnamed. It is the completion's own, unless a compound
//!   argument occurs in the hole;
//! - the length of the *spine*. It is the completion's own plus, if the head is a parameter, that of
//!   the argument.
//!
//! Both need each class to have one term, so they do not apply with rules or inversions.

use smallvec::SmallVec;

use super::Worker;
use super::partial::{BodyCost, COLUMNS, POTENTIAL, Partial, SITE};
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
        let space = self.space;
        let holes: Positions = partial.holes().map(|(other, _)| other).filter(|&other| other != at).collect();
        if holes.is_empty() || !self.has_shapes(partial) {
            return u64::MAX;
        }
        let parameters: Positions = partial.parameters().map(|(other, _)| other).chain([at]).collect();
        let needed = (self.lane.floor + self.least_charge(cost)) as u64;
        let shape = |row: &[u32], at: usize| space.shape(ClassId(row[at]));

        let mut bound = u64::MAX;
        if let Some(long) = self.long_hole(partial, at) {
            bound = self.best_group(partial, potentials, needed, GROUPS, |row| {
                let hole = shape(row, long);
                // One bit for the length of each compound argument that could be the head.
                let lengths = parameters.iter().map(|&at| shape(row, at)).fold(0u32, |lengths, argument| {
                    lengths | u32::from(argument.head == hole.head) << argument.spine.min(31)
                }) & !1;
                let group = |length: u32| (length as usize % GROUPS) as u16;
                let second = if lengths == 0 {
                    NOWHERE
                } else {
                    group(hole.spine.wrapping_sub(lengths.trailing_zeros()))
                };
                if lengths.count_ones() > 1 || lengths >> 31 == 1 {
                    [WILD, NOWHERE]
                } else {
                    [group(hole.spine), second]
                }
            });
        }
        if bound >= needed {
            let count = partial.len().next_power_of_two().min(GROUPS);
            bound = bound.min(self.best_group(partial, potentials, needed, count, |row| {
                let (outline, inside) =
                    holes.iter().map(|&at| shape(row, at)).fold((0u32, 0), |(outline, inside), hole| {
                        (outline.rotate_left(5) ^ hole.outline, inside | hole.compounds)
                    });
                let may_occur = |is: bool, &at: &usize| {
                    is | (shape(row, at).compounds != 0) & (shape(row, at).compounds & !inside == 0)
                };
                [
                    if parameters.iter().fold(false, may_occur) {
                        WILD
                    } else {
                        (outline as usize & (count - 1)) as u16
                    },
                    NOWHERE,
                ]
            }));
        }
        bound
    }

    /// The worth of the best of `count` groups, with the wild rows. `groups_of` puts a row in up to
    /// two. Drops the rows that are in no group worth `needed`.
    #[inline]
    fn best_group(
        &mut self,
        partial: &Partial,
        potentials: &mut [u32],
        needed: u64,
        count: usize,
        groups_of: impl Fn(&[u32]) -> [u16; 2],
    ) -> u64 {
        let (space, groups) = (self.space, &mut self.scratch.groups);
        self.scratch.sums.resize(GROUPS + 2, 0);
        let sums = &mut self.scratch.sums[..];
        sums[..count].fill(0);
        sums[GROUPS..].fill(0);
        groups.resize(groups.len().max(potentials.len()), [0; 2]);
        for ((row, &potential), groups) in partial.rows().zip(&*potentials).zip(&mut *groups) {
            *groups = groups_of(row);
            let worth = space.site(ClassId(row[SITE])).weight * u64::from(potential);
            sums[usize::from(groups[0])] += worth;
            sums[usize::from(groups[1])] += worth;
        }
        self.lane.work += potentials.len() as u64;
        let wild = sums[GROUPS];
        let bound = wild + sums[..count].iter().max().unwrap_or(&0);
        if bound >= needed && wild < needed {
            sums[GROUPS..].copy_from_slice(&[needed, 0]);
            for (potential, &[first, second]) in potentials.iter_mut().zip(&*groups) {
                *potential *=
                    u32::from(sums[usize::from(first)].max(sums[usize::from(second)]) + wild >= needed);
            }
        }
        bound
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
            let worth = space.site(ClassId(row[SITE])).weight * u64::from(row[POTENTIAL]);
            sums[(space.shape(ClassId(row[long])).spine as usize).min(GROUPS - 1)] += worth;
        }
        let needed = (self.lane.floor + self.least_charge(partial.cost)) as u64;
        let is_reserved = sums.windows(window).all(|lengths| lengths.iter().sum::<u64>() < needed);
        partial.columns[long - COLUMNS].needs_new_head = is_reserved;
        !is_reserved
    }
}
