//! Reduces a redex, which is also what a `let` is.
//!
//! A binding is substituted only if that hardly makes the term larger: its variable is used at most once, or its
//! value is a leaf, or a symbol applied to a leaf, such as `(car l)`. Each reduction takes one lambda away and
//! copies none, so there is an end of them.

use itertools::Itertools;

use super::Evener;
use crate::strict::{Binder, Context, NewLambda, with_parameters};
use crate::term::{Node, Tag, TermId, Terms};

impl Evener {
    /// `(function operands…)` with one of its bindings substituted, if there is one that should be.
    pub(super) fn reduce(
        &self,
        terms: &mut Terms,
        function: TermId,
        operands: &[TermId],
        context: Context,
    ) -> Option<TermId> {
        let (mut tags, body) = terms.binders(function, operands.len());
        let code = with_parameters(terms, body, tags.len() as u32);
        let uses = |slot: usize| code.iter().filter(|&&node| node == Node::Param(slot as u32)).count();
        let is_leaf = |term| terms.size(term) == 1;
        let is_tiny = |term| match terms.node(term) {
            Node::App(function, operand) => matches!(terms.node(function), Node::Sym(_)) && is_leaf(operand),
            _ => is_leaf(term),
        };
        let allowed = self.allowed(terms, &code, &tags, &operands[..tags.len()], context);
        let slot =
            (0..tags.len()).find(|&slot| allowed[slot] && (uses(slot) <= 1 || is_tiny(operands[slot])))?;

        tags.remove(slot);
        if let Some(first) = tags.first_mut().filter(|_| self.scheme().is_some()) {
            *first = Binder::of(*first).without(Binder::FURTHER).tag();
        }
        let body = terms.substitute(body, (tags.len() - slot) as u32, operands[slot], tags.len() as u32);
        let function = terms.bind(&tags, body);
        Some(terms.apply(function, operands[..slot].iter().chain(&operands[slot + 1..]).copied()))
    }

    /// For each of `operands`, whether it may take the places of its parameter in `code`. The lambdas have these `tags`.
    fn allowed(
        &self,
        terms: &Terms,
        code: &[Node],
        tags: &[Tag],
        operands: &[TermId],
        context: Context,
    ) -> Vec<bool> {
        // In a language of the user's, a tag may mean anything.
        let is_untagged = tags.iter().all(|&tag| tag == Tag::NONE);
        let Some(meanings) = self.meanings.as_ref().filter(|meanings| meanings.is_scheme || is_untagged)
        else {
            return vec![is_untagged; tags.len()];
        };
        let mut arguments =
            operands.iter().map(|&operand| meanings.argument(terms, operand, context)).collect_vec();
        // A lambda that takes the place of a function makes a redex, which is checked in its turn.
        for slot in operands.iter().positions(|&operand| terms.node(operand).is_lambda()) {
            arguments[slot] = NewLambda::default().ignoring(std::iter::empty());
        }
        let mut allowed = meanings.movable(code, &arguments, context);
        if meanings.is_scheme {
            // A variable that a macro names cannot be renamed, so nothing may move to where it could be captured.
            let is_fixed = |tag: Tag| Binder::of(tag).has_any(Binder::ASSIGNED);
            let may_capture = tags.iter().copied().any(is_fixed)
                || code.iter().any(|node| node.is_lambda() && is_fixed(node.tag()));
            for (slot, is_allowed) in allowed.iter_mut().enumerate() {
                let is_repeated =
                    code.iter().filter(|&&node| node == Node::Param(slot as u32)).nth(1).is_some();
                // Only `car`, `cdr` and their like are so cheap that they may be computed again.
                let is_cheap = terms.size(operands[slot]) == 1 || arguments[slot].is_access;
                // An inner procedure keeps its name and its place.
                *is_allowed &=
                    !may_capture && (is_cheap || !is_repeated) && !terms.node(operands[slot]).is_lambda();
            }
        }
        allowed
    }
}
