//! One run, from the corpus to its last state, and the choice between two runs.

use super::given::{self, Stored};
use super::job::Job;
use super::outcome::Outcome;
use super::record::{Scored, record};
use super::sampled::{Chooser, Proposal};
use super::settle::{self, Finished, Settled};
use super::spelling::Evened;
use super::start::{Checked, Start};
use super::state::State;
use super::{choose, sampled, scoring};
use crate::budget::{Clock, Ending};
use crate::error::Result;
use crate::parallel;
use crate::term::{Importer, Terms};

/// What a run is for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// To add abstractions to the library of this result, which may be empty.
    Learn(&'a Outcome),
    /// To rewrite the corpus with the library of this result, and with the forms that it has stored.
    Apply(&'a Outcome, &'a Stored<'a>),
    /// To apply abstractions that were found in a sample, one after another, and to score their rivals.
    Replay(&'a Proposal),
    /// Only to read the library of this result, and to run the rules. The caller has the rewritten programs.
    Prepare(&'a Outcome),
}

pub(super) fn run(job: &Job, goal: Goal) -> Result<Finished> {
    let (Goal::Learn(result)
    | Goal::Apply(result, _)
    | Goal::Replay(Proposal { library: result, .. })
    | Goal::Prepare(result)) = goal;
    let Checked { job, mut terms, given, warnings } =
        Checked::new(job, result, matches!(goal, Goal::Learn(_) | Goal::Replay(_)))?;
    let original = scoring::original(&job, &mut terms)?;
    let mut run = if let Some(mut evened) = Evened::new(&job, &mut terms, &job.given) {
        let corpus = evened.corpus(&job, &terms);
        let on_even_forms = job.with_corpus(&corpus);
        let start = scoring::original(&on_even_forms, &mut terms)?;
        let mut run = search(&on_even_forms, terms, (goal, &given), &start)?;
        let [start, last] = evened.restore(&job, &mut run.terms, [&original, &run.start, &run.last])?;
        Finished { start, last, original_score: original.score, evened: Some(evened), ..run }
    } else {
        search(&job, terms, (goal, &given), &original)?
    };
    run.warnings.splice(..0, warnings);
    Ok(run)
}

/// Runs the rules on the corpus of `job`, which has the state `original`. Then it applies the `given` library, and learns
/// more abstractions, as far as the `goal` asks for those.
fn search(
    job: &Job,
    terms: Terms,
    (goal, given): (Goal, &given::Given),
    original: &State,
) -> Result<Finished> {
    let Start { mut learner, state: mut start, mut front, flat, given: nested } =
        Start::new(job, terms, original)?;
    let (of_search, mut savings) = (job.for_search(flat.is_some()), Vec::new());
    let mut last = match goal {
        Goal::Learn(_) => {
            let with_given = given::apply_before_search(&mut learner, &start, &nested)?;
            learner.job = &of_search;
            learner.start_searching();
            choose::best_library(&mut learner, &with_given)?
        }
        Goal::Apply(..) => given::apply(&mut learner, front.as_mut(), &start, &nested)?,
        Goal::Replay(proposal) => proposal.apply(&mut learner, &start, &nested, &mut savings)?,
        Goal::Prepare(_) => start.clone(),
    };
    if let Some((flat, front)) = flat.zip(front.as_ref()) {
        learner.terms = learner.terms.with_costs(&job.options.costs);
        [start, last] = flat.restore(job, (&mut learner.terms, front), [original, &start, &last])?;
    }
    if let Goal::Apply(_, stored) = goal {
        last = given.with_stored_forms(&mut learner, (front.as_mut(), stored), last)?;
    }
    Ok(Finished {
        ending: learner.ending.max(front.as_ref().map(|front| front.ending).unwrap_or_default()),
        inversion_limit_hit: learner.inverter.ran_out,
        names: job.given.iter().map(|own| own.symbol).chain(learner.names.into_vec()).collect(),
        terms: learner.terms,
        warnings: learner.warnings,
        savings,
        front,
        evened: None,
        given: job.given.clone(),
        original_score: original.score,
        start,
        last,
    })
}

/// The outcome of learning on top of `library`, without a syntactic run beside it.
pub(super) fn learn_alone(job: &Job, library: &Outcome) -> Result<Scored> {
    let mut scored = if job.options.part_size().is_some() {
        learn_from_sample(job, library)?
    } else {
        record(job, settle::whole(job, run(job, Goal::Learn(library))?)?)
    };
    for entry in &mut scored.outcome.abstractions {
        let Some(given) = library.abstractions.iter().find(|given| given.name == entry.name) else {
            continue;
        };
        // A run without types leaves an abstraction the type that it came with.
        (entry.given, entry.signature) = (true, entry.signature.take().or_else(|| given.signature.clone()));
    }
    Ok(scored)
}

/// [`learn_alone`] for a large corpus. It tries the library of a sample on the whole, until that has no fault to find.
fn learn_from_sample(job: &Job, library: &Outcome) -> Result<Scored> {
    let mut chooser = Chooser::new(job, library)?;
    let greedy = loop {
        let proposal = chooser.propose()?;
        let settled = in_all_parts(job, Goal::Replay(&proposal))?;
        if job.clock.ending().is_some() || !chooser.corrects(&settled) {
            break record_sampled(job, settled, &proposal.library);
        }
    };
    if job.options.beam == 1 || job.clock.ending().is_some() {
        return Ok(greedy);
    }
    // A beam prices hundreds of libraries, so it does that in the sample alone.
    let sample = job.corpus.part(job.symbols()?, &sampled::random_programs(job));
    let of_sample = job.with_corpus(&sample);
    let found =
        record(&of_sample, settle::whole(&of_sample, run(&of_sample, Goal::Learn(library))?)?).outcome;
    let found = Outcome { sampled_programs: sample.len(), warnings: Vec::new(), ..found };
    let with_beam = record_sampled(job, in_all_parts(job, Goal::Apply(&found, &Stored::default()))?, &found);
    let ending = greedy.outcome.ending.max(with_beam.outcome.ending);
    let mut best = if with_beam.score > greedy.score { with_beam } else { greedy };
    best.outcome.ending = ending;
    Ok(best)
}

/// Applies the library of `goal` to each part of the corpus of `job`.
///
/// All parts get their calls, whatever the clock says. But once that has run out, they get them without rewrites.
fn in_all_parts(job: &Job, goal: Goal) -> Result<Settled> {
    settle::in_parts(job, |part| {
        let part =
            if job.clock.ending().is_some() { part.syntactic() } else { part.with_corpus(part.corpus) };
        run(&Job { clock: Clock::default(), ..part }, goal)
    })
}

/// The outcome of `run`, which has applied the library that was `found` in a sample.
fn record_sampled(job: &Job, run: Settled, found: &Outcome) -> Scored {
    let mut scored = record(job, run);
    let outcome = &mut scored.outcome;
    // What is the best in a sample need not be the best on the whole.
    let unproved = if found.sampled_programs > 0 { Ending::MatchLimit } else { Ending::Complete };
    for (entry, found) in outcome.abstractions.iter_mut().zip(&found.abstractions) {
        (entry.ending, entry.steps) = (found.ending.map(|own| own.max(unproved)), found.steps);
    }
    outcome.ending = found.ending.max(unproved).max(job.clock.ending().unwrap_or_default());
    outcome.sampled_programs = found.sampled_programs;
    outcome.warnings.extend_from_slice(&found.warnings);
    scored
}

/// The outcome of learning on top of `library`, or of the same without rewrites if the objective asks for the better one.
pub(super) fn learn(job: &Job, library: &Outcome) -> Result<Outcome> {
    if job.options.is_syntactic() || !job.guide.syntactic_fallback {
        return Ok(learn_alone(job, library)?.outcome);
    }
    let (syntactic, augmented) =
        parallel::join(|| learn_alone(&job.syntactic(), library), || learn_alone(job, library));
    Ok(no_worse(augmented?, syntactic?))
}

/// The outcome of rewriting with `library`. Each program gets the cheaper of its forms with rewrites and without.
pub(super) fn apply(job: &Job, library: &Outcome) -> Result<Outcome> {
    let stored = Stored::of(library);
    let goal = Goal::Apply(library, &stored);
    if job.options.is_syntactic() {
        return Ok(record(job, settle::in_parts(job, |job| run(job, goal))?).outcome);
    }
    let both = |job: &Job| {
        let (plain, augmented) = parallel::join(|| run(&job.syntactic(), goal), || run(job, goal));
        let (mut augmented, plain) = (augmented?, plain?);
        // The score cannot choose here: it counts only each task's cheapest program.
        let has_gain = augmented.costs().into_iter().zip(plain.costs()).any(|(own, plain)| own < plain);
        if has_gain || job.options.part_size().is_some() {
            adopt_cheaper(job, &mut augmented, &plain)?;
        }
        Ok((augmented, plain, has_gain))
    };
    if job.options.part_size().is_some() {
        return Ok(record(job, settle::in_parts(job, |job| Ok(both(job)?.0))?).outcome);
    }
    let ((augmented, plain, has_gain), plain_job) = (both(job)?, job.syntactic());
    let outcome = |job, run| Ok(record(job, settle::whole(job, run)?).outcome);
    let (syntactic, augmented): (Result<_>, Result<_>) =
        parallel::join(|| outcome(&plain_job, plain), || outcome(job, augmented));
    Ok(chosen(augmented?, syntactic?, has_gain))
}

/// Gives each program of `run` the form that it has in the `other` run, if that is cheaper.
fn adopt_cheaper(job: &Job, run: &mut Finished, other: &Finished) -> Result<()> {
    let (costs, mut importer) = (run.costs(), Importer::new(&other.terms));
    let cheaper =
        other.last.forms.programs.iter().enumerate().filter(|&(at, &own)| other.terms.cost(own) < costs[at]);
    let programs = cheaper.map(|(index, &program)| (index, importer.term(&mut run.terms, program))).collect();
    let job = job.with_library(run.given.clone());
    run.last = given::adopt(&job, &mut run.terms, run.front.as_mut(), run.last.clone(), programs)?;
    Ok(())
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
