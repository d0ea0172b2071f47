//! Writes the members of a draft as definitions, each with calls of the others wherever that is cheaper.

use itertools::Itertools;

use super::draft::{FoundBody, Member};
use crate::learn::job::Job;
use crate::library::{Bodies, Body, Pattern};
use crate::term::{Definition, Node, Sort, Symbol, Terms};

pub(super) struct Definer<'a> {
    job: &'a Job<'a>,
    members: &'a [Member],
    bodies: Bodies<'a>,
}

/// The body that a member gets.
#[derive(Clone, Copy)]
enum Chosen<'a> {
    /// Its template, rewritten with the other members.
    Rewritten(Body),
    AsFound(&'a FoundBody),
}

impl Chosen<'_> {
    fn cost(self) -> u64 {
        match self {
            Chosen::Rewritten(body) => body.cost,
            Chosen::AsFound(found) => found.cost,
        }
    }
}

impl Definer<'_> {
    /// Does `work` with a definer of `members`.
    pub(super) fn with<T>(
        job: &Job,
        terms: &mut Terms,
        members: &[Member],
        work: impl FnOnce(Definer, &mut Terms) -> T,
    ) -> T {
        let templates = members.iter().map(Member::template).collect_vec();
        let space = Bodies::space(terms, &templates, job.scope(&[]));
        let bodies = Bodies::new(terms, &space, job.options.shape(), &templates, &job.clock);
        work(Definer { job, members, bodies }, terms)
    }

    /// The position of the member that is on and has `template`.
    fn find(&self, is_on: &[bool], template: &Pattern) -> Option<usize> {
        (0..is_on.len()).find(|&position| is_on[position] && self.members[position].template() == template)
    }

    /// For each member that is on, its cheapest body that the options allow, if it has one.
    fn choose(&self, is_on: &[bool]) -> Vec<Option<Chosen<'_>>> {
        let options = &self.job.options;
        let rewritten = self.bodies.cheapest(is_on, options.max_arity.unwrap_or_default(), options.min_body);
        let choose = |(position, rewritten): (usize, Option<Body>)| {
            let as_found = self.members[position].found_as.as_deref().filter(|found| {
                is_on[position]
                    && rewritten.is_none_or(|body| found.cost < body.cost)
                    && found.callees.iter().all(|(_, callee)| self.find(is_on, callee).is_some())
            });
            as_found.map(Chosen::AsFound).or(rewritten.map(Chosen::Rewritten))
        };
        rewritten.into_iter().enumerate().map(choose).collect()
    }

    /// What the bodies of the members that are on are charged. It first turns off each member that has no body. That
    /// happens when a template has too many parameters, and is no longer a partial call of another member.
    pub(super) fn charge(&self, is_on: &mut [bool]) -> f64 {
        let Job { options, guide, .. } = self.job;
        // With `min_saving` added, a member that saves less than that is a loss.
        let charge = |body: Chosen| {
            (options.structure_penalty * guide.body_weight).max(0.0) * body.cost() as f64
                + options.min_saving.saturating_sub(1) as f64
        };
        loop {
            let bodies = self.choose(is_on);
            if is_on.iter().zip(&bodies).all(|(&is_on, body)| is_on == body.is_some()) {
                return bodies.into_iter().flatten().map(charge).sum();
            }
            is_on.iter_mut().zip(bodies).for_each(|(is_on, body)| *is_on = body.is_some());
        }
    }

    /// The definition of each member under these `names`. `None` if one of them has no body.
    pub(super) fn definitions(&self, terms: &mut Terms, names: &[Symbol]) -> Option<Vec<Definition>> {
        let is_on = vec![true; self.members.len()];
        let define = |(position, body): (usize, Option<Chosen>)| match body? {
            Chosen::Rewritten(body) => Some(self.bodies.write(terms, names, position, body)),
            Chosen::AsFound(FoundBody { pattern, callees, .. }) => {
                let rename = |&node: &Node| match callees.iter().find(|(name, _)| node == Node::Sym(*name)) {
                    Some((_, callee)) => Some(Node::Sym(names[self.find(&is_on, callee)?])),
                    None => Some(node),
                };
                let code = pattern.code.iter().map(rename).collect::<Option<_>>()?;
                // The template's sort, without the parameters that this body lacks.
                let sort = self.members[position].template().sort.shared(Sort::new(None, 0..pattern.arity));
                Some(Pattern { code, arity: pattern.arity, sort }.define(terms, names[position]))
            }
        };
        self.choose(&is_on).into_iter().enumerate().map(define).collect()
    }
}
