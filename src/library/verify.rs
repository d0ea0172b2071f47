//! Checks a result against nothing but itself.

use std::fmt;

use super::{Definition, closed_terms};
use crate::error::{Error, Result, abridge};
use crate::learn::Clock;
use crate::refactor::Refactoring;
use crate::term::{Dialect, TermId, Terms};
use crate::{Corpus, Outcome};

/// What [`verify`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// How many programs were checked.
    pub programs: usize,
    /// How many of them needed the rules, and not only inlining, to be shown equal.
    pub by_rules: usize,
    /// Each program that was not shown equal, and each cost that is wrong.
    pub faults: Vec<String>,
}

impl Verdict {
    /// Whether every program was shown equal to its original, and every cost is right.
    #[must_use]
    pub fn is_ok(&self) -> bool {
        self.faults.is_empty()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 20;
        if self.is_ok() {
            let by_rules =
                if self.by_rules > 0 { format!(" ({} by the rules)", self.by_rules) } else { String::new() };
            return writeln!(
                f,
                "ok: {} of {0} programs equal their originals{by_rules}, and the costs are right",
                self.programs
            );
        }
        self.faults.iter().take(SHOWN).try_for_each(|fault| writeln!(f, "FAULT: {fault}"))?;
        match self.faults.len().checked_sub(SHOWN) {
            Some(more @ 1..) => writeln!(f, "and {more} more"),
            _ => Ok(()),
        }
    }
}

/// Checks that each rewritten program equals its original, and that the costs are those of the programs.
///
/// The library is inlined and both sides are normalised. Where they still differ, the equality is
/// derived again from the rules that the result records.
///
/// # Errors
///
/// If a program or the library does not parse. A result that parses and is wrong gives a [`Verdict`].
pub fn verify(outcome: &Outcome) -> Result<Verdict> {
    let options = &outcome.options;
    options.check()?;
    let corpus = outcome.corpus()?;
    if corpus.is_empty() && outcome.format_version == 0 {
        return Err(Error::new("there is nothing to verify: the file has no `original` programs"));
    }
    let mut terms = corpus.terms.with_costs(&options.costs);
    let library = outcome.library(&mut terms)?;
    let rewritten =
        Corpus::parse_each(&mut terms, &outcome.rewritten, Dialect::Program, "rewritten program")?;
    let mut verdict = Verdict { programs: corpus.len(), by_rules: 0, faults: Vec::new() };
    if rewritten.len() != corpus.len() {
        verdict.faults.push(format!(
            "there are {} originals and {} rewritten programs",
            corpus.len(),
            rewritten.len()
        ));
        return Ok(verdict);
    }

    for definition in library.iter().filter(|_| !options.calls_library) {
        let name = terms.name(definition.symbol);
        if corpus.terms.find_symbol(name).is_some() {
            verdict
                .faults
                .push(format!("the abstraction `{name}` has the name of a symbol of the originals"));
        }
    }
    let definitions = closed_terms(&mut terms, &library);
    let mut unequal: Vec<_> = (0..corpus.len())
        .filter(|&i| !terms.convertible(corpus.programs[i], rewritten[i], &definitions))
        .collect();
    if !unequal.is_empty() {
        let (asked, clock) = (unequal.len(), Clock::default());
        let pairs: Vec<_> = unequal.iter().map(|&i| (corpus.programs[i], rewritten[i])).collect();
        let mut refactoring = Refactoring::new(&terms, &corpus.programs, options, &clock);
        let mut proofs = refactoring.derive(&mut terms, &pairs, &definitions, options, false).into_iter();
        unequal.retain(|_| proofs.next() != Some(true));
        verdict.by_rules = if options.rules.is_empty() { 0 } else { asked - unequal.len() };
    }
    for index in unequal {
        let (before, after) =
            (abridge(&outcome.original[index], 200), abridge(&outcome.rewritten[index], 200));
        verdict.faults.push(format!(
            "program {index} is not shown equal to its original\n  original:  {before}\n  rewritten: {after}"
        ));
    }
    verdict.faults.extend(inline_faults(outcome, &mut terms, &library, &rewritten)?);

    let library_cost =
        library.iter().map(|definition| terms.cost(definition.body)).fold(0, u64::saturating_add);
    for (key, stated, actual) in [
        ("original_cost", outcome.original_cost, corpus.tasks.cost(&terms, &corpus.programs)),
        ("final_cost", outcome.final_cost, corpus.tasks.cost(&terms, &rewritten)),
        ("library_cost", outcome.library_cost, library_cost),
    ] {
        // A file of Stitch's records neither its tasks nor our cost model.
        if stated != actual && outcome.format_version > 0 {
            verdict.faults.push(format!("`{key}` says {stated}, but the programs cost {actual}"));
        }
    }
    Ok(verdict)
}

/// Where `rewritten_dreamcoder` is not the rewritten programs, up to beta and eta.
fn inline_faults(
    outcome: &Outcome,
    terms: &mut Terms,
    library: &[Definition],
    rewritten: &[TermId],
) -> Result<Vec<String>> {
    let Some(texts) = &outcome.rewritten_dreamcoder else { return Ok(Vec::new()) };
    let inline = Corpus::parse_each(terms, texts, Dialect::Program, "rewritten_dreamcoder program")?;
    if inline.len() != rewritten.len() {
        return Ok(vec![format!(
            "`rewritten_dreamcoder` has {} programs, not {}",
            inline.len(),
            rewritten.len()
        )]);
    }
    let mut definitions = closed_terms(terms, library);
    for (name, text) in &outcome.options.name_mapping {
        let invention = Corpus::parse_each(terms, [text], Dialect::Program, "name_mapping entry")?[0];
        definitions.insert(terms.symbol(name), invention);
    }
    let spellings = crate::outcome::inline_spellings(terms, library, &outcome.options.name_mapping);
    let style = crate::term::Style { dreamcoder: true, spellings: Some(&spellings), parameters: &[] };
    let differs = |&index: &usize| {
        terms.show_in(style, rewritten[index]) != texts[index] && {
            let [a, b] = [inline[index], rewritten[index]]
                .map(|term| terms.normalize(term, &definitions, crate::term::Normal::Eta));
            a.is_none() || a != b
        }
    };
    let describe = |index| format!("program {index} of `rewritten_dreamcoder` differs from `rewritten`");
    Ok((0..inline.len()).filter(differs).map(describe).collect())
}
