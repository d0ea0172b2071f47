//! Inlines the calls of a program, and checks on the way that each does what it stands for.

use std::cell::Cell;

use super::{Argument, Binder, CallCheck, Context, Meanings, NewLambda, with_parameters};
use crate::budget;
use crate::limits;
use crate::term::{Definition, Map, Node, TermId, Terms, deep};

impl Meanings {
    /// Both programs with their calls of `library` inlined, if all those are safe. The `original` may have come with some.
    ///
    /// A partial call that nothing completes stays as it is.
    pub(crate) fn inline_both(
        &self,
        terms: &mut Terms,
        (original, rewritten): (TermId, TermId),
        library: &[Definition],
    ) -> Option<(TermId, TermId)> {
        let original = self.inline(terms, original, library, limits::WRITTEN_OUT_NODES)?;
        let most_nodes = budget::check::earlier_form(terms.size(original));
        Some((original, self.inline(terms, rewritten, library, most_nodes)?))
    }

    /// `program` with its calls of `library` inlined. `None` if one of those is not safe, or if the result would have more
    /// than `most_nodes`.
    ///
    /// The last abstraction goes first, so each call is checked with the arguments that it had when it was made. If a
    /// program came with calls, an earlier abstraction may have been passed a later one. That takes another pass.
    fn inline(
        &self,
        terms: &mut Terms,
        mut program: TermId,
        library: &[Definition],
        most_nodes: u32,
    ) -> Option<TermId> {
        for _ in library {
            let before = program;
            for &definition in library.iter().rev() {
                if terms.has_call(program, &[definition]) {
                    let check = CallCheck::new(self, &terms.code(definition.body), definition.arity);
                    program = Calls { meanings: self, definition, check, most_nodes, known: Map::default() }
                        .inline(terms, program)?;
                }
            }
            if program == before || !terms.has_call(program, library) {
                break;
            }
        }
        Some(program)
    }
}

/// The calls of one abstraction.
struct Calls<'a> {
    meanings: &'a Meanings,
    definition: Definition,
    check: CallCheck<'a>,
    most_nodes: u32,
    known: Map<TermId, TermId>,
}

impl Calls<'_> {
    fn inline(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        if let Some(&known) = self.known.get(&term) {
            return Some(known);
        }
        let (mut head, mut arguments) = terms.spine(term);
        if let Node::Lam(body, tag) = terms.node(head) {
            let body = deep(|| self.inline(terms, body))?;
            head = terms.add(Node::Lam(body, tag));
        }
        for argument in &mut arguments {
            *argument = deep(|| self.inline(terms, *argument))?;
        }
        let arity = self.definition.arity;
        let is_partial = arguments.len() < arity && !self.meanings.is_scheme;
        let inlined = if terms.node(head) != Node::Sym(self.definition.symbol) || is_partial {
            terms.apply(head, arguments)
        } else if arguments.len() == arity || arguments.len() > arity && !self.meanings.is_scheme {
            let site = self.site(terms, &arguments[..arity])?;
            // An operand that a lazy symbol has left alone must not become the argument of a call.
            let is_lazy = self.meanings.form(terms.node(terms.spine(site).0)).is_some();
            (arguments.len() == arity || !is_lazy)
                .then(|| terms.apply(site, arguments[arity..].iter().copied()))?
        } else {
            return None;
        };
        self.known.insert(term, inlined);
        (terms.size(inlined) <= self.most_nodes).then_some(inlined)
    }

    /// The term that the call with these `arguments` replaces, if that is safe.
    fn site(&self, terms: &mut Terms, arguments: &[TermId]) -> Option<TermId> {
        let (meanings, needs) = (self.meanings, Cell::new(Some(NewLambda::default())));
        let reduce = |terms: &mut Terms, function: TermId, operands: Vec<TermId>| {
            if !terms.node(function).is_lambda() {
                return terms.apply(function, operands);
            }
            let reduced = self.reduce(terms, function, &operands);
            // The call needs what the most demanding of its lambdas needs.
            let lambda = reduced.map(|(_, lambda)| lambda);
            needs.set(needs.get().zip(lambda).map(|(a, b)| if a == NewLambda::default() { b } else { a }));
            reduced.map_or(function, |(term, _)| term)
        };
        let site = self.definition.instantiate_with(terms, arguments, &reduce);
        let lambda = needs.get()?;
        let describe = |(parameter, &argument): (usize, &TermId)| {
            if self.check.applies(parameter) && terms.node(argument).is_lambda() {
                lambda.ignoring(unused_binders(terms, argument).into_iter())
            } else {
                meanings.argument(terms, argument, Context::Unknown)
            }
        };
        let arguments: Vec<Argument> = arguments.iter().enumerate().map(describe).collect();
        self.check
            .allows(&arguments, || meanings.argument(terms, site, Context::Unknown).context())
            .then_some(site)
    }

    /// The body of the lambda `function` with `operands` for its variables, if evaluating those first does the same.
    fn reduce(
        &self,
        terms: &mut Terms,
        function: TermId,
        operands: &[TermId],
    ) -> Option<(TermId, NewLambda)> {
        let mut body = function;
        for position in 0..operands.len() {
            let Node::Lam(inner, tag) = terms.node(body) else { return None };
            let expected =
                if position > 0 && self.meanings.is_scheme { Binder::FURTHER } else { Binder::PLAIN };
            body = (self.meanings.binder(tag) == expected).then_some(inner)?;
        }
        if self.meanings.is_scheme && terms.node(body).is_lambda() || terms.size(body) > self.most_nodes {
            return None;
        }
        let code = with_parameters(terms, body, operands.len() as u32);
        let if_used = |(slot, &operand)| code.contains(&Node::Param(slot)).then_some(operand);
        let used: Vec<_> = (0..).zip(operands).map(if_used).collect();
        let lambda = self.meanings.new_lambda(terms, &code, &used, Context::WriteFree)?;
        Some((terms.reduce(function, operands), lambda))
    }
}

/// The positions of those lambdas at the root of `term` whose variables are not used.
fn unused_binders(terms: &Terms, mut term: TermId) -> Vec<usize> {
    let mut count = 0;
    while let Node::Lam(body, _) = terms.node(term) {
        (term, count) = (body, count + 1);
    }
    let code = with_parameters(terms, term, count);
    (0..count).filter(|&slot| !code.contains(&Node::Param(slot))).map(|slot| slot as usize).collect()
}
