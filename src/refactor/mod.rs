//! The front stage: a bounded number of rewrites in egg. Nothing outside this module names egg.
//!
//! Users' rules run once, on one e-graph of the whole corpus, so that programs share classes
//! (`saturate`). Only equalities join classes. A one-way rule moves the programs that have its left
//! side to another class (`simplify`). The graph is frozen for the search (`freeze`), and kept to
//! derive the rewritten programs from (`derive`).
//!
//! Beta-inversion (`inverter`) runs again on whatever terms each new abstraction brings, in their
//! cheapest spelling and in those that show an operand which only the rules form (`respell`).

mod chains;
mod closing;
mod collapse;
mod derive;
mod feedback;
mod formulas;
mod freeze;
mod invert;
mod inverter;
mod language;
mod matcher;
mod operands;
mod reasons;
mod reducts;
mod regrouped;
mod respell;
mod rule;
mod saturate;
mod seen;
mod shares;
mod simplify;
mod strict;
mod wide;

use std::collections::BTreeSet;

use egg::Id;

use chains::Laws;
use collapse::Collapse;
pub(crate) use derive::Proof;
pub(crate) use feedback::warnings;
pub use feedback::{FrontStage, FrontStageEnding, RuleUse};
pub(crate) use freeze::Spellings;
pub(crate) use inverter::{Inverter, InverterSettings};
use language::{Cheapest, EGraph, Lambda};
use reasons::Reasons;
use simplify::Trail;
use wide::WideHeads;
pub(crate) use wide::{Arities, shipped_arities};

use crate::budget::{self, Clock, Effort};
use crate::limits;
use crate::rules::Rules;
use crate::term::{Map, Node, Symbol, TermId, Terms, deep};

/// The rules, and how far they may go.
#[derive(Clone, Copy)]
pub(crate) struct RuleSettings<'a> {
    pub(crate) rules: &'a Rules,
    pub(crate) rounds: usize,
    /// There are further rounds while the graph is small.
    pub(crate) goes_on: bool,
    /// The most nodes that they may add. `None` is [`node_budget`] for the graph's own terms.
    pub(crate) nodes: Option<usize>,
    pub(crate) effort: Effort,
    /// The rules stay out of a form that gives one of these symbols more operands.
    pub(crate) arities: &'a Arities,
    /// The rules go on after they have made terms equal that cannot be.
    pub(crate) allows_collapse: bool,
    /// The laws of an associative operator stay out of long [`chains`], and the programs get fair [`shares`] of the nodes.
    /// That is off only to check a result of a release that had neither.
    pub(crate) knows_chains: bool,
}

/// The nodes that rewrites may add to `subterms` distinct terms, unless the user says.
pub(crate) fn node_budget(subterms: usize, effort: Effort) -> usize {
    (budget::rules::nodes(subterms) * effort.room()).min(limits::EGRAPH_NODES)
}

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
    /// The rounds that added something, the nodes after them, and why there were no more.
    rounds: usize,
    nodes: usize,
    ending: FrontStageEnding,
    laws: Laws,
    /// The variadic symbols in the caller's arena, and how many programs give one of them more than two operands.
    variadic: Vec<Symbol>,
    flat_programs: usize,
    /// Some chain lacks a grouping that the laws allow.
    pub(crate) has_unlisted_chains: bool,
    /// What the round after the last one would have made equal, if that is why the rules stopped.
    collapse: Option<Collapse>,
    /// For an original and a form of it that this graph has, the laws that regroup that form to the rewritten program.
    regrouped_by: Map<(TermId, TermId), BTreeSet<usize>>,
    /// The derivations that `uses` leaves out.
    unexplained: usize,
    pub(crate) uses: Vec<RuleUse>,
}

impl Refactoring {
    /// Runs the rules on `programs`. Unless `settings` allow a collapse, it is the graph of the last round without one.
    pub(crate) fn new(
        terms: &mut Terms,
        programs: &[TermId],
        settings: RuleSettings,
        clock: &Clock,
    ) -> Refactoring {
        let mut graph = Refactoring::until_collapse(terms, programs, settings, clock);
        if graph.ending != FrontStageEnding::Collapse {
            return graph;
        }
        // A union cannot be taken back, so the earlier rounds run again.
        let (collapse, uses) = (graph.describe_collapse(settings.rules), std::mem::take(&mut graph.uses));
        let settings = RuleSettings { rounds: graph.rounds - 1, goes_on: false, ..settings };
        drop(graph);
        let mut graph = Refactoring::new(terms, programs, settings, clock);
        graph.uses.iter_mut().zip(uses).for_each(|(own, later)| own.matched |= later.matched);
        let ending = if graph.was_cut_short() { graph.ending } else { FrontStageEnding::Collapse };
        Refactoring { ending, collapse: Some(collapse), ..graph }
    }

    fn until_collapse(
        terms: &mut Terms,
        programs: &[TermId],
        settings: RuleSettings,
        clock: &Clock,
    ) -> Refactoring {
        let mut analysis = Cheapest {
            terms: Terms::default().with_costs(terms.costs()),
            wide: WideHeads::new(settings.arities),
            reasons: Reasons::default(),
        };
        let mut refactoring = Refactoring {
            laws: if settings.knows_chains {
                Laws::new(settings.rules, &mut analysis)
            } else {
                Laws::default()
            },
            has_unlisted_chains: false,
            variadic: settings.rules.variadic_in(terms),
            flat_programs: 0,
            egraph: EGraph::new(analysis),
            ids: Map::default(),
            trails: Map::default(),
            rounds: 0,
            nodes: 0,
            ending: FrontStageEnding::Interrupted,
            collapse: None,
            unexplained: 0,
            regrouped_by: Map::default(),
            uses: RuleUse::none_of(settings.rules),
        };
        for &program in programs {
            if clock.is_interrupted() {
                return refactoring;
            }
            let nested = terms.nested(&refactoring.variadic, program);
            let root = refactoring.add(terms, nested);
            refactoring.trails.insert(program, Trail::new(root));
            refactoring.flat_programs += usize::from(nested != program);
        }
        for (_, used) in settings
            .rules
            .list
            .iter()
            .zip(&mut refactoring.uses)
            .filter(|(rule, _)| !rule.variadic.is_empty())
        {
            (used.matched, used.fired) = (refactoring.flat_programs > 0, refactoring.flat_programs);
        }
        refactoring.saturate(programs, settings, clock);
        refactoring
    }

    /// Whether `term` gives a variadic symbol more than two operands.
    pub(crate) fn is_flat(&self, terms: &mut Terms, term: TermId) -> bool {
        terms.nested(&self.variadic, term) != term
    }

    /// Whether the clock stopped the rules.
    pub(crate) fn was_cut_short(&self) -> bool {
        self.ending == FrontStageEnding::Interrupted
    }

    /// What the rules did, given the `cost` of the programs in their cheapest forms.
    pub(crate) fn stage(&self, rules: &Rules, cost: u64) -> FrontStage {
        let &Refactoring { rounds, nodes, ending, unexplained, has_unlisted_chains, flat_programs, .. } =
            self;
        let operators = rules.operators();
        FrontStage {
            rounds,
            nodes,
            ending,
            cost,
            unexplained,
            operators,
            unlisted_groupings: has_unlisted_chains,
            flat_programs,
        }
    }

    /// A warning for each sign that the rules do not keep the meaning of `programs`.
    pub(crate) fn doubts(
        &mut self,
        settings: RuleSettings,
        terms: &Terms,
        programs: &[TermId],
    ) -> Vec<String> {
        let mut doubts = self.collapse_warnings(settings.rules);
        doubts.extend(wide::warnings(settings.rules, settings.arities, terms, programs));
        doubts.extend(settings.rules.warnings());
        doubts
    }

    /// Adds a term of the caller's arena as it is spelled.
    fn add(&mut self, terms: &Terms, term: TermId) -> Id {
        if self.egraph.analysis.wide.can_be_any() && !self.ids.contains_key(&term) {
            let (head, operands) = terms.spine(term);
            if let Node::Sym(symbol) = terms.node(head)
                && self.egraph.analysis.wide.is_wide(terms.name(symbol), operands.len())
            {
                // The starts of a wide form stay out of `ids`: elsewhere, the same term may be a whole form.
                let head = self.egraph.analysis.head(terms.name(symbol), operands.len());
                let mut id = reasons::add(&mut self.egraph, head);
                for operand in operands {
                    let operand = deep(|| self.add(terms, operand));
                    id = reasons::add(&mut self.egraph, Lambda::App([id, operand]));
                }
                self.ids.insert(term, id);
            }
        }
        self.add_narrow(terms, term)
    }

    /// Adds `term` to the e-graph, and returns its class. It must be there already, or be no wide form.
    fn add_narrow(&mut self, terms: &Terms, term: TermId) -> Id {
        if let Some(&id) = self.ids.get(&term) {
            return id;
        }
        let node = deep(|| match terms.node(term) {
            Node::Sym(symbol) => self.egraph.analysis.head(terms.name(symbol), 0),
            Node::App(function, operand) => {
                Lambda::App([self.add_narrow(terms, function), self.add(terms, operand)])
            }
            node => Lambda::from_node(node, |body| self.add(terms, body)),
        });
        let id = reasons::add(&mut self.egraph, node);
        self.ids.insert(term, id);
        id
    }
}
