//! The search for the best abstraction at each site, all at once.
//!
//! A site's *peak* is the highest utility so far of an abstraction that can be called there. A branch is worth a step
//! while it could beat the peak of one of its sites, so its floor is the lowest of those. One search thus finds
//! every repeated part of a corpus, and not a thousand variants of the largest.

use std::cmp::Reverse;

use super::Found;
use super::lane::Seen;
use super::query::{Problem, Query, Thresholds};
use super::scheduler::Search;
use crate::budget::{Clock, Ending};
use crate::space::{ClassId, Row, Rows, Space};
use crate::term::{Set, Terms};

/// Each abstraction that is the best at some site, best first, and how the search ended. `query` has thresholds.
pub(crate) fn best_at_each_site(
    terms: &Terms,
    space: &Space,
    query: &Query,
    clock: &Clock,
) -> (Vec<Found>, Ending) {
    let mut search = Search::new(Problem { terms, space, query }, clock);
    let ending = search.advance(query.effort);
    let (mut found, mut taken) = (search.into_peaks(), Set::default());
    found.sort_by_key(|found| Reverse(found.utility));
    found.retain(|found| found.sites.iter().filter(|&&site| taken.insert(site)).count() > 0);
    (found, ending)
}

/// The peak of `site` by what is known from earlier rounds and from this lane, or 0.
fn peak(seen: [&Seen; 2], site: ClassId) -> i64 {
    seen.iter().filter_map(|seen| seen.peaks.get(&site)).copied().max().unwrap_or(0)
}

/// The least utility that is of use to a branch with these `rows`.
pub(super) fn floor(thresholds: Thresholds, seen: [&Seen; 2], rows: &Rows) -> i64 {
    let above =
        |lowest: i64, site| Some(lowest.min(peak(seen, site) + 1)).filter(|&own| own > thresholds.utility);
    rows.iter().map(Row::site).try_fold(i64::MAX, above).unwrap_or(thresholds.utility)
}

/// Notes an abstraction of this `utility` in `own`. Returns whether it is the best so far at any of its `sites`.
pub(super) fn raise(earlier: &Seen, own: &mut Seen, sites: &[ClassId], utility: i64) -> bool {
    let mut has_raised = false;
    for &site in sites {
        if utility > peak([earlier, own], site) {
            own.peaks.insert(site, utility);
            has_raised = true;
        }
    }
    has_raised
}

/// A bound for `rows`, given that a body costs what one call gains. Only an argument that it repeats lets a call gain
/// more. The sum bound would keep a large site alive beside any small one, and even alone.
pub(super) fn bound(Problem { space, query, .. }: Problem, rows: &Rows) -> i64 {
    let add = |(sum, most): (u64, u32), row: Row| {
        let worth = if space.has_small_weights { row.worth() } else { space.total_cost };
        (sum.saturating_add(worth), most.max(row.potential()))
    };
    let (sum, most) = rows.iter().fold((0, 0), add);
    let charge = query.penalty.min(1.0) * (space.least_weight * u64::from(most)) as f64;
    sum.saturating_sub(charge as u64).min(i64::MAX as u64) as i64
}
