//! Checks that rewritten programs equal their originals.

use itertools::Itertools;

use super::{Parsed, Verdict};
use crate::budget::Clock;
use crate::error::{Error, Result, abridge};
use crate::grammar::Scope;
use crate::refactor::{Proof, Refactoring};
use crate::rules::Arrow;
use crate::style::{Evener, Steps};
use crate::term::{Definitions, Map, Set, TermId};

impl Parsed<'_> {
    /// Each list of rewritten programs, with what a fault says of it.
    fn lists(&self) -> Vec<(String, &[TermId])> {
        let steps = self.outcome.abstractions.iter().zip(&self.intermediates);
        let steps = steps.filter_map(|(step, programs)| {
            Some((format!(" after `{}`", step.name), &programs.as_ref()?[..]))
        });
        [(String::new(), &self.rewritten[..])].into_iter().chain(steps).collect()
    }
}

/// Whether each list has a program for each original. All other checks need that.
pub(super) fn have_one_length(parsed: &Parsed, verdict: &mut Verdict) -> bool {
    let originals = parsed.corpus.len();
    for (place, programs) in parsed.lists().into_iter().filter(|(_, programs)| programs.len() != originals) {
        verdict.faults.push(format!(
            "there are {originals} originals and {} rewritten programs{place}",
            programs.len()
        ));
    }
    verdict.is_ok()
}

pub(super) fn check(parsed: &mut Parsed, verdict: &mut Verdict) -> Result<()> {
    for definition in parsed.library.iter().filter(|_| !parsed.options.calls_library) {
        let name = parsed.terms.name(definition.symbol);
        if parsed.corpus.terms.find_symbol(name).is_some() {
            verdict
                .faults
                .push(format!("the abstraction `{name}` has the name of a symbol of the originals"));
        }
    }
    let (proofs, has_collapse) = derive(parsed, verdict)?;
    let unless = if has_collapse {
        " without a collapse of the rules"
    } else if parsed.options.strict {
        " under strict evaluation"
    } else {
        ""
    };
    let (originals, show) = (&parsed.corpus.programs, |term| abridge(&parsed.terms.show(term), 200));
    for (place, programs) in parsed.lists() {
        for (index, (&original, &program)) in originals.iter().zip(programs).enumerate() {
            match proofs.get(&(original, program)) {
                Some(None) => verdict.faults.push(format!(
                    "program {index}{place} is not shown equal to its original{unless}\n  original:  {}\n  rewritten: {}",
                    show(original),
                    show(program)
                )),
                Some(Some(Proof::Rules)) => verdict.by_rules += usize::from(place.is_empty()),
                None | Some(Some(Proof::Inlining)) => {}
            }
        }
    }
    Ok(())
}

/// For each pair of an original and a rewritten program that inlining does not settle, what the rules make of it.
type Proofs = Map<(TermId, TermId), Option<Proof>>;

/// The proofs, and whether the rules had to stop short of a collapse.
fn derive(parsed: &mut Parsed, verdict: &mut Verdict) -> Result<(Proofs, bool)> {
    let originals = &parsed.corpus.programs;
    let lists = parsed.lists().into_iter();
    let mut open: Vec<_> = lists
        .flat_map(|(_, programs)| originals.iter().copied().zip(programs.iter().copied()))
        .unique()
        .collect();
    let scope = parsed.language().map(|language| Scope { language, library: parsed.library.clone() });
    let (terms, options, library) = (&mut parsed.terms, &parsed.options, &parsed.library);
    let (definitions, meanings) =
        (Definitions::new(terms, library), scope.as_ref().and_then(|own| own.meanings(terms)));
    let (is_strict, is_evened) = (meanings.is_some(), parsed.outcome.evened_programs > 0);
    let steps = if is_evened || is_strict { options.style_steps() } else { Steps::default() };
    let mut evener = Evener::new(terms, originals, steps, meanings);
    // The rules run to their bounds here, which takes in all that a run with a time limit got to.
    let (clock, mut settled) = (Clock::start(None, options.interrupt.clone()), Proofs::default());
    let to_rules = options.rules.has_equations();
    open.retain(|&pair @ (original, program)| {
        if original == program || clock.is_interrupted() {
            return original != program;
        } else if is_strict && !evener.shows_safe(terms, pair, library, to_rules) {
            settled.insert(pair, None);
            return false;
        }
        let is_shown = is_strict && !to_rules
            || terms.inlined(program, original, &definitions) == Some(original)
            || is_evened && evener.shows_equal(terms, pair, library);
        !is_shown
    });
    if open.is_empty() {
        return Ok((settled, false));
    }
    // The rules have run on the even forms.
    let mut starts = originals.clone();
    if is_evened {
        starts = evener.even_all(terms, originals).into_iter().map(|(even, _)| even).collect();
        if let Some(scope) = &scope {
            scope.keep(terms, &mut starts, originals);
        }
    }
    let start_of: Map<_, _> = originals.iter().zip(&starts).collect();
    let mut proofs: Proofs = open.iter().map(|&pair| (pair, None)).collect();
    let mut has_collapse = false;
    // The rules have run on each part of a large corpus alone.
    for part in parsed.corpus.parts(options.part_size().unwrap_or(usize::MAX)) {
        let is_own: Set<_> = originals[part.clone()].iter().collect();
        let own = open.iter().filter(|pair| is_own.contains(&pair.0)).collect_vec();
        if own.iter().all(|&pair| proofs[pair].is_some()) {
            continue;
        }
        let pairs = own.iter().map(|(original, program)| (*start_of[original], *program)).collect_vec();
        let go_on =
            || if clock.is_interrupted() { Err(Error::new("the check was interrupted")) } else { Ok(()) };
        let mut refactoring = Refactoring::new(terms, &starts[part.clone()], options.rule_settings(), &clock);
        go_on()?;
        let derived =
            refactoring.derive(terms, &pairs, &definitions, (options.rule_settings(), &clock), false);
        go_on()?;
        if derived.contains(&Some(Proof::Rules)) {
            verdict.trusted_rules = options.rules.len();
            verdict.one_way_rules =
                options.rules.list.iter().filter(|rule| rule.arrow == Arrow::OneWay).count();
        }
        if verdict.trusted_rules > 0 || refactoring.has_avoided_collapse() {
            verdict.warnings.extend(refactoring.doubts(options.rule_settings(), terms, &originals[part]));
        }
        has_collapse |= refactoring.has_avoided_collapse();
        proofs.extend(own.into_iter().copied().zip(derived).filter(|(_, proof)| proof.is_some()));
    }
    verdict.warnings = verdict.warnings.drain(..).unique().collect();
    proofs.extend(settled);
    Ok((proofs, has_collapse))
}
