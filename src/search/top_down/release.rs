//! Taking a repeated term back out of a finished body.
//!
//! Argument capture moves into the body whatever all arguments of a parameter have in common. That
//! loses if the body repeats the parameter more often than the body is called. With two calls,
//! `(f (g a) (g a) (g a))` pays for `(g a)` three times, and `(f #0 #0 #0)` twice. To *release* a term is
//! to go from the first to the second: every call passes it in.

use std::cmp::Reverse;

use smallvec::SmallVec;

use crate::grammar::Context;
use crate::library::{Matcher, Part, Pattern, Shape};
use crate::search::query::Problem;
use crate::search::shortlist::scramble;
use crate::space::{ClassId, Column, Row, Rows};
use crate::term::{Map, Node, Sort};

/// A body without holes, and how its calls are read from the rows.
pub(super) struct Body<'a> {
    pub(super) code: Vec<Node>,
    pub(super) arity: usize,
    pub(super) sort: Sort,
    pub(super) cost: u64,
    /// The column of each parameter that the search gave it.
    pub(super) parameters: &'a [Column],
    /// The columns of what a call's arguments hold, once for each argument that holds it.
    pub(super) arguments: SmallVec<[Column; 8]>,
    /// The number for a further parameter.
    pub(super) fresh: u32,
}

impl Body<'_> {
    /// A function that gives, for a row, the class that each node of this body matches there.
    /// It gives `None` for a match that takes beta-inversion.
    fn tracer(&self, Problem { terms, space, .. }: Problem) -> impl FnMut(Row) -> Option<Vec<ClassId>> {
        let pattern = Pattern { code: self.code.clone(), arity: self.fresh as usize, sort: self.sort };
        let mut matcher = Matcher::new(terms, space, Shape::default(), &pattern);
        move |row| matcher.trace(row.site(), self.parameters.iter().map(|&column| row.get(column)))
    }
}

/// A term of a body with at most one parameter in it, which could be passed in whole.
pub(super) struct Release {
    /// Its size, and a number that equal terms share. Terms are released largest first.
    pub(super) rank: (usize, u64),
    /// Where its occurrences start in the body's code.
    places: Vec<usize>,
    parameter: Option<u32>,
    /// What it costs without the parameter.
    cost: u64,
    /// An upper bound on what releasing it adds to the utility.
    pub(super) profit: i64,
}

/// What a release needs to know of a subterm of a body, beyond its [`Part`].
#[derive(Clone, Copy, Default)]
struct Subterm {
    hash: u64,
    /// What it costs without its parameters.
    cost: u64,
    /// One of its parameters, if it has any.
    parameter: Option<u32>,
    /// It has a parameter that must stay where it is.
    is_pinned: bool,
}

/// What the body saves on one occurrence of a released term.
fn freed(problem: Problem, cost: u64, parameter: Option<u32>) -> u64 {
    cost.saturating_sub(if parameter.is_some() { 0 } else { problem.terms.costs().param.into() })
}

impl Release {
    /// `body` with this term passed in, and those of its `rows` that still gain.
    pub(super) fn apply<'a>(&self, problem: Problem, body: &Body<'a>, rows: &Rows) -> (Body<'a>, Rows) {
        let (mut code, mut next) = (Vec::new(), 0);
        for &place in &self.places {
            code.extend(body.code[next..place].iter().copied().chain([Node::Param(body.fresh)]));
            next = place + self.rank.0;
        }
        code.extend(&body.code[next..]);
        // If the inner parameter is gone from the body, the new one takes its place in a call.
        let is_new = self.parameter.is_none_or(|inner| code.contains(&Node::Param(inner)));
        let repeated = self.parameter.filter(|_| is_new).map(|inner| body.parameters[inner as usize]);
        let mut gaining = Rows::new(rows.columns());
        let mut tracer = problem.space.has_grammar().then(|| body.tracer(problem));
        let is_passable = |&row: &Row| {
            let may_be_cut = |classes: Vec<_>| {
                self.places.iter().all(|&place| problem.space.may_be_argument(classes[place]))
            };
            tracer.as_mut().is_none_or(|trace| trace(row).is_some_and(may_be_cut))
        };
        for row in rows.iter().filter(is_passable) {
            let again = repeated.map_or(0, |column| problem.space.value(row.get(column)).cost);
            let price =
                self.cost + u64::from(again) + if is_new { problem.terms.costs().app.into() } else { 0 };
            if let Some(gain @ 1..) = u64::from(row.potential()).checked_sub(price) {
                gaining.push_copy(row, []).set_potential(gain as u32);
            }
        }
        let released = Body {
            code,
            sort: body.sort,
            arity: body.arity + usize::from(is_new),
            cost: body.cost - freed(problem, self.cost, self.parameter) * self.places.len() as u64,
            parameters: body.parameters,
            arguments: body.arguments.iter().copied().chain(repeated).collect(),
            fresh: body.fresh + 1,
        };
        (released, gaining)
    }
}

/// The terms of `body` whose release could pay and reach `floor`, largest first.
pub(super) fn releases(problem: Problem, body: &Body, rows: &Rows, floor: i64) -> Vec<Release> {
    let space = problem.space;
    // To reach the floor, calls of this weight at least must pay for passing the term.
    let best_gain = rows.iter().map(Row::potential).max().unwrap_or(1);
    let calls = (floor as u64).div_ceil(best_gain.into()).max(space.least_weight);
    if problem.charge(body.code.len() as u64 / 2 + 1) < calls as i64 {
        return Vec::new();
    }
    let releases = repeated_terms(problem, body, rows, calls, &[]);
    if releases.is_empty() || !space.has_states() {
        return releases;
    }
    // A parameter has one state, so copies in different states are different terms.
    let classes = body.tracer(problem)(rows.get(0)).unwrap_or_default();
    let contexts: Vec<_> = classes.into_iter().filter_map(|class| space.context(class)).collect();
    repeated_terms(problem, body, rows, calls, &contexts)
}

/// The subterm at each node of `body`. Its nodes may have `contexts`, which then tell equal terms apart.
fn subterms(
    problem: Problem,
    body: &Body,
    parts: &[Part],
    rows: &Rows,
    contexts: &[Context],
) -> Vec<Subterm> {
    let mut subterms = vec![Subterm::default(); parts.len()];
    for &Part { node, start, .. } in parts.iter().rev() {
        let hash = contexts.get(start).map_or_else(|| scramble(node), |context| scramble((node, context)));
        let mut term = Subterm { hash, cost: problem.terms.own_cost(node).into(), ..Subterm::default() };
        if let Node::Param(number) = node {
            // Three kinds of parameter are pinned: one for names, one that a release has made, and one that gets
            // the new lambdas of beta-inversion.
            let gets_classes = |&column: &Column| problem.space.reading(rows.get(0).get(column)).is_none();
            let is_movable = body.parameters.get(number as usize).is_some_and(gets_classes)
                && !body.sort.is_name(number as usize);
            term = Subterm { hash, cost: 0, parameter: Some(number), is_pinned: !is_movable };
        }
        let mut next_child = start + 1;
        for _ in node.children() {
            let child = subterms[next_child];
            term.hash = scramble((term.hash, child.hash));
            term.cost += child.cost;
            term.parameter = term.parameter.or(child.parameter);
            term.is_pinned |= child.is_pinned;
            next_child = parts[next_child].end;
        }
        subterms[start] = term;
    }
    subterms
}

/// The terms of `body` that pay for being passed by calls of this weight, largest first.
fn repeated_terms(
    problem: Problem,
    body: &Body,
    rows: &Rows,
    calls: u64,
    contexts: &[Context],
) -> Vec<Release> {
    let (Problem { terms, query, .. }, shape) = (problem, problem.query.allowed.shape);
    let parts = Part::all(&body.code);
    let mut by_hash: Map<u64, (Subterm, Vec<usize>)> = Map::default();
    for (part, term) in parts.iter().zip(subterms(problem, body, &parts, rows, contexts)).skip(1) {
        let is_barred = part.applied > 0 && (shape.no_curried_arguments || shape.eta_long);
        let can_be_passed = match part.parameters {
            0 => query.allowed.constant_parameters,
            1 => part.size() > 1 && !term.is_pinned,
            _ => false,
        };
        if can_be_passed && !is_barred && part.free.is_closed() {
            by_hash.entry(term.hash).or_insert((term, Vec::new())).1.push(part.start);
        }
    }

    let release = |(term, places): (Subterm, Vec<usize>)| {
        let size = parts[places[0]].size();
        let freed = freed(problem, term.cost, term.parameter) * places.len() as u64;
        let fee = if term.parameter.is_none() { terms.costs().app.into() } else { 0 };
        // One for the rounding of a fractional charge.
        let rounding = i64::from(query.penalty.fract() != 0.0 && freed > 0);
        let profit =
            problem.charge(freed) + rounding - calls.saturating_mul(term.cost + fee).min(1 << 62) as i64;
        let code = |place: usize| body.code.get(place..place + size);
        let is_fit = profit > 0 && places.iter().all(|&place| code(place) == code(places[0]));
        is_fit.then_some(Release {
            rank: (size, term.hash),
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
