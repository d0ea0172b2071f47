//! Constant folding: exact arithmetic on the symbols that spell decimal numbers.

use rust_decimal::Decimal;

use crate::term::{Node, TermId, Terms};

/// `(eval! EXPRESSION)` on the right of a rule stands for the expression's value.
pub(crate) const EVAL: &str = "eval!";

/// Operands may have this many digits, so that sums and products of two are never rounded.
const DIGITS: u32 = 13;

/// The number that a symbol such as `3`, `-0.5` or `1.` spells.
pub(crate) fn number(symbol: &str) -> Option<Decimal> {
    let digits = symbol.strip_prefix('-').unwrap_or(symbol);
    let is_plain =
        digits.bytes().all(|b| b.is_ascii_digit() || b == b'.') && digits.bytes().any(|b| b.is_ascii_digit());
    is_plain.then(|| Decimal::from_str_exact(symbol).ok()).flatten().map(|value| value.normalize())
}

/// The operator and the operands of `(+ a b)`.
fn operation(terms: &Terms, term: TermId) -> Option<(&str, TermId, TermId)> {
    let (head, operands) = terms.spine(term);
    match (terms.node(head), &operands[..]) {
        (Node::Sym(operator), &[a, b]) => Some((terms.name(operator), a, b)),
        _ => None,
    }
}

pub(super) fn is_expression(terms: &Terms, term: TermId) -> bool {
    match (terms.node(term), operation(terms, term)) {
        (Node::Param(_), _) => true,
        (Node::Sym(symbol), _) => number(terms.name(symbol)).is_some(),
        (_, Some(("+" | "-" | "*" | "/", a, b))) => is_expression(terms, a) && is_expression(terms, b),
        _ => false,
    }
}

/// The value of an expression. `None` if a variable is no number, or the value has no short, exact decimal.
pub(crate) fn evaluate(
    terms: &Terms,
    term: TermId,
    variable: &impl Fn(u32) -> Option<Decimal>,
) -> Option<Decimal> {
    let value = match terms.node(term) {
        Node::Param(index) => variable(index)?,
        Node::Sym(symbol) => number(terms.name(symbol))?,
        _ => {
            let (operator, a, b) = operation(terms, term)?;
            let (a, b) = (evaluate(terms, a, variable)?, evaluate(terms, b, variable)?);
            match operator {
                "+" => a.checked_add(b)?,
                "-" => a.checked_sub(b)?,
                "*" => a.checked_mul(b)?,
                _ => a.checked_div(b).filter(|quotient| quotient.checked_mul(b) == Some(a))?,
            }
        }
    }
    .normalize();
    (value.scale() <= DIGITS && value.mantissa().abs() < 10i128.pow(DIGITS)).then_some(value)
}
