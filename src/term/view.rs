//! A term as the public API shows it.

use std::fmt;

use super::{Node, TermId, Terms};

/// A program, a body or a part of one. It displays as result files spell it.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub(crate) terms: &'a Terms,
    pub(crate) id: TermId,
}

/// The root of a [`Term`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum TermView<'a> {
    /// A function and one argument.
    App(Term<'a>, Term<'a>),
    /// A lambda over its body.
    Lam(Term<'a>),
    /// A de Bruijn variable.
    Var(u32),
    /// A primitive, an invention or an abstraction.
    Symbol(&'a str),
    /// A parameter of a body.
    Param(u32),
}

impl<'a> Term<'a> {
    /// What the term is at its root.
    #[must_use]
    pub fn view(self) -> TermView<'a> {
        match self.terms.node(self.id) {
            Node::App(f, x) => TermView::App(Term { id: f, ..self }, Term { id: x, ..self }),
            Node::Lam(id, _) => TermView::Lam(Term { id, ..self }),
            Node::Var(index, _) => TermView::Var(index),
            Node::Sym(symbol) => TermView::Symbol(self.terms.name(symbol)),
            Node::Param(index) => TermView::Param(index),
        }
    }

    /// The tag of a lambda or a variable that has one, such as the 1 of `lam_1` and of `$0_1`.
    #[must_use]
    pub fn tag(self) -> Option<u32> {
        self.terms.node(self.id).tag().number()
    }

    /// The term and all its subterms, in prefix order.
    pub fn subterms(self) -> impl Iterator<Item = Term<'a>> {
        self.terms.walk(self.id).map(move |(id, _)| Term { id, ..self })
    }

    /// What the term costs.
    #[must_use]
    pub fn cost(self) -> u64 {
        self.terms.cost(self.id)
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.terms.show(self.id))
    }
}

impl fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
