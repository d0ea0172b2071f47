//! One direction of a user's rule, ready to run on the e-graph.
//!
//! A variable that stands under as many lambdas on both sides is copied as it is: those lambdas
//! correspond. Otherwise its term must use none of the lambdas that it leaves, and is shifted.

use egg::{ENodeOrVar, Id, PatternAst, Var};
use itertools::Itertools;
use rust_decimal::Decimal;

use super::chains::Laws;
use super::language::{Cheapest, EGraph, Lambda};
use super::matcher::Bindings;
use super::reasons;
use super::simplify::{Shortcut, Shortcuts};
use crate::chains::{Motif, Variable};
use crate::rules::{Arrow, Condition, EVAL, Rule, Rules, evaluate, number};
use crate::term::{Node, Operator, TermId, Terms, deep, number_in};

/// A node of the side that is built. Children come before it.
#[derive(Clone, Copy)]
enum Piece {
    Node(Lambda),
    Copied(usize),
    Shifted {
        variable: usize,
        from: u32,
        to: u32,
    },
    /// The value of an expression in the rule's arena.
    Computed(TermId),
}

pub(super) struct Directed<'a> {
    rule: &'a Rule,
    /// Its position among the user's rules.
    pub(super) number: usize,
    pub(super) pattern: PatternAst<Lambda>,
    /// Each distinct variable and depth on the matched side. Its position is its number in the pattern.
    occurrences: Vec<(u32, u32)>,
    pieces: Vec<Piece>,
    pub(super) shrinks: bool,
    pub(super) matches_anything: bool,
    /// Whether it applies, and what it builds, depends only on the classes of a match, and not on their cheapest terms.
    pub(super) is_plain: bool,
    /// If it is a law of an associative operator, that one's position among the rules' operators.
    pub(super) law: Option<usize>,
}

/// Compiles each direction of each rule, adding their symbols to the `graph`'s arena.
pub(super) fn compile<'a>(rules: &'a Rules, laws: &Laws, graph: &mut Cheapest) -> Vec<Directed<'a>> {
    let mut all = Vec::new();
    for (number, rule) in rules.list.iter().enumerate() {
        let law = laws.rules.iter().position(|numbers| numbers.contains(&number));
        // Without commutativity, one direction of associativity does not reach every grouping.
        let needs_both = law.is_some_and(|operator| !laws.operators[operator].is_commutative);
        for &[left, right] in &rule.sides {
            all.push(Directed { law, ..Directed::new(rule, number, left, right, graph) });
            if rule.arrow == Arrow::EqualBothWays || needs_both {
                all.push(Directed { law, ..Directed::new(rule, number, right, left, graph) });
            }
        }
    }
    all
}

/// Where a term stands in a side of a rule.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The lambdas above it.
    depth: u32,
    /// The operands that it is applied to.
    operands: usize,
}

/// `node` of a rule, which stands at `place`, as a node of the e-graph.
fn translate(
    rule: &Rule,
    (node, place): (Node, Place),
    graph: &mut Cheapest,
    mut child: impl FnMut(TermId, Place, &mut Cheapest) -> Id,
) -> Lambda {
    let inner = Place { depth: place.depth + u32::from(node.is_lambda()), operands: 0 };
    deep(|| match node {
        Node::Sym(symbol) => graph.head(rule.terms.name(symbol), place.operands),
        Node::App(function, argument) => {
            let applied = Place { operands: place.operands + 1, ..place };
            Lambda::App([child(function, applied, graph), child(argument, inner, graph)])
        }
        _ => Lambda::from_node(node, |body| child(body, inner, graph)),
    })
}

impl<'a> Directed<'a> {
    fn new(rule: &'a Rule, number: usize, from: TermId, to: TermId, graph: &mut Cheapest) -> Self {
        let mut directed = Directed {
            rule,
            number,
            pattern: PatternAst::default(),
            occurrences: Vec::new(),
            pieces: Vec::new(),
            shrinks: false,
            is_plain: false,
            law: None,
            matches_anything: matches!(rule.terms.node(from), Node::Param(_)),
        };
        directed.add_pattern(from, Place::default(), graph);
        directed.add_piece(to, Place::default(), graph);
        directed.shrinks = directed.pieces.len() < rule.terms.size(from) as usize;
        directed.is_plain = rule.conditions.is_empty()
            && !directed.matches_anything
            && directed.occurrences.iter().all(|&(variable, depth)| depth == directed.first(variable).1)
            && directed.pieces.iter().all(|piece| matches!(piece, Piece::Node(_) | Piece::Copied(_)));
        directed
    }

    fn add_pattern(&mut self, term: TermId, place: Place, graph: &mut Cheapest) -> Id {
        let node = match self.rule.terms.node(term) {
            Node::Param(variable) => {
                ENodeOrVar::Var(Var::from_u32(number_in(&mut self.occurrences, (variable, place.depth))))
            }
            node => ENodeOrVar::ENode(translate(self.rule, (node, place), graph, |child, place, graph| {
                self.add_pattern(child, place, graph)
            })),
        };
        self.pattern.add(node)
    }

    fn add_piece(&mut self, term: TermId, place: Place, graph: &mut Cheapest) -> Id {
        let (rule, depth) = (self.rule, place.depth);
        let piece = match rule.terms.node(term) {
            Node::Param(variable) => {
                if let Some(same) = self.occurrences.iter().position(|&other| other == (variable, depth)) {
                    Piece::Copied(same)
                } else {
                    let (variable, from) = self.first(variable);
                    Piece::Shifted { variable, from, to: depth }
                }
            }
            Node::App(f, x) if matches!(rule.terms.node(f), Node::Sym(f) if rule.terms.name(f) == EVAL) => {
                Piece::Computed(x)
            }
            node => Piece::Node(translate(rule, (node, place), graph, |child, place, graph| {
                self.add_piece(child, place, graph)
            })),
        };
        self.pieces.push(piece);
        Id::from(self.pieces.len() - 1)
    }

    /// The side that it matches, as a motif in `terms`, a copy of the graph's arena. `None` if that has no chain.
    pub(super) fn motif(&self, terms: &mut Terms, operators: &[Operator]) -> Option<Motif> {
        let mut parts: Vec<TermId> = Vec::new();
        for node in self.pattern.as_ref() {
            parts.push(terms.add(match *node {
                ENodeOrVar::Var(variable) => Node::Param(self.occurrences[variable.as_u32()? as usize].0),
                ENodeOrVar::ENode(node) => node.to_node(|child| Some(parts[usize::from(child)]))?,
            }));
        }
        let (own, conditions) = (&self.rule.terms, &self.rule.conditions);
        let variable = |number| {
            let computes = |piece: &Piece| matches!(*piece, Piece::Computed(sum) if own.walk(sum).any(|(part, _)| own.node(part) == Node::Param(number)));
            if self.pieces.iter().any(computes) || conditions.contains(&Condition::Number(number)) {
                Variable::Number
            } else if conditions.contains(&Condition::Atom(number)) {
                Variable::Tied
            } else {
                Variable::Free
            }
        };
        Motif::of_rule(terms, operators, *parts.last()?, variable)
    }

    /// The number in the pattern and the depth of a rule variable's first occurrence.
    fn first(&self, variable: u32) -> (usize, u32) {
        let at = self
            .occurrences
            .iter()
            .position(|&(other, _)| other == variable)
            .expect("the parser checks for binding");
        (at, self.occurrences[at].1)
    }

    /// The symbols that a rule variable equals.
    fn symbols<'e>(
        &self,
        egraph: &'e EGraph,
        bound: &Bindings,
        variable: u32,
    ) -> impl Iterator<Item = &'e str> + Clone + use<'e> {
        let nodes = &egraph[bound[self.first(variable).0]].nodes;
        nodes.iter().filter_map(|node| {
            if let Lambda::Sym(symbol) = *node { Some(egraph.analysis.terms.name(symbol)) } else { None }
        })
    }

    fn value(&self, egraph: &EGraph, bound: &Bindings, variable: u32) -> Option<Decimal> {
        self.symbols(egraph, bound, variable).find_map(number)
    }

    fn compute(&self, egraph: &EGraph, bound: &Bindings, expression: TermId) -> Option<String> {
        let terms = &*self.rule.terms;
        let Some(folding) = self.rule.folding else {
            return evaluate(terms, expression, &|variable| self.value(egraph, bound, variable))
                .map(|value| value.to_string());
        };
        // A directive's expression is an operation applied to the variables in their order, or a constant.
        let (operator, operands) = terms.spine(expression);
        let Node::Sym(operator) = terms.node(operator) else { return None };
        let spellings = (0..operands.len() as u32).map(|variable| self.symbols(egraph, bound, variable));
        spellings
            .multi_cartesian_product()
            .find_map(|operands| folding.compute(terms.name(operator), &operands))
    }

    /// Whether the rule applies to this match of its pattern.
    pub(super) fn holds(&self, egraph: &EGraph, bound: &Bindings) -> bool {
        let terms = &egraph.analysis.terms;
        let term = |variable: usize| egraph[bound[variable]].data;
        let repeats_agree = (0..).zip(&self.occurrences).all(|(at, &(variable, depth))| {
            let (first, first_depth) = self.first(variable);
            depth == first_depth || terms.same_after_shift(term(first), first_depth, term(at), depth)
        });
        let can_build = |piece: &Piece| match *piece {
            Piece::Shifted { variable, from, .. } => terms.free(term(variable)).clearance() >= from,
            Piece::Computed(expression) => self.compute(egraph, bound, expression).is_some(),
            _ => true,
        };
        let is_met = |condition: &Condition| match *condition {
            Condition::Number(variable) => self.value(egraph, bound, variable).is_some(),
            Condition::Atom(variable) => egraph[bound[self.first(variable).0]].leaves().next().is_some(),
            Condition::NotFree(index, variable) => {
                !terms.free(term(self.first(variable).0)).may_contain(index)
            }
            Condition::Distinct(a, b) => self.are_distinct(egraph, bound, [a, b]),
        };
        repeats_agree && self.pieces.iter().all(can_build) && self.rule.conditions.iter().all(is_met)
    }

    /// They are not known to be equal, and do not spell one number.
    fn are_distinct(&self, egraph: &EGraph, bound: &Bindings, operands: [Node; 2]) -> bool {
        let terms = &egraph.analysis.terms;
        let [(a, a_depth, a_value), (b, b_depth, b_value)] = operands.map(|operand| match operand {
            Node::Param(variable) => {
                let (first, depth) = self.first(variable);
                (Some(egraph[bound[first]].data), depth, self.value(egraph, bound, variable))
            }
            Node::Sym(symbol) => {
                let name = self.rule.terms.name(symbol);
                let class = terms.find_symbol(name).and_then(|symbol| egraph.lookup(Lambda::Sym(symbol)));
                (class.map(|class| egraph[class].data), 0, number(name))
            }
            _ => unreachable!("the parser allows variables and symbols"),
        });
        let is_same = |(a, b)| a == b && a_depth == b_depth || terms.same_after_shift(a, a_depth, b, b_depth);
        !a.zip(b).is_some_and(is_same) && (a_value.is_none() || a_value != b_value)
    }

    /// Whether `class` is sure to have the built side already, or a shortcut to it.
    pub(super) fn is_known(
        &self,
        egraph: &EGraph,
        shortcuts: &Shortcuts,
        class: Id,
        bound: &Bindings,
    ) -> bool {
        let terms = &egraph.analysis.terms;
        let mut ids = smallvec::SmallVec::<[Id; 16]>::new();
        for &piece in &self.pieces {
            let id = match piece {
                Piece::Node(node) => {
                    egraph.lookup(egg::Language::map_children(node, |child| ids[usize::from(child)]))
                }
                Piece::Copied(variable) => Some(bound[variable]),
                Piece::Shifted { variable, .. } => {
                    Some(bound[variable]).filter(|&id| terms.free(egraph[id].data).is_closed())
                }
                Piece::Computed(expression) => (self.compute(egraph, bound, expression))
                    .and_then(|value| terms.find_symbol(&value))
                    .and_then(|symbol| egraph.lookup(Lambda::Sym(symbol))),
            };
            let Some(id) = id else { return false };
            ids.push(id);
        }
        let [class, built] = [class, ids[ids.len() - 1]].map(|id| egraph.find(id));
        class == built || self.rule.arrow == Arrow::OneWay && shortcuts.has(class, built)
    }

    /// Adds the built side to `class`, or a shortcut to it. Returns whether that was news.
    ///
    /// Both sides are added as spelled, so that an explanation also names the rules that enabled this one.
    pub(super) fn apply(
        &self,
        egraph: &mut EGraph,
        shortcuts: &mut Shortcuts,
        class: Id,
        bound: &Bindings,
    ) -> bool {
        // Earlier matches of this round may have changed a class's cheapest term.
        if !self.holds(egraph, bound) || self.is_known(egraph, shortcuts, class, bound) {
            return false;
        }
        let mut ids = smallvec::SmallVec::<[Id; 16]>::new();
        let add = |egraph: &mut EGraph, node: Lambda, ids: &[Id]| {
            reasons::add(egraph, egg::Language::map_children(node, |child| ids[usize::from(child)]))
        };
        for node in self.pattern.as_ref() {
            ids.push(match *node {
                ENodeOrVar::Var(variable) => bound[variable.as_u32().unwrap_or_default() as usize],
                ENodeOrVar::ENode(node) => add(egraph, node, &ids),
            });
        }
        let matched = ids[ids.len() - 1];
        ids.clear();
        for &piece in &self.pieces {
            ids.push(match piece {
                Piece::Node(node) => add(egraph, node, &ids),
                Piece::Copied(variable) => bound[variable],
                Piece::Shifted { variable, from, to } => {
                    let term = egraph[bound[variable]].data;
                    let shifted = egraph.analysis.terms.shift(term, from, to);
                    if shifted == term { bound[variable] } else { add_own(egraph, shifted) }
                }
                Piece::Computed(expression) => {
                    let value = self.compute(egraph, bound, expression).expect("`holds` computed it");
                    let symbol = egraph.analysis.terms.symbol(&value);
                    egraph.add_uncanonical(Lambda::Sym(symbol))
                }
            });
        }
        let built = ids[ids.len() - 1];
        if self.rule.arrow == Arrow::OneWay {
            let reason = egraph.analysis.reasons.conclude(self.number);
            shortcuts.add(egraph, Shortcut { reason, from: matched, to: built })
        } else {
            reasons::join(egraph, [matched, built], self.number)
        }
    }
}

/// Adds a term of the e-graph's own arena.
fn add_own(egraph: &mut EGraph, term: TermId) -> Id {
    let node = deep(|| Lambda::from_node(egraph.analysis.terms.node(term), |child| add_own(egraph, child)));
    reasons::add(egraph, node)
}
