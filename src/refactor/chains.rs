//! Associative operators while the rules run.
//!
//! The laws of an operator apply like any rule in short chains, and so list all their groupings. They stay out of long
//! chains. There, each round starts with the groupings in which the other rules match: for `(+ ?a ?a) => (* 2 ?a)`, the
//! sum `(+ x … x)` gets the form `(+ … (+ x x))`. Long chains that have the same operands are joined.

use std::collections::BTreeSet;

use egg::Id;
use itertools::Itertools;

use super::freeze::Names;
use super::language::{Cheapest, EGraph, Lambda};
use super::reasons;
use super::rule::Directed;
use crate::budget::Clock;
use crate::budget::chains::{ALWAYS_LISTED, LISTED_NODES, MOST_LISTED};
use crate::chains::{Graph, Grouping, Motif};
use crate::rules::Rules;
use crate::term::{Map, Node, Operator, Set, TermId, Terms, deep};

/// The operators that some rules make associative.
#[derive(Default)]
pub(super) struct Laws {
    /// In the e-graph's own arena.
    pub(super) operators: Vec<Operator>,
    /// For each operator, the positions of its laws among the rules. The first regroups three operands.
    pub(super) rules: Vec<Vec<usize>>,
}

impl Laws {
    pub(super) fn new(rules: &Rules, graph: &mut Cheapest) -> Laws {
        let named = rules.operators();
        let mut laws =
            Laws { operators: rules.operators_in(&mut graph.terms), rules: vec![Vec::new(); named.len()] };
        let implied = rules
            .list
            .iter()
            .enumerate()
            .filter_map(|(number, rule)| Some((number, Rules::implied(&named, rule)?)));
        for (number, (operator, _)) in implied.sorted_by_key(|(_, (_, law))| !law.regroups) {
            laws.rules[operator].push(number);
        }
        laws
    }

    /// The laws that it takes to regroup one of two terms to the other. `operators` are these, in the terms' arena.
    pub(super) fn between(
        &self,
        terms: &mut Terms,
        operators: &[Operator],
        [a, b]: [TermId; 2],
    ) -> BTreeSet<usize> {
        let is_needed = |(own, _): &(&Operator, _)| {
            let others = operators.iter().copied().filter(|other| other != *own).collect_vec();
            terms.sorted(&others, a) != terms.sorted(&others, b)
        };
        operators.iter().zip(&self.rules).filter(is_needed).flat_map(|(_, rules)| rules).copied().collect()
    }

    /// The position of `operator`.
    fn position(&self, operator: Operator) -> usize {
        self.operators.iter().position(|&own| own == operator).expect("it is one of these")
    }
}

/// A new equality, which follows from the laws of an operator.
pub(super) struct Regrouping {
    pub(super) class: Id,
    /// In the arena of the [`Survey`].
    term: TermId,
    /// The position of the rule that it is credited to.
    pub(super) rule: usize,
}

/// The chains of the e-graph at the start of a round.
pub(super) struct Survey {
    /// For each operator, the short chains and their parts, each with its number of operands.
    listed: Vec<Map<Id, usize>>,
    /// The most operands of a short chain.
    longest: usize,
    has_long: bool,
    pub(super) regroupings: Vec<Regrouping>,
    terms: Terms,
    /// The class of each term of that arena that has one.
    ids: Map<TermId, Id>,
}

/// About how many nodes all the groupings of a chain of this `length` take.
fn listing_nodes(operator: Operator, length: usize) -> usize {
    if operator.is_commutative { 3usize.pow(length as u32) } else { length.pow(3) / 3 }
}

impl Survey {
    /// Looks at the chains below `roots`, and finds the groupings that `rules` ask for.
    pub(super) fn new(
        egraph: &EGraph,
        laws: &Laws,
        rules: &[Directed],
        roots: &[Id],
        clock: &Clock,
    ) -> Survey {
        let mut terms = egraph.analysis.terms.clone();
        let symbols = terms.symbols().collect();
        let names = Names::new(egraph, &mut terms, symbols);
        let mut forms = names.alternatives(egraph, &terms, &Set::default());
        forms.programs = roots.iter().map(|&root| names.term(egraph, root)).collect();
        let ids: Map<_, _> = egraph.classes().map(|class| (names.term(egraph, class.id), class.id)).collect();
        let others = rules.iter().filter(|rule| rule.law.is_none());
        let motifs: Vec<Motif> = others.filter_map(|rule| rule.motif(&mut terms, &laws.operators)).collect();

        let mut graph = Graph::new(&mut terms, &forms, &laws.operators);
        let whole = graph.whole_chains();
        let lengths = whole.iter().map(|&(class, operator)| graph.length(class, operator)).collect_vec();
        let nodes_up_to = |longest: usize| {
            let short = whole.iter().zip(&lengths).filter(|&(_, &length)| length <= longest);
            short.map(|(&(_, operator), &length)| listing_nodes(operator, length)).sum::<usize>()
        };
        let affordable = (ALWAYS_LISTED..=MOST_LISTED).rfind(|&longest| nodes_up_to(longest) <= LISTED_NODES);
        let longest = affordable.unwrap_or(ALWAYS_LISTED);
        let parts = |&operator: &Operator| {
            let own = whole.iter().filter(|chain| chain.1 == operator).map(|chain| chain.0).collect();
            graph
                .short_parts(own, operator, longest)
                .iter()
                .filter_map(|(part, &length)| Some((*ids.get(part)?, length)))
                .collect()
        };
        let listed = laws.operators.iter().map(parts).collect();

        let long = whole
            .iter()
            .zip(lengths)
            .filter(|&(_, length)| length > longest)
            .map(|(&chain, _)| chain)
            .collect_vec();
        let mut groupings = Vec::new();
        if !long.is_empty() {
            let equal = graph.equal_chains(&long).into_iter();
            groupings.extend(equal.map(|([class, term], operator)| Grouping { class, term, operator }));
            groupings.extend(graph.groupings((&motifs, &[]), &long, clock));
        }
        let regrouping = |Grouping { class, term, operator }| {
            Some(Regrouping { class: *ids.get(&class)?, term, rule: laws.rules[laws.position(operator)][0] })
        };
        let regroupings = groupings.into_iter().filter_map(regrouping).collect();
        Survey { listed, longest, has_long: !long.is_empty(), regroupings, terms, ids }
    }

    /// Whether a law of the operator at this position may regroup these `parts` of `class`.
    ///
    /// They may have more operands than the class: once `(* 0 2)` equals `0`, the chain `(* 0 x)` has the parts `0`, `2` and
    /// `x`, and then `0`, `2` and `(* 2 x)`, and so on. Such parts must be short together. And where some chain is long,
    /// so that the graph cannot be whole anyway, they are not regrouped at all.
    pub(super) fn lists(&self, operator: usize, class: Id, parts: &[Id]) -> bool {
        let listed = &self.listed[operator];
        let length: Option<usize> = parts.iter().map(|part| listed.get(part)).sum();
        listed
            .get(&class)
            .zip(length)
            .is_some_and(|(&own, length)| length <= if self.has_long { own } else { self.longest })
    }

    /// Adds `regrouping` to `egraph`. Returns whether that was news.
    pub(super) fn apply(&mut self, egraph: &mut EGraph, regrouping: &Regrouping) -> bool {
        let id = self.add(egraph, regrouping.term);
        reasons::join(egraph, [regrouping.class, id], regrouping.rule)
    }

    /// Follows the classes that have merged.
    pub(super) fn rebuild(&mut self, egraph: &EGraph) {
        for listed in &mut self.listed {
            *listed = listed.iter().map(|(&class, &length)| (egraph.find(class), length)).collect();
        }
    }

    fn add(&mut self, egraph: &mut EGraph, term: TermId) -> Id {
        if let Some(&id) = self.ids.get(&term) {
            return id;
        }
        let node: Node = self.terms.node(term);
        let node = deep(|| Lambda::from_node(node, |child| self.add(egraph, child)));
        *self.ids.entry(term).or_insert(reasons::add(egraph, node))
    }
}
