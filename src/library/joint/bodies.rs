//! The cheapest way to write each template of a library with the others.
//!
//! The templates are a small corpus of their own. A body leaves out the last arguments of its outermost call
//! where those are its own last parameters, so a template may have more of them than a body may.

use itertools::Itertools;

use super::{Argument, CallId, Choices, Ground, Joint, Matched, Passing};
use crate::budget::Clock;
use crate::corpus::Tasks;
use crate::grammar::{NAME_PARAMETERS, Scope};
use crate::library::{Shape, Template};
use crate::space::{Choice, ClassId, Forms, Space};
use crate::term::{Costs, Definition, Node, Symbol, Terms};

/// One way to write a template.
#[derive(Clone, Copy)]
pub(crate) struct Body {
    pub(crate) cost: u64,
    pub(crate) arity: usize,
    root: Choice,
}

pub(crate) struct Bodies<'a> {
    joint: Joint<'a>,
    templates: &'a [&'a Template],
    shape: Shape,
    /// For each template, the classes of the last parameters that it has only once, from the last.
    tails: Vec<Vec<ClassId>>,
    /// The positions of the templates by their rank.
    ranked: Vec<usize>,
}

impl<'a> Bodies<'a> {
    pub(crate) fn space(terms: &mut Terms, templates: &[&Template], scope: Option<Scope>) -> Space {
        let body = |template: &&Template| {
            let marked = |&node: &Node| match node {
                Node::Param(number) if template.sort.is_name(number as usize) => {
                    Node::Param(number + NAME_PARAMETERS)
                }
                other => other,
            };
            terms.decode(&template.code.iter().map(marked).collect_vec())
        };
        let (bodies, states) = (
            templates.iter().map(body).collect_vec(),
            templates.iter().map(|own| own.sort.state).collect_vec(),
        );
        Space::rooted(terms, &Forms::written(&bodies), &Tasks::one_each(bodies.len()), scope, &states)
    }

    /// `space` is that of `templates`.
    pub(crate) fn new(
        terms: &mut Terms,
        space: &'a Space,
        shape: Shape,
        templates: &'a [&'a Template],
        clock: &Clock,
    ) -> Self {
        let ground = Ground { space, shape, sites: &shape.sites(terms, space), clock };
        let matched =
            templates.iter().map(|&template| Matched::new(terms, ground, template.clone())).collect_vec();
        let tail = |template: &&Template| {
            let parameters = (0..template.arity as u32).rev().map(Node::Param);
            let once =
                parameters.take_while(|last| template.code.iter().filter(|node| *node == last).count() == 1);
            once.map_while(|last| space.class_of(terms.find(last)?)).collect()
        };
        Bodies {
            joint: Joint::new(terms, space, &matched.iter().collect_vec(), Passing::Thorough, clock),
            templates,
            shape,
            tails: templates.iter().map(tail).collect(),
            ranked: (0..templates.len()).sorted_by_key(|&position| templates[position].rank()).collect(),
        }
    }

    /// For each template that is on, its cheapest body of at most `max_arity` parameters, if it has one
    /// with `least_leaves`.
    pub(crate) fn cheapest(
        &self,
        costs: &Costs,
        is_on: &[bool],
        max_arity: usize,
        least_leaves: usize,
    ) -> Vec<Option<Body>> {
        let (mut choices, mut bodies) = (self.joint.choose(costs, is_on), vec![None; is_on.len()]);
        // All below a root is smaller than it, and so calls only templates of a lower rank.
        for &position in self.ranked.iter().rev().filter(|&&position| is_on[position]) {
            choices.is_on[position] = false;
            let has_leaves =
                |body: &Body| least_leaves == 0 || self.leaves(&choices, position, *body) >= least_leaves;
            let most = max_arity + self.templates[position].sort.name_count();
            let all = self.bodies(&choices, position).filter(|body| body.arity <= most).filter(has_leaves);
            bodies[position] = all.min_by_key(|body| body.cost);
        }
        bodies
    }

    fn bodies(&self, choices: &Choices, position: usize) -> impl Iterator<Item = Body> {
        let (Joint { space, calls, .. }, arity) = (&self.joint, self.templates[position].arity);
        let (root, tail) = (space.programs()[position], &self.tails[position]);
        let (saved, choice) = choices.best(root);
        let partial = move |&call: &CallId| {
            let is_last = |&(argument, &own): &(&Argument, &ClassId)| matches!(argument, Argument::Value(bound) if bound.value == own && bound.eta == 0);
            let spared = calls.arguments(call).iter().rev().zip(tail).take_while(is_last).count();
            let cost = choices.price(call, calls.get(call).arity - spared as u8)?;
            Some(Body { cost, arity: arity - spared, root: Choice::Call(call.0) })
        };
        let partials = self
            .joint
            .at(root)
            .iter()
            .filter(|_| !self.shape.no_curried_bodies && !space.has_sorts())
            .filter_map(partial);
        [Body { cost: (space.value(root).cost - saved).into(), arity, root: choice }]
            .into_iter()
            .chain(partials)
    }

    fn leaves(&self, choices: &Choices, position: usize, body: Body) -> usize {
        let spared = self.templates[position].arity - body.arity;
        choices.leaves(self.joint.space.programs()[position], body.root) - spared
    }

    /// `body` as the definition of the template at `position`. It is the [cheapest](Self::cheapest) with all on.
    pub(crate) fn write(
        &self,
        terms: &mut Terms,
        names: &[Symbol],
        position: usize,
        body: Body,
    ) -> Definition {
        let (costs, Joint { space, calls, .. }) = (terms.costs().clone(), &self.joint);
        let choices = self.joint.choose(&costs, &vec![true; names.len()]);
        let (mut writer, spared) =
            (choices.writer(terms, names), self.templates[position].arity - body.arity);
        let term = match body.root {
            Choice::Call(call) => writer.call(CallId(call), calls.get(CallId(call)).arity - spared as u8, 0),
            root => writer.chosen(space.programs()[position], root),
        };
        let unmarked =
            |node| if let Node::Param(number) = node { Node::Param(number % NAME_PARAMETERS) } else { node };
        let (code, sort) =
            (terms.code(term).into_iter().map(unmarked).collect_vec(), self.templates[position].sort);
        Definition { symbol: names[position], arity: body.arity, body: terms.decode(&code), sort }
    }
}
