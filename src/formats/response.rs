//! Standing in for DreamCoder's compressor.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::corpus::{Corpus, Request, Tasks};
use crate::error::{Error, Result};
use crate::learn::{Options, last_state};
use crate::library::inline_spellings;
use crate::objective::{eta_long, fitted_grammar};
use crate::term::Style;

/// The response to the request `corpus`. The objective in `options` must be [`Bayes`](crate::Bayes).
pub(crate) fn respond(corpus: &Corpus, options: &Options) -> Result<String> {
    let Some(request) = corpus.request.as_ref().filter(|request| request.productions.is_some()) else {
        return Err(Error::new("this is not a request to DreamCoder's compressor")
            .hint("a request has `DSL` and `frontiers`"));
    };
    let (mut terms, state) = last_state(corpus, options)?;
    let grammar =
        fitted_grammar(&state.memory).ok_or_else(|| Error::new("a response needs the Bayesian objective"))?;
    let spellings = inline_spellings(&mut terms, &state.library(), &[]);
    let programs = eta_long(&state.memory, &mut terms, &state.forms.programs);

    let name = |symbol| spellings.get(&symbol).cloned().unwrap_or_else(|| terms.name(symbol).to_owned());
    let productions = grammar.productions.into_iter().map(|(symbol, weight)| (name(symbol), weight));
    // An abstraction can turn out to be an invention that the request has and its programs did not use.
    let productions = productions.unique_by(|(text, _)| text.clone()).collect();
    let style = Style { dreamcoder: true, spellings: Some(&spellings), parameters: &[] };
    let programs = programs.into_iter().map(|program| terms.show_in(style, program)).collect();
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
            .map(|(text, weight)| json!({"expression": text, "logProbability": weight}));
        let mut dsl =
            json!({"logVariable": self.log_variable, "productions": productions.collect::<Value>()});
        if let Some(continuation) = &request.continuation {
            dsl["continuationType"] = json!(continuation);
        }
        let text = json!({"DSL": dsl, "frontiers": frontiers.collect::<Value>()}).to_string();
        text.replace(r#""-1\u0000Infinity""#, "-Infinity").replace(r#""1\u0000Infinity""#, "Infinity")
    }
}
