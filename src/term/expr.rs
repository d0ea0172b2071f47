//! Terms that a caller builds, without going through text.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use super::{Dialect, Node, Term, TermId, Terms, parse};
use crate::error::{Error, Result, escaped};
use crate::limits;

/// A program or a body that is built from its parts. It displays as result files spell it.
///
/// [`Corpus::from_terms`](crate::Corpus::from_terms) and [`Library::define`](crate::Library::define) take these, and
/// check them. To take a term apart, use the [`Term`] that those types give back.
///
/// ```
/// use hemstitch::Expr;
///
/// let square = Expr::lambda(Expr::symbol("*").apply([Expr::var(0), Expr::var(0)]));
/// let program = Expr::symbol("map").apply([square, Expr::symbol("xs")]);
/// assert_eq!(program.to_string(), "(map (lam (* $0 $0)) xs)");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Expr {
    /// In [prefix code](Node::APP). A flat list can be cloned, compared and dropped however deep the term is.
    code: VecDeque<Item>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Item {
    Symbol(Arc<str>),
    /// Any node but a symbol.
    Other(Node),
}

impl Expr {
    /// A primitive, or the name of an abstraction. It must be spelled as a symbol is in a corpus file.
    #[must_use]
    pub fn symbol(name: &str) -> Expr {
        Expr { code: [Item::Symbol(name.into())].into() }
    }

    /// The de Bruijn variable `$index`. The nearest lambda above it binds `$0`.
    #[must_use]
    pub fn var(index: u32) -> Expr {
        Expr { code: [Item::Other(Node::var(index))].into() }
    }

    /// The parameter `#index` of a body. `#0` stands for a call's first argument.
    #[must_use]
    pub fn param(index: u32) -> Expr {
        Expr { code: [Item::Other(Node::Param(index))].into() }
    }

    /// A lambda that binds one variable in `body`.
    #[must_use]
    pub fn lambda(mut body: Expr) -> Expr {
        body.code.push_front(Item::Other(Node::LAM));
        body
    }

    /// This term applied to each of `arguments` in turn.
    #[must_use]
    pub fn apply(mut self, arguments: impl IntoIterator<Item = Expr>) -> Expr {
        for mut argument in arguments {
            // The smaller side is the one that moves, so that a long list is not built in quadratic time.
            if self.code.len() < argument.code.len() {
                self.code.into_iter().rev().for_each(|item| argument.code.push_front(item));
                self = argument;
            } else {
                self.code.append(&mut argument.code);
            }
            self.code.push_front(Item::Other(Node::APP));
        }
        self
    }

    /// Adds this term to `terms`. It is refused unless its text would be read back as the same term in `dialect`.
    pub(crate) fn add_to(&self, terms: &mut Terms, dialect: Dialect) -> Result<TermId> {
        let node = |item: &Item| match *item {
            Item::Symbol(ref name) => checked_symbol(terms, name),
            Item::Other(Node::Param(index)) if dialect != Dialect::Body => {
                Err(Error::new(format!("`#{index}` is a parameter, which only a library body may contain")))
            }
            Item::Other(Node::Var(index, _) | Node::Param(index)) if index > limits::VARIABLE => {
                Err(Error::new(format!("the index {index} is above the limit of {}", limits::VARIABLE)))
            }
            Item::Other(node) => Ok(node),
        };
        let code: Vec<_> = self.code.iter().map(node).collect::<Result<_>>()?;
        if nesting(&code) > limits::NESTING {
            return Err(Error::new(format!("it nests deeper than the limit of {}", limits::NESTING)));
        }
        Ok(terms.decode(&code))
    }
}

fn checked_symbol(terms: &mut Terms, name: &str) -> Result<Node> {
    match parse(terms, name, Dialect::Program).map(|term| terms.node(term)) {
        Ok(node @ Node::Sym(symbol)) if terms.name(symbol) == name => Ok(node),
        _ => Err(Error::new(format!("`{}` is not a symbol", escaped(name)))
            .hint("a symbol has no spaces or parentheses, and is not spelled as `lam`, `$0` or `#0` is")),
    }
}

/// How many parentheses are open at once in the text of this prefix code.
fn nesting(code: &[Node]) -> usize {
    // For each finished subterm: its nesting, and whether it is an application.
    let mut stack: Vec<(usize, bool)> = Vec::new();
    for &node in code.iter().rev() {
        let mut children = node.children().filter_map(|_| stack.pop());
        let subterm = match (children.next(), children.next()) {
            // `(f a b)` has one pair of parentheses for both of its applications.
            (Some((function, true)), Some((argument, _))) => (function.max(argument + 1), true),
            (Some((function, false)), Some((argument, _))) => (function.max(argument) + 1, true),
            (Some((body, _)), None) => (body + 1, false),
            _ => (0, false),
        };
        drop(children);
        stack.push(subterm);
    }
    stack[0].0
}

impl From<Term<'_>> for Expr {
    fn from(Term { terms, id }: Term) -> Expr {
        let item = |node| {
            if let Node::Sym(symbol) = node {
                Item::Symbol(terms.name(symbol).into())
            } else {
                Item::Other(node)
            }
        };
        Expr { code: terms.code(id).into_iter().map(item).collect() }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut terms = Terms::default();
        let node = |item: &Item| match *item {
            Item::Symbol(ref name) => Node::Sym(terms.symbol(name)),
            Item::Other(node) => node,
        };
        let code: Vec<_> = self.code.iter().map(node).collect();
        let term = terms.decode(&code);
        f.write_str(&terms.show(term))
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
