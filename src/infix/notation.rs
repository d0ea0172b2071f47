//! The operators of formulas, and how tightly each binds. They are Python's.

use crate::term::{Node, TermId, Terms, deep};

/// The symbols of the terms for `-x` and `x**y`, and the only name that is no variable.
pub(super) const NEGATION: &str = "neg";
pub(super) const POWER: &str = "pow";
pub(super) const PI: &str = "pi";

/// A later one binds more tightly.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

impl Level {
    /// The level of an operator that stands between its operands, by the symbol of its term.
    pub(super) fn of(symbol: &str) -> Option<Level> {
        Some(match symbol {
            "<" | "<=" | ">" | ">=" | "==" | "!=" => Level::Comparison,
            "+" | "-" => Level::Sum,
            "*" | "/" => Level::Product,
            POWER => Level::Power,
            _ => return None,
        })
    }

    /// The loosest levels that the left and the right operand of such an operator may have without parentheses.
    pub(super) fn of_operands(self) -> [Level; 2] {
        match self {
            Level::Comparison => [Level::Sum; 2],
            Level::Sum => [Level::Sum, Level::Product],
            Level::Product => [Level::Product, Level::Sign],
            Level::Sign | Level::Power | Level::Atom => [Level::Atom, Level::Sign],
        }
    }
}

pub(super) fn is_in_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// Whether a formula can have `word` as the name of a function.
pub(crate) fn is_name(word: &str) -> bool {
    word.chars().all(is_in_name) && word.starts_with(|c: char| !c.is_ascii_digit())
}

/// Whether an abstraction can be called `word`: a formula reads that as a plain function.
pub(crate) fn is_function_name(word: &str) -> bool {
    is_name(word) && ![NEGATION, POWER, PI, "π"].contains(&word)
}

/// Whether `symbol` spells a number, such as `3`, `-0.5` or `1e-9`.
pub(super) fn is_number(symbol: &str) -> bool {
    symbol.trim_start_matches(['-', '.']).starts_with(|c: char| c.is_ascii_digit())
        && symbol.parse::<f64>().is_ok()
}

/// Whether `term` can be written as a formula: it has no lambda, and applies only names and operators.
pub(crate) fn is_formula(terms: &Terms, term: TermId) -> bool {
    let (head, operands) = terms.spine(term);
    let fits = match terms.node(head) {
        Node::Sym(symbol) => match terms.name(symbol) {
            name if is_number(name) => operands.is_empty(),
            name => is_name(name) || Level::of(name).is_some() && operands.len() == 2,
        },
        Node::Lam(..) => false,
        _ => operands.is_empty(),
    };
    fits && operands.into_iter().all(|operand| deep(|| is_formula(terms, operand)))
}
