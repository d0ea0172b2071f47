//! The more specific neighbours of a body, as its calls suggest them.
//!
//! A *sketch* is a body with a sample of its calls. If most calls of `(f #0 #1)` pass some `(g …)` for `#0`, then
//! `(f (g #0) #1)` is a neighbour, and its sketch keeps those calls. If most of its sites stand in some `(h …)`, then
//! `(h (f #0 #1))` is a neighbour. If a neighbour has too many parameters, some are
//! replaced by the term that most calls pass for them.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::budget::climb::{BODY_NODES, FORMS_PER_CALL, SUGGESTIONS, TERM_NODES};
use crate::limits;
use crate::search::query::Problem;
use crate::space::{ClassId, Edge, Kind, Space};
use crate::term::{Map, Node};

type Classes = SmallVec<[ClassId; 6]>;

/// One way to write one call.
#[derive(Clone)]
pub(super) struct Call {
    /// Ways to write the same call are adjacent, and have the same number and weight.
    pub(super) number: usize,
    pub(super) weight: u64,
    pub(super) site: ClassId,
    /// For each parameter by its number, its argument.
    pub(super) arguments: Classes,
}

#[derive(Clone)]
pub(super) struct Sketch {
    /// Its parameters need not be numbered from the left, or without gaps.
    pub(super) code: Vec<Node>,
    pub(super) calls: Vec<Call>,
}

/// A way to do without a parameter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Removal {
    /// The parameter of this number is replaced by this closed term.
    Fix(u32, ClassId),
    /// The first of these parameters is replaced by the second.
    Merge(u32, u32),
}

/// A symbol with a number of arguments.
type Head = (Node, usize);

impl Sketch {
    /// For each call, the ways to write it.
    fn each_call(&self) -> impl Iterator<Item = &[Call]> {
        self.calls.chunk_by(|a, b| a.number == b.number)
    }

    /// How many calls it has, weighted.
    pub(super) fn support(&self) -> u64 {
        self.each_call().map(|ways| ways[0].weight).sum()
    }

    fn parameters(&self) -> Vec<u32> {
        self.code
            .iter()
            .filter_map(|node| if let Node::Param(number) = *node { Some(number) } else { None })
            .unique_with_hasher(FxBuildHasher)
            .collect()
    }

    /// How many parameters take a name in every call.
    pub(super) fn name_count(&self, space: &Space) -> usize {
        let takes_names = |&number: &u32| {
            self.calls.iter().all(|call| space.is_free(call.arguments[number as usize], number == 0))
        };
        if space.has_names() { self.parameters().into_iter().filter(takes_names).count() } else { 0 }
    }

    /// Each feature that `features` finds in some way to write a call, with the weight of all calls that have it.
    /// The most common one is first.
    fn most_common<T: Copy + Ord + std::hash::Hash, I: IntoIterator<Item = T>>(
        &self,
        features: impl Fn(&Call) -> I,
    ) -> Vec<(T, u64)> {
        let mut weights: Map<T, (u64, usize)> = Map::default();
        for call in &self.calls {
            for feature in features(call) {
                let (weight, last) = weights.entry(feature).or_insert((0, usize::MAX));
                if std::mem::replace(last, call.number) != call.number {
                    *weight += call.weight;
                }
            }
        }
        let all = weights.into_iter().map(|(feature, (weight, _))| (feature, weight));
        all.sorted_unstable_by_key(|&(feature, weight)| (Reverse(weight), feature)).collect()
    }

    /// Each way to do without a parameter, with the weight of the calls that it keeps. The one that keeps most is first.
    fn removals(&self, Problem { terms, space, .. }: Problem) -> Vec<(Removal, u64)> {
        let parameters = self.parameters();
        self.most_common(|call| {
            let mut removals = SmallVec::<[Removal; 8]>::new();
            for (position, &parameter) in parameters.iter().enumerate() {
                let argument = call.arguments[parameter as usize];
                if space.value(argument).clearance == u32::MAX
                    && terms.size(space.term(argument)) <= TERM_NODES
                {
                    removals.push(Removal::Fix(parameter, argument));
                }
                let equals = parameters[..position]
                    .iter()
                    .filter(|&&other| call.arguments[other as usize] == argument);
                removals.extend(equals.map(|&other| Removal::Merge(parameter, other)));
            }
            removals
        })
    }

    /// The body with `code` for `parameter`.
    fn filled(&self, parameter: u32, code: &[Node]) -> Vec<Node> {
        self.code
            .iter()
            .flat_map(|node| if *node == Node::Param(parameter) { code } else { std::slice::from_ref(node) })
            .copied()
            .collect()
    }

    fn without(&self, Problem { terms, space, .. }: Problem, removal: Removal) -> Sketch {
        let (Removal::Fix(parameter, _) | Removal::Merge(parameter, _)) = removal;
        let code: Vec<_> = match removal {
            Removal::Fix(_, class) => terms.code(space.term(class)),
            Removal::Merge(_, other) => vec![Node::Param(other)],
        };
        let fits = |call: &&Call| {
            call.arguments[parameter as usize]
                == match removal {
                    Removal::Fix(_, class) => class,
                    Removal::Merge(_, other) => call.arguments[other as usize],
                }
        };
        Sketch {
            code: self.filled(parameter, &code),
            calls: self.calls.iter().filter(fits).cloned().collect(),
        }
    }

    /// This sketch with at most `arity` parameters for terms, and without any that every call could do without.
    /// `None` if there is none, or its body would be too large.
    pub(super) fn with_arity(mut self, problem: Problem, arity: usize) -> Option<Sketch> {
        while self.code.len() <= BODY_NODES {
            let fits = self.parameters().len() <= arity + self.name_count(problem.space);
            match self.removals(problem).first() {
                Some(&(removal, weight)) if !fits || weight == self.support() => {
                    self = self.without(problem, removal);
                }
                _ => return fits.then_some(self),
            }
        }
        None
    }

    /// A symbol applied to new parameters. With `inner`, that code is the operand at that position instead.
    fn application(&self, (symbol, operands): Head, inner: Option<(usize, &[Node])>) -> Vec<Node> {
        let (mut code, first_new) = (vec![Node::APP; operands], self.calls[0].arguments.len());
        code.push(symbol);
        for position in 0..operands {
            match inner {
                Some((place, inner)) if place == position => code.extend(inner),
                _ => code.push(Node::Param((first_new + position) as u32)),
            }
        }
        code
    }

    /// The calls of a body with more parameters. `forms` gives, for a way to write a call, each site that the
    /// new call could have, with the arguments for the new parameters.
    fn extended_calls<'a, I: Iterator<Item = (ClassId, &'a Classes)>>(
        &self,
        forms: impl Fn(&Call) -> I,
    ) -> Vec<Call> {
        let extend = |call: &Call| {
            let call = call.clone();
            forms(&call).map(move |(site, more)| Call {
                site,
                arguments: call.arguments.iter().chain(more).copied().collect(),
                ..call
            })
        };
        self.each_call().flat_map(|ways| ways.iter().flat_map(extend).take(FORMS_PER_CALL)).collect()
    }

    /// The sketches in which `parameter` has become a symbol applied to new parameters, for the commonest such symbols.
    fn with_heads(&self, space: &Space, parameter: u32) -> Vec<Sketch> {
        let mut known = Map::default();
        for class in self.calls.iter().map(|call| call.arguments[parameter as usize]) {
            known.entry(class).or_insert_with(|| applications(space, class));
        }
        let forms = |call: &Call| known[&call.arguments[parameter as usize]].iter();
        let with_head = |head: Head| {
            let calls = self.extended_calls(|call| {
                let (site, fitting) =
                    (call.site, forms(call).filter(move |form| (form.0, form.1.len()) == head));
                fitting.map(move |(_, operands)| (site, operands))
            });
            Sketch { code: self.filled(parameter, &self.application(head, None)), calls }
        };
        let heads = self.most_common(|call| forms(call).map(|(symbol, operands)| (*symbol, operands.len())));
        heads
            .into_iter()
            .map(|(head, _)| head)
            .filter(|&(_, operands)| operands > 0)
            .take(SUGGESTIONS)
            .map(with_head)
            .collect()
    }

    /// The sketches that have this whole body as an operand, for the commonest applications around its sites.
    fn in_contexts(&self, space: &Space) -> Vec<Sketch> {
        let sites = self.calls.iter().map(|call| call.site).dedup();
        let around: Map<_, _> = sites.map(|site| (site, contexts(space, site))).collect();
        let in_context = |(head, position)| {
            let calls = self.extended_calls(|call| {
                let fitting = around[&call.site]
                    .iter()
                    .filter(move |context| (context.head, context.position) == (head, position));
                fitting.map(|context| (context.class, &context.operands))
            });
            Sketch { code: self.application(head, Some((position, &self.code))), calls }
        };
        let common = self
            .most_common(|call| around[&call.site].iter().map(|context| (context.head, context.position)));
        // The two operands of a commutative symbol count as two contexts.
        common.into_iter().map(|(context, _)| context).take(2 * SUGGESTIONS).map(in_context).collect()
    }

    /// The sketches with one parameter fewer, with an application in place of a parameter, and inside an application.
    pub(super) fn more_specific(&self, problem: Problem) -> Vec<Sketch> {
        let (space, parameters) = (problem.space, self.parameters());
        let removals = self.removals(problem).into_iter().take(SUGGESTIONS + parameters.len());
        let mut sketches = removals.map(|(removal, _)| self.without(problem, removal)).collect_vec();
        sketches.extend(parameters.into_iter().flat_map(|parameter| self.with_heads(space, parameter)));
        sketches.extend(self.in_contexts(space));
        sketches
    }
}

/// Some ways to write `class` as a symbol with operands, the cheapest first.
fn applications(space: &Space, class: ClassId) -> Vec<(Node, Classes)> {
    // Each entry is a function, and the operands that it is applied to.
    let (mut found, mut stack) = (Vec::new(), vec![(class, Classes::new())]);
    for _ in 0..FORMS_PER_CALL * FORMS_PER_CALL {
        let Some((function, operands)) = stack.pop() else { break };
        for node in space.nodes(function).iter().take(FORMS_PER_CALL).rev() {
            match space.bare_node(node.kind) {
                Node::App(..) => stack
                    .push((node.left, [node.right].into_iter().chain(operands.iter().copied()).collect())),
                head @ Node::Sym(_) => found.push((head, operands.clone())),
                _ => {}
            }
        }
    }
    found
}

/// An application of a symbol that has some class as one of its operands.
struct Context {
    class: ClassId,
    head: Head,
    /// Which of the `operands` that class is.
    position: usize,
    operands: Classes,
}

/// Some of the contexts of `class`. A class of a large e-graph has thousands, so each step looks at only a few.
fn contexts(space: &Space, class: ClassId) -> Vec<Context> {
    let (edges, mut found, mut stack) = (space.edges(), Vec::new(), Vec::new());
    // First the applications that have it as their last operand. Each operand will become a parameter.
    let parents = edges.applications(1, class).iter().take(2 * FORMS_PER_CALL);
    for &Edge { parent, other: function, .. } in
        parents.filter(|edge| (space.site(edge.other).spine as usize) < limits::PARAMETERS)
    {
        let (mut operands, mut head) = (Classes::from_slice(&[class]), space.nodes(function)[0]);
        while head.kind == Kind::APP {
            operands.insert(0, head.right);
            head = space.nodes(head.left)[0];
        }
        if let symbol @ Node::Sym(_) = space.bare_node(head.kind) {
            stack.push(Context {
                class: parent,
                head: (symbol, operands.len()),
                position: operands.len() - 1,
                operands,
            });
        }
    }
    // Then those with further operands after it.
    for _ in 0..2 * FORMS_PER_CALL * FORMS_PER_CALL {
        let Some(context) = stack.pop() else { break };
        for &Edge { parent, other: next, .. } in
            edges.applications(0, context.class).iter().take(FORMS_PER_CALL / 2)
        {
            let operands: Classes = context.operands.iter().copied().chain([next]).collect();
            stack.push(Context {
                class: parent,
                head: (context.head.0, operands.len()),
                operands,
                ..context
            });
        }
        if space.site(context.class).is_operand {
            found.push(context);
        }
    }
    found
}
