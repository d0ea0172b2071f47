//! The spellings in which beta-inversion sees what the rules derive.
//!
//! `(f (+ a (+ k b)))` has no subterm `(+ a b)`, but associativity and commutativity put one in its class.
//! For each operand that several tasks have in some form, this finds the cheapest way to write each term
//! of the programs with that operand in it, here `(f (+ k (+ a b)))`. Inverting that abstracts it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use crate::budget::STEPS_PER_MATCH;
use crate::budget::inversion::{DERIVED_OPERANDS, LARGEST_TERM, SPELLINGS};
use crate::space::{ClassId, Space};
use crate::term::{Map, Set, TermId, Terms};

/// Another way to write a term, and the operand that it shows, moved out of its lambdas.
#[derive(Clone, Copy)]
pub(super) struct Respelling {
    pub(super) term: TermId,
    pub(super) operand: TermId,
}

/// For some of the `written` terms of `space`, the spellings that show an operand which they hide.
pub(super) fn respellings(
    terms: &mut Terms,
    space: &Space,
    written: &[TermId],
    allows_unshared: bool,
) -> Map<TermId, Vec<Respelling>> {
    let (written, mut all) = (written.iter().copied().collect::<Set<_>>(), Map::<_, Vec<_>>::default());
    let is_operand = |&class: &ClassId| {
        let (site, nodes) = (space.site(class), terms.size(space.term(class)));
        site.is_operand && (site.tasks.is_several() || allows_unshared) && (2..=LARGEST_TERM).contains(&nodes)
    };
    let rank = |&class: &ClassId| {
        (Reverse(space.site(class).weight.saturating_mul(space.value(class).cost.into())), class)
    };
    for operand in space.classes().filter(is_operand).k_smallest_by_key(DERIVED_OPERANDS, rank).collect_vec()
    {
        for (class, Spelled { term, depth }) in spellings_around(terms, space, operand) {
            let own = space.term(class);
            if term != own && written.contains(&own) && space.is_invertible(terms, class) {
                let respelling = Respelling { term, operand: terms.shift(space.term(operand), depth, 0) };
                let others = all.entry(own).or_default();
                others.extend((others.len() < SPELLINGS).then_some(respelling));
            }
        }
    }
    all
}

/// A term with the operand in it, under this many of its lambdas.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spelled {
    term: TermId,
    depth: u32,
}

/// The cheapest form that has `operand` in it of each class above that one: Dijkstra's algorithm, upwards.
fn spellings_around(terms: &mut Terms, space: &Space, operand: ClassId) -> Vec<(ClassId, Spelled)> {
    let (mut found, mut done, mut steps) = (Vec::new(), Set::default(), 0);
    // On a tie, a class's own term comes first.
    let mut queue =
        BinaryHeap::from([Reverse((0, false, operand, Spelled { term: space.term(operand), depth: 0 }))]);
    while let Some(Reverse((_, _, class, inner))) = queue.pop().filter(|_| steps < STEPS_PER_MATCH) {
        if !done.insert(class) {
            continue;
        }
        found.push((class, inner));
        for &parent in space.parents(class).iter().dedup().filter(|parent| !done.contains(*parent)) {
            steps += space.nodes(parent).len();
            for &node in space.nodes(parent).iter().filter(|node| node.children().contains(&class)) {
                let node = space
                    .term_node(node, |child| if child == class { inner.term } else { space.term(child) });
                let depth = inner.depth + u32::from(node.is_lambda());
                let size: u64 = node.children().map(|child| u64::from(terms.size(child))).sum();
                if depth <= space.value(operand).clearance && size < LARGEST_TERM.into() {
                    let term = terms.add(node);
                    queue.push(Reverse((
                        terms.cost(term),
                        term != space.term(parent),
                        parent,
                        Spelled { term, depth },
                    )));
                }
            }
        }
    }
    found
}
