//! The neighbours of a finished body that are more specific, as its calls suggest them.
//!
//! A *sketch* is a body with a sample of its calls. If most calls of `(f #0 #1)` pass something like
//! `(g a)` for `#0`, it is narrowed to `(f (g #0) #1)`, and keeps those calls. If that takes too many
//! parameters, it is narrowed further, in the ways that keep the most calls.

use std::cmp::Reverse;

use itertools::Itertools;
use smallvec::SmallVec;

use super::query::Problem;
use crate::budget::climb::{BODY_NODES, CONTEXT_OPERANDS, FORMS_PER_CALL, SUGGESTIONS, TERM_NODES};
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
    /// It is this closed term.
    Fix(u32, ClassId),
    /// It is the same as this other one.
    Merge(u32, u32),
}

/// A symbol with a number of arguments.
type Head = (Node, usize);

impl Sketch {
    /// The weight of the calls.
    pub(super) fn support(&self) -> u64 {
        self.calls.chunk_by(|a, b| a.number == b.number).map(|forms| forms[0].weight).sum()
    }

    fn parameters(&self) -> Vec<u32> {
        self.code
            .iter()
            .filter_map(|node| if let Node::Param(number) = *node { Some(number) } else { None })
            .unique()
            .collect()
    }

    /// How many parameters take a name in every call.
    pub(super) fn name_count(&self, space: &Space) -> usize {
        let takes_names = |&number: &u32| {
            self.calls.iter().all(|call| space.is_free(call.arguments[number as usize], number == 0))
        };
        if space.has_names() { self.parameters().into_iter().filter(takes_names).count() } else { 0 }
    }

    /// Each feature that `features` finds in some form of a call, with the weight of those calls, heaviest first.
    fn census<T: Copy + Ord + std::hash::Hash, I: IntoIterator<Item = T>>(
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

    fn removals(&self, Problem { terms, space, .. }: Problem) -> Vec<(Removal, u64)> {
        let parameters = self.parameters();
        self.census(|call| {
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

    /// This with at most `arity` parameters, and without any that no call needs. `None` if that is too large.
    pub(super) fn settled(mut self, problem: Problem, arity: usize) -> Option<Sketch> {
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

    /// `head` applied to new parameters, with `inner` in place of one of them if it is given.
    fn application(&self, (head, count): Head, inner: Option<(usize, &[Node])>) -> Vec<Node> {
        let (mut code, first) = (vec![Node::APP; count], self.calls[0].arguments.len());
        code.push(head);
        for position in 0..count {
            match inner {
                Some((place, inner)) if place == position => code.extend(inner),
                _ => code.push(Node::Param((first + position) as u32)),
            }
        }
        code
    }

    /// The calls, each with the site and the further arguments of some of its `forms`.
    fn extended<I: Iterator<Item = (ClassId, Classes)>>(&self, forms: impl Fn(&Call) -> I) -> Vec<Call> {
        let extend = |call: &Call| {
            let call = call.clone();
            forms(&call).map(move |(site, more)| Call {
                site,
                arguments: call.arguments.iter().copied().chain(more).collect(),
                ..call
            })
        };
        self.calls
            .chunk_by(|a, b| a.number == b.number)
            .flat_map(|forms| forms.iter().flat_map(extend).take(FORMS_PER_CALL))
            .collect()
    }

    /// The sketches with one parameter fewer, with a head for a parameter, and inside a context.
    pub(super) fn narrowed(&self, problem: Problem) -> Vec<Sketch> {
        let (space, parameters) = (problem.space, self.parameters());
        let removals = self.removals(problem).into_iter().take(SUGGESTIONS + parameters.len());
        let mut sketches: Vec<_> = removals.map(|(removal, _)| self.without(problem, removal)).collect();
        for parameter in parameters {
            let mut known = Map::default();
            for class in self.calls.iter().map(|call| call.arguments[parameter as usize]) {
                known.entry(class).or_insert_with(|| spines(space, class));
            }
            let forms = |call: &Call| known[&call.arguments[parameter as usize]].iter();
            let heads = self.census(|call| forms(call).map(|(head, arguments)| (*head, arguments.len())));
            for (head, _) in heads.into_iter().filter(|((_, count), _)| *count > 0).take(SUGGESTIONS) {
                let calls = self.extended(|call| {
                    let site = call.site;
                    forms(call)
                        .filter(move |(own, arguments)| (*own, arguments.len()) == head)
                        .map(move |(_, arguments)| (site, arguments.clone()))
                });
                sketches.push(Sketch { code: self.filled(parameter, &self.application(head, None)), calls });
            }
        }
        let around: Map<_, _> = self
            .calls
            .iter()
            .map(|call| call.site)
            .dedup()
            .map(|site| (site, contexts(space, site)))
            .collect();
        let common =
            self.census(|call| around[&call.site].iter().map(|context| (context.head, context.position)));
        for ((head, position), _) in common.into_iter().take(2 * SUGGESTIONS) {
            let calls = self.extended(|call| {
                let contexts = around[&call.site]
                    .iter()
                    .filter(move |context| (context.head, context.position) == (head, position));
                contexts.map(|context| (context.class, context.arguments.clone()))
            });
            sketches.push(Sketch { code: self.application(head, Some((position, &self.code))), calls });
        }
        sketches
    }
}

/// Some ways to write `class` as a symbol with arguments, the cheapest first.
fn spines(space: &Space, class: ClassId) -> Vec<(Node, Classes)> {
    let (mut found, mut stack) = (Vec::new(), vec![(class, Classes::new())]);
    for _ in 0..8 * FORMS_PER_CALL {
        let Some((class, later)) = stack.pop() else { break };
        for node in space.nodes(class).iter().take(FORMS_PER_CALL).rev() {
            match space.bare_node(node.kind) {
                Node::App(..) => {
                    stack.push((node.left, [node.right].into_iter().chain(later.iter().copied()).collect()));
                }
                head @ Node::Sym(_) => found.push((head, later.clone())),
                _ => {}
            }
        }
    }
    found
}

/// An application of a symbol that has some class among its arguments.
struct Context {
    class: ClassId,
    head: Head,
    position: usize,
    arguments: Classes,
}

/// Some of the contexts of `class`.
fn contexts(space: &Space, class: ClassId) -> Vec<Context> {
    let (edges, mut found, mut stack) = (space.edges(), Vec::new(), Vec::new());
    let parents = edges.applications(1, class).iter().take(2 * FORMS_PER_CALL);
    for &Edge { parent, other: function, .. } in
        parents.filter(|edge| space.site(edge.other).spine < CONTEXT_OPERANDS)
    {
        let mut arguments = Classes::from_slice(&[class]);
        let mut first = space.nodes(function)[0];
        while first.kind == Kind::APP {
            arguments.insert(0, first.right);
            first = space.nodes(first.left)[0];
        }
        if let head @ Node::Sym(_) = space.bare_node(first.kind) {
            stack.push((parent, head, arguments.len() - 1, arguments));
        }
    }
    for _ in 0..16 * FORMS_PER_CALL {
        let Some((class, head, position, arguments)) = stack.pop() else { break };
        for &Edge { parent, other: next, .. } in edges.applications(0, class).iter().take(FORMS_PER_CALL / 2)
        {
            stack.push((parent, head, position, arguments.iter().copied().chain([next]).collect()));
        }
        if space.site(class).is_operand {
            found.push(Context { class, head: (head, arguments.len()), position, arguments });
        }
    }
    found
}
