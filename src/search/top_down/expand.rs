//! Each way to fill one hole: an application, a lambda, a leaf, or a parameter, new or used before.
//!
//! This is RewriteUnify done incrementally. Each row is mapped through the nodes of its class at
//! the hole, so with alternatives one row can become several. A child gets its rows only once its tally
//! has been admitted.

use smallvec::SmallVec;

use super::bound::{Tally, least_charge};
use super::judge::Judge;
use super::lane::Branch;
use super::outlines::{self, Skeletons};
use super::partial::BodyNode;
use super::spines::Spines;
use super::survey::{self, Entry, Survey, room};
use crate::search::query::Problem;
use crate::space::{ClassId, Column, Kind, Row};
use crate::term::Node;

/// Makes the children of branches. It holds only memory, which carries nothing over.
#[derive(Default)]
pub(super) struct Expander {
    picks: Vec<u32>,
    matches: Vec<(u32, ClassId)>,
    potentials: Vec<u32>,
    skeletons: Skeletons,
    spines: Spines,
}

/// The indices of those that are `true`. Each is written, and then kept or not, so there is no branch.
#[inline]
fn pick(buffer: &mut Vec<u32>, are_kept: impl ExactSizeIterator<Item = bool>) -> &[u32] {
    let (picks, mut count) = (room(buffer, are_kept.len()), 0);
    for (index, is_kept) in are_kept.enumerate() {
        picks[count] = index as u32;
        count += usize::from(is_kept);
    }
    &picks[..count]
}

impl Expander {
    /// Fills the hole with the one closed term that every row has there.
    pub(super) fn whole(judge: &mut Judge, parent: &Branch, hole: Column, class: ClassId) {
        let (Problem { terms, space, .. }, partial) = (judge.problem, &*parent.partial);
        let cost = terms
            .walk(space.term(class))
            .fold(partial.cost, |cost, (term, _)| cost.with(terms, terms.node(term)));
        if judge.admits(&Tally::of_sum(parent.sum), cost) {
            let mut child = judge.child_of(partial);
            child.close(hole, BodyNode::Whole(class), cost);
            child.rows.gather_without(&partial.rows, 0..partial.rows.len() as u32, hole);
            judge.consider(child, parent.sum, parent);
        }
    }

    pub(super) fn application(judge: &mut Judge, parent: &Branch, hole: Column, survey: &Survey) {
        let (terms, partial, share) = (judge.problem.terms, &*parent.partial, survey.applications);
        // Rows that ignore the hole suggest nothing to put there.
        if share.count as usize > survey.ignoring.len()
            && judge.admits(&share.tally, partial.cost.with(terms, Node::APP))
        {
            let mut child = judge.child_of(partial);
            let offers =
                survey.entries.iter().map(|entry| (entry.index, entry.children, entry.kind == Kind::APP));
            child.fill_app(terms, hole);
            child.rows.gather_split(&partial.rows, offers, share.count as usize, hole);
            judge.consider(child, share.tally.sum, parent);
        }
    }

    /// Fills the hole with each lambda and each leaf that some row has there.
    pub(super) fn lambdas_and_leaves(
        &mut self,
        judge: &mut Judge,
        parent: &Branch,
        hole: Column,
        Survey { entries, shares, kinds, ignoring, .. }: &mut Survey,
    ) {
        let (Problem { terms, space, query }, partial) = (judge.problem, &*parent.partial);
        let (place, row) = (partial.place(hole), |index: u32| partial.rows.get(index as usize));
        let ignoring_tally = Tally::of(space, ignoring.iter().copied().map(row));

        // Sort the entries by kind. A kind's count becomes the place of its next entry; 0 is for waste.
        let (mut kept, mut end) = (SmallVec::<[(Kind, Node, u32); 8]>::new(), 1);
        for &kind in *kinds {
            let share = &mut shares[kind.index()];
            let count = std::mem::take(&mut share.count);
            if kind == Kind::APP || !judge.may_reach_floor(share.tally.sum.saturating_add(ignoring_tally.sum))
            {
                continue;
            }
            let node = space.bare_node(kind);
            let is_barred = match node {
                Node::Var(index, _) => index >= place.depth,
                Node::Sym(_) => space.is_name_leaf(terms, node),
                _ => kind.is_lambda() && place.node == 0 && query.allowed.shape.eta_long,
            };
            if !is_barred && judge.admits(&share.tally.plus(ignoring_tally), partial.cost.with(terms, node)) {
                kept.push((kind, node, end));
                (share.count, end) = (end, end + count);
            }
        }
        let matches = room(&mut self.matches, end as usize + 1);
        if let [(only, ..)] = kept[..] {
            let mut next = 1;
            for entry in *entries {
                matches[next] = (entry.index, entry.children[0]);
                next += usize::from(entry.kind == only);
            }
            shares[only.index()].count = end;
        } else if !kept.is_empty() {
            for &Entry { index, kind, children: [body, _] } in *entries {
                let next = &mut shares[kind.index()].count;
                matches[*next as usize] = (index, body);
                *next += u32::from(*next > 0);
            }
        }

        for (kind, node, start) in kept {
            let (mut tally, end) = (shares[kind.index()].tally, shares[kind.index()].count);
            let (mut picks, with_ignoring): (_, Vec<_>);
            picks = &matches[start as usize..end as usize];
            if !ignoring.is_empty() {
                let ignoring = ignoring.iter().map(|&index| (index, space.any()));
                with_ignoring = itertools::merge(picks.iter().copied(), ignoring).collect();
                picks = &with_ignoring;
                tally = Tally::of(space, picks.iter().map(|&(index, _)| row(index)));
            }
            let mut child = judge.child_of(partial);
            if let Node::Lam(_, tag) = node {
                child.fill_lam(terms, hole, tag);
                let offers = picks.iter().map(|&(index, body)| (index, body, true));
                child.rows.gather_with(&partial.rows, offers, picks.len(), hole);
            } else {
                child.close(hole, BodyNode::Leaf(node), partial.cost.with(terms, node));
                child.rows.gather_without(&partial.rows, picks.iter().map(|&(index, _)| index), hole);
            }
            judge.consider(child, tally.sum, parent);
        }
    }

    #[inline(never)]
    pub(super) fn new_parameter(&mut self, judge: &mut Judge, parent: &Branch, hole: Column) {
        let (problem, partial) = (judge.problem, &*parent.partial);
        let potentials = room(&mut self.potentials, partial.rows.len());
        let mut tally = survey::parameter(problem, partial, (hole, false), potentials);
        let cost = partial.cost.with(problem.terms, Node::Param(0));
        tally.sum = outlines::outer_parameter(problem, partial, hole, potentials).unwrap_or(tally.sum);
        if partial.term_parameters + 1 == problem.query.allowed.max_arity && judge.admits(&tally, cost) {
            let needed = (judge.lane.floor + least_charge(problem, cost)) as u64;
            let bound = (self.spines.shape_bound(problem, partial, hole, potentials, needed))
                .or_else(|| self.skeletons.shape_bound(problem, partial, hole, potentials, needed));
            if let Some(bound) = bound {
                judge.lane.work += potentials.len() as u64;
                tally.sum = tally.sum.min(bound);
            }
        }
        Self::pass(judge, parent, (hole, false), potentials, &tally);
    }

    /// Makes the hole a new parameter that takes only names or, at the head of the body, what comes before a run.
    #[inline(never)]
    pub(super) fn name_parameter(&mut self, judge: &mut Judge, parent: &Branch, hole: Column) {
        let (problem, partial) = (judge.problem, &*parent.partial);
        if partial
            .rows
            .read(&[hole])
            .any(|row| problem.space.is_free(row.get(hole), partial.place(hole).is_head))
        {
            let potentials = room(&mut self.potentials, partial.rows.len());
            let tally = survey::parameter(problem, partial, (hole, true), potentials);
            Self::pass(judge, parent, (hole, true), potentials, &tally);
        }
    }

    /// Makes the child with a new parameter, whose rows have these `potentials`, if their `tally` is admitted.
    #[inline]
    fn pass(
        judge: &mut Judge,
        parent: &Branch,
        (hole, is_name): (Column, bool),
        potentials: &[u32],
        tally: &Tally,
    ) {
        let (terms, partial) = (judge.problem.terms, &*parent.partial);
        if judge.admits(tally, partial.cost.with(terms, Node::Param(0))) {
            let count = potentials.iter().map(|&potential| u32::from(potential > 0)).sum::<u32>() as usize;
            let offers = potentials
                .iter()
                .enumerate()
                .map(|(index, &potential)| (index as u32, potential, potential > 0));
            let mut child = judge.child_of(partial);
            child.fill_parameter(terms, hole, is_name);
            child.rows.gather_potentials(&partial.rows, offers, count);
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
            let is_hopeless = survey.sums.used.get(position).is_some_and(|&sum| !judge.may_reach_floor(sum));
            let is_misapplied =
                query.allowed.shape.eta_long && (there.applied != here.applied || here.is_head);
            // What comes before a run is passed only there, unless it may be any argument.
            let is_run_start = || {
                let first = partial.rows.get(0).get(other);
                !space.is_name(first) && !space.may_be_argument(first)
            };
            if is_hopeless
                || there.is_name && is_run_start()
                || is_misapplied
                || here.applied > 0 && partial.operands.iter().any(|operand| operand.parameter == number)
            {
                continue;
            }
            let is_level = there.depth == here.depth && !partial.is_inverted();
            let rows = partial.rows.read(&[hole, other]);
            let picks = if is_level {
                pick(&mut self.picks, rows.map(|row| row.get(hole) == row.get(other)))
            } else {
                let agree = |a, b| a == any || space.same_argument(terms, (a, here.depth), (b, there.depth));
                pick(&mut self.picks, rows.map(|row| agree(row.get(hole), row.get(other))))
            };
            let rows = picks.iter().map(|&index| partial.rows.get(index as usize));
            let tally = match survey.sums.used.get(position) {
                _ if !partial.is_plain(space) => Tally::of(space, rows),
                Some(&sum) if is_level => Tally::of_sum(sum),
                _ => Tally::of_sum(rows.map(Row::worth).sum()),
            };
            let parameter = Node::Param(number.into());
            let cost = partial.cost.with(terms, parameter);
            if judge.admits(&tally, cost) {
                let mut child = judge.child_of(partial);
                child.close(hole, BodyNode::Leaf(parameter), cost);
                child.rows.gather_without(&partial.rows, picks.iter().copied(), hole);
                judge.consider(child, tally.sum, parent);
            }
        }
    }
}
