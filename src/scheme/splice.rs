//! Writes a changed definition by replacing as little of its text as possible.
//!
//! The marked term of the original and the rewritten term are walked side by side. Where they part, the nearest mark
//! above is written anew. All other text stays, with its comments and its layout.

use std::ops::Range;

use itertools::Itertools;

use super::decode::{Decoder, form_binders};
use super::encode::{Legend, Mark, Place, marked};
use super::file::end_column;
use super::layout::{Form, Page};
use super::symbols::FIX;
use crate::strict::Binder;
use crate::term::{Node, Tag, TermId, deep};

/// What takes the place of a mark.
pub(super) struct Edit<'a> {
    mark: &'a Mark,
    forms: Vec<Form>,
}

pub(super) struct Splicer<'a> {
    pub(super) decoder: Decoder<'a>,
    pub(super) legend: &'a Legend,
    pub(super) edits: Vec<Edit<'a>>,
}

impl Splicer<'_> {
    /// Adds the edits that turn the marked term `old` into `new`. Returns false if that takes a mark further up.
    pub(super) fn compare(&mut self, old: TermId, new: TermId) -> bool {
        let terms = self.decoder.terms;
        let Some((number, mut inner)) = marked(terms, old) else {
            return deep(|| self.compare_parts(old, new));
        };
        // Of several marks for the same text, the outermost allows most.
        let marks = &self.legend.marks;
        while let Some((_, deeper)) =
            marked(terms, inner).filter(|&(other, _)| marks[other].span == marks[number].span)
        {
            inner = deeper;
        }
        let earlier = self.edits.len();
        if !deep(|| self.compare(inner, new)) {
            self.edits.truncate(earlier);
            self.replace(number, new);
        }
        true
    }

    fn replace(&mut self, number: usize, new: TermId) {
        let mark = &self.legend.marks[number];
        let forms = match mark.place {
            Place::Expression => vec![self.decoder.expression(new)],
            Place::Sequence => self.decoder.sequence(new),
            Place::Body(_) => self.decoder.body(new),
            Place::Clauses => self.decoder.clauses(new),
        };
        self.edits.push(Edit { mark, forms });
    }

    /// Runs `inside` with the author's variables of the lambdas `tags` in scope.
    fn within(&mut self, tags: &[Tag], inside: impl FnOnce(&mut Self) -> bool) -> bool {
        let outer = self.decoder.scope.len();
        let name = |&tag: &Tag| self.legend.variables[Binder::of(tag).label() as usize - 1].name.clone();
        self.decoder.scope.extend(tags.iter().map(name));
        let is_done = inside(self);
        self.decoder.scope.truncate(outer);
        is_done
    }

    fn compare_parts(&mut self, old: TermId, new: TermId) -> bool {
        let terms = self.decoder.terms;
        let ((old_head, old_operands), (new_head, new_operands)) = (terms.spine(old), terms.spine(new));
        let kind = |tag| Binder::of(tag).with_label(0);
        let has_same_head = match (terms.node(old_head), terms.node(new_head)) {
            (Node::Sym(symbol), Node::Lam(..)) if terms.name(symbol) == FIX && old_operands.len() == 1 => {
                return new_operands.is_empty() && self.replace_recursion(old_operands[0], new);
            }
            _ if old_operands.len() != new_operands.len() => false,
            (Node::Lam(old, old_tag), Node::Lam(new, new_tag)) => {
                kind(old_tag) == kind(new_tag) && self.within(&[old_tag], |own| own.compare(old, new))
            }
            (Node::Var(old, _), Node::Var(new, _)) => old == new,
            (old, new) => old == new,
        };
        has_same_head && old_operands.into_iter().zip(new_operands).all(|(old, new)| self.compare(old, new))
    }

    /// Gives the procedure `function`, which calls itself, the body of the lambda `new`. Its first line stays.
    fn replace_recursion(&mut self, function: TermId, new: TermId) -> bool {
        let ((tags, old_body), (new_tags, new_body)) =
            (form_binders(self.decoder.terms, function), form_binders(self.decoder.terms, new));
        let Some((number, _)) =
            marked(self.decoder.terms, old_body).filter(|_| tags.len() == 1 + new_tags.len())
        else {
            return false;
        };
        self.within(&tags[1..], |own| {
            own.replace(number, new_body);
            true
        })
    }
}

/// Adds the part `span` of `text` to `page`, with `edits` made. `comments` are the places of the comments of `text`.
pub(super) fn write(
    page: &mut Page,
    text: &str,
    span: Range<usize>,
    mut edits: Vec<Edit>,
    comments: &[Range<usize>],
) {
    edits.sort_by_key(|edit| edit.mark.span.start);
    let mut done = span.start;
    for Edit { mark, forms } in edits {
        page.text.push_str(&text[done..mark.span.start]);
        done = mark.span.end;
        // A comment in the text that is replaced goes in front of the new text, unless a form that is kept whole has it.
        let flat: String = forms.iter().map(Form::flat).collect();
        let inside = &comments[comments.partition_point(|comment| comment.start < mark.span.start)..];
        let inside =
            inside.iter().take_while(|comment| comment.end <= done).map(|comment| &text[comment.clone()]);
        let lost: Vec<_> = inside.filter(|comment| !flat.contains(comment)).collect();

        let closing = text[done..].bytes().take_while(|&byte| byte == b')').count();
        let fits = lost.is_empty() && matches!(&forms[..], [form] if page.has_room(form, closing));
        let line = page.text.rsplit(['\r', '\n']).next().unwrap_or_default();
        if let Place::Body(owner) = mark.place
            && !fits
            && !line.trim().is_empty()
        {
            page.text.truncate(page.text.trim_end_matches([' ', '\t']).len());
            page.new_line(end_column(&text[..owner]) + 2);
        }
        let column = page.column();
        for comment in lost {
            page.text.push_str(comment);
            page.new_line(column);
        }
        // In `(if(f x)y z)`, a word in the place of a list would run into its neighbours.
        let is_word = |c: char| !c.is_whitespace() && !"()[]',@`".contains(c);
        page.text.extend((page.text.ends_with(is_word) && flat.starts_with(is_word)).then_some(' '));
        // Far to the right on a line that was long already, more lines would only make a narrow column.
        if page.is_far_right() && !text[mark.span.clone()].contains(['\r', '\n']) {
            page.text.push_str(&forms.iter().map(Form::flat).join(" "));
        } else {
            page.stack(&forms, closing);
        }
        page.text.extend((text[done..].starts_with(is_word) && flat.ends_with(is_word)).then_some(' '));
    }
    page.text.push_str(&text[done..span.end]);
}
