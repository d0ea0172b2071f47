//! Runs the top-down search and the climb on one query.
//!
//! Without rules there is only the top-down search. With rules there are four stages:
//!
//! 1. A top-down search of the programs as they are written. So rules never give a worse abstraction than none do.
//!    The bodies that long chains suggest join its results.
//! 2. A top-down search of the e-graph, on half of its budget. If that runs to its end, the search is over.
//! 3. Climbs, which start from the best bodies so far.
//! 4. The top-down search of the e-graph again, on the rest of its budget. It now prunes by what the climbs found.
//!
//! Where stages 2 and 4 have no hope of running to their end, they get only a small share of that budget.

use itertools::Itertools;

use super::climb::{climb, evaluated};
use super::query::{Goal, Problem, Query};
use super::shortlist::{Found, Shortlist, Shortlisting};
use super::top_down::TopDown;
use crate::budget::climb::STARTS;
use crate::budget::{self, Clock, Effort, Ending};
use crate::corpus::Tasks;
use crate::parallel;
use crate::space::Space;
use crate::term::{Node, Terms};

/// Where to search.
pub(crate) struct Spaces {
    pub(crate) whole: Space,
    /// The space of the programs as they are written, if `whole` has alternatives.
    pub(crate) written: Option<Space>,
    /// Bodies in prefix code that are likely to do well in `whole`.
    pub(crate) starts: Vec<Vec<Node>>,
}

pub(crate) struct Findings {
    /// Best first.
    pub(crate) found: Vec<Found>,
    /// The next best that was met, if a search with rules was cut short and so has not proved its best.
    pub(crate) runner_up: Option<Found>,
    pub(crate) ending: Ending,
    /// The steps of the top-down searches.
    pub(crate) steps: u64,
    /// The budget for the programs as they are written was used up.
    pub(crate) is_too_long: bool,
}

/// The abstractions of highest utility that the budget of `query` finds. The programs of `spaces` have these `tasks`.
pub(crate) fn best_abstractions(
    terms: &Terms,
    spaces: &Spaces,
    tasks: &Tasks,
    query: &Query,
    clock: &Clock,
) -> Findings {
    let problem = Problem { terms, space: &spaces.whole, query };
    parallel::searching(|| match (&spaces.written, query.goal) {
        (Some(written), Goal::Best(wanted)) => {
            with_rules(problem, (written, &spaces.starts), tasks, wanted, clock)
        }
        _ => top_down_alone(problem, clock),
    })
}

fn top_down_alone(problem: Problem, clock: &Clock) -> Findings {
    let mut search = TopDown::new(problem, clock);
    let ending = search.advance(problem.query.budget.effort);
    let (steps, is_too_long) = (search.steps(), search.is_too_long());
    Findings { found: search.found(), runner_up: None, ending, steps, is_too_long }
}

fn with_rules(
    problem: Problem,
    (written, starts): (&Space, &[Vec<Node>]),
    tasks: &Tasks,
    wanted: Shortlisting,
    clock: &Clock,
) -> Findings {
    let Problem { space, query, .. } = problem;
    // Only the top-down search finds bodies that need beta-inversion, and only it fills a long shortlist.
    let may_prove = space.node_count() <= budget::search::PROVABLE_NODES && !query.budget.lacks_groupings;
    let is_needed = may_prove || space.rounds > 0 || query.budget.is_rescored;
    let share = if is_needed { 1.0 } else { budget::search::SHARE_BESIDE_CLIMB };
    let (effort, max_steps) = (Effort(share * query.budget.effort.0), query.budget.max_steps);
    // The two top-down searches share the user's limit on steps.
    let (mut written_query, mut whole_query) = (query.clone(), query.clone());
    written_query.budget.max_steps = max_steps.map(|steps| steps / 2);
    whole_query.budget.max_steps = max_steps.map(|steps| steps - steps / 2);
    // The climbs need several bodies to start from. But a longer shortlist has a lower floor, which would slow the
    // search of a large corpus, or use up its budget for beta-inversion.
    if written.rounds == 0 && written.len() <= budget::SMALL_GRAPH {
        written_query.goal = Goal::Best(Shortlisting { length: wanted.length.max(STARTS), ..wanted });
    }
    let with_runner_up = Shortlisting { length: wanted.length + 1, ..wanted };
    let mut best = Shortlist::new(Shortlisting { length: with_runner_up.length.max(STARTS), ..wanted });

    let (as_written, suggested) = parallel::join_if(
        space.node_count() >= budget::threads::NODES,
        || top_down_alone(Problem { space: written, query: &written_query, ..problem }, clock),
        || evaluated(problem, starts, clock),
    );
    for Found { pattern, utility, sites, .. } in as_written.found {
        let sites = sites.into_iter().filter_map(|site| space.counterpart(written, site)).sorted_unstable();
        best.offer(Found::new(pattern, utility, sites.collect()));
    }

    for found in suggested {
        best.offer(found);
    }

    let mut search = TopDown::new(Problem { query: &whole_query, ..problem }, clock);
    let mut search_on = |best: &mut Shortlist, effort| {
        search.offer(best.found());
        let ending = search.advance(effort);
        search.found().into_iter().for_each(|found| best.offer(found));
        ending
    };
    // A limit on steps is spent in one go, when the floor is highest.
    let mut ending =
        if max_steps.is_none() { search_on(&mut best, Effort(effort.0 / 2.0)) } else { Ending::StepLimit };
    if ending != Ending::Complete {
        for found in climb(problem, tasks, best.found(), with_runner_up, clock) {
            best.offer(found);
        }
        ending = search_on(&mut best, effort);
    }

    let mut found = best.found().to_vec();
    let is_open = ending != Ending::Complete && !query.budget.is_rescored;
    let runner_up = found.get(wanted.length).filter(|_| is_open).cloned();
    found.truncate(wanted.length);
    Findings {
        found,
        runner_up,
        // The clock may have cut the climb short.
        ending: clock.ending().filter(|_| ending != Ending::Complete).unwrap_or(ending),
        steps: as_written.steps + search.steps(),
        is_too_long: as_written.is_too_long || search.is_too_long(),
    }
}
