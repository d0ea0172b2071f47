//! Bodies with the same matches.
//!
//! Two partial abstractions are *twins* if their rows are the same up to the order of the columns, as
//! those of `(+ a ??)` and `(+ ?? a)` are under commutativity. They have the same completions, so only
//! the cheaper is searched. That also ends the search on a cycle.

use smallvec::SmallVec;

use super::lane::Seen;
use super::partial::Partial;
use crate::search::query::Problem;
use crate::search::shortlist::scramble;
use crate::space::Row;

/// Whether `earlier` supersteps or this `lane` have seen a twin that costs no more. If not, the lane notes `partial`.
pub(super) fn was_seen(problem: Problem, partial: &Partial, earlier: &Seen, lane: &mut Seen) -> bool {
    let (fingerprint, is_as_cheap) = (fingerprint(problem, partial), |cost: &u64| *cost <= partial.cost.all);
    let was_seen = [earlier, lane].iter().any(|seen| seen.twins.get(&fingerprint).is_some_and(is_as_cheap));
    if !was_seen {
        lane.twins.insert(fingerprint, partial.cost.all);
    }
    was_seen
}

/// A hash that twins share.
fn fingerprint(Problem { space, query, .. }: Problem, partial: &Partial) -> u64 {
    let minds_position =
        query.allowed.shape.eta_long || query.allowed.shape.no_curried_arguments || space.rounds > 0;
    let mut columns: SmallVec<[_; 8]> = (partial.places())
        .map(|(column, place)| {
            let position = minds_position.then_some((place.applied, place.is_head, place.operand));
            let role =
                scramble((place.parameter.is_some(), place.depth, position)) ^ u64::from(place.is_name);
            let add = |sum: u64, row: Row| sum.wrapping_add(scramble((row.site(), row.get(column))));
            (partial.rows.iter().fold(role, add), column)
        })
        .collect();
    columns.sort_unstable();
    // A body that still lacks leaves is no match for one that has them.
    let leaves = (partial.cost.count as usize).min(query.allowed.min_body) as u64;
    let roles = columns.iter().fold(leaves, |hash, &(column, _)| scramble((hash, column)));
    partial.rows.iter().fold(roles, |sum, row| {
        let site = scramble((row.site(), row.potential()));
        sum.wrapping_add(columns.iter().fold(site, |hash, &(_, column)| scramble((hash, row.get(column)))))
    })
}

/// Whether `partial` could still beat its twin, and reach `floor`, by a release.
///
/// `(+ (+ a b) (+ a b))` repeats a term that can be released, and its twin `(+ a (+ b (+ a b)))` does not.
/// That only pays with fewer calls than the term has copies. On a cycle there is no end of twins, and
/// only the first is tried.
pub(super) fn may_release_more(problem: Problem, partial: &Partial, floor: i64) -> bool {
    let Problem { terms, space, query } = problem;
    let copies = |row: Row| u64::from(terms.size(space.term(row.site()))) / 2 + 1;
    let (copies, gain) =
        partial.rows.iter().fold((0, 0), |most, row| (copies(row).max(most.0), row.potential().max(most.1)));
    query.allowed.releases && !space.is_cyclic && problem.charge(copies).saturating_mul(gain.into()) >= floor
}
