//! A side of a rule or the body of an abstraction, as something to look for among the operands of chains.

use std::cmp::Reverse;

use super::graph::{Graph, Symbols, symbol_of};
use crate::term::{Map, Node, Operator, TermId, Terms, deep};

/// What a variable of a motif may stand for where it is an operand of a chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variable {
    /// Any operands that are left. It occurs only once, and nothing is asked of it.
    Free,
    /// Operands that must agree with something else, such as its other occurrences.
    Tied,
    /// One operand that equals a number.
    Number,
}

/// A chain in a motif.
pub(super) struct Chain {
    pub(super) term: TermId,
    pub(super) operator: Operator,
    /// From the left. A position in this list is a *slot*.
    pub(super) operands: Vec<TermId>,
    /// The slots of the free variables.
    pub(super) free: Vec<usize>,
    /// The other slots. If the operator commutes, those that are likeliest to fail come first.
    pub(super) fixed: Vec<usize>,
}

/// What is known of each subterm of a motif.
#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    pub(super) symbols: Symbols,
    /// A bit for each of the first 64 variables that it has outside of any lambda.
    pub(super) plain_variables: u64,
    pub(super) has_chain: bool,
    /// Its entry in [`Motif::chains`], if it is a whole chain.
    pub(super) chain: Option<usize>,
}

pub(crate) struct Motif {
    /// Its variables are parameters.
    pub(super) term: TermId,
    pub(super) variables: Vec<Variable>,
    /// How often each variable occurs.
    pub(super) occurrences: Vec<usize>,
    pub(super) chains: Vec<Chain>,
    pub(super) facts: Map<TermId, Facts>,
    /// A rule's free variables share the operands of a chain evenly, so that De Morgan's laws take n operands apart in
    /// log n rounds. In a body, the first takes all that the others can spare, which keeps those together for later ones.
    pub(super) is_of_rule: bool,
}

impl Graph<'_> {
    /// A quick test that every match of this `part` of `motif` passes: `class` has all its symbols.
    pub(super) fn may_match(&self, motif: &Motif, part: TermId, class: TermId) -> bool {
        motif.facts[&part].symbols & !self.symbols(class) == 0
    }
}

impl Motif {
    /// The motif of an abstraction's `body`. `None` if that has no chain.
    pub(crate) fn of_body(terms: &Terms, operators: &[Operator], body: TermId) -> Option<Motif> {
        Motif::new(terms, operators, body, |_| Variable::Free)
    }

    /// The motif of the `side` of a rule, whose conditions ask for these `variables`. `None` if it has no chain.
    pub(crate) fn of_rule(
        terms: &Terms,
        operators: &[Operator],
        side: TermId,
        variables: impl Fn(u32) -> Variable,
    ) -> Option<Motif> {
        Motif::new(terms, operators, side, variables).map(|own| Motif { is_of_rule: true, ..own })
    }

    fn new(
        terms: &Terms,
        operators: &[Operator],
        term: TermId,
        asked: impl Fn(u32) -> Variable,
    ) -> Option<Motif> {
        let number = |(term, _)| if let Node::Param(number) = terms.node(term) { Some(number) } else { None };
        let mut occurrences = Vec::new();
        for number in terms.walk(term).filter_map(number) {
            occurrences.resize(occurrences.len().max(number as usize + 1), 0);
            occurrences[number as usize] += 1;
        }
        let variable = |(number, &count)| match asked(number) {
            Variable::Free if count > 1 => Variable::Tied,
            other => other,
        };
        let variables = (0..).zip(&occurrences).map(variable).collect();
        let mut motif = Motif {
            term,
            variables,
            occurrences,
            chains: Vec::new(),
            facts: Map::default(),
            is_of_rule: false,
        };
        motif.add(terms, operators, term).has_chain.then_some(motif)
    }

    /// Works out the facts about `term` and about its parts.
    fn add(&mut self, terms: &Terms, operators: &[Operator], term: TermId) -> Facts {
        if let Some(&known) = self.facts.get(&term) {
            return known;
        }
        let (node, operator) = (terms.node(term), terms.operator_of(operators, term));
        let parts = operator.map_or_else(|| node.children().collect(), |own| terms.operands(own.head, term));
        let mut facts = Facts {
            symbols: symbol_of(node),
            plain_variables: if let Node::Param(number) = node {
                1u64.checked_shl(number).unwrap_or(0)
            } else {
                0
            },
            has_chain: operator.is_some(),
            chain: None,
        };
        for &part in &parts {
            let inner = deep(|| self.add(terms, operators, part));
            facts.symbols |= inner.symbols;
            facts.plain_variables |= if node.is_lambda() { 0 } else { inner.plain_variables };
            facts.has_chain |= inner.has_chain;
        }
        if let Some(operator) = operator {
            let variable = |slot: &usize| self.variable(terms, parts[*slot]).map(|(_, variable)| variable);
            let (free, mut fixed): (Vec<_>, Vec<_>) =
                (0..parts.len()).partition(|slot| variable(slot) == Some(Variable::Free));
            if operator.is_commutative {
                fixed.sort_by_key(|slot| (variable(slot).is_some(), Reverse(terms.cost(parts[*slot]))));
            }
            facts.chain = Some(self.chains.len());
            self.chains.push(Chain { term, operator, operands: parts, free, fixed });
        }
        *self.facts.entry(term).or_insert(facts)
    }

    /// The number and the kind of the variable that `part` is, if it is one.
    pub(super) fn variable(&self, terms: &Terms, part: TermId) -> Option<(usize, Variable)> {
        let Node::Param(number) = terms.node(part) else { return None };
        Some((number as usize, self.variables[number as usize]))
    }

    /// The chain that the whole motif is, if it is one.
    pub(super) fn root(&self) -> Option<&Chain> {
        self.facts[&self.term].chain.map(|index| &self.chains[index])
    }
}
