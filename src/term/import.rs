//! Copies terms from one arena to another. A large corpus is worked on in parts, each in a small arena of its own.

use std::sync::Arc;

use super::{Definition, Node, Symbol, TermId, Terms, deep};

impl Terms {
    /// An arena with the same symbols, costs and syntax. Its only terms are those that inventions stand for.
    pub(crate) fn without_terms(&self) -> Terms {
        let mut empty = Terms {
            symbols: Arc::clone(&self.symbols),
            by_name: Arc::clone(&self.by_name),
            costs: self.costs.clone(),
            syntax: self.syntax,
            quotes: self.quotes,
            ..Terms::default()
        };
        let mut importer = Importer::new(self);
        for (symbol, old) in self.symbols().filter_map(|symbol| Some((symbol, self.definition(symbol)?))) {
            let new = importer.term(&mut empty, old);
            if new != old {
                Arc::make_mut(&mut empty.symbols)[symbol.index()].definition = Some(new);
            }
        }
        empty
    }
}

/// The terms in one page of [`Importer::copies`].
const PAGE: usize = 1 << 10;

/// Copies terms of one arena into one other, and each only once.
pub(crate) struct Importer<'a> {
    source: &'a Terms,
    /// For each term of the source, one more than its copy, or 0. A part of a corpus touches few pages of this.
    copies: Vec<Option<Box<[u32; PAGE]>>>,
}

impl<'a> Importer<'a> {
    pub(crate) fn new(source: &'a Terms) -> Self {
        Importer { source, copies: vec![None; source.len().div_ceil(PAGE)] }
    }

    pub(crate) fn source(&self) -> &'a Terms {
        self.source
    }

    pub(crate) fn symbol(&self, target: &mut Terms, symbol: Symbol) -> Symbol {
        let name = &self.source.symbols[symbol.index()].name;
        let is_shared = target.symbols.get(symbol.index()).is_some_and(|own| Arc::ptr_eq(&own.name, name));
        if is_shared { symbol } else { target.symbol(name) }
    }

    /// `node` with copies of its children.
    #[inline]
    fn node(&mut self, target: &mut Terms, node: Node) -> Node {
        match node {
            Node::Sym(symbol) => Node::Sym(self.symbol(target, symbol)),
            node => node.map(|child| self.term(target, child)),
        }
    }

    #[inline]
    pub(crate) fn term(&mut self, target: &mut Terms, term: TermId) -> TermId {
        let (page, place) = (term.index() / PAGE, term.index() % PAGE);
        if let Some(copy) = self.copies[page].as_ref().and_then(|page| page[place].checked_sub(1)) {
            return TermId(copy);
        }
        let node = deep(|| self.node(target, self.source.node(term)));
        let copy = target.add(node);
        self.copies[page].get_or_insert_with(|| Box::new([0; PAGE]))[place] = copy.0 + 1;
        copy
    }

    pub(crate) fn terms(&mut self, target: &mut Terms, terms: &[TermId]) -> Vec<TermId> {
        terms.iter().map(|&term| self.term(target, term)).collect()
    }

    pub(crate) fn definition(&mut self, target: &mut Terms, definition: Definition) -> Definition {
        let (symbol, body) = (self.symbol(target, definition.symbol), self.term(target, definition.body));
        Definition { symbol, body, ..definition }
    }
}
