//! Symbols that join two operands, and terms that are chains of one: `(+ (+ a b) c)` is a chain of `+`.

use super::{Map, Node, Symbol, TermId, Terms, deep};

/// A symbol that is associative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Operator {
    /// The term that is the symbol.
    pub(crate) head: TermId,
    pub(crate) is_commutative: bool,
}

impl Terms {
    /// The two operands of `term`, if it is `head` applied to two.
    pub(crate) fn halves(&self, head: TermId, term: TermId) -> Option<[TermId; 2]> {
        let Node::App(function, right) = self.node(term) else { return None };
        let Node::App(own, left) = self.node(function) else { return None };
        (own == head).then_some([left, right])
    }

    /// The one of `operators` that `term` is a chain of.
    pub(crate) fn operator_of(&self, operators: &[Operator], term: TermId) -> Option<Operator> {
        operators.iter().copied().find(|operator| self.halves(operator.head, term).is_some())
    }

    /// The operands of the chain `term`, from the left. A term that is no chain of `head` is its own only operand.
    pub(crate) fn operands(&self, head: TermId, term: TermId) -> Vec<TermId> {
        let (mut operands, mut pending) = (Vec::new(), vec![term]);
        while let Some(term) = pending.pop() {
            match self.halves(head, term) {
                Some([left, right]) => pending.extend([right, left]),
                None => operands.push(term),
            }
        }
        operands
    }

    /// The chain of one or more `operands`, grouped from the left: `(+ (+ a b) c)`.
    pub(crate) fn chain(&mut self, head: TermId, operands: impl IntoIterator<Item = TermId>) -> TermId {
        let joined = operands.into_iter().reduce(|left, right| self.apply(head, [left, right]));
        joined.expect("a chain has an operand")
    }

    /// The chain `term` with the same parentheses, and with the next of `operands` in place of each of its own.
    pub(crate) fn with_operands(
        &mut self,
        head: TermId,
        term: TermId,
        operands: &mut impl Iterator<Item = TermId>,
    ) -> TermId {
        match self.halves(head, term) {
            Some(halves) => {
                let halves = halves.map(|half| deep(|| self.with_operands(head, half, operands)));
                self.apply(head, halves)
            }
            None => operands.next().expect("there is one for each"),
        }
    }

    /// `term` with each of its chains grouped from the left, and sorted if the operator commutes. Two terms are equal
    /// by associativity and commutativity exactly if this makes them the same.
    pub(crate) fn sorted(&mut self, operators: &[Operator], term: TermId) -> TermId {
        self.transform(term, 0, &mut |terms, term, _| {
            let Operator { head, is_commutative } = terms.operator_of(operators, term)?;
            let mut operands = terms.operands(head, term);
            for operand in &mut operands {
                *operand = deep(|| terms.sorted(operators, *operand));
            }
            if is_commutative {
                operands.sort_unstable();
            }
            Some(terms.chain(head, operands))
        })
    }

    /// `term` with each flat form of the `variadic` symbols nested: `(+ a b c)` becomes `(+ (+ a b) c)`.
    pub(crate) fn nested(&mut self, variadic: &[Symbol], term: TermId) -> TermId {
        fn nest(
            terms: &mut Terms,
            variadic: &[Symbol],
            term: TermId,
            known: &mut Map<TermId, TermId>,
        ) -> TermId {
            if let Some(&nested) = known.get(&term) {
                return nested;
            }
            let (head, mut operands) = terms.spine(term);
            let mut inner = |term| deep(|| nest(terms, variadic, term, known));
            operands.iter_mut().for_each(|operand| *operand = inner(*operand));
            let node = terms.node(head).map(|body| deep(|| nest(terms, variadic, body, known)));
            let head = terms.add(node);
            let is_flat = operands.len() > 2 && matches!(node, Node::Sym(own) if variadic.contains(&own));
            let nested = if is_flat { terms.chain(head, operands) } else { terms.apply(head, operands) };
            *known.entry(term).or_insert(nested)
        }
        if variadic.is_empty() { term } else { nest(self, variadic, term, &mut Map::default()) }
    }
}
