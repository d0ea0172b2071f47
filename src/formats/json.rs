//! JSON as people and Python write it, read so that errors keep their place.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::Source;
use crate::error::{Error, Fault, Result, abridge};
use crate::term::{Dialect, TermId, Terms, is_blank, parse};

/// What `Infinity` is read as. It has the same length, so that places stay put.
const INFINITY: &str = "1e308   ";

/// Text that is ready for `serde_json`.
pub(crate) struct Json(pub(crate) Source);

impl Json {
    /// Blanks out comments and unusual spaces between values, and spells `Infinity` as a number.
    pub(crate) fn new(mut source: Source) -> Json {
        let text = &source.text;
        let mut patches = Vec::new();
        let mut at = 0;
        while let Some(c) = text[at..].chars().next() {
            let rest = &text[at..];
            let (length, patch) = match c {
                '"' => (string_length(rest), None),
                ' ' | '\n' => (1, None),
                '#' | ';' | '/' if c != '/' || rest.starts_with("//") => {
                    (rest.find('\n').unwrap_or(rest.len()), Some(""))
                }
                '/' if rest.starts_with("/*") => {
                    rest[2..].find("*/").map_or((1, None), |end| (end + 4, Some("")))
                }
                'I' if rest.starts_with("Infinity") => (INFINITY.len(), Some(INFINITY)),
                _ => (c.len_utf8(), is_blank(c).then_some("")),
            };
            match patch {
                Some(patch) => patches.push((at..at + length, patch)),
                // A tab in a string is white space in a program, though JSON wants it escaped.
                None => patches
                    .extend(rest[..length].match_indices('\t').map(|(tab, _)| (at + tab..at + tab + 1, ""))),
            }
            at += length;
        }
        for (span, patch) in patches {
            let blanks: String =
                source.text[span.clone()].bytes().map(|b| if b == b'\n' { '\n' } else { ' ' }).collect();
            source.text.replace_range(span, if patch.is_empty() { &blanks } else { patch });
        }
        Json(source)
    }

    /// The number that `value` stands for, now that `Infinity` has been read.
    pub(crate) fn restore_infinity(value: f64) -> f64 {
        if value.abs() >= 1e308 { f64::INFINITY.copysign(value) } else { value }
    }

    /// The top-level values: one in JSON, one a line in JSON Lines.
    pub(crate) fn values(&self) -> Result<Vec<&RawValue>> {
        let stream = serde_json::Deserializer::from_str(&self.0.text).into_iter();
        stream.collect::<Result<_, _>>().map_err(|error| self.locate(&error, &self.0.text))
    }

    /// Reads `part`, a slice of this text.
    pub(crate) fn read<'a, T: Deserialize<'a>>(&'a self, part: &'a str) -> Result<T> {
        serde_json::from_str(part).map_err(|error| self.locate(&error, part))
    }

    /// Where `part`, a slice of this text, starts.
    pub(super) fn offset(&self, part: &str) -> usize {
        part.as_ptr() as usize - self.0.text.as_ptr() as usize
    }

    fn locate(&self, error: &serde_json::Error, part: &str) -> Error {
        let line: usize = part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let within =
            if error.is_eof() { part.trim_end().len() } else { line + error.column().saturating_sub(1) };
        let (at, message) = (self.offset(part) + within, error.to_string());
        let cause = abridge(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause), 400);
        let fault = match error.classify() {
            _ if self.0.text.get(at..).is_some_and(|rest| rest.starts_with("NaN")) => {
                let subject = key_before(&self.0.text[..at]).map_or("this".into(), |key| format!("`{key}`"));
                Fault::new(at..at + "NaN".len(), format!("{subject} is NaN, and must be a number"))
            }
            serde_json::error::Category::Data => Fault::new(at..at + 1, cause),
            serde_json::error::Category::Eof => Fault::new(at..at, format!("invalid JSON: {cause}")).hint("is the file cut short?"),
            _ => Fault::new(at..at + 1, format!("invalid JSON: {cause}"))
                .hint("JSON wants double quotes around each program, and commas between them but not after the last"),
        };
        self.0.locate(fault)
    }

    /// Points `error` at the value `raw`.
    pub(crate) fn point(&self, error: Error, raw: &RawValue) -> Error {
        let start = self.offset(raw.get());
        error.at(&self.0.name, &self.0.text, start..start + raw.get().len())
    }

    /// Parses the JSON string `raw` as a term.
    pub(crate) fn term(
        &self,
        terms: &mut Terms,
        raw: &RawValue,
        what: impl Fn() -> String,
    ) -> Result<TermId> {
        let quoted = raw.get();
        let found = match quoted.as_bytes()[0] {
            b'"' => None,
            b'[' => Some("an array"),
            b'{' => Some("an object"),
            b't' | b'f' | b'n' => Some(quoted),
            _ => Some("a number"),
        };
        if let Some(found) = found {
            let error = Error::new(format!("{}: found {found} where a program belongs", what()));
            return Err(self.point(error.hint("a program is a string, such as \"(f x)\" or \"42\""), raw));
        }
        let text = if quoted.contains('\\') {
            Cow::Owned(self.read(quoted)?)
        } else {
            Cow::Borrowed(&quoted[1..quoted.len() - 1])
        };
        parse(terms, &text, Dialect::Program).map_err(|Fault { error, span }| {
            let [start, end] = [span.start, span.end]
                .map(|at| self.offset(quoted) + 1 + escaped_length(&quoted[1..], &text[..at]));
            error.context(what()).at(&self.0.name, &self.0.text, start..end)
        })
    }
}

/// The key that ends `text`, as `aic` ends `{"aic": `.
fn key_before(text: &str) -> Option<&str> {
    let quoted = text.trim_end().strip_suffix(':')?.trim_end().strip_suffix('"')?;
    quoted.rsplit_once('"').map(|(_, key)| key)
}

/// The length of the string literal that starts `text`, or all of `text` if it never ends.
fn string_length(text: &str) -> usize {
    let mut at = 1;
    while let Some(found) = text[at..].find('"') {
        at += found + 1;
        if text[..at - 1].bytes().rev().take_while(|&b| b == b'\\').count() % 2 == 0 {
            return at;
        }
    }
    text.len()
}

/// How many bytes at the start of `escaped` spell `plain`.
fn escaped_length(escaped: &str, plain: &str) -> usize {
    plain.chars().fold(0, |at, c| match escaped.as_bytes()[at..] {
        [b'\\', b'u', ..] => at + 6 * c.len_utf16(),
        [b'\\', ..] => at + 2,
        _ => at + c.len_utf8(),
    })
}

/// One of our own results as JSON.
pub(crate) fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only strings for keys") + "\n"
}
