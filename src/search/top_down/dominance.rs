//! Strict dominance: dropping a partial abstraction because another is at least as good however
//! the two are completed.

use super::partial::{BodyNode, Partial, Place};
use crate::search::query::Problem;
use crate::space::{ClassId, ClassNode, Column, Kind, Row, Space};
use crate::term::Node;

pub(super) fn is_dominated(problem: Problem, partial: &Partial) -> bool {
    let Problem { space, query, .. } = problem;
    partial.cost_cap == Some(0)
        || query.pruning.argument_capture && argument_capture(space, partial)
        || query.pruning.partial_capture
            && partial.parameters().any(|(column, place)| partial_capture(problem, partial, column, place))
        || query.pruning.redundant_argument && redundant_argument(problem, partial)
        || repeats_argument(problem, partial)
        || space.has_names() && takes_only_names(problem, partial)
}

/// Whether a parameter for terms only ever gets names. A parameter for names would take those as well, and would not
/// count towards the arity.
fn takes_only_names(Problem { space, query, .. }: Problem, partial: &Partial) -> bool {
    partial.parameters().any(|(column, place)| {
        !place.is_name
            && (place.applied == 0 || !query.allowed.shape.eta_long)
            && partial.rows.iter().all(|row| space.is_name(row.get(column)))
    })
}

/// The closed value that every row has in `column`, if there is one.
#[inline]
fn constant(space: &Space, partial: &Partial, column: Column) -> Option<ClassId> {
    let first = partial.rows.get(0).get(column);
    let agrees = |row: Row| row.get(column) == first;
    // Most columns differ between their ends, which saves starting a loop.
    let is_constant =
        agrees(partial.rows.get(partial.rows.len() - 1)) && partial.rows.read(&[column]).all(agrees);
    (is_constant && space.value(first).clearance == u32::MAX).then_some(first)
}

/// Whether a parameter always gets the same closed argument. The body with that term in its place is then as good.
/// The exception is a body that repeats the term more often than it is called. A [release](super::release) finds that.
fn argument_capture(space: &Space, partial: &Partial) -> bool {
    partial.parameters().any(|(column, _)| constant(space, partial, column).is_some())
}

/// The closed term that every row has in `hole`, if there is one. It is as good as any filling that costs no less.
///
/// Without alternatives no other filling needs to be tried, as each parameter in it would always get the same argument.
/// With alternatives a cheaper one can be better: `(+ #0 #1)` can stand for `(+ a b)` at one site and for `(+ b a)` at
/// the next.
pub(super) fn constant_term(
    Problem { space, query, .. }: Problem,
    partial: &Partial,
    hole: Column,
) -> Option<ClassId> {
    let is_on = query.pruning.argument_capture && partial.place(hole).node != 0;
    // A costlier form may repeat a term that can be released, so it is tried too. But on a cycle there is no end of those.
    let counts = |&class: &ClassId| {
        class != space.any()
            && (space.is_cyclic && query.allowed.min_body == 0 || !space.site(class).has_alternatives)
    };
    is_on.then(|| constant(space, partial, hole)).flatten().filter(counts)
}

/// Whether all arguments of a parameter are applications that share a closed function, or a closed argument.
///
/// If `#0` always gets some `(g …)`, then the body with `(g #0)` in its place is as good. The rule does not apply
/// if one of those arguments is itself a site: taking the argument apart would lose the call there.
fn partial_capture(
    Problem { terms, space, query }: Problem,
    partial: &Partial,
    column: Column,
    place: &Place,
) -> bool {
    let shape = query.allowed.shape;
    let application = |row: Row| match row.get(column) {
        class if class.index() < space.len() => {
            Some(space.nodes(class)).filter(|nodes| nodes.len() == 1 && nodes[0].kind == Kind::APP)
        }
        _ => None,
    };
    let Some(&[first]) = application(partial.rows.get(0)) else { return false };
    let Some(&[last]) = application(partial.rows.get(partial.rows.len() - 1)) else { return false };
    let is_fixed = |class| space.value(class).clearance == u32::MAX && !space.site(class).has_alternatives;
    let mut shares_function =
        first.left == last.left && is_fixed(first.left) && (place.applied == 0 || !shape.eta_long);
    let mut shares_argument =
        first.right == last.right && is_fixed(first.right) && !shape.eta_long && !shape.no_curried_arguments;
    let all_share = (shares_function || shares_argument)
        && partial.rows.iter().all(|row| {
            let Some(&[node]) = application(row) else { return false };
            // A release could not undo this for a name.
            let is_passable = |rest| space.may_be_argument(rest) && !space.is_name(rest);
            shares_function &= node.left == first.left && is_passable(node.right);
            shares_argument &= node.right == first.right && is_passable(node.left);
            shares_function || shares_argument
        });
    let is_site = |class| {
        let is_too_small =
            partial.is_plain(space) && (terms.size(space.term(class)) as usize) < partial.nodes.len();
        !is_too_small && partial.rows.has_site(class)
    };
    all_share && !partial.rows.iter().any(|row| is_site(row.get(column)))
}

/// Whether two parameters always get the same argument. The body that uses one of them twice is then as good.
fn redundant_argument(Problem { terms, space, query }: Problem, partial: &Partial) -> bool {
    if partial.is_inverted() {
        return false;
    }
    for (b, second) in partial.parameters() {
        for (a, first) in partial.parameters().take_while(|&(a, _)| a < b) {
            let agree =
                |row: Row| space.same_argument(terms, (row.get(a), first.depth), (row.get(b), second.depth));
            let can_merge = !query.allowed.shape.eta_long
                || first.applied == second.applied && !first.is_head && !second.is_head;
            if can_merge && agree(partial.rows.get(0)) && partial.rows.iter().all(agree) {
                return true;
            }
        }
    }
    false
}

/// Whether `#2` always gets the argument of `#0` applied to that of `#1`, and the body has `(#0 #1)` twice, for any
/// three parameters. The body with `#2` in place of one `(#0 #1)` is then as good. Without this rule, a list of n equal
/// items has 2ⁿ bodies that mix the two.
pub(super) fn repeats_argument(Problem { space, query, .. }: Problem, partial: &Partial) -> bool {
    let shape = query.allowed.shape;
    if partial.arity < 3
        || !query.pruning.redundant_argument
        || !partial.is_plain(space)
        || query.allowed.min_body > 0
        || shape.eta_long
    {
        return false;
    }
    let (first, node) = (partial.rows.get(0), |row: Row, column| space.only_nodes()[row.get(column).index()]);
    partial.parameters().any(|(whole, _)| {
        let ClassNode { kind, left, right, .. } = node(first, whole);
        let holding = |class| partial.parameters().find(|&(column, _)| first.get(column) == class);
        let Some(((f, function), (x, argument))) = (kind == Kind::APP).then(|| holding(left).zip(holding(right))).flatten() else {
            return false;
        };
        let is_composed = |row: Row| {
            let node = node(row, whole);
            (node.kind, node.left, node.right) == (Kind::APP, row.get(f), row.get(x))
        };
        let is = |part: u32, place: &Place| {
            matches!(partial.nodes[part as usize], BodyNode::Leaf(Node::Param(number)) if place.parameter == Some(number as u8))
        };
        let is_copy = |part: &&BodyNode| matches!(**part, BodyNode::App(at) if is(at, function) && is(at + 1, argument));
        [function.depth, argument.depth] == [partial.place(whole).depth; 2]
            && partial.rows.iter().all(is_composed)
            && partial.nodes.iter().filter(is_copy).nth(1).is_some()
    })
}
