//! One run, from the corpus to its last state, and the choice between two runs.

use super::flat::Flat;
use super::front::Front;
use super::given::{self, Given};
use super::job::Job;
use super::learner::Learner;
use super::options::Options;
use super::outcome::Outcome;
use super::record::{Finished, Scored, record};
use super::spelling::Evened;
use super::state::State;
use super::{choose, clashes, scoring};
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::parallel;
use crate::term::Terms;

/// What a run is for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// To add abstractions to the library of this result, which may be empty.
    Learn(&'a Outcome),
    /// To rewrite the corpus with the library of this result.
    Apply(&'a Outcome),
    /// Only to read the library of this result, and to run the rules. The caller has the rewritten programs.
    Prepare(&'a Outcome),
}

pub(super) fn run(job: &Job, goal: Goal) -> Result<Finished> {
    let (Goal::Learn(result) | Goal::Apply(result) | Goal::Prepare(result)) = goal;
    let mut terms = job.terms()?;
    let given = Given::read(job, &mut terms, result)?;
    let job = &Job { given: given.definitions.clone(), ..job.with_corpus(job.corpus) };
    job.check_language(&terms, &job.given)?;
    job.check_for_formulas(&terms, &job.given)?;
    let mut warnings = given.warnings.clone();
    if let Goal::Learn(_) = goal {
        warnings.extend(clashes::check(job, &terms)?);
        job.check_types(&mut terms)?;
    }
    let original = scoring::original(job, &mut terms)?;
    let mut run = if let Some(mut evened) = Evened::new(job, &mut terms, &job.given) {
        let corpus = Corpus { terms: terms.clone(), programs: evened.programs.clone(), ..job.corpus.clone() };
        let on_even_forms = job.with_corpus(&corpus);
        let start = scoring::original(&on_even_forms, &mut terms)?;
        let mut run = search(&on_even_forms, terms, (goal, &given), &start)?;
        let [start, last] = evened.restore(job, &mut run.terms, [&original, &run.start, &run.last])?;
        Finished { start, last, original_score: original.score, evened: Some(evened), ..run }
    } else {
        search(job, terms, (goal, &given), &original)?
    };
    run.warnings.splice(..0, warnings);
    Ok(run)
}

/// Runs the rules on the corpus of `job`, which has the state `original`. Then it applies the `given` library, and learns
/// more abstractions, as far as the `goal` asks for those.
fn search(job: &Job, mut terms: Terms, (goal, given): (Goal, &Given), original: &State) -> Result<Finished> {
    let (original_score, mut front, mut start) = (original.score, None, original.clone());
    let (mut flat, mut nested) = (None, job.given.clone());
    if job.options.rules.has_equations() {
        let (refactored, mut forms) = Front::run(job, &mut terms);
        job.keep_in_language(&mut terms, &nested, &mut forms.programs, &job.corpus.programs);
        flat = Flat::new(job, &mut terms, &nested);
        if let Some(flat) = &flat {
            nested = nested.into_iter().map(|definition| flat.nested(&mut terms, definition)).collect();
            let costs = flat.costs_of_search(job, &mut terms);
            terms = terms.with_costs(&costs);
        }
        (start, front) = (scoring::advance(job, &mut terms, &start, forms, None)?, Some(refactored));
    }
    // The search would take `(+ (+ a b))` for as cheap as `(+ (+ a b) #0)`, but only the second can be written flat.
    let no_curried_bodies = job.options.no_curried_bodies || flat.is_some();
    let of_search =
        Job { options: Options { no_curried_bodies, ..job.options.clone() }, ..job.with_corpus(job.corpus) };
    let mut learner = Learner::to_apply(job, terms);
    let lacks_groupings = front.as_ref().is_some_and(|front| front.refactoring.has_unlisted_chains);
    // A user who allows the rules nothing does not get the laws by another way.
    if lacks_groupings && job.options.rewrite_steps > 0 && job.options.max_nodes != Some(0) {
        learner.operators = job.options.rules.operators_in(&mut learner.terms);
    }
    learner.can_prove = flat.is_none() && !lacks_groupings;
    let mut last = match goal {
        Goal::Learn(_) => {
            let with_given = given::apply_before_search(&mut learner, &start, &nested)?;
            learner = learner.into_searching(&of_search);
            choose::best_library(&mut learner, &with_given)?
        }
        Goal::Apply(_) => given::apply(&mut learner, front.as_mut(), &start, &nested)?,
        Goal::Prepare(_) => start.clone(),
    };
    if let Some((flat, front)) = flat.zip(front.as_ref()) {
        learner.terms = learner.terms.with_costs(&job.options.costs);
        [start, last] = flat.restore(job, (&mut learner.terms, front), [original, &start, &last])?;
    }
    if let Goal::Apply(_) = goal {
        last = given.with_stored_forms(&mut learner, front.as_mut(), last)?;
    }
    Ok(Finished {
        ending: learner.ending.max(front.as_ref().map(|front| front.ending).unwrap_or_default()),
        inversion_limit_hit: learner.inverter.ran_out,
        names: job.given.iter().map(|own| own.symbol).chain(learner.names.into_vec()).collect(),
        terms: learner.terms,
        warnings: learner.warnings,
        front,
        evened: None,
        given: job.given.clone(),
        original_score,
        start,
        last,
    })
}

/// The outcome of one run, without a syntactic run beside it.
pub(super) fn alone(job: &Job, goal: Goal) -> Result<Scored> {
    let mut scored = record(job, run(job, goal)?)?;
    if let Goal::Learn(library) = goal {
        for entry in &mut scored.outcome.abstractions {
            let Some(given) = library.abstractions.iter().find(|given| given.name == entry.name) else {
                continue;
            };
            // A run without types leaves an abstraction the type that it came with.
            (entry.given, entry.signature) =
                (true, entry.signature.take().or_else(|| given.signature.clone()));
        }
    }
    Ok(scored)
}

/// The outcome of `job`, or of the same job without rewrites if the objective asks for the better one.
pub(super) fn with_fallback(job: &Job, goal: Goal) -> Result<Outcome> {
    if job.options.is_syntactic() || !job.guide.syntactic_fallback {
        return Ok(alone(job, goal)?.outcome);
    }
    if let Goal::Apply(_) = goal {
        return cheapest_of_both(job, goal);
    }
    let (syntactic, augmented) = parallel::join(|| alone(&job.syntactic(), goal), || alone(job, goal));
    Ok(no_worse(augmented?, syntactic?))
}

/// Applies a library with rewrites and without, and gives each program the cheaper of its two forms.
///
/// The score cannot choose here: it counts only each task's cheapest program.
fn cheapest_of_both(job: &Job, goal: Goal) -> Result<Outcome> {
    let plain_job = job.syntactic();
    let apply_plainly = || {
        let finished = run(&plain_job, goal)?;
        Ok::<_, Error>((finished.costs(), record(&plain_job, finished)?))
    };
    let (syntactic, augmented) = parallel::join(apply_plainly, || run(job, goal));
    let (mut augmented, (plain_costs, Scored { outcome: syntactic, .. })) = (augmented?, syntactic?);
    let pairs = augmented.costs().into_iter().zip(plain_costs);
    let (mut has_gain, mut has_loss) = (false, false);
    for (cost, plain_cost) in pairs {
        has_gain |= cost < plain_cost;
        has_loss |= cost > plain_cost;
    }
    if has_gain && has_loss {
        let Finished { terms, front, last, given, .. } = &mut augmented;
        let job = &Job { given: given.clone(), ..job.with_corpus(job.corpus) };
        *last = given::adopt_from(&syntactic, job, terms, front.as_mut(), last.clone())?;
    }
    Ok(chosen(record(job, augmented)?.outcome, syntactic, has_gain))
}

/// The outcome with the higher score. If that is the `syntactic` one, it still reports what the rules did.
pub(super) fn no_worse(augmented: Scored, syntactic: Scored) -> Outcome {
    chosen(augmented.outcome, syntactic.outcome, augmented.score > syntactic.score)
}

/// `augmented` if `rewrites_help`. Otherwise `syntactic`, with the options and the report on the rules from `augmented`.
fn chosen(augmented: Outcome, syntactic: Outcome, rewrites_help: bool) -> Outcome {
    let ending = augmented.ending.max(syntactic.ending);
    if rewrites_help {
        return Outcome { ending, ..augmented };
    }
    // A syntactic search that ran to its end proves nothing about rewrites. So no step ends better than their run did.
    let mut abstractions = syntactic.abstractions;
    abstractions.iter_mut().flat_map(|entry| &mut entry.ending).for_each(|step| *step = ending.max(*step));
    let Outcome {
        options,
        front_stage,
        mut rule_uses,
        inversion_limit_hit,
        warnings,
        tagged_binders,
        quoted_strings,
        ..
    } = augmented;
    for used in &mut rule_uses {
        used.relied_on = 0;
    }
    Outcome {
        options,
        abstractions,
        ending,
        front_stage,
        rule_uses,
        inversion_limit_hit,
        warnings,
        tagged_binders,
        quoted_strings,
        fell_back_to_syntactic: true,
        ..syntactic
    }
}
