//! Taking a repeated term back out of a finished body.
//!
//! Argument capture moves into the body whatever all arguments of a parameter have in common. That
//! loses if the body repeats the parameter more often than the body is called. With two calls,
//! `(f (g a) (g a) (g a))` pays for `(g a)` three times, and `(f #0 #0 #0)` twice. To *release* a term is
//! to go from the first to the second: every call passes it in.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::partial::scramble;
use super::query::Problem;
use crate::grammar::Context;
use crate::space::{ClassId, Column, Row, Rows};
use crate::term::{Free, Map, Node, Set, Sort, deep};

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
    /// The class of each of its nodes, in one way to match `row`. `None` if that takes beta-inversion.
    fn classes(&self, problem: Problem, row: Row) -> Option<Vec<ClassId>> {
        let mut tracer = Tracer {
            problem,
            body: self,
            row,
            classes: vec![ClassId(0); self.code.len()],
            failed: Set::default(),
        };
        tracer.trace(0, row.site()).map(|_| tracer.classes)
    }
}

/// Follows a body down a site. The row has bound the parameters, so the two sides of an application are independent.
struct Tracer<'a> {
    problem: Problem<'a>,
    body: &'a Body<'a>,
    row: Row<'a>,
    classes: Vec<ClassId>,
    failed: Set<(usize, ClassId)>,
}

impl Tracer<'_> {
    /// Where the subterm ends that starts at `place`, if it matches `class`.
    fn trace(&mut self, place: usize, class: ClassId) -> Option<usize> {
        let (space, wanted) = (self.problem.space, self.body.code[place]);
        self.classes[place] = class;
        if let Node::Param(number) = wanted {
            // Under other lambdas an argument is another class, of the same cost.
            let is_bound = |&column: &Column| {
                let (own, bound) = (space.value(class), space.value(self.row.get(column)));
                class == self.row.get(column) || own.clearance != u32::MAX && own.cost == bound.cost
            };
            return self.body.parameters.get(number as usize).is_none_or(is_bound).then_some(place + 1);
        } else if self.failed.contains(&(place, class)) {
            return None;
        }
        let end =
            space.nodes(class).iter().filter(|node| space.bare_node(node.kind) == wanted).find_map(|node| {
                node.children().try_fold(place + 1, |place, child| deep(|| self.trace(place, child)))
            });
        self.failed.extend(end.is_none().then_some((place, class)));
        end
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
    /// At least what releasing it adds to the utility.
    pub(super) profit: i64,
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
        let is_passable = |&row: &Row| {
            !problem.space.has_grammar()
                || body.classes(problem, row).is_some_and(|classes| {
                    self.places.iter().all(|&place| problem.space.may_be_argument(classes[place]))
                })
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
    let classes = body.classes(problem, rows.get(0)).unwrap_or_default();
    let contexts: Vec<_> = classes.into_iter().filter_map(|class| space.context(class)).collect();
    repeated_terms(problem, body, rows, calls, &contexts)
}

/// The terms of `body` that pay for being passed by calls of this weight. Its nodes may have `contexts`.
fn repeated_terms(
    problem: Problem,
    body: &Body,
    rows: &Rows,
    calls: u64,
    contexts: &[Context],
) -> Vec<Release> {
    let (Problem { terms, space, query }, shape) = (problem, problem.query.shape);
    let mut by_hash: Map<u64, (Subterm, Vec<usize>)> = Map::default();
    let mut stack: Vec<Subterm> = Vec::new();
    for (place, &node) in body.code.iter().enumerate().rev() {
        let mut term = Subterm {
            hash: contexts.get(place).map_or_else(|| scramble(node), |context| scramble((node, context))),
            size: 1,
            cost: terms.own_cost(node).into(),
            ..Subterm::default()
        };
        match node {
            Node::Var(index, _) => term.free = Free::variable(index),
            // A name stays where it is, as does what a release has made or an inversion applies.
            Node::Param(index) => {
                let is_class = |&column: &Column| space.reading(rows.get(0).get(column)).is_none();
                let is_movable = body.parameters.get(index as usize).is_some_and(is_class)
                    && !body.sort.is_name(index as usize);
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
            query.constant_parameters
        } else {
            term.parameters == 1 && term.size > 1
        };
        if is_fit && !is_barred && term.free.is_closed() {
            by_hash.entry(term.hash).or_insert((term, Vec::new())).1.push(place);
        }
    }

    let release = |(term, mut places): (Subterm, Vec<usize>)| {
        let freed = freed(problem, term.cost, term.parameter) * places.len() as u64;
        let fee = if term.parameter.is_none() { terms.costs().app.into() } else { 0 };
        // One for the rounding of a fractional charge.
        let rounding = i64::from(query.penalty.fract() != 0.0 && freed > 0);
        let profit =
            problem.charge(freed) + rounding - calls.saturating_mul(term.cost + fee).min(1 << 62) as i64;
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
