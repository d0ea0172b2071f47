//! The one error type, and how it points at the input.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// The result of anything in this crate that can meet bad input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an input or an option was refused.
///
/// It displays as the cause, then the place and the offending line where there is one, then a hint.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    hint: Option<String>,
    place: Option<Place>,
}

#[derive(Clone, Debug)]
struct Place {
    file: String,
    line: usize,
    column: usize,
    /// The part of the line that is shown, and the offending bytes in it.
    excerpt: String,
    span: Range<usize>,
}

/// How many bytes of a long line are shown on each side of the fault.
const CONTEXT: usize = 60;

impl Error {
    /// An error with the given cause, such as an [`Objective`](crate::Objective) may return.
    pub fn new(message: impl Into<String>) -> Self {
        Error(Box::new(Details { message: message.into(), hint: None, place: None }))
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Says what was being read or done, before the cause.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{}: {}", escaped(&context.to_string()), self.0.message);
        self
    }

    /// Points at the bytes `span` of `text`, the contents of `file`.
    pub(crate) fn at(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let floor = |at: usize| (0..=at.min(text.len())).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0);
        let start = floor(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |i| i + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |i| start + i);
        let end = floor(span.end.clamp(start, line_end.min(start + CONTEXT)));
        let (from, to) =
            (floor(start.saturating_sub(CONTEXT)).max(line_start), floor(end + CONTEXT).min(line_end));
        let cut = |is_cut: bool| if is_cut { "..." } else { "" };
        let lead = cut(from > line_start);
        self.0.place = Some(Place {
            file: file.to_owned(),
            line: text[..line_start].matches('\n').count() + 1,
            column: text[line_start..start].chars().count() + 1,
            excerpt: format!("{lead}{}{}", &text[from..to], cut(to < line_end)),
            span: start - from + lead.len()..end - from + lead.len(),
        });
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Details { message, hint, place } = &*self.0;
        let mut text = match place {
            None => message.clone(),
            Some(Place { file, line, column, excerpt, span }) => {
                let snippet = Snippet::source(excerpt.as_str())
                    .line_start(*line)
                    .annotation(AnnotationKind::Primary.span(span.clone()));
                let report = [Group::with_level(Level::ERROR).element(snippet)];
                let shown = Renderer::plain().term_width(4 * CONTEXT).render(&report);
                format!("{}:{line}:{column}: {message}\n{shown}", escaped(file))
            }
        };
        hint.iter().try_for_each(|hint| write!(text, "\nhint: {hint}"))?;
        f.write_str(&printable(&text))
    }
}

impl std::error::Error for Error {}

/// An error in a piece of text, before it is known where that text stands in its file.
#[derive(Debug)]
pub(crate) struct Fault {
    pub(crate) error: Error,
    pub(crate) span: Range<usize>,
}

impl Fault {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Fault { error: Error::new(message), span }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        Fault { error: self.error.hint(hint), span: self.span }
    }

    pub(crate) fn locate(self, file: &str, text: &str) -> Error {
        self.error.at(file, text, self.span)
    }
}

/// `text`, cut to at most `most` characters for a message or a table.
pub(crate) fn abridge(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    text.chars().take(most - 1).chain(['…']).collect()
}

/// `name` with each control character spelled out, as in `\u001b`. A terminal would obey them.
pub(crate) fn escaped(name: &str) -> Cow<'_, str> {
    escape(name, char::is_control)
}

/// `text` with each control character but the line break spelled out. JSON keeps all its values under this.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |c| c.is_control() && c != '\n')
}

fn escape(text: &str, is_unsafe: impl Fn(char) -> bool) -> Cow<'_, str> {
    // Results are large, and nearly always ASCII, which needs no decoding.
    let is_safe = if text.is_ascii() {
        text.bytes().fold(true, |is, byte| is & !is_unsafe(byte.into()))
    } else {
        !text.contains(&is_unsafe)
    };
    if is_safe {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.chars().fold(String::new(), |mut out, c| {
        _ = if is_unsafe(c) { write!(out, "\\u{:04x}", u32::from(c)) } else { out.write_char(c) };
        out
    }))
}
