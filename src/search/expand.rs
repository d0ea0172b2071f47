//! One step of the search: every way to fill one hole.
//!
//! This is RewriteUnify done incrementally. Each row is mapped through the nodes of its class at
//! the hole, so with alternatives one row can become several. A first pass only sums what each
//! child's rows would be worth; rows are copied for the children whose bound survives.

use smallvec::SmallVec;

use super::Worker;
use super::bound::Tally;
use super::partial::{COLUMNS, Column, POTENTIAL, Part, Partial, SITE};
use crate::space::{APP, ClassId, LAM};
use crate::term::Node;

/// The most rows that one site keeps. Commutativity and associativity can give it any number.
const ROWS_PER_SITE: usize = 512;

/// A tally for each node kind, all empty between steps.
#[derive(Default)]
pub(super) struct Tallies {
    of_kind: Vec<Tally>,
    /// For each kind, one more than the number of its child in this step; 0 if it has none.
    child: Vec<u32>,
    met: Vec<u32>,
}

/// Appends `row` without the column at `at`, whose place the last column takes.
#[inline]
pub(super) fn push_without(rows: &mut Vec<u32>, row: &[u32], at: usize) {
    let start = rows.len();
    rows.extend_from_slice(row);
    rows.swap_remove(start + at);
}

/// Appends `row` with `value` in the column at `at`.
#[inline]
pub(super) fn push_with(rows: &mut Vec<u32>, row: &[u32], at: usize, value: ClassId) {
    let start = rows.len();
    rows.extend_from_slice(row);
    rows[start + at] = value.0;
}

impl Worker<'_> {
    /// Starts the search: the best closed terms as they are, then the body that is one hole.
    pub(super) fn start(&mut self) {
        let (space, shape) = (self.space, self.query.shape);
        self.lane.floor = 1;
        let mut root = Partial { parts: vec![Part::Hole], bound: i64::MAX, ..Partial::default() };
        root.columns.push(Column { is_head: true, ..Column::default() });
        for class in space.classes().filter(|&class| shape.allows_site(self.terms, space, class)) {
            let potential = space.value(class).cost.saturating_sub(self.terms.costs().prim);
            if potential > 0 {
                root.rows.extend([class.0, potential, class.0]);
            }
        }
        if self.query.pruning.arity_zero {
            self.arity_zero(&root);
        }
        if !root.rows.is_empty() {
            self.lane.stack.push(root);
        }
    }

    pub(super) fn expand(&mut self, mut partial: Partial) {
        if let Some(at) = partial.to_apply.take() {
            return self.apply_parameters(&partial, at);
        }
        // The smallest hole decides soonest which rows stay, and keeps the fewest holes open.
        let holes = partial.holes().map(|(at, _)| at);
        let at = if partial.columns.len() == partial.arity + 1 {
            holes.last()
        } else {
            holes.min_by_key(|&at| (partial.sample_cost(self.space, at), std::cmp::Reverse(at)))
        };
        let at = at.expect("finished abstractions are not queued");
        if let Some(class) = self.forced_term(&partial, at) {
            return self.take_whole(partial, at, class);
        }
        let hole = partial.columns[at - COLUMNS];
        if hole.part != 0 && (hole.applied == 0 || !self.query.shape.no_curried_arguments) {
            self.reuse_parameters(&partial, at);
            if partial.arity < self.query.max_arity {
                self.new_parameter(&partial, at);
            }
            self.postpone_application(&partial, at);
        }
        self.nodes(partial, at);
    }

    /// Fills the hole with the one closed term that every row has there.
    fn take_whole(&mut self, mut partial: Partial, at: usize, class: ClassId) {
        let terms = self.terms;
        let cost = terms
            .walk(self.space.term(class))
            .fold(partial.cost, |cost, (term, _)| cost.with(terms, terms.node(term)));
        let mut rows = Vec::with_capacity(partial.rows.len());
        partial.rows().for_each(|row| push_without(&mut rows, row, at));
        partial.close(at, Part::Whole(class), cost);
        partial.rows = rows;
        self.consider_rows(partial);
    }

    /// Fills the hole with an application, a lambda, or each leaf that some row has there.
    fn nodes(&mut self, mut partial: Partial, at: usize) {
        let (terms, space, any) = (self.terms, self.space, self.space.any());
        let mut tallies = std::mem::take(&mut self.scratch.tallies);
        tallies.of_kind.resize(space.kinds(), Tally::default());
        tallies.child.resize(space.kinds(), 0);
        let mut ignored = Tally::default();
        for row in partial.rows() {
            let (class, site) = (ClassId(row[at]), space.site(ClassId(row[SITE])));
            if class == any {
                ignored.add(row[SITE], row[POTENTIAL], site);
                continue;
            }
            for node in space.nodes(class) {
                let tally = &mut tallies.of_kind[node.kind as usize];
                if tally.rows == 0 {
                    tallies.met.push(node.kind);
                }
                tally.add(row[SITE], row[POTENTIAL], site);
            }
        }

        let hole = partial.columns[at - COLUMNS];
        let mut kept: SmallVec<[(u32, Tally, Vec<u32>); 8]> = SmallVec::new();
        for kind in tallies.met.drain(..) {
            let tally = std::mem::take(&mut tallies.of_kind[kind as usize]).plus(ignored);
            let node = match kind {
                APP => Node::APP,
                LAM if hole.part == 0 && self.query.shape.eta_long => continue,
                LAM => Node::LAM,
                _ => space.leaf(kind),
            };
            let is_free = matches!(node, Node::Var(index) if index >= hole.depth);
            if !is_free && self.admits(&tally, partial.cost.with(terms, node), partial.arity) {
                kept.push((kind, tally, Vec::with_capacity(tally.rows * (partial.width() + 1))));
                tallies.child[kind as usize] = kept.len() as u32;
            }
        }

        let push = |rows: &mut Vec<u32>, row: &[u32], kind: u32, left: ClassId, right: ClassId| match kind {
            APP => {
                push_with(rows, row, at, left);
                rows.push(right.0);
            }
            LAM => push_with(rows, row, at, left),
            _ => push_without(rows, row, at),
        };
        for row in partial.rows().take(if kept.is_empty() { 0 } else { usize::MAX }) {
            let class = ClassId(row[at]);
            if class == any {
                kept.iter_mut().for_each(|(kind, _, rows)| push(rows, row, *kind, any, any));
                continue;
            }
            for node in space.nodes(class) {
                if let Some(child) = tallies.child[node.kind as usize].checked_sub(1) {
                    push(&mut kept[child as usize].2, row, node.kind, node.left, node.right);
                }
            }
        }
        kept.iter().for_each(|&(kind, ..)| tallies.child[kind as usize] = 0);
        self.scratch.tallies = tallies;

        while let Some((kind, tally, rows)) = kept.pop() {
            let mut child = if kept.is_empty() { std::mem::take(&mut partial) } else { partial.offspring() };
            match kind {
                APP => child.fill_app(terms, at),
                LAM => child.fill_lam(terms, at),
                _ => child.close(at, Part::Leaf(space.leaf(kind)), child.cost.with(terms, space.leaf(kind))),
            }
            child.rows = rows;
            if ignored.rows == 0 { self.consider(child, &tally) } else { self.consider_rows(child) }
        }
    }

    /// Fills the hole with a new parameter. A row stays if its argument uses no lambda of the body.
    fn new_parameter(&mut self, partial: &Partial, at: usize) {
        let (space, costs, shape) = (self.space, self.terms.costs(), self.query.shape);
        let hole = partial.columns[at - COLUMNS];
        let eta = if shape.eta_long { costs.of_eta_expansion(hole.applied) } else { 0 };
        let (fee, any) = (u64::from(costs.app) + eta, space.any());
        let needs_all_arguments = shape.eta_long && hole.is_head;
        let potential = |row: &[u32]| {
            let value = space.value(ClassId(row[at]));
            let is_passable = value.clearance >= hole.depth
                && row[at] != any.0
                && !(needs_all_arguments && space.site(ClassId(row[SITE])).is_function);
            if is_passable {
                u64::from(row[POTENTIAL]).saturating_sub(fee + u64::from(value.cost)) as u32
            } else {
                0
            }
        };
        let mut tally = Tally::default();
        for row in partial.rows().filter(|row| row[at] != any.0) {
            let potential = potential(row);
            if potential > 0 {
                tally.add(row[SITE], potential, space.site(ClassId(row[SITE])));
            }
        }
        self.lane.work += partial.len() as u64;
        if !self.admits(&tally, partial.cost.with(self.terms, Node::Param(0)), partial.arity + 1) {
            return;
        }
        let mut child = partial.offspring();
        child.fill_parameter(self.terms, at);
        child.rows.reserve_exact(tally.rows * partial.width());
        for row in partial.rows().filter(|row| row[at] != any.0) {
            let potential = potential(row);
            if potential > 0 {
                push_with(&mut child.rows, row, POTENTIAL, ClassId(potential));
            }
        }
        self.consider(child, &tally);
    }

    /// Fills the hole with each parameter that the body has. A row stays if both agree after shifting.
    fn reuse_parameters(&mut self, partial: &Partial, at: usize) {
        let (terms, space, any) = (self.terms, self.space, self.space.any());
        let hole = partial.columns[at - COLUMNS];
        for (other, column) in partial.parameters() {
            let number = column.parameter.unwrap_or_default();
            let is_misapplied = self.query.shape.eta_long && (column.applied != hole.applied || hole.is_head);
            if is_misapplied
                || hole.applied > 0 && partial.operands.iter().any(|operand| operand.parameter == number)
            {
                continue;
            }
            let agrees = |row: &&[u32]| {
                let (here, there) = (ClassId(row[at]), ClassId(row[other]));
                here == any || space.same_argument(terms, (here, hole.depth), (there, column.depth))
            };
            let mut tally = Tally::default();
            for row in partial.rows().filter(agrees) {
                tally.add(row[SITE], row[POTENTIAL], space.site(ClassId(row[SITE])));
            }
            let parameter = Node::Param(number.into());
            let cost = partial.cost.with(terms, parameter);
            if self.admits(&tally, cost, partial.arity) {
                let mut child = partial.offspring();
                child.close(at, Part::Leaf(parameter), cost);
                child.rows.reserve_exact(tally.rows * partial.width());
                partial.rows().filter(agrees).for_each(|row| push_without(&mut child.rows, row, at));
                self.consider(child, &tally);
            }
        }
    }

    /// [`Self::consider`] for a child whose rows have not been tallied.
    pub(super) fn consider_rows(&mut self, child: Partial) {
        let mut tally = Tally::default();
        for row in child.rows() {
            tally.add(row[SITE], row[POTENTIAL], self.space.site(ClassId(row[SITE])));
        }
        if self.admits(&tally, child.cost, child.arity) {
            self.consider(child, &tally);
        }
    }

    /// Prunes, finishes or stacks a child whose tally was admitted.
    fn consider(&mut self, mut child: Partial, tally: &Tally) {
        self.lane.work += tally.rows as u64;
        if self.space.has_alternatives() {
            self.tidy_rows(&mut child);
        }
        if self.is_dominated(&child) {
            return;
        }
        if child.is_finished() {
            return self.finish(&child, tally);
        }
        child.bound = child.bound.min(self.upper_bound(&child, tally));
        if child.bound >= self.lane.floor {
            self.lane.stack.push(child);
        }
    }

    /// Merges the rows that different nodes have led to the same bindings, and caps their number.
    fn tidy_rows(&mut self, partial: &mut Partial) {
        let width = partial.width();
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
        self.lane.work += (partial.rows.len() / width) as u64;
        partial.rows = tidy;
    }
}
