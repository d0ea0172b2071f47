//! The classes of a space under an automaton.
//!
//! A term has a class for each context that it stands in, so that it can be cut out in one place and not in another.
//! Each keeps the nodes that the automaton accepts there.

use itertools::Itertools;

use super::ClassId;
use super::order::Usable;
use crate::grammar::{Context, Reader};
use crate::term::{Map, Node, TermId, Terms};

#[derive(Default)]
pub(super) struct Unfolded {
    /// In the order in which they were met, each with where its nodes end.
    met: Vec<(TermId, Context, u32)>,
    numbers: Map<(TermId, Context), u32>,
    nodes: Vec<(Node, [u32; 2])>,
    roots: Vec<u32>,
    /// The numbers of those that were met in the order of the space, and the class of each number.
    order: Vec<u32>,
    classes: Vec<ClassId>,
}

impl Unfolded {
    /// All below `programs`. The classes follow the `positions` of their terms, so those of one term are adjacent.
    pub(super) fn new(
        terms: &Terms,
        reader: &mut Reader,
        programs: impl Iterator<Item = (TermId, Context)>,
        usable: &Usable,
        positions: &[u32],
    ) -> Unfolded {
        let mut all = Unfolded::default();
        all.roots = programs.map(|(program, context)| all.number(program, context)).collect();
        let mut next = 0;
        while let Some(&(term, context, _)) = all.met.get(next) {
            let own = terms.node(term);
            all.push(own, reader.children(own, context).unwrap_or([Context::Outside; 2]));
            for &node in usable.of(term) {
                if let Some(contexts) = reader.alternative(term, node, context) {
                    all.push(node, contexts);
                }
            }
            all.met[next].2 = all.nodes.len() as u32;
            next += 1;
        }
        let keys = (0..).zip(&all.met).map(|(number, &(term, ..))| (positions[term.index()], number));
        all.order = keys.sorted_unstable().map(|(_, number)| number).collect();
        all.classes = vec![ClassId(0); all.met.len()];
        for (class, &number) in (0..).zip(&all.order) {
            all.classes[number as usize] = ClassId(class);
        }
        all
    }

    fn number(&mut self, term: TermId, context: Context) -> u32 {
        *self.numbers.entry((term, context)).or_insert_with(|| {
            self.met.push((term, context, 0));
            self.met.len() as u32 - 1
        })
    }

    fn push(&mut self, node: Node, contexts: [Context; 2]) {
        let mut numbers = node.children().zip(contexts).map(|(child, context)| self.number(child, context));
        let left = numbers.next().unwrap_or(0);
        let sides = [left, numbers.next().unwrap_or(left)];
        drop(numbers);
        self.nodes.push((node, sides));
    }

    pub(super) fn programs(&self) -> Vec<ClassId> {
        self.roots.iter().map(|&number| self.classes[number as usize]).collect()
    }

    /// Each class in order, with its nodes and their children.
    pub(super) fn classes(
        &self,
    ) -> impl Iterator<Item = (TermId, Context, impl Iterator<Item = (Node, Option<[ClassId; 2]>)>)> {
        self.order.iter().map(|&number| {
            let (term, context, end) = self.met[number as usize];
            let start = number.checked_sub(1).map_or(0, |before| self.met[before as usize].2);
            let nodes = self.nodes[start as usize..end as usize].iter();
            (
                term,
                context,
                nodes.map(|&(node, sides)| (node, Some(sides.map(|side| self.classes[side as usize])))),
            )
        })
    }
}
