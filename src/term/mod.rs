//! Hash-consed lambda terms.
//!
//! Every term lives once in a [`Terms`] arena, after its subterms, with its cost and its free
//! variables. So two terms are equal exactly when their ids are.

mod alias;
mod cost;
mod definition;
mod expr;
mod free;
mod import;
mod inline;
mod lex;
mod node;
mod operator;
mod parse;
mod print;
mod quotes;
mod reduce;
mod sort;
mod tag;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet, HashTable};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::budget;
pub use cost::Costs;
pub(crate) use definition::{Definition, Definitions};
pub use expr::Expr;
pub(crate) use free::Free;
pub(crate) use import::Importer;
pub(crate) use inline::{Callee, Inliner};
pub(crate) use lex::{Lexer, Syntax, Token, is_blank, string_length};
pub(crate) use node::Node;
pub(crate) use operator::Operator;
pub(crate) use parse::{Dialect, Occurrence, Parser, parse};
pub(crate) use print::Style;
pub(crate) use reduce::Normal;
pub(crate) use sort::{Sort, StateId};
pub(crate) use tag::Tag;
pub use view::{Term, TermView};

/// A hash map with a fixed hasher, so that nothing can differ from run to run.
pub(crate) type Map<K, V> = HashMap<K, V, FxBuildHasher>;
pub(crate) type Set<K> = HashSet<K, FxBuildHasher>;

/// Runs `f`, on a new stack segment if this one is nearly full. Every recursion over terms goes
/// through it, so deep programs work on any thread.
#[inline]
pub(crate) fn deep<R>(f: impl FnOnce() -> R) -> R {
    budget::meter::count_node();
    stacker::maybe_grow(128 << 10, 4 << 20, f)
}

/// The position of `item` in `met`, where it is put if it is new.
pub(crate) fn number_in<T: PartialEq>(met: &mut Vec<T>, item: T) -> u32 {
    met.iter().position(|other| *other == item).unwrap_or_else(|| {
        met.push(item);
        met.len() - 1
    }) as u32
}

/// Tells serde which counts a file leaves out.
pub(crate) fn is_zero<T: Default + PartialEq>(number: &T) -> bool {
    *number == T::default()
}

/// Declares an index type that cannot be mixed up with another.
macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub(crate) u32);

        impl $name {
            #[inline]
            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id_type;

id_type!(
    /// A term in a [`Terms`] arena.
    TermId
);
id_type!(
    /// A symbol in a [`Terms`] arena.
    Symbol
);

#[derive(Clone, Copy)]
struct Facts {
    cost: u64,
    /// The mask of its free variables if that is below `WIDE` and says all. Else `WIDE` plus its place among the wide ones.
    free: u32,
    size: u32,
}

const WIDE: u32 = 1 << 31;

#[derive(Clone)]
struct SymbolEntry {
    name: Arc<str>,
    cost: u32,
    /// For a DreamCoder invention, the closed term that it stands for.
    definition: Option<TermId>,
}

/// An arena of terms under one cost model.
#[derive(Clone, Default)]
pub(crate) struct Terms {
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    wide: Vec<Free>,
    /// Most terms are a part of just one other. So a node is looked up by its *youngest* child, the one with the highest
    /// id. This has, for each term, the first node that it is the youngest child of, or 0.
    first_parents: Vec<u32>,
    /// The leaves and all other nodes. Reading it at random is what takes time in a large arena.
    table: HashTable<TermId>,
    /// Copies of an arena share these two, until one gets a new symbol.
    symbols: Arc<Vec<SymbolEntry>>,
    by_name: Arc<Map<Arc<str>, Symbol>>,
    costs: Costs,
    /// How its terms are read and written.
    syntax: Syntax,
    quotes: quotes::Quotes,
}

impl Terms {
    /// An empty arena, whose terms are read and written in `syntax`.
    pub(crate) fn new(syntax: Syntax) -> Terms {
        Terms { syntax, ..Terms::default() }
    }

    /// Whether it matters to any term here how tags are read.
    pub(crate) fn has_tags(&self) -> bool {
        self.nodes.iter().any(|node| node.tag() != Tag::NONE)
            || self.symbols.iter().any(|symbol| parse::looks_tagged(&symbol.name))
    }

    /// Whether any term here is a lambda.
    pub(crate) fn has_lambdas(&self) -> bool {
        self.nodes.iter().any(|node| node.is_lambda())
    }

    /// The tag of `word`, if it starts a tagged lambda in this arena's text.
    fn lambda_tag(&self, word: &str) -> Option<Tag> {
        Tag::of_lambda(word).filter(|_| self.syntax.tags)
    }

    /// A copy of this arena under another cost model. Each term keeps its id.
    pub(crate) fn with_costs(&self, costs: &Costs) -> Terms {
        let mut terms = self.clone();
        if *costs != self.costs {
            terms.costs = costs.clone();
            for entry in Arc::make_mut(&mut terms.symbols) {
                entry.cost = costs.of_symbol(&entry.name);
            }
            for index in 0..terms.nodes.len() {
                terms.facts[index].cost = terms.cost_of(terms.nodes[index]);
            }
        }
        terms
    }

    pub(crate) fn costs(&self) -> &Costs {
        &self.costs
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub(crate) fn find(&self, node: Node) -> Option<TermId> {
        budget::meter::count_node();
        if let Some(child) = node.youngest_child() {
            let first = *self.first_parents.get(child.index()).filter(|&&first| first != 0)?;
            if self.nodes[first as usize] == node {
                return Some(TermId(first));
            }
        }
        self.table.find(node.quick_hash(), |id| self.nodes[id.index()] == node).copied()
    }

    #[inline]
    pub(crate) fn add(&mut self, node: Node) -> TermId {
        self.find(node).unwrap_or_else(|| self.insert(node))
    }

    fn insert(&mut self, node: Node) -> TermId {
        let id = TermId(self.nodes.len() as u32);
        self.push_facts(node);
        self.nodes.push(node);
        self.first_parents.push(0);
        if let Some(first @ 0) = node.youngest_child().map(|child| &mut self.first_parents[child.index()]) {
            *first = id.0;
        } else {
            self.table.insert_unique(node.quick_hash(), id, |term| self.nodes[term.index()].quick_hash());
        }
        id
    }

    #[inline]
    fn push_facts(&mut self, node: Node) {
        // This is the most common case, and needs none of the rest.
        if let Node::App(f, x) = node
            && let (f, x) = (self.facts[f.index()], self.facts[x.index()])
            && f.free | x.free < WIDE
        {
            let cost = f.cost.saturating_add(x.cost).saturating_add(self.costs.app.into());
            let size = f.size.saturating_add(x.size).saturating_add(1);
            return self.facts.push(Facts { cost, free: f.free | x.free, size });
        }
        let (own, place) = (self.free_of(node), self.wide.len() as u32);
        let is_narrow = own == Free::of_mask(own.mask as u32 % WIDE);
        self.wide.extend((!is_narrow).then_some(own));
        let free = if is_narrow { own.mask as u32 } else { WIDE + place };
        let size = node.children().fold(1u32, |size, child| size.saturating_add(self.size(child)));
        self.facts.push(Facts { cost: self.cost_of(node), free, size });
    }

    /// What `node` costs without its children.
    pub(crate) fn own_cost(&self, node: Node) -> u32 {
        match node {
            Node::App(..) => self.costs.app,
            Node::Lam(..) => self.costs.lam,
            Node::Var(..) => self.costs.var,
            Node::Sym(symbol) => self.symbols[symbol.index()].cost,
            Node::Param(_) => self.costs.param,
        }
    }

    /// What `node` costs with its children, whether or not it is in the arena.
    pub(crate) fn cost_of(&self, node: Node) -> u64 {
        node.children().fold(self.own_cost(node).into(), |cost, child| cost.saturating_add(self.cost(child)))
    }

    pub(crate) fn free_of(&self, node: Node) -> Free {
        match node {
            Node::App(f, x) => self.free(f).union(self.free(x)),
            Node::Lam(body, _) => self.free(body).bind(),
            Node::Var(index, _) => Free::variable(index),
            Node::Sym(_) | Node::Param(_) => Free::default(),
        }
    }

    #[inline]
    pub(crate) fn node(&self, term: TermId) -> Node {
        budget::meter::count_node();
        self.nodes[term.index()]
    }

    #[inline]
    pub(crate) fn cost(&self, term: TermId) -> u64 {
        self.facts[term.index()].cost
    }

    /// The number of nodes of `term` as a tree.
    pub(crate) fn size(&self, term: TermId) -> u32 {
        self.facts[term.index()].size
    }

    /// Whether `term` is small enough to be walked as a tree.
    pub(crate) fn is_tractable(&self, term: TermId) -> bool {
        self.size(term) < budget::check::TERM_NODES
    }

    #[inline]
    pub(crate) fn free(&self, term: TermId) -> Free {
        let free = self.facts[term.index()].free;
        if free < WIDE { Free::of_mask(free) } else { self.wide[(free - WIDE) as usize] }
    }

    pub(crate) fn apply(&mut self, head: TermId, arguments: impl IntoIterator<Item = TermId>) -> TermId {
        arguments.into_iter().fold(head, |f, x| self.add(Node::App(f, x)))
    }

    /// `term` in prefix code.
    pub(crate) fn code(&self, term: TermId) -> Vec<Node> {
        self.walk(term).map(|(term, _)| self.node(term).bare()).collect()
    }

    /// The term that the complete prefix code `code` writes down.
    pub(crate) fn decode(&mut self, code: &[Node]) -> TermId {
        let mut stack = Vec::new();
        for node in code.iter().rev() {
            let node = node.map(|_| stack.pop().expect("prefix code is complete"));
            stack.push(self.add(node));
        }
        stack[0]
    }

    /// `term` of the `other` arena, in this one.
    pub(crate) fn copy_of(&mut self, other: &Terms, term: TermId) -> TermId {
        let copy = |node| {
            if let Node::Sym(symbol) = node { Node::Sym(self.symbol(other.name(symbol))) } else { node }
        };
        let code: Vec<_> = other.code(term).into_iter().map(copy).collect();
        self.decode(&code)
    }

    pub(crate) fn lambdas(&mut self, count: usize, body: TermId) -> TermId {
        (0..count).fold(body, |body, _| self.add(Node::Lam(body, Tag::NONE)))
    }

    /// `body` under a lambda for each of `tags`, the first outermost.
    pub(crate) fn bind(&mut self, tags: &[Tag], body: TermId) -> TermId {
        tags.iter().rev().fold(body, |body, &tag| self.add(Node::Lam(body, tag)))
    }

    /// The tags of up to `most` lambdas at the root of `term`, and the term below those.
    pub(crate) fn binders(&self, mut term: TermId, most: usize) -> (Vec<Tag>, TermId) {
        let mut tags = Vec::new();
        while let Node::Lam(body, tag) = self.node(term)
            && tags.len() < most
        {
            tags.push(tag);
            term = body;
        }
        (tags, term)
    }

    /// Splits `(f a b)` into `f` and `[a, b]`.
    pub(crate) fn spine(&self, mut term: TermId) -> (TermId, SmallVec<[TermId; 6]>) {
        let mut arguments = SmallVec::new();
        while let Node::App(f, x) = self.node(term) {
            arguments.push(x);
            term = f;
        }
        arguments.reverse();
        (term, arguments)
    }

    /// Every node of `term` as a tree, in prefix order, with the number of lambdas above it.
    pub(crate) fn walk(&self, term: TermId) -> impl Iterator<Item = (TermId, u32)> + '_ {
        let mut stack: SmallVec<[(TermId, u32); 16]> = smallvec::smallvec![(term, 0)];
        std::iter::from_fn(move || {
            let (term, depth) = stack.pop()?;
            let node = self.node(term);
            let inner = depth + u32::from(node.is_lambda());
            stack.extend(node.children().rev().map(|child| (child, inner)));
            Some((term, depth))
        })
    }

    /// The leaves of `term` as a tree, from the left.
    pub(crate) fn leaves(&self, term: TermId) -> impl Iterator<Item = Node> + '_ {
        let mut stack = vec![term];
        std::iter::from_fn(move || {
            let mut term = stack.pop()?;
            loop {
                term = match self.node(term) {
                    Node::App(function, argument) => {
                        stack.push(argument);
                        function
                    }
                    Node::Lam(body, _) => body,
                    leaf => return Some(leaf),
                };
            }
        })
    }

    /// The distinct subterms of `roots`, each after its own subterms.
    pub(crate) fn subterms(&self, roots: &[TermId]) -> Vec<TermId> {
        let mut seen = vec![false; self.len()];
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for &root in roots {
            stack.extend((!seen[root.index()]).then_some(root));
            while let Some(&term) = stack.last() {
                match self.node(term) {
                    Node::App(function, _) if !seen[function.index()] => stack.push(function),
                    Node::App(_, last) | Node::Lam(last, _) if !seen[last.index()] => stack.push(last),
                    _ => {
                        seen[term.index()] = true;
                        order.extend(stack.pop());
                    }
                }
            }
        }
        order
    }

    /// The same terms as [`Self::subterms`], by ascending id. That is faster if they are much of the arena.
    pub(crate) fn subterms_by_id(&self, roots: &[TermId]) -> Vec<TermId> {
        let mut is_below = vec![false; roots.iter().map(|root| root.index() + 1).max().unwrap_or(0)];
        for root in roots {
            is_below[root.index()] = true;
        }
        let (mut order, mut start) = (vec![TermId(0); is_below.len() + 1], is_below.len());
        for (index, &node) in self.nodes[..is_below.len()].iter().enumerate().rev() {
            // Which terms are below is unpredictable, so nothing here branches on it.
            let is_in = is_below[index];
            if let Node::App(f, x) = node {
                is_below[f.index()] |= is_in;
                is_below[x.index()] |= is_in;
            } else if let Node::Lam(body, _) = node {
                is_below[body.index()] |= is_in;
            }
            order[start] = TermId(index as u32);
            start -= usize::from(is_in);
        }
        order.drain(..=start);
        order
    }

    pub(crate) fn find_symbol(&self, name: &str) -> Option<Symbol> {
        self.by_name.get(name).copied()
    }

    pub(crate) fn symbol(&mut self, name: &str) -> Symbol {
        self.symbol_spelled(name, name)
    }

    /// The term that is the symbol `name`.
    pub(crate) fn symbol_term(&mut self, name: &str) -> TermId {
        let symbol = self.symbol(name);
        self.add(Node::Sym(symbol))
    }

    /// The symbol that is found by `key`, and has the spelling and the cost of `name`.
    pub(crate) fn symbol_spelled(&mut self, key: &str, name: &str) -> Symbol {
        self.find_symbol(key).unwrap_or_else(|| {
            let (name, symbol) = (Arc::<str>::from(name), Symbol(self.symbols.len() as u32));
            self.quotes.note(symbol, &name);
            Arc::make_mut(&mut self.by_name)
                .insert(if key == &*name { name.clone() } else { key.into() }, symbol);
            Arc::make_mut(&mut self.symbols).push(SymbolEntry {
                cost: self.costs.of_symbol(&name),
                name,
                definition: None,
            });
            symbol
        })
    }

    /// The symbol `#(…)` that stands for the closed term `definition`.
    pub(crate) fn invention(&mut self, definition: TermId) -> Symbol {
        let symbol = self.symbol(&self.invention_text(definition, &Map::default()));
        Arc::make_mut(&mut self.symbols)[symbol.index()].definition = Some(definition);
        symbol
    }

    pub(crate) fn name(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.index()].name
    }

    pub(crate) fn definition(&self, symbol: Symbol) -> Option<TermId> {
        self.symbols[symbol.index()].definition
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = Symbol> + use<> {
        (0..self.symbols.len() as u32).map(Symbol)
    }
}
