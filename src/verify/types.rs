//! Checks a result against the types that its options record.

use super::{Parsed, Verdict};
use crate::error::escaped;
use crate::types::Typing;

/// Checks that each abstraction has the type that it states, and that each program has kept its own.
pub(super) fn check(
    Parsed { outcome, terms, corpus, library, rewritten, .. }: &mut Parsed,
    verdict: &mut Verdict,
) {
    let Some(types) = &outcome.options.types else { return };
    let typing = Typing::new(types, terms, library);
    for (entry, definition) in outcome.abstractions.iter().zip(library) {
        if entry.signature != typing.signature(definition.symbol) {
            verdict.faults.push(format!("`type` of `{}` is not the type of its body", escaped(&entry.name)));
        }
    }
    for (index, (&original, &program)) in corpus.programs.iter().zip(&*rewritten).enumerate() {
        if original != program && !typing.keeps_type(terms, original, program) {
            verdict.faults.push(format!("rewritten program {index} does not have the type of its original"));
        }
    }
}
