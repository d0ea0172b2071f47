//! Derives from the rules that a rewritten program equals its original, and says by which rules.

use std::collections::BTreeSet;
use std::rc::Rc;

use egg::{Id, TreeTerm};
use smallvec::SmallVec;

use super::Refactoring;
use super::language::Lambda;
use crate::Options;
use crate::learn::Clock;
use crate::term::{Map, Node, Normal, Set, Symbol, TermId, Terms, deep};

/// The most steps of explanations that are read in one run. Absorbing rules make them very long.
const EXPLANATION_STEPS: usize = 3_000_000;

/// Stack for each node of a term that egg explains; it recurses without a guard.
const STACK_PER_NODE: usize = 2 << 10;

impl Refactoring {
    /// For each original and its rewritten form, whether they were shown equal.
    ///
    /// What the search extracted is in this graph once its calls are inlined. Anything else gets a
    /// second chance: the rules run again, from both sides. With `explains`, each rule's `relied_on`
    /// counts the derivations that use it.
    pub(crate) fn derive(
        &mut self,
        terms: &mut Terms,
        pairs: &[(TermId, TermId)],
        definitions: &Map<Symbol, TermId>,
        options: &Options,
        explains: bool,
    ) -> Vec<bool> {
        let mut inlined = Vec::new();
        for &(original, rewritten) in pairs {
            let class = self.egraph.find(self.ids[&original]);
            let mut finder = Finder {
                refactoring: self,
                terms,
                definitions,
                known: Map::default(),
                fuel: 1 << 18,
                reduces: false,
            };
            inlined.push(finder.spelling_in(class, original, rewritten).map(|spelling| (original, spelling)));
        }
        let mut are_equal = self.check(terms, &inlined, explains);
        if are_equal.contains(&false) && !options.rules.is_empty() {
            let mut normal = |term| terms.normalize(term, definitions, Normal::Beta);
            let open: Vec<_> = pairs
                .iter()
                .zip(&are_equal)
                .map(|(&(a, b), &done)| if done { None } else { normal(a).zip(normal(b)) })
                .collect();
            let sides: Vec<_> = open.iter().flatten().flat_map(|&(a, b)| [a, b]).collect();
            let mut again = Refactoring::new(terms, &sides, options, &Clock::default());
            for (is_equal, is_now) in are_equal.iter_mut().zip(again.check(terms, &open, explains)) {
                *is_equal |= is_now;
            }
            self.uses.iter_mut().zip(again.uses).for_each(|(used, more)| used.relied_on += more.relied_on);
            self.stage.unexplained += again.stage.unexplained;
        }
        are_equal
    }

    /// Whether the two terms of each pair are in one class.
    fn check(&mut self, terms: &Terms, pairs: &[Option<(TermId, TermId)>], explains: bool) -> Vec<bool> {
        let largest =
            pairs.iter().flatten().map(|&(a, b)| terms.size(a).max(terms.size(b))).max().unwrap_or(0);
        let mut steps = 0;
        let check = |&pair: &Option<(TermId, TermId)>| {
            let Some([a, b]) = pair.map(|(a, b)| [a, b].map(|term| self.add(terms, term))) else {
                return false;
            };
            let is_equal = self.egraph.find(a) == self.egraph.find(b);
            if is_equal && explains && steps < EXPLANATION_STEPS {
                for rule in rules_in(self.egraph.explain_id_equivalence(a, b).explanation_trees, &mut steps) {
                    self.uses[rule].relied_on += 1;
                }
            } else {
                self.stage.unexplained += usize::from(is_equal && explains);
            }
            is_equal
        };
        let stack = (16 << 20) + STACK_PER_NODE * largest.min(1 << 19) as usize;
        stacker::grow(stack, || pairs.iter().map(check).collect())
    }
}

/// The rules that an explanation uses, by position. Adds its length to `count`.
fn rules_in(mut steps: Vec<Rc<TreeTerm<Lambda>>>, count: &mut usize) -> BTreeSet<usize> {
    // Holding every step keeps each address unique.
    let (mut rules, mut seen, mut held) = (BTreeSet::new(), Set::default(), Vec::new());
    while let Some(step) = steps.pop() {
        *count += 1;
        if seen.insert(Rc::as_ptr(&step)) {
            let names = [step.forward_rule, step.backward_rule].into_iter().flatten();
            rules.extend(names.filter_map(|name| name.as_str().parse::<usize>().ok()));
            steps.extend(step.child_proofs.iter().flatten().cloned());
            held.push(step);
        }
    }
    rules
}

/// Looks for a reduct of a rewritten program in the graph.
struct Finder<'a> {
    refactoring: &'a Refactoring,
    terms: &'a mut Terms,
    definitions: &'a Map<Symbol, TermId>,
    known: Map<TermId, SmallVec<[(Id, TermId); 1]>>,
    fuel: usize,
    /// Terms may have redexes and calls.
    reduces: bool,
}

impl Finder<'_> {
    /// A reduct of `rewritten` that lies in `class`, the class of `original`.
    fn spelling_in(&mut self, class: Id, original: TermId, rewritten: TermId) -> Option<TermId> {
        let terms = &*self.terms;
        let is_redex =
            |(term, _)| matches!(terms.node(term), Node::App(f, _) if terms.node(f).bare() == Node::LAM);
        // The normal form is the quick way, but it also reduces the redexes that a program or a rule wrote.
        let normal = if terms.walk(original).any(is_redex) {
            None
        } else {
            self.terms.normalize(rewritten, self.definitions, Normal::Beta)
        };
        [(normal, false), (Some(rewritten), true)].into_iter().find_map(|(term, reduces)| {
            let term = term?;
            self.reduces = reduces;
            self.known.clear();
            self.fuel += self.terms.size(term).min(1 << 24) as usize;
            self.reducts(term).into_iter().find(|&(other, _)| other == class).map(|(_, spelling)| spelling)
        })
    }

    /// One reduct of `term` for each class that has any.
    fn reducts(&mut self, term: TermId) -> SmallVec<[(Id, TermId); 1]> {
        if let Some(known) = self.known.get(&term) {
            return known.clone();
        }
        // An empty entry also ends a reduction that comes back to the same term.
        self.known.insert(term, SmallVec::new());
        if self.fuel == 0 || self.terms.size(term) > 1 << 24 {
            return SmallVec::new();
        }
        self.fuel -= 1;
        let egraph = &self.refactoring.egraph;
        let mut found = SmallVec::<[(Id, TermId); 1]>::new();
        let mut keep = |terms: &mut Terms, node: Lambda, spelling: Node| {
            found.extend(egraph.lookup(node).map(|id| (id, terms.add(spelling))));
        };
        let is_call = self.reduces
            && matches!(self.terms.node(self.terms.spine(term).0), Node::Sym(head) if self.definitions.contains_key(&head));
        deep(|| match self.terms.node(term) {
            _ if is_call => {}
            Node::App(f, x) => {
                for (f, f_term) in self.reducts(f) {
                    for (x, x_term) in self.reducts(x) {
                        keep(self.terms, Lambda::App([f, x]), Node::App(f_term, x_term));
                    }
                }
            }
            Node::Lam(body) => self
                .reducts(body)
                .into_iter()
                .for_each(|(id, body)| keep(self.terms, Lambda::Lam(id), Node::Lam(body))),
            Node::Sym(symbol) => {
                if let Some(own) = egraph.analysis.terms.find_symbol(self.terms.name(symbol)) {
                    keep(self.terms, Lambda::Sym(own), Node::Sym(symbol));
                }
            }
            Node::Var(index) => keep(self.terms, Lambda::Var(index), Node::Var(index)),
            Node::Param(_) => {}
        });
        let before = self.terms.len();
        if self.reduces
            && let Some(reduct) = self.terms.reduce_head(term, self.definitions)
        {
            self.fuel = self.fuel.saturating_sub(self.terms.len() - before);
            found.extend(deep(|| self.reducts(reduct)));
            found.sort_by_key(|&(id, _)| id);
            found.dedup_by_key(|(id, _)| *id);
        }
        self.known.insert(term, found.clone());
        found
    }
}
