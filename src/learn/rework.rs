//! Improves a finished library by local changes.
//!
//! Later abstractions can leave an earlier one with few calls of its own, or repeat in their bodies
//! what a still later one names. So each abstraction in turn is moved as early as it can stand, and
//! is inlined to free its place for a new one. A changed library is applied to the corpus afresh,
//! and is kept only if it scores higher.

use petgraph::algo::has_path_connecting;
use petgraph::graph::{DiGraph, NodeIndex};

use super::learner::Learner;
use super::{State, beam};
use crate::budget;
use crate::corpus::Tasks;
use crate::error::Result;
use crate::space::{Forms, Space};
use crate::term::{Definition, Definitions, Node, Normal, TermId, Terms};

/// `best`, or a better library that changes of it lead to. Both extend `start`.
pub(super) fn rework(learner: &mut Learner, start: &State, mut best: State) -> Result<State> {
    for _ in 0..learner.job.options.effort().of(budget::beam::SWEEPS) {
        let before = best.score;
        for position in (0..best.steps.len()).rev() {
            for change in [hoisted, without] {
                if learner.must_stop() || position >= best.steps.len() {
                    continue;
                }
                learner.report(format_args!("reworking the library"), &best);
                if let Some(library) = change(&mut learner.terms, &best.library(), position) {
                    let replayed = replay(learner, start, &best, library)?;
                    let refilled = beam::grow(learner, &replayed, 1, 1)?;
                    if refilled.score > best.score {
                        best = refilled;
                    }
                }
            }
        }
        if best.score <= before {
            break;
        }
    }
    Ok(best)
}

/// Applies `library` to the corpus, and each abstraction to the bodies after it.
fn replay(learner: &mut Learner, start: &State, old: &State, mut library: Vec<Definition>) -> Result<State> {
    let mut state = start.clone();
    for position in 0..library.len() {
        let (done, later) = library.split_at_mut(position + 1);
        state = learner.apply(&state, done[position])?;
        // Up to the first change, the steps are the ones that the searches found.
        if old.steps.len() > position && old.library()[..=position] == *done {
            state.steps[position] = old.steps[position].clone();
        }
        let bodies: Vec<_> = later.iter().map(|definition| definition.body).collect();
        let space = Space::new(&learner.terms, &Forms::written(&bodies), &Tasks::one_each(bodies.len()));
        let mut rewriter = learner.rewriter(&space, done[position], space.classes());
        for (definition, body) in later.iter_mut().zip(rewriter.programs(&mut learner.terms)) {
            definition.body = body;
        }
    }
    Ok(state)
}

fn has(terms: &Terms, term: TermId, leaf: Node) -> bool {
    terms.walk(term).any(|(inner, _)| terms.node(inner) == leaf)
}

/// `library` with the abstraction at `position`, and those that it calls, before all others.
fn hoisted(terms: &mut Terms, library: &[Definition], position: usize) -> Option<Vec<Definition>> {
    let mut graph = DiGraph::<Definition, ()>::new();
    let vertices: Vec<_> = library.iter().map(|&definition| graph.add_node(definition)).collect();
    for (&caller, &callee) in itertools::iproduct!(&vertices, &vertices) {
        if has(terms, graph[caller].body, Node::Sym(graph[callee].symbol)) {
            graph.add_edge(caller, callee, ());
        }
    }
    let goes_first = |&&vertex: &&_| has_path_connecting(&graph, vertices[position], vertex, None);
    let (first, rest): (Vec<NodeIndex>, Vec<NodeIndex>) = vertices.iter().partition(goes_first);
    Some(first.into_iter().chain(rest).map(|vertex| graph[vertex]).collect())
        .filter(|changed: &Vec<_>| changed != library)
}

/// `library` with the abstraction at `position` inlined into the others. `None` if one of them
/// passes it too few arguments for that, or would lose a parameter.
fn without(terms: &mut Terms, library: &[Definition], position: usize) -> Option<Vec<Definition>> {
    let mut rest = library.to_vec();
    let gone = rest.remove(position);
    for definition in &mut rest[position..] {
        if has(terms, definition.body, Node::Sym(gone.symbol)) {
            let body = gone.inline(terms, definition.body, false);
            definition.body = terms.normalize(body, &Definitions::default(), Normal::Beta)?;
            let has = |leaf| has(terms, definition.body, leaf);
            if has(Node::Sym(gone.symbol)) || !(0..definition.arity as u32).map(Node::Param).all(has) {
                return None;
            }
        }
    }
    Some(rest)
}
