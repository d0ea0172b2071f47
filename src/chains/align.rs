//! Pairs the operands of a motif's chains with those of a graph's, by backtracking.
//!
//! Each operand of the motif has a *slot*, which takes operands of the graph. To align `(+ (sin #0) #1)` with
//! `(+ a (sin b) c)`, the first slot takes `(sin b)`, and the free variable takes the `a` and the `c` that are left.
//!
//! Each function here takes a continuation, which it calls for each way to solve its goal. It stops once that returns
//! true, and then returns true itself.

use std::ops::Range;

use itertools::Itertools;
use smallvec::SmallVec;

use super::graph::{Graph, Symbols, View, symbol_of};
use super::motif::{Chain, Motif, Variable};
use crate::budget::chains::SCANNED_PER_STEP;
use crate::term::{Node, Operator, Set, TermId, deep};

/// The operands that a slot remembers having tried.
const REMEMBERED: usize = 8;

/// What a variable stands for.
#[derive(Clone)]
pub(super) enum Bound {
    /// A class, under this many lambdas of the motif.
    Class(TermId, u32),
    /// Several operands of a chain, which need not be a class yet.
    Group(Operator, View),
}

/// A chain of the motif, with the operands that its slots have taken so far.
#[derive(Clone)]
pub(super) struct Pairing<'t> {
    pub(super) chain: &'t Chain,
    pub(super) class: TermId,
    pub(super) view: View,
    /// Slots, each with some positions of `view`. A slot may have several entries.
    pub(super) taken: Vec<(usize, Range<usize>)>,
}

/// One way in which a motif matches.
#[derive(Clone)]
pub(super) struct Alignment<'t> {
    /// If the motif is a chain that has matched a part of a longer one, that pairing is the first.
    pub(super) pairings: Vec<Pairing<'t>>,
    pub(super) bound: Vec<Option<Bound>>,
}

/// A pairing in the making.
struct Attempt {
    is_taken: Vec<bool>,
    /// The lambdas of the motif above it.
    depth: u32,
    /// `None` if the motif must take every operand. Otherwise, the position that its first fixed slot starts at.
    anchor: Option<usize>,
}

type Then<'k, 'g, 'a, 't> = &'k mut dyn FnMut(&mut Aligner<'g, 'a, 't>) -> bool;

pub(super) struct Aligner<'g, 'a, 't> {
    graph: &'g mut Graph<'a>,
    motif: &'t Motif,
    so_far: Alignment<'t>,
    /// One for each pairing so far.
    attempts: Vec<Attempt>,
    /// It gives up once the graph's work has reached this.
    most_work: usize,
}

impl<'g, 'a, 't> Aligner<'g, 'a, 't> {
    pub(super) fn new(graph: &'g mut Graph<'a>, motif: &'t Motif, steps: usize) -> Self {
        let so_far = Alignment { pairings: Vec::new(), bound: vec![None; motif.variables.len()] };
        Aligner { most_work: graph.work.saturating_add(steps), graph, motif, so_far, attempts: Vec::new() }
    }

    /// Up to `most` ways in which the motif matches all of `class`.
    pub(super) fn at_class(mut self, class: TermId, most: usize) -> Vec<Alignment<'t>> {
        let mut found = Vec::new();
        self.unify(self.motif.term, class, 0, &mut |aligner| {
            found.push(aligner.so_far.clone());
            found.len() == most
        });
        found
    }

    /// Matches the `chain` that the motif is against parts of `view`, from the left. It leaves out the operands that
    /// are taken already, and takes those of each match that `accept` returns true for. It ends once that returns `None`.
    pub(super) fn in_view(
        mut self,
        chain: &'t Chain,
        (class, view): (TermId, &View),
        is_taken: &mut Vec<bool>,
        mut accept: impl FnMut(&Alignment<'t>) -> Option<bool>,
    ) {
        self.so_far.pairings.push(Pairing { chain, class, view: view.clone(), taken: Vec::new() });
        self.attempts.push(Attempt { is_taken: std::mem::take(is_taken), depth: 0, anchor: None });
        // If the order does not matter, an operand fails wherever it stands once it has failed.
        let (mut failed, mut is_over) = (Set::default(), false);
        for anchor in 0..view.len() {
            if is_over || self.spend(1) {
                break;
            } else if self.attempts[0].is_taken[anchor] && !chain.fixed.is_empty()
                || failed.contains(&view[anchor])
            {
                continue;
            }
            self.attempts[0].anchor = Some(anchor);
            let (mut accepted, mut has_matched) = (Vec::new(), false);
            self.fill(0, 0, &mut |aligner| {
                let is_accepted = accept(&aligner.so_far);
                if is_accepted == Some(true) {
                    accepted.clone_from(&aligner.so_far.pairings[0].taken);
                }
                (has_matched, is_over) = (true, is_accepted.is_none());
                is_accepted != Some(false)
            });
            failed.extend((chain.operator.is_commutative && !has_matched).then_some(view[anchor]));
            for (_, positions) in accepted {
                self.attempts[0].is_taken[positions].fill(true);
            }
        }
        *is_taken = self.attempts.swap_remove(0).is_taken;
    }

    /// Counts `steps`, and returns whether there are none left.
    fn spend(&mut self, steps: usize) -> bool {
        self.graph.work += steps;
        self.graph.work > self.most_work
    }

    /// Matches `part` of the motif, which stands under `depth` lambdas, against all of `class`.
    fn unify(&mut self, part: TermId, class: TermId, depth: u32, then: Then<'_, 'g, 'a, 't>) -> bool {
        if self.spend(1) {
            return true;
        } else if part == class {
            return deep(|| then(self));
        } else if let Some((number, _)) = self.motif.variable(self.graph.terms, part) {
            return deep(|| self.bind(number, Bound::Class(class, depth), then));
        } else if !self.graph.may_match(self.motif, part, class) {
            return false;
        }
        deep(|| match self.motif.facts[&part].chain {
            Some(index) => self.unify_chain(&self.motif.chains[index], class, depth, then),
            None => self.unify_nodes(self.graph.terms.node(part), class, depth, then),
        })
    }

    /// Matches the node `wanted` of the motif, which is no variable and no chain, against each node of `class`.
    fn unify_nodes(&mut self, wanted: Node, class: TermId, depth: u32, then: Then<'_, 'g, 'a, 't>) -> bool {
        let Node::App(f, x) = wanted else {
            let mut index = 0;
            while let Some(node) = self.graph.node(class, index) {
                let stops = match (wanted, node) {
                    (Node::Lam(body, a), Node::Lam(inner, b)) => {
                        a == b && self.unify(body, inner, depth + 1, then)
                    }
                    _ => wanted == node && then(self),
                };
                if stops {
                    return true;
                }
                index += 1;
            }
            return false;
        };
        let [of_f, of_x] = [f, x].map(|part| self.motif.facts[&part]);
        // Most nodes of a large class fail on an operand that must be one known class, or on a symbol that they lack.
        let operand =
            match self.motif.variable(self.graph.terms, x).map(|(number, _)| &self.so_far.bound[number]) {
                Some(&Some(Bound::Class(bound, own_depth))) if own_depth == depth => Some(bound),
                _ => None,
            };
        let (mut index, mut passed) = (0, 0);
        let needed = [of_f.symbols, of_x.symbols];
        while let Some([g, y]) =
            self.graph.next_application(class, &mut index, (needed, operand), &mut passed)
        {
            // A variable that is bound outside of a chain tells which operands it takes inside.
            let [first, second] =
                if of_f.has_chain && !of_x.has_chain { [(x, y), (f, g)] } else { [(f, g), (x, y)] };
            if self
                .unify(first.0, first.1, depth, &mut |aligner| aligner.unify(second.0, second.1, depth, then))
            {
                return true;
            }
        }
        self.spend(passed)
    }

    fn unify_chain(
        &mut self,
        chain: &'t Chain,
        class: TermId,
        depth: u32,
        then: Then<'_, 'g, 'a, 't>,
    ) -> bool {
        let views = self.graph.views(class, chain.operator);
        views.iter().filter(|view| view.len() >= chain.operands.len()).any(|view| {
            self.so_far.pairings.push(Pairing { chain, class, view: view.clone(), taken: Vec::new() });
            self.attempts.push(Attempt { is_taken: vec![false; view.len()], depth, anchor: None });
            let stops = self.fill(self.attempts.len() - 1, 0, then);
            self.so_far.pairings.pop();
            self.attempts.pop();
            stops
        })
    }

    /// Binds a variable to `new`, or checks that it is bound to something equal.
    fn bind(&mut self, number: usize, new: Bound, then: Then<'_, 'g, 'a, 't>) -> bool {
        let old = self.so_far.bound[number].clone();
        let kept = match (&old, new) {
            (None, Bound::Class(class, _)) if !self.may_take(number, class) => None,
            (None, new) => Some(new),
            (Some(Bound::Class(a, a_depth)), Bound::Class(b, b_depth)) => {
                let is_same = (*a, *a_depth) == (b, b_depth)
                    || self.graph.terms.same_after_shift(*a, *a_depth, b, b_depth);
                old.clone().filter(|_| is_same)
            }
            // The class takes the place of the group, so that both occurrences hold one class.
            (Some(Bound::Group(operator, group)), new @ Bound::Class(class, _)) => {
                let key = |view: &View| canonical(*operator, view);
                self.graph.views(class, *operator).iter().any(|view| key(view) == key(group)).then_some(new)
            }
            (Some(_), Bound::Group(..)) => None,
        };
        if kept.is_none() {
            return false;
        }
        self.so_far.bound[number] = kept;
        let stops = then(self);
        self.so_far.bound[number] = old;
        stops
    }

    fn may_take(&self, variable: usize, class: TermId) -> bool {
        let is_number =
            |node| matches!(node, Node::Sym(own) if self.graph.terms.name(own).parse::<f64>().is_ok());
        self.motif.variables[variable] != Variable::Number || self.graph.nodes(class).any(is_number)
    }

    /// The slot of the pairing `at` that is filled in this `turn`. `None` if all that need a turn have had one.
    ///
    /// Free variables take what is left in the end, and need no turn. But if the operator does not commute, that holds
    /// only for those at the two ends of a part of a chain.
    fn slot(&self, at: usize, turn: usize) -> Option<usize> {
        let Chain { operator, operands, fixed, .. } = self.so_far.pairings[at].chain;
        match self.attempts[at].anchor {
            _ if operator.is_commutative => fixed.get(turn).copied(),
            None => Some(turn).filter(|&slot| slot < operands.len()),
            Some(_) => Some(fixed.first()? + turn).filter(|slot| Some(slot) <= fixed.last()),
        }
    }

    /// Fills the slots of the pairing `at`, from this `turn` on.
    fn fill(&mut self, at: usize, turn: usize, then: Then<'_, 'g, 'a, 't>) -> bool {
        let (Pairing { chain, view, .. }, attempt) = (&self.so_far.pairings[at], &self.attempts[at]);
        let (chain, view, depth, is_part) = (*chain, view.clone(), attempt.depth, attempt.anchor.is_some());
        let Some(slot) = self.slot(at, turn) else {
            let left =
                view.len() - self.so_far.pairings[at].taken.iter().map(|(_, own)| own.len()).sum::<usize>();
            let waiting = if chain.operator.is_commutative { chain.free.len() } else { 0 };
            return (is_part || left >= waiting && (left == 0 || waiting > 0)) && then(self);
        };
        let (part, is_last) = (chain.operands[slot], self.slot(at, turn + 1).is_none());
        let next: Then = &mut |aligner| deep(|| aligner.fill(at, turn + 1, then));
        let variable = self.motif.variable(self.graph.terms, part);
        let (needed, mut positions) = (self.needed_symbols(part, depth), self.positions(at));
        // Of equal operands, one is enough to try. The first few are remembered, as a sum may have few different ones.
        let (mut tried, mut takes_one) = (SmallVec::<[TermId; REMEMBERED]>::new(), false);
        while !takes_one && let Some(position) = self.next_candidate(at, &mut positions, needed, &tried) {
            tried.extend((tried.len() < REMEMBERED).then_some(view[position]));
            takes_one = self.take(at, slot, position..position + 1, &mut |aligner| {
                aligner.unify(part, view[position], depth, next)
            });
        }
        let Some((number, kind)) = variable.filter(|_| !takes_one) else { return takes_one };
        match self.so_far.bound[number].clone() {
            Some(Bound::Group(operator, group)) => {
                operator == chain.operator && self.take_equal(at, slot, &group, next)
            }
            Some(Bound::Class(class, own_depth)) => {
                let is_here = own_depth == depth || self.graph.terms.free(class).is_closed();
                let views = self.graph.views(class, chain.operator);
                is_here && views.iter().any(|group| self.take_equal(at, slot, group, next))
            }
            None if kind == Variable::Number => false,
            None if is_last && !is_part => self.take_rest(at, (slot, number), next),
            None if chain.operator.is_commutative => false,
            None => {
                let start = self.positions(at).start;
                (start + 2..=view.len()).any(|end| {
                    self.take(at, slot, start..end, &mut |aligner| {
                        aligner.bind(number, Bound::Group(chain.operator, view[start..end].into()), next)
                    })
                })
            }
        }
    }

    /// The leaves that a class must have to match `part` under `depth` lambdas: its own, and those that its variables are bound to.
    fn needed_symbols(&self, part: TermId, depth: u32) -> Symbols {
        let facts = self.motif.facts[&part];
        let bound = self.so_far.bound.iter().take(u64::BITS as usize).enumerate();
        let of_variable = |(number, bound): (usize, &Option<Bound>)| match *bound {
            Some(Bound::Class(class, 0)) if depth == 0 && facts.plain_variables >> number & 1 == 1 => {
                symbol_of(self.graph.terms.node(class))
            }
            _ => 0,
        };
        bound.map(of_variable).fold(facts.symbols, |all, own| all | own)
    }

    /// Takes `positions` up to the first operand of the pairing `at` that is still to be had, has the `needed` symbols and
    /// was not `tried`. It returns that position.
    fn next_candidate(
        &mut self,
        at: usize,
        positions: &mut Range<usize>,
        needed: Symbols,
        tried: &[TermId],
    ) -> Option<usize> {
        let (view, is_taken, before) =
            (&self.so_far.pairings[at].view, &self.attempts[at].is_taken, positions.len());
        let found = positions.find(|&position| {
            !is_taken[position]
                && needed & !self.graph.symbols(view[position]) == 0
                && !tried.contains(&view[position])
        });
        self.graph.work += (before - positions.len()) / SCANNED_PER_STEP;
        found
    }

    /// The positions at which the next slot of the pairing `at` may start.
    fn positions(&self, at: usize) -> Range<usize> {
        let Pairing { chain, view, taken, .. } = &self.so_far.pairings[at];
        let start = match (taken.last(), self.attempts[at].anchor) {
            (None, Some(anchor)) => anchor,
            _ if chain.operator.is_commutative => return 0..view.len(),
            (last, _) => last.map_or(0, |(_, positions)| positions.end),
        };
        start..view.len().min(start + 1)
    }

    /// Gives `positions` to `slot`, if they are all still to be had.
    fn take(&mut self, at: usize, slot: usize, positions: Range<usize>, then: Then<'_, 'g, 'a, 't>) -> bool {
        if self.spend(positions.len()) {
            return true;
        } else if self.attempts[at].is_taken[positions.clone()].contains(&true) {
            return false;
        }
        self.attempts[at].is_taken[positions.clone()].fill(true);
        self.so_far.pairings[at].taken.push((slot, positions.clone()));
        let stops = deep(|| then(self));
        self.so_far.pairings[at].taken.pop();
        self.attempts[at].is_taken[positions].fill(false);
        stops
    }

    /// Gives `slot` operands that equal those of `group`.
    fn take_equal(&mut self, at: usize, slot: usize, group: &[TermId], then: Then<'_, 'g, 'a, 't>) -> bool {
        let Some((&first, others)) = group.split_first() else { return then(self) };
        let (view, is_taken) = (&self.so_far.pairings[at].view, &self.attempts[at].is_taken);
        let (mut positions, steps) = (self.positions(at), self.positions(at).len() / SCANNED_PER_STEP);
        let found = positions.find(|&position| view[position] == first && !is_taken[position]);
        self.spend(steps)
            || found.is_some_and(|position| {
                self.take(at, slot, position..position + 1, &mut |aligner| {
                    aligner.take_equal(at, slot, others, then)
                })
            })
    }

    /// Binds the variable of this `number` in `slot` to all the operands that are left, if those are several.
    fn take_rest(&mut self, at: usize, (slot, number): (usize, usize), then: Then<'_, 'g, 'a, 't>) -> bool {
        let (Pairing { chain, view, .. }, is_taken) =
            (&self.so_far.pairings[at], &self.attempts[at].is_taken);
        let left = is_taken.iter().positions(|&is_taken| !is_taken);
        let (group, operator): (View, _) = (left.map(|position| view[position]).collect(), chain.operator);
        if group.len() < 2 || operator.is_commutative && !chain.free.is_empty() {
            return false;
        }
        self.take_equal(at, slot, &group, &mut |aligner| {
            aligner.bind(number, Bound::Group(operator, group.clone()), then)
        })
    }
}

/// `operands` in an order that is the same for all chains of `operator` that are equal by its laws.
pub(super) fn canonical(operator: Operator, operands: &[TermId]) -> Vec<TermId> {
    let mut operands = operands.to_vec();
    if operator.is_commutative {
        operands.sort_unstable();
    }
    operands
}
