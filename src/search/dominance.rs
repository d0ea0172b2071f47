//! Strict dominance: dropping a partial abstraction because another is at least as good however
//! the two are completed.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Worker;
use super::partial::{COLUMNS, Column, POTENTIAL, Partial, SITE};
use crate::space::{ClassId, Kind};

/// Spreads a hash's bits, so that sums of hashes do not collide.
pub(super) fn scramble(value: impl std::hash::Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    (hash ^ hash >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}

impl Worker<'_> {
    pub(super) fn is_dominated(&self, partial: &Partial) -> bool {
        let pruning = &self.query.pruning;
        pruning.argument_capture && self.argument_capture(partial)
            || pruning.partial_capture
                && partial.parameters().any(|(at, column)| self.partial_capture(partial, at, column))
            || pruning.redundant_argument && self.redundant_argument(partial)
            || partial.is_inverted() && self.has_idle_operand(partial)
    }

    /// The closed value that every row has at `at`, if there is one.
    fn constant(&self, partial: &Partial, at: usize) -> Option<ClassId> {
        let first = ClassId(partial.rows[at]);
        (partial.rows().all(|row| row[at] == first.0) && self.space.value(first).clearance == u32::MAX)
            .then_some(first)
    }

    /// A parameter always gets the same closed argument, so the body with it inlined is as good.
    /// Where the body repeats it more often than it is called, `finish` releases it.
    fn argument_capture(&self, partial: &Partial) -> bool {
        partial.parameters().any(|(at, _)| self.constant(partial, at).is_some())
    }

    /// The same for a hole: any parameter inside it would be captured, so it has one completion.
    pub(super) fn forced_term(&self, partial: &Partial, at: usize) -> Option<ClassId> {
        let is_on = self.query.pruning.argument_capture && partial.columns[at - COLUMNS].part != 0;
        let is_rigid =
            |&class: &ClassId| class != self.space.any() && !self.space.site(class).has_alternatives;
        is_on.then(|| self.constant(partial, at)).flatten().filter(is_rigid)
    }

    /// Every argument of a parameter is an application with the same closed function, or the same
    /// closed argument. The body that has that application, with the parameter for the rest, is as good.
    /// It would hide a site that is itself one of the arguments, so then the rule does not apply.
    fn partial_capture(&self, partial: &Partial, at: usize, column: &Column) -> bool {
        let (space, shape) = (self.space, self.query.shape);
        let application = |row: &[u32]| match ClassId(row[at]) {
            class if class.index() < space.len() => {
                Some(space.nodes(class)).filter(|nodes| nodes.len() == 1 && nodes[0].kind == Kind::APP)
            }
            _ => None,
        };
        let Some(&[first]) = application(partial.row(0)) else { return false };
        let is_fixed =
            |class| space.value(class).clearance == u32::MAX && !space.site(class).has_alternatives;
        let mut shares_function = is_fixed(first.left) && (column.applied == 0 || !shape.eta_long);
        let mut shares_argument = is_fixed(first.right) && !shape.eta_long && !shape.no_curried_arguments;
        let all_share = partial.rows().all(|row| {
            let Some(&[node]) = application(row) else { return false };
            shares_function &= node.left == first.left;
            shares_argument &= node.right == first.right;
            shares_function || shares_argument
        });
        all_share && !partial.rows().any(|row| partial.has_site(row[at]))
    }

    /// Two parameters always get the same argument, so the body that uses one twice is as good.
    fn redundant_argument(&self, partial: &Partial) -> bool {
        let earlier = |(b, second)| {
            partial.parameters().take_while(move |&(a, _)| a < b).map(move |first| (first, (b, second)))
        };
        partial.parameters().flat_map(earlier).any(|((a, first), (b, second))| {
            let agree = |row: &[u32]| {
                self.space.same_argument(
                    self.terms,
                    (ClassId(row[a]), first.depth),
                    (ClassId(row[b]), second.depth),
                )
            };
            let can_merge = !self.query.shape.eta_long
                || first.applied == second.applied && !first.is_head && !second.is_head;
            can_merge && !partial.is_inverted() && partial.rows().all(agree)
        })
    }

    /// Whether the spelling of a body could matter beyond its cost: one spelling may repeat a term that
    /// `finish` can release, where another does not. That takes fewer calls than the term has copies.
    /// On a cycle there is no end of spellings, and only the first is tried.
    pub(super) fn minds_spelling(&self, partial: &Partial) -> bool {
        let copies = |row: &[u32]| u64::from(self.terms.size(self.space.term(ClassId(row[SITE])))) / 2 + 1;
        let (copies, gain) =
            partial.rows().fold((0, 0), |most, row| (copies(row).max(most.0), row[POTENTIAL].max(most.1)));
        self.query.releases
            && !self.space.is_cyclic
            && self.charge(copies).saturating_mul(gain.into()) >= self.lane.floor
    }

    /// A body that costs no more has had the same matches, up to the order of its columns. It has
    /// the same completions. This folds the variants that commutativity makes, and ends cycles.
    pub(super) fn was_seen(&mut self, partial: &Partial) -> bool {
        if !self.query.pruning.same_matches || !self.space.has_alternatives() {
            return false;
        }
        let shape = self.query.shape;
        let mut columns: SmallVec<[(u64, usize); 8]> = (COLUMNS..)
            .zip(&partial.columns)
            .map(|(at, column)| {
                let minds_place = shape.eta_long || shape.no_curried_arguments || self.space.rounds > 0;
                let place = minds_place.then_some((column.applied, column.is_head, column.operand));
                let role = scramble((column.parameter.is_some(), column.depth, place));
                (partial.rows().fold(role, |sum, row| sum.wrapping_add(scramble((row[SITE], row[at])))), at)
            })
            .collect();
        columns.sort_unstable();
        let roles = columns.iter().fold(0, |hash, &(column, _)| scramble((hash, column)));
        let fingerprint = partial.rows().fold(roles, |sum, row| {
            let site = scramble((row[SITE], row[POTENTIAL]));
            sum.wrapping_add(columns.iter().fold(site, |hash, &(_, at)| scramble((hash, row[at]))))
        });
        self.lane.work += partial.len() as u64;
        let is_as_cheap = |cost: &u64| *cost <= partial.cost.all;
        if self.seen.get(&fingerprint).is_some_and(is_as_cheap)
            || self.lane.seen.get(&fingerprint).is_some_and(is_as_cheap)
        {
            return true;
        }
        self.lane.seen.insert(fingerprint, partial.cost.all);
        false
    }
}
