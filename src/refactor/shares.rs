//! Shares the nodes that rules may add among the programs, so that one hard program cannot starve the others.
//!
//! Each class is charged to the first program that reaches it. A program may grow only while it has gained fewer nodes
//! than are still free. So one program can take half of the budget, and ten can each take an eleventh, and there is
//! always room left for those that need less. This is the dynamic threshold by which network switches share a buffer.
//! Once no other program has anything to add, the threshold is lifted.

use egg::{Id, Language};
use itertools::Itertools;

use super::language::EGraph;
use crate::term::Map;

#[derive(Default)]
pub(super) struct Shares {
    /// For each id of a class, the position of the program that it is charged to. `None` if no program reaches it.
    owners: Vec<Option<u32>>,
    /// The nodes of each program before the first round, and how many it has gained since.
    at_start: Vec<usize>,
    gained: Vec<usize>,
    /// Any program may take all the nodes that are left.
    pub(super) is_lifted: bool,
    /// There is only one program.
    is_alone: bool,
    /// Some program was refused since this was last cleared.
    pub(super) has_refused: bool,
}

impl Shares {
    /// Unless they `are_fair`, the nodes go to whichever programs come first.
    pub(super) fn new(are_fair: bool) -> Shares {
        Shares { is_lifted: !are_fair, ..Shares::default() }
    }

    /// Starts a round. `roots` are the classes of the programs, and `onward` the shortcuts from each class.
    pub(super) fn assign(&mut self, egraph: &EGraph, roots: &[Id], onward: &Map<Id, Vec<Id>>) {
        self.owners = vec![None; egraph.nodes().len()];
        let mut held = vec![0; roots.len()];
        for (program, &root) in roots.iter().enumerate() {
            let mut pending = vec![root];
            while let Some(class) = pending.pop().map(|id| egraph.find(id)) {
                if let owner @ None = &mut self.owners[usize::from(class)] {
                    *owner = Some(program as u32);
                    held[program] += egraph[class].len();
                    pending.extend(egraph[class].iter().flat_map(Language::children));
                    pending.extend(onward.get(&class).into_iter().flatten());
                }
            }
        }
        self.is_alone = roots.len() == 1;
        if self.at_start.is_empty() {
            self.at_start.clone_from(&held);
        }
        self.gained =
            held.iter().zip(&self.at_start).map(|(now, before)| now.saturating_sub(*before)).collect();
    }

    /// The classes that some program reaches, in order.
    pub(super) fn reached(&self) -> Vec<Id> {
        self.owners.iter().positions(Option::is_some).map(Id::from).collect()
    }

    fn owner(&self, class: Id) -> Option<usize> {
        self.owners.get(usize::from(class)).copied().flatten().map(|owner| owner as usize)
    }

    /// The nodes that the program of `class` has gained.
    pub(super) fn gained(&self, class: Id) -> usize {
        self.owner(class).map_or(0, |owner| self.gained[owner])
    }

    /// Whether the program of `class` may grow while there is `room` for this many nodes.
    pub(super) fn allows(&mut self, class: Id, room: usize) -> bool {
        let is_allowed = self.is_lifted || self.is_alone || self.gained(class) <= room;
        self.has_refused |= !is_allowed;
        is_allowed
    }

    /// Charges new `nodes` to the program of `class`.
    pub(super) fn charge(&mut self, class: Id, nodes: usize) {
        if let Some(owner) = self.owner(class) {
            self.gained[owner] += nodes;
        }
    }
}
