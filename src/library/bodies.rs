//! Finds the cheapest way to write each [template](super::template) of a library with calls of the others.
//!
//! The templates are treated as a small corpus, and rewritten like any other. One thing is special. If a body ends
//! by passing on its own last parameters, it can leave those out: `(f a #0)` with one parameter becomes the partial
//! call `(f a)` with none. So a template may have more parameters than the options allow a body.

use itertools::Itertools;

use super::calls::{Argument, CallId};
use super::matches::{Matches, Purpose, Target};
use super::partial_calls::PartialCalls;
use super::pattern::Pattern;
use super::rewriter::{Choices, Rewriter};
use super::shape::Shape;
use crate::budget::Clock;
use crate::corpus::Tasks;
use crate::grammar::{NAME_PARAMETERS, Scope};
use crate::space::{Choice, ClassId, Forms, Space};
use crate::term::{Definition, Node, Symbol, Terms};

/// One way to write a template.
#[derive(Clone, Copy)]
pub(crate) struct Body {
    pub(crate) cost: u64,
    arity: usize,
    root: Choice,
}

pub(crate) struct Bodies<'a> {
    rewriter: Rewriter<'a>,
    templates: &'a [&'a Pattern],
    shape: Shape,
    /// For each template, the classes of the parameters that it could leave out, from the last one back. Those are
    /// its last parameters, as far as each occurs only once.
    droppable: Vec<Vec<ClassId>>,
    /// The positions of the templates, from the highest [rank](Pattern::rank) down.
    largest_first: Vec<usize>,
}

impl<'a> Bodies<'a> {
    /// The space that has `templates` as its programs.
    pub(crate) fn space(terms: &mut Terms, templates: &[&Pattern], scope: Option<Scope>) -> Space {
        let as_program = |template: &&Pattern| {
            // The grammar knows a parameter for names by its high number.
            let marked = |&node: &Node| match node {
                Node::Param(number) if template.sort.is_name(number as usize) => {
                    Node::Param(number + NAME_PARAMETERS)
                }
                other => other,
            };
            terms.decode(&template.code.iter().map(marked).collect_vec())
        };
        let programs = templates.iter().map(as_program).collect_vec();
        let states = templates.iter().map(|template| template.sort.state).collect_vec();
        Space::rooted(terms, &Forms::written(&programs), &Tasks::one_each(programs.len()), scope, &states)
    }

    /// `space` is [that of](Self::space) `templates`.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        shape: Shape,
        templates: &'a [&'a Pattern],
        clock: &Clock,
    ) -> Self {
        let target = Target { space, shape, sites: &shape.sites(terms, space), clock };
        let find = |&template: &&Pattern| Matches::find(terms, target, template.clone(), Purpose::Together);
        let matches = templates.iter().map(find).collect_vec();
        let droppable = |template: &&Pattern| {
            let occurs_once =
                |parameter: &Node| template.code.iter().filter(|&node| node == parameter).count() == 1;
            let parameters = (0..template.arity as u32).rev().map(Node::Param).take_while(occurs_once);
            parameters.map_while(|parameter| space.class_of(terms.find(parameter)?)).collect()
        };
        Bodies {
            rewriter: Rewriter::new(
                terms,
                space,
                &matches.iter().collect_vec(),
                PartialCalls::Thorough,
                clock,
            ),
            templates,
            shape,
            droppable: templates.iter().map(droppable).collect(),
            largest_first: (0..templates.len())
                .sorted_by_key(|&position| templates[position].rank())
                .rev()
                .collect(),
        }
    }

    /// For each template that is on, its cheapest body with at most `max_arity` parameters and at least
    /// `least_leaves` leaves, if it has one.
    pub(crate) fn cheapest(
        &self,
        is_on: &[bool],
        max_arity: usize,
        least_leaves: usize,
    ) -> Vec<Option<Body>> {
        let (mut choices, mut bodies) = (self.rewriter.choose_among(is_on), vec![None; is_on.len()]);
        // Only the choice at a root needs care. A subterm is smaller than its template, so it can only be
        // a call of one with a lower rank.
        for &position in self.largest_first.iter().filter(|&&position| is_on[position]) {
            choices.is_on[position] = false;
            let most_parameters = max_arity + self.templates[position].sort.name_count();
            let is_allowed = |body: &Body| {
                body.arity <= most_parameters
                    && (least_leaves == 0 || self.leaves(&choices, position, *body) >= least_leaves)
            };
            bodies[position] =
                self.bodies(&choices, position).filter(is_allowed).min_by_key(|body| body.cost);
        }
        bodies
    }

    /// The cheapest body with all parameters of the template at `position`, and each body that is a partial call.
    fn bodies(&self, choices: &Choices, position: usize) -> impl Iterator<Item = Body> {
        let Rewriter { space, calls, by_site, .. } = &self.rewriter;
        let (root, arity) = (space.programs()[position], self.templates[position].arity);
        let chosen = choices.choose_again(root);
        let whole =
            Body { cost: (space.value(root).cost - chosen.saved as u32).into(), arity, root: chosen.choice };

        let as_partial_call = move |&call: &CallId| {
            let passes_on = |&(argument, &parameter): &(&Argument, &ClassId)| {
                argument.binding().is_some_and(|bound| bound.value == parameter && bound.eta == 0)
            };
            let last_arguments = calls.arguments(call).iter().rev().zip(&self.droppable[position]);
            let dropped = last_arguments.take_while(passes_on).count();
            let cost = choices.cost(call, calls.get(call).arity - dropped as u8)?;
            Some(Body { cost, arity: arity - dropped, root: Choice::Call(call.0) })
        };
        let may_be_partial = !self.shape.no_curried_bodies && !space.has_sorts();
        let calls_at_root = if may_be_partial { by_site.get(root) } else { &[] };
        [whole].into_iter().chain(calls_at_root.iter().filter_map(as_partial_call))
    }

    fn leaves(&self, choices: &Choices, position: usize, body: Body) -> usize {
        let dropped = self.templates[position].arity - body.arity;
        choices.leaves(self.rewriter.space.programs()[position], body.root) - dropped
    }

    /// The definition of the template at `position`, where the templates have these `names`.
    /// `body` is its [cheapest](Self::cheapest) with all templates on.
    pub(crate) fn write(
        &self,
        terms: &mut Terms,
        names: &[Symbol],
        position: usize,
        body: Body,
    ) -> Definition {
        let (Rewriter { space, calls, .. }, template) = (&self.rewriter, self.templates[position]);
        let (choices, dropped) = (self.rewriter.choose(), template.arity - body.arity);
        let mut writer = choices.writer(terms, names);
        let term = match body.root {
            Choice::Call(call) => writer.call(CallId(call), calls.get(CallId(call)).arity - dropped as u8, 0),
            root => writer.class_by(space.programs()[position], root),
        };
        let unmarked =
            |node| if let Node::Param(number) = node { Node::Param(number % NAME_PARAMETERS) } else { node };
        let code = terms.code(term).into_iter().map(unmarked).collect();
        Pattern { code, arity: body.arity, sort: template.sort }.define(terms, names[position])
    }
}
