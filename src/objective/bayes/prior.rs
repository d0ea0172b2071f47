//! The prior of any program, under the weights that a result records.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::grammar::Grammar;
use super::type_of;
use super::weights::{LAMBDA_KEY, VARIABLE_KEY};
use crate::corpus::Type;
use crate::error::Result;
use crate::term::{Definition, Dialect, Node, TermId, Terms, parse};
use crate::types::{Clash, Context, Types};

/// A grammar as a result records it.
pub(crate) struct Weights<'a> {
    pub(crate) by_name: &'a BTreeMap<String, f64>,
    /// The result's `objective_settings`, and the type table that it was learned with.
    pub(crate) settings: &'a serde_json::Value,
    pub(crate) types: Option<Types>,
    pub(crate) library: &'a [Definition],
}

impl Weights<'_> {
    /// The log-probability that this grammar generates `program` when it is asked for the type `request`. By default
    /// that is the program's most general type.
    pub(crate) fn log_prior(self, terms: &mut Terms, program: TermId, request: Option<&Type>) -> Result<f64> {
        let is_symbol = |&(key, _): &(&String, &f64)| key != VARIABLE_KEY && key != LAMBDA_KEY;
        let mut productions = Vec::new();
        for (key, &weight) in self.by_name.iter().filter(is_symbol) {
            // A key may be an invention of DreamCoder's, which has its definition in its name.
            let term =
                parse(terms, key, Dialect::Program).map_err(|fault| fault.locate("a production", key))?;
            if let Node::Sym(symbol) = terms.node(term) {
                productions.push((symbol, term, weight));
            }
        }
        let continuation = Type::deserialize(&self.settings["continuation"]).ok();
        let (mut grammar, mut constructors) =
            Grammar::start(terms, self.types.as_ref(), continuation.as_ref(), self.library)?;

        let mut context = Context::default();
        let mut weights =
            [VARIABLE_KEY, LAMBDA_KEY].map(|key| self.by_name.get(key).copied().unwrap_or(0.0)).to_vec();
        let request = request.map(|tp| constructors.scheme(tp));
        let mut generate = || -> Result<_, Clash> {
            for &(symbol, term, weight) in &productions {
                grammar.add(symbol, type_of(terms, &grammar, &mut context, term)?);
                weights.push(weight);
            }
            let inferred = type_of(terms, &grammar, &mut context, program)?;
            grammar.generate(terms, &mut context, program, &request.clone().or(inferred).unwrap_or_default())
        };
        let (summary, _) = generate().map_err(|clash| clash.explain(terms, &context, &constructors))?;
        Ok(summary.log_probability(&weights, &grammar.normalizers(&weights)))
    }
}
