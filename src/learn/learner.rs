//! One step of learning: from a partial library to its extensions.

use super::names::Names;
use super::state::Addition;
use super::{Job, State, query, scoring};
use crate::budget::{self, Ending};
use crate::error::Result;
use crate::library::Rewriter;
use crate::refactor::{Inverter, InverterSettings};
use crate::space::{ClassId, Forms, Space};
use crate::term::{Definition, Terms};

/// Extends states. It holds what they share.
pub(super) struct Learner<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) terms: Terms,
    pub(super) inverter: Inverter,
    pub(super) names: Names,
    /// The worst ending so far.
    pub(super) ending: Ending,
}

/// Extensions by one abstraction that differ only in the order of its parameters, best order first.
pub(super) type Variants = Vec<State>;

impl<'a> Learner<'a> {
    /// A learner that searches, or one that applies the `given` library.
    pub(super) fn new(job: &'a Job, terms: Terms, given: Option<&[Definition]>) -> Self {
        let options = &job.options;
        let settings = InverterSettings {
            rounds: options.beta_steps.unwrap_or(0),
            nodes: options.node_budget(job.corpus.terms.len()),
            allows_unshared: options.allow_single_task,
            eta_long: options.eta_long,
        };
        let (inverter, names) =
            (Inverter::new(settings, &terms, given), Names::new(options, given.unwrap_or(&[])));
        Learner { job, terms, inverter, names, ending: Ending::Complete }
    }

    /// Whether the clock ends the run here, which is then its ending.
    pub(super) fn must_stop(&mut self) -> bool {
        self.job.clock.ending().inspect(|&ending| self.ending = ending).is_some()
    }

    /// Tells the user what the run is `doing`, and what `state` costs.
    pub(super) fn report(&self, doing: std::fmt::Arguments, state: &State) {
        self.job.report(|| {
            format!("{doing}, cost {}", self.job.corpus.tasks.cost(&self.terms, &state.forms.programs))
        });
    }

    /// The best `count` extensions of `state` that improve on it, best first, each in up to `orders`
    /// orders of its parameters.
    pub(super) fn extensions(&mut self, state: &State, count: usize, orders: usize) -> Result<Vec<Variants>> {
        let (job, space) = (self.job, self.space(&state.forms));
        let findings = query::candidates(job, &self.terms, state, &space, count);
        self.ending = self.ending.max(findings.ending);
        let symbol = self.names.next(&mut self.terms, &state.library());
        let mut finalists = findings.found;
        if finalists.len() > count {
            finalists = scoring::best(job, &self.terms, (state, &space), symbol, &finalists, count)?;
        }

        let mut extensions = Vec::new();
        for found in finalists {
            let definition = Definition { symbol, arity: found.arity, body: self.terms.decode(&found.code) };
            // With rewrites, a body can match where the branch that found it did not look.
            let looks_again = job.guide.rewrite_everywhere && (space.rounds > 0 || space.has_alternatives());
            let sites = if looks_again { space.classes().collect() } else { found.sites };
            let mut rewriter = self.rewriter(&space, definition, sites.into_iter());
            let as_found = || vec![(0..found.arity).collect()];
            let mut variants = Variants::new();
            for order in if job.guide.reorder_parameters { rewriter.orders(orders) } else { as_found() } {
                rewriter.reorder(&mut self.terms, order);
                let forms = self.rewrite_fully(&mut rewriter);
                let addition = Addition {
                    definition: rewriter.definition,
                    search: Some((findings.ending, findings.steps)),
                };
                variants.push(scoring::advance(job, &mut self.terms, state, forms, Some(addition))?);
            }
            if variants[0].score > state.score {
                extensions.push(variants);
            }
        }
        extensions.sort_by(|a, b| b[0].score.total_cmp(&a[0].score));
        Ok(extensions)
    }

    /// `state` with `definition` added, whether or not that pays. After an interrupt it gets no calls.
    pub(super) fn apply(&mut self, state: &State, definition: Definition) -> Result<State> {
        let forms = if self.job.clock.is_interrupted() {
            Forms::written(&state.forms.programs)
        } else {
            let space = self.space(&state.forms);
            let mut rewriter = self.rewriter(&space, definition, space.classes());
            self.rewrite_fully(&mut rewriter)
        };
        scoring::advance(self.job, &mut self.terms, state, forms, Some(Addition { definition, search: None }))
    }

    fn space(&mut self, forms: &Forms) -> Space {
        let space = Space::new(&self.terms, forms, &self.job.corpus.tasks);
        self.inverter.with_readings(&mut self.terms, space, &self.job.clock)
    }

    pub(super) fn rewriter<'s>(
        &self,
        space: &'s Space,
        definition: Definition,
        sites: impl Iterator<Item = ClassId>,
    ) -> Rewriter<'s> {
        Rewriter::new(&self.terms, space, self.job.options.shape(), definition, sites, &self.job.clock)
    }

    /// Makes the calls of `rewriter`, and then those inside the lambdas that they pass.
    fn rewrite_fully(&mut self, rewriter: &mut Rewriter) -> Forms {
        let (mut forms, mut goes_on) = (rewriter.forms(&mut self.terms), rewriter.has_hidden_sites);
        for _ in 1..budget::rewrite::PASSES {
            if goes_on && !self.job.clock.is_interrupted() {
                let space = self.space(&forms);
                let mut again = self.rewriter(&space, rewriter.definition, space.classes());
                (forms, goes_on) = (again.forms(&mut self.terms), again.has_hidden_sites);
            }
        }
        forms
    }
}
