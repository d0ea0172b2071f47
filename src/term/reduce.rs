//! Shifting, substitution and normal forms.

use std::cmp::Ordering;

use super::{Definitions, Map, Node, Tag, TermId, Terms, deep};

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
            let inner = depth + u32::from(node.is_lambda());
            let rebuilt = deep(|| node.map(|child| self.transform(child, inner, replace)));
            if rebuilt == node { term } else { self.add(rebuilt) }
        })
    }

    /// Rebuilds `term` with `replace(index, tag, depth)` for each free variable, where `depth` lambdas
    /// of `term` lie above the variable.
    fn map_free(
        &mut self,
        term: TermId,
        mut replace: impl FnMut(&mut Terms, u32, Tag, u32) -> TermId,
    ) -> TermId {
        self.transform(term, 0, &mut |terms, term, depth| match terms.node(term) {
            _ if terms.free(term).reach() <= depth => Some(term),
            Node::Var(index, tag) => Some(replace(terms, index, tag, depth)),
            _ => None,
        })
    }

    /// Moves `term` from under `from` lambdas to under `to`. It must use none of the `from`.
    pub(crate) fn shift(&mut self, term: TermId, from: u32, to: u32) -> TermId {
        if from == to {
            return term;
        }
        self.map_free(term, |terms, index, tag, _| terms.add(Node::Var(index + to - from, tag)))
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
                (Node::Var(i, a), Node::Var(j, b)) if i >= inner && j >= inner => {
                    (i - a_depth, a) == (j - b_depth, b)
                }
                (a, b) => a.bare() == b.bare(),
            })
    }

    /// The reduct of `((lam body) argument)`.
    pub(crate) fn beta(&mut self, body: TermId, argument: TermId) -> TermId {
        self.substitute(body, 0, argument, 0)
    }

    /// `body` without the lambda above it that binds `$variable`, and with `value` in the places of that variable.
    /// `value` comes from outside of the `kept` lambdas that are then left.
    pub(crate) fn substitute(&mut self, body: TermId, variable: u32, value: TermId, kept: u32) -> TermId {
        self.map_free(body, |terms, index, tag, depth| match index.cmp(&(depth + variable)) {
            Ordering::Less => terms.add(Node::Var(index, tag)),
            Ordering::Equal => terms.shift(value, 0, depth + kept),
            Ordering::Greater => terms.add(Node::Var(index - 1, tag)),
        })
    }

    /// `function` applied to `operands`, each of which is substituted as long as there is a lambda to take it.
    pub(crate) fn reduce(&mut self, function: TermId, operands: &[TermId]) -> TermId {
        operands.iter().fold(function, |function, &operand| match self.node(function) {
            Node::Lam(body, _) if self.is_tractable(body) => self.beta(body, operand),
            _ => self.add(Node::App(function, operand)),
        })
    }

    /// `term`, wrapped so that it shows its next `count` arguments: `(lam (term $0))`.
    pub(crate) fn eta_expand(&mut self, term: TermId, count: u32) -> TermId {
        let head = self.shift(term, 0, count);
        let variables: Vec<_> = (0..count).rev().map(|index| self.add(Node::var(index))).collect();
        let body = self.apply(head, variables);
        self.lambdas(count as usize, body)
    }

    /// An abstraction's body as a closed term, with a lambda for each parameter.
    pub(crate) fn close(&mut self, body: TermId, arity: usize) -> TermId {
        let open = self.transform(body, 0, &mut |terms, term, depth| match terms.node(term) {
            Node::Param(index) => Some(terms.add(Node::var(depth + arity as u32 - 1 - index))),
            _ => None,
        });
        self.lambdas(arity, open)
    }

    /// The normal form of `term`, with the symbols in `definitions` opened. `None` if it is not
    /// reached in work that suits the term's size: there may be none.
    pub(crate) fn normalize(
        &mut self,
        term: TermId,
        definitions: &Definitions,
        form: Normal,
    ) -> Option<TermId> {
        let fuel = definitions.fuel(self, term, None);
        Normalizer { terms: self, definitions, form, fuel, largest: fuel, known: Map::default() }
            .normalize(term)
    }

    /// The beta-normal form of `rewritten`, if `original` is in normal form itself. Otherwise it
    /// would take the program's own redexes with it, and might not exist.
    pub(crate) fn inlined(
        &mut self,
        rewritten: TermId,
        original: TermId,
        definitions: &Definitions,
    ) -> Option<TermId> {
        let fuel = definitions
            .is_normal(self, original)
            .then(|| definitions.fuel(self, rewritten, Some(original)))?;
        Normalizer {
            terms: self,
            definitions,
            form: Normal::Beta,
            fuel,
            largest: fuel,
            known: Map::default(),
        }
        .normalize(rewritten)
    }
}

struct Normalizer<'a> {
    terms: &'a mut Terms,
    definitions: &'a Definitions,
    form: Normal,
    /// Reductions and new nodes still allowed.
    fuel: usize,
    /// The most nodes of a term that is substituted, or substituted into.
    largest: usize,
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
                (Node::Lam(body, _), Some(&argument)) => {
                    pending.pop();
                    let before = self.terms.len();
                    // Substitution walks what has a free variable as a tree, which can be far larger than its arena.
                    let is_small = |term| {
                        self.terms.free(term).is_closed() || self.terms.size(term) as usize <= self.largest
                    };
                    let reduct =
                        (is_small(body) && is_small(argument)).then(|| self.terms.beta(body, argument))?;
                    self.fuel = self.fuel.checked_sub(1 + self.terms.len() - before)?;
                    reduct
                }
                (Node::Sym(symbol), _) => {
                    match self.definitions.closed(symbol).or(self.terms.definition(symbol).filter(|_| eta)) {
                        Some(definition) => {
                            self.fuel = self.fuel.checked_sub(1)?;
                            definition
                        }
                        None => break,
                    }
                }
                _ => break,
            };
        }
        if let Node::Lam(body, tag) = self.terms.node(head) {
            let body = deep(|| self.normalize(body))?;
            head = match self.terms.node(body) {
                Node::App(f, x)
                    if eta
                        && tag == Tag::NONE
                        && self.terms.node(x) == Node::var(0)
                        && !self.terms.free(f).may_contain(0) =>
                {
                    self.terms.shift(f, 1, 0)
                }
                _ => self.terms.add(Node::Lam(body, tag)),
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
