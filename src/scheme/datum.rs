//! Scheme's data, with their places in the text.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct Datum {
    pub(super) kind: Kind,
    pub(super) span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Symbol(String),
    /// A number, a string, a character, a boolean or a keyword. Only its text matters.
    Constant,
    /// Its items, and what follows a dot. `'x` is the list `(quote x)`.
    List(Vec<Datum>, Option<Box<Datum>>),
    /// A vector, a bytevector or an array.
    Vector(Vec<Datum>),
    /// Syntax whose meaning depends on the implementation or on other data, such as `#0=(a . #0#)`, with what is in it.
    Unusual(Vec<Datum>),
}

impl Datum {
    pub(super) fn symbol(&self) -> Option<&str> {
        if let Kind::Symbol(name) = &self.kind { Some(name) } else { None }
    }

    /// Its items, if it is a list without a dot.
    pub(super) fn list(&self) -> Option<&[Datum]> {
        if let Kind::List(items, None) = &self.kind { Some(items) } else { None }
    }

    /// The symbol that it starts with, and its other items, if it is such a list.
    pub(super) fn form(&self) -> Option<(&str, &[Datum])> {
        let (head, operands) = self.list()?.split_first()?;
        Some((head.symbol()?, operands))
    }

    /// The name that it defines as the first operand of a definition: `f` for `f`, `(f x)` and `((f x) y)`.
    pub(super) fn defined_name(&self) -> Option<&str> {
        let mut target = self;
        while let Kind::List(items, _) = &target.kind {
            target = items.first()?;
        }
        target.symbol()
    }

    /// It and all data inside it, in the order of the text.
    pub(super) fn walk(&self) -> impl Iterator<Item = &Datum> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let datum = stack.pop()?;
            match &datum.kind {
                Kind::List(items, tail) => stack.extend(items.iter().chain(tail.as_deref()).rev()),
                Kind::Vector(items) | Kind::Unusual(items) => stack.extend(items.iter().rev()),
                Kind::Symbol(_) | Kind::Constant => {}
            }
            Some(datum)
        })
    }

    /// Every symbol inside it.
    pub(super) fn symbols(&self) -> impl Iterator<Item = &str> {
        self.walk().filter_map(Datum::symbol)
    }
}

/// The text from the first of `data` to the last. There must be one.
pub(super) fn span_of(data: &[Datum]) -> Range<usize> {
    data[0].span.start..data[data.len() - 1].span.end
}
