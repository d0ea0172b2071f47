//! One node of a term, and terms in prefix code.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use smallvec::SmallVec;

use super::{Symbol, Tag, TermId, number_in};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Node {
    App(TermId, TermId),
    Lam(TermId, Tag),
    /// The de Bruijn variable `$i`.
    Var(u32, Tag),
    Sym(Symbol),
    /// The parameter `#i` of an abstraction, or a variable of a rule.
    Param(u32),
}

impl Node {
    /// An application and an untagged lambda in *prefix code*, which lists a term's nodes without their
    /// children, root first. It writes down a term without access to an arena.
    pub(crate) const APP: Node = Node::App(TermId(0), TermId(0));
    pub(crate) const LAM: Node = Node::lambda(Tag::NONE);

    /// A hash that takes one multiplication for an application or a symbol.
    #[inline]
    pub(super) fn quick_hash(self) -> u64 {
        match self {
            Node::App(f, x) => FxBuildHasher.hash_one(u64::from(f.0) << 32 | u64::from(x.0)),
            Node::Sym(symbol) => FxBuildHasher.hash_one(!u64::from(symbol.0)),
            other => FxBuildHasher.hash_one(other),
        }
    }

    /// The child that was added to the arena last.
    #[inline]
    pub(super) fn youngest_child(self) -> Option<TermId> {
        match self {
            Node::App(f, x) => Some(f.max(x)),
            Node::Lam(body, _) => Some(body),
            _ => None,
        }
    }

    /// A lambda in prefix code.
    pub(crate) const fn lambda(tag: Tag) -> Node {
        Node::Lam(TermId(0), tag)
    }

    /// The untagged variable `$index`.
    pub(crate) fn var(index: u32) -> Node {
        Node::Var(index, Tag::NONE)
    }

    pub(crate) fn is_lambda(self) -> bool {
        matches!(self, Node::Lam(..))
    }

    pub(crate) fn is_variable(self, index: u32) -> bool {
        matches!(self, Node::Var(own, _) if own == index)
    }

    pub(crate) fn tag(self) -> Tag {
        if let Node::Lam(_, tag) | Node::Var(_, tag) = self { tag } else { Tag::NONE }
    }

    /// This node as it stands in prefix code.
    pub(crate) fn bare(self) -> Node {
        self.map(|_| TermId(0))
    }

    /// Prefix code with its parameters numbered from the left.
    pub(crate) fn renumber(code: impl Iterator<Item = Node>) -> Vec<Node> {
        let mut met = Vec::new();
        code.map(
            |node| if let Node::Param(old) = node { Node::Param(number_in(&mut met, old)) } else { node },
        )
        .collect()
    }

    /// The number of leaves in prefix code. Parameters are among them.
    pub(crate) fn leaves(code: &[Node]) -> usize {
        code.iter().filter(|node| node.children().next().is_none()).count()
    }

    /// The number of distinct parameters in prefix code.
    pub(crate) fn arity(code: &[Node]) -> usize {
        let number = |node: &Node| if let Node::Param(number) = *node { Some(number) } else { None };
        let mut numbers: SmallVec<[u32; 32]> = code.iter().filter_map(number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.len()
    }

    /// Whether prefix code has a parameter as a function.
    pub(crate) fn applies_parameter(code: &[Node]) -> bool {
        code.windows(2).any(|pair| matches!(pair, [Node::App(..), Node::Param(_)]))
    }

    /// The most operands that prefix code applies a parameter to.
    pub(crate) fn most_operands_of_parameter(code: &[Node]) -> usize {
        let spines = code.split_inclusive(|node| !matches!(node, Node::App(..)));
        spines
            .filter(|spine| matches!(spine, [.., Node::Param(_)]))
            .map(|spine| spine.len() - 1)
            .max()
            .unwrap_or(0)
    }

    pub(crate) fn children(self) -> impl DoubleEndedIterator<Item = TermId> {
        let (children, count) = match self {
            Node::App(f, x) => ([f, x], 2),
            Node::Lam(body, _) => ([body, body], 1),
            _ => ([TermId(0); 2], 0),
        };
        children.into_iter().take(count)
    }

    pub(crate) fn map(self, mut f: impl FnMut(TermId) -> TermId) -> Node {
        match self {
            Node::App(a, b) => Node::App(f(a), f(b)),
            Node::Lam(body, tag) => Node::Lam(f(body), tag),
            leaf => leaf,
        }
    }
}
