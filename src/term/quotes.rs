//! Keeps strings and stray quotes apart.
//!
//! `"warm the pan"` is one symbol. A quote that is not closed on its line, as in `(split " x)`, is *stray*, and
//! starts a plain word. No result may have both: rewriting could move a stray quote in front of a string, and
//! the text would then read as another program.

use super::{Symbol, Syntax, Terms, is_blank, string_length};

/// What the symbols of an arena do with double quotes.
#[derive(Clone, Copy, Default)]
pub(super) struct Quotes {
    /// The first symbol that starts with a stray quote.
    stray: Option<Symbol>,
    /// Some string has a space or a parenthesis inside, and so would be several words without its quotes.
    has_string: bool,
}

impl Quotes {
    pub(super) fn note(&mut self, symbol: Symbol, name: &str) {
        let string = &name[..string_length(name)];
        self.has_string |= string.contains(|c| c == '(' || c == ')' || is_blank(c));
        self.stray = self.stray.or((string.is_empty() && name.starts_with('"')).then_some(symbol));
    }
}

impl Terms {
    /// Whether some symbol here is one only because it is a string.
    pub(crate) fn has_strings(&self) -> bool {
        self.quotes.has_string
    }

    /// The first symbol that starts with a stray quote.
    pub(crate) fn stray_quote(&self) -> Option<&str> {
        self.quotes.stray.map(|symbol| self.name(symbol))
    }

    /// What is wrong if there are both strings and a stray quote, and a hint.
    pub(crate) fn clash_of_quotes(&self) -> Option<(String, &'static str)> {
        let stray = self.stray_quote().filter(|_| self.has_strings())?;
        let hint = r#"add the missing `"`; inside a string, write `\"` for a quote and `\n` for a new line"#;
        Some((format!("the string `{stray}` is not closed on its line, and there are others that are"), hint))
    }

    /// Ends the reading of a corpus. If that has a stray quote, later text has no strings: two strays may meet in it.
    pub(crate) fn settle_syntax(&mut self) {
        self.syntax.strings &= self.quotes.stray.is_none();
    }

    pub(crate) fn syntax(&self) -> Syntax {
        self.syntax
    }
}
