//! Rewrites a corpus with a library that is given: for `rewrite`, or before more abstractions are learned.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::front::{self, Front};
use super::job::Job;
use super::learner::Learner;
use super::options::Options;
use super::outcome::{Abstraction, Outcome};
use super::scoring;
use super::state::State;
use crate::corpus::Corpus;
use crate::error::{Error, Result};
use crate::library::earlier_forms;
use crate::refactor::Refactoring;
use crate::term::{Definition, Dialect, Map, Node, Set, Style, TermId, Terms, parse};

/// `options` for applying the library of `result`, which fills in what they leave open.
pub(super) fn options_to_apply(corpus: &Corpus, result: &Outcome, options: &Options) -> Result<Options> {
    let learned_with = &result.options;
    // The forms that the result has for its own programs can be derived only in the e-graphs that it had.
    let is_own_corpus = corpus.len() == result.original.len()
        && (options.rules.has_equations() || options.beta_steps.or(learned_with.beta_steps) != Some(0))
        && corpus.programs().zip(&result.original).all(|(text, original)| text == *original);
    let sample = if is_own_corpus && options.sample.is_none() {
        learned_with.part_size()
    } else {
        options.sample_for(corpus, false)?
    };
    // The bound that suited another corpus may be too low for this one.
    let is_enough = |&most: &usize| most >= options.node_budget(corpus.terms.len());
    let max_nodes = learned_with.max_nodes.filter(|most| is_own_corpus || is_enough(most));
    Ok(Options {
        objective: Options::default().objective,
        beta_steps: options.beta_steps.or(learned_with.beta_steps),
        more_beta_steps: options.more_beta_steps
            || options.beta_steps.is_none() && learned_with.more_beta_steps,
        max_nodes: options.max_nodes.or(max_nodes),
        sample,
        ..options.clone()
    })
}

/// `options` for learning more on top of the library of `result`.
pub(super) fn options_to_learn(corpus: &Corpus, result: &Outcome, options: &Options) -> Result<Options> {
    let is_called = |entry: &Abstraction| corpus.terms.find_symbol(&entry.name).is_some();
    Ok(Options {
        types: options.types.clone().or(result.types()?),
        sample: options.sample_for(corpus, true)?,
        calls_library: options.calls_library || result.abstractions.iter().any(is_called),
        ..options.clone()
    })
}

/// The library of a result, in the arena of a run.
pub(super) struct Given<'a> {
    result: &'a Outcome,
    pub(super) definitions: Vec<Definition>,
    /// One for each abstraction that had to be left out.
    pub(super) warnings: Vec<String>,
}

impl<'a> Given<'a> {
    pub(super) fn read(job: &Job, terms: &mut Terms, result: &'a Outcome) -> Result<Self> {
        let (mut definitions, warnings) = result.library_to_apply(terms)?;
        if job.corpus.request.is_some() {
            result.restore_inventions(terms, &mut definitions);
        }
        if let Some(language) = &job.language {
            result.restore_sorts(terms, language, &mut definitions)?;
        }
        let name = |entry: &Definition| job.corpus.terms.find(Node::Sym(entry.symbol));
        let programs = if definitions.iter().any(|entry| name(entry).is_some()) {
            &job.corpus.programs
        } else {
            &[][..]
        };
        let used: Set<_> = terms.subterms(programs).into_iter().collect();
        let clash = definitions.iter().find(|entry| name(entry).is_some_and(|name| used.contains(&name)));
        if let Some(clash) = clash.filter(|_| !job.options.calls_library && !job.is_scheme()) {
            let name = terms.name(clash.symbol);
            return Err(Error::new(format!("the corpus uses `{name}`, which the library also defines"))
                .hint("pass `--calls-library` if the programs call the library already; else rename one of the two"));
        }
        let names = job.corpus.scheme.as_ref().map(|source| &source.project.names);
        let mut own = definitions.iter().map(|entry| terms.name(entry.symbol));
        if let Some(name) = own.find(|&name| names.is_some_and(|names| names.contains(name))) {
            return Err(Error::new(format!(
                "the files have the name `{name}`, which the library also defines"
            ))
            .hint("take the files as they were before any export, or use `hemstitch edit --rename`"));
        }
        Ok(Given { result, definitions, warnings })
    }

    /// `state` with each program that the result was learned from in the form that it has there, if that is cheaper.
    /// The budgets of rules and beta-inversion can make [`apply`] miss that form, and `rewrite` promises not to.
    pub(super) fn with_stored_forms(
        &self,
        learner: &mut Learner,
        (front, stored): (Option<&mut Front>, &Stored),
        mut state: State,
    ) -> Result<State> {
        let job = learner.job;
        if self.is_allowed(&job.options) && self.warnings.is_empty() && job.clock.ending().is_none() {
            let programs = stored.forms(job, &mut learner.terms);
            state = adopt(job, &mut learner.terms, front, state, programs)?;
        }
        // The clock may have cut any of this short, and that is then the run's ending.
        learner.must_stop();
        Ok(state)
    }

    /// Whether `options` allow each kind of call that the result has made. Rules are checked by deriving.
    fn is_allowed(&self, options: &Options) -> bool {
        let learned_with = &self.result.options;
        (self.result.fell_back_to_syntactic || options.beta_steps >= learned_with.beta_steps)
            && options.no_curried_bodies <= learned_with.no_curried_bodies
            && options.no_curried_metavars <= learned_with.no_curried_metavars
            && options.eta_long <= learned_with.eta_long
            && (!options.strict || learned_with.strict && options.lazy == learned_with.lazy)
            && options.grammar.allows_all_of(&learned_with.grammar)
    }
}

/// `start` with `library` applied. Each program gets the cheaper of two forms:
///
/// 1. with the abstractions applied in turn, which also works for one that has no template;
/// 2. with all of them applied at once, so that an early one cannot hide the sites of a later one.
///
/// Under strict evaluation there is no second form: a call can be safe for a template and not for its body.
pub(super) fn apply(
    learner: &mut Learner,
    front: Option<&mut Front>,
    start: &State,
    library: &[Definition],
) -> Result<State> {
    let job = learner.job;
    let state = in_turn(learner, start, library)?;
    if job.clock.ending().is_some() || library.is_empty() || job.options.strict {
        return Ok(state);
    }
    let programs = learner.programs_with_given(start, &state.library()).into_iter().enumerate().collect();
    adopt(job, &mut learner.terms, front, state, programs)
}

fn in_turn(learner: &mut Learner, start: &State, library: &[Definition]) -> Result<State> {
    library.iter().try_fold(start.clone(), |state, &definition| learner.with_given(&state, definition))
}

/// `start` with `library` applied, as the state that a search goes on from.
///
/// With rules, only the first of the two forms of [`apply`] will do: the search needs the equal forms of each program,
/// and the second comes without those. An objective that is not close to size also gets that form, as it judges each step.
pub(super) fn apply_before_search(
    learner: &mut Learner,
    start: &State,
    library: &[Definition],
) -> Result<State> {
    if learner.job.guide.rework && !learner.job.options.rules.has_equations() {
        apply(learner, None, start, library)
    } else {
        in_turn(learner, start, library)
    }
}

/// The rewritten forms that a result has for the text of each of its originals. A program that stands in two tasks may have two.
#[derive(Default)]
pub(super) struct Stored<'a>(Map<&'a str, Vec<&'a str>>);

impl<'a> Stored<'a> {
    pub(super) fn of(result: &'a Outcome) -> Self {
        let mut stored: Map<_, Vec<_>> = Map::default();
        for (original, rewritten) in
            result.original.iter().zip(&result.rewritten).unique_with_hasher(FxBuildHasher)
        {
            stored.entry(original.as_str()).or_default().push(rewritten.as_str());
        }
        Stored(stored)
    }

    /// The cheapest form of each program of `job` that has one, with that program's position.
    fn forms(&self, job: &Job, terms: &mut Terms) -> Vec<(usize, TermId)> {
        let programs = if self.0.is_empty() { &[][..] } else { &job.corpus.programs };
        let texts = terms.show_all(Style::default(), programs);
        let cheapest = |(index, text): (usize, &String)| {
            let forms = self.0.get(text.as_str())?.iter();
            let forms = forms.filter_map(|text| parse(terms, text, Dialect::Program).ok()).collect_vec();
            Some((index, forms.into_iter().min_by_key(|&form| terms.cost(form))?))
        };
        texts.iter().enumerate().filter_map(cheapest).collect()
    }
}

/// `state` with each of these `programs` at its position, if it is cheaper and can be derived.
pub(super) fn adopt(
    job: &Job,
    terms: &mut Terms,
    front: Option<&mut Front>,
    mut state: State,
    mut programs: Vec<(usize, TermId)>,
) -> Result<State> {
    let (originals, library) = (&job.corpus.programs, state.library());
    programs.retain(|&(index, program)| terms.cost(program) < terms.cost(state.forms.programs[index]));
    if let Some(typing) = job.typing(terms, &library) {
        programs.retain(|&(index, program)| typing.keeps_type(terms, state.forms.programs[index], program));
    }
    if job.options.strict {
        // What was safe in other files may not be in these, where the same names can mean other things.
        let (mut evener, to_rules) = (job.evener(terms, &library), job.options.rules.has_equations());
        programs.retain(|&(index, program)| {
            evener.shows_safe(terms, (originals[index], program), &library, to_rules)
        });
    }
    let (positions, pairs): (Vec<_>, Vec<_>) =
        programs.into_iter().map(|(index, program)| (index, (originals[index], program))).unzip();
    if pairs.is_empty() || library.is_empty() {
        return Ok(state);
    }
    let mut without_rules = None;
    let refactoring = match front {
        Some(front) => &mut front.refactoring,
        None => {
            without_rules.insert(Refactoring::new(terms, originals, job.options.rule_settings(), &job.clock))
        }
    };
    let proofs = front::derive(job, refactoring, terms, &pairs, &library, false);
    let (originals, programs): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let (mut forms, earlier) =
        ((*state.forms).clone(), earlier_forms(terms, &library, &originals, &programs));
    for (index, program, proof, earlier) in itertools::izip!(positions, programs, proofs, earlier) {
        if let Some(earlier) = proof.and(earlier) {
            // Writing out the calls that a program came with would make it dearer than it ever was.
            let mut before = job.corpus.programs[index];
            for (step, &form) in state.steps.iter_mut().zip(&earlier[1..]) {
                let came_with_calls = job.options.calls_library && terms.cost(before) < terms.cost(form);
                before = if came_with_calls { before } else { form };
                Arc::make_mut(step).programs[index] = before;
            }
            forms.programs[index] = program;
        }
    }
    scoring::advance(job, terms, &state, forms, None)
}
