//! Checks a result against nothing but itself, and says what that leaves open.

mod edit;
mod figures;
mod grammar;
mod infix;
mod programs;
mod scheme;
mod types;
#[cfg(test)]
mod work_tests;

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

use crate::corpus::Corpus;
use crate::error::{Error, Result, printable};
use crate::grammar::Language;
use crate::learn::{Options, Outcome};
use crate::scheme::Project;
use crate::term::{Definition, Dialect, Syntax, TermId, Terms};

/// What [`verify`] found. It displays as what the command prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// How many programs were checked.
    pub programs: usize,
    /// How many of them needed the rules, and not only inlining, to be shown equal.
    pub by_rules: usize,
    /// Each program that was not shown equal, and each figure that is wrong.
    pub faults: Vec<String>,
    /// How many rules were taken to be true: all of the result's, or none if no program needed any.
    pub trusted_rules: usize,
    /// How many of those are one-way. They keep a program's value only where it has one.
    pub one_way_rules: usize,
    /// What was not checked, in phrases that name the keys of the file.
    pub unchecked: Vec<String>,
    /// Signs that the trusted rules are not all true.
    pub warnings: Vec<String>,
    has_checked_costs: bool,
}

impl Verdict {
    fn new(programs: usize) -> Verdict {
        let [faults, unchecked, warnings] = Default::default();
        Verdict {
            programs,
            by_rules: 0,
            faults,
            trusted_rules: 0,
            one_way_rules: 0,
            unchecked,
            warnings,
            has_checked_costs: false,
        }
    }

    /// Whether every program was shown equal to its original, and every figure that was checked is right.
    #[must_use]
    pub fn is_ok(&self) -> bool {
        self.faults.is_empty()
    }

    /// Says that `keys` were not checked, if there are any.
    pub(crate) fn leave(&mut self, what: &str, keys: &[&str]) {
        if !keys.is_empty() {
            self.unchecked.push(format!("{what}: {}", keys.iter().join(", ")));
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 20;
        let mut lines = Vec::new();
        if self.is_ok() {
            let by_rules =
                if self.by_rules > 0 { format!(" ({} by the rules)", self.by_rules) } else { String::new() };
            let costs = if self.has_checked_costs { ", and the costs are right" } else { "" };
            lines.push(format!(
                "ok: {} of {0} programs equal their originals{by_rules}{costs}",
                self.programs
            ));
            let rules = if self.trusted_rules == 1 { "rule" } else { "rules" };
            lines.push(match self.one_way_rules {
                0 => format!("trusted: {} {rules}", self.trusted_rules),
                some => format!(
                    "trusted: {} {rules}, of which {some} may give a value where the original has none",
                    self.trusted_rules
                ),
            });
            lines.extend(self.unchecked.iter().map(|what| format!("not checked, {what}")));
        }
        lines.extend(self.faults.iter().take(SHOWN).map(|fault| format!("FAULT: {fault}")));
        if self.faults.len() > SHOWN {
            lines.push(format!("and {} more", self.faults.len() - SHOWN));
        }
        lines.extend(self.warnings.iter().map(|warning| format!("warning: {warning}")));
        writeln!(f, "{}", printable(&lines.join("\n")))
    }
}

/// A result with its terms read.
struct Parsed<'a> {
    outcome: &'a Outcome,
    options: Options,
    corpus: Corpus,
    terms: Terms,
    library: Vec<Definition>,
    rewritten: Vec<TermId>,
    /// Its files as they came, if it was learned from Scheme.
    project: Option<Project>,
    /// For each abstraction, the programs after it, if the file has them.
    intermediates: Vec<Option<Vec<TermId>>>,
}

impl<'a> Parsed<'a> {
    fn new(outcome: &'a Outcome, syntax: Syntax) -> Result<Self> {
        let rules = outcome.options.rules.reread(syntax)?;
        let options =
            Options { rules, exact_rewrite_steps: true, allow_collapse: false, ..outcome.options.clone() };
        let corpus = outcome.corpus(syntax)?;
        let mut terms = corpus.terms.with_costs(&options.costs);
        let library = outcome.definitions(&mut terms)?;
        let mut read = |texts| Corpus::parse_each(&mut terms, texts, Dialect::Program, "rewritten program");
        let rewritten = read(&outcome.rewritten)?;
        let steps = outcome.abstractions.iter();
        let intermediates =
            steps.map(|step| step.rewritten.as_ref().map(&mut read).transpose()).try_collect()?;
        let project = outcome.scheme.as_ref().map(|scheme| scheme.project(false)).transpose()?;
        Ok(Parsed { outcome, options, corpus, terms, library, rewritten, project, intermediates })
    }

    /// The language that the result records, unless that allows everything.
    fn language(&self) -> Option<Arc<Language>> {
        Language::of(&self.options.grammar, self.options.semantics(self.project.as_ref()))
    }
}

/// Checks that each rewritten program equals its original, and each figure that the programs determine.
///
/// The library is inlined. Where a program then differs from its original, it is derived again by
/// the rules that the result records. Those are trusted up to the round in which they make terms equal
/// that cannot be, such as `0` and `1`, even if the result allowed that. If the result is strict, each call must be safe.
/// If it was learned from Scheme, its files are read again, before and after. The [`Verdict`] lists what was not checked.
///
/// # Errors
///
/// If a program or the library does not parse, or `outcome.options.interrupt` is set before the end.
/// A result that parses and is wrong gives a [`Verdict`].
pub fn verify(outcome: &Outcome) -> Result<Verdict> {
    outcome.options.check()?;
    let outcome = &*outcome.with_callees_first()?;
    outcome.options.on_threads(|| {
        let mut parsed = Parsed::new(outcome, outcome.syntax())?;
        if parsed.corpus.is_empty() && outcome.format_version == 0 {
            return Err(Error::new("there is nothing to verify: the file has no `original` programs"));
        }
        let mut verdict = Verdict::new(parsed.corpus.len());
        if programs::have_one_length(&parsed, &mut verdict) {
            programs::check(&mut parsed, &mut verdict)?;
            figures::check(&mut parsed, &mut verdict)?;
            types::check(&mut parsed, &mut verdict);
            if let Some((scheme, project)) = outcome.scheme.as_ref().zip(parsed.project.as_ref()) {
                scheme::check(&parsed, scheme, project, &mut verdict)?;
            }
            if let Some(formulas) = &outcome.infix {
                infix::check(&mut parsed, formulas, &mut verdict);
            }
            // A file of Stitch's does not record its grammar.
            if outcome.format_version > 0 {
                grammar::check(&parsed, &mut verdict)?;
            }
        }
        if verdict.is_ok() && !outcome.syntax().tags && parsed.terms.has_tags() {
            check_as_binders(outcome, &mut verdict)?;
        }
        Ok(verdict)
    })
}

/// The figures of a result that took tags for symbols are right on its own terms. Its programs must
/// also be right on Stitch's.
fn check_as_binders(outcome: &Outcome, verdict: &mut Verdict) -> Result<()> {
    const CAUSE: &str =
        "this result took tags such as `lam_1` for symbols, and is wrong with them as binders";
    let mut as_binders = Verdict::new(verdict.programs);
    let syntax = Syntax { tags: true, ..outcome.syntax() };
    match outcome.corpus(syntax).map(|_| Parsed::new(outcome, syntax)) {
        Ok(Ok(mut parsed)) => programs::check(&mut parsed, &mut as_binders)?,
        Ok(Err(error)) => as_binders.faults.push(error.to_string()),
        // Its originals were not written with binders in mind.
        Err(_) => {}
    }
    verdict.faults.extend(as_binders.faults.iter().map(|fault| format!("{CAUSE}: {fault}")));
    Ok(())
}
