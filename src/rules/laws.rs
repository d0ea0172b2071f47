//! Recognises the operators that rules make associative, or associative and commutative.
//!
//! A *law* is an equality whose two sides are chains of one symbol, with the same different variables as operands.
//! `(+ ?a ?b) => (+ ?b ?a)` makes `+` commutative. With that, any law that changes which of three operands stands alone
//! makes it associative, such as `(+ ?a (+ ?b ?c)) => (+ ?b (+ ?a ?c))`. Without it, the operands must keep their order.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Arrow, Rule, Rules};
use crate::term::{Node, Operator, TermId, Terms};

/// A symbol that the rules make associative.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AssociativeOperator {
    /// The symbol, such as `+`.
    pub name: String,
    /// The rules make it commutative too.
    pub commutative: bool,
}

/// What a law says of its operator.
#[derive(Clone, Copy)]
pub(crate) struct Law<'a> {
    pub(crate) operator: &'a str,
    pub(crate) operands: usize,
    /// The operands have another order on one side than on the other.
    pub(crate) reorders: bool,
    /// Of three operands, another one stands alone on one side than on the other.
    pub(crate) regroups: bool,
}

impl Rule {
    /// The law that this rule is, if it is one.
    pub(crate) fn law(&self) -> Option<Law<'_>> {
        let (&[sides], terms) = (&self.sides[..], &*self.terms) else { return None };
        let head = terms.spine(sides[0]).0;
        let Node::Sym(symbol) = terms.node(head) else { return None };
        let is_variable = |&term: &TermId| matches!(terms.node(term), Node::Param(_));
        let [left, right] = sides.map(|side| terms.operands(head, side));
        let is_law = self.arrow != Arrow::OneWay
            && self.conditions.is_empty()
            && left.iter().all(is_variable)
            && left.iter().all_unique()
            && left.iter().sorted().eq(right.iter().sorted());
        let alone = sides.map(|side| terms.halves(head, side).into_iter().flatten().find(is_variable));
        is_law.then(|| Law {
            operator: terms.name(symbol),
            operands: left.len(),
            reorders: left != right,
            regroups: left.len() == 3 && alone[0] != alone[1],
        })
    }
}

impl Rules {
    /// The operators that these rules make associative, in the order of their laws.
    pub(crate) fn operators(&self) -> Vec<AssociativeOperator> {
        let laws = self.list.iter().filter_map(Rule::law).collect_vec();
        let operator = |law: &Law| {
            let commutes =
                |other: &Law| other.operator == law.operator && other.operands == 2 && other.reorders;
            let commutative = laws.iter().any(commutes);
            (law.regroups && (commutative || !law.reorders))
                .then(|| AssociativeOperator { name: law.operator.into(), commutative })
        };
        laws.iter().filter_map(operator).unique_by(|operator| operator.name.clone()).collect()
    }

    /// [`Self::operators`] as terms of an arena.
    pub(crate) fn operators_in(&self, terms: &mut Terms) -> Vec<Operator> {
        let operator = |own: AssociativeOperator| Operator {
            head: terms.symbol_term(&own.name),
            is_commutative: own.commutative,
        };
        self.operators().into_iter().map(operator).collect()
    }

    /// The law that `rule` is, if it follows from what is known of one of `operators`. It comes with that one's position.
    pub(crate) fn implied<'a>(operators: &[AssociativeOperator], rule: &'a Rule) -> Option<(usize, Law<'a>)> {
        let law = rule.law()?;
        let implies =
            |own: &AssociativeOperator| own.name == law.operator && (own.commutative || !law.reorders);
        Some((operators.iter().position(implies)?, law))
    }
}
