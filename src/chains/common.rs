//! What two terms have in common, with the operands of their chains in any order. This is anti-unification.
//!
//! `(+ a (sin x) b)` and `(+ (sin y) c a)` have the operands `a` and `(sin #0)` in common. The parameter stands for a
//! *difference*: `x` in the first term, and `y` in the second. A body may have only so many parameters, and the best
//! choice of them is hard to find. So the differences that pair up most operands are taken first.

use std::cmp::Reverse;

use itertools::Itertools;
use smallvec::SmallVec;

use super::graph::Graph;
use crate::term::{Map, Node, Operator, TermId, deep};

/// Some differences by their numbers, in ascending order.
type Differences = SmallVec<[u32; 4]>;

fn union(a: &[u32], b: &[u32]) -> Differences {
    itertools::merge(a, b).copied().dedup().collect()
}

/// A term that two others are instances of. Its parameter `#i` is the difference of that number.
#[derive(Clone)]
struct Common {
    term: TermId,
    differences: Differences,
}

/// An operand of one chain and an operand of another by their positions, with what they have in common.
struct Pair {
    positions: [usize; 2],
    common: Common,
}

pub(super) struct Comparer<'g, 'a> {
    graph: &'g mut Graph<'a>,
    /// The most differences of a result.
    arity: usize,
    /// It compares no more operands once the graph's work has reached this.
    most_work: usize,
    numbers: Map<[TermId; 2], u32>,
    known: Map<([TermId; 2], u32), Option<Common>>,
}

impl<'g, 'a> Comparer<'g, 'a> {
    pub(super) fn new(graph: &'g mut Graph<'a>, arity: usize, most_work: usize) -> Self {
        Comparer { graph, arity, most_work, numbers: Map::default(), known: Map::default() }
    }

    /// Operands that the chains `a` and `b` both have: any of them if `operator` commutes, and else a run.
    pub(super) fn shared_operands(mut self, operator: Operator, a: &[TermId], b: &[TermId]) -> Vec<TermId> {
        let pairs = if operator.is_commutative { self.best_pairs(a, b, 0) } else { self.best_run(a, b) };
        pairs.into_iter().map(|pair| pair.common.term).collect()
    }

    /// A parameter for both of `terms`. `None` if one uses any of the `depth` lambdas above it.
    fn difference(&mut self, terms: [TermId; 2], depth: u32) -> Option<Common> {
        let arena = &mut *self.graph.terms;
        if self.arity == 0 || terms.iter().any(|&term| arena.free(term).clearance() < depth) {
            return None;
        }
        let next = self.numbers.len() as u32;
        let number = *self.numbers.entry(terms.map(|term| arena.shift(term, depth, 0))).or_insert(next);
        Some(Common { term: arena.add(Node::Param(number)), differences: smallvec::smallvec![number] })
    }

    /// What two `terms` under `depth` lambdas have in common. That is a bare parameter at worst.
    fn compare(&mut self, terms @ [a, b]: [TermId; 2], depth: u32) -> Option<Common> {
        self.graph.work += 1;
        if a == b && self.graph.terms.free(a).reach() <= depth {
            return Some(Common { term: a, differences: Differences::new() });
        } else if let Some(known) = self.known.get(&(terms, depth)) {
            return known.clone();
        }
        self.graph.work += crate::budget::chains::COMPARISON_WORK;
        let alike = deep(|| match self.graph.terms.operator_of(self.graph.operators, a) {
            Some(operator) => self.compare_chains(operator, terms, depth),
            None => self.compare_forms(terms, depth),
        });
        let common = alike.or_else(|| self.difference(terms, depth));
        self.known.entry((terms, depth)).or_insert(common).clone()
    }

    /// Whether `a` and `b` start alike, so that they may have more in common than a parameter.
    fn are_alike(&self, mut a: TermId, mut b: TermId) -> bool {
        loop {
            match (self.graph.terms.node(a), self.graph.terms.node(b)) {
                (Node::App(f, _), Node::App(g, _)) => (a, b) = (f, g),
                (a, b) => return a.bare() == b.bare() && !matches!(a, Node::Param(_)),
            }
        }
    }

    /// Compares two lambdas, or two applications of one symbol to equally many operands.
    fn compare_forms(&mut self, [a, b]: [TermId; 2], depth: u32) -> Option<Common> {
        let [(head, ours), (other_head, theirs)] = [a, b].map(|term| self.graph.terms.spine(term));
        match (self.graph.terms.node(head), self.graph.terms.node(other_head)) {
            _ if !self.are_alike(a, b) => None,
            (Node::Lam(ours, tag), Node::Lam(theirs, _)) if head == a => {
                let Common { term, differences } = self.compare([ours, theirs], depth + 1)?;
                Some(Common { term: self.graph.terms.add(Node::Lam(term, tag)), differences })
            }
            _ if head != other_head || self.graph.terms.free(head).reach() > depth => None,
            _ => {
                let (operands, differences) = self.compare_each(&ours, &theirs, depth)?;
                Some(Common { term: self.graph.terms.apply(head, operands), differences })
            }
        }
    }

    /// Compares two lists item by item. While that takes too many differences, the item that has most becomes one.
    fn compare_each(&mut self, a: &[TermId], b: &[TermId], depth: u32) -> Option<(Vec<TermId>, Differences)> {
        let mut items: Vec<_> =
            a.iter().zip(b).map(|(&a, &b)| self.compare([a, b], depth)).collect::<Option<_>>()?;
        loop {
            let all = items.iter().fold(Differences::new(), |all, item| union(&all, &item.differences));
            if all.len() <= self.arity {
                return Some((items.into_iter().map(|item| item.term).collect(), all));
            }
            let worst = items.iter().position_max_by_key(|item| item.differences.len())?;
            items[worst] = self
                .difference([a[worst], b[worst]], depth)
                .filter(|_| items[worst].differences.len() > 1)?;
        }
    }

    /// Compares two chains inside an operand. One parameter takes all the operands that they do not share.
    fn compare_chains(&mut self, operator: Operator, [a, b]: [TermId; 2], depth: u32) -> Option<Common> {
        let (ours, theirs) =
            (self.graph.terms.operands(operator.head, a), self.graph.views(b, operator).first()?.clone());
        if !operator.is_commutative {
            let (operands, differences) =
                (ours.len() == theirs.len()).then(|| self.compare_each(&ours, &theirs, depth))??;
            return Some(Common { term: self.graph.terms.chain(operator.head, operands), differences });
        }
        let mut pairs = self.best_pairs(&ours, &theirs, depth);
        while !pairs.is_empty() {
            let left = [(0, &ours[..]), (1, &theirs[..])].map(|(side, operands)| {
                let is_left = |&position: &usize| pairs.iter().all(|pair| pair.positions[side] != position);
                (0..operands.len()).filter(is_left).map(|position| operands[position]).sorted().collect_vec()
            });
            let mut parts = pairs.iter().map(|pair| Some(pair.common.clone())).collect_vec();
            if left.iter().any(|operands| !operands.is_empty()) {
                let has_both = left.iter().all(|operands| !operands.is_empty());
                let rests =
                    has_both.then(|| left.map(|operands| self.graph.terms.chain(operator.head, operands)));
                parts.push(rests.and_then(|rests| self.difference(rests, depth)));
            }
            if let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() {
                let differences =
                    parts.iter().fold(Differences::new(), |all, part| union(&all, &part.differences));
                if differences.len() <= self.arity {
                    let term = self.graph.terms.chain(operator.head, parts.iter().map(|part| part.term));
                    return Some(Common { term, differences });
                }
            }
            pairs.pop();
        }
        None
    }

    /// Pairs of operands of `a` and `b` that have much in common, and few differences in all. The best is first.
    fn best_pairs(&mut self, a: &[TermId], b: &[TermId], depth: u32) -> Vec<Pair> {
        let mut open = Vec::new();
        for positions @ [i, j] in itertools::iproduct!(0..a.len(), 0..b.len()).map(<[usize; 2]>::from) {
            self.graph.work += 1;
            if self.graph.work > self.most_work {
                break;
            } else if self.are_alike(a[i], b[j]) {
                let common = self.compare([a[i], b[j]], depth);
                let is_more_than_parameter =
                    |own: &Common| !matches!(self.graph.terms.node(own.term), Node::Param(_));
                open.extend(common.filter(is_more_than_parameter).map(|common| Pair { positions, common }));
            }
        }
        let cost = |pair: &Pair| self.graph.terms.cost(pair.common.term);
        open.sort_by_key(|pair| (Reverse(cost(pair)), pair.common.differences.len()));

        let (mut chosen, mut differences) = (Vec::new(), Differences::new());
        let mut is_taken = [a, b].map(|operands| vec![false; operands.len()]);
        loop {
            // What each set of differences would pair up, on top of those that are chosen.
            let mut gains = Map::<Differences, u64>::default();
            for pair in std::mem::take(&mut open) {
                let ([i, j], needed) = (pair.positions, union(&differences, &pair.common.differences));
                if is_taken[0][i] || is_taken[1][j] || needed.len() > self.arity {
                    continue;
                }
                if needed.len() == differences.len() {
                    (is_taken[0][i], is_taken[1][j]) = (true, true);
                    chosen.push(pair);
                } else {
                    *gains.entry(needed).or_default() += cost(&pair);
                    open.push(pair);
                }
            }
            let for_each_new = |(needed, gain): (Differences, u64)| {
                (gain / (needed.len() - differences.len()) as u64, needed)
            };
            let Some((_, best)) = gains.into_iter().map(for_each_new).max() else { return chosen };
            differences = best;
        }
    }

    /// The run of `a` and the run of `b` that have most in common, with few differences.
    fn best_run(&mut self, a: &[TermId], b: &[TermId]) -> Vec<Pair> {
        let costs = self.graph.terms.costs();
        let join = u64::from(costs.prim) + 2 * u64::from(costs.app);
        let (mut best_gain, mut best_starts, mut best_length) = (0, [0, 0], 0);
        let shifts = (0..a.len()).map(|i| [i, 0]).interleave((1..b.len()).map(|j| [0, j]));
        for [i, j] in shifts {
            if self.graph.work > self.most_work {
                break;
            }
            // A window slides along the two chains. It counts how many of its pairs have each difference.
            let (mut window, mut counts, mut gain) =
                (std::collections::VecDeque::new(), Map::<u32, usize>::default(), 0);
            for end in 0..(a.len() - i).min(b.len() - j) {
                let Some(common) = self.compare_in_run([a[i + end], b[j + end]]) else {
                    (window, counts, gain) = Default::default();
                    continue;
                };
                gain += join + self.graph.terms.cost(common.term);
                common.differences.iter().for_each(|&number| *counts.entry(number).or_default() += 1);
                window.push_back(common);
                while counts.len() > self.arity
                    && let Some(first) = window.pop_front()
                {
                    gain -= join + self.graph.terms.cost(first.term);
                    first.differences.iter().for_each(|&number| *counts.entry(number).or_default() -= 1);
                    counts.retain(|_, count| *count > 0);
                }
                if gain > best_gain {
                    let start = end + 1 - window.len();
                    (best_gain, best_starts, best_length) = (gain, [i + start, j + start], window.len());
                }
            }
        }
        let pair = |offset: usize| {
            let positions @ [i, j] = best_starts.map(|start| start + offset);
            Some(Pair { positions, common: self.compare_in_run([a[i], b[j]])? })
        };
        (0..best_length).filter_map(pair).collect()
    }

    /// What two operands have in common. Most pairs of operands in two runs have nothing, which is quick to tell.
    fn compare_in_run(&mut self, terms @ [a, b]: [TermId; 2]) -> Option<Common> {
        self.graph.work += 1;
        if self.are_alike(a, b) { self.compare(terms, 0) } else { self.difference(terms, 0) }
    }
}
