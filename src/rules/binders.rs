//! Refuses a rule whose lambdas have names that say something else than their positions.
//!
//! A rule runs on de Bruijn terms, where the lambdas above a rule variable correspond by position. So
//! `(lambda (x y) ?e) => (lambda (y x) ?e)` would leave `?e` as it is, though its names ask for a swap.

use std::mem::take;

use itertools::Itertools;

use crate::error::Fault;
use crate::term::{Occurrence, Parser};

/// The rule variables of one side, and the names that its lambdas bind.
pub(super) struct Side<'a> {
    occurrences: Vec<Occurrence<'a>>,
    names: Vec<&'a str>,
}

impl<'a> Side<'a> {
    /// That of the term which `parser` has just read.
    pub(super) fn take(parser: &mut Parser<'a, '_>) -> Self {
        Side { occurrences: take(&mut parser.occurrences), names: take(&mut parser.binder_names) }
    }
}

/// Checks the rule that matches `from` and builds `to`.
pub(super) fn check(from: &Side, to: &Side) -> Result<(), Fault> {
    // Two occurrences in a match must be the same term, so their lambdas correspond too.
    for [first, second] in from.occurrences.iter().array_combinations().filter(|[a, b]| correspond(a, b)) {
        if let Some(name) = displaced(first, second).find(|&name| second.binders.contains(&Some(name))) {
            return Err(refusal(second, name));
        }
    }
    for built in &to.occurrences {
        // A name that the built side lacks was only renamed, as `y` is in `(lambda (y) ?e) => (lambda (x) ?e)`.
        let conflict = |matched| displaced(matched, built).find(|name| to.names.contains(name));
        let conflicts = from.occurrences.iter().filter(|matched| correspond(matched, built)).map(conflict);
        if let Some(&name) = conflicts.collect::<Option<Vec<_>>>().as_deref().and_then(<[_]>::first) {
            return Err(refusal(built, name));
        }
    }
    Ok(())
}

/// Whether they are one variable under equally many lambdas. Otherwise it may use none of those.
fn correspond(a: &Occurrence, b: &Occurrence) -> bool {
    a.variable == b.variable && a.binders.len() == b.binders.len()
}

/// The names above `first` whose position has another name, or none, above `second`.
fn displaced<'a>(first: &Occurrence<'a>, second: &Occurrence<'a>) -> impl Iterator<Item = &'a str> {
    first.binders.iter().zip(&second.binders).filter(|(a, b)| a != b).filter_map(|(&name, _)| name)
}

fn refusal(occurrence: &Occurrence, name: &str) -> Fault {
    let Occurrence { variable, span, .. } = occurrence;
    let message =
        format!("`{name}` is not bound at the same position above this `{variable}` as above the other");
    Fault::new(span.clone(), message).hint(format!(
        "the lambdas above a rule variable correspond by position, so a rule cannot reorder them: `{name}` in `{variable}` would become another variable"
    ))
}
