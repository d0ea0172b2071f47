//! Picks the cheapest way to write each class among its nodes and its calls, and writes it.

use std::cmp::Reverse;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Argument, CallId, Joint};
use crate::budget::rewrite::CALLS_PER_CLASS;
use crate::space::{Choice, ClassId, Forms};
use crate::term::{Costs, Node, Symbol, TermId, Terms, deep};

/// How each class is written with some of a library.
pub(crate) struct Choices<'a> {
    pub(super) joint: &'a Joint<'a>,
    costs: &'a Costs,
    /// For each abstraction, whether it may be called.
    pub(super) is_on: Vec<bool>,
    saved: Vec<u32>,
    ways: Vec<Choice>,
}

impl<'a> Joint<'a> {
    /// The cheapest forms that call only the abstractions that are on. A call must pay to be made.
    pub(crate) fn choose(&'a self, costs: &'a Costs, is_on: &[bool]) -> Choices<'a> {
        let (saved, ways) = (vec![0; self.space.len()], vec![Choice::Unchanged; self.space.len()]);
        let mut all = Choices { joint: self, costs, is_on: is_on.to_vec(), saved, ways };
        while all.sweep() && self.space.is_cyclic {}
        all
    }
}

impl Choices<'_> {
    /// Returns whether any class improved.
    fn sweep(&mut self) -> bool {
        let mut has_improved = false;
        for class in self.joint.space.classes() {
            let (saved, choice) = self.best(class);
            if saved > self.saved[class.index()] {
                (self.saved[class.index()], self.ways[class.index()], has_improved) = (saved, choice, true);
            }
        }
        has_improved
    }

    #[inline]
    pub(super) fn best(&self, class: ClassId) -> (u32, Choice) {
        let (space, mut best) = (self.joint.space, (0, Choice::Unchanged));
        for (index, (node, excess)) in (0..).zip(space.nodes_with_excess(class)) {
            let saved =
                node.children().map(|child| self.saved[child.index()]).sum::<u32>().saturating_sub(excess);
            if saved > best.0 {
                best = (saved, Choice::Node(index));
            }
        }
        for &call in self.joint.at(class) {
            let price = self.price(call, self.joint.calls.get(call).arity);
            let saved =
                price.map_or(0, |price| u64::from(space.value(class).cost).saturating_sub(price) as u32);
            if saved > best.0 {
                best = (saved, Choice::Call(call.0));
            }
        }
        best
    }

    /// What `call` costs with its first `taken` arguments. `None` if it needs an abstraction that is off.
    #[inline]
    pub(super) fn price(&self, call: CallId, taken: u8) -> Option<u64> {
        let Joint { space, calls, .. } = self.joint;
        if !self.is_on[calls.get(call).member as usize] {
            return None;
        }
        let mut price = self.costs.of_call(taken.into());
        for &argument in &calls.arguments(call)[..taken.into()] {
            price += match argument {
                Argument::Value(bound) => {
                    u64::from(space.value(bound.value).cost - self.saved(bound.value))
                        + self.costs.of_eta_expansion(bound.eta)
                }
                Argument::Partial { call, taken, .. } => self.price(call, taken)?,
            };
        }
        Some(price)
    }

    /// Nothing is counted inside a lambda of beta-inversion.
    #[inline]
    fn saved(&self, value: ClassId) -> u32 {
        self.saved.get(value.index()).copied().unwrap_or(0)
    }

    /// The leaves of `class` if it is written by `choice`, in a space without alternatives or readings.
    pub(super) fn leaves(&self, class: ClassId, choice: Choice) -> usize {
        if let Choice::Call(call) = choice {
            return self.leaves_of_call(CallId(call), self.joint.calls.get(CallId(call)).arity);
        }
        let children = self.joint.space.only_nodes()[class.index()].children();
        children.map(|child| deep(|| self.leaves(child, self.ways[child.index()]))).sum::<usize>().max(1)
    }

    fn leaves_of_call(&self, call: CallId, taken: u8) -> usize {
        let leaves = |argument: &Argument| match *argument {
            Argument::Value(bound) => {
                self.leaves(bound.value, self.ways[bound.value.index()]) + bound.eta as usize
            }
            Argument::Partial { call, taken, .. } => self.leaves_of_call(call, taken),
        };
        1 + self.joint.calls.arguments(call)[..taken.into()].iter().map(leaves).sum::<usize>()
    }

    /// A writer in which the abstractions have these `names`.
    pub(crate) fn writer<'w>(&'w self, terms: &'w mut Terms, names: &'w [Symbol]) -> Writer<'w> {
        Writer { choices: self, terms, names, written: vec![None; self.saved.len()], has_hidden_sites: false }
    }
}

pub(crate) struct Writer<'a> {
    choices: &'a Choices<'a>,
    terms: &'a mut Terms,
    names: &'a [Symbol],
    written: Vec<Option<TermId>>,
    /// It has passed a new lambda that has sites inside. Only another pass can make those calls.
    pub(crate) has_hidden_sites: bool,
}

impl Writer<'_> {
    /// The programs at these positions, with all that another abstraction may match: a class keeps its nodes
    /// and its best calls.
    pub(crate) fn forms(&mut self, positions: impl Iterator<Item = usize>) -> Forms {
        let choices @ Choices { joint, .. } = self.choices;
        let programs = positions.map(|position| self.class(joint.space.programs()[position])).collect_vec();
        let (space, mut forms) = (joint.space, Forms::written(&programs));
        for class in space.classes().filter(|&class| space.site(class).has_alternatives) {
            let arity = |call| joint.calls.get(call).arity;
            let priced = joint
                .at(class)
                .iter()
                .filter_map(|&call| Some((Reverse(choices.price(call, arity(call))?), call)));
            let (term, mut nodes) = (self.class(class), SmallVec::<[Node; 4]>::new());
            for (_, call) in priced.k_largest(CALLS_PER_CLASS) {
                let call = self.call(call, arity(call), 0);
                nodes.push(self.terms.node(call));
            }
            nodes.extend(
                space.nodes(class).iter().map(|&node| space.term_node(node, |child| self.class(child))),
            );
            forms.add(self.terms, term, nodes);
        }
        forms.tidied()
    }

    fn class(&mut self, class: ClassId) -> TermId {
        self.written[class.index()].unwrap_or_else(|| {
            let term = deep(|| self.chosen(class, self.choices.ways[class.index()]));
            *self.written[class.index()].insert(term)
        })
    }

    pub(super) fn chosen(&mut self, class: ClassId, choice: Choice) -> TermId {
        let Joint { space, calls, .. } = self.choices.joint;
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
        let Joint { space, calls, .. } = self.choices.joint;
        let mut term = self.terms.add(Node::Sym(self.names[calls.get(call).member as usize]));
        for argument in &calls.arguments(call)[..taken.into()] {
            let argument = match argument.deeper(depth) {
                Argument::Partial { call, taken, depth } => self.call(call, taken, depth),
                Argument::Value(bound) if space.reading(bound.value).is_some() => {
                    self.has_hidden_sites |=
                        space.origin(bound.value).is_some_and(|class| self.choices.saved(class) > 0);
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
