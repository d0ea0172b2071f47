//! Improves a finished library by local changes.
//!
//! Later abstractions can leave an earlier one with few calls of its own, or repeat in their bodies
//! what a still later one names. So each abstraction in turn is moved as early as it can stand, and
//! is inlined to free its place for a new one. A changed library is applied to the corpus afresh,
//! and is kept only if the whole is smaller.

use petgraph::algo::has_path_connecting;
use petgraph::graph::{DiGraph, NodeIndex};

use super::learner::Learner;
use super::state::State;
use crate::error::Result;
use crate::library::Rewriter;
use crate::space::{Forms, Space, TaskId, Tasks};
use crate::term::{Definition, Definitions, Node, Normal};

/// The most times that every change is tried.
const SWEEPS: usize = 4;

impl Learner<'_> {
    pub(super) fn rework(&mut self, start: &State, mut best: State) -> Result<State> {
        for _ in 0..SWEEPS {
            let before = best.score;
            for position in (0..best.steps.len()).rev() {
                for change in [Self::hoisted, Self::without] {
                    if self.clock.ending().is_some() || position >= best.steps.len() {
                        continue;
                    }
                    self.report(|| format!("reworking the library, cost {}", -best.score));
                    if let Some(library) = change(self, &best.library(), position) {
                        let replayed = self.replay(start, &best, library)?;
                        let refilled = self.grow(&replayed, 1, 1)?;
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
        self.ending = self.ending.max(self.clock.ending().unwrap_or_default());
        Ok(best)
    }

    /// Applies `library` to the corpus, and each abstraction to the bodies after it.
    fn replay(&mut self, start: &State, old: &State, mut library: Vec<Definition>) -> Result<State> {
        let mut state = start.clone();
        for position in 0..library.len() {
            let (done, later) = library.split_at_mut(position + 1);
            state = self.apply(&state, done[position])?;
            // Up to the first change, the steps are the ones that the searches found.
            if old.steps.len() > position && old.library()[..=position] == *done {
                state.steps[position] = old.steps[position].clone();
            }
            let bodies = Forms {
                programs: later.iter().map(|definition| definition.body).collect(),
                ..Forms::default()
            };
            let space =
                Space::new(&self.terms, &bodies, &Tasks::new((0..later.len() as u32).map(TaskId).collect()));
            let mut rewriter =
                Rewriter::new(&self.terms, &space, self.options.shape(), done[position], space.classes());
            for (definition, body) in later.iter_mut().zip(rewriter.programs(&mut self.terms)) {
                definition.body = body;
            }
        }
        Ok(state)
    }

    /// `library` with the abstraction at `position`, and those that it calls, before all others.
    fn hoisted(&mut self, library: &[Definition], position: usize) -> Option<Vec<Definition>> {
        let mut graph = DiGraph::<Definition, ()>::new();
        let vertices: Vec<_> = library.iter().map(|&definition| graph.add_node(definition)).collect();
        for (&caller, &callee) in itertools::iproduct!(&vertices, &vertices) {
            if self.mentions(graph[caller].body, graph[callee].symbol) {
                graph.add_edge(caller, callee, ());
            }
        }

        let goes_first = |&&vertex: &&_| has_path_connecting(&graph, vertices[position], vertex, None);
        let (first, rest): (Vec<NodeIndex>, Vec<NodeIndex>) = vertices.iter().partition(goes_first);
        Some(first.into_iter().chain(rest).map(|vertex| graph[vertex]).collect())
            .filter(|changed: &Vec<_>| changed != library)
    }

    /// `library` with the abstraction at `position` inlined into the others. `None` if one of them
    /// passes it too few arguments for that, or would be left with a redex.
    fn without(&mut self, library: &[Definition], position: usize) -> Option<Vec<Definition>> {
        let mut rest = library.to_vec();
        let gone = rest.remove(position);
        for definition in &mut rest[position..] {
            if self.mentions(definition.body, gone.symbol) {
                let body = gone.inline(&mut self.terms, definition.body, false);
                definition.body = self.terms.normalize(body, &Definitions::default(), Normal::Beta)?;
                let is_kept = |index| {
                    self.terms
                        .walk(definition.body)
                        .any(|(term, _)| self.terms.node(term) == Node::Param(index))
                };
                if self.mentions(definition.body, gone.symbol) || !(0..definition.arity as u32).all(is_kept) {
                    return None;
                }
            }
        }
        Some(rest)
    }
}
