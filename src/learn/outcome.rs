//! What a run returns, which is also the result file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::budget::Ending;
use crate::grammar::Annotation;
use crate::infix::Infix;
use crate::refactor::{FrontStage, RuleUse};
use crate::scheme::Scheme;
use crate::term::{Definition, is_zero};

/// The format that this release writes. It reads this one and all before it.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// What `variable_types` has for a parameter that takes only names.
pub(super) const NAME: &str = "S";

pub(crate) fn variable_types(definition: &Definition) -> Vec<String> {
    (0..definition.arity)
        .map(|parameter| if definition.sort.is_name(parameter) { NAME } else { "M" }.into())
        .collect()
}

/// A library and the programs rewritten with it. Its fields are the keys of a result file.
///
/// It displays as the summary that the command prints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
#[allow(clippy::struct_excessive_bools, reason = "each is a key of the file")]
pub struct Outcome {
    /// The version of the file format; 0 for a file that Stitch wrote.
    pub format_version: u32,
    /// Words such as `lam_1` and `$0_1` in this result are binders. It is written only where there are such
    /// words. In a file of ours without this key, they are symbols.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tagged_binders: bool,
    /// A string such as `"warm the pan"` in this result is one symbol. It is written only where that
    /// matters. In a file without this key, each word of a string is a symbol of its own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub quoted_strings: bool,
    /// What the programs cost as they came.
    pub original_cost: u64,
    /// What the rewritten programs cost, without the library.
    pub final_cost: u64,
    /// What the abstractions' bodies cost.
    pub library_cost: u64,
    /// `original_cost / final_cost`, as in Stitch. [`Outcome::ratio`] counts the library too.
    pub compression_ratio: f64,
    /// The length of `abstractions`.
    pub num_abstractions: usize,
    /// The library, each abstraction after those that it calls.
    pub abstractions: Vec<Abstraction>,
    /// The programs in input order.
    pub original: Vec<String>,
    /// The rewritten programs, in input order.
    pub rewritten: Vec<String>,
    /// The rewritten programs with the abstractions inline, as DreamCoder spells them.
    pub rewritten_dreamcoder: Option<Vec<String>>,
    /// The task of each program, unless each is its own.
    pub tasks: Option<Vec<u32>>,
    /// The weight of each program, if they have weights.
    pub weights: Option<Vec<f64>>,
    /// The options, the rules and the cost model of the run.
    pub options: Options,
    /// The name of the objective.
    pub objective: String,
    /// The objective's own settings.
    pub objective_settings: serde_json::Value,
    /// The objective's score of the corpus as it came. `None` if it reports none, as size does not.
    pub original_score: Option<f64>,
    /// The objective's score of the rewritten corpus and its library, if it reports one.
    pub final_score: Option<f64>,
    /// Under the Bayesian objective, the fitted log-weight of each primitive and abstraction by its name. That of a variable
    /// is under `$`. In the untyped grammar, that of a lambda is under `lam`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub production_weights: Option<BTreeMap<String, f64>>,
    /// How the run ended. It is complete only if every search ran to its end.
    pub ending: Ending,
    /// What the rules did, if there were any.
    pub front_stage: Option<FrontStage>,
    /// Each rule's part in the run.
    pub rule_uses: Vec<RuleUse>,
    /// `max_nodes` left some terms without beta-inversion.
    pub inversion_limit_hit: bool,
    /// How many programs the search read in another style than they came in, such as with their redexes reduced.
    #[serde(skip_serializing_if = "is_zero")]
    pub evened_programs: usize,
    /// How many programs the searches saw, if that was only a [sample](Options::sample).
    #[serde(skip_serializing_if = "is_zero")]
    pub sampled_programs: usize,
    /// Rewrites gave nothing better, so this is the syntactic library.
    pub fell_back_to_syntactic: bool,
    /// Without a beam, a close call went to the runner-up, for the sake of a later abstraction. A syntactic
    /// run never does that, so not all that this one gains over it is owed to the rules.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub looked_ahead: bool,
    /// What the user should know about the input.
    pub warnings: Vec<String>,
    /// In a comparison with held-out tasks, what those cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holdout: Option<Holdout>,
    /// The source before and after, if the corpus is Scheme.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<Scheme>,
    /// The formulas before and after, if the corpus is in infix notation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub infix: Option<Infix>,
}

/// A learned function. Its figures are those of the step that added it to the library.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Abstraction {
    /// The symbol that calls it.
    pub name: String,
    /// The number of its parameters.
    pub arity: usize,
    /// Its body. `#0` is the first argument.
    pub body: String,
    /// It is from the library that the run [started from](crate::Library::learn).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub given: bool,
    /// It as a DreamCoder invention.
    #[serde(default)]
    pub dreamcoder: String,
    /// What it saved, less its body times the structure penalty.
    #[serde(default)]
    pub utility: i64,
    /// How many calls to it there were.
    #[serde(default)]
    pub num_uses: usize,
    /// Distinct calls, smallest first, each as a map from the call to what it stands for.
    /// The list ends once they have 20,000 nodes together.
    #[serde(default)]
    pub uses: Vec<BTreeMap<String, String>>,
    /// What the programs cost after it.
    #[serde(default)]
    pub final_cost: u64,
    /// The programs' cost before it, over `final_cost`.
    #[serde(default)]
    pub compression_ratio: f64,
    /// The programs' original cost, over `final_cost`.
    #[serde(default)]
    pub cumulative_compression_ratio: f64,
    /// How the search that found it ended. `None` if it was given, or a beam chose it for the sake of
    /// the whole library.
    #[serde(default)]
    pub ending: Option<Ending>,
    /// How many partial abstractions that search expanded.
    #[serde(default)]
    pub steps: u64,
    /// Its type, if it was learned with types.
    #[serde(default, rename = "type")]
    pub signature: Option<String>,
    /// What it added to the objective's score. `None` if the objective reports no scores.
    #[serde(default)]
    pub score_gain: Option<f64>,
    /// With `rewritten_intermediates`, the programs after it.
    #[serde(default)]
    pub rewritten: Option<Vec<String>>,
    /// The programs after it in DreamCoder's spelling, if the result has both those and that spelling.
    #[serde(default)]
    pub rewritten_dreamcoder: Option<Vec<String>>,
    /// Under an automaton, the state of its calls and those of their arguments.
    #[serde(default)]
    pub tdfa_annotation: Option<Annotation>,
    /// For each parameter, `S` if it takes only [names](crate::Grammar::symvar_prefix), and else `M`. It is empty
    /// in a file that does not say.
    #[serde(default)]
    pub variable_types: Vec<String>,
}

/// What tasks that were not learned from cost.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Holdout {
    /// As they came.
    pub original_cost: u64,
    /// Rewritten with the library, without the library's own cost.
    pub final_cost: u64,
}

/// `before / after`, and 1 if both are 0.
pub(crate) fn ratio(before: u64, after: u64) -> f64 {
    before.max(1) as f64 / after.max(1) as f64
}

impl Outcome {
    /// The original cost over that of the rewritten programs and the library together.
    #[must_use]
    pub fn ratio(&self) -> f64 {
        ratio(self.original_cost, self.total_cost())
    }

    /// What the rewritten programs and the library cost together.
    #[must_use]
    pub fn total_cost(&self) -> u64 {
        self.final_cost.saturating_add(self.library_cost)
    }

    /// What the programs cost when the first abstraction was applied: the rules come before it.
    pub(crate) fn starting_cost(&self) -> u64 {
        let refactored = self.front_stage.as_ref().filter(|_| !self.fell_back_to_syntactic);
        refactored.map_or(self.original_cost, |stage| stage.cost)
    }
}
