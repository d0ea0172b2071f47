//! Writes the members of a draft as definitions, each with calls of the others wherever that is cheaper.

use itertools::Itertools;

use super::member::{Member, Spelling};
use crate::learn::Job;
use crate::library::{Bodies, Body, Template};
use crate::term::{Definition, Node, Sort, Symbol, Terms};

pub(super) struct Speller<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) members: &'a [Member],
    bodies: Bodies<'a>,
}

/// How a member is written.
#[derive(Clone, Copy)]
enum Writing<'a> {
    Cheapest(Body),
    AsFound(&'a Spelling),
}

impl Speller<'_> {
    /// Does `work` with a speller of `members`.
    pub(super) fn with<T>(
        job: &Job,
        terms: &mut Terms,
        members: &[Member],
        work: impl FnOnce(Speller, &mut Terms) -> T,
    ) -> T {
        let templates = members.iter().map(Member::template).collect_vec();
        let space = Bodies::space(terms, &templates, job.scope(&[]));
        work(
            Speller {
                job,
                members,
                bodies: Bodies::new(terms, &space, job.options.shape(), &templates, &job.clock),
            },
            terms,
        )
    }

    /// The position of the member that is on and has `template`.
    fn find(&self, is_on: &[bool], template: &Template) -> Option<usize> {
        (0..is_on.len()).find(|&position| is_on[position] && self.members[position].template() == template)
    }

    /// For each member that is on, the best way that the options allow to write it with the others.
    fn writings(&self, is_on: &[bool]) -> Vec<Option<Writing<'_>>> {
        let options = &self.job.options;
        let bodies = self.bodies.cheapest(
            &options.costs,
            is_on,
            options.max_arity.unwrap_or_default(),
            options.min_body,
        );
        let writing = |(position, body): (usize, Option<Body>)| {
            let spelling = self.members[position].spelling.as_deref().filter(|spelling| {
                is_on[position]
                    && body.is_none_or(|body| spelling.cost < body.cost)
                    && spelling.callees.iter().all(|(_, callee)| self.find(is_on, callee).is_some())
            });
            spelling.map(Writing::AsFound).or(body.map(Writing::Cheapest))
        };
        bodies.into_iter().enumerate().map(writing).collect()
    }

    /// Turns off each member that cannot be written with those that are on, and returns what the rest are charged.
    pub(super) fn settle(&self, is_on: &mut [bool]) -> f64 {
        let Job { options, guide, .. } = self.job;
        let charge = |writing: &Writing| {
            let (Writing::Cheapest(Body { cost, .. }) | Writing::AsFound(&Spelling { cost, .. })) = *writing;
            // A member that saves less than it must is a loss.
            (options.structure_penalty * guide.body_weight).max(0.0) * cost as f64
                + options.min_saving.saturating_sub(1) as f64
        };
        loop {
            let writings = self.writings(is_on);
            if is_on.iter().zip(&writings).all(|(&is_on, writing)| is_on == writing.is_some()) {
                return writings.iter().flatten().map(charge).sum();
            }
            is_on.iter_mut().zip(writings).for_each(|(is_on, writing)| *is_on = writing.is_some());
        }
    }

    /// The definition of each member under these `names`. They must have been settled.
    pub(super) fn definitions(&self, terms: &mut Terms, names: &[Symbol]) -> Option<Vec<Definition>> {
        let is_on = vec![true; self.members.len()];
        let define = |(position, writing): (usize, Option<Writing>)| match writing? {
            Writing::Cheapest(body) => Some(self.bodies.write(terms, names, position, body)),
            Writing::AsFound(Spelling { code, arity, callees, .. }) => {
                let rename =
                    |&node: &Node| match callees.iter().find(|(symbol, _)| node == Node::Sym(*symbol)) {
                        Some((_, callee)) => Some(Node::Sym(names[self.find(&is_on, callee)?])),
                        None => Some(node),
                    };
                let code: Vec<_> = code.iter().map(rename).collect::<Option<_>>()?;
                let sort = Sort::new(None, 0..*arity);
                let sort = self.members[position].template().sort.shared(sort);
                Some(Definition { symbol: names[position], arity: *arity, body: terms.decode(&code), sort })
            }
        };
        self.writings(&is_on).into_iter().enumerate().map(define).collect()
    }
}
