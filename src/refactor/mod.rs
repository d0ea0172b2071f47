//! The front stage: a bounded number of rewrites in egg. Nothing outside this module names egg.
//!
//! Users' rules run once, on one e-graph of the whole corpus, so that programs share classes
//! (`saturate`). Only equalities join classes. A one-way rule moves the programs that have its left
//! side to another class (`simplify`). The graph is frozen for the search (`freeze`), and kept to
//! derive the rewritten programs from (`derive`).
//!
//! Beta-inversion (`invert`) runs again on whatever terms each new abstraction brings.

mod collapse;
mod derive;
mod explain;
mod freeze;
mod invert;
mod language;
mod matcher;
mod reducts;
mod rule;
mod saturate;
mod simplify;

use egg::Id;

pub(crate) use derive::Proof;
pub(crate) use freeze::Spellings;
pub(crate) use invert::Inverter;
use language::{Cheapest, EGraph, Lambda};
use simplify::Trail;

use crate::learn::Clock;
use crate::term::{Map, Node, TermId, Terms};
use crate::{FrontStage, FrontStageEnding, Options, RuleUse};

/// A corpus's e-graph after the rules have run.
///
/// It has an arena of its own, so the graph depends on the programs, the rules and the bounds
/// alone. That is what lets `verify` build the same graph again.
pub(crate) struct Refactoring {
    egraph: EGraph,
    /// The id of each term of the caller's arena that was added.
    ids: Map<TermId, Id>,
    /// Where one-way rules have taken each program.
    trails: Map<TermId, Trail>,
    pub(crate) stage: FrontStage,
    pub(crate) uses: Vec<RuleUse>,
}

impl Refactoring {
    pub(crate) fn new(terms: &Terms, programs: &[TermId], options: &Options, clock: &Clock) -> Refactoring {
        let analysis = Cheapest { terms: Terms::default().with_costs(terms.costs()) };
        let unused = |rule: &crate::rules::Rule| RuleUse {
            name: rule.name.clone(),
            matched: false,
            fired: 0,
            relied_on: 0,
        };
        let mut refactoring = Refactoring {
            egraph: EGraph::new(analysis)
                .with_explanations_enabled()
                .without_explanation_length_optimization(),
            ids: Map::default(),
            trails: Map::default(),
            stage: FrontStage::default(),
            uses: options.rules.list.iter().map(unused).collect(),
        };
        for &program in programs {
            if clock.is_interrupted() {
                refactoring.stage.ending = FrontStageEnding::Interrupted;
                return refactoring;
            }
            let root = refactoring.add(terms, program);
            refactoring.trails.insert(program, Trail::new(root));
        }
        refactoring.saturate(programs, options, clock);
        refactoring
    }

    /// Adds a term of the caller's arena as it is spelled.
    fn add(&mut self, terms: &Terms, term: TermId) -> Id {
        if let Some(&id) = self.ids.get(&term) {
            return id;
        }
        let node = match terms.node(term) {
            Node::Sym(symbol) => Lambda::Sym(self.egraph.analysis.terms.symbol(terms.name(symbol))),
            node => crate::term::deep(|| Lambda::from_node(node, |child| self.add(terms, child))),
        };
        let id = self.egraph.add_uncanonical(node);
        self.ids.insert(term, id);
        id
    }
}
