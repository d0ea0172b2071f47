//! Each way to fill one hole: an application, a lambda, a leaf, or a parameter, new or used before.
//!
//! This is RewriteUnify done incrementally. Each row is mapped through the nodes of its class at
//! the hole, so with alternatives one row can become several. A child gets its rows only once its tally
//! has been admitted.

use smallvec::SmallVec;

use super::bound::{Tally, least_charge};
use super::judge::Judge;
use super::lane::Branch;
use super::partial::Part;
use super::query::Problem;
use super::spines::{self, Groups};
use super::survey::{self, Picks, Survey};
use crate::space::{ClassId, Column, Kind, Row};
use crate::term::Node;

/// Makes the children of branches. It holds only memory, which carries nothing over.
#[derive(Default)]
pub(super) struct Expander {
    /// For each node kind, a tally and its number of rows. All are empty between steps.
    kinds: Vec<(Tally, u32)>,
    met: Vec<Kind>,
    picks: Picks<u32>,
    matches: Vec<(u32, ClassId)>,
    potentials: Vec<u32>,
    groups: Groups,
}

impl Expander {
    /// Fills the hole with the one closed term that every row has there.
    pub(super) fn whole(&mut self, judge: &mut Judge, parent: &Branch, hole: Column, class: ClassId) {
        let (Problem { terms, space, .. }, partial) = (judge.problem, &*parent.partial);
        let cost = terms
            .walk(space.term(class))
            .fold(partial.cost, |cost, (term, _)| cost.with(terms, terms.node(term)));
        if judge.admits(&Tally::of_sum(parent.sum), cost) {
            let mut child = judge.offspring(partial);
            child.close(hole, Part::Whole(class), cost);
            let all = self.picks.fill(std::iter::repeat_n((0, true), partial.rows.len()));
            child.rows.gather_without(&partial.rows, all, hole);
            judge.consider(child, parent.sum, parent);
        }
    }

    pub(super) fn application(judge: &mut Judge, parent: &Branch, hole: Column, survey: &Survey) {
        let (terms, partial, tally) = (judge.problem.terms, &*parent.partial, &survey.application_tally);
        if !survey.applications.is_empty() && judge.admits(tally, partial.cost.with(terms, Node::APP)) {
            let mut child = judge.offspring(partial);
            child.fill_app(terms, hole);
            child.rows.gather_split(&partial.rows, survey.applications, hole);
            judge.consider(child, tally.sum, parent);
        }
    }

    /// Fills the hole with each lambda and each leaf that some row has there.
    pub(super) fn lambdas_and_leaves(
        &mut self,
        judge: &mut Judge,
        parent: &Branch,
        hole: Column,
        survey: &Survey,
    ) {
        let (Problem { terms, space, query }, partial) = (judge.problem, &*parent.partial);
        let Expander { kinds, met, matches, .. } = self;
        if survey.others.is_empty() || !judge.may_reach_floor(survey.others_sum) {
            return;
        }
        kinds.resize(space.kinds(), Default::default());
        let (is_plain, place, row) =
            (partial.is_plain(space), partial.place(hole), |index: u32| partial.rows.get(index as usize));
        for &(index, (kind, _)) in survey.others {
            let (row, (tally, rows)) = (row(index), &mut kinds[kind.index()]);
            if *rows == 0 {
                met.push(kind);
            }
            *rows += 1;
            if is_plain {
                *tally = Tally::of_sum(tally.sum + row.worth());
            } else {
                tally.add(space, row.site(), row.potential());
            }
        }
        let ignoring = Tally::of(space, survey.ignoring.iter().copied().map(row));

        // Sort the rows by kind. A kind's count becomes the place of its next row; 0 is for waste.
        let (mut kept, mut end) = (SmallVec::<[(Kind, Node, u32); 8]>::new(), 1);
        for &kind in &*met {
            let (tally, rows) = &mut kinds[kind.index()];
            let (count, node) = (std::mem::take(rows), space.bare_node(kind));
            *tally = tally.plus(ignoring);
            let is_barred = match node {
                Node::Var(index, _) => index >= place.depth,
                _ => kind.is_lambda() && place.part == 0 && query.shape.eta_long,
            };
            if !is_barred
                && judge.may_reach_floor(tally.sum)
                && judge.admits(tally, partial.cost.with(terms, node))
            {
                kept.push((kind, node, end));
                (*rows, end) = (end, end + count);
            }
        }
        matches.resize(matches.len().max(end as usize), Default::default());
        for &(index, (kind, body)) in if kept.is_empty() { &[] } else { survey.others } {
            let next = &mut kinds[kind.index()].1;
            matches[*next as usize] = (index, body);
            *next += u32::from(*next > 0);
        }

        for (kind, node, start) in kept {
            let (mut tally, end) = kinds[kind.index()];
            let (mut picks, with_ignoring): (_, Vec<_>);
            picks = &matches[start as usize..end as usize];
            if !survey.ignoring.is_empty() {
                let ignoring = survey.ignoring.iter().map(|&index| (index, space.any()));
                with_ignoring = itertools::merge(picks.iter().copied(), ignoring).collect();
                picks = &with_ignoring;
                tally = Tally::of(space, picks.iter().map(|&(index, _)| row(index)));
            }
            let mut child = judge.offspring(partial);
            if let Node::Lam(_, tag) = node {
                child.fill_lam(terms, hole, tag);
                child.rows.gather(&partial.rows, picks, |row, body| _ = row.set(hole, body));
            } else {
                child.close(hole, Part::Leaf(node), partial.cost.with(terms, node));
                child.rows.gather_without(&partial.rows, picks, hole);
            }
            judge.consider(child, tally.sum, parent);
        }
        met.drain(..).for_each(|kind| kinds[kind.index()] = Default::default());
    }

    pub(super) fn new_parameter(&mut self, judge: &mut Judge, parent: &Branch, hole: Column) {
        let (problem, partial, potentials) = (judge.problem, &*parent.partial, &mut self.potentials);
        let mut tally = survey::parameter(problem, partial, hole, potentials);
        let cost = partial.cost.with(problem.terms, Node::Param(0));
        tally.sum = spines::outer_parameter(problem, partial, hole, potentials).unwrap_or(tally.sum);
        if partial.arity + 1 == problem.query.max_arity && judge.admits(&tally, cost) {
            let needed = (judge.lane.floor + least_charge(problem, cost)) as u64;
            if let Some(bound) = self.groups.shape_bound(problem, partial, hole, potentials, needed) {
                judge.lane.work += potentials.len() as u64;
                tally.sum = tally.sum.min(bound);
            }
        }
        if judge.admits(&tally, cost) {
            let picks = self.picks.fill(potentials.iter().map(|&potential| (potential, potential > 0)));
            let mut child = judge.offspring(partial);
            child.fill_parameter(problem.terms, hole);
            child.rows.gather(&partial.rows, picks, |row, potential| _ = row.set_potential(potential));
            judge.consider(child, tally.sum, parent);
        }
    }

    /// Fills the hole with each parameter that the body has. A row stays if both agree after shifting.
    pub(super) fn used_parameters(
        &mut self,
        judge: &mut Judge,
        parent: &Branch,
        hole: Column,
        survey: &Survey,
    ) {
        let (Problem { terms, space, query }, partial) = (judge.problem, &*parent.partial);
        let (here, any) = (partial.place(hole), space.any());
        for (position, (other, there)) in partial.parameters().enumerate() {
            let number = there.parameter.unwrap_or_default();
            let is_hopeless = survey.reuse_sums.get(position).is_some_and(|&sum| !judge.may_reach_floor(sum));
            let is_misapplied = query.shape.eta_long && (there.applied != here.applied || here.is_head);
            if is_hopeless
                || is_misapplied
                || here.applied > 0 && partial.operands.iter().any(|operand| operand.parameter == number)
            {
                continue;
            }
            let picks = if there.depth == here.depth && !partial.is_inverted() {
                self.picks.fill(partial.rows.iter().map(|row| (0, row.get(hole) == row.get(other))))
            } else {
                let agree = |a, b| a == any || space.same_argument(terms, (a, here.depth), (b, there.depth));
                self.picks.fill(partial.rows.iter().map(|row| (0, agree(row.get(hole), row.get(other)))))
            };
            let rows = picks.iter().map(|&(index, _)| partial.rows.get(index as usize));
            let tally = if partial.is_plain(space) {
                Tally::of_sum(rows.map(Row::worth).sum())
            } else {
                Tally::of(space, rows)
            };
            let parameter = Node::Param(number.into());
            let cost = partial.cost.with(terms, parameter);
            if judge.admits(&tally, cost) {
                let mut child = judge.offspring(partial);
                child.close(hole, Part::Leaf(parameter), cost);
                child.rows.gather_without(&partial.rows, picks, hole);
                judge.consider(child, tally.sum, parent);
            }
        }
    }
}
