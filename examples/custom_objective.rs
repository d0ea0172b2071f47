//! An objective of one's own: size, with a fee for each function that an abstraction takes.
//!
//! Run it with `cargo run --example custom_objective`.

use std::sync::Arc;

use hemstitch::{Candidate, Corpus, Objective, Options, Outcome, Result, TermView};

/// Prefers first-order abstractions, unless a higher-order one saves `fee` more.
struct FirstOrderFirst {
    fee: f64,
}

impl Objective for FirstOrderFirst {
    fn score(&self, candidate: &mut Candidate) -> Result<f64> {
        let applied_parameters = (candidate.library().flat_map(|(_, _, body)| body.subterms()))
            .filter(
                |term| matches!(term.view(), TermView::App(f, _) if matches!(f.view(), TermView::Param(_))),
            )
            .count();
        let size = candidate.corpus_cost() + candidate.library_cost();
        Ok(-(size as f64) - self.fee * applied_parameters as f64)
    }

    fn name(&self) -> String {
        "first-order first".into()
    }
}

/// What size learns from the example corpus, and what the objective above does.
fn both() -> Result<[Outcome; 2]> {
    let corpus = Corpus::parse(include_str!("lists.txt"))?;
    let mut options = Options::default();
    let by_size = hemstitch::learn(&corpus, &options)?;
    options.objective = Arc::new(FirstOrderFirst { fee: 100_000.0 });
    Ok([by_size, hemstitch::learn(&corpus, &options)?])
}

fn main() -> Result<()> {
    for outcome in both()? {
        println!("=== {} ===\n{outcome}", outcome.objective);
    }
    Ok(())
}

#[test]
fn the_objective_changes_what_is_learned() {
    let [by_size, by_fee] = both().unwrap();
    let is_higher_order =
        |outcome: &Outcome| outcome.abstractions.iter().any(|entry| entry.body.contains("(#"));
    assert!(is_higher_order(&by_size));
    assert!(!by_fee.abstractions.is_empty() && !is_higher_order(&by_fee));
    assert!(hemstitch::verify(&by_fee).unwrap().is_ok());
}
