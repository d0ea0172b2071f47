//! Notices a *collapse*: rules have made two terms equal that cannot be, such as `0` and `1`.
//!
//! All programs share the e-graph, so from then on any of them may be rewritten to something else.

use egg::{Id, Language};
use itertools::Itertools;

use super::language::Lambda;
use super::reasons::{Explainer, Link};
use super::{Refactoring, formulas};
use crate::budget::check::{COLLAPSES, SEARCHED_NODES};
use crate::error::{abridge, escaped};
use crate::rules::{Folding, Rules, double, number};
use crate::term::{Map, Node, Set, Terms};

const REMEDY: &str =
    "`=>` is an equality, and a rule that holds only where its left side has a value takes `~>`";

pub(super) struct Collapse {
    round: usize,
    /// For each of a few pairs of terms, a phrase such as "rules `a`, `b` make `0` equal to `1`".
    causes: Vec<String>,
}

impl Refactoring {
    /// Whether a round was left out because of a collapse.
    pub(crate) fn has_avoided_collapse(&self) -> bool {
        self.collapse.is_some()
    }

    /// A warning for each of a few pairs of terms that the rules made equal, in this graph or in the round
    /// that was left out.
    pub(super) fn collapse_warnings(&mut self, rules: &Rules) -> Vec<String> {
        let (causes, effect) = match &self.collapse {
            Some(Collapse { round, causes }) => {
                (causes.clone(), format!(" in round {round}, so that round and the later ones are left out"))
            }
            None => (self.describe_collapse(rules).causes, ", so rewritten programs may be wrong".into()),
        };
        causes.iter().map(|cause| format!("{cause}{effect}; {REMEDY}")).collect()
    }

    pub(super) fn is_collapsed(&self, rules: &Rules) -> bool {
        !self.absurdities(rules).is_empty()
    }

    /// What is wrong with this graph. It has no causes if nothing is.
    pub(super) fn describe_collapse(&mut self, rules: &Rules) -> Collapse {
        let mut causes = Vec::new();
        let mut explainer = None;
        for ((a, b), nodes) in self.absurdities(rules) {
            let explainer = explainer.get_or_insert_with(|| Explainer::new(&self.egraph));
            let used = explainer.rules_behind(&self.egraph, [Link::Equal(a, b)]);
            let names = used.iter().map(|&rule| format!("`{}`", escaped(&rules.list[rule].name))).join(", ");
            let subject =
                if used.len() == 1 { format!("rule {names} makes") } else { format!("rules {names} make") };
            let terms = &mut self.egraph.analysis.terms;
            let [a, b] = nodes.map(|node| {
                let term = terms.add(node);
                if terms.size(term) as usize <= SEARCHED_NODES {
                    abridge(&terms.show(term), 60)
                } else {
                    "(…)".into()
                }
            });
            causes.push(format!("{subject} `{a}` equal to `{b}`"));
        }
        Collapse { round: self.rounds, causes }
    }

    /// Pairs of nodes of one class that cannot be equal: a leaf and another node, or else two formulas.
    fn absurdities(&self, rules: &Rules) -> Vec<((Id, Id), [Node; 2])> {
        let (egraph, terms, named) = (&self.egraph, &self.egraph.analysis.terms, rules.symbols());
        let nodes = || (0..).map(|index: usize| Id::from(index)).zip(egraph.nodes());
        let as_node = |node: &Lambda| node.to_node(|child| Some(egraph[child].data));
        // The first leaf of each sort tells all about a class.
        let mut leaves: Map<Id, Vec<(Id, Node, Sort)>> = Map::default();
        for (id, leaf) in
            nodes().filter(|(_, node)| node.is_leaf()).filter_map(|(id, node)| Some((id, as_node(node)?)))
        {
            let (met, sort) = (leaves.entry(egraph.find(id)).or_default(), Sort::of(terms, &named, leaf));
            met.extend(
                sort.filter(|&sort| met.iter().all(|other| other.2 != sort)).map(|sort| (id, leaf, sort)),
            );
        }
        let (foldings, mut found) =
            (rules.list.iter().filter_map(|rule| rule.folding).collect_vec(), Vec::new());
        for (id, node) in nodes() {
            let class = egraph.find(id);
            let Some((met, node)) = leaves.get(&class).and_then(|met| Some((met, as_node(node)?))) else {
                continue;
            };
            let differs = |&&(_, leaf, sort): &&(Id, Node, Sort)| {
                leaf != node && sort.excludes(terms, &foldings, leaf, node)
            };
            if let Some(&(first, leaf, _)) = met.iter().find(differs) {
                found.push(((first, id), [leaf, node]));
                leaves.remove(&class);
            }
            if found.len() == COLLAPSES {
                break;
            }
        }
        if found.is_empty() {
            found.extend(formulas::unequal_pair(egraph, &named, &foldings));
        }
        found
    }
}

/// A leaf of which something is known whatever the language.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Number,
    Truth,
    /// A variable, or a symbol that no rule has. What the rules say of it, they say of anything.
    Unknown,
}

impl Sort {
    fn of(terms: &Terms, named: &Set<&str>, leaf: Node) -> Option<Sort> {
        match name(terms, leaf) {
            Some(name) if number(name).is_some() || double(name).is_some() => Some(Sort::Number),
            Some("true" | "false") => Some(Sort::Truth),
            Some(name) if named.contains(name) => None,
            _ => Some(Sort::Unknown),
        }
    }

    /// Whether `leaf`, which is of this sort, cannot equal `other`.
    fn excludes(self, terms: &Terms, foldings: &[Folding], leaf: Node, other: Node) -> bool {
        match (self, leaf) {
            (Sort::Number, _) => name(terms, leaf)
                .zip(name(terms, other))
                .is_some_and(|(a, b)| are_different_numbers(a, b, foldings)),
            (Sort::Truth, _) => matches!(name(terms, other), Some("true" | "false")),
            (Sort::Unknown, Node::Var(index, _)) => !terms.free_of(other).may_contain(index),
            (Sort::Unknown, _) => other.children().all(|child| {
                terms.size(child) as usize <= SEARCHED_NODES
                    && terms.walk(child).all(|(term, _)| terms.node(term) != leaf)
            }),
        }
    }
}

/// Whether `a` and `b` spell numbers that differ by more than the rounding of one of `foldings`.
fn are_different_numbers(a: &str, b: &str, foldings: &[Folding]) -> bool {
    let doubles = double(a).zip(double(b));
    let differ = match number(a).zip(number(b)) {
        Some((a, b)) => a != b,
        None => doubles.is_some_and(|(a, b)| a.partial_cmp(&b).is_some_and(std::cmp::Ordering::is_ne)),
    };
    differ && !doubles.is_some_and(|(a, b)| foldings.iter().any(|folding| folding.may_confuse(a, b)))
}

fn name(terms: &Terms, node: Node) -> Option<&str> {
    if let Node::Sym(symbol) = node { Some(terms.name(symbol)) } else { None }
}
