//! What all parts of one run share, and the spaces that they work in.

use itertools::Itertools;

use super::job::Job;
use super::names::Names;
use super::state::State;
use crate::budget::Ending;
use crate::corpus::Tasks;
use crate::limits::BETA_STEPS;
use crate::parallel;
use crate::refactor::{Inverter, InverterSettings};
use crate::search::{Query, Spaces};
use crate::space::{ClassId, Forms, Space};
use crate::term::{Definition, Node, Operator, Terms};

/// The part of a run that changes as it goes on. A copy can work on another thread.
#[derive(Clone)]
pub(super) struct Learner<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) terms: Terms,
    pub(super) inverter: Inverter,
    pub(super) names: Names,
    /// The associative operators, if the rules have not listed all groupings of their chains. Otherwise there are none.
    pub(super) operators: Vec<Operator>,
    /// A search that runs to its end has found the best abstraction. It has not if it saw only some groupings of the
    /// chains, or estimated what flat programs cost.
    pub(super) can_prove: bool,
    /// The worst ending of any search so far.
    pub(super) ending: Ending,
    /// A search has used up its budget even on the programs as they are written.
    pub(super) has_long_input: bool,
    pub(super) warnings: Vec<String>,
}

fn inverter_settings(job @ Job { options, corpus, .. }: &Job) -> InverterSettings {
    let rounds = options.beta_steps.unwrap_or(0);
    InverterSettings {
        rounds,
        most_rounds: if options.more_beta_steps && rounds > 0 { BETA_STEPS } else { rounds },
        // Real code is large, and a lambda that is not taken out of a loop or of another lambda is only plumbing.
        only_closes: job.is_scheme(),
        nodes: options.node_budget(corpus.terms.len()),
        allows_unshared: options.allow_single_task,
        eta_long: options.eta_long,
    }
}

/// The inverter for applying `library`. It does nothing unless a body applies a parameter, as only that takes a new lambda.
pub(super) fn inverter_to_apply(job: &Job, terms: &Terms, library: &[Definition]) -> Inverter {
    let is_needed = library.iter().any(|definition| Node::applies_parameter(&terms.code(definition.body)));
    let settings = inverter_settings(job);
    let settings =
        if is_needed { settings } else { InverterSettings { rounds: 0, most_rounds: 0, ..settings } };
    Inverter::new(settings, terms, Some(library))
}

impl<'a> Learner<'a> {
    /// A learner that applies the given library of `job`.
    pub(super) fn to_apply(job: &'a Job, terms: Terms) -> Self {
        Learner {
            job,
            inverter: inverter_to_apply(job, &terms, &job.given),
            names: Names::new(&job.options, &terms, &job.given),
            terms,
            operators: Vec::new(),
            can_prove: true,
            ending: Ending::Complete,
            has_long_input: false,
            warnings: Vec::new(),
        }
    }

    /// Turns from applying a library to searching for new abstractions.
    pub(super) fn start_searching(&mut self) {
        let ran_out = self.inverter.ran_out;
        self.inverter = Inverter::new(inverter_settings(self.job), &self.terms, None);
        self.inverter.ran_out = ran_out;
    }

    /// Whether the time limit or an interrupt ends the run here. If so, that becomes the run's ending.
    pub(super) fn must_stop(&mut self) -> bool {
        self.job.clock.ending().inspect(|&ending| self.ending = ending).is_some()
    }

    /// What the programs and the library of `state` cost together.
    pub(super) fn total_cost(&self, state: &State) -> u64 {
        let library: u64 = state.library().iter().map(|definition| self.terms.cost(definition.body)).sum();
        self.job.corpus.tasks.cost(&self.terms, &state.forms.programs) + library
    }

    /// Whether each abstraction that `state` has beyond those of `from` saves as much as `min_saving` asks.
    pub(super) fn saves_enough(&self, from: &State, state: &State) -> bool {
        let Job { corpus, options, .. } = self.job;
        let steps = &state.steps[from.steps.len()..];
        let programs = [&from.forms.programs].into_iter().chain(steps.iter().map(|step| &step.programs));
        let costs = programs.map(|programs| corpus.tasks.cost(&self.terms, programs)).tuple_windows();
        options.min_saving <= 1
            || steps.iter().zip(costs).all(|(step, (before, after))| {
                let body = self.terms.cost(step.addition.definition.body);
                i128::from(options.utility_of(before, after, body)) >= options.min_saving.into()
            })
    }

    /// The spaces in which to search `forms`, whose programs have these `tasks` and may call `library`.
    pub(super) fn spaces_to_search(
        &mut self,
        forms: &Forms,
        tasks: &Tasks,
        library: &[Definition],
        query: &Query,
    ) -> (Spaces, Option<Forms>) {
        let (regrouped, starts) = self.with_shared_groups(forms, tasks, query);
        let (terms, job, forms) = (&self.terms, self.job, regrouped.as_ref().unwrap_or(forms));
        let build = |forms: &Forms| Space::new(terms, forms, tasks, job.scope(library));
        let (whole, written) = if forms.alternatives.is_empty() {
            (build(forms), None)
        } else {
            parallel::join(|| build(forms), || Some(build(&Forms::written(&forms.programs))))
        };
        let mut invert = |space| self.inverter.with_readings(&mut self.terms, space, &job.clock);
        let whole = invert(whole);
        let written = written.filter(|_| whole.has_alternatives()).map(invert);
        (Spaces { whole, written, starts }, regrouped)
    }

    /// The space in which to apply one more abstraction to `forms`, which may call `library`.
    /// Only an automaton and strict evaluation need to know that library.
    pub(super) fn space_to_rewrite(&mut self, forms: &Forms, library: &[Definition]) -> Space {
        let space = Space::to_rewrite(&self.terms, forms, &self.job.corpus.tasks, self.job.scope(library));
        self.inverter.with_readings(&mut self.terms, space, &self.job.clock)
    }

    /// The space in which to apply all of `library` at once to `forms`, which do not call it yet. It has the
    /// inversions that this library may need.
    pub(super) fn space_for_library(&mut self, forms: &Forms, library: &[Definition]) -> Space {
        let space = Space::to_rewrite(&self.terms, forms, &self.job.corpus.tasks, self.job.scope(&[]));
        self.inverter.for_library(&self.terms, library).with_readings(&mut self.terms, space, &self.job.clock)
    }

    /// The classes of `space` that a call may replace.
    pub(super) fn sites(&self, space: &Space) -> Vec<ClassId> {
        self.job.options.shape().sites(&self.terms, space)
    }
}
