//! Turns a final state into an [`Outcome`]. Every figure is measured on the programs written.

use super::learner::Learner;
use super::state::State;
use crate::library::uses;
use crate::objective::eta_long;
use crate::outcome::{FORMAT_VERSION, inline_spellings, ratio};
use crate::term::{Definition, Definitions, Map, Style, Symbol, TermId, Terms};
use crate::{Abstraction, Bayes, Ending, Options, Outcome};

impl Learner<'_> {
    pub(super) fn record(&mut self, start: &State, last: &State) -> Outcome {
        let (corpus, options, library) = (self.corpus, self.options, last.library());
        let mut warnings = Vec::new();
        let mut programs = last.forms.programs.clone();
        let withdrawn = self.justify(&mut programs, &library, &mut warnings);
        // Reworking can leave the names out of order.
        let names: Map<Symbol, String> = library
            .iter()
            .zip(&self.names)
            .map(|(entry, &name)| (entry.symbol, self.terms.name(name).to_owned()))
            .collect();
        let inline = inline_spellings(&mut self.terms, &library, &options.name_mapping);
        let plain = Style { spellings: Some(&names), ..Style::default() };
        let dreamcoder = Style { dreamcoder: true, spellings: Some(&inline), parameters: &[] };
        let has_inline = options.rewritten_dreamcoder || corpus.request.is_some();
        let show = |terms: &Terms, style, programs: &[TermId]| {
            programs.iter().map(|&program| terms.show_in(style, program)).collect()
        };

        let original_cost = corpus.tasks.cost(&self.terms, &corpus.programs);
        let start_cost = corpus.tasks.cost(&self.terms, &start.forms.programs);
        let (mut cost, mut score, is_size) = (start_cost, start.score, options.objective.is_size());
        let mut abstractions = Vec::new();
        for (position, step) in last.steps.iter().enumerate() {
            let mut written =
                if position + 1 == last.steps.len() { &programs } else { &step.programs }.clone();
            for &index in &withdrawn {
                written[index] = programs[index];
            }
            let written = &written;
            let (num_uses, uses) = uses(&mut self.terms, plain, step.definition, written);
            let (terms, Definition { symbol, arity, body }) = (&self.terms, step.definition);
            let final_cost = corpus.tasks.cost(terms, written);
            abstractions.push(Abstraction {
                name: names[&symbol].clone(),
                arity,
                body: terms.show_in(plain, body),
                dreamcoder: inline[&symbol].clone(),
                utility: cost as i64
                    - final_cost as i64
                    - (options.structure_penalty * terms.cost(body) as f64) as i64,
                num_uses,
                uses,
                final_cost,
                compression_ratio: ratio(cost, final_cost),
                cumulative_compression_ratio: ratio(original_cost, final_cost),
                ending: step.search.map(|(ending, _)| ending),
                steps: step.search.map_or(0, |(_, steps)| steps),
                signature: step.signature.clone(),
                score_gain: (!is_size).then_some(step.score - score),
                rewritten: options.rewritten_intermediates.then(|| show(terms, plain, written)),
                rewritten_dreamcoder: (options.rewritten_intermediates && has_inline)
                    .then(|| show(terms, dreamcoder, written)),
            });
            (cost, score) = (final_cost, step.score);
        }

        let long = has_inline.then(|| eta_long(&last.memory, &mut self.terms, &programs));
        let (terms, final_cost) = (&self.terms, corpus.tasks.cost(&self.terms, &programs));
        let has_own_tasks = corpus.tasks.of.iter().enumerate().all(|(program, task)| task.index() == program);
        Outcome {
            format_version: FORMAT_VERSION,
            tagged_binders: terms.has_tags() || options.rules.list.iter().any(|rule| rule.terms.has_tags()),
            original_cost,
            final_cost,
            library_cost: library.iter().map(|definition| terms.cost(definition.body)).sum(),
            compression_ratio: ratio(original_cost, final_cost),
            num_abstractions: abstractions.len(),
            abstractions,
            original: corpus.programs().collect(),
            rewritten: show(terms, plain, &programs),
            rewritten_dreamcoder: long.map(|long| show(terms, dreamcoder, &long)),
            tasks: (!has_own_tasks).then(|| corpus.tasks.of.iter().map(|task| task.0).collect()),
            weights: corpus.tasks.weights.clone(),
            options: Options { monitor: None, interrupt: None, ..options.clone() },
            objective: options.objective.name(),
            objective_settings: options
                .objective
                .downcast::<Bayes>()
                .map(|bayes| bayes.record(corpus))
                .unwrap_or_default(),
            original_score: (!is_size).then_some(self.original_score),
            final_score: (!is_size).then_some(last.score),
            ending: self.ending,
            front_stage: self
                .refactoring
                .as_ref()
                .map(|done| crate::FrontStage { cost: start_cost, ..done.stage.clone() }),
            rule_uses: self.refactoring.as_ref().map(|done| done.uses.clone()).unwrap_or_default(),
            inversion_limit_hit: self.inverter.ran_out,
            fell_back_to_syntactic: false,
            warnings,
            holdout: None,
        }
    }

    /// With rules: gives the programs their own spelling back where the rules saved nothing, and
    /// derives each from its original as `verify` will. One that cannot be derived stays as it came.
    /// Returns the positions of those.
    fn justify(
        &mut self,
        programs: &mut [TermId],
        library: &[Definition],
        warnings: &mut Vec<String>,
    ) -> Vec<usize> {
        let Some(refactoring) = &mut self.refactoring else { return Vec::new() };
        let (terms, originals, rules) = (&mut self.terms, &self.corpus.programs, &self.options.rules);
        warnings.extend(refactoring.collapses(rules));
        warnings.extend(crate::rules::warnings(
            rules,
            &refactoring.stage,
            &refactoring.uses,
            terms,
            originals,
        ));
        if self.options.objective.is_size() {
            for (program, &original) in programs.iter_mut().zip(originals) {
                *program = self.spellings.restore(terms, original, *program);
            }
        }
        let (definitions, clock) = (Definitions::new(terms, library), self.clock.without_deadline());
        let pairs: Vec<_> = originals.iter().copied().zip(programs.iter().copied()).collect();
        let proofs = refactoring.derive(terms, &pairs, &definitions, (self.options, &clock), true);
        if clock.is_interrupted() {
            self.ending = Ending::Interrupted;
        }
        let withdrawn: Vec<_> = (0..programs.len()).filter(|&index| proofs[index].is_none()).collect();
        for &index in &withdrawn {
            programs[index] = originals[index];
            warnings.push(format!("program {index} is left as it came: its rewritten form could not be derived within the bounds"));
        }
        withdrawn
    }
}
