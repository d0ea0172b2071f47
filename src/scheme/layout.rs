//! Breaks and indents Scheme as editors do: a body two columns in, and the operands of a call below the first.

use itertools::Itertools;

use super::file::end_column;
use crate::term::deep;

/// The columns that a line should fit in.
const WIDTH: usize = 80;
/// Past this column, there is little room left to indent.
const FAR_RIGHT: usize = WIDTH * 2 / 3;
/// The width of what is never put on one line.
const TOO_WIDE: usize = usize::MAX / 2;

/// A form to be written.
#[derive(Clone)]
pub(super) enum Form {
    /// Text that is written as it is, even if it has several lines.
    Atom(String),
    List {
        items: Vec<Form>,
        /// What it takes on one line.
        width: usize,
    },
}

impl Form {
    pub(super) fn atom(text: impl Into<String>) -> Form {
        Form::Atom(text.into())
    }

    pub(super) fn list(items: impl IntoIterator<Item = Form>) -> Form {
        let items = items.into_iter().collect_vec();
        let width =
            items.iter().fold(1, |width: usize, item| width.saturating_add(item.width() + 1).min(TOO_WIDE));
        Form::List { width: width.max(2), items }
    }

    /// `(keyword operands…)`.
    pub(super) fn of(keyword: &str, operands: impl IntoIterator<Item = Form>) -> Form {
        let form = Form::list([Form::atom(keyword)].into_iter().chain(operands));
        let Form::List { items, .. } = &form else { return form };
        let takes_lines = match keyword {
            "define" => matches!(items[1], Form::List { .. }),
            "lambda" => items.len() > 3,
            "cond" | "case" | "begin" | "do" | "let" | "let*" | "let-values" => items.len() > 2,
            _ => false,
        };
        if takes_lines { form.broken() } else { form }
    }

    /// This form, which takes several lines even if it fits on one.
    pub(super) fn broken(mut self) -> Form {
        if let Form::List { width, .. } = &mut self {
            *width = TOO_WIDE;
        }
        self
    }

    pub(super) fn width(&self) -> usize {
        match self {
            Form::Atom(text) if text.contains(['\r', '\n']) => TOO_WIDE,
            Form::Atom(text) => text.chars().count(),
            Form::List { width, .. } => *width,
        }
    }

    /// It on one line.
    pub(super) fn flat(&self) -> String {
        match self {
            Form::Atom(text) => text.clone(),
            Form::List { items, .. } => {
                format!("({})", items.iter().map(|item| deep(|| item.flat())).join(" "))
            }
        }
    }
}

impl Drop for Form {
    /// A long `begin` or `cond` can be nested deeper than the stack would bear.
    fn drop(&mut self) {
        if let Form::List { items, .. } = self {
            deep(|| items.clear());
        }
    }
}

/// Text that is being written.
pub(super) struct Page {
    pub(super) text: String,
    /// What ends a line.
    pub(super) line_end: &'static str,
}

impl Page {
    pub(super) fn column(&self) -> usize {
        end_column(&self.text)
    }

    pub(super) fn new_line(&mut self, column: usize) {
        self.text.push_str(self.line_end);
        self.text.extend(std::iter::repeat_n(' ', column));
    }

    pub(super) fn is_far_right(&self) -> bool {
        self.column() > FAR_RIGHT
    }

    /// Whether `form` fits on the current line, with `closing` parentheses after it.
    pub(super) fn has_room(&self, form: &Form, closing: usize) -> bool {
        self.column() + form.width() + closing <= WIDTH
    }

    /// Writes `forms` one below the other, from the current column. `closing` parentheses will follow the last.
    pub(super) fn stack(&mut self, forms: &[Form], closing: usize) {
        let column = self.column();
        for (position, form) in forms.iter().enumerate() {
            if position > 0 {
                self.new_line(column);
            }
            deep(|| self.form(form, if position + 1 == forms.len() { closing } else { 0 }));
        }
    }

    fn form(&mut self, form: &Form, closing: usize) {
        // Far to the right, breaking a short form would only make a column of words.
        let is_short = form.width() <= WIDTH / 3;
        let items = match form {
            Form::List { items, .. } if !is_short && !self.has_room(form, closing) => items,
            _ => return self.text.push_str(&form.flat()),
        };
        // Deeper than this, indentation would make the text quadratic, and tell nobody anything.
        let column = self.column().min(2 * WIDTH);
        self.text.push('(');
        match &items[..] {
            [Form::Atom(head), operands @ ..] if !operands.is_empty() => {
                self.text.push_str(head);
                self.operands(head, operands, column, closing + 1);
            }
            _ => self.stack(items, closing + 1),
        }
        self.text.push(')');
    }

    /// Writes the `operands` of `head`, whose form starts at `column`.
    fn operands(&mut self, head: &str, operands: &[Form], column: usize, closing: usize) {
        let on_first_line = match (head, &operands[0]) {
            ("let", Form::Atom(_)) => 2,
            ("define" | "lambda" | "let" | "let*" | "let-values" | "letrec" | "case", _) => 1,
            ("begin", _) => 0,
            ("do", _) => {
                self.text.push(' ');
                self.stack(&operands[..2], 0);
                return self.below(&operands[2..], column + 2, closing);
            }
            ("else", _) => return self.below(operands, column + 1, closing),
            _ if head.len() > WIDTH / 4 || column + head.len() > FAR_RIGHT => {
                return self.below(operands, column + 1, closing);
            }
            _ => {
                self.text.push(' ');
                return self.stack(operands, closing);
            }
        };
        for operand in &operands[..on_first_line] {
            self.text.push(' ');
            self.stack(std::slice::from_ref(operand), 0);
        }
        self.below(&operands[on_first_line..], column + 2, closing);
    }

    /// Writes `forms` on new lines, at `column`.
    pub(super) fn below(&mut self, forms: &[Form], column: usize, closing: usize) {
        if !forms.is_empty() {
            self.new_line(column);
            self.stack(forms, closing);
        }
    }
}
