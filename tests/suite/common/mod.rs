//! What the test files share: a second, plain implementation of terms, and a way to run the command.

pub mod automaton;
pub mod command;
pub mod language;
pub mod rational;
pub mod round_trip;
pub mod tree;

use hemstitch::{Corpus, Options, Outcome, Rules};

/// The default options, changed by `change`.
pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = 2;
    change(&mut options);
    options
}

pub fn syntactic() -> Options {
    options(|options| options.beta_steps = Some(0))
}

pub fn with_rules(text: &str) -> Options {
    options(|options| options.rules = Rules::parse(text).unwrap())
}

pub fn corpus(programs: &[impl AsRef<str>]) -> Corpus {
    Corpus::from_programs(programs).unwrap()
}

/// Checks a result by `verify`, after a trip through its file.
pub fn verified(outcome: Outcome) -> Outcome {
    let verdict = hemstitch::verify(&Outcome::from_json(&outcome.to_json()).unwrap()).unwrap();
    assert!(verdict.is_ok(), "{verdict}{outcome}");
    assert!(
        !outcome.warnings.iter().any(|warning| warning.contains("could not be derived")),
        "{:?}",
        outcome.warnings
    );
    outcome
}

/// Learns, and checks the result.
pub fn learn(programs: &[impl AsRef<str>], options: &Options) -> Outcome {
    verified(hemstitch::learn(&corpus(programs), options).unwrap())
}

pub fn bodies(outcome: &Outcome) -> Vec<&str> {
    outcome.abstractions.iter().map(|abstraction| abstraction.body.as_str()).collect()
}

/// A library of the abstractions `fn_0`, `fn_1`, … with these arities and bodies.
pub fn library(entries: &[(usize, &str)]) -> Outcome {
    let entry = |(index, (arity, body))| serde_json::json!({"name": format!("fn_{index}"), "arity": arity, "body": body});
    let entries: Vec<_> = entries.iter().copied().enumerate().map(entry).collect();
    Outcome::from_json(&serde_json::json!({"abstractions": entries}).to_string()).unwrap()
}

/// The run in which `rules` alone rewrite `programs`.
pub fn refactor(rules: &str, programs: &[&str]) -> Outcome {
    let mut options = with_rules(rules);
    options.iterations = 0;
    learn(programs, &options)
}

/// Checks what `rules` make of each program. `=` is the program unchanged.
#[track_caller]
pub fn rewrites(rules: &str, pairs: &[(&str, &str)]) {
    let programs: Vec<_> = pairs.iter().map(|pair| pair.0).collect();
    let expected: Vec<_> =
        pairs.iter().map(|&(before, after)| if after == "=" { before } else { after }).collect();
    assert_eq!(refactor(rules, &programs).rewritten, expected);
}
