//! Splits program and rule text into parentheses and words.

use std::ops::Range;

/// The parts of the syntax that some stored results were written without. Each is read as its writer read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Syntax {
    /// `lam_1` and `$0_1` are a lambda and a variable. Otherwise they are symbols.
    pub(crate) tags: bool,
    /// `"warm the pan"` is one symbol. Otherwise it is three.
    pub(crate) strings: bool,
}

impl Default for Syntax {
    fn default() -> Self {
        Syntax { tags: true, strings: true }
    }
}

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

/// The length of the string that starts `text`, with both quotes. It is 0 if none does, or if the line ends
/// inside it. A backslash protects the next character, as in `"a \"b\""`.
pub(crate) fn string_length(text: &str) -> usize {
    if !text.starts_with('"') {
        return 0;
    }
    let mut is_protected = false;
    for (at, byte) in text.bytes().enumerate().skip(1).take_while(|&(_, byte)| byte != b'\n') {
        if byte == b'"' && !is_protected {
            return at + 1;
        }
        is_protected = byte == b'\\' && !is_protected;
    }
    0
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    text: &'a str,
    /// The end of the last token taken.
    at: usize,
    comments: bool,
    strings: bool,
    /// The next token. A parser looks at most of them several times.
    ahead: (Token<'a>, Range<usize>),
}

impl<'a> Lexer<'a> {
    /// With `comments`, `;` and `//` start a comment where a word could start, and so does `#`
    /// before a blank. Directly after `(` they are symbols, so that `(// a b)` is a division.
    pub(crate) fn new(text: &'a str, comments: bool) -> Self {
        Lexer::with_syntax(text, comments, Syntax::default())
    }

    pub(crate) fn with_syntax(text: &'a str, comments: bool, syntax: Syntax) -> Self {
        let mut lexer = Lexer { text, at: 0, comments, strings: syntax.strings, ahead: (Token::End, 0..0) };
        lexer.seek(0);
        lexer
    }

    /// The end of the last token taken.
    pub(crate) fn position(&self) -> usize {
        self.at
    }

    /// Whether no line ends between the last token and the next.
    pub(crate) fn is_on_same_line(&self) -> bool {
        !self.text[self.at..self.ahead.1.start].contains('\n')
    }

    #[inline]
    pub(crate) fn seek(&mut self, position: usize) {
        self.at = position;
        self.ahead = self.common_token().unwrap_or_else(|| self.any_token());
    }

    #[inline]
    pub(crate) fn peek(&self) -> (Token<'a>, Range<usize>) {
        self.ahead.clone()
    }

    #[inline]
    pub(crate) fn next(&mut self) -> (Token<'a>, Range<usize>) {
        let next = self.peek();
        self.seek(next.1.end);
        next
    }

    /// All tokens that are left, each with its place.
    pub(crate) fn tokens(mut self) -> impl Iterator<Item = (Token<'a>, Range<usize>)> {
        std::iter::repeat_with(move || self.next()).take_while(|(token, _)| *token != Token::End)
    }

    /// The next token if it is a parenthesis or a plain ASCII word, after one space at most.
    #[inline]
    fn common_token(&self) -> Option<(Token<'a>, Range<usize>)> {
        let bytes = self.text.as_bytes();
        let start = self.at + usize::from(*bytes.get(self.at)? == b' ');
        match *bytes.get(start)? {
            b'(' => Some((Token::Open, start..start + 1)),
            b')' => Some((Token::Close, start..start + 1)),
            b'$'..=b'~' if !(self.comments && matches!(bytes[start], b';' | b'/')) => {
                let length =
                    bytes[start..].iter().position(|byte| !matches!(byte, b'!'..=b'\'' | b'*'..=b'~'))?;
                let span = start..start + length;
                matches!(bytes[span.end], b' ' | b'(' | b')' | b'\n')
                    .then(|| (Token::Word(&self.text[span.clone()]), span))
            }
            _ => None,
        }
    }

    #[cold]
    fn any_token(&self) -> (Token<'a>, Range<usize>) {
        let mut rest = self.text[self.at..].trim_start_matches(is_blank);
        while self.comments && self.starts_comment(rest) {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start_matches(is_blank);
        }
        let (token, length) = match rest.as_bytes() {
            [] => (Token::End, 0),
            [b'(', ..] => (Token::Open, 1),
            [b')', ..] => (Token::Close, 1),
            [b'#', b'(', ..] => (Token::OpenInvention, 2),
            _ => {
                // A string that is never closed ends as any word does.
                let quoted = if self.strings { string_length(rest) } else { 0 };
                let end = rest[quoted..].find(|c| c == '(' || c == ')' || is_blank(c));
                let length = end.map_or(rest.len(), |end| quoted + end);
                (Token::Word(&rest[..length]), length)
            }
        };
        let start = self.text.len() - rest.len();
        (token, start..start + length)
    }

    /// `rest` ends the text.
    fn starts_comment(&self, rest: &str) -> bool {
        let hash = rest.strip_prefix('#').is_some_and(|after| after.chars().next().is_none_or(is_blank));
        (hash || rest.starts_with(';') || rest.starts_with("//"))
            && !self.text[..self.text.len() - rest.len()].ends_with('(')
    }
}
