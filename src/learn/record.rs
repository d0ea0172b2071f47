//! Turns a finished run into an [`Outcome`]. Every figure is measured on the programs written.

use itertools::Itertools;

use super::front::{Account, Front};
use super::job::Job;
use super::options::{Monitor, Options};
use super::outcome::{Abstraction, FORMAT_VERSION, Outcome, ratio, variable_types};
use super::spelling::Evened;
use super::state::{State, Step};
use super::{safeguard, scoring};
use crate::budget::{self, Ending};
use crate::error::{Result, abridge};
use crate::grammar::Automaton;
use crate::infix::Infix;
use crate::library::{Census, Inventions, census};
use crate::objective::{eta_long, production_weights};
use crate::parallel;
use crate::refactor::RuleUse;
use crate::space::Forms;
use crate::term::{Definition, Map, Style, Symbol, TermId, Terms};

/// All that a run leaves to be measured.
pub(super) struct Finished {
    pub(super) terms: Terms,
    pub(super) front: Option<Front>,
    pub(super) evened: Option<Evened>,
    /// The library that the run was given.
    pub(super) given: Vec<Definition>,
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
    pub(super) fn costs(&self) -> Vec<u64> {
        self.last.forms.programs.iter().map(|&program| self.terms.cost(program)).collect()
    }
}

/// An outcome with the objective's score of it, which the outcome itself may leave out.
#[derive(Clone)]
pub(super) struct Scored {
    pub(super) outcome: Outcome,
    pub(super) score: f64,
}

pub(super) fn record(job: &Job, run: Finished) -> Result<Scored> {
    let job = &Job { given: run.given, ..job.with_corpus(job.corpus) };
    let Job { corpus, options, guide, clock, .. } = job;
    let Finished { mut terms, start, last, .. } = run;
    let (library, mut programs) = (last.library(), last.forms.programs.clone());
    let start_cost = corpus.tasks.cost(&terms, &start.forms.programs);
    let name = |(entry, &name): (&Definition, &Symbol)| (entry.symbol, terms.name(name).to_owned());
    let names: Map<_, _> = library.iter().zip(&run.names).map(name).collect();
    let report_style =
        |uses: &mut [RuleUse]| run.evened.iter().for_each(|own| own.report(job, &last.forms.programs, uses));
    let Account { stage, uses: rule_uses, mut warnings, mut withdrawn } = match run.front {
        Some(front) => front.justify(job, &mut terms, &mut programs, &library, (start_cost, report_style)),
        None => Account::without_equations(job, report_style),
    };
    let (scheme, unsafe_programs) = safeguard::check(job, (&mut terms, &names), &mut programs, &library)?;
    let left = |&index: &usize| {
        format!("{} is left as it came: its rewritten form was not shown to be safe", corpus.name_of(index))
    };
    warnings.extend(unsafe_programs.iter().map(left));
    withdrawn.extend(unsafe_programs);
    let State { score, memory, .. } = if withdrawn.is_empty() {
        last.clone()
    } else {
        scoring::advance(job, &mut terms, &last, Forms::written(&programs), None)?
    };

    let recorder = Recorder {
        job,
        names,
        inline: Inventions::new(&mut terms, &library, &options.name_mapping, &corpus.programs),
        has_inline: options.rewritten_dreamcoder || corpus.request.is_some(),
        original_cost: corpus.tasks.cost(&terms, &corpus.programs),
    };
    let abstractions =
        recorder.abstractions(&mut terms, &last, (start_cost, start.score), (&programs, &withdrawn));
    let is_large = corpus.terms.len() >= budget::threads::NODES;

    // `verify` tells from the programs as they are whether this spelling is due.
    let is_spelled = recorder.has_inline && recorder.inline.can_spell(&terms, &programs, 0);
    let long = is_spelled.then(|| eta_long(&last.memory, &mut terms, &programs));
    let final_cost = corpus.tasks.cost(&terms, &programs);
    let has_own_tasks = corpus.tasks.of.iter().enumerate().all(|(program, task)| task.index() == program);
    let (original, rewritten) = parallel::join_if(
        is_large,
        || corpus.terms.show_all(Style::default(), &corpus.programs),
        || terms.show_all(recorder.plain(), &programs),
    );
    let mut outcome = Outcome {
        format_version: FORMAT_VERSION,
        tagged_binders: terms.has_tags() || options.rules.list.iter().any(|rule| rule.terms.has_tags()),
        quoted_strings: terms.has_strings() && terms.syntax().strings,
        original_cost: recorder.original_cost,
        final_cost,
        library_cost: library.iter().map(|definition| terms.cost(definition.body)).sum(),
        compression_ratio: ratio(recorder.original_cost, final_cost),
        num_abstractions: abstractions.len(),
        abstractions,
        original,
        rewritten,
        rewritten_dreamcoder: long.map(|long| terms.show_all(recorder.inline.style(), &long)),
        tasks: (!has_own_tasks).then(|| corpus.tasks.of.iter().map(|task| task.0).collect()),
        weights: corpus.tasks.weights.clone(),
        options: Options {
            rewrite_steps: options.rewrite_steps.max(stage.as_ref().map_or(0, |stage| stage.rounds)),
            monitor: Monitor::default(),
            interrupt: None,
            filter: None,
            is_resolved: false,
            ..options.clone()
        },
        objective: options.objective.name(),
        objective_settings: options.objective.recorded_settings(corpus),
        original_score: guide.report_scores.then_some(run.original_score),
        final_score: guide.report_scores.then_some(score),
        production_weights: production_weights(&memory, |symbol| recorder.name(&terms, symbol)),
        // An interrupt may have cut any stage short, this one too.
        ending: if clock.is_interrupted() { Ending::Interrupted } else { run.ending },
        front_stage: stage,
        rule_uses,
        inversion_limit_hit: run.inversion_limit_hit,
        evened_programs: run.evened.map_or(0, |evened| evened.count(job)),
        fell_back_to_syntactic: false,
        looked_ahead: last.has_trailed && options.beam == 1,
        warnings: [about_input(job), warnings, run.warnings].concat(),
        holdout: None,
        scheme,
        infix: recorder.infix(&terms, &programs, &library),
    };
    let left_out = recorder.left_out(&outcome).collect_vec();
    outcome.warnings.extend(left_out);
    Ok(Scored { outcome, score })
}

/// The warnings about the corpus and the grammar of `job`.
fn about_input(Job { corpus, options, .. }: &Job) -> Vec<String> {
    const SCHEME: &str = "this looks like Scheme, and was read as terms, where `define` is only a symbol; \
        pass `--language scheme` to read it as Scheme";
    let stray =
        |word| format!("the string `{word}` is not closed on its line, so it is read as a plain symbol");
    let of_grammar = options.grammar.automaton.iter().flat_map(Automaton::warnings);
    of_grammar
        .chain(corpus.terms.stray_quote().map(stray))
        .chain(corpus.looks_like_scheme().then(|| SCHEME.into()))
        .collect()
}

/// What the entries of one library share.
struct Recorder<'a> {
    job: &'a Job<'a>,
    /// What each abstraction is called in the result, and what DreamCoder's spelling has in its place.
    names: Map<Symbol, String>,
    inline: Inventions,
    /// The result has the programs in DreamCoder's spelling too.
    has_inline: bool,
    original_cost: u64,
}

impl Recorder<'_> {
    fn plain(&self) -> Style<'_> {
        Style { spellings: Some(&self.names), ..Style::default() }
    }

    /// What the result calls `symbol`.
    fn name(&self, terms: &Terms, symbol: Symbol) -> String {
        self.names.get(&symbol).map_or(terms.name(symbol), String::as_str).to_owned()
    }

    /// `programs` and `library` as formulas, if the corpus came as those.
    fn infix(&self, terms: &Terms, programs: &[TermId], library: &[Definition]) -> Option<Infix> {
        let corpus = self.job.corpus;
        Some(Infix::new(
            terms,
            corpus.formulas.as_ref()?,
            [&corpus.programs, programs],
            (library, &self.names),
        ))
    }

    /// A warning for each kind of DreamCoder's spelling that `outcome` should have, and lacks.
    fn left_out(&self, outcome: &Outcome) -> impl Iterator<Item = String> {
        const WHY: &str = "with every call written out, it would be too long";
        let entries = &outcome.abstractions;
        let names =
            entries.iter().filter(|entry| entry.dreamcoder.is_empty()).map(|entry| &entry.name).join(", ");
        let lacks_step =
            entries.iter().any(|entry| entry.rewritten.is_some() && entry.rewritten_dreamcoder.is_none());
        let lacks_programs = self.has_inline && (outcome.rewritten_dreamcoder.is_none() || lacks_step);
        let abstractions = (!names.is_empty())
            .then(|| format!("`dreamcoder` is left empty for {}: {WHY}", abridge(&names, 100)));
        abstractions
            .into_iter()
            .chain(lacks_programs.then(|| format!("`rewritten_dreamcoder` is left out: {WHY}")))
    }

    /// The entry for each step of `last`, which started from programs of the cost and the score `before`. `programs` are
    /// the final ones. Those at the positions `withdrawn` have no calls after any step.
    fn abstractions(
        &self,
        terms: &mut Terms,
        last: &State,
        mut before: (u64, f64),
        (programs, withdrawn): (&[TermId], &[usize]),
    ) -> Vec<Abstraction> {
        let (mut abstractions, is_large) =
            (Vec::new(), self.job.corpus.terms.len() >= budget::threads::NODES);
        let counted = parallel::map_if(is_large, last.steps.iter().enumerate(), |(position, step)| {
            let mut written =
                if position + 1 == last.steps.len() { programs } else { &step.programs }.to_vec();
            for &index in withdrawn {
                written[index] = programs[index];
            }
            (census(terms, step.addition.definition, &written), written)
        });
        for (step, (census, written)) in last.steps.iter().zip(counted) {
            let abstraction = self.abstraction(terms, step, (&written, &census), before);
            before = (abstraction.final_cost, step.score);
            abstractions.push(abstraction);
        }
        let annotations =
            self.job.scope(&last.library()).map(|scope| scope.annotations(terms)).unwrap_or_default();
        abstractions
            .iter_mut()
            .zip(annotations)
            .for_each(|(entry, annotation)| entry.tdfa_annotation = annotation);
        abstractions
    }

    /// The entry for `step`, which led from programs of this cost and score to those `written`.
    fn abstraction(
        &self,
        terms: &mut Terms,
        step: &Step,
        (written, census): (&[TermId], &Census),
        (cost, score): (u64, f64),
    ) -> Abstraction {
        let (Job { corpus, options, guide, .. }, search) = (self.job, step.addition.search);
        let Definition { symbol, arity, body, .. } = step.addition.definition;
        let final_cost = corpus.tasks.cost(terms, written);
        Abstraction {
            name: self.names[&symbol].clone(),
            arity,
            given: false,
            body: terms.show_in(self.plain(), body),
            dreamcoder: self.inline.invention(symbol).unwrap_or_default().to_owned(),
            utility: options.utility_of(cost, final_cost, terms.cost(body)),
            num_uses: census.count,
            uses: census.uses(terms, self.plain()),
            final_cost,
            compression_ratio: ratio(cost, final_cost),
            cumulative_compression_ratio: ratio(self.original_cost, final_cost),
            ending: search.map(|(ending, _)| ending),
            steps: search.map_or(0, |(_, steps)| steps),
            signature: step.signature.clone(),
            score_gain: guide.report_scores.then_some(step.score - score),
            rewritten: options.rewritten_intermediates.then(|| terms.show_all(self.plain(), written)),
            rewritten_dreamcoder: (options.rewritten_intermediates && self.has_inline)
                .then(|| self.inline.programs(terms, written))
                .flatten(),
            tdfa_annotation: None,
            variable_types: variable_types(&step.addition.definition),
        }
    }
}
