//! The more general neighbours of a body, and random bodies. Both come from *cutting* a subterm out: a new parameter
//! takes its place. Cutting `(g a)` out of `(f (g a) #0)` gives `(f #1 #0)`.

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget::climb::{BATCH, CUTTINGS, TERM_NODES};
use crate::library::{Part, Shape};
use crate::limits;
use crate::search::query::Problem;
use crate::space::{ClassId, Space};
use crate::term::{Map, Node, TermId, Terms};

/// The subterms of `code` that could be cut out: they use no lambda of the body, and the shape allows it.
fn movable(problem: Problem, code: &[Node]) -> Vec<Part> {
    let Shape { no_curried_arguments, eta_long, .. } = problem.query.allowed.shape;
    let is_movable = |part: &Part| {
        part.free.clearance() >= part.depth && !(part.applied > 0 && (no_curried_arguments || eta_long))
    };
    Part::all(code).into_iter().skip(1).filter(is_movable).collect()
}

/// `code` with a new parameter in place of `part`. With `with_equals`, that parameter also replaces each of `movable`
/// that equals `part`.
fn cut(code: &[Node], movable: &[Part], part: Part, with_equals: bool) -> Vec<Node> {
    let next_number = |node: &Node| if let Node::Param(number) = *node { number + 1 } else { 0 };
    let parameter = Node::Param(code.iter().map(next_number).max().unwrap_or(0));
    let is_equal = |other: &Part| {
        code[other.start..other.end] == code[part.start..part.end]
            && (part.free.is_closed() || other.depth == part.depth)
    };
    let (mut result, mut copied) = (Vec::new(), 0);
    for other in movable.iter().filter(|other| other.start == part.start || with_equals && is_equal(other)) {
        result.extend(&code[copied..other.start]);
        result.push(parameter);
        copied = other.end;
    }
    result.extend(&code[copied..]);
    result
}

/// `code` with a parameter in place of each of a grammar's names, and with all parameters numbered from the left.
pub(super) fn without_names(Problem { terms, space, .. }: Problem, code: Vec<Node>) -> Vec<Node> {
    let replace = |node| match node {
        // Until they are numbered, each name needs a parameter that no other has.
        Node::Sym(symbol) if space.is_name_leaf(terms, node) => Node::Param(!symbol.0),
        other => other,
    };
    Node::renumber(code.into_iter().map(replace))
}

/// Whether the climb can evaluate `code`, whose parameters are numbered from the left. It must be more than a leaf,
/// be allowed by `shape`, and need no eta-expansion.
pub(super) fn is_allowed(shape: Shape, code: &[Node]) -> bool {
    code.len() > 1
        && !code.contains(&Node::Param(limits::PARAMETERS as u32))
        && !(shape.eta_long && code[0].is_lambda())
        && !((shape.eta_long || shape.no_curried_arguments) && Node::applies_parameter(code))
}

/// A way to make a body more general.
#[derive(Clone, Copy)]
enum Generalisation {
    /// Keep only this subterm.
    Keep(Part),
    /// Cut this subterm out, and perhaps its equals.
    Cut { part: Part, with_equals: bool },
}

/// A random sample of the bodies that are more general than `code`. This many of its parameters take `names`.
pub(super) fn more_general(problem: Problem, code: &[Node], names: usize, rng: &mut Rng) -> Vec<Vec<Node>> {
    let (movable, allowed) = (movable(problem, code), problem.query.allowed);
    let most_parameters = allowed.max_arity + names;
    let has_spare_parameter = Node::arity(code) < most_parameters;
    let mut ways = Vec::new();
    for &part in &movable {
        let is_barred = part.applied > 0 && allowed.shape.no_curried_bodies;
        if part.free.is_closed() && is_large_enough(part) && !is_barred {
            ways.push(Generalisation::Keep(part));
        }
        if has_spare_parameter || part.parameters > 0 {
            ways.extend([true, false].map(|with_equals| Generalisation::Cut { part, with_equals }));
        }
    }
    rng.shuffle(&mut ways);
    // Each way copies the body, and in a long list most give the same result.
    let bodies = ways.into_iter().take(BATCH * BATCH).map(|way| match way {
        Generalisation::Keep(part) => code[part.start..part.end].to_vec(),
        Generalisation::Cut { part, with_equals } => cut(code, &movable, part, with_equals),
    });
    let bodies = bodies
        .filter(|body| Node::arity(body) <= most_parameters)
        .map(|body| Node::renumber(body.into_iter()));
    bodies.filter(|body| body != code).unique_with_hasher(FxBuildHasher).take(BATCH).collect()
}

/// Whether `part` is larger than a single application such as `(f a)`. That is too small to be worth trying as a body.
fn is_large_enough(part: Part) -> bool {
    part.size() > 3
}

/// A random subterm of `program`. First a limit on its size is drawn, and then the larger parts are the likelier.
fn random_subterm(terms: &Terms, program: TermId, rng: &mut Rng) -> Option<TermId> {
    // The limit is a power of two from 8 up, so that small and large terms are equally likely.
    let most_nodes = TERM_NODES.min(8 << rng.u32(..TERM_NODES.ilog2() - 1));
    let mut term = program;
    while terms.size(term) > most_nodes {
        let (head, mut parts) = terms.spine(term);
        parts.extend(terms.node(head).children());
        let drawn = rng.u64(..parts.iter().map(|&part| u64::from(terms.size(part))).sum::<u64>());
        let mut nodes_so_far = 0;
        term = parts.into_iter().find(|&part| {
            nodes_so_far += u64::from(terms.size(part));
            drawn < nodes_so_far
        })?;
    }
    Some(term)
}

/// A form of `class` in prefix code, in which some classes are written with a random one of their nodes.
/// `None` if that is too large.
fn random_form(space: &Space, class: ClassId, rng: &mut Rng) -> Option<Vec<Node>> {
    // A third of the forms change no class, a third change a few, and a third change many.
    let one_in = [u32::MAX, 8, 2][rng.usize(..3)];
    // A class keeps its choice, so that equal subterms stay equal. Below a changed class nothing else changes.
    let (mut code, mut chosen, mut stack) = (Vec::new(), Map::default(), vec![(class, true)]);
    while let Some((class, may_change)) = stack.pop() {
        let nodes = space.nodes(class);
        let choose = || if rng.u32(..one_in) == 0 { rng.usize(..nodes.len()) } else { 0 };
        let index = if may_change { *chosen.entry(class).or_insert_with(choose) } else { 0 };
        code.push(space.bare_node(nodes[index].kind));
        stack.extend(nodes[index].children().rev().map(|child| (child, may_change && index == 0)));
        if code.len() > TERM_NODES as usize {
            return None;
        }
    }
    Some(code)
}

/// `code` with each of its free variables cut out. `None` if that takes too many parameters, or the shape forbids it.
fn closed(problem: Problem, mut code: Vec<Node>) -> Option<Vec<Node>> {
    while Node::arity(&code) <= problem.query.allowed.max_arity {
        let movable = movable(problem, &code);
        let Some(&variable) = movable.iter().find(|part| matches!(part.node, Node::Var(..))) else {
            let root = Part::all(&code)[0];
            return (root.free.is_closed() && is_large_enough(root)).then_some(code);
        };
        code = cut(&code, &movable, variable, true);
    }
    None
}

/// A random form of a random subterm of a random program, with a few subterms and all its free variables cut out.
pub(super) fn random_body(problem: Problem, rng: &mut Rng) -> Option<Vec<Node>> {
    let Problem { terms, space, query } = problem;
    let attempt = |_| {
        let program = space.term(*rng.choice(space.programs())?);
        let class = space.class_of(random_subterm(terms, program, rng)?)?;
        let mut code = random_form(space, class, rng)?;
        for _ in 0..rng.usize(..=query.allowed.max_arity) {
            let movable = movable(problem, &code);
            code = cut(&code, &movable, *rng.choice(&movable)?, true);
        }
        closed(problem, code)
    };
    (0..CUTTINGS).find_map(attempt)
}
