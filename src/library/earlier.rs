//! What a rewritten program was after each abstraction of its library.
//!
//! A result tells its library as a list of steps, also when all abstractions were applied at once. The program after
//! a step is the final program with the later abstractions inlined.

use itertools::Itertools;

use crate::budget;
use crate::term::{Callee, Definition, Inliner, Map, Symbol, TermId, Terms};

/// For each of `programs`, its form before each abstraction of `library`, and then the program itself.
/// `None` for a program whose forms grow out of all proportion.
///
/// Without rules, a program's first form is its one of `originals`. With rules the forms are only equal to that.
pub(crate) fn earlier_forms(
    terms: &mut Terms,
    library: &[Definition],
    originals: &[TermId],
    programs: &[TermId],
) -> Vec<Option<Vec<TermId>>> {
    let positions: Map<Symbol, usize> = library.iter().map(|entry| entry.symbol).zip(0..).collect();
    let undoing = |step: usize, reduces_lambdas| {
        let positions = &positions;
        let find = move |symbol| match *positions.get(&symbol)? {
            position if position == step => Some(Callee::Wanted(library[position])),
            position if position < step => Some(Callee::Other(library[position])),
            _ => None,
        };
        Inliner::new(find, reduces_lambdas)
    };
    let [mut reducing, mut keeping] =
        [true, false].map(|reduces| (0..library.len()).map(|step| undoing(step, reduces)).collect_vec());

    let earlier = |(&original, &program): (&TermId, &TermId)| {
        let starts_at_original = |forms: &Vec<TermId>| forms[0] == original;
        // A lambda that is passed and applied came from beta-inversion, unless the program had that redex itself.
        let reduced = undo(terms, &mut reducing, original, program);
        if reduced.as_ref().is_some_and(starts_at_original) {
            return reduced;
        }
        undo(terms, &mut keeping, original, program).filter(starts_at_original).or(reduced)
    };
    originals.iter().zip(programs).map(earlier).collect()
}

/// The forms of `program`, where each of `inliners` undoes one step.
fn undo(
    terms: &mut Terms,
    inliners: &mut [Inliner<impl Fn(Symbol) -> Option<Callee>>],
    original: TermId,
    program: TermId,
) -> Option<Vec<TermId>> {
    let most_nodes = budget::check::earlier_form(terms.size(original));
    let mut forms = vec![program; inliners.len() + 1];
    for (step, inliner) in inliners.iter_mut().enumerate().rev() {
        inliner.allow_repeats(terms.size(original) as usize);
        forms[step] =
            inliner.inline(terms, forms[step + 1]).filter(|&form| terms.size(form) <= most_nodes)?;
    }
    Some(forms)
}
