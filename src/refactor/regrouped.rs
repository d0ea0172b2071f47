//! Looks in the e-graph for a term whose chains are grouped otherwise than there.
//!
//! A call may have taken any operands of a long sum, in any order, and the e-graph does not list those groupings. So each
//! chain is parsed again from its operands alone, as a chart parser parses a sentence. An *item* is a class together with
//! the operands that it holds. Two items without an operand in common make a new one, if the e-graph has their sum.

use std::collections::BinaryHeap;

use egg::Id;
use itertools::Itertools;

use super::language::{EGraph, Lambda};
use super::reducts::{Reducts, with_head};
use crate::budget::chains::{OPENED_GROWTH, parsing_steps};
use crate::term::{Map, Operator, Set, TermId, Terms, deep};

/// A node `(op a b)`, as seen from one of its two operands.
#[derive(Clone, Copy)]
struct Join {
    other: Id,
    is_other_right: bool,
    class: Id,
}

/// Some operands of a chain, in ascending order. If the operator commutes, equal operands have one number, which is here
/// as often as it is held. Otherwise these are positions, and only the first and the last are here.
type Held = Vec<u32>;

/// Those that hold most operands are the greatest, and are taken first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Item {
    length: usize,
    class: Id,
    /// Its operands as the e-graph groups them.
    spelling: TermId,
    held: Held,
}

pub(super) struct Parser<'a> {
    egraph: &'a EGraph,
    /// In the caller's arena.
    operators: &'a [Operator],
    /// The joins of each class under each operator.
    joins: Map<(Operator, Id), Vec<Join>>,
    /// For each class that equals a chain of two cheaper ones, the cheapest such pair with its cost.
    halves: Map<(Operator, Id), (u64, [Id; 2])>,
    known: Map<TermId, Reducts>,
}

impl<'a> Parser<'a> {
    /// `own` are the `operators` in the e-graph's arena.
    pub(super) fn new(egraph: &'a EGraph, operators: &'a [Operator], own: &[Operator]) -> Self {
        let (mut joins, mut halves) = (Map::<_, Vec<_>>::default(), Map::default());
        let rank = |class: Id| {
            (egraph.analysis.terms.cost(egraph[class].data), egraph.analysis.terms.size(egraph[class].data))
        };
        for (&operator, own) in operators.iter().zip(own) {
            let leaf = Lambda::from_node(egraph.analysis.terms.node(own.head), |_| Id::default());
            let applications = |function: Id| {
                let operand = move |parent: Id| match *egraph.id_to_node(parent) {
                    Lambda::App([f, x]) if egraph.find(f) == function => {
                        Some((egraph.find(parent), egraph.find(x)))
                    }
                    _ => None,
                };
                egraph[function].parents().filter_map(operand).sorted_unstable().dedup()
            };
            for (partial, left) in egraph.lookup(leaf).into_iter().flat_map(applications) {
                for (class, right) in applications(partial) {
                    if rank(left).max(rank(right)) < rank(class) {
                        let pair = (rank(left).0.saturating_add(rank(right).0), [left, right]);
                        halves
                            .entry((operator, class))
                            .and_modify(|best| *best = pair.min(*best))
                            .or_insert(pair);
                    }
                    joins.entry((operator, left)).or_default().push(Join {
                        other: right,
                        is_other_right: true,
                        class,
                    });
                    joins.entry((operator, right)).or_default().push(Join {
                        other: left,
                        is_other_right: false,
                        class,
                    });
                }
            }
        }
        joins.values_mut().for_each(|joins| joins.sort_by_key(|join| join.other));
        Parser { egraph, operators, joins, halves, known: Map::default() }
    }

    /// Each class that has `term` up to the laws of the operators, with a grouping of `term` that it has as it is.
    pub(super) fn classes(&mut self, terms: &mut Terms, term: TermId) -> Reducts {
        if let Some(known) = self.known.get(&term) {
            return known.clone();
        }
        let mut found = deep(|| {
            if let Some(operator) = terms.operator_of(self.operators, term) {
                let operands = terms.operands(operator.head, term);
                let operands = operands.into_iter().map(|operand| self.classes(terms, operand)).collect_vec();
                let mut found = self.parse(terms, operator, &operands);
                if found.is_empty()
                    && let Some(opened) = self.opened(terms, operator, &operands)
                {
                    found.extend(self.parse(terms, operator, &opened));
                }
                return found;
            }
            let ((head, operands), egraph) = (terms.spine(term), self.egraph);
            with_head(egraph, terms, head, &operands, &mut |terms, part| self.classes(terms, part))
        });
        found.sort_by_key(|&(class, _)| class);
        found.dedup_by_key(|(class, _)| *class);
        self.known.entry(term).or_insert(found).clone()
    }

    /// `operands` with each that equals a chain replaced by that chain's operands. `None` if there is no such operand.
    ///
    /// A call may have put `(* 2 a)` for two operands `a` that no node of the e-graph has side by side in this chain.
    fn opened(&self, terms: &mut Terms, operator: Operator, operands: &[Reducts]) -> Option<Vec<Reducts>> {
        let (own, mut opened) = (&self.egraph.analysis.terms, Vec::new());
        let halves = |class: Id| self.halves.get(&(operator, class)).map(|&(_, halves)| halves);
        let sizes = operands.iter().filter_map(|classes| Some(terms.size(classes.first()?.1) as usize));
        let most = OPENED_GROWTH * sizes.sum::<usize>();
        for classes in operands {
            let Some([left, right]) = classes.iter().find_map(|&(class, _)| halves(class)) else {
                opened.push(classes.clone());
                continue;
            };
            let mut pending = vec![right, left];
            while let Some(class) = pending.pop().filter(|_| opened.len() <= most) {
                match halves(class) {
                    Some([left, right]) => pending.extend([right, left]),
                    None => {
                        opened
                            .push(smallvec::smallvec![(class, terms.copy_of(own, self.egraph[class].data))]);
                    }
                }
            }
        }
        (operands.len() + 1..=most).contains(&opened.len()).then_some(opened)
    }

    /// The classes that hold all of some `operands`, each of which is given as the classes that it is in.
    fn parse(&self, terms: &mut Terms, operator: Operator, operands: &[Reducts]) -> Reducts {
        let (mut queue, mut numbers, mut counts) =
            (BinaryHeap::new(), Map::default(), vec![0; operands.len()]);
        for (position, classes) in (0..).zip(operands) {
            let key = classes.iter().map(|&(class, _)| class).collect_vec();
            let number =
                if operator.is_commutative { *numbers.entry(key).or_insert(position) } else { position };
            counts[number as usize] += 1;
            queue.extend(classes.iter().map(|&(class, spelling)| Item {
                length: 1,
                class,
                spelling,
                held: vec![number],
            }));
        }
        let (mut chart, mut seen) = (Map::<Id, Vec<Item>>::default(), Set::default());
        let (mut found, mut steps) = (Reducts::new(), 0);
        while let Some(item) = queue.pop().filter(|_| steps < parsing_steps(operands.len())) {
            if !seen.insert((item.class, item.held.clone())) {
                continue;
            }
            if item.length == operands.len() {
                found.push((item.class, item.spelling));
                continue;
            }
            chart.entry(item.class).or_default().push(item.clone());
            for Join { other, is_other_right, class } in
                self.joins_within(operator, item.class, &chart, &mut steps)
            {
                for other in &chart[&other] {
                    let [left, right] = if is_other_right { [&item, other] } else { [other, &item] };
                    steps += 1 + left.held.len() + right.held.len();
                    if let Some(held) = together(operator, &left.held, &right.held, &counts) {
                        let spelling = terms.chain(operator.head, [left.spelling, right.spelling]);
                        queue.push(Item { length: left.length + right.length, class, spelling, held });
                    }
                }
            }
        }
        found
    }

    /// The joins of `class` whose other operand is in the `chart`. It goes through the shorter of the two lists.
    fn joins_within(
        &self,
        operator: Operator,
        class: Id,
        chart: &Map<Id, Vec<Item>>,
        steps: &mut usize,
    ) -> Vec<Join> {
        let joins = self.joins.get(&(operator, class)).map_or(&[][..], Vec::as_slice);
        *steps += joins.len().min(chart.len());
        if joins.len() <= chart.len() {
            return joins.iter().filter(|join| chart.contains_key(&join.other)).copied().collect();
        }
        let with = |&other: &Id| {
            joins[joins.partition_point(|join| join.other < other)..]
                .iter()
                .take_while(move |join| join.other == other)
        };
        chart.keys().flat_map(with).copied().collect()
    }
}

/// What two items hold together, if the chain has all that. It has each operand this many times: `counts`.
fn together(operator: Operator, left: &[u32], right: &[u32], counts: &[usize]) -> Option<Held> {
    if !operator.is_commutative {
        return (left.last()? + 1 == right[0]).then_some(vec![left[0], *right.last()?]);
    }
    let held = itertools::merge(left, right).copied().collect_vec();
    held.chunk_by(|a, b| a == b).all(|run| run.len() <= counts[run[0] as usize]).then_some(held)
}
