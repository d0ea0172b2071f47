//! Strict dominance: dropping a partial abstraction because another is at least as good however
//! the two are completed.

use super::partial::{Partial, Place};
use super::query::Problem;
use crate::library::Shape;
use crate::space::{ClassId, Column, Kind, Row, Space};

pub(super) fn is_dominated(problem: Problem, partial: &Partial) -> bool {
    let Problem { space, query, .. } = problem;
    partial.allowance == Some(0)
        || query.pruning.argument_capture && argument_capture(space, partial)
        || query.pruning.partial_capture
            && partial
                .parameters()
                .any(|(column, place)| partial_capture(space, query.shape, partial, column, place))
        || query.pruning.redundant_argument && redundant_argument(problem, partial)
}

/// The closed value that every row has in `column`, if there is one.
fn constant(space: &Space, partial: &Partial, column: Column) -> Option<ClassId> {
    let first = partial.rows.get(0).get(column);
    (partial.rows.iter().all(|row| row.get(column) == first) && space.value(first).clearance == u32::MAX)
        .then_some(first)
}

/// A parameter always gets the same closed argument, so the body with it inlined is as good.
/// Where the body repeats it more often than it is called, it is released in the end.
fn argument_capture(space: &Space, partial: &Partial) -> bool {
    partial.parameters().any(|(column, _)| constant(space, partial, column).is_some())
}

/// The same for a hole: the closed term that every row has there is as good as any completion that costs
/// no less. Without alternatives a parameter inside it would be captured, so there is no other. With them
/// `(+ #0 #1)` can stand for `(+ a b)` at one site and for `(+ b a)` at the next, and costs less.
pub(super) fn constant_term(
    Problem { space, query, .. }: Problem,
    partial: &Partial,
    hole: Column,
) -> Option<ClassId> {
    let is_on = query.pruning.argument_capture && partial.place(hole).part != 0;
    // A dearer form may repeat a term that can be released. Only on a cycle is there no end of those.
    let counts = |&class: &ClassId| {
        class != space.any()
            && (space.is_cyclic && query.min_body == 0 || !space.site(class).has_alternatives)
    };
    is_on.then(|| constant(space, partial, hole)).flatten().filter(counts)
}

/// Every argument of a parameter is an application with the same closed function, or the same
/// closed argument. The body that has that application, with the parameter for the rest, is as good.
/// It would hide a site that is itself one of the arguments, so then the rule does not apply.
fn partial_capture(space: &Space, shape: Shape, partial: &Partial, column: Column, place: &Place) -> bool {
    let application = |row: Row| match row.get(column) {
        class if class.index() < space.len() => {
            Some(space.nodes(class)).filter(|nodes| nodes.len() == 1 && nodes[0].kind == Kind::APP)
        }
        _ => None,
    };
    let Some(&[first]) = application(partial.rows.get(0)) else { return false };
    let is_fixed = |class| space.value(class).clearance == u32::MAX && !space.site(class).has_alternatives;
    let mut shares_function = is_fixed(first.left) && (place.applied == 0 || !shape.eta_long);
    let mut shares_argument = is_fixed(first.right) && !shape.eta_long && !shape.no_curried_arguments;
    let all_share = partial.rows.iter().all(|row| {
        let Some(&[node]) = application(row) else { return false };
        shares_function &= node.left == first.left;
        shares_argument &= node.right == first.right;
        shares_function || shares_argument
    });
    all_share && !partial.rows.iter().any(|row| partial.rows.has_site(row.get(column)))
}

/// Two parameters always get the same argument, so the body that uses one twice is as good.
fn redundant_argument(Problem { terms, space, query }: Problem, partial: &Partial) -> bool {
    let earlier = |(b, second)| {
        partial.parameters().take_while(move |&(a, _)| a < b).map(move |first| (first, (b, second)))
    };
    partial.parameters().flat_map(earlier).any(|((a, first), (b, second))| {
        let agree =
            |row: Row| space.same_argument(terms, (row.get(a), first.depth), (row.get(b), second.depth));
        let can_merge =
            !query.shape.eta_long || first.applied == second.applied && !first.is_head && !second.is_head;
        can_merge && !partial.is_inverted() && partial.rows.iter().all(agree)
    })
}
