//! An abstraction with the calls in its body written out.
//!
//! A *template* matches the programs as they came, whatever else the library has. With `f = (+ #0 (g #1))`,
//! the body `(h (f a #0))` has the template `(h (+ a (g #0)))`. A body that is a partial call has more
//! parameters as a template: `(f a)` has `(+ a (g #0))`.

use crate::budget::Reserve;
use crate::budget::joint::TEMPLATE_NODES;
use crate::limits;
use crate::term::{Definition, Map, Node, Sort, Symbol, TermId, Terms, deep};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Template {
    /// In prefix code.
    pub(crate) code: Vec<Node>,
    pub(crate) arity: usize,
    pub(crate) sort: Sort,
}

impl Template {
    /// The template of `definition`, which may call `library`. With `reduces`, a lambda that is passed takes
    /// its operands. `None` if it is too large, or passes a partial call on to one of its own parameters.
    /// Its `nodes` come out of a reserve, which a whole library may share.
    pub(crate) fn of(
        terms: &mut Terms,
        definition: Definition,
        library: &Map<Symbol, Definition>,
        reduces: bool,
        nodes: &mut Reserve,
    ) -> Option<Template> {
        let Definition { arity, sort, .. } = definition;
        let most = TEMPLATE_NODES.min(nodes.left());
        let mut opener = Opener { terms, library, reduces, arity, sort, fuel: most };
        let body = opener.open(definition.body, true);
        nodes.spend(most - opener.fuel);
        let (code, Opener { arity, sort, .. }) = (opener.terms.code(body?), opener);
        let fits = arity <= limits::PARAMETERS.min(limits::ARITY + sort.name_count());
        (fits && Node::arity(&code) == arity).then_some(Template { code, arity, sort })
    }

    /// This as the definition of `symbol`.
    pub(crate) fn define(&self, terms: &mut Terms, symbol: Symbol) -> Definition {
        Definition { symbol, arity: self.arity, body: terms.decode(&self.code), sort: self.sort }
    }

    /// This with each parameter `#i` renamed to `#order[i]`.
    pub(crate) fn reordered(&self, order: &[usize]) -> Template {
        Template {
            code: Node::reorder(&self.code, order),
            arity: self.arity,
            sort: self.sort.reordered(order),
        }
    }

    /// Whether the two differ only in the order of their parameters.
    pub(crate) fn is_reordering_of(&self, other: &Template) -> bool {
        Node::renumber(self.code.iter().copied()) == Node::renumber(other.code.iter().copied())
    }

    /// A template can be written with calls only of those that have a lower rank.
    pub(crate) fn rank(&self) -> (usize, std::cmp::Reverse<usize>, &[Node]) {
        (self.code.len(), std::cmp::Reverse(self.arity), &self.code)
    }
}

struct Opener<'a> {
    terms: &'a mut Terms,
    library: &'a Map<Symbol, Definition>,
    reduces: bool,
    /// The parameters so far.
    arity: usize,
    sort: Sort,
    fuel: usize,
}

impl Opener<'_> {
    /// Opens the outermost call first, so that a partial call among its arguments gets its operands.
    fn open(&mut self, mut term: TermId, is_root: bool) -> Option<TermId> {
        loop {
            let (head, mut arguments) = self.terms.spine(term);
            let node = self.terms.node(head);
            self.fuel = self.fuel.checked_sub(1 + arguments.len())?;
            if self.terms.size(term) as usize > TEMPLATE_NODES {
                return None;
            }
            let callee = if let Node::Sym(symbol) = node { self.library.get(&symbol) } else { None };
            let Some(callee) = callee else {
                let inner = node.children().next().map(|body| deep(|| self.open(body, false)));
                let head = match inner {
                    Some(body) => self.terms.add(Node::Lam(body?, node.tag())),
                    None => head,
                };
                for argument in &mut arguments {
                    *argument = deep(|| self.open(*argument, false))?;
                }
                return Some(self.terms.apply(head, arguments));
            };
            while arguments.len() < callee.arity {
                if callee.sort.is_name(arguments.len()) {
                    self.sort = self.sort.with_name(self.arity);
                }
                arguments.push(self.terms.add(Node::Param(is_root.then_some(self.arity)? as u32)));
                self.arity += 1;
            }
            term = callee.open(self.terms, &arguments, self.reduces);
        }
    }
}
