//! Evaluates formulas exactly, at random rationals. It shares no code with the crate.
//!
//! A rational is kept modulo a large prime, so that long sums cannot overflow. A function that is no arithmetic, such as
//! `sin`, gives an arbitrary value that depends only on its arguments.

use std::hash::{DefaultHasher, Hash, Hasher};

use hemstitch::Outcome;

use super::tree::Tree;

const PRIME: u128 = (1 << 61) - 1;

fn over(numerator: u128, denominator: u128) -> Option<u128> {
    let square_and_multiply = |power: u128, bit: u32| {
        let square = power * power % PRIME;
        if (PRIME - 2) >> bit & 1 == 1 { square * denominator % PRIME } else { square }
    };
    (denominator != 0).then(|| numerator * (0..61).rev().fold(1, square_and_multiply) % PRIME)
}

fn arbitrary(key: impl Hash) -> Option<u128> {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    let bits = u128::from(hasher.finish());
    over(bits >> 32, 1 + bits % (1 << 32))
}

fn decimal(text: &str) -> Option<u128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
    over(digits.rem_euclid(PRIME as i128) as u128, 10u128.pow(fraction.len() as u32) % PRIME)
}

/// The value of `tree` at the `point` of this number. `None` if it divides by zero. `+` and `*` take any number of
/// operands, and `then` is associative and not commutative.
pub fn value(tree: &Tree, point: u64) -> Option<u128> {
    fn steps(tree: &Tree, point: u64) -> Option<Vec<u128>> {
        match tree.spine() {
            (head, operands) if head.to_string() == "then" => {
                Some(operands.iter().map(|own| steps(own, point)).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => Some(vec![value(tree, point)?]),
        }
    }
    let (head, operands) = tree.spine();
    let name = head.to_string();
    if name == "then" {
        return arbitrary(steps(tree, point)?);
    }
    let values: Vec<_> = operands.iter().map(|operand| value(operand, point)).collect::<Option<_>>()?;
    match (name.as_str(), &values[..]) {
        ("+", [_, _, ..]) => Some(values.iter().sum::<u128>() % PRIME),
        ("*", [_, _, ..]) => Some(values.iter().fold(1, |product, factor| product * factor % PRIME)),
        ("-", [a, b]) => Some((a + PRIME - b) % PRIME),
        ("/", &[a, b]) => over(a, b),
        ("neg", [a]) => Some((PRIME - a) % PRIME),
        _ => decimal(&name).filter(|_| values.is_empty()).or_else(|| arbitrary((&name, &values, point))),
    }
}

/// Checks that each rewritten program of `outcome` has the value of its original, and returns `outcome`.
#[track_caller]
pub fn same_values(outcome: Outcome) -> Outcome {
    for (original, rewritten) in outcome.original.iter().zip(&outcome.rewritten) {
        let [before, after] = [original, rewritten].map(|text| Tree::parse(text).normal(&outcome));
        for point in 0..2 {
            let expected = value(&before, point);
            assert!(
                expected.is_none() || value(&after, point) == expected,
                "{original}\n{rewritten}\n{outcome}"
            );
        }
    }
    outcome
}
