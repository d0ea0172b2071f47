//! The fitted weights, as a result and a response to DreamCoder have them.

use std::collections::BTreeMap;

use super::grammar::{LAMBDA, VARIABLE};
use super::model::Model;
use crate::objective::Memory;
use crate::term::Symbol;

/// The keys of the two productions that are no symbols. No program can have a symbol of either name.
pub(super) const VARIABLE_KEY: &str = "$";
pub(super) const LAMBDA_KEY: &str = "lam";

/// The log-weights of a grammar that was fitted to the programs.
pub(crate) struct FittedGrammar {
    pub(crate) variable: f64,
    /// The abstractions, last first, and then the productions that the corpus came with.
    pub(crate) productions: Vec<(Symbol, f64)>,
}

/// The grammar in `memory`, if that is this objective's and has gained an abstraction.
pub(crate) fn fitted_grammar(memory: &Memory) -> Option<FittedGrammar> {
    let model = Model::of(memory).filter(|model| model.abstractions > 0)?;
    let weights = &model.weights;
    let mut own: Vec<_> =
        model.grammar.symbols.iter().copied().zip(weights[LAMBDA + 1..].iter().copied()).collect();
    let learned = own.split_off(own.len() - model.abstractions);
    Some(FittedGrammar {
        variable: weights[VARIABLE],
        productions: learned.into_iter().rev().chain(own).collect(),
    })
}

/// The log-weight of each production, if `memory` is this objective's. They are the weights that its score was taken
/// under. `name` gives the key of a symbol.
pub(crate) fn production_weights(
    memory: &Memory,
    name: impl Fn(Symbol) -> String,
) -> Option<BTreeMap<String, f64>> {
    let model = Model::of(memory)?;
    let keys = [VARIABLE_KEY, LAMBDA_KEY].map(String::from).into_iter();
    let keys = keys.chain(model.grammar.symbols.iter().copied().map(name));
    // The typed grammar never chooses a lambda: the type tells where one stands.
    Some(
        keys.zip(model.own_score().1)
            .filter(|(key, _)| !model.grammar.is_typed || key != LAMBDA_KEY)
            .collect(),
    )
}
