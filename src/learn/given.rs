//! Rewrites a corpus with a library that is given.

use std::sync::Arc;

use super::learner::Learner;
use super::state::State;
use super::{Clock, no_worse};
use crate::error::{Error, Result};
use crate::library::earlier_forms;
use crate::refactor::Refactoring;
use crate::term::{Definition, Definitions, Dialect, Map, Node, Set, parse};
use crate::{Corpus, Options, Outcome};

/// Rewrites `corpus` with the abstractions of `library`, in their order, wherever a call is cheaper.
///
/// Of the options, the rules, the bounds of the front stage, the costs and the restrictions on
/// shape apply. Those of the search do not: a call is made even if it is the only one. `beta_steps`
/// and `max_nodes` are the library's unless they are set.
///
/// A program that `library` was learned from is never dearer than it is there, as long as the
/// options allow the rewrites that `library` had.
///
/// # Errors
///
/// If an option is out of range, the library is malformed, or the corpus uses one of its names.
pub fn rewrite(corpus: &Corpus, library: &Outcome, options: &Options) -> Result<Outcome> {
    let own = &library.options;
    // The bound that suited another corpus may be too low for this one.
    let is_own_corpus =
        || corpus.len() == library.original.len() && corpus.programs().eq(library.original.iter().cloned());
    let max_nodes =
        own.max_nodes.filter(|&most| most >= options.node_budget(corpus.terms.len()) || is_own_corpus());
    let options = Options {
        objective: Options::default().objective,
        beta_steps: options.beta_steps.or(own.beta_steps),
        max_nodes: options.max_nodes.or(max_nodes),
        ..options.clone()
    }
    .resolve(corpus)?;
    options.on_threads(|| {
        let clock = Clock::start(&options);
        if options.is_syntactic() {
            return run(corpus, library, &options, &clock);
        }
        let plain = options.syntactic();
        let (syntactic, augmented) =
            rayon::join(|| run(corpus, library, &plain, &clock), || run(corpus, library, &options, &clock));
        Ok(no_worse(augmented?, syntactic?))
    })
}

fn run(corpus: &Corpus, library: &Outcome, options: &Options, clock: &Clock) -> Result<Outcome> {
    let mut learner = Learner::new(corpus, options, clock)?;
    let (mut definitions, warnings) = library.library_to_apply(&mut learner.terms)?;
    if corpus.request.is_some() {
        library.restore_inventions(&mut learner.terms, &mut definitions);
    }
    let used: Set<_> =
        learner.terms.subterms(&corpus.programs).into_iter().map(|term| learner.terms.node(term)).collect();
    let clash = definitions.iter().find(|entry| used.contains(&Node::Sym(entry.symbol)));
    if let Some(clash) = clash.filter(|_| !options.calls_library) {
        let name = learner.terms.name(clash.symbol);
        return Err(Error::new(format!("the corpus uses `{name}`, which the library also defines")).hint(
            "pass `--calls-library` if the programs call the library already; else rename one of the two",
        ));
    }
    learner.expect_library(&definitions);
    let start = learner.start()?;
    let mut last =
        definitions.iter().try_fold(start.clone(), |state, &definition| learner.apply(&state, definition))?;
    if allows(options, library) && warnings.is_empty() && !clock.is_interrupted() {
        learner.recall(&mut last, library, &definitions);
    }
    let mut outcome = learner.record(&start, &last);
    outcome.warnings.extend(warnings);
    Ok(outcome)
}

/// Whether `options` allow each kind of call that `library` has made. Rules are checked by deriving.
fn allows(options: &Options, library: &Outcome) -> bool {
    let own = &library.options;
    (library.fell_back_to_syntactic || options.beta_steps >= own.beta_steps)
        && options.no_curried_bodies <= own.no_curried_bodies
        && options.no_curried_metavars <= own.no_curried_metavars
        && options.eta_long <= own.eta_long
}

impl Learner<'_> {
    /// Takes the form that `library` has of a program wherever that is cheaper, and can be derived.
    ///
    /// Each abstraction takes its best sites without regard for the next, so a tie that goes another
    /// way than it did in learning can cost something later.
    fn recall(&mut self, state: &mut State, library: &Outcome, definitions: &[Definition]) {
        let (terms, originals) = (&mut self.terms, &self.corpus.programs);
        let stored: Map<_, _> = library.original.iter().zip(&library.rewritten).collect();
        let mut cheaper = |index: usize| {
            let text = stored.get(&terms.show(originals[index]))?;
            let program = parse(terms, text, Dialect::Program).ok()?;
            (terms.cost(program) < terms.cost(state.forms.programs[index]))
                .then_some((index, (originals[index], program)))
        };
        let (positions, pairs): (Vec<_>, Vec<_>) =
            (0..originals.len()).filter(|_| !stored.is_empty()).filter_map(&mut cheaper).unzip();
        if pairs.is_empty() || definitions.is_empty() {
            return;
        }
        let (opened, clock) = (Definitions::new(terms, definitions), self.clock.without_deadline());
        let mut without_rules = None;
        let refactoring = self.refactoring.as_mut().unwrap_or_else(|| {
            without_rules.insert(Refactoring::new(terms, originals, self.options, &clock))
        });
        let proofs = refactoring.derive(terms, &pairs, &opened, (self.options, &clock), false);
        for (index, (original, program), proof) in itertools::izip!(positions, pairs, proofs) {
            if let Some(forms) = proof.and_then(|_| earlier_forms(terms, definitions, original, program)) {
                for (step, &form) in state.steps.iter_mut().zip(&forms[1..]) {
                    Arc::make_mut(step).programs[index] = form;
                }
                Arc::make_mut(&mut state.forms).programs[index] = program;
            }
        }
    }
}
