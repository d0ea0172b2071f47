//! Splits program and rule text into parentheses and words.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    Open,
    /// `#(`, which starts a DreamCoder invention.
    OpenInvention,
    Close,
    Word(&'a str),
    End,
}

/// White space, with the invisible characters that editors and web pages leave in text.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}')
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: &'a str,
    at: usize,
    comments: bool,
}

impl<'a> Lexer<'a> {
    /// With `comments`, `;` and `//` start a comment where a word could start, and so does `#`
    /// before a blank. Directly after `(` they are symbols, so that `(// a b)` is a division.
    pub(crate) fn new(text: &'a str, comments: bool) -> Self {
        Lexer { text, at: 0, comments }
    }

    /// The end of the last token taken.
    pub(crate) fn position(&self) -> usize {
        self.at
    }

    pub(crate) fn seek(&mut self, position: usize) {
        self.at = position;
    }

    pub(crate) fn peek(&self) -> (Token<'a>, Range<usize>) {
        self.clone().next()
    }

    pub(crate) fn next(&mut self) -> (Token<'a>, Range<usize>) {
        let rest = loop {
            let mut rest = &self.text[self.at..];
            rest = rest.strip_prefix(' ').unwrap_or(rest);
            if !rest.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
                rest = rest.trim_start_matches(is_blank);
            }
            self.at = self.text.len() - rest.len();
            if !self.comments || !self.starts_comment(rest) {
                break rest;
            }
            self.at += rest.find('\n').unwrap_or(rest.len());
        };
        let (token, length) = match rest.as_bytes() {
            [] => (Token::End, 0),
            [b'(', ..] => (Token::Open, 1),
            [b')', ..] => (Token::Close, 1),
            [b'#', b'(', ..] => (Token::OpenInvention, 2),
            _ => {
                // Most words are ASCII, which needs no decoding.
                let ascii =
                    rest.bytes().take_while(|&b| b.is_ascii_graphic() && b != b'(' && b != b')').count();
                let length = rest[ascii..]
                    .find(|c| c == ' ' || c == '(' || c == ')' || is_blank(c))
                    .map_or(rest.len(), |more| ascii + more);
                (Token::Word(&rest[..length]), length)
            }
        };
        self.at += length;
        (token, self.at - length..self.at)
    }

    fn starts_comment(&self, rest: &str) -> bool {
        let hash = rest.strip_prefix('#').is_some_and(|after| after.chars().next().is_none_or(is_blank));
        (hash || rest.starts_with(';') || rest.starts_with("//")) && !self.text[..self.at].ends_with('(')
    }
}
