//! Reads the lexical syntax of R7RS, and what R6RS and Guile add to it.

use std::ops::Range;

use super::datum::{Datum, Kind};
use crate::error::Fault;
use crate::limits;
use crate::term::deep;

/// All that a text holds.
pub(super) struct Contents {
    pub(super) data: Vec<Datum>,
    /// The places of its comments, in order. None is inside another.
    pub(super) comments: Vec<Range<usize>>,
}

/// Each abbreviation and the keyword that it stands for. One that starts another comes after it.
const ABBREVIATIONS: [(&str, &str); 8] = [
    ("'", "quote"),
    ("`", "quasiquote"),
    (",@", "unquote-splicing"),
    (",", "unquote"),
    ("#'", "syntax"),
    ("#`", "quasisyntax"),
    ("#,@", "unsyntax-splicing"),
    ("#,", "unsyntax"),
];

pub(super) fn read(text: &str) -> Result<Contents, Fault> {
    let mut reader = Reader { text, at: 0, nesting: 0, folds_case: false, comments: Vec::new() };
    let mut data = Vec::new();
    while reader.skip_blanks()?.is_some() {
        data.push(reader.datum()?);
    }
    Ok(Contents { data, comments: reader.comments })
}

/// White space, and the marks that editors leave at the start and the end of a file.
fn is_blank(c: char) -> bool {
    c.is_ascii_whitespace() || matches!(c, '\u{b}' | '\u{1a}' | '\u{feff}')
}

fn is_delimiter(c: char) -> bool {
    is_blank(c) || matches!(c, '(' | ')' | '[' | ']' | '"' | ';')
}

/// Whether `word` is a real number in decimal. Any other number without a `#` is taken for a name, which is safe.
fn is_number(word: &str) -> bool {
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
    match unsigned.split_once('/') {
        Some((above, below)) => digits(above) && digits(below),
        None if unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
            unsigned.parse::<f64>().is_ok()
        }
        None => unsigned != word && matches!(unsigned, "inf.0" | "nan.0"),
    }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
    nesting: usize,
    /// `#!fold-case` has been read.
    folds_case: bool,
    comments: Vec<Range<usize>>,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The text from here to the next delimiter.
    fn word(&self) -> &'a str {
        self.rest().split(is_delimiter).next().unwrap_or_default()
    }

    /// The fault of the `length` bytes from here, which start something that has no end.
    fn unclosed(&self, length: usize, what: &str, end: &str) -> Fault {
        Fault::new(self.at..self.at + length, format!("this {what} is never closed"))
            .hint(format!("add the missing `{end}`"))
    }

    /// Passes over white space, comments and directives, and returns the next character.
    fn skip_blanks(&mut self) -> Result<Option<char>, Fault> {
        loop {
            self.at = self.text.len() - self.rest().trim_start_matches(is_blank).len();
            let (start, rest) = (self.at, self.rest());
            match rest.as_bytes() {
                [b';', ..] => self.at += rest.find(['\r', '\n']).unwrap_or(rest.len()),
                [b'#', b'|', ..] => self.block_comment()?,
                [b'#', b';', ..] => {
                    let earlier = self.comments.len();
                    self.operand("#;")?;
                    self.comments.truncate(earlier);
                }
                // A script's first line. Guile takes it to start a comment that ends with `!#`.
                [b'#', b'!', next, ..] if !next.is_ascii_alphabetic() => {
                    self.at += rest
                        .find("!#")
                        .filter(|&end| end > 1)
                        .map(|end| end + 2)
                        .or(rest.find('\n'))
                        .unwrap_or(rest.len());
                }
                [b'#', b'!', ..]
                    if matches!(
                        self.word(),
                        "#!fold-case" | "#!no-fold-case" | "#!r6rs" | "#!r7rs" | "#!chezscheme"
                    ) =>
                {
                    self.folds_case = self.word() == "#!fold-case";
                    self.at += self.word().len();
                    continue;
                }
                _ => return Ok(rest.chars().next()),
            }
            self.comments.push(start..self.at);
        }
    }

    fn block_comment(&mut self) -> Result<(), Fault> {
        let (bytes, mut at, mut open) = (self.text.as_bytes(), self.at + 2, 1);
        while open > 0 {
            (at, open) = match bytes[at..] {
                [b'|', b'#', ..] => (at + 2, open - 1),
                [b'#', b'|', ..] => (at + 2, open + 1),
                [_, ..] => (at + 1, open),
                [] => return Err(self.unclosed(2, "comment", "|#")),
            };
        }
        self.at = at;
        Ok(())
    }

    /// Runs `read` for something inside the datum that starts here.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.nesting == limits::SCHEME_NESTING {
            return Err(Fault::new(
                self.at..self.at + 1,
                format!("data nest deeper than the limit of {}", self.nesting),
            ));
        }
        self.nesting += 1;
        let inner = deep(|| read(self));
        self.nesting -= 1;
        inner
    }

    /// Takes `prefix` and the datum after it.
    fn operand(&mut self, prefix: &str) -> Result<Datum, Fault> {
        self.nested(|reader| {
            let span = reader.at..reader.at + prefix.len();
            reader.at = span.end;
            match reader.skip_blanks()? {
                None | Some(')' | ']') => {
                    Err(Fault::new(span, format!("`{prefix}` must be followed by a datum")))
                }
                Some(_) => reader.datum(),
            }
        })
    }

    /// The datum that starts here.
    fn datum(&mut self) -> Result<Datum, Fault> {
        let (start, rest) = (self.at, self.rest());
        let kind = if let Some(&(short, keyword)) =
            ABBREVIATIONS.iter().find(|(short, _)| rest.starts_with(short))
        {
            let keyword = Datum { kind: Kind::Symbol(keyword.into()), span: start..start + short.len() };
            Kind::List(vec![keyword, self.operand(short)?], None)
        } else {
            match rest.as_bytes()[0] {
                b'(' | b'[' => self.nested(Self::list).map(|(items, tail)| Kind::List(items, tail))?,
                close @ (b')' | b']') => {
                    let message = format!("this `{}` closes nothing", char::from(close));
                    return Err(
                        Fault::new(start..start + 1, message).hint("remove it, or add the missing `(`")
                    );
                }
                b'"' => {
                    self.at += quoted_length(rest).ok_or_else(|| self.unclosed(1, "string", "\""))?;
                    Kind::Constant
                }
                b'#' => self.hash()?,
                _ => self.symbol_or_number()?,
            }
        };
        Ok(Datum { kind, span: start..self.at })
    }

    fn list(&mut self) -> Result<(Vec<Datum>, Option<Box<Datum>>), Fault> {
        let (start, (open, close)) =
            (self.at, if self.rest().starts_with('(') { ('(', ')') } else { ('[', ']') });
        let (mut items, mut tail) = (Vec::new(), None);
        self.at += 1;
        loop {
            let next = self.skip_blanks()?;
            let here = self.at..self.at + 1;
            match next {
                None => {
                    // The form that lacks its end has taken in the definitions after it, which start their lines.
                    self.at = start;
                    return Err(self.unclosed(1, &format!("`{open}`"), &close.to_string()));
                }
                Some(found) if found == close => {
                    self.at += 1;
                    return Ok((items, tail));
                }
                Some(found @ (')' | ']')) => {
                    return Err(Fault::new(here, format!("this `{found}` cannot close a `{open}`"))
                        .hint(format!("write `{close}`")));
                }
                Some(_) if tail.is_some() => {
                    return Err(Fault::new(here, "only one datum may follow the dot of a list"));
                }
                Some('.') if self.word() == "." && !items.is_empty() => {
                    tail = Some(Box::new(self.operand(".")?));
                }
                Some(_) => items.push(self.datum()?),
            }
        }
    }

    /// What starts with a `#`, and is no comment and no abbreviation.
    fn hash(&mut self) -> Result<Kind, Fault> {
        let (rest, word) = (self.rest(), self.word());
        let label = word[1..].split_once('=').map(|(label, _)| label);
        if let Some(label) = label.filter(|label| label.parse::<u64>().is_ok()) {
            return Ok(Kind::Unusual(vec![self.operand(&word[..label.len() + 2])?]));
        }
        let (length, kind) = match rest.as_bytes() {
            [b'#', b'\\', ..] => {
                let first = rest[2..].chars().next();
                let first = first.ok_or_else(|| {
                    Fault::new(self.at..self.at + 2, "`#\\` must be followed by a character")
                })?;
                (if is_delimiter(first) { 2 + first.len_utf8() } else { word.len() }, Kind::Constant)
            }
            [b'#', b'{', ..] => {
                // Guile's `#{a b}#`, or the `#{name unique}` of Chez.
                let line = rest.split(['\r', '\n']).next().unwrap_or_default();
                let end = line.find('}').filter(|_| !line.contains("}#")).map(|end| end + 1);
                let end = end.or_else(|| Some(rest.find("}#")? + 2));
                (end.ok_or_else(|| self.unclosed(2, "symbol", "}#"))?, Kind::Unusual(Vec::new()))
            }
            [b'#', b'.' | b'+' | b'-' | b'&', ..] => {
                return Ok(Kind::Unusual(vec![self.operand(&rest[..2])?]));
            }
            _ if rest[word.len()..].starts_with('(') && is_vector_prefix(&word[1..]) => {
                self.at += word.len();
                let (items, tail) = self.nested(Self::list)?;
                return Ok(Kind::Vector(items.into_iter().chain(tail.map(|tail| *tail)).collect()));
            }
            [b'#', next, ..] if b"tfTF:xXbBoOdDeEiI*".contains(next) => (word.len(), Kind::Constant),
            _ => (word.len(), Kind::Unusual(Vec::new())),
        };
        self.at += length;
        Ok(kind)
    }

    fn symbol_or_number(&mut self) -> Result<Kind, Fault> {
        let (start, rest) = (self.at, self.rest());
        let line = || rest.split(['\r', '\n']).next().unwrap_or_default();
        // Where a bar is not closed on its line, it is a letter like any other, as it is in Guile.
        let barred = rest.starts_with('|').then(|| quoted_length(line())).flatten();
        self.at += barred.unwrap_or(0);
        self.at += self.word().len();
        let word = &self.text[start..self.at];
        if let Some(c) = word.chars().find(|c| c.is_ascii_control() && barred.is_none()) {
            let message = format!("a symbol contains the control character U+{:04X}", u32::from(c));
            return Err(Fault::new(start..self.at, message).hint("is this a text file?"));
        }
        Ok(match barred {
            // `|a|` is the symbol `a` in some implementations, and another in the rest.
            Some(length) if length < word.len() || word.contains('\\') || !word.contains(is_delimiter) => {
                Kind::Unusual(Vec::new())
            }
            None if word == "." => Kind::Unusual(Vec::new()),
            None if is_number(word) => Kind::Constant,
            None if self.folds_case => Kind::Symbol(word.to_lowercase()),
            _ => Kind::Symbol(word.into()),
        })
    }
}

/// Whether `#`, then `prefix` and then `(` starts a vector, as in `#(`, `#u8(` and `#2f64(`. `#t(` does not.
fn is_vector_prefix(prefix: &str) -> bool {
    let is_radix = prefix.starts_with(|c| "xXbBoOdDeEiI:!".contains(c));
    prefix.is_empty() || !is_radix && prefix.contains(|c: char| c.is_ascii_digit() || c == '@')
}

/// The length of what starts `text` with a quote or a bar, up to and with the next one that no backslash protects.
fn quoted_length(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while *bytes.get(at)? != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}
