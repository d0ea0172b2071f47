//! Writes the terms that a [`Rewriter`] has chosen. Every call in every result is made here.

use itertools::Itertools;
use smallvec::SmallVec;

use super::calls::{Argument, CallId};
use super::rewriter::{Choices, Rewriter};
use crate::budget::rewrite::CALLS_PER_CLASS;
use crate::space::{Choice, ClassId, Forms};
use crate::term::{Node, Symbol, TermId, Terms, deep};

impl Choices<'_> {
    /// A writer that adds to `terms`, and calls the members of the library by these `names`.
    pub(crate) fn writer<'a>(&'a self, terms: &'a mut Terms, names: &'a [Symbol]) -> Writer<'a> {
        let written = vec![None; self.rewriter.space.len()];
        Writer { choices: self, terms, names, written }
    }
}

pub(crate) struct Writer<'a> {
    choices: &'a Choices<'a>,
    terms: &'a mut Terms,
    names: &'a [Symbol],
    /// The term of each class that has been written.
    written: Vec<Option<TermId>>,
}

impl Writer<'_> {
    /// The rewritten programs at these `positions`.
    pub(crate) fn programs(&mut self, positions: impl Iterator<Item = usize>) -> Vec<TermId> {
        let roots = self.choices.rewriter.space.programs();
        positions.map(|position| self.class(roots[position])).collect()
    }

    /// The rewritten programs at these `positions`, with the alternatives that the rules gave their subterms.
    ///
    /// A class keeps its nodes and gains its cheapest calls, whichever of them it is written with. So a later
    /// abstraction can still match any of them, and take a site over from an earlier one.
    pub(crate) fn forms(&mut self, positions: impl Iterator<Item = usize> + Clone) -> Forms {
        let choices = self.choices;
        let Rewriter { space, calls, by_site, .. } = choices.rewriter;
        let mut forms = Forms::written(&self.programs(positions.clone()));
        for class in space.with_alternatives_below(positions) {
            let (term, mut nodes) = (self.class(class), SmallVec::<[Node; 4]>::new());
            let with_cost = |&call: &CallId| Some((choices.cost(call, calls.get(call).arity)?, call));
            for (_, call) in by_site.get(class).iter().filter_map(with_cost).k_smallest(CALLS_PER_CLASS) {
                let call = self.call(call, calls.get(call).arity, 0);
                nodes.push(self.terms.node(call));
            }
            nodes.extend(
                space.lasting_nodes(class).map(|node| space.term_node(node, |child| self.class(child))),
            );
            forms.add(self.terms, term, nodes);
        }
        forms.tidied()
    }

    /// `class` in its cheapest form.
    fn class(&mut self, class: ClassId) -> TermId {
        if let Some(term) = self.written[class.index()] {
            return term;
        }
        let term = deep(|| self.class_by(class, self.choices.choice(class)));
        debug_assert!(
            self.terms.cost(term) + u64::from(self.choices.saved(class))
                <= self.choices.rewriter.space.value(class).cost.into(),
            "a term saves at least what the choice promised"
        );
        *self.written[class.index()].insert(term)
    }

    /// `class` written by `choice`, with all below it in its cheapest form.
    pub(super) fn class_by(&mut self, class: ClassId, choice: Choice) -> TermId {
        let Rewriter { space, calls, .. } = self.choices.rewriter;
        match choice {
            Choice::Unchanged => space.term(class),
            Choice::Node(index) => {
                let node = space.term_node(space.nodes(class)[index as usize], |child| self.class(child));
                self.terms.add(node)
            }
            Choice::Call(call) => self.call(CallId(call), calls.get(CallId(call)).arity, 0),
        }
    }

    /// `call` with its first `taken` arguments, moved out of `depth` lambdas.
    pub(super) fn call(&mut self, call: CallId, taken: u8, depth: u32) -> TermId {
        let Rewriter { space, calls, .. } = self.choices.rewriter;
        let mut term = self.terms.add(Node::Sym(self.names[calls.get(call).member as usize]));
        for argument in &calls.arguments(call)[..taken.into()] {
            let argument = match argument.deeper(depth) {
                Argument::Partial { call, taken, depth } => self.call(call, taken, depth),
                Argument::Value(bound) if space.reading(bound.value).is_some() => {
                    self.terms.decode(&space.argument_code(self.terms, bound.value, bound.depth))
                }
                Argument::Value(bound) => {
                    let argument = self.class(bound.value);
                    let argument = self.terms.shift(argument, bound.depth, 0);
                    self.terms.eta_expand(argument, bound.eta)
                }
            };
            term = self.terms.add(Node::App(term, argument));
        }
        term
    }
}
