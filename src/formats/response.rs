//! Standing in for DreamCoder's compressor.

use std::sync::Arc;

use itertools::Itertools;
use serde_json::{Value, json};

use super::Json;
use crate::corpus::{Corpus, Request, Tasks};
use crate::error::{Error, Result};
use crate::learn::{Options, last_state};
use crate::library::Inventions;
use crate::objective::{Bayes, eta_long, fitted_grammar};
use crate::term::Style;

/// The response to the request `corpus`. It is learned under `bayes`, whatever objective `options` have.
pub(crate) fn respond(corpus: &Corpus, bayes: &Bayes, options: &Options) -> Result<String> {
    let Some((request, own)) =
        corpus.request.as_ref().and_then(|request| Some((request, request.productions.as_ref()?)))
    else {
        return Err(Error::new("this is not a request to DreamCoder's compressor")
            .hint("a request has `DSL` and `frontiers`"));
    };
    // DreamCoder's ablations rely on getting their grammar back, with its weights. That needs no types.
    let untouched = || {
        let production =
            |&(symbol, weight)| (corpus.terms.name(symbol).to_owned(), Json::restore_infinity(weight));
        let response = Response {
            log_variable: Json::restore_infinity(request.log_variable),
            productions: own.iter().map(production).collect(),
            programs: corpus.terms.show_all(Style { dreamcoder: true, ..Style::default() }, &corpus.programs),
        };
        Ok(response.to_json(request, &corpus.tasks))
    };
    if bayes.forbids_learning(corpus) {
        return untouched();
    }
    let (mut terms, state) =
        last_state(corpus, &Options { objective: Arc::new(bayes.clone()), ..options.clone() })?;
    let Some(grammar) = fitted_grammar(&state.memory) else { return untouched() };
    let (library, programs) = (state.library(), eta_long(&state.memory, &mut terms, &state.forms.programs));
    let inline = Inventions::new(&mut terms, &library, &[], (&corpus.terms, &corpus.programs));
    let is_whole = library.iter().all(|entry| inline.invention(entry.symbol).is_some());
    let Some(programs) = inline.programs(&terms, &programs).filter(|_| is_whole) else {
        return Err(Error::new("with every invention written out, the response would be too long")
            .hint("ask for fewer `iterations`"));
    };

    let name = |symbol| inline.invention(symbol).unwrap_or(terms.name(symbol)).to_owned();
    let productions = grammar.productions.into_iter().map(|(symbol, weight)| (name(symbol), weight));
    // An abstraction can turn out to be an invention that the request has and its programs did not use.
    let productions = productions.unique_by(|(text, _)| text.clone()).collect();
    Ok(Response { log_variable: grammar.variable, productions, programs }.to_json(request, &corpus.tasks))
}

/// A grammar and rewritten programs, in DreamCoder's spelling.
struct Response {
    log_variable: f64,
    productions: Vec<(String, f64)>,
    programs: Vec<String>,
}

impl Response {
    fn to_json(&self, request: &Request, tasks: &Tasks) -> String {
        // JSON has no infinity. Python's does, so a marker holds its place.
        const MARKER: &str = "\u{0}Infinity";
        let number = |value: f64| {
            if value.is_finite() { json!(value) } else { json!(format!("{}{MARKER}", value.signum())) }
        };
        let mut entries = vec![Vec::new(); request.frontiers.len()];
        for ((program, task), &likelihood) in self.programs.iter().zip(&tasks.of).zip(&request.likelihoods) {
            entries[task.index()].push(json!({"program": program, "logLikelihood": number(likelihood)}));
        }
        let frontiers = request.frontiers.iter().zip(entries).map(|(frontier, programs)| {
            frontier
                .rest
                .clone()
                .into_iter()
                .chain([("programs".to_owned(), programs.into())])
                .collect::<Value>()
        });
        let productions = self
            .productions
            .iter()
            .map(|(text, weight)| json!({"expression": text, "logProbability": number(*weight)}));
        let mut dsl =
            json!({"logVariable": number(self.log_variable), "productions": productions.collect::<Value>()});
        if let Some(continuation) = &request.continuation {
            dsl["continuationType"] = json!(continuation);
        }
        let text = json!({"DSL": dsl, "frontiers": frontiers.collect::<Value>()}).to_string();
        text.replace(r#""-1\u0000Infinity""#, "-Infinity").replace(r#""1\u0000Infinity""#, "Infinity")
    }
}
