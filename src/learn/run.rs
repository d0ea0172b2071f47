//! One run, from the corpus to its last state, and the choice between two runs.

use super::front::Front;
use super::learner::Learner;
use super::record::{Scored, record};
use super::{Job, Outcome, State, beam, given, query, scoring};
use crate::budget::Ending;
use crate::error::{Error, Result};
use crate::parallel;
use crate::term::{Node, Sort, Symbol, Terms};

/// Where the library comes from.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Learn,
    Apply(&'a Outcome),
}

/// All that a run leaves for its record.
pub(super) struct Finished {
    pub(super) terms: Terms,
    pub(super) front: Option<Front>,
    /// The objective's score of the corpus as it came.
    pub(super) original_score: f64,
    /// The empty library, with the programs in the cheapest forms that the rules give them.
    pub(super) start: State,
    pub(super) last: State,
    /// What the abstractions are to be called, in order. There may be more names than those.
    pub(super) names: Vec<Symbol>,
    pub(super) ending: Ending,
    pub(super) inversion_limit_hit: bool,
    pub(super) warnings: Vec<String>,
}

impl Finished {
    /// What each rewritten program costs.
    fn costs(&self) -> Vec<u64> {
        self.last.forms.programs.iter().map(|&program| self.terms.cost(program)).collect()
    }
}

pub(super) fn run(job: &Job, goal: Goal) -> Result<Finished> {
    let mut terms = job.terms()?;
    let (given, carried) = match goal {
        Goal::Learn => (None, with_less_room(job, &mut terms)?),
        Goal::Apply(library) => (Some(given::Library::read(job, &mut terms, library)?), None),
    };
    let definitions = given.as_ref().map(|given| &given.definitions[..]);
    job.check_language(&terms, definitions.unwrap_or_default())?;
    let original = scoring::original(job, &mut terms)?;
    let (original_score, mut front, mut start) = (original.score, None, original);
    if !job.options.rules.is_empty() {
        let (refactored, mut forms) = Front::run(job, &mut terms);
        job.keep_in_language(
            &terms,
            definitions.unwrap_or_default(),
            &mut forms.programs,
            &job.corpus.programs,
        );
        (start, front) = (scoring::advance(job, &mut terms, &start, forms, None)?, Some(refactored));
    }
    let mut learner = Learner { carried, ..Learner::new(job, terms, definitions) };
    let last = match &given {
        None => beam::best_library(&mut learner, &start)?,
        Some(given) => given.apply(&mut learner, front.as_mut(), &start)?,
    };
    Ok(Finished {
        ending: learner.ending.max(front.as_ref().map(|front| front.ending).unwrap_or_default()),
        inversion_limit_hit: learner.inverter.ran_out,
        names: learner.names.into_vec(),
        terms: learner.terms,
        warnings: given.iter().flat_map(|given| given.warnings.clone()).chain(learner.warnings).collect(),
        front,
        original_score,
        start,
        last,
    })
}

/// The first abstraction that `job` finds in a smaller e-graph, as prefix code over `terms`. A search takes
/// another course in a larger one, and must not end below that.
fn with_less_room(job: &Job, terms: &mut Terms) -> Result<Option<(Vec<Node>, Sort)>> {
    let is_needed = !job.options.is_syntactic() && job.options.iterations > 0 && query::is_steady(job);
    let Some(options) = job.options.with_less_room(job.corpus.terms.len()).filter(|_| is_needed) else {
        return Ok(None);
    };
    let Finished { terms: own, last, .. } = run(&job.with(options), Goal::Learn)?;
    let mut translate =
        |node| if let Node::Sym(symbol) = node { Node::Sym(terms.symbol(own.name(symbol))) } else { node };
    Ok(last
        .library()
        .first()
        .map(|first| (own.code(first.body).into_iter().map(&mut translate).collect(), first.sort)))
}

/// The outcome of one run, with no second opinion.
pub(super) fn alone(job: &Job, goal: Goal) -> Result<Scored> {
    record(job, run(job, goal)?)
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
    for (own, plain) in pairs {
        (has_gain, has_loss) = (has_gain || own < plain, has_loss || own > plain);
    }
    if has_gain && has_loss {
        let Finished { terms, front, last, .. } = &mut augmented;
        *last = given::adopt_from(&syntactic, job, terms, front.as_mut(), last.clone())?;
    }
    Ok(chosen(record(job, augmented)?.outcome, syntactic, has_gain))
}

/// `augmented` if it scores higher; else the syntactic library, with what the rewrites did.
pub(super) fn no_worse(augmented: Scored, syntactic: Scored) -> Outcome {
    chosen(augmented.outcome, syntactic.outcome, augmented.score > syntactic.score)
}

/// `augmented` if `rewrites_help`; else `syntactic`, with what the rewrites did.
fn chosen(augmented: Outcome, syntactic: Outcome, rewrites_help: bool) -> Outcome {
    let ending = augmented.ending.max(syntactic.ending);
    if rewrites_help {
        return Outcome { ending, ..augmented };
    }
    // What rewrites could have found is as open as their own searches left it.
    let mut abstractions = syntactic.abstractions;
    abstractions.iter_mut().flat_map(|entry| &mut entry.ending).for_each(|own| *own = ending.max(*own));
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
