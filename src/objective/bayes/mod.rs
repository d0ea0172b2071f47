//! DreamCoder's Bayesian objective (Ellis et al. 2021).
//!
//! The first score builds a [`Model`] of the corpus, and each accepted step remembers its own. A
//! candidate adds one production to it, and generates again only the programs that it changed.

mod grammar;
mod model;
#[cfg(feature = "python")]
mod prior;
mod weights;

use std::sync::Arc;

use grammar::{Grammar, Summary};
use model::{Model, Problem, Settings, invention_size, typical_weight};
#[cfg(feature = "python")]
pub(crate) use prior::Weights;
pub(crate) use weights::{fitted_grammar, production_weights};

use super::{Candidate, Guide, Memory, Objective};
use crate::budget;
use crate::corpus::Corpus;
use crate::error::Result;
use crate::space::Utility;
use crate::term::{Definition, Node, Set, Symbol, TermId, Terms};
use crate::types::{Clash, Context, Scheme, Types, infer};

/// Above this `aic`, DreamCoder asks its compressor to learn nothing.
const PROHIBITIVE_AIC: f64 = 500.0;

/// DreamCoder's objective: the log-probability of the programs under a grammar that is fitted to
/// them, less a penalty for the grammar's size. `docs/objectives.md` defines it.
///
/// A setting that is `None` comes from the DreamCoder file, or else has the default given here.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Bayes {
    /// The types of the primitives. Without them, a DreamCoder file with a `DSL` and requests gets
    /// the shipped table that has its primitives, and any other corpus the untyped grammar.
    pub types: Option<Types>,
    /// How many programs of each task count. Default 5.
    pub top_k: Option<usize>,
    /// What is added to each count when the weights are fitted. Default 1.
    pub pseudo_counts: Option<f64>,
    /// What each production costs. Default 1.
    pub aic: Option<f64>,
    /// What each leaf of a production costs. Default 1.
    pub structure_penalty: Option<f64>,
}

impl Objective for Bayes {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        if let Some(model) = candidate.remembered::<Model>() {
            return Ok(extend(&model, candidate).unwrap_or(f64::NEG_INFINITY));
        }
        let model = self.model(candidate.terms, candidate.corpus, candidate.given)?;
        let score = model.own_score().0;
        candidate.remember(|| model);
        Ok(score)
    }

    fn name(&self) -> String {
        "bayes".into()
    }

    fn recorded_settings(&self, corpus: &Corpus) -> serde_json::Value {
        let mut settings = serde_json::json!(self.settings(corpus));
        settings["typed"] = self.is_typed(corpus).into();
        settings["types"] = serde_json::json!(self.types.as_ref().map(Types::to_string));
        if let Some(continuation) = corpus.request.as_ref().and_then(|request| request.continuation.as_ref())
        {
            settings["continuation"] = serde_json::json!(continuation);
        }
        settings
    }

    fn guide(&self, corpus: &Corpus) -> Guide {
        let body_weight =
            (self.settings(corpus).structure_penalty / budget::shortlist::NATS_PER_LEAF).clamp(0.1, 10.0);
        Guide {
            shortlist: budget::shortlist::BAYES,
            utility: Utility::Approx,
            body_weight,
            eta_long: self.is_typed(corpus),
            ..Guide::default()
        }
    }
}

impl Bayes {
    /// The score of `corpus` as it is: for a DreamCoder file, what DreamCoder logs as its initial score.
    ///
    /// # Errors
    ///
    /// If a primitive has no type, or a program is ill-typed.
    pub fn score_corpus(&self, corpus: &Corpus) -> Result<f64> {
        Ok(self.model(&mut corpus.terms.clone(), corpus, &[])?.own_score().0)
    }

    pub(crate) fn forbids_learning(&self, corpus: &Corpus) -> bool {
        self.settings(corpus).aic > PROHIBITIVE_AIC
    }

    fn settings(&self, corpus: &Corpus) -> Settings {
        let file = corpus.request.as_ref().map(|request| request.settings.clone()).unwrap_or_default();
        Settings {
            top_k: self.top_k.or(file.top_k).unwrap_or(5),
            pseudo_counts: self.pseudo_counts.or(file.pseudo_counts).unwrap_or(1.0),
            aic: self.aic.or(file.aic).unwrap_or(1.0),
            structure_penalty: self.structure_penalty.or(file.structure_penalty).unwrap_or(1.0),
        }
    }

    fn is_typed(&self, corpus: &Corpus) -> bool {
        self.types.is_some() || corpus.request.as_ref().is_some_and(|request| request.productions.is_some())
    }

    /// The table to type `symbols` by, or `None` for the untyped grammar.
    fn table(&self, terms: &Terms, corpus: &Corpus, symbols: &[(Symbol, f64)]) -> Result<Option<Types>> {
        if self.types.is_some() || !self.is_typed(corpus) {
            return Ok(self.types.clone());
        }
        let primitives = symbols.iter().filter(|&&(symbol, _)| terms.definition(symbol).is_none());
        let primitives: Vec<_> = primitives.map(|&(symbol, _)| terms.name(symbol)).collect();
        Types::covering(&primitives).map(Some)
    }

    /// The model of `corpus` as it is. Each abstraction of `given` is a production from the start.
    fn model(&self, terms: &mut Terms, corpus: &Corpus, given: &[Definition]) -> Result<Model> {
        let (settings, request) = (self.settings(corpus), corpus.request.clone().unwrap_or_default());
        settings.check()?;
        let (bodies, names): (Vec<_>, Set<_>) = given.iter().map(|own| (own.body, own.symbol)).unzip();
        let mut productions = request.productions.clone().unwrap_or_else(|| {
            // Without a DSL, the productions are the table's primitives and whatever else the programs use.
            let listed: Vec<_> = self
                .types
                .iter()
                .flat_map(|types| types.table.keys())
                .map(|name| terms.symbol(name))
                .collect();
            let used = terms.subterms(&corpus.programs).into_iter().chain(terms.subterms(&bodies));
            let used =
                used.filter_map(
                    |term| if let Node::Sym(symbol) = terms.node(term) { Some(symbol) } else { None },
                );
            listed.into_iter().chain(used).map(|symbol| (symbol, 0.0)).collect()
        });
        productions.retain(|(symbol, _)| !names.contains(symbol));
        let table = self.table(terms, corpus, &productions)?;

        let (mut grammar, mut constructors) =
            Grammar::start(terms, table.as_ref(), request.continuation.as_ref(), given)?;
        let mut context = Context::default();
        // Programs come before productions, so that an error names the task where there is one.
        let mut requests = Vec::new();
        for (index, &program) in corpus.programs.iter().enumerate() {
            let inferred = type_of(terms, &grammar, &mut context, program);
            let inferred = inferred.map_err(|clash| {
                clash.explain(terms, &context, &constructors).context(corpus.name_of(index))
            })?;
            let asked = request
                .frontiers
                .get(corpus.tasks.of[index].index())
                .and_then(|frontier| frontier.request.as_ref());
            requests.push(asked.map(|tp| constructors.scheme(tp)).or(inferred).unwrap_or_default());
        }
        let (mut weights, mut size, mut seen) = (vec![request.log_variable, 0.0], 0, Set::default());
        for (symbol, weight) in productions.into_iter().filter(|&(symbol, _)| seen.insert(symbol)) {
            let term = terms.add(Node::Sym(symbol));
            let scheme = type_of(terms, &grammar, &mut context, term);
            grammar.add(
                symbol,
                scheme.map_err(|clash| clash.explain(terms, &context, &constructors).context("the DSL"))?,
            );
            weights.push(weight);
            size += terms.definition(symbol).map_or(1, |definition| invention_size(terms, definition));
        }
        let typical = typical_weight(&weights);
        for definition in given {
            let closed = terms.close(definition.body, definition.arity);
            grammar.add(
                definition.symbol,
                grammar.signatures.get(&definition.symbol).map(|own| (**own).clone()),
            );
            weights.push(typical);
            size += invention_size(terms, closed);
        }
        let mut summaries = Vec::new();
        for (index, &program) in corpus.programs.iter().enumerate() {
            let generated = grammar.generate(terms, &mut context, program, &requests[index]);
            let explain =
                |clash: Clash| clash.explain(terms, &context, &constructors).context(corpus.name_of(index));
            summaries.push(Arc::new(generated.map_err(explain)?.0));
        }

        let likelihoods =
            if corpus.request.is_some() { request.likelihoods } else { vec![0.0; corpus.len()] };
        let mut frontiers = vec![Vec::new(); corpus.tasks.count];
        for program in (0..corpus.len()).filter(|&program| likelihoods[program].is_finite()) {
            frontiers[corpus.tasks.of[program].index()].push(program);
        }
        frontiers.retain(|frontier| !frontier.is_empty());
        let problem = Arc::new(Problem { settings, constructors, requests, likelihoods, frontiers });
        Ok(Model { problem, grammar, weights, size, abstractions: 0, summaries: summaries.into() })
    }
}

/// The most general type of the closed `term`; `None` in the untyped grammar.
fn type_of(
    terms: &Terms,
    grammar: &Grammar,
    context: &mut Context,
    term: TermId,
) -> Result<Option<Scheme>, Clash> {
    if !grammar.is_typed {
        return Ok(None);
    }
    context.clear();
    let tp = infer(terms, &grammar.signatures, context, term, &mut Vec::new())?;
    context.generalize(tp).map(Some).ok_or(Clash::TooLarge)
}

/// The score of a candidate that extends `parent`. `None` if its abstraction is ill-typed or unwanted.
fn extend(parent: &Model, candidate: &mut Candidate) -> Option<f64> {
    let (mut model, mut context) = (parent.clone(), Context::default());
    let (mut scheme, is_given) = (None, parent.abstractions < candidate.given.len());
    let added = candidate.library.get(parent.abstractions);
    if let Some(definition) = added.filter(|_| is_given) {
        scheme = model.grammar.signatures.get(&definition.symbol).map(|own| (**own).clone());
        model.abstractions += 1;
    } else if let Some(definition) = added {
        let closed = candidate.terms.close(definition.body, definition.arity);
        if parent.problem.settings.aic > PROHIBITIVE_AIC || model.grammar.has(definition.symbol) {
            return None;
        }
        scheme = type_of(candidate.terms, &model.grammar, &mut context, closed).ok()?;
        model.grammar.add(definition.symbol, scheme.clone());
        model.weights.push(typical_weight(&parent.weights));
        model.size += invention_size(candidate.terms, closed);
        model.abstractions += 1;
    }
    let mut changed: Vec<(usize, Summary)> = Vec::new();
    for index in candidate.changed() {
        match model.grammar.generate(
            candidate.terms,
            &mut context,
            candidate.programs[index],
            &parent.problem.requests[index],
        ) {
            Ok((summary, _)) => changed.push((index, summary)),
            Err(_) => candidate.keep_previous(index),
        }
    }
    if changed.is_empty() && added.is_some() && !is_given {
        return None;
    }
    let mut summaries: Vec<&Summary> = parent.summaries.iter().map(|summary| &**summary).collect();
    for (index, summary) in &changed {
        summaries[*index] = summary;
    }
    let (score, fitted) = model.score(&summaries);
    if !candidate.is_finalist {
        return Some(score);
    }

    // From here on the grammar has the fitted weights, and the score is what a request with them gets.
    let mut summaries = parent.summaries.to_vec();
    for (index, summary) in changed {
        summaries[index] = Arc::new(summary);
    }
    (model.weights, model.summaries) = (fitted, summaries.into());
    let score = model.own_score().0;
    candidate.signature = scheme.map(|scheme| model.problem.constructors.show(&scheme));
    candidate.remember(|| model);
    Some(score)
}

impl Model {
    fn own_score(&self) -> (f64, Vec<f64>) {
        self.score(&self.summaries.iter().map(|summary| &**summary).collect::<Vec<_>>())
    }

    fn of(memory: &Memory) -> Option<&Model> {
        memory.as_ref()?.downcast_ref()
    }
}

/// `programs` in beta-normal, eta-long form, if `memory` is a typed model of them; else as they are.
pub(crate) fn eta_long(memory: &Memory, terms: &mut Terms, programs: &[TermId]) -> Vec<TermId> {
    let Some(model) = Model::of(memory) else { return programs.to_vec() };
    let (mut grammar, mut context) = (model.grammar.clone(), Context::default());
    let long = |(&program, request): (&TermId, &Scheme)| {
        grammar.generate(terms, &mut context, program, request).map_or(program, |(_, long)| long)
    };
    programs.iter().zip(&model.problem.requests).map(long).collect()
}
