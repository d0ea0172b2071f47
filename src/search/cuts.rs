//! Bodies that come from cutting: a parameter takes the place of a subterm.

use fastrand::Rng;
use itertools::Itertools;

use super::query::Problem;
use crate::budget::climb::{CUTTINGS, GENERALISATIONS, GENERALISING_NODES, TERM_NODES};
use crate::library::Shape;
use crate::limits;
use crate::space::{ClassId, Space};
use crate::term::{Free, Map, Node};

/// A subterm of prefix code.
#[derive(Clone, Copy)]
struct Span {
    start: usize,
    end: usize,
    /// The lambdas above it.
    depth: u32,
    free: Free,
    is_function: bool,
}

/// Each subterm of `code`, in its order.
fn spans(code: &[Node]) -> Vec<Span> {
    let mut spans =
        vec![Span { start: 0, end: 0, depth: 0, free: Free::default(), is_function: false }; code.len()];
    for (start, &node) in code.iter().enumerate().rev() {
        let (mut end, mut free) =
            (start + 1, if let Node::Var(index, _) = node { Free::variable(index) } else { Free::default() });
        for _ in node.children() {
            (end, free) = (spans[end].end, free.union(spans[end].free));
        }
        spans[start] =
            Span { start, end, free: if node.is_lambda() { free.bind() } else { free }, ..spans[start] };
    }
    for (start, &node) in code.iter().enumerate() {
        let (mut child, depth) = (start + 1, spans[start].depth + u32::from(node.is_lambda()));
        for _ in node.children() {
            (spans[child].depth, spans[child].is_function) = (depth, node == Node::APP && child == start + 1);
            child = spans[child].end;
        }
    }
    spans
}

/// The subterms of `code` that could be passed in.
fn movable(problem: Problem, code: &[Node]) -> Vec<Span> {
    let Shape { no_curried_arguments, eta_long, .. } = problem.query.shape;
    let is_movable = |span: &Span| {
        span.free.clearance() >= span.depth && !(span.is_function && (no_curried_arguments || eta_long))
    };
    spans(code).into_iter().skip(1).filter(is_movable).collect()
}

/// `code` with a new parameter for `span` and, if `everywhere`, for each of `movable` that equals it.
fn cut(code: &[Node], movable: &[Span], span: Span, everywhere: bool) -> Vec<Node> {
    let fresh = code
        .iter()
        .filter_map(|node| if let Node::Param(number) = *node { Some(number + 1) } else { None })
        .max();
    let is_same = |other: &&Span| {
        other.start == span.start
            || everywhere
                && code[other.start..other.end] == code[span.start..span.end]
                && (span.free.is_closed() || other.depth == span.depth)
    };
    let (mut result, mut next) = (Vec::new(), 0);
    for other in movable.iter().filter(is_same) {
        result.extend(code[next..other.start].iter().copied().chain([Node::Param(fresh.unwrap_or(0))]));
        next = other.end;
    }
    result.extend(&code[next..]);
    result
}

/// `code` with a parameter for each name, and all parameters numbered from the left.
pub(super) fn without_names(Problem { terms, space, .. }: Problem, code: Vec<Node>) -> Vec<Node> {
    let cut = |node| match node {
        Node::Sym(symbol) if space.is_name_leaf(terms, node) => Node::Param(!symbol.0),
        other => other,
    };
    Node::renumber(code.into_iter().map(cut))
}

/// Whether `code`, which is renumbered, is a body that `shape` allows, and that needs no eta-expansion.
pub(super) fn is_plain(shape: Shape, code: &[Node]) -> bool {
    let applies_parameter = || Node::applies_parameter(code);
    !(code.contains(&Node::Param(limits::PARAMETERS as u32))
        || shape.eta_long && (code[0].is_lambda() || applies_parameter())
        || shape.no_curried_arguments && applies_parameter())
}

/// A sample of the bodies that are `code` with one subterm cut out, or one of its subterms. This many of its
/// parameters take `names`.
pub(super) fn widened(problem: Problem, code: &[Node], names: usize, rng: &mut Rng) -> Vec<Vec<Node>> {
    let (movable, query) = (movable(problem, code), problem.query);
    let is_body = |span: &Span| {
        span.free.is_closed()
            && span.end - span.start > 3
            && !(span.is_function && query.shape.no_curried_bodies)
    };
    let has_room = Node::arity(code) < query.max_arity + names;
    let may_cut = |span: &Span| {
        has_room || code[span.start..span.end].iter().any(|node| matches!(node, Node::Param(_)))
    };
    // Each move is a subterm to keep, or one to cut with or without its equals.
    let parts = movable.iter().copied().filter(is_body).map(|span| (span, None));
    let cuts = itertools::iproduct!(movable.iter().copied().filter(may_cut), [Some(true), Some(false)]);
    let mut moves = parts.chain(cuts).collect_vec();
    rng.shuffle(&mut moves);
    moves.truncate(GENERALISING_NODES / code.len());
    let bodies = moves.into_iter().map(|(span, everywhere)| match everywhere {
        None => code[span.start..span.end].to_vec(),
        Some(everywhere) => cut(code, &movable, span, everywhere),
    });
    let bodies = bodies
        .filter(|body| Node::arity(body) <= query.max_arity + names)
        .map(|body| Node::renumber(body.into_iter()));
    bodies.filter(|body| body != code).unique().take(GENERALISATIONS).collect()
}

/// A form of `class` in prefix code, in which some classes are not written in their cheapest way.
fn spelling(space: &Space, class: ClassId, rng: &mut Rng) -> Option<Vec<Node>> {
    let (mut code, mut chosen, one_in) = (Vec::new(), Map::default(), [u32::MAX, 8, 2][rng.usize(..3)]);
    // A class keeps its choice, so that equal subterms stay equal. Below a choice there is no other.
    let mut stack = vec![(class, true)];
    while let Some((class, may_choose)) = stack.pop() {
        let nodes = space.nodes(class);
        let choose = || if rng.u32(..one_in) == 0 { rng.usize(..nodes.len()) } else { 0 };
        let rank = if may_choose { *chosen.entry(class).or_insert_with(choose) } else { 0 };
        code.push(space.bare_node(nodes[rank].kind));
        let below = stack.len();
        stack.extend(nodes[rank].children().map(|child| (child, may_choose && rank == 0)));
        stack[below..].reverse();
        if code.len() > TERM_NODES as usize {
            return None;
        }
    }
    Some(code)
}

/// A random form of a random subterm, with its free variables and a few subterms cut out.
pub(super) fn random_body(problem: Problem, rng: &mut Rng) -> Option<Vec<Node>> {
    let Problem { terms, space, query } = problem;
    let attempt = |_| {
        let mut term = space.term(*rng.choice(space.programs())?);
        let most = TERM_NODES.min(8 << rng.u32(..TERM_NODES.ilog2() - 1));
        // The larger a part, the likelier it is taken.
        while terms.size(term) > most {
            let (head, mut parts) = terms.spine(term);
            parts.extend(terms.node(head).children());
            let mut pick = rng.u64(..parts.iter().map(|&part| u64::from(terms.size(part))).sum::<u64>());
            term = parts
                .into_iter()
                .find(|&part| pick.checked_sub(terms.size(part).into()).map(|rest| pick = rest).is_none())?;
        }
        let mut code = spelling(space, space.class_of(term)?, rng)?;
        for _ in 0..rng.usize(..=query.max_arity) {
            let movable = movable(problem, &code);
            code = cut(&code, &movable, *rng.choice(&movable)?, true);
        }
        // Each free variable takes a parameter, and most terms have too many.
        let variables = |code: &[Node]| {
            let movable = movable(problem, code);
            let index = |span: &Span| {
                if let Node::Var(index, _) = code[span.start] {
                    Some((index - span.depth, *span))
                } else {
                    None
                }
            };
            (movable.iter().filter_map(index).unique_by(|&(index, _)| index).collect_vec(), movable)
        };
        loop {
            let (variables, movable) = variables(&code);
            if Node::arity(&code) + variables.len() > query.max_arity {
                return None;
            }
            let Some(&(_, variable)) = variables.first() else { break };
            code = cut(&code, &movable, variable, true);
        }
        (spans(&code)[0].free.is_closed() && code.len() > 3).then_some(code)
    };
    (0..CUTTINGS).find_map(attempt)
}
