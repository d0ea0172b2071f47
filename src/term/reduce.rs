//! Shifting, substitution and normal forms.

use super::{Map, Node, Symbol, TermId, Terms, deep};

/// A kind of normal form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Normal {
    /// No redex. Inventions stay symbols.
    Beta,
    /// No redex, no invention, and no `(lam (f $0))`.
    Eta,
}

impl Terms {
    /// Rebuilds `term` top-down. `replace` sees each subterm with the number of lambdas above it,
    /// and returns what stands for it, or `None` to go on into its children.
    pub(crate) fn transform(
        &mut self,
        term: TermId,
        depth: u32,
        replace: &mut impl FnMut(&mut Terms, TermId, u32) -> Option<TermId>,
    ) -> TermId {
        replace(self, term, depth).unwrap_or_else(|| {
            let node = self.node(term);
            let inner = depth + u32::from(matches!(node, Node::Lam(_)));
            let rebuilt = deep(|| node.map(|child| self.transform(child, inner, replace)));
            if rebuilt == node { term } else { self.add(rebuilt) }
        })
    }

    /// Rebuilds `term` with `replace(index, depth)` for each free variable, where `depth` lambdas
    /// of `term` lie above the variable.
    fn map_free(&mut self, term: TermId, mut replace: impl FnMut(&mut Terms, u32, u32) -> TermId) -> TermId {
        self.transform(term, 0, &mut |terms, term, depth| match terms.node(term) {
            _ if terms.free(term).reach() <= depth => Some(term),
            Node::Var(index) => Some(replace(terms, index, depth)),
            _ => None,
        })
    }

    /// Moves `term` from under `from` lambdas to under `to`. It must use none of the `from`.
    pub(crate) fn shift(&mut self, term: TermId, from: u32, to: u32) -> TermId {
        if from == to {
            return term;
        }
        self.map_free(term, |terms, index, _| terms.add(Node::Var(index + to - from)))
    }

    /// Whether `a`, under `a_depth` lambdas, and `b`, under `b_depth`, are one term once both are
    /// moved out of them. False if either cannot be moved out.
    pub(crate) fn same_after_shift(&self, a: TermId, a_depth: u32, b: TermId, b_depth: u32) -> bool {
        let (a_free, b_free) = (self.free(a), self.free(b));
        if a_free.clearance() < a_depth || b_free.clearance() < b_depth {
            return false;
        }
        if a_depth == b_depth || a_free.is_closed() || b_free.is_closed() {
            return a == b;
        }
        a_free.reach() - a_depth == b_free.reach() - b_depth
            && self.size(a) == self.size(b)
            && self.walk(a).zip(self.walk(b)).all(|((a, inner), (b, _))| match (self.node(a), self.node(b)) {
                (Node::Var(i), Node::Var(j)) if i >= inner && j >= inner => i - a_depth == j - b_depth,
                (Node::App(..), Node::App(..)) | (Node::Lam(_), Node::Lam(_)) => true,
                (a, b) => a == b,
            })
    }

    /// The reduct of `((lam body) argument)`.
    pub(crate) fn beta(&mut self, body: TermId, argument: TermId) -> TermId {
        self.map_free(body, |terms, index, depth| {
            if index == depth { terms.shift(argument, 0, depth) } else { terms.add(Node::Var(index - 1)) }
        })
    }

    /// `term`, wrapped so that it shows its next `count` arguments: `(lam (term $0))`.
    pub(crate) fn eta_expand(&mut self, term: TermId, count: u32) -> TermId {
        let head = self.shift(term, 0, count);
        let variables: Vec<_> = (0..count).rev().map(|index| self.add(Node::Var(index))).collect();
        let body = self.apply(head, variables);
        self.lambdas(count as usize, body)
    }

    /// An abstraction's body as a closed term, with a lambda for each parameter.
    pub(crate) fn close(&mut self, body: TermId, arity: usize) -> TermId {
        let open = self.transform(body, 0, &mut |terms, term, depth| match terms.node(term) {
            Node::Param(index) => Some(terms.add(Node::Var(depth + arity as u32 - 1 - index))),
            _ => None,
        });
        self.lambdas(arity, open)
    }

    /// The normal form of `term`, with the symbols in `definitions` opened. `None` if it is not
    /// reached in work that suits the term's size: there may be none.
    pub(crate) fn normalize(
        &mut self,
        term: TermId,
        definitions: &Map<Symbol, TermId>,
        form: Normal,
    ) -> Option<TermId> {
        let fuel = (1 << 22) + 64 * self.size(term) as usize;
        Normalizer { terms: self, definitions, form, fuel, known: Map::default() }.normalize(term)
    }

    /// Whether `a` and `b` are one term, or reduce to one, once `definitions` are opened.
    pub(crate) fn convertible(&mut self, a: TermId, b: TermId, definitions: &Map<Symbol, TermId>) -> bool {
        a == b
            || self
                .normalize(a, definitions, Normal::Beta)
                .is_some_and(|a| self.normalize(b, definitions, Normal::Beta) == Some(a))
    }

    /// `term` after one reduction at its head, if it has a redex or a defined symbol there.
    pub(crate) fn reduce_head(&mut self, term: TermId, definitions: &Map<Symbol, TermId>) -> Option<TermId> {
        let (head, arguments) = self.spine(term);
        let (head, used) = match self.node(head) {
            Node::Sym(symbol) => (*definitions.get(&symbol)?, 0),
            Node::Lam(body) => (self.beta(body, *arguments.first()?), 1),
            _ => return None,
        };
        Some(self.apply(head, arguments.into_iter().skip(used)))
    }
}

struct Normalizer<'a> {
    terms: &'a mut Terms,
    definitions: &'a Map<Symbol, TermId>,
    form: Normal,
    /// Reductions and new nodes still allowed.
    fuel: usize,
    known: Map<TermId, TermId>,
}

impl Normalizer<'_> {
    fn normalize(&mut self, term: TermId) -> Option<TermId> {
        if let Some(&normal) = self.known.get(&term) {
            return Some(normal);
        }
        let eta = self.form == Normal::Eta;
        // Arguments that wait for the head, the next one last.
        let (mut head, mut pending) = (term, Vec::new());
        loop {
            head = match (self.terms.node(head), pending.last()) {
                (Node::App(f, x), _) => {
                    pending.push(x);
                    f
                }
                (Node::Lam(body), Some(&argument)) => {
                    pending.pop();
                    // Terms can double with each reduction; a saturated size is past all reason.
                    let before = self.terms.len();
                    let reduct =
                        (self.terms.size(body) < 1 << 26).then(|| self.terms.beta(body, argument))?;
                    self.fuel = self.fuel.checked_sub(1 + self.terms.len() - before)?;
                    reduct
                }
                (Node::Sym(symbol), _) => match self
                    .definitions
                    .get(&symbol)
                    .copied()
                    .or(self.terms.definition(symbol).filter(|_| eta))
                {
                    Some(definition) => definition,
                    None => break,
                },
                _ => break,
            };
        }
        if let Node::Lam(body) = self.terms.node(head) {
            let body = deep(|| self.normalize(body))?;
            head = match self.terms.node(body) {
                Node::App(f, x)
                    if eta && self.terms.node(x) == Node::Var(0) && !self.terms.free(f).may_contain(0) =>
                {
                    self.terms.shift(f, 1, 0)
                }
                _ => self.terms.add(Node::Lam(body)),
            };
        }
        while let Some(argument) = pending.pop() {
            let argument = deep(|| self.normalize(argument))?;
            head = self.terms.add(Node::App(head, argument));
        }
        self.known.insert(term, head);
        Some(head)
    }
}
