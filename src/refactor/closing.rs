//! The sets of operands that free a term of the lambdas around it.
//!
//! In the body of `(lambda (self t) (+ (val t) (+ (self (left t)) (self (right t)))))`, the three operands `(val t)`,
//! `(self (left t))` and `(self (right t))` hold every use of `self` and `t`. What is left can be passed in from outside
//! of the lambda. Such a set *closes* the term. A term has few of those, however many operands they have, so
//! beta-inversion can afford them where it cannot afford all sets.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::limits::BETA_STEPS;
use crate::term::{Map, Node, TermId, Terms};

/// Some operands of a term, in their canonical order.
pub(super) type OperandSet = SmallVec<[TermId; BETA_STEPS]>;

/// For each subterm of `programs` inside a lambda, a bit for each number of variables that it may have to be freed of.
/// Those are the variables of the nearest lambda and of the `let`s below that. With `skips_roots`, a lambda that is a
/// whole program does not count.
pub(super) fn enclosing(terms: &Terms, programs: &[TermId], skips_roots: bool) -> Map<TermId, u64> {
    let root =
        |&program: &TermId| (if skips_roots { terms.binders(program, usize::MAX).1 } else { program }, 0);
    let (mut found, mut pending) = (Map::<TermId, u64>::default(), programs.iter().map(root).collect_vec());
    while let Some((term, count)) = pending.pop() {
        let bit = 1u64.checked_shl(count).unwrap_or(1);
        let known = found.entry(term).or_default();
        if std::mem::replace(known, *known | bit) & bit != 0 {
            continue;
        }
        let (head, operands) = terms.spine(term);
        pending.extend(operands.iter().map(|&operand| (operand, count)));
        if terms.node(head).is_lambda() {
            let (tags, body) =
                terms.binders(head, if operands.is_empty() { usize::MAX } else { operands.len() });
            let outer = if operands.is_empty() { Some(0) } else { Some(count).filter(|&count| count > 0) };
            pending.push((body, outer.map_or(0, |outer| outer + tags.len() as u32)));
        }
    }
    found.retain(|_, counts| *counts > 1);
    found
}

/// The sets of at most `most` of `operands` that close `term`. `counts` is its entry in [`enclosing`].
///
/// A set of more than `any` operands must need each of them. With `x`, `y` and `(cons x y)`, the body would only work out
/// for the lambda what that could work out itself.
pub(super) fn closing_sets(
    terms: &Terms,
    (term, counts): (TermId, u64),
    operands: &[TermId],
    (any, most): (usize, usize),
) -> Vec<OperandSet> {
    // Each use of a free variable: its index, and a bit for each operand that it is in.
    let (mut uses, mut pending) = (Vec::new(), vec![(term, 0, 0u32)]);
    while let Some((inner, depth, mut within)) = pending.pop() {
        if let Some(slot) =
            operands.iter().position(|&operand| terms.same_after_shift(inner, depth, operand, 0))
        {
            within |= 1 << slot;
        }
        match terms.node(inner) {
            Node::Var(index, _) if index >= depth => uses.push((index - depth, within)),
            node => pending
                .extend(node.children().map(|child| (child, depth + u32::from(node.is_lambda()), within))),
        }
    }
    uses.sort_unstable();
    uses.dedup();

    let mut sets = Vec::new();
    for count in (1..u64::BITS).filter(|count| counts >> count & 1 == 1) {
        let uses = &uses[..uses.partition_point(|&(index, _)| index < count)];
        // Each operand must be the outermost one around some use, or the set would do without it.
        let is_closing = |&set: &u32| {
            let mut outermost =
                uses.iter().map(|&(_, within)| (within & set).checked_ilog2().map(|slot| 1 << slot));
            let alone = uses.iter().map(|&(_, within)| within & set).filter(|own| own.is_power_of_two());
            let size = set.count_ones() as usize;
            size <= most
                && (size <= any || alone.fold(0, |all, own| all | own) == set)
                && outermost.fold_options(0, |all, own| all | own) == Some(set)
        };
        sets.extend((1..1u32 << operands.len()).filter(is_closing));
    }
    let members = |set: u32| {
        (0..operands.len()).filter(|slot| set >> slot & 1 == 1).map(|slot| operands[slot]).collect()
    };
    sets.into_iter().unique().map(members).collect()
}
