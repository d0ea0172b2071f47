//! The flags that describe a language. All but `--run-states` have Stitch's names.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use clap::Args;
use serde::de::DeserializeOwned;

use super::console::warn;
use crate::error::{Error, Result};
use crate::grammar::{Automaton, Grammar};

#[derive(Args)]
#[command(next_help_heading = "Grammar")]
pub(super) struct GrammarFlags {
    /// A lambda with one of these tags is no site and no argument; as in 1,2
    #[arg(long, value_name = "LIST", value_parser = tags)]
    fused_lambda_tags: Option<Tags>,
    /// Symbols that start so are names: always passed in, and not counted towards the arity
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    symvar_prefix: Option<String>,
    /// A top-down tree automaton, which gives each subterm a state
    #[arg(long, value_name = "FILE")]
    pub(super) tdfa_json_path: Option<PathBuf>,
    /// The state of a whole program
    #[arg(long, value_name = "STATE")]
    tdfa_root: Option<String>,
    /// The states of sites, as a JSON array [default: all]
    #[arg(long, value_name = "JSON", value_parser = states)]
    valid_roots: Option<BTreeSet<String>>,
    /// The states of arguments, as a JSON array [default: all]
    #[arg(long, value_name = "JSON", value_parser = states)]
    valid_metavars: Option<BTreeSet<String>>,
    /// The states of lists, each with that of its items, as in '{"seqS":"S"}'
    #[arg(long, value_name = "JSON", value_parser = lists)]
    tdfa_non_eta_long_states: Option<BTreeMap<String, String>>,
    /// States of lists in which a call may stand for a run of items, at no cost in arity
    #[arg(long, value_name = "JSON", value_parser = states)]
    run_states: Option<BTreeSet<String>>,
    /// The automaton reads a symbol only up to this
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    tdfa_split: Option<String>,
}

#[derive(Clone)]
struct Tags(Vec<u32>);

fn tags(text: &str) -> Result<Tags, String> {
    let words = text.split(',').map(str::trim).filter(|word| !word.is_empty());
    let tag =
        |word: &str| word.parse().map_err(|_| format!("`{word}` is not a tag; write numbers, as in 1,2"));
    words.map(tag).collect::<Result<_, _>>().map(Tags)
}

fn json<T: DeserializeOwned>(text: &str, example: &str) -> Result<T, String> {
    serde_json::from_str(text)
        .map_err(|error| format!("{error}; write JSON in single quotes, as in '{example}'"))
}

fn states(text: &str) -> Result<BTreeSet<String>, String> {
    json(text, r#"["S","E"]"#)
}

fn lists(text: &str) -> Result<BTreeMap<String, String>, String> {
    json(text, r#"{"seqS":"S"}"#)
}

impl GrammarFlags {
    /// Changes what these flags name, and leaves the rest of `grammar`.
    pub(super) fn apply(&self, grammar: &mut Grammar) -> Result<()> {
        if let Some(Tags(tags)) = &self.fused_lambda_tags {
            grammar.fused_lambda_tags.clone_from(tags);
        }
        grammar.symvar_prefix = self.symvar_prefix.clone().or(grammar.symvar_prefix.take());
        if let Some(path) = &self.tdfa_json_path {
            let transitions = Automaton::load(path)?.transitions;
            if grammar.automaton.is_none() && self.tdfa_root.is_none() {
                return Err(Error::new("an automaton needs --tdfa-root, the state of a whole program"));
            }
            grammar.automaton.get_or_insert_default().transitions = transitions;
        }
        let Some(own) = grammar.automaton.take() else {
            let is_given = [&self.tdfa_root, &self.tdfa_split].iter().any(|flag| flag.is_some())
                || [&self.valid_roots, &self.valid_metavars, &self.run_states]
                    .iter()
                    .any(|flag| flag.is_some())
                || self.tdfa_non_eta_long_states.is_some();
            if is_given {
                warn("the flags about states have no effect without --tdfa-json-path");
            }
            return Ok(());
        };
        let automaton = grammar.automaton.insert(Automaton {
            root: self.tdfa_root.clone().unwrap_or(own.root),
            valid_roots: self.valid_roots.clone().or(own.valid_roots),
            valid_metavars: self.valid_metavars.clone().or(own.valid_metavars),
            non_eta_long_states: self.tdfa_non_eta_long_states.clone().unwrap_or(own.non_eta_long_states),
            run_states: self.run_states.clone().unwrap_or(own.run_states),
            split: self.tdfa_split.clone().or(own.split),
            transitions: own.transitions,
        });
        let place = |error: Error| {
            self.tdfa_json_path.iter().fold(error, |error, path| error.context(path.display()))
        };
        automaton.check().map_err(place)
    }
}
