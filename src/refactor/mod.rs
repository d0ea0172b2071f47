//! The front stage: a bounded number of rewrites in egg. Nothing outside this module names egg.
//!
//! Users' rules run once, on one e-graph of the whole corpus, so that programs share classes. The
//! graph is frozen into [`Forms`] for the search, and kept to derive the final equalities from.
//! Beta-inversion (`invert`) runs again on whatever terms each new abstraction brings.

mod derive;
mod invert;
mod language;
mod matcher;
mod rule;

use egg::{EGraph, Id};
use itertools::Itertools;
use rayon::prelude::*;

pub(crate) use invert::Inverter;
use language::{Cheapest, Lambda};
use matcher::{Bindings, Snapshot};
use rule::Directed;

use crate::learn::Clock;
use crate::space::Forms;
use crate::term::{Map, Node, Set, TermId, Terms};
use crate::{FrontStage, FrontStageEnding, Options, RuleUse};

/// The most nodes that a class keeps, and that one keeps whose cheapest term is a leaf. Under rules
/// such as `(* ?a 0) => 0` a constant's class takes in much of the graph, and every match would walk it.
const NODES_PER_CLASS: usize = 512;
const NODES_PER_CONSTANT: usize = 32;
/// How many classes are searched between two looks at the budget and the clock.
const CLASSES_PER_BATCH: usize = 512;

/// A corpus's e-graph after the rules have run.
///
/// It has an arena of its own, so the graph depends on the programs, the rules and the bounds
/// alone. That is what lets `verify` build the same graph again.
pub(crate) struct Refactoring {
    egraph: EGraph<Lambda, Cheapest>,
    /// The id of each term of the caller's arena that was added.
    ids: Map<TermId, Id>,
    pub(crate) stage: FrontStage,
    pub(crate) uses: Vec<RuleUse>,
}

/// A rule, by its position among the directed ones, where it would add an equality.
type Match = (usize, Id, Bindings);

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
            stage: FrontStage::default(),
            uses: options.rules.list.iter().map(unused).collect(),
        };
        for &program in programs {
            refactoring.add(terms, program);
        }
        refactoring.saturate(options, clock);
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

    /// Applies the rules in rounds. A round finds its matches first, then applies them all.
    fn saturate(&mut self, options: &Options, clock: &Clock) {
        let mut rules = rule::compile(&options.rules, &mut self.egraph.analysis.terms);
        // If the nodes run out, the rules that make programs cheaper have had their turn.
        rules.sort_by_key(|rule| !rule.shrinks);
        let shrinking = rules.partition_point(|rule| rule.shrinks);
        self.egraph.rebuild();
        let own_nodes = self.egraph.total_size();
        let most_nodes = own_nodes + options.node_budget(own_nodes);
        let mut is_trimmed = false;
        self.stage.ending = loop {
            // After the last round, one match is enough to tell that there was more to do.
            let room = if self.stage.rounds == options.rewrite_steps {
                0
            } else {
                most_nodes.saturating_sub(self.egraph.total_size())
            };
            let mut matches = Vec::new();
            let mut is_whole =
                !is_trimmed & self.find_matches(&rules, 0..shrinking, room, clock, &mut matches);
            is_whole &= self.find_matches(&rules, shrinking..rules.len(), room, clock, &mut matches);
            if clock.ending().is_some() {
                break FrontStageEnding::Interrupted;
            } else if matches.is_empty() {
                break if is_whole { FrontStageEnding::Saturated } else { FrontStageEnding::NodeLimit };
            } else if self.stage.rounds == options.rewrite_steps {
                break FrontStageEnding::RoundLimit;
            }
            let (mut has_changed, mut is_full) = (false, false);
            for (index, class, bound) in matches {
                is_full = self.egraph.total_size() >= most_nodes;
                if is_full {
                    break;
                }
                if rules[index].apply(&mut self.egraph, class, &bound) {
                    has_changed = true;
                    self.uses[rules[index].number].fired += 1;
                }
            }
            self.egraph.rebuild();
            is_trimmed |= self.trim_classes();
            self.stage.rounds += usize::from(has_changed);
            if is_full || !has_changed && !is_whole {
                break FrontStageEnding::NodeLimit;
            } else if !has_changed {
                break FrontStageEnding::Saturated;
            }
        };
        self.stage.nodes = self.egraph.total_number_of_nodes();
    }

    /// Hides all but the cheapest nodes of each overgrown class from matching and from the search.
    /// They stay equal to their class. Returns whether there was any.
    fn trim_classes(&mut self) -> bool {
        let (egraph, terms) = (&self.egraph, &self.egraph.analysis.terms);
        let rank = |node: &Lambda| {
            let node = node.to_node(|child| Some(egraph[child].data))?;
            Some((
                terms.cost_of(node),
                node.children().map(|child| u64::from(terms.size(child))).sum::<u64>(),
            ))
        };
        let mut trimmed = Vec::new();
        for class in egraph.classes() {
            let most = if terms.size(class.data) == 1 { NODES_PER_CONSTANT } else { NODES_PER_CLASS };
            if class.nodes.len() > most {
                let cheapest = class.nodes.iter().copied().sorted_by_cached_key(rank).take(most);
                trimmed.push((class.id, cheapest.sorted().collect()));
            }
        }
        let is_any = !trimmed.is_empty();
        for (class, nodes) in trimmed {
            self.egraph[class].nodes = nodes;
        }
        is_any
    }

    /// Adds the matches of some rules that would change the graph, until there are more than
    /// `room`. Returns whether that was all of them.
    fn find_matches(
        &mut self,
        rules: &[Directed],
        some: std::ops::Range<usize>,
        room: usize,
        clock: &Clock,
        matches: &mut Vec<Match>,
    ) -> bool {
        let egraph = &self.egraph;
        let mut classes: Vec<Id> = egraph.classes().map(|class| class.id).collect();
        classes.sort_unstable();
        // A bare `?x` stands for whole terms, not for the `f` or the `(f a)` of `(f a b)`.
        let mut functions = Set::default();
        if rules[some.clone()].iter().any(|rule| rule.matches_anything) {
            let nodes = egraph.classes().flat_map(|class| &class.nodes);
            functions.extend(
                nodes.filter_map(|node| if let Lambda::App([f, _]) = node { Some(*f) } else { None }),
            );
        }
        let snapshot = Snapshot::new(egraph);
        let search = |classes: &[Id]| {
            let (mut found, mut applied, mut is_whole) = (Vec::new(), vec![false; rules.len()], true);
            for (&class, index) in itertools::iproduct!(classes, some.clone()) {
                let rule = &rules[index];
                if rule.matches_anything && functions.contains(&class) {
                    continue;
                }
                is_whole &= snapshot.matches(&rule.pattern, class, &mut |bound| {
                    if rule.holds(egraph, bound) {
                        applied[index] = true;
                        if !rule.is_known(egraph, class, bound) {
                            found.push((index, class, bound.clone()));
                        }
                    }
                });
            }
            (found, applied, is_whole)
        };
        let (mut is_whole, enough) = (true, 4 * room);
        for batch in classes.chunks(CLASSES_PER_BATCH) {
            if matches.len() > enough || clock.ending().is_some() {
                return false;
            }
            for (found, applied, whole) in batch.par_chunks(32).map(search).collect::<Vec<_>>() {
                matches.extend(found);
                is_whole &= whole;
                rules
                    .iter()
                    .zip(applied)
                    .for_each(|(rule, applied)| self.uses[rule.number].matched |= applied);
            }
        }
        is_whole
    }

    /// The cheapest form of each program with the alternatives below it, in the caller's arena; and
    /// for each subterm of the programs, the cheapest term of its class.
    pub(crate) fn freeze(&self, terms: &mut Terms, programs: &[TermId]) -> (Forms, Map<TermId, TermId>) {
        let (egraph, own) = (&self.egraph, &self.egraph.analysis.terms);
        let symbols: Vec<_> = own.symbols().map(|symbol| terms.symbol(own.name(symbol))).collect();
        let mut classes: Vec<_> = egraph.classes().collect();
        classes.sort_unstable_by_key(|class| (own.cost(class.data), own.size(class.data), class.id));
        let mut cheapest: Vec<Option<TermId>> = vec![None; egraph.nodes().len()];
        let translate = |node: &Lambda, cheapest: &[Option<TermId>]| match *node {
            Lambda::Sym(symbol) => Some(Node::Sym(symbols[symbol.index()])),
            _ => node.to_node(|child| cheapest[usize::from(egraph.find(child))]),
        };
        for class in &classes {
            // On a tie, the spelling that the corpus has, and has first.
            let nodes = class.nodes.iter().filter_map(|node| translate(node, &cheapest));
            let best = nodes
                .min_by_key(|&node| (terms.cost_of(node), terms.find(node).map_or(u32::MAX, |term| term.0)));
            cheapest[usize::from(class.id)] = best.map(|node| terms.add(node));
        }
        let term_of = |id: Id| {
            cheapest[usize::from(egraph.find(id))].expect("a cheapest term's children come before it")
        };
        let mut forms = Forms::default();
        for class in classes.into_iter().filter(|class| class.nodes.len() > 1) {
            let term = term_of(class.id);
            let others = class.nodes.iter().filter_map(|node| translate(node, &cheapest));
            forms.alternatives.insert(term, others.filter(|&node| node != terms.node(term)).collect());
        }
        // Under a rule such as `(* 0 ?x) => (z a b)`, a class's cheapest term can name a variable
        // that only another program binds.
        for &program in programs {
            let term = term_of(self.ids[&program]);
            forms.programs.push(if terms.free(term).is_within(terms.free(program)) { term } else { program });
        }
        (forms, self.ids.iter().map(|(&term, &id)| (term, term_of(id))).collect())
    }
}
