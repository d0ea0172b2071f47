//! The pipeline: refactor, then search, score and rewrite once for each abstraction.

mod beam;
mod clock;
mod compare;
mod given;
mod learner;
mod record;
mod rework;
mod state;

pub(crate) use clock::{Clock, Monitor};
pub use compare::{Comparison, Run, Split, compare};
pub use given::rewrite;
use learner::Learner;
use state::State;

use crate::error::Result;
use crate::term::Terms;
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
        tagged_binders: augmented.tagged_binders,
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
