//! The frozen version space that the search and the rewriter read.
//!
//! A *class* is a set of equal terms, named by the cheapest of them. Its *nodes* are the ways to
//! write it, with classes for children; they come cheapest first, and the first is the cheapest
//! term's own. A syntactic corpus is the space in which every class has one node. Under an automaton,
//! a term can name several classes (`unfold`).
//!
//! Invariants: a class comes after its children, except inside a cycle; and no node has a free
//! variable that its class's term lacks, so whatever is extracted from a class is in scope.

mod build;
mod edges;
mod order;
mod outline;
mod readings;
mod roles;
mod rows;
mod safety;
mod sample;
mod savings;
mod sparse;
#[cfg(test)]
mod tests;
mod unfold;

use std::sync::OnceLock;

use smallvec::SmallVec;

pub(crate) use edges::{Edge, Edges};
pub(crate) use order::{Usable, ordered};
pub(crate) use outline::Outline;
pub(crate) use readings::{Inversion, Reading, Rounds};
pub(crate) use rows::{Column, Row, Rows};
pub use savings::Utility;
pub(crate) use savings::{
    Amount, Choice, Chosen, Offer, Offers, SideBySide, best_saving, saved_in_each_class,
};
pub(crate) use sparse::{RowCalls, Savings};

use crate::corpus::{TaskId, TaskSet};
use crate::grammar::{Context, Role, Scope};
use crate::term::{Map, Node, Set, TermId, id_type};

id_type!(
    /// What a hole or a parameter is bound to: a class, then [`Space::any`], then the readings.
    ClassId
);

/// Programs, and the other ways to write their subterms. Children of an alternative are cheapest
/// terms, and may have alternatives of their own.
#[derive(Clone, Default)]
pub(crate) struct Forms {
    pub(crate) programs: Vec<TermId>,
    pub(crate) alternatives: Map<TermId, SmallVec<[Node; 2]>>,
    /// The alternatives that only regroup a long chain for one abstraction. A rewrite does not carry them along.
    transient: Set<(TermId, Node)>,
}

/// A node without its children, as a small number: 0 is an application, each lambda's tag has an odd
/// number, and each leaf an even one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kind(u32);

impl Kind {
    pub(crate) const APP: Kind = Kind(0);

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn is_lambda(self) -> bool {
        self.0 % 2 == 1
    }

    #[inline]
    fn children(self) -> usize {
        if self == Kind::APP { 2 } else { self.index() % 2 }
    }
}

/// The kinds of one space.
struct Kinds {
    /// The nodes with an even number and those with an odd one, in prefix code.
    nodes: [Vec<Node>; 2],
    numbers: Map<Node, Kind>,
}

impl Kinds {
    fn new() -> Kinds {
        Kinds { nodes: [vec![Node::APP], Vec::new()], numbers: Map::default() }
    }

    #[inline]
    fn of(&mut self, node: Node) -> Kind {
        if let Node::App(..) = node {
            return Kind::APP;
        }
        *self.numbers.entry(node.bare()).or_insert_with(|| {
            let parity = usize::from(node.is_lambda());
            self.nodes[parity].push(node.bare());
            Kind((2 * (self.nodes[parity].len() - 1) + parity) as u32)
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ClassNode {
    pub(crate) kind: Kind,
    /// The function of an application, or the body of a lambda.
    pub(crate) left: ClassId,
    pub(crate) right: ClassId,
    /// With the cheapest terms of its children.
    pub(crate) cost: u32,
}

impl ClassNode {
    /// The `value` of each of its two children, with `missing` for a child that it lacks.
    #[inline]
    pub(crate) fn sides<T: Copy>(self, value: impl Fn(ClassId) -> T, missing: T) -> [T; 2] {
        match self.kind {
            Kind::APP => [value(self.left), value(self.right)],
            kind if kind.is_lambda() => [value(self.left), missing],
            _ => [missing; 2],
        }
    }

    #[inline]
    pub(crate) fn children(self) -> impl DoubleEndedIterator<Item = ClassId> + Clone {
        [self.left, self.right].into_iter().take(self.kind.children())
    }
}

/// What passing something as an argument takes, and what it holds.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub(crate) cost: u32,
    /// How many enclosing lambdas it can be moved out of; `u32::MAX` if it is closed and has no name in it.
    pub(crate) clearance: u32,
    /// The classes from this one on, up to its own, are all parts of its cheapest term.
    pub(crate) first_part: ClassId,
}

/// How a class occurs in the corpus.
#[derive(Clone, Copy, Default)]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent fact")]
pub(crate) struct Site {
    /// At least its weighted number of occurrences in any one way of writing the corpus.
    pub(crate) weight: u64,
    pub(crate) tasks: TaskSet,
    /// One of those tasks.
    pub(crate) first_task: TaskId,
    /// It is somewhere the function of an application.
    pub(crate) is_function: bool,
    /// It is somewhere applied to a lambda, at once or after other arguments. Eta-expanding it would
    /// pass a function on as a bare variable, which is not eta-long.
    pub(crate) takes_function: bool,
    /// It is somewhere a program, an argument or the body of a lambda.
    pub(crate) is_operand: bool,
    /// It or a class below it has more than one node.
    pub(crate) has_alternatives: bool,
    /// The number of arguments in its cheapest term.
    pub(crate) spine: u32,
}

/// A program, as seen from the class at its root.
#[derive(Clone, Copy, Default)]
struct Root {
    task: TaskId,
    weight: u64,
    /// How much more it costs than the cheapest program of its task, weighted.
    slack: u64,
}

/// A list for each class, all in one array.
#[derive(Default)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// The lists of `count` classes, where each of `pairs` is a class and an item for its list.
    pub(crate) fn group(count: usize, pairs: &(impl Iterator<Item = (ClassId, T)> + Clone)) -> Self {
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(key, _)| starts[key.index() + 2] += 1);
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut items = vec![T::default(); starts[count + 1] as usize];
        pairs.clone().for_each(|(key, item)| {
            items[starts[key.index() + 1] as usize] = item;
            starts[key.index() + 1] += 1;
        });
        Lists { starts, items }
    }

    #[inline]
    pub(crate) fn get(&self, key: ClassId) -> &[T] {
        &self.items[self.starts[key.index()] as usize..self.starts[key.index() + 1] as usize]
    }
}

#[allow(clippy::struct_excessive_bools, reason = "each is an independent fact")]
pub(crate) struct Space {
    terms: Vec<TermId>,
    /// For each term of the arena, one more than its last class; 0 if it has none.
    class_of: Vec<u32>,
    /// Where each class's nodes start. Empty if every class has one.
    starts: Vec<u32>,
    nodes: Vec<ClassNode>,
    kinds: Kinds,
    transient: Set<(TermId, Node)>,
    values: Vec<Value>,
    sites: Vec<Site>,
    outlines: Vec<Outline>,
    /// Under a grammar, each class's role and whether its term has a name in it. Under an automaton, its context too.
    scope: Option<Scope>,
    roles: Vec<(Role, bool)>,
    contexts: Vec<Context>,
    /// `None` unless evaluation is strict.
    safety: Option<safety::Safety>,
    /// The most arguments of any term that is itself an argument or the body of a lambda.
    pub(crate) longest_argument_spine: u32,
    parents: Lists<ClassId>,
    edges: OnceLock<Edges>,
    roots: Lists<Root>,
    programs: Vec<ClassId>,
    /// The classes at the roots of programs, each once.
    root_classes: Vec<ClassId>,
    readings: Vec<Reading>,
    /// Where the readings of each class with each number of operands start.
    reading_starts: Vec<u32>,
    /// The most operands that a reading has; 0 without beta-inversion.
    pub(crate) rounds: usize,
    /// A reading with more operands than this [closes](Inversion::is_closing) its class.
    pub(crate) open_rounds: usize,
    pub(crate) is_cyclic: bool,
    /// Every weight fits 32 bits.
    pub(crate) has_small_weights: bool,
    /// Some task has more than one program.
    pub(crate) has_rivals: bool,
    /// One program makes up much of the corpus.
    pub(crate) has_long_program: bool,
    pub(crate) task_count: usize,
    /// The weighted cost of the corpus, which no saving can exceed.
    pub(crate) total_cost: u64,
    /// The weight that stands for 1, and the least weight of any program that counts.
    pub(crate) unit_weight: u64,
    pub(crate) least_weight: u64,
}

impl Space {
    pub(crate) fn len(&self) -> usize {
        self.terms.len()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn classes(&self) -> impl DoubleEndedIterator<Item = ClassId> + Clone + use<> {
        (0..self.len() as u32).map(ClassId)
    }

    pub(crate) fn has_alternatives(&self) -> bool {
        !self.starts.is_empty()
    }

    #[inline]
    pub(crate) fn nodes(&self, class: ClassId) -> &[ClassNode] {
        let index = class.index();
        if self.starts.is_empty() {
            std::slice::from_ref(&self.nodes[index])
        } else {
            &self.nodes[self.starts[index] as usize..self.starts[index + 1] as usize]
        }
    }

    /// The nodes of `class`, each with how much more than the cheapest of them it costs.
    #[inline]
    pub(crate) fn nodes_with_excess(
        &self,
        class: ClassId,
    ) -> impl Iterator<Item = (&ClassNode, u32)> + Clone {
        let nodes = self.nodes(class);
        nodes.iter().map(|node| (node, node.cost - nodes[0].cost))
    }

    /// The node of each class, in a space without alternatives.
    #[inline]
    pub(crate) fn only_nodes(&self) -> &[ClassNode] {
        &self.nodes
    }

    /// More than the index of any kind.
    pub(crate) fn kinds(&self) -> usize {
        2 * self.kinds.nodes[0].len().max(self.kinds.nodes[1].len())
    }

    /// The node of this kind, in prefix code.
    pub(crate) fn bare_node(&self, kind: Kind) -> Node {
        self.kinds.nodes[kind.index() % 2][kind.index() / 2]
    }

    /// `node` as a term's node, with `term` applied to its children.
    pub(crate) fn term_node(&self, node: ClassNode, mut term: impl FnMut(ClassId) -> TermId) -> Node {
        match self.bare_node(node.kind) {
            Node::App(..) => Node::App(term(node.left), term(node.right)),
            other => other.map(|_| term(node.left)),
        }
    }

    /// The nodes of `class` that a rewrite carries along: all but the [transient](Forms::add_transient) ones.
    pub(crate) fn lasting_nodes(&self, class: ClassId) -> impl Iterator<Item = ClassNode> {
        let key = move |node| (self.term(class), self.term_node(node, |child| self.term(child)));
        let is_lasting =
            move |&node: &ClassNode| self.transient.is_empty() || !self.transient.contains(&key(node));
        self.nodes(class).iter().copied().filter(is_lasting)
    }

    /// The cheapest term of `class`.
    #[inline]
    pub(crate) fn term(&self, class: ClassId) -> TermId {
        self.terms[class.index()]
    }

    pub(crate) fn class_of(&self, term: TermId) -> Option<ClassId> {
        self.class_of.get(term.index())?.checked_sub(1).map(ClassId)
    }

    #[inline]
    pub(crate) fn value(&self, value: ClassId) -> Value {
        self.values[value.index()]
    }

    #[inline]
    pub(crate) fn site(&self, class: ClassId) -> &Site {
        &self.sites[class.index()]
    }

    #[inline]
    pub(crate) fn outline(&self, class: ClassId) -> Outline {
        self.outlines[class.index()]
    }

    /// The classes that have `class` as a child, once for each such node. A class that only an operand
    /// of beta-inversion has is not among them, and must not be asked for.
    pub(crate) fn parents(&self, class: ClassId) -> &[ClassId] {
        self.parents.get(class)
    }

    /// The class at the root of each program.
    pub(crate) fn programs(&self) -> &[ClassId] {
        &self.programs
    }

    /// The classes that [have alternatives](Site::has_alternatives) in the programs at these `positions`, ascending.
    pub(crate) fn with_alternatives_below(&self, positions: impl Iterator<Item = usize>) -> Vec<ClassId> {
        if !self.has_alternatives() {
            return Vec::new();
        }
        let mut pending: Vec<_> = positions.map(|position| self.programs[position]).collect();
        let mut is_below = vec![false; self.len()];
        while let Some(class) = pending.pop() {
            if !std::mem::replace(&mut is_below[class.index()], true) {
                pending.extend(self.nodes(class).iter().flat_map(|node| node.children()));
            }
        }
        self.classes().filter(|&class| is_below[class.index()] && self.site(class).has_alternatives).collect()
    }

    /// The operand that a new lambda ignores. It stands for every term at once.
    #[inline]
    pub(crate) fn any(&self) -> ClassId {
        ClassId(self.len() as u32)
    }
}
