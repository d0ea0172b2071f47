//! Turns a settled run into an [`Outcome`]. Every figure is measured on the programs written.

use itertools::Itertools;

use super::job::Job;
use super::options::{Monitor, Options};
use super::outcome::{Abstraction, FORMAT_VERSION, Outcome, ratio, variable_types};
use super::settle::{Measured, Settled};
use crate::budget::{self, Ending};
use crate::error::abridge;
use crate::grammar::Automaton;
use crate::infix::Infix;
use crate::library::Inventions;
use crate::objective::{eta_long, production_weights};
use crate::parallel;
use crate::refactor;
use crate::term::{Definition, Importer, Map, Style, Symbol, TermId, Terms};

/// An outcome with the objective's score of it, which the outcome itself may leave out.
#[derive(Clone)]
pub(super) struct Scored {
    pub(super) outcome: Outcome,
    pub(super) score: f64,
}

pub(super) fn record(job: &Job, mut run: Settled) -> Scored {
    let Job { corpus, options, .. } = job;
    if let Some(stage) = &run.stage {
        run.doubts.extend(refactor::warnings(
            &options.rules,
            stage,
            &run.rule_uses,
            &corpus.terms,
            &corpus.programs,
        ));
    }
    without_feedback(job, run)
}

/// [`record`] without the warnings about rules that never matched, and the like. An edit has no news about those.
pub(super) fn without_feedback(job: &Job, run: Settled) -> Scored {
    let library = run.library();
    let job = &job.with_library(run.given);
    let Job { corpus, options, guide, clock, .. } = job;
    let Settled { mut terms, programs, stage, memory, costs, scores, .. } = run;
    let ([original_cost, start_cost, final_cost], [original_score, start_score, score]) = (costs, scores);
    let recorder = Recorder {
        job,
        names: run.names,
        inline: Inventions::new(
            &mut terms,
            &library,
            &options.name_mapping,
            (&corpus.terms, &corpus.programs),
        ),
        has_inline: options.rewritten_dreamcoder || corpus.request.is_some(),
        original_cost,
    };
    let abstractions = recorder.abstractions(&mut terms, (&run.steps, &library), (start_cost, start_score));

    // `verify` tells from the programs as they are whether this spelling is due.
    let is_spelled = recorder.has_inline && recorder.inline.can_spell(&terms, &programs, 0);
    let long = is_spelled.then(|| eta_long(&memory, &mut terms, &programs));
    let has_own_tasks = corpus.tasks.of.iter().enumerate().all(|(program, task)| task.index() == program);
    let (original, rewritten) = parallel::join_if(
        corpus.terms.len() >= budget::threads::NODES,
        || corpus.terms.show_all(Style::default(), &corpus.programs),
        || terms.show_all(recorder.plain(), &programs),
    );
    let infix = recorder.infix(&mut terms, &programs, &library);
    let mut arenas =
        [&terms, &corpus.terms].into_iter().chain(options.rules.list.iter().map(|rule| &*rule.terms));
    let mut outcome = Outcome {
        format_version: FORMAT_VERSION,
        tagged_binders: arenas.any(Terms::has_tags),
        quoted_strings: terms.has_strings() && terms.syntax().strings,
        original_cost,
        final_cost,
        library_cost: library.iter().map(|definition| terms.cost(definition.body)).sum(),
        compression_ratio: ratio(original_cost, final_cost),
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
        original_score: guide.report_scores.then_some(original_score),
        final_score: guide.report_scores.then_some(score),
        production_weights: production_weights(&memory, |symbol| recorder.name(&terms, symbol)),
        // An interrupt may have cut any stage short, this one too.
        ending: if clock.is_interrupted() { Ending::Interrupted } else { run.ending },
        front_stage: stage,
        rule_uses: run.rule_uses,
        inversion_limit_hit: run.inversion_limit_hit,
        evened_programs: run.evened_programs,
        sampled_programs: 0,
        fell_back_to_syntactic: false,
        looked_ahead: run.has_trailed && options.beam == 1,
        warnings: [about_input(job), run.doubts, run.warnings].concat(),
        holdout: None,
        scheme: run.scheme,
        infix,
    };
    let left_out = recorder.left_out(&outcome).collect_vec();
    outcome.warnings.extend(left_out);
    Scored { outcome, score }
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
    fn infix(&self, terms: &mut Terms, programs: &[TermId], library: &[Definition]) -> Option<Infix> {
        let (corpus, formulas) = (self.job.corpus, self.job.corpus.formulas.as_ref()?);
        let originals = Importer::new(&corpus.terms).terms(terms, &corpus.programs);
        Some(Infix::new(terms, formulas, [&originals, programs], (library, &self.names)))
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

    /// The entry for each of `steps`, which make `library`. They started from programs of the cost and the score `before`.
    fn abstractions(
        &self,
        terms: &mut Terms,
        (steps, library): (&[Measured], &[Definition]),
        mut before: (u64, f64),
    ) -> Vec<Abstraction> {
        let mut entry = |own: &Measured| {
            self.abstraction(terms, own, std::mem::replace(&mut before, (own.cost, own.step.score)))
        };
        let mut abstractions = steps.iter().map(&mut entry).collect_vec();
        let annotations = self.job.scope(library).map(|scope| scope.annotations(terms)).unwrap_or_default();
        abstractions
            .iter_mut()
            .zip(annotations)
            .for_each(|(entry, annotation)| entry.tdfa_annotation = annotation);
        abstractions
    }

    /// The entry for a step that started from programs of this `cost` and `score`.
    fn abstraction(&self, terms: &mut Terms, measured: &Measured, (cost, score): (u64, f64)) -> Abstraction {
        let &Measured { ref step, cost: final_cost, ref census } = measured;
        let (Job { options, guide, .. }, search, written) = (self.job, step.addition.search, &step.programs);
        let Definition { symbol, arity, body, .. } = step.addition.definition;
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
