//! Writes terms as text: for files, in a form that parses back, and for people, with names.

use std::fmt::Write;

use super::{Map, Node, Symbol, Tag, TermId, Terms, deep};

/// How a term is written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Style<'a> {
    /// Write `lambda`, as DreamCoder does, and not `lam`.
    pub(crate) dreamcoder: bool,
    /// What to write in place of some symbols.
    pub(crate) spellings: Option<&'a Map<Symbol, String>>,
    /// What to write in place of `#0`, `#1`, ….
    pub(crate) parameters: &'a [&'a str],
}

impl Terms {
    pub(crate) fn show(&self, term: TermId) -> String {
        self.show_in(Style::default(), term)
    }

    pub(crate) fn show_in(&self, style: Style, term: TermId) -> String {
        let mut text = String::new();
        self.write(style, term, &mut text);
        text
    }

    /// Each of `terms`. What they share is spelled once, and then copied.
    pub(crate) fn show_all(&self, style: Style, terms: &[TermId]) -> Vec<String> {
        let (mut text, mut spans) = (String::new(), vec![(0, 0); self.len()]);
        let mut show = |&term: &TermId| {
            let start = text.len();
            self.write_again(style, term, &mut text, &mut spans);
            text[start..].to_owned()
        };
        terms.iter().map(&mut show).collect()
    }

    /// Writes `term`, or copies it from where `spans` says that `out` has it.
    fn write_again(&self, style: Style, term: TermId, out: &mut String, spans: &mut [(u32, u32)]) {
        let (start, (from, to)) = (out.len(), spans[term.index()]);
        if to > 0 {
            return out.extend_from_within(from as usize..to as usize);
        }
        self.write_node(style, term, out, |inner, out| self.write_again(style, inner, out, spans));
        spans[term.index()] = u32::try_from(out.len()).map_or((0, 0), |end| (start as u32, end));
    }

    /// The closed term `definition` as a DreamCoder invention.
    pub(crate) fn invention_text(&self, definition: TermId, spellings: &Map<Symbol, String>) -> String {
        let text =
            self.show_in(Style { dreamcoder: true, spellings: Some(spellings), parameters: &[] }, definition);
        if text.starts_with('(') { format!("#{text}") } else { format!("#({text})") }
    }

    fn write(&self, style: Style, term: TermId, out: &mut String) {
        self.write_node(style, term, out, |inner, out| self.write(style, inner, out));
    }

    /// Writes `term`, and its operands or its body by `write`.
    #[inline]
    fn write_node(
        &self,
        style: Style,
        term: TermId,
        out: &mut String,
        mut write: impl FnMut(TermId, &mut String),
    ) {
        match self.node(term) {
            Node::App(..) => deep(|| {
                let (head, arguments) = self.spine(term);
                out.push('(');
                let start = out.len();
                // A symbol such as `lam_1` must not read back as a lambda. Mending that moves the head, so it is no copy.
                self.write(style, head, out);
                let has = |tag| self.walk(term).any(|(inner, _)| self.node(inner).tag() == tag);
                if self.lambda_tag(&out[start..]).is_some_and(|tag| arguments.len() == 1 || has(tag)) {
                    out.insert_str(start, "@ ");
                }
                for argument in arguments {
                    out.push(' ');
                    write(argument, out);
                }
                out.push(')');
            }),
            Node::Lam(body, tag) => deep(|| {
                _ = write!(out, "({}{tag} ", if style.dreamcoder { "lambda" } else { "lam" });
                write(body, out);
                out.push(')');
            }),
            Node::Var(index, tag) => _ = write!(out, "${index}{tag}"),
            Node::Param(index) => match style.parameters.get(index as usize) {
                Some(name) => out.push_str(name),
                None => _ = write!(out, "#{index}"),
            },
            Node::Sym(symbol) => {
                out.push_str(
                    style.spellings.and_then(|s| s.get(&symbol)).map_or(self.name(symbol), String::as_str),
                );
            }
        }
    }

    /// `term` with named variables, such as `λf x. f (g x)`. Applied variables get function names,
    /// and free ones are `a`, `b` and so on.
    pub(crate) fn show_named(&self, term: TermId, spellings: &Map<Symbol, String>) -> String {
        let mut printer =
            Named { terms: self, spellings, scope: Vec::new(), taken: [0; 2], out: String::new() };
        printer.write(term, false);
        printer.out
    }
}

/// The name of the free variable of this `index`. It is unlike any symbol, and any bound variable.
fn free_name(terms: &Terms, index: usize, tag: Tag) -> String {
    let (round, stem) = (index / 4, ["a", "b", "c", "d"][index % 4]);
    let mut name = if round == 0 { stem.to_owned() } else { format!("{stem}{round}") };
    while terms.find_symbol(&name).or(terms.find_symbol(&format!("{name}{tag}"))).is_some() {
        name.push('\'');
    }
    name
}

struct Named<'a> {
    terms: &'a Terms,
    spellings: &'a Map<Symbol, String>,
    scope: Vec<String>,
    /// How many names of values and of functions are in scope.
    taken: [usize; 2],
    out: String,
}

impl Named<'_> {
    fn write(&mut self, term: TermId, parenthesised: bool) {
        let terms = self.terms;
        match terms.node(term) {
            Node::Var(index, tag) => match self.scope.len().checked_sub(index as usize + 1) {
                Some(level) => _ = write!(self.out, "{}{tag}", self.scope[level]),
                None => {
                    _ = write!(self.out, "{}{tag}", free_name(terms, index as usize - self.scope.len(), tag));
                }
            },
            Node::Sym(_) | Node::Param(_) => {
                terms.write(
                    Style { spellings: Some(self.spellings), ..Style::default() },
                    term,
                    &mut self.out,
                );
            }
            _ if parenthesised => {
                self.out.push('(');
                self.write(term, false);
                self.out.push(')');
            }
            Node::App(..) => deep(|| {
                let (head, arguments) = terms.spine(term);
                self.write(head, true);
                for argument in arguments {
                    self.out.push(' ');
                    self.write(argument, true);
                }
            }),
            Node::Lam(..) => deep(|| {
                let (outer, taken, mut body) = (self.scope.len(), self.taken, term);
                while let Node::Lam(inner, tag) = terms.node(body) {
                    let name = self.fresh_name(inner, tag);
                    _ = write!(self.out, "{}{name}{tag}", if body == term { 'λ' } else { ' ' });
                    self.scope.push(name);
                    body = inner;
                }
                self.out.push_str(". ");
                self.write(body, false);
                self.scope.truncate(outer);
                self.taken = taken;
            }),
        }
    }

    /// A name for the variable that the lambda over `body` binds, unlike any symbol or name in scope.
    fn fresh_name(&mut self, body: TermId, tag: Tag) -> String {
        const NAMES: [&[&str]; 2] = [&["x", "y", "z", "u", "v", "w"], &["f", "g", "h", "k"]];
        const SEARCHED: usize = 500;
        let terms = self.terms;
        let applied = terms.walk(body).take(SEARCHED).any(|(term, depth)| match terms.node(term) {
            Node::App(f, _) => terms.node(f).is_variable(depth),
            _ => false,
        });
        let (names, taken) = (NAMES[usize::from(applied)], &mut self.taken[usize::from(applied)]);
        loop {
            let (round, stem) = (*taken / names.len(), names[*taken % names.len()]);
            *taken += 1;
            let name = if round == 0 { stem.to_owned() } else { format!("{stem}{round}") };
            if terms.find_symbol(&name).or(terms.find_symbol(&format!("{name}{tag}"))).is_none() {
                return name;
            }
        }
    }
}
