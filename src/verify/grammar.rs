//! Checks that a result keeps to the grammar that it records.

use super::{Parsed, Verdict};
use crate::error::{Result, escaped};
use crate::grammar::Scope;
use crate::learn::variable_types;

pub(super) fn check(parsed: &Parsed, verdict: &mut Verdict) -> Result<()> {
    let Parsed { outcome, terms, corpus, rewritten, .. } = parsed;
    let (language, mut library) = (parsed.language(), parsed.library.clone());
    language.iter().try_for_each(|language| outcome.restore_sorts(terms, language, &mut library))?;
    let scope = language.map(|language| Scope { language, library: library.clone() });
    let annotations =
        scope.as_ref().map_or_else(|| vec![None; library.len()], |scope| scope.annotations(terms));
    let (has_names, mut lacks_types) =
        (scope.as_ref().is_some_and(|scope| scope.language.has_names()), false);
    for (entry, definition, annotation) in itertools::izip!(&outcome.abstractions, &library, annotations) {
        let language = scope.as_ref().map(|scope| &scope.language);
        let mut nodes = terms.walk(definition.body).map(|(term, _)| terms.node(term));
        lacks_types |= entry.variable_types.len() < entry.arity;
        let fault = if annotation != entry.tdfa_annotation {
            "has another `tdfa_annotation` than the automaton gives its body"
        } else if !entry.variable_types.is_empty() && entry.variable_types != variable_types(definition) {
            "has `variable_types` that do not fit its parameters"
        } else if entry.num_uses > 0 && language.is_some_and(|own| own.is_fused(terms.node(definition.body)))
        {
            "stands for a fused lambda"
        // A body that was given, and not searched for, may have any symbol.
        } else if entry.steps > 0 && language.is_some_and(|own| nodes.any(|node| own.is_name(terms, node))) {
            "has a name in its body"
        } else {
            continue;
        };
        verdict.faults.push(format!("`{}` {fault}", escaped(&entry.name)));
    }
    if has_names || lacks_types {
        verdict.leave("against the calls", &["variable_types"]);
    }
    if let Some(mut reader) = scope.as_ref().and_then(|scope| scope.reader(terms)) {
        for (index, (&original, &program)) in corpus.programs.iter().zip(rewritten).enumerate() {
            let fault = reader.check(program).err().filter(|_| reader.check(original).is_ok());
            verdict.faults.extend(fault.map(|error| format!("rewritten program {index}: {error}")));
        }
    }
    Ok(())
}
