//! The utility of a body without holes.
//!
//! Argument capture moves into the body whatever all arguments of a parameter have in common. That
//! loses if the body repeats the parameter more often than the body is called. So each finished
//! body is also tried with its repeated terms *released*: passed in by every call.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::bound::Tally;
use super::dominance::scramble;
use super::partial::{POTENTIAL, Partial, SITE, push_with};
use super::{Found, Worker};
use crate::space::{Calls, ClassId};
use crate::term::{Free, Map, Node};

/// A finished body and its calls.
struct Finished<'a> {
    code: Vec<Node>,
    arity: usize,
    cost: u64,
    /// Laid out as in the [`Partial`] that it came from.
    rows: &'a [u32],
    width: usize,
    /// The position in a row of each of that one's parameters.
    parameters: &'a [usize],
    /// The positions of what a call's arguments hold, once for each argument that holds it.
    arguments: SmallVec<[usize; 8]>,
    /// The number for a further parameter.
    fresh: u32,
}

/// A term of a body with at most one parameter in it, which could be passed in whole.
struct Release {
    /// Its size, and a number that equal terms share. Terms are released largest first.
    rank: (usize, u64),
    /// Where its occurrences start in the body's code.
    places: Vec<usize>,
    parameter: Option<u32>,
    /// What it costs without the parameter.
    cost: u64,
    /// At least what releasing it adds to the utility.
    profit: i64,
}

/// What is known of a subterm of a body.
#[derive(Clone, Copy, Default)]
struct Subterm {
    hash: u64,
    size: usize,
    cost: u64,
    free: Free,
    /// How many parameters it holds, and one of them.
    parameters: usize,
    parameter: Option<u32>,
}

impl Worker<'_> {
    /// Tries the closed classes as they are, best sum bound first, to start with a good floor.
    pub(super) fn arity_zero(&mut self, root: &Partial) {
        let (terms, space) = (self.terms, self.space);
        let mut closed: Vec<_> = (root.rows())
            .map(|row| (ClassId(row[SITE]), row[POTENTIAL]))
            .filter(|&(class, _)| {
                space.value(class).clearance == u32::MAX && self.has_enough_tasks(space.site(class).tasks)
            })
            .map(|(class, gain)| {
                let saving = space.site(class).weight.saturating_mul(gain.into()).min(space.total_cost);
                (Reverse(saving as i64 - self.charge(space.value(class).cost.into())), class, gain)
            })
            .filter(|&(Reverse(bound), ..)| bound > 0)
            .collect();
        closed.sort_unstable();
        // The search finds them all again, so a few are enough.
        for (Reverse(bound), class, gain) in closed.into_iter().take(8 + self.query.wanted) {
            if bound >= self.lane.floor {
                let rows = [class.0, gain];
                let calls = Calls { rows: &rows, width: rows.len(), arguments: &[] };
                let saving = self.scratch.savings.run(space, calls, self.query.utility);
                let code: Vec<_> =
                    terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()).collect();
                self.offer(
                    &code,
                    0,
                    saving as i64 - self.charge(space.value(class).cost.into()),
                    vec![class],
                );
            }
        }
    }

    pub(super) fn finish(&mut self, partial: &Partial) {
        if partial.is_inverted() && self.has_switch(partial) {
            return;
        }
        let mut parameters = SmallVec::<[usize; 8]>::from_elem(0, partial.arity);
        for (at, column) in partial.parameters() {
            parameters[usize::from(column.parameter.unwrap_or_default())] = at;
        }
        let finished = Finished {
            code: partial.code(self.terms, self.space),
            arity: partial.arity,
            cost: partial.cost.all,
            rows: &partial.rows,
            width: partial.width(),
            parameters: &parameters,
            arguments: parameters.clone(),
            fresh: partial.arity as u32,
        };
        self.evaluate(&finished, partial.sum, None);
    }

    /// Offers `body`, whose calls save at most `most_saved`, and its forms with terms below `below` released.
    fn evaluate(&mut self, body: &Finished, most_saved: u64, below: Option<(usize, u64)>) {
        let mut releases = if self.query.releases { self.releases(body) } else { Vec::new() };
        releases.retain(|release| below.is_none_or(|below| release.rank < below));
        // Each release leaves a parameter that no later one touches.
        let room = self.query.max_arity - (body.fresh as usize - body.parameters.len());
        let best_profit = |releases: &[Release], count: usize| -> i64 {
            let mut profits: Vec<_> = releases.iter().map(|release| release.profit).collect();
            profits.sort_unstable();
            profits.iter().rev().take(count).sum()
        };
        let most = most_saved.min(self.space.total_cost) as i64 - self.charge(body.cost);
        if self.query.pruning.upper_bound && most + best_profit(&releases, room) < self.lane.floor {
            return;
        }
        let calls = Calls { rows: body.rows, width: body.width, arguments: &body.arguments };
        let saving = self.scratch.savings.run(self.space, calls, self.query.utility);
        let utility = saving as i64 - self.charge(body.cost);
        if utility >= self.lane.floor {
            let mut sites: Vec<_> =
                body.rows.chunks_exact(body.width).map(|row| ClassId(row[SITE])).collect();
            sites.dedup();
            self.offer(&body.code, body.arity, utility, sites);
        }
        for (index, release) in releases.iter().enumerate().take_while(|_| room > 0) {
            if utility + release.profit + best_profit(&releases[index + 1..], room - 1) >= self.lane.floor {
                self.release(body, release, saving);
            }
        }
    }

    fn release(&mut self, body: &Finished, release: &Release, most_saved: u64) {
        let (space, costs) = (self.space, self.terms.costs());
        let (mut code, mut next) = (Vec::new(), 0);
        for &place in &release.places {
            code.extend(body.code[next..place].iter().copied().chain([Node::Param(body.fresh)]));
            next = place + release.rank.0;
        }
        code.extend(&body.code[next..]);
        // If the inner parameter is gone from the body, the new one takes its place in a call.
        let is_new = release.parameter.is_none_or(|inner| code.contains(&Node::Param(inner)));
        let repeated = release.parameter.filter(|_| is_new).map(|inner| body.parameters[inner as usize]);
        let mut rows = Vec::new();
        for row in body.rows.chunks_exact(body.width) {
            let again = repeated.map_or(0, |at| space.value(ClassId(row[at])).cost);
            let price = release.cost + u64::from(again) + if is_new { costs.app.into() } else { 0 };
            if let Some(gain @ 1..) = u64::from(row[POTENTIAL]).checked_sub(price) {
                push_with(&mut rows, row, POTENTIAL, gain as u32);
            }
        }
        let tally = Tally::of(space, rows.chunks_exact(body.width));
        let arity = body.arity + usize::from(is_new);
        if arity <= self.query.max_arity && self.has_enough_tasks(tally.tasks) {
            let cost = body.cost - self.freed(release.cost, release.parameter) * release.places.len() as u64;
            let arguments = body.arguments.iter().copied().chain(repeated).collect();
            let released =
                Finished { code, arity, cost, rows: &rows, arguments, fresh: body.fresh + 1, ..*body };
            self.evaluate(&released, tally.sum.min(most_saved), Some(release.rank));
        }
    }

    /// What the body saves on one occurrence of a released term.
    fn freed(&self, cost: u64, parameter: Option<u32>) -> u64 {
        cost.saturating_sub(if parameter.is_some() { 0 } else { self.terms.costs().param.into() })
    }

    /// The terms of `body` whose release could pay, largest first.
    fn releases(&self, body: &Finished) -> Vec<Release> {
        let (terms, shape) = (self.terms, self.query.shape);
        // To reach the floor, calls of this weight at least must pay for passing the term.
        let best_gain = body.rows.chunks_exact(body.width).map(|row| row[POTENTIAL]).max().unwrap_or(1);
        let calls = (self.lane.floor as u64).div_ceil(best_gain.into()).max(self.space.least_weight);
        if self.charge(body.code.len() as u64 / 2 + 1) < calls as i64 {
            return Vec::new();
        }

        let mut by_hash: Map<u64, (Subterm, Vec<usize>)> = Map::default();
        let mut stack: Vec<Subterm> = Vec::new();
        for (place, &node) in body.code.iter().enumerate().rev() {
            let mut term = Subterm {
                hash: scramble(node),
                size: 1,
                cost: terms.own_cost(node).into(),
                ..Subterm::default()
            };
            match node {
                Node::Var(index, _) => term.free = Free::variable(index),
                // What a release has made, or an inversion applies, stays where it is.
                Node::Param(index) => {
                    let is_class = |&at: &usize| self.space.reading(ClassId(body.rows[at])).is_none();
                    let is_movable = body.parameters.get(index as usize).is_some_and(is_class);
                    (term.cost, term.parameters, term.parameter) =
                        (0, if is_movable { 1 } else { 2 }, Some(index));
                }
                _ => {}
            }
            for child in node.children().filter_map(|_| stack.pop()) {
                (term.hash, term.free) = (scramble((term.hash, child.hash)), term.free.union(child.free));
                (term.size, term.cost) = (term.size + child.size, term.cost + child.cost);
                (term.parameters, term.parameter) =
                    (term.parameters + child.parameters, term.parameter.or(child.parameter));
            }
            term.free = if node.is_lambda() { term.free.bind() } else { term.free };
            stack.push(term);
            let is_function = place > 0 && body.code[place - 1] == Node::APP;
            let is_barred = place == 0 || is_function && (shape.no_curried_arguments || shape.eta_long);
            let is_fit = if term.parameters == 0 {
                self.query.constant_parameters
            } else {
                term.parameters == 1 && term.size > 1
            };
            if is_fit && !is_barred && term.free.is_closed() {
                by_hash.entry(term.hash).or_insert((term, Vec::new())).1.push(place);
            }
        }

        let release = |(term, mut places): (Subterm, Vec<usize>)| {
            let freed = self.freed(term.cost, term.parameter) * places.len() as u64;
            let fee = if term.parameter.is_none() { terms.costs().app.into() } else { 0 };
            // One for the rounding of a fractional charge.
            let rounding = i64::from(self.query.penalty.fract() != 0.0 && freed > 0);
            let profit =
                self.charge(freed) + rounding - calls.saturating_mul(term.cost + fee).min(1 << 62) as i64;
            let code = |place: usize| body.code.get(place..place + term.size);
            places.reverse();
            let is_fit = profit > 0 && places.iter().all(|&place| code(place) == code(places[0]));
            is_fit.then_some(Release {
                rank: (term.size, term.hash),
                places,
                parameter: term.parameter,
                cost: term.cost,
                profit,
            })
        };
        let mut releases: Vec<_> = by_hash.into_values().filter_map(release).collect();
        releases.sort_unstable_by_key(|release| Reverse(release.rank));
        releases
    }

    /// Reports a finished abstraction, with its parameters numbered from the left.
    fn offer(&mut self, code: &[Node], arity: usize, utility: i64, sites: Vec<ClassId>) {
        if utility < self.lane.floor {
            return;
        }
        if self.query.wanted == 1 {
            self.lane.floor = utility;
            self.lane.found.retain(|found| found.utility == utility);
        }
        let code = Node::renumber(code.iter().copied());
        self.lane.found.push(Found { utility, arity, code, fingerprint: scramble(&sites), sites });
    }
}
