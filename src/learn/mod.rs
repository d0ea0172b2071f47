//! The pipeline: refactor, then search, score and rewrite once for each abstraction.

mod beam;
mod clock;
mod compare;
mod learner;
mod record;
mod rework;
mod state;

pub(crate) use clock::{Clock, Monitor};
pub use compare::{Comparison, Run, Split, compare};
use learner::Learner;
use state::State;

use crate::error::{Error, Result};
use crate::term::{Node, Terms};
use crate::{Corpus, Options, Outcome};

/// Learns a library from `corpus`, and rewrites the corpus with it.
///
/// Under the size objective, the result with rules or beta-inversion is never larger than the
/// syntactic one: both are learned, and the smaller is returned.
///
/// # Errors
///
/// If an option is out of range, the costs could overflow, or the objective refuses the corpus.
pub fn learn(corpus: &Corpus, options: &Options) -> Result<Outcome> {
    let options = options.resolve(corpus)?;
    options.on_threads(|| {
        let clock = Clock::start(&options);
        if options.is_syntactic() || !options.objective.is_size() {
            return run(corpus, &options, &clock);
        }
        let plain = Options { monitor: None, ..options.syntactic() };
        let (syntactic, augmented) =
            rayon::join(|| run(corpus, &plain, &clock), || run(corpus, &options, &clock));
        Ok(no_worse(augmented?, syntactic?))
    })
}

/// One run, with resolved options and no second opinion.
fn run(corpus: &Corpus, options: &Options, clock: &Clock) -> Result<Outcome> {
    let mut learner = Learner::new(corpus, options, clock)?;
    let start = learner.start()?;
    let best = learner.best_library(&start)?;
    Ok(learner.record(&start, &best))
}

/// `augmented` if it is the smaller; else the syntactic library, with what the rewrites did.
fn no_worse(augmented: Outcome, syntactic: Outcome) -> Outcome {
    let size =
        |run: &Outcome| run.final_cost as f64 + run.options.structure_penalty * run.library_cost as f64;
    let ending = augmented.ending.max(syntactic.ending);
    if size(&augmented) < size(&syntactic) {
        return Outcome { ending, ..augmented };
    }
    let Outcome { options, front_stage, mut rule_uses, inversion_limit_hit, warnings, .. } = augmented;
    for used in &mut rule_uses {
        used.relied_on = 0;
    }
    Outcome {
        options,
        ending,
        front_stage,
        rule_uses,
        inversion_limit_hit,
        warnings,
        fell_back_to_syntactic: true,
        ..syntactic
    }
}

/// The last state of one run, and the arena that it is in.
pub(crate) fn final_state(corpus: &Corpus, options: &Options) -> Result<(Terms, State)> {
    let options = options.resolve(corpus)?;
    options.on_threads(|| {
        let clock = Clock::start(&options);
        let mut learner = Learner::new(corpus, &options, &clock)?;
        let start = learner.start()?;
        let best = learner.best_library(&start)?;
        Ok((learner.terms, best))
    })
}

/// Rewrites `corpus` with the abstractions of `library`, in their order, wherever a call is cheaper.
///
/// Of the options, the rules, the bounds of the front stage, the costs and the restrictions on
/// shape apply. Those of the search do not: a call is made even if it is the only one.
///
/// # Errors
///
/// If an option is out of range, the library is malformed, or the corpus uses one of its names.
pub fn rewrite(corpus: &Corpus, library: &Outcome, options: &Options) -> Result<Outcome> {
    let beta_steps = options.beta_steps.or(library.options.beta_steps.filter(|&steps| steps > 0));
    let options =
        Options { objective: Options::default().objective, beta_steps, ..options.clone() }.resolve(corpus)?;
    let one = |options: &Options, clock: &Clock| {
        let mut learner = Learner::new(corpus, options, clock)?;
        let mut definitions = library.library(&mut learner.terms)?;
        if corpus.request.is_some() {
            library.restore_inventions(&mut learner.terms, &mut definitions);
        }
        let used = learner.terms.subterms(&corpus.programs).into_iter().map(|term| learner.terms.node(term));
        let used: crate::term::Set<_> = used.filter(|node| matches!(node, Node::Sym(_))).collect();
        if let Some(clash) = definitions
            .iter()
            .find(|entry| used.contains(&Node::Sym(entry.symbol)))
            .filter(|_| !options.calls_library)
        {
            return Err(Error::new(format!(
                "the corpus uses `{}`, which the library also defines",
                learner.terms.name(clash.symbol)
            ))
            .hint(
                "pass `--calls-library` if the programs call the library already; else rename one of the two",
            ));
        }
        learner.expect_library(&definitions);
        let start = learner.start()?;
        let last = definitions
            .into_iter()
            .try_fold(start.clone(), |state, definition| learner.apply(&state, definition))?;
        Ok(learner.record(&start, &last))
    };
    options.on_threads(|| {
        let clock = Clock::start(&options);
        let outcome = one(&options, &clock)?;
        Ok(if options.is_syntactic() {
            outcome
        } else {
            no_worse(outcome, one(&options.syntactic(), &clock)?)
        })
    })
}
