//! Named abstractions, and what their calls stand for.

use super::{Map, Node, Sort, Symbol, TermId, Terms, deep};
use crate::budget;

/// An abstraction. Its body is closed, and uses each of the parameters `#0` to `#(arity - 1)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub(crate) symbol: Symbol,
    pub(crate) arity: usize,
    pub(crate) body: TermId,
    pub(crate) sort: Sort,
}

impl Definition {
    /// The body with `arguments` for its parameters.
    pub(crate) fn instantiate(&self, terms: &mut Terms, arguments: &[TermId]) -> TermId {
        self.instantiate_with(terms, arguments, &|terms, function, operands| terms.apply(function, operands))
    }

    /// The body with `arguments` for its parameters. Where the body applies a parameter, `apply` makes that term from
    /// the argument and the operands.
    pub(crate) fn instantiate_with(&self, terms: &mut Terms, arguments: &[TermId], apply: &Apply) -> TermId {
        fn fill(terms: &mut Terms, term: TermId, depth: u32, arguments: &[TermId], apply: &Apply) -> TermId {
            let (head, operands) = terms.spine(term);
            let mut inner = |term, depth| deep(|| fill(terms, term, depth, arguments, apply));
            let operands: Vec<_> = operands.into_iter().map(|operand| inner(operand, depth)).collect();
            let node = terms.node(head);
            if let Node::Param(index) = node {
                let argument = terms.shift(arguments[index as usize], 0, depth);
                return if operands.is_empty() { argument } else { apply(terms, argument, operands) };
            }
            let node = node.map(|body| deep(|| fill(terms, body, depth + 1, arguments, apply)));
            let head = terms.add(node);
            terms.apply(head, operands)
        }
        fill(terms, self.body, 0, arguments, apply)
    }

    /// What the call with these `arguments` stands for. Those beyond the arity are applied to it. With `reduces`,
    /// a lambda that is passed for an applied parameter takes its operands at once, which undoes beta-inversion.
    pub(crate) fn open(&self, terms: &mut Terms, arguments: &[TermId], reduces: bool) -> TermId {
        let body = self.instantiate_with(terms, arguments, &|terms, function, operands| {
            if reduces { terms.reduce(function, &operands) } else { terms.apply(function, operands) }
        });
        terms.apply(body, arguments.iter().copied().skip(self.arity))
    }
}

/// Makes the term for a function and its operands.
type Apply<'a> = dyn Fn(&mut Terms, TermId, Vec<TermId>) -> TermId + 'a;

/// A library, ready for its calls to be opened.
#[derive(Default)]
pub(crate) struct Definitions(Map<Symbol, Entry>);

struct Entry {
    definition: Definition,
    /// It as a closed lambda term.
    closed: TermId,
    inlined_size: u64,
}

impl Definitions {
    /// Each of `library` must come after those that it calls.
    pub(crate) fn new(terms: &mut Terms, library: &[Definition]) -> Definitions {
        let mut definitions = Definitions::default();
        for &definition in library {
            let closed = terms.close(definition.body, definition.arity);
            let inlined_size = definitions.inlined_size(terms, closed);
            definitions.0.insert(definition.symbol, Entry { definition, closed, inlined_size });
        }
        definitions
    }

    pub(crate) fn get(&self, symbol: Symbol) -> Option<Definition> {
        self.0.get(&symbol).map(|entry| entry.definition)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn closed(&self, symbol: Symbol) -> Option<TermId> {
        self.0.get(&symbol).map(|entry| entry.closed)
    }

    /// The size of `term` with each defined symbol written out.
    pub(crate) fn inlined_size(&self, terms: &Terms, term: TermId) -> u64 {
        let size = |(term, _)| match terms.node(term) {
            Node::Sym(symbol) => match self.0.get(&symbol) {
                Some(entry) => entry.inlined_size,
                None => terms.definition(symbol).map_or(1, |_| terms.name(symbol).len() as u64),
            },
            _ => 1,
        };
        if terms.is_tractable(term) {
            terms.walk(term).map(size).fold(0, u64::saturating_add)
        } else {
            u64::MAX
        }
    }

    /// The work that opening the calls of `term` may take, if that is to give a form of `original`.
    pub(crate) fn fuel(&self, terms: &Terms, term: TermId, original: Option<TermId>) -> usize {
        let written =
            u64::from(terms.size(term)) + original.map_or(0, |original| terms.size(original).into());
        let most = if original.is_some() { budget::check::INLINED_GROWTH * written } else { u64::MAX };
        budget::check::fuel(written, self.inlined_size(terms, term).min(most))
    }

    /// Whether `term` has neither a redex nor a call.
    pub(crate) fn is_normal(&self, terms: &Terms, term: TermId) -> bool {
        terms.is_tractable(term)
            && terms.walk(term).all(|(term, _)| match terms.node(term) {
                Node::App(function, _) => !terms.node(function).is_lambda(),
                Node::Sym(symbol) => !self.0.contains_key(&symbol),
                _ => true,
            })
    }
}
