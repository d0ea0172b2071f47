//! Puts the options and the objective's wishes into a query for the search.

use super::job::Job;
use crate::budget;
use crate::search::{Allowed, Budget, Goal, Query, Shortlisting};
use crate::space::Utility;

/// The query for `count` abstractions at this `position` of a library.
pub(super) fn query(job: &Job, position: usize, count: usize) -> Query {
    let Job { options, guide, .. } = job;
    let utility = options.utility.unwrap_or(guide.utility);
    let shortlist = guide.approx_shortlist.filter(|_| utility == Utility::Approx).unwrap_or(guide.shortlist);
    let is_rescored = shortlist > 1;
    // These rules skip a body because another is as good: `(f #0 #1)` gives way to `(f #0 #0)` if both parameters always
    // get the same argument. A filter or the types may reject that other body, and then the first is needed after all.
    // `min_symbols` never rejects only the other body, which has at least as many symbols.
    let mut pruning = options.pruning;
    pruning.redundant_argument &= options.filter.is_none() && options.types.is_none();
    pruning.partial_capture &= options.filter.is_none();
    pruning.outer_parameter &= options.filter.is_none();
    Query {
        goal: Goal::Best(Shortlisting {
            length: shortlist.max(count),
            with_same_sites: if is_rescored { budget::shortlist::WITH_SAME_SITES } else { 1 },
            least_share: 0.0,
        }),
        allowed: Allowed {
            max_arity: options.max_arity.unwrap_or_default(),
            shape: options.shape(),
            single_task: options.allow_single_task,
            min_body: options.min_body,
            aliases: job.allows_aliases,
            releases: guide.pass_repeated_terms,
            constant_parameters: options.constant_parameters,
        },
        utility,
        penalty: (options.structure_penalty * guide.body_weight).max(0.0),
        veto: None,
        pruning,
        budget: Budget {
            effort: options.effort(),
            max_steps: options.max_steps,
            is_exhaustive: options.exhaustive.unwrap_or_default(),
            expects_cut: false,
            lacks_groupings: false,
            position,
            is_rescored,
        },
        seed: options.seed,
    }
}
