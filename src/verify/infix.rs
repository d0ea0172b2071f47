//! Checks the formulas of a result that was learned from infix notation.

use super::{Parsed, Verdict};
use crate::infix::{Infix, read};
use crate::term::Map;

/// Checks that the originals are the terms of the formulas, and that all else in `infix` spells the rewritten terms.
pub(super) fn check(parsed: &mut Parsed, infix: &Infix, verdict: &mut Verdict) {
    let Parsed { terms, corpus, library, rewritten, .. } = parsed;
    if infix.formulas.len() != corpus.len() {
        return verdict.faults.push("`formulas` does not have one entry for each program".into());
    }
    let mut formulas = Vec::new();
    for (index, (stated, &original)) in infix.formulas.iter().zip(&corpus.programs).enumerate() {
        match read(terms, &stated.original).as_deref() {
            Ok([(formula, term, _)]) if *term == original => formulas.push(formula.clone()),
            _ => {
                return verdict
                    .faults
                    .push(format!("the original of program {index} is not the term of its formula"));
            }
        }
    }
    let actual = Infix::new(terms, &formulas, [&corpus.programs, rewritten], (library, &Map::default()));
    let wrong = (0..formulas.len()).filter(|&index| actual.formulas[index] != infix.formulas[index]);
    verdict.faults.extend(wrong.map(|index| format!("formula {index} does not spell its rewritten program")));
    if actual.definitions != infix.definitions {
        verdict.faults.push("`definitions` does not spell the library".into());
    }
}
