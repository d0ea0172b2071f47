//! Abstractions: matching them, rewriting with them, and checking the result.

mod rewrite;
mod unify;
mod verify;

pub(crate) use rewrite::{Rewriter, respell};
pub use verify::{Verdict, verify};

use crate::search::Shape;
use crate::space::{ClassId, Space};
use crate::term::{Map, Node, Symbol, TermId, Terms};

/// An abstraction. Its body is closed, and uses each of the parameters `#0` to `#(arity - 1)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub(crate) symbol: Symbol,
    pub(crate) arity: usize,
    pub(crate) body: TermId,
}

impl Definition {
    /// The body with `arguments` for its parameters.
    pub(crate) fn instantiate(&self, terms: &mut Terms, arguments: &[TermId]) -> TermId {
        terms.transform(self.body, 0, &mut |terms, term, depth| match terms.node(term) {
            Node::Param(index) => Some(terms.shift(arguments[index as usize], 0, depth)),
            _ => None,
        })
    }
}

/// Each abstraction of `library` as a closed lambda term.
pub(crate) fn closed_terms(terms: &mut Terms, library: &[Definition]) -> Map<Symbol, TermId> {
    library
        .iter()
        .map(|definition| (definition.symbol, terms.close(definition.body, definition.arity)))
        .collect()
}

impl Shape {
    /// Whether a call may stand for `class`.
    pub(crate) fn allows_site(self, terms: &Terms, space: &Space, class: ClassId) -> bool {
        let site = space.site(class);
        let is_barred = self.no_curried_bodies && site.is_function
            || self.eta_long && matches!(terms.node(space.term(class)), Node::Lam(_));
        !site.tasks.is_empty() && !is_barred
    }
}
