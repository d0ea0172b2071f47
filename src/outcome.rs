//! What a run returns, which is also the result file.

use std::path::Path;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, escaped};
use crate::formats::{Json, Source};
use crate::term::{Definition, Dialect, Map, Node, Symbol, Terms, parse};
use crate::{Corpus, Options, limits};

/// The format that this release writes. It reads this one and all before it.
pub(crate) const FORMAT_VERSION: u32 = 1;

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
    /// Words such as `lam_1` and `$0_1` in this result are binders. Release 0.1.0 read them as
    /// symbols, so that is how its files are read. It is written only where there are such words.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tagged_binders: bool,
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
    /// The same programs, rewritten.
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
    /// The objective's score of the corpus as it came. The size objective has none apart from the costs.
    pub original_score: Option<f64>,
    /// The same for the rewritten corpus and its library.
    pub final_score: Option<f64>,
    /// How the run ended. It is complete only if every search ran to its end.
    pub ending: Ending,
    /// What the rules did, if there were any.
    pub front_stage: Option<FrontStage>,
    /// Each rule's part in the run.
    pub rule_uses: Vec<RuleUse>,
    /// `max_nodes` left some terms without beta-inversion.
    pub inversion_limit_hit: bool,
    /// Rewrites gave nothing smaller, so this is the syntactic library.
    pub fell_back_to_syntactic: bool,
    /// What the user should know about the input.
    pub warnings: Vec<String>,
    /// In a comparison with held-out tasks, what those cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holdout: Option<Holdout>,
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
    pub uses: Vec<std::collections::BTreeMap<String, String>>,
    /// What the programs cost after it.
    #[serde(default)]
    pub final_cost: u64,
    /// The programs' cost before it, over `final_cost`.
    #[serde(default)]
    pub compression_ratio: f64,
    /// The programs' original cost, over `final_cost`.
    #[serde(default)]
    pub cumulative_compression_ratio: f64,
    /// How the search that found it ended. `None` if it was given, or reworked by the beam.
    #[serde(default)]
    pub ending: Option<Ending>,
    /// How many partial abstractions that search expanded.
    #[serde(default)]
    pub steps: u64,
    /// Its type, under a typed objective.
    #[serde(default, rename = "type")]
    pub signature: Option<String>,
    /// What it added to the objective's score. The size objective has only `utility`.
    #[serde(default)]
    pub score_gain: Option<f64>,
    /// With `rewritten_intermediates`, the programs after it.
    #[serde(default)]
    pub rewritten: Option<Vec<String>>,
    /// The same in DreamCoder's spelling, if the result has that.
    #[serde(default)]
    pub rewritten_dreamcoder: Option<Vec<String>>,
}

/// How a search or a run ended. Later variants cut more short.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// It ran to its end.
    #[default]
    Complete,
    /// It ran out of branches, but had dropped matches where there were too many.
    MatchLimit,
    /// It used up its steps.
    StepLimit,
    /// The time limit passed.
    TimeLimit,
    /// It was interrupted.
    Interrupted,
}

/// What the rules made of the corpus, before any abstraction.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FrontStage {
    /// Rounds that added something.
    pub rounds: usize,
    /// Nodes in the e-graph.
    pub nodes: usize,
    /// Why it stopped.
    pub ending: FrontStageEnding,
    /// What the programs cost in their cheapest forms.
    pub cost: u64,
    /// Rewritten programs that [`RuleUse::relied_on`] leaves out, as the derivations were too long to read.
    pub unexplained: usize,
}

/// Why the rules stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FrontStageEnding {
    /// No rule had more to add.
    #[default]
    Saturated,
    /// `rewrite_steps` was reached.
    RoundLimit,
    /// `max_nodes` was reached, or a class had too many nodes or matches.
    NodeLimit,
    /// The time limit passed, or the run was interrupted.
    Interrupted,
}

/// One rule's part in a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RuleUse {
    /// The rule's name.
    pub name: String,
    /// Whether it applied anywhere.
    pub matched: bool,
    /// How many new equalities it added; for a one-way rule, at how many terms it applied.
    pub fired: usize,
    /// How many rewritten programs have it in their derivation.
    pub relied_on: usize,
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

/// The keys that tell what kind of result file this is.
#[derive(Deserialize)]
pub(crate) struct Header {
    format_version: Option<u64>,
    abstractions: Option<IgnoredAny>,
    pub(crate) runs: Option<IgnoredAny>,
}

impl Header {
    pub(crate) fn read(json: &Json) -> Result<Header> {
        let refuse = |cause: String| Error::new(cause).context(&json.0.name);
        if !json.0.text.trim_start().starts_with('{') {
            return Err(refuse("this is not a result file".into())
                .hint("`hemstitch learn CORPUS -o FILE` writes one"));
        }
        let header: Header = json.read(&json.0.text)?;
        match header.format_version {
            Some(version) if version > FORMAT_VERSION.into() => Err(refuse(format!(
                "its format_version is {version}, and this release reads up to {FORMAT_VERSION}"
            ))
            .hint("a newer hemstitch wrote it; upgrade to read it")),
            _ if header.abstractions.is_none() && header.runs.is_none() => {
                Err(refuse("this is not a result file: it has no `abstractions`".into()))
            }
            _ => Ok(header),
        }
    }
}

impl Outcome {
    /// Reads a result file, ours or Stitch's.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is malformed, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Outcome> {
        Outcome::read(&Json::new(Source::read(path.as_ref())?))
    }

    /// Reads the contents of a result file.
    ///
    /// # Errors
    ///
    /// If they are malformed, or have a newer format.
    pub fn from_json(text: &str) -> Result<Outcome> {
        Outcome::read(&Json::new(Source::new("<result>", text)))
    }

    pub(crate) fn read(json: &Json) -> Result<Outcome> {
        if Header::read(json)?.runs.is_some() {
            return Err(Error::new("this is a comparison, not one result")
                .context(&json.0.name)
                .hint("take one entry of its `runs`"));
        }
        let outcome: Outcome = json.read(&json.0.text)?;
        outcome
            .library(&mut Terms::new(outcome.reads_tags()))
            .map_err(|error| error.context(&json.0.name))?;
        Ok(outcome)
    }

    /// The contents of a result file.
    #[must_use]
    pub fn to_json(&self) -> String {
        crate::formats::to_json(self)
    }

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

    /// Whether its writer took `lam_1` and `$0_1` for binders. Stitch does.
    pub(crate) fn reads_tags(&self) -> bool {
        self.tagged_binders || self.format_version == 0
    }

    /// The original programs, with their tasks and weights.
    pub(crate) fn corpus(&self, reads_tags: bool) -> Result<Corpus> {
        let mut terms = Terms::new(reads_tags);
        let programs = Corpus::parse_each(&mut terms, &self.original, Dialect::Program, "program")?;
        let mut corpus = Corpus::new(terms, programs);
        if let Some(tasks) = &self.tasks {
            corpus = corpus.with_tasks(tasks)?;
        }
        self.weights.iter().try_fold(corpus, |corpus, weights| corpus.with_weights(weights.iter().copied()))
    }

    /// Stitch gives a DreamCoder file's inventions names, which the file's programs do not have. This
    /// puts the inventions back into `library`, reading them off each abstraction's `dreamcoder` key.
    pub(crate) fn restore_inventions(&self, terms: &mut Terms, library: &mut [Definition]) {
        let own: Vec<_> = library.iter().map(|definition| Node::Sym(definition.symbol)).collect();
        for definition in library {
            let abstraction =
                self.abstractions.iter().find(|entry| entry.name == terms.name(definition.symbol));
            let inline = abstraction
                .and_then(|entry| entry.dreamcoder.strip_prefix('#'))
                .and_then(|text| parse(terms, text, Dialect::Program).ok());
            let Some(inline) = inline.filter(|&inline| {
                terms.size(inline) == terms.size(definition.body) + definition.arity as u32
            }) else {
                continue;
            };
            let pairs = terms.walk(definition.body).zip(terms.walk(inline).skip(definition.arity));
            let restore = |((named, _), (inline, _))| match (terms.node(named), terms.node(inline)) {
                (named @ Node::Sym(_), Node::Sym(symbol))
                    if !own.contains(&named) && terms.definition(symbol).is_some() =>
                {
                    Node::Sym(symbol)
                }
                (named, _) => named.bare(),
            };
            let code: Vec<_> = pairs.map(restore).collect();
            definition.body = terms.decode(&code);
        }
    }

    /// The library for programs whose tags are binders, and a warning for each abstraction that is
    /// left out of it. Release 0.1.0 could learn a body with a `$0_1` whose lambda lies outside.
    pub(crate) fn library_to_apply(&self, terms: &mut Terms) -> Result<(Vec<Definition>, Vec<String>)> {
        if self.reads_tags() {
            return Ok((self.library(terms)?, Vec::new()));
        }
        let (mut kept, mut dropped) = (Outcome::default(), Vec::<&str>::new());
        for abstraction in &self.abstractions {
            let mut scratch = Terms::default();
            let body = parse(&mut scratch, &abstraction.body, Dialect::Body);
            if body.is_ok_and(|body| scratch.free(body).is_closed())
                && dropped.iter().all(|name| scratch.find_symbol(name).is_none())
            {
                let Abstraction { name, arity, body, .. } = abstraction;
                kept.abstractions.push(Abstraction {
                    name: name.clone(),
                    arity: *arity,
                    body: body.clone(),
                    ..Abstraction::default()
                });
            } else {
                dropped.push(&abstraction.name);
            }
        }
        if !dropped.is_empty() {
            self.library(&mut Terms::new(false))?;
        }
        let warn = |name| {
            format!(
                "`{name}` is left out: it was learned with tags as symbols, and parts a variable from its lambda"
            )
        };
        Ok((kept.library(terms)?, dropped.into_iter().map(warn).collect()))
    }

    /// Parses and checks the library.
    pub(crate) fn library(&self, terms: &mut Terms) -> Result<Vec<Definition>> {
        let mut library: Vec<Definition> = Vec::new();
        let mut mentioned = crate::term::Set::default();
        for Abstraction { name, arity, body, .. } in &self.abstractions {
            let refuse = |cause: String| Err(Error::new(format!("abstraction `{}` {cause}", escaped(name))));
            let body = parse(terms, body, Dialect::Body)
                .map_err(|fault| fault.locate(&format!("the body of `{name}`"), body))?;
            let symbol = match parse(terms, name, Dialect::Program).map(|term| terms.node(term)) {
                Ok(Node::Sym(symbol)) if terms.definition(symbol).is_none() => symbol,
                _ => return refuse("has a name that is no plain symbol".into()),
            };
            for (term, _) in terms.walk(body) {
                match terms.node(term) {
                    Node::Param(index) if index as usize >= *arity => {
                        return refuse(format!("uses #{index} but has arity {arity}"));
                    }
                    Node::Sym(symbol) => _ = mentioned.insert(symbol),
                    _ => {}
                }
            }
            if *arity > limits::ARITY {
                return refuse(format!("has arity {arity}, above the limit of {}", limits::ARITY));
            } else if !terms.free(body).is_closed() {
                return refuse("has a free variable".into());
            } else if !mentioned.insert(symbol) {
                return refuse("is defined twice, or is used before its definition ends".into());
            }
            library.push(Definition { symbol, arity: *arity, body });
        }
        Ok(library)
    }
}

/// What DreamCoder's spelling has in place of each abstraction, and of each name in `mapping`.
pub(crate) fn inline_spellings(
    terms: &mut Terms,
    library: &[Definition],
    mapping: &[(String, String)],
) -> Map<Symbol, String> {
    let mut spellings: Map<_, _> =
        mapping.iter().map(|(name, text)| (terms.symbol(name), text.clone())).collect();
    for definition in library {
        let closed = terms.close(definition.body, definition.arity);
        spellings.insert(definition.symbol, terms.invention_text(closed, &spellings));
    }
    spellings
}
