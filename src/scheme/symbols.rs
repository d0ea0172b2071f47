//! How Scheme's names, constants and special forms are spelled as the symbols of terms.
//!
//! A name or a constant is its own text. A character that a term cannot have there is written as `%` and the two hex
//! digits of each of its bytes, so `#\(` is `#\%28`. Any other `%` belongs to one of the symbols below.

use std::fmt::Write;

pub(super) use crate::strict::CALL;
use crate::strict::{Form, Global, Meaning};
use crate::term::{is_blank, string_length};

pub(super) const IF: &str = "if";
pub(super) const AND: &str = "and";
pub(super) const OR: &str = "or";
pub(super) const CASE: &str = "case";
pub(super) const BEGIN: &str = "begin";
pub(super) const SET: &str = "set!";
pub(crate) const FIX: &str = "fix";
/// How many symbols `fix` costs, unless the user says. It stands for at least the three of `(let loop ((x …)) …)`. At the
/// cost of one, shorthands such as `(+ 1 n)` take the places of many loops in a library.
pub(crate) const LOOP_SYMBOLS: u32 = 3;
pub(super) const LETREC: &str = "%letrec";
pub(super) const IN: &str = "%in";
pub(super) const VALUES: &str = "%values";
pub(super) const ARROW: &str = "%=>";
/// The value of an `if` without a second branch.
pub(super) const VOID: &str = "%void";
const NIL: (&str, &str) = ("%nil", "'()");

/// What comes before the text of a form that is kept whole, of a quasiquotation, and of the data of a `case` clause.
pub(super) const OPAQUE: &str = "%whole:";
pub(super) const TEMPLATE: &str = "%template:";
pub(super) const LABEL: &str = "%label:";
/// What comes before a standard name that the program has given another meaning.
pub(super) const OWN: &str = "%own:";
/// What the text of a quasiquotation has in place of each expression.
pub(super) const HOLE: char = '\0';

const FORMS: [(&str, Form); 12] = [
    (IF, Form::If),
    (AND, Form::Lazy),
    (OR, Form::Lazy),
    (CASE, Form::Lazy),
    (BEGIN, Form::Sequence),
    (SET, Form::Assignment),
    (FIX, Form::Loop),
    (CALL, Form::Call),
    (LETREC, Form::Letrec),
    (IN, Form::Bindings),
    (VALUES, Form::Values),
    (ARROW, Form::Arrow),
];

/// The symbols that every program may have.
pub(super) fn fixed() -> impl Iterator<Item = (String, Meaning)> {
    let forms = FORMS.into_iter().map(|(name, form)| (name.into(), Meaning::Form(form)));
    forms.chain([(VOID.into(), Meaning::Global(Global::CONSTANT))])
}

/// The symbol for `text`, after `prefix`.
pub(super) fn spell(prefix: &str, text: &str) -> String {
    if prefix.is_empty() && text == NIL.1 {
        return NIL.0.into();
    }
    let is_string = prefix.is_empty() && string_length(text) == text.len();
    let is_index = text.starts_with(['$', '#']) && text[1..].starts_with(|c: char| c.is_ascii_digit());
    let is_lambda = matches!(text.split('_').next(), Some("lam" | "lambda" | "λ" | "@"));
    let is_taken =
        prefix.is_empty() && (is_index || is_lambda || FORMS.iter().any(|(name, _)| *name == text));
    let mut symbol = prefix.to_owned();
    for (at, c) in text.char_indices() {
        let splits = !is_string && (is_blank(c) || matches!(c, '(' | ')' | '"'));
        if c == '%' || c.is_control() || splits || at == 0 && is_taken {
            c.to_string().bytes().for_each(|byte| _ = write!(symbol, "%{byte:02X}"));
        } else {
            symbol.push(c);
        }
    }
    symbol
}

/// The text that `symbol` was [spelled](spell) from.
pub(super) fn text(symbol: &str) -> String {
    if symbol == NIL.0 {
        return NIL.1.into();
    }
    let escaped = [OPAQUE, TEMPLATE, LABEL, OWN].iter().find_map(|prefix| symbol.strip_prefix(prefix));
    let mut parts = escaped.unwrap_or(symbol).split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part
            .split_at_checked(2)
            .and_then(|(digits, rest)| Some((u8::from_str_radix(digits, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
