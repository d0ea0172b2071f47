//! Asks the objective what a library is worth.

use std::sync::Arc;

use itertools::Itertools;

use super::job::Job;
use super::state::{Addition, State, Step};
use crate::budget;
use crate::error::Result;
use crate::library::{Matches, PartialCalls, Purpose, Rewriter};
use crate::objective::Candidate;
use crate::parallel;
use crate::search::Found;
use crate::space::{Forms, Space};
use crate::term::{Definition, Symbol, TermId, Terms};

/// What the objective sees of `library`, which has rewritten the programs of `parent` to `programs`.
fn candidate<'a>(
    job: &'a Job,
    terms: &'a mut Terms,
    parent: &'a State,
    (library, programs): (&'a [Definition], Vec<TermId>),
    is_finalist: bool,
) -> Candidate<'a> {
    Candidate {
        terms,
        corpus: job.corpus,
        structure_penalty: job.options.structure_penalty,
        library,
        given: &job.given,
        previous: &parent.forms.programs,
        programs,
        memory: parent.memory.clone(),
        is_finalist,
        signature: None,
    }
}

/// The corpus as it came, with an empty library.
pub(super) fn original(job: &Job, terms: &mut Terms) -> Result<State> {
    let forms = Forms::written(&job.corpus.programs);
    advance(job, terms, &State::of(Arc::new(forms.clone()), &[]), forms, None)
}

/// The state after `state` that has these `forms`, with its score. Either the abstraction of `addition` has made
/// those forms, or the rules have.
pub(super) fn advance(
    job: &Job,
    terms: &mut Terms,
    state: &State,
    mut forms: Forms,
    addition: Option<Addition>,
) -> Result<State> {
    let library: Vec<_> = state.library().into_iter().chain(addition.map(|added| added.definition)).collect();
    let typing = job.typing(terms, &library);
    let lacks_calls =
        typing.as_ref().is_some_and(|own| own.keep(terms, &mut forms.programs, &state.forms.programs));
    let mut candidate = candidate(job, terms, state, (&library, forms.programs), true);
    let score = job.options.objective.score(&mut candidate)?;
    let score = if score.is_nan() { f64::NEG_INFINITY } else { score };
    let Candidate { programs, memory, signature, .. } = candidate;
    let step = addition.map(|addition| {
        let signature = signature.or_else(|| typing?.signature(addition.definition.symbol));
        Arc::new(Step { addition, programs: programs.clone(), score, signature, lacks_calls })
    });
    forms.programs = programs;
    Ok(State {
        forms: Arc::new(forms),
        steps: state.steps.iter().cloned().chain(step).collect(),
        score,
        memory,
        has_trailed: state.has_trailed,
    })
}

/// The `count` of `found` that score highest when they are added to `state` as `symbol`. Ties keep
/// the search's order.
pub(super) fn best(
    job: &Job,
    terms: &Terms,
    (state, space): (&State, &Space),
    symbol: Symbol,
    found: &[Found],
    count: usize,
) -> Result<Vec<Found>> {
    let threads = parallel::threads().min(found.len().div_ceil(budget::threads::ITEMS_PER_TASK));
    // Each thread writes terms into its own copy of the arena, and takes the candidates in turn.
    let score_some = |first: usize| {
        let (mut terms, mut library) = (terms.clone(), state.library());
        let mut scores = Vec::new();
        for (index, found) in found.iter().enumerate().skip(first).step_by(threads) {
            if index > 0 && job.clock.ending().is_some() {
                break;
            }
            let definition = found.pattern.define(&mut terms, symbol);
            let matches =
                Matches::find(&terms, job.target(space, &found.sites), found.pattern.clone(), Purpose::Found);
            let rewriter = Rewriter::new(&terms, space, &[&matches], PartialCalls::Quick, &job.clock);
            let programs =
                rewriter.choose().writer(&mut terms, &[symbol]).programs(0..space.programs().len());
            library.push(definition);
            let score = job.options.objective.score(&mut candidate(
                job,
                &mut terms,
                state,
                (&library, programs),
                false,
            ));
            let has_failed = score.is_err();
            scores.push((index, score));
            library.pop();
            if has_failed {
                break;
            }
        }
        scores
    };
    let scores = parallel::map(0..threads, score_some).into_iter().flatten();
    let in_order = scores.sorted_by_key(|(index, _)| *index).map(|(index, score)| Ok((index, score?)));
    let mut scores: Vec<(usize, f64)> = in_order.collect::<Result<_>>()?;
    scores.retain(|&(_, score)| score > f64::NEG_INFINITY);
    scores.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(scores.into_iter().take(count).map(|(index, _)| found[index].clone()).collect())
}
