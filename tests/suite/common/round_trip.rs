//! What each parser owes any input: an error that displays, or a value that prints and parses back.
//! The fuzz targets and the seeded tests both call these. Each returns whether the input was accepted.
#![allow(dead_code, reason = "each fuzz target uses one")]

use hemstitch::{Corpus, Outcome, Result, Rules, Types};

fn holds<T>(parsed: Result<T>, show: impl Fn(&T) -> String, parse: impl Fn(&str) -> Result<T>) -> bool {
    match parsed {
        Ok(value) => {
            let text = show(&value);
            assert_eq!(show(&parse(&text).unwrap_or_else(|error| panic!("{text}\n{error}"))), text);
            true
        }
        Err(error) => {
            assert!(!error.to_string().is_empty());
            false
        }
    }
}

fn programs(corpus: Result<Corpus>) -> bool {
    holds(
        corpus,
        |corpus| corpus.programs().collect::<Vec<_>>().join("\n"),
        |text| Corpus::from_programs(text.lines()),
    )
}

pub fn program(bytes: &[u8]) -> bool {
    programs(Corpus::from_programs([String::from_utf8_lossy(bytes)]))
}

pub fn corpus(bytes: &[u8]) -> bool {
    programs(Corpus::parse(bytes))
}

pub fn rules(bytes: &[u8]) -> bool {
    holds(Rules::parse(&String::from_utf8_lossy(bytes)), Rules::to_string, Rules::parse)
}

pub fn types(bytes: &[u8]) -> bool {
    holds(Types::parse(&String::from_utf8_lossy(bytes)), Types::to_string, Types::parse)
}

pub fn result(bytes: &[u8]) -> bool {
    let outcome = Outcome::from_json(&String::from_utf8_lossy(bytes));
    if let Ok(outcome) = &outcome {
        assert!(!(outcome.to_string() + &outcome.to_html() + &outcome.to_dot()).is_empty());
    }
    holds(outcome, Outcome::to_json, Outcome::from_json)
}
