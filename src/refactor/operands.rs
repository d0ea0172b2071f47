//! The operands that beta-inversion may abstract from a term: its variables, and the subterms whose shape other tasks share.

use std::cmp::{Ordering, Reverse};
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::budget::inversion::OPERANDS;
use crate::term::{Node, TermId, Terms, deep};

pub(super) type Operands = SmallVec<[TermId; OPERANDS]>;

/// A hash of a node's shape, given those of its children. All variables look alike.
pub(super) fn shape(node: Node, mut child: impl FnMut(TermId) -> u64) -> u64 {
    let parts = match node {
        Node::App(f, x) => (0, child(f), child(x)),
        Node::Lam(body, tag) => (1, child(body), tag.number().map_or(0, |tag| u64::from(tag) + 1)),
        Node::Sym(symbol) => (2, symbol.0.into(), 0),
        Node::Var(..) | Node::Param(_) => (3, 0, 0),
    };
    FxBuildHasher.hash_one(parts)
}

pub(super) fn shape_of(terms: &Terms, term: TermId) -> u64 {
    deep(|| shape(terms.node(term), |child| shape_of(terms, child)))
}

pub(super) fn shape_of_set(terms: &Terms, set: &[TermId]) -> u64 {
    set.iter().fold(0, |all, &operand| FxBuildHasher.hash_one((all, shape_of(terms, operand))))
}

/// Smaller first, then by structure with outer variables first. Shifting both keeps their order.
pub(super) fn canonical_order(terms: &Terms, a: TermId, b: TermId) -> Ordering {
    let key = |(term, _)| match terms.node(term) {
        Node::Var(index, tag) => Node::Var(u32::MAX - index, tag),
        node => node.bare(),
    };
    terms.size(a).cmp(&terms.size(b)).then_with(|| terms.walk(a).map(key).cmp(terms.walk(b).map(key)))
}

/// The operands of `term`, moved out of its lambdas, in canonical order. `is_wanted` is asked of each subterm, with the
/// number of the lambdas around `term` that it can be moved out of.
pub(super) fn operands(
    terms: &mut Terms,
    term: TermId,
    is_wanted: &impl Fn(&Terms, TermId, u32) -> bool,
    worth: &impl Fn(&Terms, TermId) -> Option<(bool, u64)>,
) -> Operands {
    let is_movable = |&(inner, depth): &(TermId, u32)| {
        terms
            .free(inner)
            .clearance()
            .checked_sub(depth)
            .is_some_and(|clearance| is_wanted(terms, inner, clearance))
    };
    let movable: Vec<_> = terms.walk(term).filter(is_movable).collect();
    let (mut variables, mut compounds) = (Operands::new(), Vec::new());
    for (inner, depth) in movable {
        if let Node::Var(..) = terms.node(inner) {
            variables.push(terms.shift(inner, depth, 0));
        } else if let Some(worth) = worth(terms, inner) {
            compounds.push((Reverse(worth), terms.shift(inner, depth, 0)));
        }
    }
    variables.sort_by(|&a, &b| canonical_order(terms, b, a));
    variables.dedup();
    variables.truncate(OPERANDS / 2);
    compounds.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| canonical_order(terms, a.1, b.1)));
    let mut all = variables;
    for (_, compound) in compounds {
        if all.len() < OPERANDS && !all.contains(&compound) {
            all.push(compound);
        }
    }
    all.sort_by(|&a, &b| canonical_order(terms, a, b));
    all
}
