//! E-Stitch's directive `constant_folding: !KIND`, which stands for rules on `+ - * /`.
//!
//! Unlike `eval!`, it tells an integer such as `4` from a float such as `4.0`, and floats are doubles.

/// The name that the directive has in a rule file.
pub(super) const DIRECTIVE: &str = "constant_folding";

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
}

pub(super) const KINDS: [(&str, Folding); 5] = [
    ("!integers", Folding::Integers),
    ("!floats", Folding::Floats),
    ("!numbers", Folding::Numbers),
    ("!integersarefloats", Folding::IntegersAreFloats),
    ("!successors", Folding::Successors),
];

#[derive(Clone, Copy)]
enum Literal {
    Integer(i64),
    Float(f64),
}

impl Literal {
    fn parse(symbol: &str) -> Option<Literal> {
        let digits = symbol.strip_prefix('-').unwrap_or(symbol);
        if !digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            None
        } else if digits.contains('.') {
            symbol.parse().ok().map(Literal::Float)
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

/// `value` with its point, and zero without a sign.
fn spell(value: f64) -> Option<String> {
    value.is_finite().then(|| format!("{}{}", value + 0.0, if value.fract() == 0.0 { ".0" } else { "" }))
}

impl Folding {
    /// The two sides of each rule that it stands for. [`Self::compute`] gives `eval!` its value.
    pub(super) fn rules(self) -> Vec<[String; 2]> {
        let fold = |operator| [format!("({operator} ?a ?b)"), format!("(eval! ({operator} ?a ?b))")];
        let (folds, of_any) =
            (["+", "-", "*", "/"].map(fold), |right: &str| ["?a".to_owned(), right.to_owned()]);
        match self {
            Folding::Successors => vec![of_any("(+ 1 (eval! (before! ?a)))")],
            Folding::IntegersAreFloats => {
                folds.into_iter().chain(["(eval! (float! ?a))", "(eval! (whole! ?a))"].map(of_any)).collect()
            }
            _ => folds.into(),
        }
    }

    /// The symbol for `operator` applied to the symbols `operands`, if this kind folds that.
    pub(crate) fn compute(self, operator: &str, operands: &[&str]) -> Option<String> {
        use Literal::{Float, Integer};
        let operands: Vec<_> = operands.iter().map(|symbol| Literal::parse(symbol)).collect::<Option<_>>()?;
        match (operator, &operands[..]) {
            ("before!", &[Integer(value @ 2..)]) => Some((value - 1).to_string()),
            ("float!", &[value]) => spell(value.float()?),
            ("whole!", &[Float(value)]) => spell(value)?.strip_suffix(".0").map(str::to_owned),
            (_, &[Integer(a), Integer(b)]) if self != Folding::IntegersAreFloats => {
                let value = match operator {
                    _ if self == Folding::Floats => None,
                    "+" => a.checked_add(b),
                    "-" => a.checked_sub(b),
                    "*" => a.checked_mul(b),
                    _ => a.checked_div(b).filter(|quotient| quotient * b == a),
                };
                value.map(|value| value.to_string())
            }
            (_, &[a, b]) if self != Folding::Integers => {
                let (a, b) = (a.float()?, b.float()?);
                spell(match operator {
                    "+" => a + b,
                    "-" => a - b,
                    "*" => a * b,
                    _ => a / b,
                })
            }
            _ => None,
        }
    }
}
