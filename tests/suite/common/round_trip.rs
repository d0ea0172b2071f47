//! What each parser owes any input: an error that displays, or a value that prints and parses back.
//! The fuzz targets and the seeded tests both call these. Each returns whether the input was accepted.
#![allow(dead_code, reason = "each fuzz target uses one")]

use hemstitch::{Automaton, Corpus, Options, Outcome, Result, Rules, Types};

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

/// One that is accepted must also be fit to run, from its first state, on a corpus of its own symbols.
pub fn automaton(bytes: &[u8]) -> bool {
    if let Ok(mut automaton) = Automaton::parse(bytes)
        && let Some((root, symbols)) = automaton.transitions.first_key_value()
    {
        let forms = symbols.iter().map(|(symbol, states)| format!("({symbol}{})", " x".repeat(states.len())));
        let corpus = Corpus::from_programs(forms.clone().chain(forms));
        automaton.root.clone_from(root);
        let mut options = Options::default();
        (options.grammar.automaton, options.threads, options.max_steps) = (Some(automaton), 1, Some(50));
        if let Ok(outcome) = corpus.and_then(|corpus| hemstitch::learn(&corpus, &options)) {
            assert!(hemstitch::verify(&outcome).unwrap().is_ok());
        }
    }
    let show = |automaton: &Automaton| serde_json::to_string(&automaton.transitions).unwrap();
    holds(Automaton::parse(bytes), show, |text| Automaton::parse(text))
}

pub fn result(bytes: &[u8]) -> bool {
    let outcome = Outcome::from_json(&String::from_utf8_lossy(bytes));
    if let Ok(outcome) = &outcome {
        assert!(!(outcome.to_string() + &outcome.to_html() + &outcome.to_dot()).is_empty());
        _ = outcome.to_python();
    }
    holds(outcome, Outcome::to_json, Outcome::from_json)
}

/// A quick run on `corpus`, whose file `verify` has passed.
fn learned(corpus: &Corpus) -> Outcome {
    let mut options = Options::default();
    (options.iterations, options.threads, options.max_steps) = (2, 1, Some(200));
    let outcome = hemstitch::learn(corpus, &options).unwrap();
    let verdict = hemstitch::verify(&Outcome::from_json(&outcome.to_json()).unwrap()).unwrap();
    assert!(verdict.is_ok(), "{verdict}");
    outcome
}

/// Formulas that are accepted must be fit to learn from and to export, and what is written must be read as the same terms.
/// Each line is given twice, so that much of it is rewritten.
pub fn infix(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let corpus = Corpus::from_formulas(text.lines().chain(text.lines()));
    if let Ok(corpus) = &corpus {
        let outcome = learned(corpus);
        assert!(!(outcome.to_string() + &outcome.to_html() + &outcome.to_python().unwrap()).is_empty());
        let infix = outcome.infix.unwrap();
        Corpus::from_formulas(infix.formulas.iter().map(|formula| &formula.rewritten)).unwrap();
        let bodies = Corpus::from_formulas(infix.definitions.values()).unwrap();
        let stated = outcome.abstractions.iter().map(|entry| (&entry.name, entry.body.replace('#', "$")));
        assert!(bodies.programs().eq(stated.collect::<std::collections::BTreeMap<_, _>>().into_values()));
    }
    programs(corpus)
}

/// Scheme that is accepted must be fit to learn from and to export. The text is given twice, so that much of it is
/// rewritten.
pub fn scheme(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let corpus = Corpus::from_scheme([("a.scm", &text), ("b.scm", &text)]);
    if let Ok(corpus) = &corpus {
        let outcome = learned(corpus);
        assert!(!(outcome.to_string() + &outcome.to_html()).is_empty());
    }
    programs(corpus)
}
