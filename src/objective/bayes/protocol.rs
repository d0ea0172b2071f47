//! Standing in for DreamCoder's compressor.

use itertools::Itertools;

use super::grammar::{LAMBDA, VARIABLE};
use super::{Model, eta_long};
use crate::error::{Error, Result};
use crate::formats::Response;
use crate::outcome::inline_spellings;
use crate::term::Style;
use crate::{Corpus, Options};

/// The response to the request `corpus`. The objective in `options` must be [`Bayes`](super::Bayes).
pub(crate) fn respond(corpus: &Corpus, options: &Options) -> Result<String> {
    let Some(request) = corpus.request.as_ref().filter(|request| request.productions.is_some()) else {
        return Err(Error::new("this is not a request to DreamCoder's compressor")
            .hint("a request has `DSL` and `frontiers`"));
    };
    let (mut terms, state) = crate::learn::final_state(corpus, options)?;
    let model =
        Model::of(&state.memory).ok_or_else(|| Error::new("a response needs the Bayesian objective"))?;
    let spellings = inline_spellings(&mut terms, &state.library(), &[]);
    let programs = eta_long(&state.memory, &mut terms, &state.forms.programs);

    // With no new invention, the model still has the request's own weights.
    let weights = if model.abstractions == 0 { model.own_score().1 } else { model.weights.clone() };
    let name = |symbol| spellings.get(symbol).cloned().unwrap_or_else(|| terms.name(*symbol).to_owned());
    let mut productions: Vec<_> =
        model.grammar.symbols.iter().map(name).zip(weights[LAMBDA + 1..].iter().copied()).collect();
    let learned = productions.split_off(productions.len() - model.abstractions);
    // An abstraction can turn out to be an invention that the request has and its programs did not use.
    let productions =
        learned.into_iter().rev().chain(productions).unique_by(|(text, _)| text.clone()).collect();
    let style = Style { dreamcoder: true, spellings: Some(&spellings), parameters: &[] };
    let programs = programs.into_iter().map(|program| terms.show_in(style, program)).collect();
    Ok(Response { log_variable: weights[VARIABLE], productions, programs }.to_json(request, &corpus.tasks))
}
