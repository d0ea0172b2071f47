//! Turns a final state into an [`Outcome`]. Every figure is measured on the programs written.

use std::collections::BTreeMap;

use super::learner::Learner;
use super::state::State;
use crate::library::{Definition, closed_terms, respell};
use crate::objective::eta_long;
use crate::outcome::{FORMAT_VERSION, inline_spellings, ratio};
use crate::term::{Map, Node, Style, Symbol, TermId, Terms};
use crate::{Abstraction, Bayes, Options, Outcome, RuleUse};

/// How many nodes the listed uses of one abstraction may have together.
const USES_NODES: usize = 20_000;

impl Learner<'_> {
    pub(super) fn record(&mut self, start: &State, last: &State) -> Outcome {
        let (corpus, options, library) = (self.corpus, self.options, last.library());
        let mut warnings = Vec::new();
        let (programs, rule_uses) = self.justify(&last.forms.programs, &library, &mut warnings);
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
            let written = if position + 1 == last.steps.len() { &programs } else { &step.programs };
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
            rule_uses,
            inversion_limit_hit: self.inverter.ran_out,
            fell_back_to_syntactic: false,
            warnings,
            holdout: None,
        }
    }

    /// With rules: gives the programs their own spelling back where the rules saved nothing, and
    /// derives each from its original as `verify` will. One that cannot be derived stays as it came.
    fn justify(
        &mut self,
        programs: &[TermId],
        library: &[Definition],
        warnings: &mut Vec<String>,
    ) -> (Vec<TermId>, Vec<RuleUse>) {
        let Some(refactoring) = &mut self.refactoring else { return (programs.to_vec(), Vec::new()) };
        let (terms, originals) = (&mut self.terms, &self.corpus.programs);

        warnings.extend(crate::rules::warnings(&self.options.rules, &refactoring.uses, terms, originals));
        let definitions = closed_terms(terms, library);
        let mut programs = programs.to_vec();
        for (program, &original) in
            programs.iter_mut().zip(originals).filter(|_| self.options.objective.is_size())
        {
            *program = respell(terms, &self.cheapest, original, *program);
        }
        let changed: Vec<_> = (0..programs.len())
            .filter(|&i| !terms.convertible(originals[i], programs[i], &definitions))
            .collect();
        let pairs: Vec<_> = changed.iter().map(|&index| (originals[index], programs[index])).collect();
        for (index, is_derived) in
            changed.into_iter().zip(refactoring.derive(terms, &pairs, &definitions, self.options, true))
        {
            if !is_derived {
                programs[index] = originals[index];
                warnings.push(format!("program {index} is left as it came: its rewritten form could not be derived within the bounds"));
            }
        }
        (programs, refactoring.uses.clone())
    }
}

/// How often `programs` call `definition`, and the smallest distinct calls with what they stand for.
fn uses(
    terms: &mut Terms,
    style: Style,
    definition: Definition,
    programs: &[TermId],
) -> (usize, Vec<BTreeMap<String, String>>) {
    // For each subterm with the abstraction at its head, its number of arguments; and for each, its calls.
    let (mut applied, mut counts) = (Map::<TermId, usize>::default(), vec![0u32; terms.len()]);
    let mut calls = Vec::new();
    for term in terms.subterms(programs) {
        let node = terms.node(term);
        let is_head = node == Node::Sym(definition.symbol);
        counts[term.index()] =
            u32::from(is_head) + node.children().map(|child| counts[child.index()]).sum::<u32>();
        let arguments = match node {
            Node::App(function, _) if counts[function.index()] > 0 => {
                applied.get(&function).map(|count| count + 1)
            }
            _ => is_head.then_some(0),
        };
        match arguments {
            Some(count) if count == definition.arity => calls.push(term),
            Some(count) => _ = applied.insert(term, count),
            None => {}
        }
    }
    calls.sort_by_key(|&call| terms.size(call));
    let (mut listed, mut nodes) = (Vec::new(), 0);
    for call in calls {
        if nodes >= USES_NODES {
            break;
        }
        let arguments = terms.spine(call).1;
        let meaning = definition.instantiate(terms, &arguments);
        nodes += terms.size(call) as usize + terms.size(meaning) as usize;
        let text = terms.show_in(style, call);
        let bare = if arguments.is_empty() { &text[..] } else { &text[1..text.len() - 1] };
        listed.push(BTreeMap::from([(bare.to_owned(), terms.show_in(style, meaning))]));
    }
    (programs.iter().map(|program| counts[program.index()] as usize).sum(), listed)
}
