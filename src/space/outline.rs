//! What can be told of a class's cheapest term at a glance.
//!
//! All variables count as one leaf, so shifting changes nothing here.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::roles::NAMED;
use super::{ClassNode, Kind, Space};
use crate::term::Node;

#[derive(Clone, Copy)]
pub(crate) struct Outline {
    /// A Bloom filter of its subterms that are no leaves, itself included.
    compounds: u64,
    /// A Bloom filter of its leaves. One bit of it is [`ONCE`].
    leaves: u32,
    /// A hash of its shape, which leaves out what the leaves are: `(f a (g b))` has that of `(h x (h y))`.
    pub(crate) skeleton: u8,
    /// The most nodes above any leaf, as far as that fits.
    pub(crate) height: u8,
    /// A hash of the function that it applies, and the number of arguments. From 128 on that goes round from 128 to 255.
    pub(crate) head: u8,
    pub(crate) spine: u8,
}

/// No program holds the term twice. Only a term's own outline has this bit.
const ONCE: u32 = 1 << 31;

impl Outline {
    /// That of a leaf of this kind, or else of a variable.
    fn leaf(symbol: Option<Kind>) -> Outline {
        let number = symbol.map_or(0, |kind| kind.0 / 2);
        Outline {
            compounds: 0,
            leaves: 1 << (number % 31),
            skeleton: 0,
            height: 0,
            head: number as u8,
            spine: 0,
        }
    }

    /// That of a node of this `kind`. A lambda has its body on both sides.
    #[inline]
    fn above(kind: Kind, left: Outline, right: Outline) -> Outline {
        let skeleton = FxBuildHasher.hash_one(
            (u64::from(kind.0) + 1) << 16 | u64::from(left.skeleton) << 8 | u64::from(right.skeleton),
        ) as u8;
        let (left_leaves, right_leaves) = (left.leaves & !ONCE, right.leaves & !ONCE);
        let hash = FxBuildHasher.hash_one((left.compounds ^ u64::from(left_leaves), right_leaves, skeleton));
        Outline {
            compounds: left.compounds | right.compounds | 1 << (hash % 64),
            leaves: left_leaves | right_leaves,
            skeleton,
            head: if kind == Kind::APP { left.head } else { u8::MAX },
            spine: if kind == Kind::APP { left.spine.checked_add(1).unwrap_or(128) } else { 0 },
            height: left.height.max(right.height).saturating_add(1),
        }
    }

    /// Whether a program that holds `other` could hold it once more, inside this term.
    #[inline]
    pub(crate) fn may_repeat(self, other: Outline) -> bool {
        (other.compounds & !self.compounds) | u64::from(other.leaves & !(self.leaves & !ONCE)) == 0
    }
}

impl Space {
    /// The outline of each class.
    pub(super) fn find_outlines(&self) -> Vec<Outline> {
        let mut outlines = Vec::with_capacity(self.len());
        self.classes().for_each(|class| outlines.push(self.outline_of(self.nodes(class)[0], &outlines)));
        self.mark_single_terms(&mut outlines);
        outlines
    }

    /// The outline of a class whose cheapest node is `own`, given those of the `earlier` classes.
    #[inline]
    pub(super) fn outline_of(&self, own: ClassNode, earlier: &[Outline]) -> Outline {
        if own.kind.children() > 0 {
            Outline::above(own.kind, earlier[own.left.index()], earlier[own.right.index()])
        } else {
            Outline::leaf(matches!(self.bare_node(own.kind), Node::Sym(_)).then_some(own.kind))
        }
    }

    /// Marks the outline of each closed term that no program holds twice. An open one may come again shifted.
    fn mark_single_terms(&self, outlines: &mut [Outline]) {
        const TWICE: u32 = u32::MAX;
        if self.has_alternatives() {
            return;
        }
        // The last program that each class was met in, counting from 1.
        let (mut met, mut pending) = (vec![0u32; self.len()], Vec::new());
        for (program, &root) in (1..).zip(&self.root_classes) {
            pending.push(root);
            while let Some(class) = pending.pop() {
                let (last, node) = (&mut met[class.index()], self.nodes[class.index()]);
                if *last != TWICE {
                    *last = if *last == program { TWICE } else { program };
                    if node.kind == Kind::APP {
                        pending.push(node.right);
                    }
                    if node.kind.children() > 0 {
                        pending.push(node.left);
                    }
                }
            }
        }
        for ((outline, value), met) in outlines.iter_mut().zip(&self.values).zip(met) {
            outline.leaves |= if met != TWICE && value.clearance >= NAMED { ONCE } else { 0 };
        }
    }
}
