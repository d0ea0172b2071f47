//! The utility of a body without holes.

use std::cmp::Reverse;

use super::bound::Tally;
use super::dominance::scramble;
use super::partial::{POTENTIAL, Partial, SITE};
use super::{Found, Worker};
use crate::space::{Calls, ClassId};
use crate::term::{Map, Node, TermId};

/// A finished body and its calls. `rows` are laid out as in the [`Partial`] that it came from.
struct Finished<'a> {
    code: Vec<Node>,
    arity: usize,
    cost: u64,
    rows: &'a [u32],
}

/// A closed term of a body that could be passed in instead.
struct Constant {
    term: TermId,
    /// Where its occurrences start in the body's code.
    places: Vec<usize>,
    /// At least what passing it in adds to the utility.
    profit: i64,
}

impl Worker<'_> {
    /// Tries the closed classes as they are, best sum bound first, to start with a good floor.
    pub(super) fn arity_zero(&mut self, root: &Partial) {
        let (terms, space) = (self.terms, self.space);
        let mut closed: Vec<_> = (root.rows())
            .map(|row| (ClassId(row[SITE]), row[POTENTIAL]))
            .filter(|&(class, _)| {
                space.value(class).clearance == u32::MAX && self.has_enough_tasks(space.site(class).tasks)
            })
            .map(|(class, gain)| {
                let saving = space.site(class).weight.saturating_mul(gain.into()).min(space.total_cost);
                (Reverse(saving as i64 - self.charge(space.value(class).cost.into())), class, gain)
            })
            .filter(|&(Reverse(bound), ..)| bound > 0)
            .collect();
        closed.sort_unstable();
        // The search finds them all again, so a few are enough.
        for (Reverse(bound), class, gain) in closed.into_iter().take(8 + self.query.wanted) {
            if bound >= self.lane.floor {
                let rows = [class.0, gain];
                let calls = Calls { rows: &rows, width: rows.len(), arguments: &[] };
                let saving = self.scratch.savings.run(space, calls, self.query.utility);
                let code: Vec<_> =
                    terms.walk(space.term(class)).map(|(term, _)| terms.node(term).bare()).collect();
                self.offer(
                    &code,
                    0,
                    saving as i64 - self.charge(space.value(class).cost.into()),
                    vec![class],
                );
            }
        }
    }

    pub(super) fn finish(&mut self, partial: &Partial, tally: &Tally) {
        let code = partial.code(self.terms, self.space);
        let finished = Finished { code, arity: partial.arity, cost: partial.cost.all, rows: &partial.rows };
        self.evaluate(partial, &finished, tally.sum, None);
    }

    /// Offers `body`, whose calls save at most `most_saved`, and its forms with constant parameters.
    ///
    /// Argument capture keeps those out of the search. They win when a body repeats a term more
    /// often than the body is called. Terms are taken out largest first, each below `below`.
    fn evaluate(&mut self, partial: &Partial, body: &Finished, most_saved: u64, below: Option<TermId>) {
        let width = partial.width();
        let spare = if self.query.constant_parameters { self.query.max_arity - body.arity } else { 0 };
        let constants = if spare > 0 { self.constants(body, width, below) } else { Vec::new() };
        let best_profit = |constants: &[Constant], count: usize| -> i64 {
            let mut profits: Vec<_> = constants.iter().map(|constant| constant.profit).collect();
            profits.sort_unstable();
            profits.iter().rev().take(count).sum()
        };
        let most = most_saved.min(self.space.total_cost) as i64 - self.charge(body.cost);
        if self.query.pruning.upper_bound && most + best_profit(&constants, spare) < self.lane.floor {
            return;
        }
        let saving = self.fixpoint(partial, body.rows);
        let utility = saving as i64 - self.charge(body.cost);
        if utility >= self.lane.floor {
            let mut sites: Vec<_> = body.rows.chunks_exact(width).map(|row| ClassId(row[SITE])).collect();
            sites.dedup();
            self.offer(&body.code, body.arity, utility, sites);
        }
        for (index, constant) in constants.iter().enumerate() {
            if utility + constant.profit + best_profit(&constants[index + 1..], spare - 1) < self.lane.floor {
                continue;
            }
            let (costs, cost) = (self.terms.costs(), self.terms.cost(constant.term));
            let (mut rows, mut tally) = (Vec::new(), Tally::default());
            for row in body.rows.chunks_exact(width) {
                let gain = u64::from(row[POTENTIAL]).saturating_sub(cost + u64::from(costs.app)) as u32;
                if gain > 0 {
                    super::expand::push_with(&mut rows, row, POTENTIAL, ClassId(gain));
                    tally.add(row[SITE], gain, self.space.site(ClassId(row[SITE])));
                }
            }
            let (mut code, mut next) = (Vec::new(), 0);
            for &place in &constant.places {
                code.extend(body.code[next..place].iter().copied().chain([Node::Param(body.arity as u32)]));
                next = place + self.terms.size(constant.term) as usize;
            }
            code.extend(&body.code[next..]);
            let cost = body.cost - constant.places.len() as u64 * (cost - u64::from(costs.param));
            if self.has_enough_tasks(tally.tasks) {
                let body = Finished { code, arity: body.arity + 1, cost, rows: &rows };
                self.evaluate(partial, &body, tally.sum.min(saving), Some(constant.term));
            }
        }
    }

    /// The closed terms of `body` that could pay as parameters, largest first.
    fn constants(&self, body: &Finished, width: usize, below: Option<TermId>) -> Vec<Constant> {
        let (terms, costs, shape) = (self.terms, self.terms.costs(), self.query.shape);
        // To reach the floor, calls of this weight at least must pay for passing the term.
        let best_gain = body.rows.chunks_exact(width).map(|row| row[POTENTIAL]).max().unwrap_or(1);
        let calls = (self.lane.floor as u64).div_ceil(best_gain.into()).max(self.space.least_weight);
        if self.charge(body.code.len() as u64 / 2 + 1) < calls as i64 {
            return Vec::new();
        }
        let rank = |term: TermId| (terms.size(term), term);
        let mut places: Map<TermId, Vec<usize>> = Map::default();
        let mut stack: Vec<Option<TermId>> = Vec::new();
        for (place, &node) in body.code.iter().enumerate().rev() {
            let mut is_known = !matches!(node, Node::Param(_));
            let node = node.map(|_| {
                let child = stack.pop().flatten();
                is_known &= child.is_some();
                child.unwrap_or_default()
            });
            let term = if is_known { terms.find(node) } else { None };
            stack.push(term);
            let is_function = place > 0 && body.code[place - 1] == Node::APP;
            let is_barred = place == 0 || is_function && (shape.no_curried_arguments || shape.eta_long);
            if let Some(term) = term.filter(|&term| !is_barred && terms.free(term).is_closed()) {
                places.entry(term).or_default().push(place);
            }
        }
        let mut constants: Vec<_> = (places.into_iter())
            .filter(|&(term, _)| below.is_none_or(|below| rank(term) < rank(below)))
            .map(|(term, mut places)| {
                places.reverse();
                let freed = places.len() as u64 * terms.cost(term).saturating_sub(costs.param.into());
                let paid = calls.saturating_mul(terms.cost(term) + u64::from(costs.app)).min(1 << 62);
                // One for the rounding of a fractional charge.
                let rounding = i64::from(self.query.penalty.fract() != 0.0 && freed > 0);
                Constant { term, places, profit: self.charge(freed) + rounding - paid as i64 }
            })
            .filter(|constant| constant.profit > 0)
            .collect();
        constants.sort_unstable_by_key(|constant| Reverse(rank(constant.term)));
        constants
    }

    /// Reports a finished abstraction, with its parameters numbered from the left.
    fn offer(&mut self, code: &[Node], arity: usize, utility: i64, sites: Vec<ClassId>) {
        if utility < self.lane.floor {
            return;
        }
        let code = Node::renumber(code.iter().copied());
        if self.query.wanted == 1 {
            self.lane.floor = utility;
            self.lane.found.retain(|found| found.utility == utility);
        }
        self.lane.found.push(Found { utility, arity, code, fingerprint: scramble(&sites), sites });
    }
}
