//! Finds the calls that one pattern could make in a space.
//!
//! The backtracking [`Matcher`] can find them all. In an e-graph it would match the same part against the same class
//! again and again, so there [`Tables`] stand in for it where they can.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use super::calls::{Argument, CallId, Calls};
use super::hooks::Hook;
use super::matcher::Matcher;
use super::pattern::Pattern;
use super::shape::Shape;
use super::sorts::best_state;
use super::tables::Tables;
use crate::budget::rewrite::GRACE_STEPS;
use crate::budget::{self, Clock, DENSE_SHARE, MATCHES_PER_CLASS, Reserve};
use crate::space::{ClassId, Column, Rows, Space};
use crate::term::{Node, Terms};

/// Where calls are looked for.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) space: &'a Space,
    pub(crate) shape: Shape,
    /// The classes to try, in ascending order. They are some or all of the [`Shape::sites`].
    pub(crate) sites: &'a [ClassId],
    pub(crate) clock: &'a Clock,
}

/// Why a pattern is matched. That decides which calls are kept, and how long looking for them may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A search has found it, and it is applied on its own. That needs no budget, as the search has done as much work.
    Found,
    /// The user has given it, and it is applied on its own.
    Given,
    /// It is applied together with others. So a call that costs more than its site is kept too: other calls may make
    /// its arguments cheaper, or take it as a partial call.
    Together,
}

/// A pattern with the calls that it can make without the help of another abstraction.
pub(crate) struct Matches {
    pub(crate) pattern: Pattern,
    pub(crate) purpose: Purpose,
    /// Every site was tried before the budget or the clock ran out.
    pub(crate) is_complete: bool,
    pub(super) calls: Calls,
    pub(super) hooks: Arc<[Hook]>,
}

impl Matches {
    /// `terms` may be any arena that extends the one in which the space was built.
    pub(crate) fn find(terms: &Terms, target: Target, mut pattern: Pattern, purpose: Purpose) -> Matches {
        let Target { space, shape, sites, clock } = target;
        let applies_parameter = Node::applies_parameter(&pattern.code);
        // A partial call is not eta-long, and has no state in an automaton.
        let takes_partial_calls = purpose == Purpose::Together
            && applies_parameter
            && !(shape.no_curried_arguments || shape.eta_long || space.has_sorts());
        // Tables know nothing of beta-inversion and eta-expansion. They cover the whole space, however few the sites.
        let uses_tables = space.has_alternatives()
            && pattern.code.len() > 1
            && !(applies_parameter && (space.rounds > 0 || shape.eta_long))
            && sites.len() >= space.len() / DENSE_SHARE;

        let mut matcher = Matcher::new(terms, space, shape, &pattern);
        matcher.keeps_losses = purpose == Purpose::Together;
        matcher.most_hooks =
            if takes_partial_calls { budget::rewrite::partial_calls(space.node_count()) } else { 0 };
        let (calls, is_complete) = if uses_tables {
            if takes_partial_calls {
                // Only the matcher leaves hooks.
                let steps = budget::rewrite::template_steps(space.node_count(), true);
                backtrack(&mut matcher, sites, Reserve::new(steps, clock));
            }
            (by_tables(terms, target, &pattern, matcher.keeps_losses), true)
        } else {
            let is_complete = backtrack(&mut matcher, sites, steps(target, purpose));
            (matcher.found, is_complete)
        };
        let calls = cheapest_at_each_site(space, within_grammar(terms, space, &mut pattern, calls));
        Matches { pattern, purpose, is_complete, calls, hooks: matcher.hooks.into() }
    }

    /// About how many bytes it takes.
    pub(crate) fn bytes(&self) -> usize {
        let per_call = size_of::<Argument>() * (1 + self.pattern.arity);
        per_call * self.calls.len() + size_of_val(&self.hooks[..]) + size_of_val(&self.pattern.code[..])
    }

    /// The first `count` parameters, from the one with the fewest different arguments to the one with the most.
    ///
    /// Calls are curried. So in this order they share the longest prefixes, which a later abstraction can take.
    pub(crate) fn least_varied_first(&self, count: usize) -> Vec<usize> {
        let variety = |&parameter: &usize| {
            let bindings =
                self.calls.ids().filter_map(|call| self.calls.arguments(call)[parameter].binding());
            bindings.map(|binding| binding.value).sorted_unstable().dedup().count()
        };
        (0..count).sorted_by_cached_key(variety).collect()
    }

    /// These matches with another order of parameters. `order` lists the old parameters, the new first one first.
    pub(crate) fn reordered(&self, order: &[usize]) -> Matches {
        let mut calls = Calls::default();
        for call in self.calls.ids() {
            calls.push(self.calls.get(call).site, order.iter().map(|&old| self.calls.arguments(call)[old]));
        }
        Matches { pattern: self.pattern.reordered(order), calls, hooks: self.hooks.clone(), ..*self }
    }
}

/// The steps that the matcher may take for one pattern.
fn steps(Target { space, clock, .. }: Target, purpose: Purpose) -> Reserve {
    let nodes = space.node_count();
    match purpose {
        Purpose::Found => Reserve::new(usize::MAX, clock).with_grace(GRACE_STEPS),
        Purpose::Together if !space.has_alternatives() => {
            Reserve::new(budget::rewrite::template_steps(nodes, space.rounds > 0), clock)
        }
        Purpose::Given | Purpose::Together => Reserve::new(budget::rewrite::given_steps(nodes), clock),
    }
}

/// Runs `matcher` at each of `sites`. Returns whether the `steps` lasted.
fn backtrack(matcher: &mut Matcher, sites: &[ClassId], mut steps: Reserve) -> bool {
    sites.iter().all(|&site| {
        steps.spend(matcher.rewrite_unify(site, steps.left()));
        steps.left() > 0
    })
}

/// The calls that the matcher would find, from tables.
fn by_tables(terms: &Terms, target: Target, pattern: &Pattern, keeps_losses: bool) -> Calls {
    let mut tables = Tables::new(terms, target.space, MATCHES_PER_CLASS, target.clock);
    tables.keeps_losses = keeps_losses;
    let found = tables.rewrite_unify(&pattern.code, |class| target.sites.binary_search(&class).is_ok());
    // A table has its columns in the order in which the parameters first occur.
    let columns =
        found.parameters.iter().enumerate().sorted_by_key(|(_, parameter)| parameter.number).collect_vec();
    let mut calls = Calls::default();
    // Of two calls that save as much, the rewriter takes the first. So their order must not be left to the tables.
    let rows = found.rows.iter().filter(|_| columns.len() == pattern.arity);
    for row in rows.sorted_unstable_by_key(|&row| (row.site(), Reverse(row.potential()), row)) {
        let arguments = columns
            .iter()
            .map(|&(column, parameter)| Argument::class(row.get(Column::new(column)), parameter.depth));
        calls.push(row.site(), arguments);
    }
    calls
}

/// Those of `calls` that the grammar allows, and that are safe if evaluation is strict. If `pattern` has no state in the automaton yet, it gets the best one.
fn within_grammar(terms: &Terms, space: &Space, pattern: &mut Pattern, calls: Calls) -> Calls {
    if !space.has_grammar() {
        return calls;
    }
    let values = |call| calls.bindings(call).map(|binding| binding.value);
    if pattern.sort.state.is_none() && space.has_states() {
        let mut rows = Rows::new(pattern.arity);
        for call in calls.ids() {
            let cost =
                calls.cost((space, terms.costs()), (call, pattern.arity as u8), &mut |_| (), &mut |_| ());
            let site = calls.get(call).site;
            let gain = u64::from(space.value(site).cost).saturating_sub(cost);
            rows.push(site, gain as u32, space.site(site).weight, values(call));
        }
        pattern.sort = best_state(space, &rows, pattern.sort);
    }
    let check = space.call_check(&pattern.code, pattern.arity);
    let is_allowed = |&call: &CallId| {
        let site = calls.get(call).site;
        space.fits(pattern.sort, site, values(call))
            && check.as_ref().is_none_or(|check| space.is_safe(terms, check, site, values(call)))
    };
    calls.select(calls.ids().filter(is_allowed))
}

/// `calls` with at most [`MATCHES_PER_CLASS`] at any site: those with the cheapest arguments.
fn cheapest_at_each_site(space: &Space, calls: Calls) -> Calls {
    let (ids, site) = (calls.ids().collect_vec(), |&call: &CallId| calls.get(call).site);
    let sites = ids.chunk_by(|a, b| site(a) == site(b));
    if sites.clone().all(|at_site| at_site.len() <= MATCHES_PER_CLASS) {
        return calls;
    }
    let cost = |call| calls.bindings(call).map(|bound| u64::from(space.value(bound.value).cost)).sum::<u64>();
    let cheapest =
        |at_site: &[CallId]| at_site.iter().map(|&call| (cost(call), call)).k_smallest(MATCHES_PER_CLASS);
    calls.select(sites.flat_map(cheapest).map(|(_, call)| call))
}
