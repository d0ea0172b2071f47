//! A whole library at once: the cheapest way to write a space with any set of abstractions.
//!
//! Each abstraction's [`Template`] is matched against the programs as they came, which gives its *calls*.
//! A parameter that a template applies can also take a partial call of another abstraction (`passing`).
//! With all calls known, one pass from the leaves up picks the cheapest (`choice`). So the order of the
//! library does not matter, and trying it without an abstraction only takes that pass again.

mod bodies;
mod choice;
mod passing;
mod pricing;

use std::sync::Arc;

use itertools::Itertools;

pub(crate) use bodies::{Bodies, Body};
use choice::Choices;
pub(crate) use pricing::Pricer;

use self::passing::{Allowance, Hook};
use super::unify::{Binding, Matches};
use super::{Shape, Template};
use crate::budget::joint::{
    CALLS_PER_SITE, PASSING_ROUNDS, inverted_goals, most_calls, passing_goals, quick_passing_goals,
};
use crate::budget::rewrite::given_goals;
use crate::budget::{Clock, Reserve};
use crate::space::{ClassId, Space};
use crate::term::{Node, Symbol, Terms, id_type};

id_type!(
    /// A call among those of a [`Joint`].
    CallId
);

/// What a call passes.
#[derive(Clone, Copy)]
enum Argument {
    Value(Binding),
    /// The abstraction of `call` with its first `taken` arguments, moved out of `depth` lambdas.
    Partial {
        call: CallId,
        taken: u8,
        depth: u32,
    },
}

#[derive(Clone, Copy)]
struct Call {
    site: ClassId,
    /// The position of its abstraction in the library.
    member: u32,
    /// Where its arguments start, and how many it has.
    start: u32,
    arity: u8,
}

#[derive(Clone, Default)]
struct Calls {
    calls: Vec<Call>,
    arguments: Vec<Argument>,
}

impl Calls {
    fn push(&mut self, site: ClassId, member: u32, arguments: impl IntoIterator<Item = Argument>) {
        let start = self.arguments.len();
        self.arguments.extend(arguments);
        let arity = (self.arguments.len() - start) as u8;
        self.calls.push(Call { site, member, start: start as u32, arity });
    }

    /// Adds `other` as calls of `member`.
    fn append(&mut self, other: &Calls, member: usize) {
        let (member, offset) = (member as u32, self.arguments.len() as u32);
        self.calls.extend(other.calls.iter().map(|&call| Call {
            member,
            start: call.start + offset,
            ..call
        }));
        self.arguments.extend(&other.arguments);
    }

    #[inline]
    fn get(&self, call: CallId) -> Call {
        self.calls[call.index()]
    }

    #[inline]
    fn arguments(&self, call: CallId) -> &[Argument] {
        let call = self.get(call);
        &self.arguments[call.start as usize..][..call.arity.into()]
    }
}

/// Where calls are made. The arena may be any that extends the one that the space was built in.
#[derive(Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub(crate) space: &'a Space,
    pub(crate) shape: Shape,
    /// The [`Shape::sites`] of the space.
    pub(crate) sites: &'a [ClassId],
    pub(crate) clock: &'a Clock,
}

/// A template with the calls that it can make on its own. It holds nothing of an arena.
pub(crate) struct Matched {
    pub(crate) template: Template,
    calls: Calls,
    hooks: Arc<[Hook]>,
    /// It was tried at every site, before its budget or the clock ran out.
    pub(crate) is_whole: bool,
}

impl Matched {
    pub(crate) fn new(terms: &mut Terms, ground: Ground, template: Template) -> Matched {
        let Ground { space, shape, sites, clock } = ground;
        // Only a class has a role in a grammar, and a partial call is none.
        let is_curried = !shape.eta_long && !space.has_sorts();
        let passes = is_curried && Node::applies_parameter(&template.code) && !shape.no_curried_arguments;
        let is_plain = is_curried && !space.has_alternatives() && space.rounds == 0;
        let (calls, hooks, is_whole) = passing::plain_calls(
            terms,
            space,
            &template,
            if is_plain || passes { sites } else { &[] },
            clock,
        );
        let hooks = if passes { hooks.into() } else { Arc::default() };
        if is_plain {
            return Matched { template, calls, hooks, is_whole };
        }
        // A call that gains nothing as it stands may have arguments that other calls make cheaper.
        let definition = template.define(terms, Symbol::default());
        let nodes = space.node_count();
        let most = if space.has_alternatives() { given_goals(nodes) } else { inverted_goals(nodes) };
        let mut goals = Reserve::new(most, clock);
        let ((matches, _), mut calls) =
            (Matches::find(terms, space, shape, &definition, (sites, true), &mut goals), Calls::default());
        let price = |index| {
            matches.bindings(index).iter().map(|bound| u64::from(space.value(bound.value).cost)).sum::<u64>()
        };
        for (site, rows) in &matches.rows.iter().enumerate().chunk_by(|(_, row)| row.site()) {
            for (_, index) in rows.map(|(index, _)| (price(index), index)).k_smallest(CALLS_PER_SITE) {
                calls.push(site, 0, matches.bindings(index).iter().copied().map(Argument::Value));
            }
        }
        Matched { template, calls, hooks, is_whole: goals.left() > 0 }
    }

    /// Its memory, in about the size of a call.
    pub(crate) fn size(&self) -> usize {
        self.calls.calls.len() + (self.hooks.len() + self.template.code.len()) / 4
    }

    /// How many distinct values each parameter takes.
    pub(crate) fn variety(&self) -> Vec<usize> {
        let values = |parameter| {
            let arguments = self.calls.arguments.iter().skip(parameter).step_by(self.template.arity);
            arguments.filter_map(
                |argument| if let Argument::Value(bound) = argument { Some(bound.value) } else { None },
            )
        };
        (0..self.template.arity)
            .map(|parameter| values(parameter).sorted_unstable().dedup().count())
            .collect()
    }

    /// This with each parameter `#i` renamed to `#order[i]`.
    pub(crate) fn reordered(&self, order: &[usize]) -> Matched {
        let mut calls = self.calls.clone();
        for (position, &argument) in self.calls.arguments.iter().enumerate() {
            let parameter = position % order.len();
            calls.arguments[position - parameter + order[parameter]] = argument;
        }
        Matched { template: self.template.reordered(order), calls, hooks: self.hooks.clone(), ..*self }
    }
}

/// How far partial calls are looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Passing {
    /// They may nest in one call, and a call may also stand for one at the head of another call.
    Thorough,
    /// Neither. That is enough to tell a good library from a bad one.
    Quick,
}

/// Every call that some abstractions can make in a space, alone and together.
pub(crate) struct Joint<'a> {
    space: &'a Space,
    members: usize,
    calls: Calls,
    /// The calls by their sites, and where those of each class start.
    by_site: Vec<CallId>,
    starts: Vec<u32>,
}

impl<'a> Joint<'a> {
    /// Once the clock has run out, it has only some of the calls.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        members: &[&Matched],
        passing: Passing,
        clock: &Clock,
    ) -> Joint<'a> {
        let nodes = space.node_count();
        let mut joint = Joint {
            space,
            members: members.len(),
            calls: Calls::default(),
            by_site: Vec::new(),
            starts: Vec::new(),
        };
        for (position, member) in members.iter().enumerate() {
            joint.calls.append(&member.calls, position);
        }
        joint.sort();
        let (rounds, goals) = match passing {
            Passing::Thorough => (PASSING_ROUNDS, passing_goals(nodes, members.len())),
            Passing::Quick => (1, quick_passing_goals(nodes)),
        };
        let mut allowance = Allowance { goals: Reserve::new(goals, clock), calls: most_calls(nodes) };
        let mut fresh = 0;
        for _ in (0..rounds).take_while(|_| members.iter().any(|member| !member.hooks.is_empty())) {
            let (marks, known) = (passing::marks(&joint), joint.calls.calls.len() as u32);
            let heads = if passing == Passing::Thorough { fresh..known } else { 0..0 };
            let calls = |member: &&Matched| {
                [
                    passing::passing_calls(terms, (&joint, &marks), member, CallId(fresh), &mut allowance),
                    passing::head_calls(terms, &joint, member, heads.clone(), &mut allowance),
                ]
            };
            for (position, found) in members.iter().map(calls).collect_vec().into_iter().enumerate() {
                for calls in found {
                    joint.calls.append(&calls, position);
                }
            }
            fresh = known;
            if joint.calls.calls.len() == known as usize {
                break;
            }
            joint.sort();
        }
        joint
    }

    fn sort(&mut self) {
        let Joint { space, calls, by_site, starts, .. } = self;
        *starts = vec![0; space.len() + 2];
        calls.calls.iter().for_each(|call| starts[call.site.index() + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        by_site.resize(calls.calls.len(), CallId(0));
        for (id, call) in (0..).zip(&calls.calls) {
            let next = &mut starts[call.site.index() + 1];
            by_site[*next as usize] = CallId(id);
            *next += 1;
        }
    }

    #[inline]
    fn at(&self, class: ClassId) -> &[CallId] {
        &self.by_site[self.starts[class.index()] as usize..self.starts[class.index() + 1] as usize]
    }
}
