//! One step of learning: from a partial library to its extensions.

use std::sync::Arc;

use itertools::{Itertools, izip};

use super::names::Names;
use super::query::Frozen;
use super::state::Addition;
use super::{Job, State, query, scoring};
use crate::budget::{self, Ending, Reserve};
use crate::corpus::Tasks;
use crate::error::Result;
use crate::library::Rewriter;
use crate::parallel;
use crate::refactor::{Inverter, InverterSettings};
use crate::search::Findings;
use crate::space::{ClassId, Forms, Space};
use crate::term::{Definition, Node, Sort, Terms};

/// Extends states. It holds what they share.
#[derive(Clone)]
pub(super) struct Learner<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) terms: Terms,
    pub(super) inverter: Inverter,
    pub(super) names: Names,
    /// The first abstraction that a run with less effort found, in prefix code.
    pub(super) carried: Option<(Vec<Node>, Sort)>,
    /// The library that is given, which the corpus may call already.
    pub(super) given: &'a [Definition],
    /// The worst ending so far.
    pub(super) ending: Ending,
    /// Even the programs as they are written were too much for some search's budget.
    pub(super) has_long_input: bool,
    pub(super) warnings: Vec<String>,
}

/// Extensions by one abstraction that differ only in the order of its parameters, best order first.
pub(super) type Variants = Vec<State>;

impl<'a> Learner<'a> {
    /// A learner that searches, or one that applies the `given` library.
    pub(super) fn new(job: &'a Job, terms: Terms, given: Option<&'a [Definition]>) -> Self {
        let options = &job.options;
        let settings = InverterSettings {
            rounds: options.beta_steps.unwrap_or(0),
            nodes: options.node_budget(job.corpus.terms.len()),
            allows_unshared: options.allow_single_task,
            eta_long: options.eta_long,
        };
        let (inverter, names) =
            (Inverter::new(settings, &terms, given), Names::new(options, given.unwrap_or(&[])));
        Learner {
            job,
            terms,
            inverter,
            names,
            carried: None,
            given: given.unwrap_or_default(),
            ending: Ending::Complete,
            has_long_input: false,
            warnings: Vec::new(),
        }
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

    /// For each of `states`, its best `count` extensions that improve on it, best first, each in up to `orders`
    /// orders of its parameters. If `looks_ahead`, a close call adds one more.
    pub(super) fn extensions(
        &mut self,
        states: &[&State],
        (count, looks_ahead): (usize, bool),
        orders: usize,
    ) -> Result<Vec<Vec<Variants>>> {
        let frozen: Vec<_> = states
            .iter()
            .map(|state| self.freeze(&state.forms, &self.job.corpus.tasks, &state.library()))
            .collect();
        let search = |(state, frozen): (&&State, _)| {
            query::candidates(self.job, &self.terms, (state, frozen), count, self.has_long_input)
        };
        let findings = parallel::map(states.iter().zip(&frozen), search);
        let mut all = Vec::new();
        for (state, Frozen { whole, .. }, mut findings) in izip!(states, frozen, findings) {
            self.ending = self.ending.max(findings.ending);
            self.has_long_input |= findings.is_too_long;
            if !looks_ahead
                || whole.node_count() > budget::beam::CLOSE_CALL_NODES * self.job.options.effort().room()
            {
                findings.runner_up = None;
            }
            let (search, mut extensions) = ((findings.ending, findings.steps), Vec::new());
            for (rank, (definition, sites)) in
                self.finalists(state, &whole, findings, count)?.into_iter().enumerate()
            {
                // A wide beam has hundreds of them. The best one gets its calls whatever the clock says.
                if rank > 0 && self.must_stop() {
                    break;
                }
                let variants = self.variants(
                    state,
                    self.rewriter(&whole, definition, sites.into_iter()),
                    search,
                    orders,
                )?;
                extensions.extend(
                    (variants[0].score > state.score && self.saves_enough(state, &variants[0]))
                        .then_some(variants),
                );
            }
            extensions.sort_by(|a, b| b[0].score.total_cmp(&a[0].score));
            // A search that ran to its end has proved its best, and no other.
            let others = extensions.iter_mut().skip(1).flatten().filter(|_| search.0 == Ending::Complete);
            for step in others.filter_map(|state| state.steps.last_mut()) {
                Arc::make_mut(step).addition.search = None;
            }
            all.push(extensions);
        }
        Ok(all)
    }

    /// Whether each abstraction that `state` has beyond those of `from` saves what the options ask.
    pub(super) fn saves_enough(&self, from: &State, state: &State) -> bool {
        let Job { corpus, options, .. } = self.job;
        let steps = &state.steps[from.steps.len()..];
        let programs = [&from.forms.programs].into_iter().chain(steps.iter().map(|step| &step.programs));
        let costs = programs.map(|programs| corpus.tasks.cost(&self.terms, programs)).tuple_windows();
        options.min_saving <= 1
            || steps.iter().zip(costs).all(|(step, (before, after))| {
                let utility =
                    options.utility_of(before, after, self.terms.cost(step.addition.definition.body));
                i128::from(utility) >= options.min_saving.into()
            })
    }

    /// The abstractions of `findings` that are worth a state of their own, each with the sites to rewrite.
    fn finalists(
        &mut self,
        state: &State,
        space: &Space,
        Findings { mut found, runner_up, mut leaders, .. }: Findings,
        count: usize,
    ) -> Result<Vec<(Definition, Vec<ClassId>)>> {
        let (job, position) = (self.job, state.steps.len());
        let symbol = self.names.first(&mut self.terms, position + 1)[position];
        if found.len() > count {
            found = scoring::best(job, &self.terms, (state, space), symbol, &found, count)?;
        } else if let (Some(best), Some(next)) = (found.first(), runner_up)
            && budget::beam::is_close_call(best.utility as f64, next.utility as f64)
        {
            found.push(next);
        }
        // With rewrites, a body can match where the branch that found it did not look.
        let looks_again = job.guide.rewrite_everywhere && (space.rounds > 0 || space.has_alternatives());
        let mut finalists: Vec<_> = (found.into_iter())
            .map(|found| {
                let definition = found.define(&mut self.terms, symbol);
                (definition, if looks_again { space.classes().collect() } else { found.sites })
            })
            .collect();
        leaders.extend(self.carried.clone().filter(|_| state.steps.is_empty()));
        if looks_again
            && leaders.len() > usize::from(!finalists.is_empty())
            && let Some(best) = query::best_by_rewriting(job, &mut self.terms, space, symbol, &leaders)
            && finalists.iter().all(|(definition, _)| *definition != best)
        {
            finalists.insert(0, (best, space.classes().collect()));
        }
        Ok(finalists)
    }

    /// `state` with the calls of `rewriter`, whose abstraction a `search` found, in up to `orders` orders.
    fn variants(
        &mut self,
        state: &State,
        mut rewriter: Rewriter,
        search: (Ending, u64),
        orders: usize,
    ) -> Result<Variants> {
        let orders = if self.job.options.stitch_parameter_order {
            vec![rewriter.order_from_the_right(&self.terms)]
        } else if self.job.guide.reorder_parameters {
            rewriter.orders(orders)
        } else {
            vec![(0..rewriter.definition.arity).collect()]
        };
        let variant = |order| {
            rewriter.reorder(&mut self.terms, order);
            let forms = self.rewrite_fully(&mut rewriter);
            let addition = Addition { definition: rewriter.definition, search: Some(search) };
            scoring::advance(self.job, &mut self.terms, state, forms, Some(addition))
        };
        orders.into_iter().map(variant).collect()
    }

    /// `state` with `definition` added, whether or not that pays. Once the clock has run out it gets no calls.
    pub(super) fn apply(&mut self, state: &State, mut definition: Definition) -> Result<State> {
        let (job, shape) = (self.job, self.job.options.shape());
        let forms = if job.clock.ending().is_some() {
            Forms::written(&state.forms.programs)
        } else {
            let space = self.space(&state.forms, &state.library());
            let mut goals = Reserve::new(budget::rewrite::given_goals(space.node_count()), &job.clock);
            let mut rewriter =
                Rewriter::within(&self.terms, &space, shape, definition, space.classes(), &mut goals);
            if goals.left() == 0 && job.clock.ending().is_none() {
                let name = self.terms.name(definition.symbol);
                self.warnings.push(format!(
                    "`{name}` was not tried at every site, as that would take too long; the programs may lack calls to it"
                ));
            }
            definition = rewriter.definition;
            self.rewrite_fully(&mut rewriter)
        };
        scoring::advance(job, &mut self.terms, state, forms, Some(Addition { definition, search: None }))
    }

    /// The spaces of `forms`, which may call `library`.
    pub(super) fn freeze(&mut self, forms: &Forms, tasks: &Tasks, library: &[Definition]) -> Frozen {
        let (terms, job) = (&self.terms, self.job);
        let whole = || Space::new(terms, forms, tasks, job.scope(library));
        let (whole, written) = if forms.alternatives.is_empty() {
            (whole(), None)
        } else {
            parallel::join(whole, || {
                Some(Space::new(terms, &Forms::written(&forms.programs), tasks, job.scope(library)))
            })
        };
        let mut read = |space| self.inverter.with_readings(&mut self.terms, space, &self.job.clock);
        let whole = read(whole);
        let written = written.filter(|_| whole.has_alternatives()).map(read);
        Frozen { whole, written }
    }

    /// The space of `forms`, with the readings that `library` may need. They call only what the corpus does.
    pub(super) fn space_for(&mut self, forms: &Forms, library: &[Definition]) -> Space {
        let space = Space::new(&self.terms, forms, &self.job.corpus.tasks, self.job.scope(self.given));
        self.inverter.for_library(&self.terms, library).with_readings(&mut self.terms, space, &self.job.clock)
    }

    /// The space of `forms`, which may call `library`. Only an automaton needs that, so beta-inversion does not.
    pub(super) fn space(&mut self, forms: &Forms, library: &[Definition]) -> Space {
        let scope = self.job.scope(&[library, self.given].concat());
        let space = Space::new(&self.terms, forms, &self.job.corpus.tasks, scope);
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
            if goes_on && self.job.clock.ending().is_none() {
                let space = self.space(&forms, &[]);
                let mut again = self.rewriter(&space, rewriter.definition, space.classes());
                (forms, goes_on) = (again.forms(&mut self.terms), again.has_hidden_sites);
            }
        }
        forms
    }
}
