//! Finds formulas that a division by zero has made equal, though their values differ.
//!
//! `(+ ?a ?b) => (/ (- (* ?a ?a) (* ?b ?b)) (- ?a ?b))` holds wherever both sides have a value. But it makes
//! `(+ x x)` and `(+ y y)` both equal to `(/ 0 0)`, a round before any two numbers meet. So each formula of
//! `+ - * /` is evaluated at one arbitrary point. That is done modulo a large prime, where nothing is rounded.
//!
//! A corpus may mean something else by those symbols. So a difference counts only if the graph divides by zero.

use std::hash::{DefaultHasher, Hash, Hasher};

use egg::Id;

use super::language::EGraph;
use crate::rules::{Folding, number};
use crate::term::{Map, Node, Set, TermId, Terms};

const PRIME: u64 = (1 << 61) - 1;

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

/// A numerator and a denominator, modulo [`PRIME`].
#[derive(Clone, Copy)]
struct Fraction(u64, u64);

impl Fraction {
    fn equals(self, other: Fraction) -> bool {
        times(self.0, other.1) == times(other.0, self.1)
    }
}

#[derive(Clone, Copy)]
enum Value {
    Unknown,
    /// One of `+ - * /`, and its first operand once it has that.
    Operator(u8, Option<Fraction>),
    Number(Fraction),
    DivisionByZero,
}

struct Evaluator<'a> {
    terms: &'a Terms,
    /// The symbols that the rules have. Any other may stand for any number.
    named: &'a Set<&'a str>,
    /// Doubles have been computed, so a number with a fractional part may have been rounded.
    has_rounding: bool,
    /// The value of each term of the arena.
    values: Vec<Value>,
}

impl Evaluator<'_> {
    fn value(&self, node: Node) -> Value {
        match node {
            Node::App(function, operand) => {
                apply(self.values[function.index()], self.values[operand.index()])
            }
            Node::Sym(symbol) => self.of_symbol(self.terms.name(symbol)),
            Node::Var(..) => arbitrary(node),
            Node::Lam(..) | Node::Param(_) => Value::Unknown,
        }
    }

    fn of_symbol(&self, name: &str) -> Value {
        match (name, number(name)) {
            ("+" | "-" | "*" | "/", _) => Value::Operator(name.as_bytes()[0], None),
            ("neg", _) => Value::Operator(b'-', Some(Fraction(0, 1))),
            (_, Some(value)) if value.scale() == 0 || !self.has_rounding => {
                let [digits, scale] = [value.mantissa(), 10i128.pow(value.scale())];
                Value::Number(Fraction(
                    digits.rem_euclid(PRIME.into()) as u64,
                    (scale % i128::from(PRIME)) as u64,
                ))
            }
            _ if self.named.contains(name) || name.parse::<f64>().is_ok() => Value::Unknown,
            _ => arbitrary(name),
        }
    }
}

/// A number that depends only on `leaf`.
fn arbitrary(leaf: impl Hash) -> Value {
    let mut hasher = DefaultHasher::new();
    leaf.hash(&mut hasher);
    Value::Number(Fraction(hasher.finish() % PRIME, 1))
}

fn apply(function: Value, operand: Value) -> Value {
    let (Value::Operator(operator, first), Value::Number(second)) = (function, operand) else {
        return Value::Unknown;
    };
    let Some(Fraction(a, b)) = first else { return Value::Operator(operator, Some(second)) };
    let Fraction(c, d) = second;
    Value::Number(match operator {
        b'+' => Fraction((times(a, d) + times(c, b)) % PRIME, times(b, d)),
        b'-' => Fraction((times(a, d) + PRIME - times(c, b)) % PRIME, times(b, d)),
        b'*' => Fraction(times(a, c), times(b, d)),
        _ if c == 0 => return Value::DivisionByZero,
        _ => Fraction(times(a, d), times(b, c)),
    })
}

/// Two nodes of one class whose values differ, each with its id. `None` if there are none, or nothing divides by zero.
pub(super) fn unequal_pair(
    egraph: &EGraph,
    named: &Set<&str>,
    foldings: &[Folding],
) -> Option<((Id, Id), [Node; 2])> {
    let terms = &egraph.analysis.terms;
    terms.find_symbol("/")?;
    let has_rounding = foldings.iter().any(|folding| folding.rounds());
    let mut evaluator = Evaluator { terms, named, has_rounding, values: Vec::with_capacity(terms.len()) };
    for term in (0..terms.len() as u32).map(TermId) {
        evaluator.values.push(evaluator.value(terms.node(term)));
    }
    let nodes = || {
        let nodes = egraph.nodes().iter().enumerate();
        let nodes = nodes
            .filter_map(|(id, node)| Some((Id::from(id), node.to_node(|child| Some(egraph[child].data))?)));
        nodes.map(|(id, node)| (id, node, evaluator.value(node)))
    };
    nodes().find(|(.., value)| matches!(value, Value::DivisionByZero))?;
    let mut first_of_class = Map::default();
    nodes().find_map(|(id, node, value)| {
        let Value::Number(value) = value else { return None };
        let &mut (first_id, first_node, first) =
            first_of_class.entry(egraph.find(id)).or_insert((id, node, value));
        (!first.equals(value)).then_some(((first_id, id), [first_node, node]))
    })
}
