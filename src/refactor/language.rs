//! Lambda terms as an egg language.

use egg::{Analysis, DidMerge, Id, Justification, Language};

use super::reasons::Reasons;
use super::wide::WideHeads;
use crate::term::{Node, Symbol, Tag, TermId, Terms};

/// The graph that users' rules run on.
pub(super) type EGraph = egg::EGraph<Lambda, Cheapest>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Lambda {
    App([Id; 2]),
    Lam(Id, Tag),
    Var(u32, Tag),
    Sym(Symbol),
    /// `[e, s]` is `(lam e[s := $0])`, left unexpanded. Only beta-inversion adds it.
    Abstract([Id; 2]),
}

impl Lambda {
    pub(super) fn from_node(node: Node, mut id: impl FnMut(TermId) -> Id) -> Lambda {
        match node {
            Node::App(f, x) => Lambda::App([id(f), id(x)]),
            Node::Lam(body, tag) => Lambda::Lam(id(body), tag),
            Node::Var(index, tag) => Lambda::Var(index, tag),
            Node::Sym(symbol) => Lambda::Sym(symbol),
            Node::Param(_) => unreachable!("programs have no parameters, and rule variables are replaced"),
        }
    }

    pub(super) fn to_node(self, mut term: impl FnMut(Id) -> Option<TermId>) -> Option<Node> {
        match self {
            Lambda::App([f, x]) => Some(Node::App(term(f)?, term(x)?)),
            Lambda::Lam(body, tag) => Some(Node::Lam(term(body)?, tag)),
            Lambda::Var(index, tag) => Some(Node::Var(index, tag)),
            Lambda::Sym(symbol) => Some(Node::Sym(symbol)),
            Lambda::Abstract(_) => None,
        }
    }
}

impl Language for Lambda {
    type Discriminant = std::mem::Discriminant<Lambda>;

    fn discriminant(&self) -> Self::Discriminant {
        std::mem::discriminant(self)
    }

    fn matches(&self, other: &Self) -> bool {
        let bare = |node: &Self| node.map_children(|_| Id::default());
        bare(self) == bare(other)
    }

    fn children(&self) -> &[Id] {
        match self {
            Lambda::App(children) | Lambda::Abstract(children) => children,
            Lambda::Lam(body, _) => std::slice::from_ref(body),
            Lambda::Var(..) | Lambda::Sym(_) => &[],
        }
    }

    fn children_mut(&mut self) -> &mut [Id] {
        match self {
            Lambda::App(children) | Lambda::Abstract(children) => children,
            Lambda::Lam(body, _) => std::slice::from_mut(body),
            Lambda::Var(..) | Lambda::Sym(_) => &mut [],
        }
    }
}

/// Keeps each class's cheapest term, and so its cost and its free variables together. A union of
/// free variables would lose matches under `(* 0 ?x) => 0`, and an intersection could capture.
pub(super) struct Cheapest {
    pub(super) terms: Terms,
    pub(super) wide: WideHeads,
    pub(super) reasons: Reasons,
}

impl Cheapest {
    /// The node for the symbol `name` at the head of this many `operands`.
    pub(super) fn head(&mut self, name: &str, operands: usize) -> Lambda {
        Lambda::Sym(self.wide.symbol(&mut self.terms, name, operands))
    }
}

impl Analysis<Lambda> for Cheapest {
    type Data = TermId;

    fn make(egraph: &mut EGraph, node: &Lambda, _: Id) -> TermId {
        let node = node.to_node(|child| Some(egraph[child].data)).expect("rules add no `Abstract` node");
        egraph.analysis.terms.add(node)
    }

    fn pre_union(egraph: &EGraph, a: Id, b: Id, justification: &Option<Justification>) {
        if matches!(justification, Some(Justification::Congruence)) && egraph.find(a) != egraph.find(b) {
            egraph.analysis.reasons.log_congruence([a, b]);
        }
    }

    fn merge(&mut self, ours: &mut TermId, theirs: TermId) -> DidMerge {
        let rank = |&term: &TermId| (self.terms.cost(term), self.terms.size(term), term);
        let best = std::cmp::min_by_key(*ours, theirs, rank);
        DidMerge(std::mem::replace(ours, best) != best, theirs != best)
    }
}
