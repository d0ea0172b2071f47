//! The utility of a body without holes, and of its forms with repeated terms released.

use std::cmp::Reverse;

use itertools::Itertools;
use smallvec::SmallVec;

use super::bound::Tally;
use super::goal;
use super::lane::{Lane, Seen};
use super::partial::Partial;
use super::release::{Body, Release, releases};
use crate::library::Pattern;
use crate::limits;
use crate::search::query::Problem;
use crate::search::shortlist::Found;
use crate::space::{Column, Row, RowCalls, Rows, Savings};
use crate::term::{Node, Sort};

/// Prices finished bodies, and hands those that reach the floor to a lane.
pub(super) struct Finisher<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) seen: &'a Seen,
    pub(super) savings: &'a mut Savings,
    pub(super) lane: &'a mut Lane,
}

impl Finisher<'_> {
    /// Tries the most promising closed terms among `sites` as bodies without parameters, to start with a good floor.
    /// The search would find them all again.
    pub(super) fn arity_zero(&mut self, sites: &Rows) {
        let problem @ Problem { terms, space, query } = self.problem;
        let charge = |class| problem.charge(space.value(class).cost.into());
        let mut closed: Vec<_> = (sites.iter())
            .map(|row| (row.site(), row.potential()))
            .filter(|&(class, _)| {
                space.value(class).clearance == u32::MAX
                    && query.allowed.has_enough_tasks(space.site(class).tasks)
            })
            .map(|(class, gain)| {
                let saving = space.site(class).weight.saturating_mul(gain.into()).min(space.total_cost);
                (Reverse(saving as i64 - charge(class)), class, gain)
            })
            .filter(|&(Reverse(bound), ..)| bound > 0)
            .collect();
        closed.sort_unstable();
        for (Reverse(bound), class, gain) in closed.into_iter().take(1 + goal::wanted(query.goal)) {
            if bound >= self.lane.floor {
                let mut rows = Rows::new(0);
                rows.push(class, gain, space.site(class).weight, []);
                let saving = self.savings.run(space, RowCalls { rows: &rows, arguments: &[] }, query.utility);
                let code = terms.code(space.term(class));
                if space
                    .call_check(&code, 0)
                    .is_some_and(|check| !space.is_safe(terms, &check, class, [].into_iter()))
                {
                    continue;
                }
                self.offer(
                    &code,
                    (0, Sort::new(space.state(class), [])),
                    saving as i64 - charge(class),
                    &rows,
                );
            }
        }
    }

    /// Tries `partial`, which has no holes, and whose calls save at most `most_saved`.
    pub(super) fn finish(&mut self, partial: &Partial, most_saved: u64) {
        let mut parameters = SmallVec::<[Column; 8]>::from_elem(Column::new(0), partial.arity);
        for (column, place) in partial.parameters() {
            parameters[usize::from(place.parameter.unwrap_or_default())] = column;
        }
        let names = partial.parameters().filter(|(_, place)| place.is_name);
        let names = names.map(|(_, place)| usize::from(place.parameter.unwrap_or_default()));
        let body = Body {
            sort: Sort::new(self.problem.space.state(partial.rows.get(0).site()), names),
            code: partial.code(self.problem.terms, self.problem.space),
            arity: partial.arity,
            cost: partial.cost.all,
            parameters: &parameters,
            arguments: parameters.clone(),
            fresh: partial.arity as u32,
        };
        let Problem { terms, space, query } = self.problem;
        let Some(check) = space.call_check(&body.code, body.arity) else {
            return self.evaluate(&body, &partial.rows, most_saved, None);
        };
        let mut rows = Rows::like(&partial.rows);
        for row in partial.rows.iter() {
            if space.is_safe(terms, &check, row.site(), parameters.iter().map(|&column| row.get(column))) {
                rows.push_copy(row, []);
            }
        }
        self.lane.work += (partial.rows.len() + body.code.len()) as u64;
        let tally = Tally::of(space, rows.iter());
        if query.allowed.has_enough_tasks(tally.tasks) {
            self.evaluate(&body, &rows, tally.sum.min(most_saved), None);
        }
    }

    /// Offers `body`, and each form of it with terms released. Only terms that rank below `below` are released,
    /// so that each set of them is tried once.
    fn evaluate(&mut self, body: &Body, rows: &Rows, most_saved: u64, below: Option<(usize, u64)>) {
        let problem @ Problem { space, query, .. } = self.problem;
        self.lane.work += problem.work_of_body(body.code.len());
        let mut releases =
            if query.allowed.releases { releases(problem, body, rows, self.lane.floor) } else { Vec::new() };
        releases.retain(|release| below.is_none_or(|below| release.rank < below));
        // Each release leaves a parameter that no later one touches.
        let room = query.allowed.max_arity - (body.fresh as usize - body.parameters.len());
        let most = most_saved.min(space.total_cost) as i64 - problem.charge(body.cost);
        if query.pruning.upper_bound && most + best_profit(&releases, room) < self.lane.floor {
            return;
        }
        let saving =
            self.savings.measure(space, RowCalls { rows, arguments: &body.arguments }, query.utility);
        let utility = saving as i64 - problem.charge(body.cost);
        self.offer(&body.code, (body.arity, body.sort), utility, rows);
        for (index, release) in releases.iter().enumerate().take_while(|_| room > 0) {
            if utility + release.profit + best_profit(&releases[index + 1..], room - 1) >= self.lane.floor {
                let (body, rows) = release.apply(problem, body, rows);
                let tally = Tally::of(space, rows.iter());
                let most = limits::PARAMETERS.min(query.allowed.max_arity + body.sort.name_count());
                if body.arity <= most && query.allowed.has_enough_tasks(tally.tasks) {
                    self.evaluate(&body, &rows, tally.sum.min(saving), Some(release.rank));
                }
            }
        }
    }

    /// Reports a finished abstraction, with its parameters numbered from the left.
    fn offer(&mut self, code: &[Node], (arity, sort): (usize, Sort), utility: i64, rows: &Rows) {
        let query = self.problem.query;
        if utility < self.lane.floor || !query.allowed.allows_body(code) || query.vetoes(code) {
            return;
        }
        let pattern =
            Pattern { code: Node::renumber(code.iter().copied()), arity, sort: sort.renumbered(code) };
        let sites = rows.iter().map(Row::site).dedup().collect();
        goal::offer(self.problem, self.seen, self.lane, Found::new(pattern, utility, sites));
    }
}

/// The most that `count` of `releases` could add to a utility.
fn best_profit(releases: &[Release], count: usize) -> i64 {
    let mut profits: Vec<_> = releases.iter().map(|release| release.profit).collect();
    profits.sort_unstable();
    profits.iter().rev().take(count).sum()
}
