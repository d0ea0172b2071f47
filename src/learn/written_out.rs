//! Terms with their calls written out, for `edit`, for reports and for Python's `inline`.
//!
//! [`Inliner`] does the work. This file adds what a reader needs on top: no call is left over, not even a partial one.

use itertools::Itertools;

use super::outcome::{Abstraction, Outcome};
use crate::budget;
use crate::error::Error;
use crate::limits;
use crate::strict::CALL;
use crate::style::body_of_thunk;
use crate::term::{Callee, Definition, Definitions, Inliner, Map, Node, Normal, Symbol, TermId, Terms, deep};

/// Writes out the calls of some abstractions.
pub(super) struct Expander {
    /// None of these calls another.
    callees: Map<Symbol, Definition>,
    /// As for an [`Inliner`].
    reduces_lambdas: bool,
    /// Evaluation is not strict, and no body has a redex. So a redex in what it writes can only be its own doing.
    may_normalize: bool,
    is_scheme: bool,
}

impl Expander {
    /// An expander for the terms of `result`. It has no callees yet.
    pub(super) fn new(result: &Outcome, reduces_lambdas: bool) -> Expander {
        Expander {
            callees: Map::default(),
            reduces_lambdas,
            may_normalize: reduces_lambdas && !result.options.strict,
            is_scheme: result.scheme.is_some(),
        }
    }

    /// Makes it write out `definition` too, which must call none of its other callees.
    pub(super) fn add(&mut self, terms: &Terms, definition: Definition) {
        self.may_normalize &= !has_redex(terms, definition.body);
        self.callees.insert(definition.symbol, definition);
    }

    /// How many arguments `term` lacks, if it is a call of a callee.
    fn missing(&self, terms: &Terms, term: TermId) -> Option<usize> {
        let (head, arguments) = terms.spine(term);
        let Node::Sym(symbol) = terms.node(head) else { return None };
        Some(self.callees.get(&symbol)?.arity.saturating_sub(arguments.len()))
    }

    /// `term` without calls of the callees. A partial call becomes a lambda. `None` if the result would be too large.
    pub(super) fn term(&self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let is_callee = |node| matches!(node, Node::Sym(symbol) if self.callees.contains_key(&symbol));
        let has_call = |terms: &Terms, term| terms.walk(term).any(|(part, _)| is_callee(terms.node(part)));
        if !has_call(terms, term) {
            return Some(term);
        }
        let inline = |terms: &mut Terms, term| {
            let find = |symbol| self.callees.get(&symbol).copied().map(Callee::Wanted);
            let most_nodes = limits::WRITTEN_OUT_NODES.max(terms.size(term)) as usize;
            let mut inliner = Inliner::new(find, self.reduces_lambdas).with_most_nodes(most_nodes);
            inliner.allow_repeats(terms.size(term) as usize);
            inliner.inline(terms, term)
        };
        let inlined = inline(terms, term)?;
        let completed = self.completed(terms, inlined);
        let inlined = inline(terms, completed).filter(|&term| !has_call(terms, term))?;
        if self.may_normalize && has_redex(terms, inlined) && !has_redex(terms, term) {
            // A body that is a lambda has got more arguments than it has parameters.
            return terms.normalize(inlined, &Definitions::default(), Normal::Beta).or(Some(inlined));
        }
        Some(if self.is_scheme { without_thunks(terms, inlined) } else { inlined })
    }

    /// `term` with a lambda around each partial call: `(lam (step 4 $0))` for `(step 4)`.
    fn completed(&self, terms: &mut Terms, term: TermId) -> TermId {
        let ((head, mut arguments), missing) = (terms.spine(term), self.missing(terms, term));
        let head = terms.node(head).map(|body| deep(|| self.completed(terms, body)));
        let head = terms.add(head);
        for argument in &mut arguments {
            *argument = deep(|| self.completed(terms, *argument));
        }
        let call = terms.apply(head, arguments);
        terms.eta_expand(call, missing.unwrap_or(0) as u32)
    }

    /// `definition` without calls of the callees. If its whole body is a partial call, it gets parameters for the
    /// arguments that are missing, so that a language without lambdas needs none.
    pub(super) fn definition(&self, terms: &mut Terms, definition: Definition) -> Option<Definition> {
        let Definition { arity, body, .. } = definition;
        let more = self.missing(terms, body).filter(|more| arity + more <= limits::PARAMETERS).unwrap_or(0);
        let parameters =
            (arity..arity + more).map(|index| terms.add(Node::Param(index as u32))).collect_vec();
        let body = terms.apply(body, parameters);
        Some(Definition { arity: arity + more, body: self.term(terms, body)?, ..definition })
    }
}

pub(super) fn has_redex(terms: &Terms, term: TermId) -> bool {
    !Definitions::default().is_normal(terms, term)
}

/// `term` with `body` for each `((lambda () body))`. That is what is left of an argument that a call has delayed.
fn without_thunks(terms: &mut Terms, term: TermId) -> TermId {
    let call = terms.symbol_term(CALL);
    terms.transform(term, 0, &mut |terms, term, _| match terms.node(term) {
        Node::App(head, thunk) if head == call => {
            body_of_thunk(terms, thunk).map(|body| deep(|| without_thunks(terms, body)))
        }
        _ => None,
    })
}

pub(super) fn too_large(what: impl std::fmt::Display) -> Error {
    Error::new(format!(
        "with its calls written out, {what} would have more than {} nodes",
        limits::WRITTEN_OUT_NODES
    ))
}

impl Outcome {
    /// An expander for `library`, which is this result's. It lacks each abstraction that has more than `most_nodes` with
    /// its calls written out, and the callers of those.
    fn expander(&self, terms: &mut Terms, library: &[Definition], most_nodes: u32) -> Expander {
        let mut expander = Expander::new(self, true);
        for &definition in library {
            let written = expander.definition(terms, definition);
            let fits =
                |own: &Definition| terms.size(own.body) <= most_nodes && !terms.has_call(own.body, library);
            if let Some(own) = written.filter(fits) {
                expander.add(terms, own);
            }
        }
        expander
    }

    /// The program or the body `text` without calls of this library.
    #[cfg(feature = "python")]
    pub(crate) fn inline(&self, text: &str) -> crate::error::Result<String> {
        let mut terms = Terms::new(self.syntax());
        let library = self.definitions(&mut terms)?;
        let expander = self.expander(&mut terms, &library, limits::WRITTEN_OUT_NODES);
        let term = crate::term::parse(&mut terms, text, crate::term::Dialect::Body)
            .map_err(|fault| fault.locate("the program", text))?;
        let written = expander.term(&mut terms, term).filter(|&term| !terms.has_call(term, &library));
        written.map(|term| terms.show(term)).ok_or_else(|| too_large("this program"))
    }

    /// A result without programs, for a report to show. It has each abstraction of this one that calls others, with those
    /// calls written out. `None` if none does, or if this result is malformed.
    pub(crate) fn with_helpers_written_out(&self) -> Option<Outcome> {
        let mut terms = Terms::new(self.syntax());
        let library = self.definitions(&mut terms).ok()?;
        let expander = self.expander(&mut terms, &library, budget::check::SHOWN_NODES);
        let changed =
            |own: &Definition| expander.callees.get(&own.symbol).copied().filter(|written| written != own);
        let written = library.iter().filter_map(changed).collect_vec();
        let entry = |own: &Definition| Abstraction {
            name: terms.name(own.symbol).into(),
            arity: own.arity,
            body: terms.show(own.body),
            ..Abstraction::default()
        };
        let mut shown = Outcome {
            abstractions: written.iter().map(entry).collect(),
            format_version: self.format_version,
            tagged_binders: self.tagged_binders,
            quoted_strings: self.quoted_strings,
            ..Outcome::default()
        };
        (!written.is_empty()).then(|| shown.spell_in_source_of(self).ok())??;
        Some(shown)
    }
}
