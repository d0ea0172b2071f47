//! What a DreamCoder file adds to its programs.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::Type;
use crate::error::escaped;
use crate::limits;
use crate::term::Symbol;

/// All that a DreamCoder file says beside its programs.
#[derive(Clone, Default)]
pub(crate) struct Request {
    pub(crate) settings: Settings,
    /// The grammar's symbols with their log-probabilities, if the file has a `DSL`.
    pub(crate) productions: Option<Vec<(Symbol, f64)>>,
    pub(crate) log_variable: f64,
    pub(crate) continuation: Option<Type>,
    /// One for each task.
    pub(crate) frontiers: Vec<Frontier>,
    /// One for each program.
    pub(crate) likelihoods: Vec<f64>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Settings {
    #[serde(default, deserialize_with = "count")]
    pub(crate) arity: Option<usize>,
    #[serde(default, deserialize_with = "count")]
    pub(crate) iterations: Option<usize>,
    #[serde(default, deserialize_with = "count")]
    pub(crate) top_k: Option<usize>,
    pub(crate) pseudo_counts: Option<f64>,
    pub(crate) aic: Option<f64>,
    pub(crate) structure_penalty: Option<f64>,
    /// The weight of language alignments in LAPS's score.
    #[serde(rename = "lc_score")]
    pub(crate) lc_score: Option<f64>,
}

/// DreamCoder does not bound the parameters of an invention, and hardly any of its own has more than this.
const LEAST_PARAMETERS: usize = 4;

impl Settings {
    /// The rounds of beta-inversion, which is what DreamCoder means by `arity`.
    pub(crate) fn inversions(&self) -> Option<usize> {
        self.arity.map(|arity| arity.min(limits::BETA_STEPS))
    }

    /// The most parameters of an invention in a response.
    pub(crate) fn parameters(&self) -> usize {
        self.arity.unwrap_or(0).clamp(LEAST_PARAMETERS, limits::ARITY)
    }
}

/// A whole number, which some writers of JSON spell `3.0`.
fn count<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<usize>, D::Error> {
    match Option::<f64>::deserialize(deserializer)? {
        Some(value) if value < 0.0 || value.fract() != 0.0 => {
            Err(serde::de::Error::custom(format!("{value} is not a count")))
        }
        value => Ok(value.map(|value| value as usize)),
    }
}

#[derive(Clone)]
pub(crate) struct Frontier {
    pub(crate) name: Option<String>,
    pub(crate) request: Option<Type>,
    /// Its keys other than `programs`, which a response repeats.
    pub(crate) rest: Map<String, Value>,
}

impl Request {
    pub(crate) fn task_name(&self, task: usize) -> String {
        self.frontiers[task]
            .name
            .as_ref()
            .map_or_else(|| format!("task {task}"), |name| format!("task `{}`", escaped(name)))
    }
}
