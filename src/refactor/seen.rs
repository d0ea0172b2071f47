//! What the last round of rules has seen, so that the next one looks only for matches that have a new node in them.
//!
//! Databases call that *semi-naive* evaluation. A graph that grows slowly over many rounds gains most from it.

use egg::Id;

use super::language::{EGraph, Lambda};
use super::rule::Directed;

/// The graph as it was when the last round looked for its matches.
#[derive(Default)]
pub(super) struct Seen {
    /// The nodes of all classes, and for each class by its id the range that it has of those.
    nodes: Vec<Lambda>,
    ranges: Vec<(u32, u32)>,
    /// For each class by its id, whether every match that it had then was applied: those of the laws of associative
    /// operators at 1, and those of the other rules at 0. A law may have to wait while other rules go ahead.
    is_done: Vec<[bool; 2]>,
}

fn group(rule: &Directed) -> usize {
    rule.law.is_some().into()
}

impl Seen {
    /// `egraph`, of which a round has searched these `classes` with all rules.
    pub(super) fn new(egraph: &EGraph, classes: &[Id]) -> Seen {
        let ids = egraph.nodes().len();
        let mut seen = Seen { nodes: Vec::new(), ranges: vec![(0, 0); ids], is_done: vec![[false; 2]; ids] };
        for class in egraph.classes() {
            let start = seen.nodes.len() as u32;
            seen.nodes.extend_from_slice(&class.nodes);
            seen.ranges[usize::from(class.id)] = (start, seen.nodes.len() as u32);
        }
        for &class in classes {
            seen.is_done[usize::from(class)] = [true; 2];
        }
        seen
    }

    /// The nodes that `class` had, in ascending order.
    pub(super) fn nodes(&self, class: Id) -> &[Lambda] {
        let range = self.ranges.get(usize::from(class));
        range.map_or(&[], |&(start, end)| &self.nodes[start as usize..end as usize])
    }

    /// Notes that some match of `rule` in `class` was not applied, so that the next round must find it again.
    pub(super) fn postpone(&mut self, rule: &Directed, class: Id) {
        if let Some(is_done) = self.is_done.get_mut(usize::from(class)) {
            is_done[group(rule)] = false;
        }
    }

    /// Whether a match of `rule` in `class` can add something only if it has a new node in it.
    pub(super) fn is_done(&self, rule: &Directed, class: Id) -> bool {
        rule.is_plain && self.is_done.get(usize::from(class)).is_some_and(|is_done| is_done[group(rule)])
    }
}
