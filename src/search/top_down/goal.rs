//! All that differs between the two [goals](Goal) of a search: what is kept, and so what the floor is.
//!
//! For the best few abstractions, the floor is the utility of the last one on the shortlist.
//!
//! For the best at each site, each site has a *record*: the highest utility so far of an abstraction that can be called
//! there. A branch is worth a step while it could beat the record of one of its sites, so its floor is the lowest of
//! those. One search thus finds every repeated part of a corpus, and not a thousand variants of the largest.

use std::cmp::Reverse;

use super::lane::{Lane, Seen};
use crate::search::query::{Goal, Problem, Thresholds};
use crate::search::shortlist::{Found, Shortlist};
use crate::space::{ClassId, Row, Rows, Space};
use crate::term::Set;

/// The finished abstractions that a search keeps.
pub(super) enum Kept {
    Best(Shortlist),
    /// Each abstraction that has held the record of some site, and the least utility of any.
    EachSite {
        found: Vec<Found>,
        least_utility: i64,
    },
}

impl Kept {
    pub(super) fn new(goal: Goal) -> Kept {
        match goal {
            Goal::Best(wanted) => Kept::Best(Shortlist::new(wanted)),
            Goal::EachSite(thresholds) => {
                Kept::EachSite { found: Vec::new(), least_utility: thresholds.utility }
            }
        }
    }

    /// The floor that holds for all branches.
    pub(super) fn floor(&self) -> i64 {
        match self {
            Kept::Best(shortlist) => shortlist.floor(),
            Kept::EachSite { least_utility, .. } => *least_utility,
        }
    }

    pub(super) fn offer(&mut self, new: Found) {
        match self {
            Kept::Best(shortlist) => shortlist.offer(new),
            Kept::EachSite { found, .. } => found.push(new),
        }
    }

    /// The abstractions that meet the goal so far, best first.
    pub(super) fn found(&self) -> Vec<Found> {
        match self {
            Kept::Best(shortlist) => shortlist.found().to_vec(),
            Kept::EachSite { found, .. } => {
                let (mut found, mut taken) = (found.clone(), Set::default());
                found.sort_by_key(|found| Reverse(found.utility));
                found.retain(|found| found.sites.iter().filter(|&&site| taken.insert(site)).count() > 0);
                found
            }
        }
    }
}

/// The record of `site` by what `earlier` supersteps and this `lane` have found, or 0.
fn record(earlier: &Seen, lane: &Lane, site: ClassId) -> i64 {
    [earlier, &lane.seen].iter().filter_map(|seen| seen.records.get(&site)).copied().max().unwrap_or(0)
}

/// Sets the floor of `lane` for its next branch, which has these `rows`.
#[inline]
pub(super) fn set_floor(goal: Goal, earlier: &Seen, lane: &mut Lane, rows: &Rows) {
    if let Goal::EachSite(Thresholds { utility: least, .. }) = goal {
        // It stops at the first site whose record is below the least utility.
        let lower = |lowest: i64, site| {
            Some(lowest.min(record(earlier, lane, site) + 1)).filter(|&floor| floor > least)
        };
        lane.floor = rows.iter().map(Row::site).try_fold(i64::MAX, lower).unwrap_or(least);
    }
}

/// Hands `found`, which has reached the floor, to `lane`. That may raise the lane's floor.
pub(super) fn offer(Problem { terms, query, .. }: Problem, earlier: &Seen, lane: &mut Lane, found: Found) {
    match query.goal {
        Goal::Best(wanted) if wanted.length == 1 => {
            lane.floor = found.utility;
            lane.found.retain(|other| other.utility == found.utility);
        }
        Goal::Best(wanted) => lane.floor = lane.floor.max((found.utility as f64 * wanted.least_share) as i64),
        Goal::EachSite(thresholds) => {
            let cost: u64 = found.pattern.code.iter().map(|&node| u64::from(terms.own_cost(node))).sum();
            let mut is_record = false;
            for &site in found.sites.iter().filter(|_| cost >= thresholds.body_cost) {
                if found.utility > record(earlier, lane, site) {
                    lane.seen.records.insert(site, found.utility);
                    is_record = true;
                }
            }
            if !is_record {
                return;
            }
        }
    }
    lane.found.push(found);
}

/// A further upper bound on the utility of a branch with these `rows`, or `i64::MAX` if the goal has none.
///
/// When each site has its own floor, the usual bound keeps a branch alive for one large site alone. So this one also
/// takes off the cost of the body, which is at least what one call gains. That is not true of a body that repeats an
/// argument, and such a body can be missed.
#[inline]
pub(super) fn bound(Problem { space, query, .. }: Problem, rows: &Rows) -> i64 {
    if let Goal::Best(_) = query.goal {
        return i64::MAX;
    }
    let add = |(sum, most): (u64, u32), row: Row| {
        let worth = if space.has_small_weights { row.worth() } else { space.total_cost };
        (sum.saturating_add(worth), most.max(row.potential()))
    };
    let (sum, highest_gain) = rows.iter().fold((0, 0), add);
    let charge = query.penalty.min(1.0) * (space.least_weight * u64::from(highest_gain)) as f64;
    sum.saturating_sub(charge as u64).min(i64::MAX as u64) as i64
}

/// The least potential that a row needs, so that its site has room for a body of the least cost that the goal allows.
/// The body has `arity` parameters, of which `for_terms` take more than names.
#[inline]
pub(super) fn least_potential(Problem { terms, query, .. }: Problem, arity: usize, for_terms: usize) -> u32 {
    let Goal::EachSite(Thresholds { body_cost, leaf_fee, compound_fee, .. }) = query.goal else { return 1 };
    let (costs, fees) = (terms.costs(), u64::from(leaf_fee.max(compound_fee)) * for_terms as u64);
    let spent = costs.of_call(arity) + u64::from(costs.param) * arity as u64 + fees;
    body_cost.saturating_sub(spent).clamp(1, u32::MAX.into()) as u32
}

/// What the goal charges a call for passing `argument` to a parameter for terms.
#[inline]
pub(super) fn fee(goal: Goal, space: &Space, argument: ClassId) -> u32 {
    match goal {
        Goal::Best(_) => 0,
        Goal::EachSite(fees) if space.only_nodes()[argument.index()].children().next().is_none() => {
            fees.leaf_fee
        }
        Goal::EachSite(fees) => fees.compound_fee,
    }
}

/// How many abstractions it takes to raise the floor.
pub(super) fn wanted(goal: Goal) -> usize {
    if let Goal::Best(wanted) = goal { wanted.length } else { 1 }
}

/// Whether two parameters for names must get different names.
pub(super) fn has_distinct_names(goal: Goal) -> bool {
    matches!(goal, Goal::EachSite(Thresholds { distinct_names: true, .. }))
}

/// Whether the goal charges nothing for an argument, and asks nothing of the cost of a body.
#[inline]
pub(super) fn has_no_demands(goal: Goal) -> bool {
    matches!(goal, Goal::Best(_))
}
