//! The arithmetic of E-Stitch's directive `constant_folding: !KIND`, and the rules that it stands for.
//!
//! Unlike `eval!`, it tells an integer such as `4` from a float such as `4.0`, and floats are doubles.

use std::f64::consts;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Folding {
    /// Two integers, and a division only if it is exact.
    Integers,
    /// In doubles, where an operand is a float.
    Floats,
    /// Both of those.
    Numbers,
    /// All in doubles, and `1` equals `1.0`.
    IntegersAreFloats,
    /// A whole number above 1 is the successor of the one before.
    Successors,
    /// A float equals itself rounded to this many places.
    Round(u8),
}

/// What is folded unless the directive lists its operations.
pub(super) const OPERATORS: [&str; 4] = ["+", "-", "*", "/"];
/// What else it may list.
pub(super) const FUNCTIONS: [&str; 4] = ["sin", "cos", "tan", "sqrt"];
pub(super) const CONSTANTS: [&str; 3] = ["pi", "e", "tau"];

/// How far apart two ways to compute one number in doubles may end, as a share of the number or of 1.
/// `(+ 0.1 (+ 0.2 0.3))` and `(+ (+ 0.1 0.2) 0.3)` differ in the 16th digit, and `(sin pi)` is not quite 0.
const ROUNDING_ERROR: f64 = 1e-9;

#[derive(Clone, Copy)]
enum Literal {
    Integer(i64),
    Float(f64),
}

impl Literal {
    /// A float has a point or an exponent, as `4.0` and `2.5e-1` do.
    fn parse(symbol: &str) -> Option<Literal> {
        if symbol.contains(['.', 'e', 'E']) {
            symbol.parse().ok().filter(|value: &f64| value.is_finite()).map(Literal::Float)
        } else {
            symbol.parse().ok().map(Literal::Integer)
        }
    }

    /// As a double, unless that would round it.
    fn float(self) -> Option<f64> {
        match self {
            Literal::Integer(value) => {
                (value.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS).then_some(value as f64)
            }
            Literal::Float(value) => Some(value),
        }
    }
}

/// The double that `symbol` spells, if it is a float or an integer that a double can hold.
pub(crate) fn double(symbol: &str) -> Option<f64> {
    Literal::parse(symbol)?.float()
}

/// `value` with its point, and zero without a sign.
fn spell(value: f64) -> Option<String> {
    value.is_finite().then(|| format!("{}{}", value + 0.0, if value.fract() == 0.0 { ".0" } else { "" }))
}

impl Folding {
    /// The two sides of each rule that it stands for, if it folds these `operations`.
    /// [`Self::compute`] gives `eval!` its value.
    pub(super) fn rules(self, operations: &[&str]) -> Vec<[String; 2]> {
        let fold = |&operation: &&str| {
            let left = match operation {
                _ if OPERATORS.contains(&operation) => format!("({operation} ?a ?b)"),
                _ if FUNCTIONS.contains(&operation) => format!("({operation} ?a)"),
                constant => constant.to_owned(),
            };
            [left.clone(), format!("(eval! {left})")]
        };
        let (folds, of_any) =
            (operations.iter().map(fold), |right: &str| ["?a".to_owned(), right.to_owned()]);
        match self {
            Folding::Successors => {
                ["(+ 1 (eval! (before! ?a)))", "(+ 1.0 (eval! (float-before! ?a)))"].map(of_any).into()
            }
            Folding::Round(_) => vec![of_any("(eval! (round! ?a))")],
            Folding::IntegersAreFloats => {
                folds.chain(["(eval! (float! ?a))", "(eval! (whole! ?a))"].map(of_any)).collect()
            }
            _ => folds.collect(),
        }
    }

    /// The symbol for `operation` applied to the symbols `operands`, if this kind folds that.
    pub(crate) fn compute(self, operation: &str, operands: &[&str]) -> Option<String> {
        use Literal::{Float, Integer};
        let operands: Vec<_> = operands.iter().map(|symbol| Literal::parse(symbol)).collect::<Option<_>>()?;
        match (self, operation, &operands[..]) {
            (Folding::Successors, "before!", &[Integer(value @ 2..)]) => Some((value - 1).to_string()),
            (Folding::Successors, "float-before!", &[Float(value)]) => {
                let is_whole = value.fract() == 0.0 && Integer(value as i64).float().is_some();
                spell(value - 1.0).filter(|_| is_whole && value >= 2.0)
            }
            (Folding::Round(places), _, &[Float(value)]) => {
                let scale = 10f64.powi(places.into());
                // Scaling there and back could change the last digit of what needs no rounding.
                spell(if (value * scale).fract() == 0.0 { value } else { (value * scale).round() / scale })
            }
            (Folding::Successors | Folding::Round(_), ..) => None,
            (_, "float!", &[value]) => spell(value.float()?),
            (_, "whole!", &[Float(value)]) => spell(value)?.strip_suffix(".0").map(str::to_owned),
            (Folding::Integers | Folding::Numbers, _, &[Integer(a), Integer(b)]) => {
                let value = match operation {
                    "+" => a.checked_add(b),
                    "-" => a.checked_sub(b),
                    "*" => a.checked_mul(b),
                    _ => a.checked_div(b).filter(|quotient| quotient * b == a),
                };
                value.map(|value| value.to_string())
            }
            (Folding::Integers, ..) | (Folding::Floats, _, [Integer(_)] | [Integer(_), Integer(_)]) => None,
            _ => {
                let operands: Vec<_> = operands.into_iter().map(Literal::float).collect::<Option<_>>()?;
                spell(in_doubles(operation, &operands)?)
            }
        }
    }

    /// Whether what it computes may be rounded.
    pub(crate) fn rounds(self) -> bool {
        !matches!(self, Folding::Integers | Folding::Successors)
    }

    /// Whether this kind makes `a` and `b` one number by its own rounding.
    pub(crate) fn may_confuse(self, a: f64, b: f64) -> bool {
        match self {
            Folding::Round(places) => (a - b).abs() < 0.1f64.powi(places.into()),
            _ => self.rounds() && (a - b).abs() <= ROUNDING_ERROR * a.abs().max(b.abs()).max(1.0),
        }
    }
}

fn in_doubles(operation: &str, operands: &[f64]) -> Option<f64> {
    Some(match (operation, operands) {
        ("+", [a, b]) => a + b,
        ("-", [a, b]) => a - b,
        ("*", [a, b]) => a * b,
        ("/", [a, b]) => a / b,
        ("sin", [a]) => a.sin(),
        ("cos", [a]) => a.cos(),
        ("tan", [a]) => a.tan(),
        ("sqrt", [a]) => a.sqrt(),
        ("pi", []) => consts::PI,
        ("e", []) => consts::E,
        ("tau", []) => consts::TAU,
        _ => return None,
    })
}
