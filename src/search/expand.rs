//! One step of the search: every way to fill one hole.
//!
//! This is RewriteUnify done incrementally. Each row is mapped through the nodes of its class at
//! the hole, so with alternatives one row can become several.

use super::Worker;
use super::bound::Tally;
use super::partial::{COLUMNS, Column, POTENTIAL, Part, Partial, SITE, gather, gather_without, worth};
use super::survey::{Picks, Survey};
use crate::space::{ClassId, Kind};
use crate::term::Node;

/// The most rows that one site keeps. Commutativity and associativity can give it any number.
const ROWS_PER_SITE: usize = 512;

/// The buffers of a step.
#[derive(Default)]
pub(super) struct Buffers {
    survey: Survey,
    /// For each node kind, a tally and its number of rows. All are empty between steps.
    kinds: Vec<(Tally, u32)>,
    met: Vec<Kind>,
    picks: Picks<u32>,
    matches: Vec<(u32, ClassId)>,
}

impl Worker<'_> {
    /// Starts the search: the best closed terms as they are, then the body that is one hole.
    pub(super) fn start(&mut self) {
        let (space, shape) = (self.space, self.query.shape);

        let mut root = Partial {
            parts: vec![Part::Hole],
            sum: u64::MAX,
            saving: Some(u64::MAX),
            bound: i64::MAX,
            ..Partial::default()
        };
        root.columns.push(Column { is_head: true, ..Column::default() });
        for class in space.classes().filter(|&class| shape.allows_site(self.terms, space, class)) {
            let potential = space.value(class).cost.saturating_sub(self.terms.costs().prim);
            if potential > 0 {
                root.rows.extend([class.0, potential, space.site(class).weight as u32, class.0]);
            }
        }
        if self.query.pruning.arity_zero {
            self.arity_zero(&root);
        }
        if !root.rows.is_empty() {
            self.lane.stack.push(Box::new(root));
        }
    }

    pub(super) fn expand(&mut self, mut partial: Box<Partial>) {
        if let Some(at) = partial.to_apply.take() {
            return self.apply_parameters(&partial, at);
        }
        let mut buffers = self.scratch.buffers.take().unwrap_or_default();
        let at = partial.next_hole(self.space);
        if let Some(class) = self.forced_term(&partial, at) {
            self.take_whole(&mut buffers, &partial, at, class);
        } else {
            self.survey(&mut buffers.survey, &partial, at);
            let hole = partial.columns[at - COLUMNS];
            if hole.part != 0 && (hole.applied == 0 || !self.query.shape.no_curried_arguments) {
                self.reuse_parameters(&mut buffers, &partial, at);
                if partial.arity < self.query.max_arity && self.can_spare_parameter(&mut partial, at) {
                    self.new_parameter(&mut buffers, &partial, at);
                }
                self.postpone_application(&partial, at);
            }
            self.lambda_and_leaves(&mut buffers, &partial, at);
            self.application(&buffers.survey, &partial, at);
        }
        self.scratch.buffers = Some(buffers);
        self.recycle(partial);
    }

    /// A copy of the body of `parent`, with no rows yet.
    pub(super) fn offspring(&mut self, parent: &Partial) -> Box<Partial> {
        let mut child = self.scratch.spare.pop().unwrap_or_default();
        child.inherit(parent);
        child
    }

    /// Keeps the buffers of `partial` for a later child, unless they are large or there are many.
    pub(super) fn recycle(&mut self, partial: Box<Partial>) {
        if partial.rows.capacity() <= 1 << 14 && self.scratch.spare.len() < 64 {
            self.scratch.spare.push(partial);
        }
    }

    /// Fills the hole with the one closed term that every row has there.
    fn take_whole(&mut self, buffers: &mut Buffers, partial: &Partial, at: usize, class: ClassId) {
        let terms = self.terms;
        let cost = terms
            .walk(self.space.term(class))
            .fold(partial.cost, |cost, (term, _)| cost.with(terms, terms.node(term)));
        let tally = Tally::of_sum(partial.sum);
        if self.admits(&tally, cost) {
            let mut child = self.offspring(partial);
            child.close(at, Part::Whole(class), cost);
            gather_without(
                partial,
                buffers.picks.fill(std::iter::repeat_n((0, true), partial.len())),
                at,
                &mut child.rows,
            );
            self.consider(child, &tally, partial);
        }
    }

    fn application(&mut self, survey: &Survey, partial: &Partial, at: usize) {
        let (picks, tally) = (survey.applications.get(), &survey.application_tally);
        if !picks.is_empty() && self.admits(tally, partial.cost.with(self.terms, Node::APP)) {
            let mut child = self.offspring(partial);
            child.fill_app(self.terms, at);
            gather(partial, picks, partial.width() + 1, &mut child.rows, |row, [f, x]| {
                (row[at], row[row.len() - 1]) = (f.0, x.0);
            });
            self.consider(child, tally, partial);
        }
    }

    /// Fills the hole with a lambda, and with each leaf that some row has there.
    fn lambda_and_leaves(&mut self, buffers: &mut Buffers, partial: &Partial, at: usize) {
        let (terms, space, hole) = (self.terms, self.space, partial.columns[at - COLUMNS]);
        let Buffers { survey, kinds, met, matches, .. } = buffers;
        if survey.others.get().is_empty() || !self.may_reach_floor(survey.others_sum) {
            return;
        }
        kinds.resize(space.kinds(), Default::default());
        let is_plain = self.is_plain(partial);
        for &(index, (kind, _)) in survey.others.get() {
            let (row, (tally, rows)) = (partial.row(index as usize), &mut kinds[kind.index()]);
            if *rows == 0 {
                met.push(kind);
            }
            *rows += 1;
            if is_plain {
                *tally = Tally::of_sum(tally.sum + worth(row, row[POTENTIAL]));
            } else {
                tally.add(row[SITE], row[POTENTIAL], space.site(ClassId(row[SITE])));
            }
        }
        let ignoring = Tally::of(space, survey.ignoring.iter().map(|&index| partial.row(index as usize)));

        // Sort the rows by kind. A kind's count becomes the place of its next row; 0 is for waste.
        let (mut kept, mut end) = (smallvec::SmallVec::<[(Kind, Node, u32); 8]>::new(), 1);
        for &kind in &*met {
            let (tally, rows) = &mut kinds[kind.index()];
            let (count, node) = (std::mem::take(rows), space.bare_node(kind));
            *tally = tally.plus(ignoring);
            let is_barred = match node {
                Node::Var(index, _) => index >= hole.depth,
                _ => kind.is_lambda() && hole.part == 0 && self.query.shape.eta_long,
            };
            if !is_barred
                && self.may_reach_floor(tally.sum)
                && self.admits(tally, partial.cost.with(terms, node))
            {
                kept.push((kind, node, end));
                (*rows, end) = (end, end + count);
            }
        }
        matches.resize(matches.len().max(end as usize), Default::default());
        for &(index, (kind, body)) in if kept.is_empty() { &[] } else { survey.others.get() } {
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
                tally = Tally::of(space, picks.iter().map(|&(index, _)| partial.row(index as usize)));
            }
            let mut child = self.offspring(partial);
            if let Node::Lam(_, tag) = node {
                child.fill_lam(terms, at, tag);
                gather(partial, picks, partial.width(), &mut child.rows, |row, body| row[at] = body.0);
            } else {
                child.close(at, Part::Leaf(node), partial.cost.with(terms, node));
                gather_without(partial, picks, at, &mut child.rows);
            }
            self.consider(child, &tally, partial);
        }
        met.drain(..).for_each(|kind| kinds[kind.index()] = Default::default());
    }

    fn new_parameter(&mut self, buffers: &mut Buffers, partial: &Partial, at: usize) {
        let mut tally = self.survey_parameter(&mut buffers.survey, partial, at);
        let (cost, potentials) =
            (partial.cost.with(self.terms, Node::Param(0)), &mut buffers.survey.potentials);
        tally.sum = self.outer_parameter(partial, at, potentials).unwrap_or(tally.sum);
        if partial.arity + 1 == self.query.max_arity && self.admits(&tally, cost) {
            tally.sum = tally.sum.min(self.shape_bound(partial, at, potentials, cost));
        }
        if self.admits(&tally, cost) {
            let picks = buffers.picks.fill(potentials.iter().map(|&potential| (potential, potential > 0)));
            let mut child = self.offspring(partial);
            child.fill_parameter(self.terms, at);
            gather(partial, picks, partial.width(), &mut child.rows, |row, potential| {
                row[POTENTIAL] = potential;
            });
            self.consider(child, &tally, partial);
        }
    }

    /// Fills the hole with each parameter that the body has. A row stays if both agree after shifting.
    fn reuse_parameters(&mut self, buffers: &mut Buffers, partial: &Partial, at: usize) {
        let (terms, space, any) = (self.terms, self.space, self.space.any());
        let hole = partial.columns[at - COLUMNS];
        for (position, (other, column)) in partial.parameters().enumerate() {
            let number = column.parameter.unwrap_or_default();
            let is_hopeless =
                buffers.survey.reuse_sums.get(position).is_some_and(|&sum| !self.may_reach_floor(sum));
            let is_misapplied = self.query.shape.eta_long && (column.applied != hole.applied || hole.is_head);
            if is_hopeless
                || is_misapplied
                || hole.applied > 0 && partial.operands.iter().any(|operand| operand.parameter == number)
            {
                continue;
            }
            let picks = if column.depth == hole.depth && !partial.is_inverted() {
                buffers.picks.fill(partial.rows().map(|row| (0, row[at] == row[other])))
            } else {
                let agree = |here, there| {
                    here == any || space.same_argument(terms, (here, hole.depth), (there, column.depth))
                };
                buffers
                    .picks
                    .fill(partial.rows().map(|row| (0, agree(ClassId(row[at]), ClassId(row[other])))))
            };
            let rows = picks.iter().map(|&(index, _)| partial.row(index as usize));
            let tally = if self.is_plain(partial) {
                Tally::of_sum(rows.map(|row| worth(row, row[POTENTIAL])).sum())
            } else {
                Tally::of(space, rows)
            };
            let parameter = Node::Param(number.into());
            let cost = partial.cost.with(terms, parameter);
            if self.admits(&tally, cost) {
                let mut child = self.offspring(partial);
                child.close(at, Part::Leaf(parameter), cost);
                gather_without(partial, picks, at, &mut child.rows);
                self.consider(child, &tally, partial);
            }
        }
    }

    /// Prunes, finishes or stacks a child of `parent` whose tally was admitted.
    pub(super) fn consider(&mut self, mut child: Box<Partial>, tally: &Tally, parent: &Partial) {
        self.lane.work += child.len() as u64;
        if self.space.has_alternatives() {
            self.tidy_rows(&mut child);
        }
        // With the parent's own rows and parameters, it passes the tests that the parent passed.
        let is_as_parent = self.is_plain(&child)
            && (child.len(), child.arity) == (parent.len(), parent.arity)
            && parent.parts.len() > 1;
        let is_viable = is_as_parent || self.matches_enough_tasks(&child) && !self.is_dominated(&child);
        let is_twin = is_viable && self.was_seen(&child);
        if is_viable && (!is_twin || self.minds_spelling(&child)) {
            child.sum = tally.sum;
            if child.is_finished() {
                self.finish(&child);
            } else {
                child.saving = parent.saving.filter(|_| is_as_parent);
                child.bound = self.upper_bound(&child);
                if child.bound >= self.lane.floor && is_twin {
                    // It can differ from its twin only by a release, so it waits for whatever budget is left.
                    child.promise = -1;
                    return self.lane.postponed.push(child);
                } else if child.bound >= self.lane.floor {
                    child.promise = if self.query.may_cut(self.space, &child) {
                        self.promise(&child)
                    } else {
                        child.bound
                    };
                    return self.lane.stack.push(child);
                }
            }
        }
        self.recycle(child);
    }

    /// Merges the rows that different nodes have led to the same bindings, and caps their number.
    fn tidy_rows(&mut self, partial: &mut Partial) {
        if partial.rows().zip(partial.rows().skip(1)).all(|(a, b)| a[SITE] != b[SITE]) {
            return;
        }
        let mut rows: Vec<&[u32]> = partial.rows().collect();
        let mut tidy = Vec::with_capacity(partial.rows.len());
        for site in rows.chunk_by_mut(|a, b| a[SITE] == b[SITE]) {
            site.sort_unstable_by(|a, b| b[POTENTIAL].cmp(&a[POTENTIAL]).then_with(|| a.cmp(b)));
            let mut distinct = site.chunk_by(|a, b| a == b);
            distinct.by_ref().take(ROWS_PER_SITE).for_each(|equal| tidy.extend_from_slice(equal[0]));
            self.lane.dropped_rows |= distinct.next().is_some();
        }
        self.lane.work += partial.len() as u64;
        partial.rows = tidy;
    }
}
