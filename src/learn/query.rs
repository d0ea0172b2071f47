//! Asks the search for the next abstraction.

use super::{Job, State};
use crate::budget;
use crate::search::{Findings, Query, search};
use crate::space::{Forms, Space, Utility};
use crate::term::Terms;

/// The best abstractions to add to `state`, whose space is `space`: `count`, or the objective's shortlist.
pub(super) fn candidates(job: &Job, terms: &Terms, state: &State, space: &Space, count: usize) -> Findings {
    let query = query(job, state, space, count);
    if !space.has_alternatives() {
        return search(terms, space, &query, Vec::new(), &job.clock);
    }
    // Where rules gave the space alternatives, its search may be cut short. So it starts from the best of
    // the programs as they are written, which a search without a budget finds first.
    let plain = Space::new(terms, &Forms::written(&state.forms.programs), &job.corpus.tasks);
    let half = Query { max_steps: query.max_steps.map(|steps| steps / 2), ..query.clone() };
    let Findings { mut found, steps, .. } = search(terms, &plain, &half, Vec::new(), &job.clock);
    for seed in &mut found {
        seed.move_sites(|site| space.class_of(plain.term(site)));
    }
    let rest = Query { max_steps: query.max_steps.map(|most| most - steps), ..query };
    let findings = search(terms, space, &rest, found, &job.clock);
    Findings { steps: steps + findings.steps, ..findings }
}

fn query(job: &Job, state: &State, space: &Space, count: usize) -> Query {
    let Job { options, guide, .. } = job;
    let utility = options.utility.unwrap_or(guide.utility);
    let shortlist =
        guide.approx_shortlist.filter(|_| utility == Utility::Approx).unwrap_or(guide.shortlist).max(1);
    let work = budget::search::work(state.steps.len(), space.node_count(), shortlist > 1);
    Query {
        max_arity: options.max_arity.unwrap_or_default(),
        shape: options.shape(),
        allow_single_task: options.allow_single_task,
        utility,
        penalty: (options.structure_penalty * guide.body_weight).max(0.0),
        wanted: shortlist.max(count),
        per_sites: if shortlist > 1 { budget::shortlist::PER_SITES } else { 1 },
        releases: guide.pass_repeated_terms,
        constant_parameters: options.constant_parameters,
        pruning: options.pruning,
        max_steps: options.max_steps,
        max_work: options.max_steps.is_none().then_some(work),
    }
}
