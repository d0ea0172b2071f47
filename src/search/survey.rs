//! The first pass of a step: what each way to fill a hole would be worth.
//!
//! Most children fail their bound, so rows are copied only after this pass. Which node comes next
//! is unpredictable, and the loops here sort rows without branching on it.

use super::Worker;
use super::bound::Tally;
use super::partial::{COLUMNS, POTENTIAL, Partial, SITE, worth};
use crate::space::{ClassId, Kind};

/// How many parameters the survey checks for reuse. Any further ones get a pass of their own.
pub(super) const SURVEYED_PARAMETERS: usize = 4;

/// A list that is filled without branching: each item is written, and then kept or not.
#[derive(Default)]
pub(super) struct Picks<T> {
    items: Vec<(u32, T)>,
    count: usize,
}

impl<T: Copy + Default> Picks<T> {
    /// Empties the list, and gives it room to be offered `most` items.
    fn room(&mut self, most: usize) -> &mut [(u32, T)] {
        if self.items.len() <= most {
            self.items.resize(most + 1, Default::default());
        }
        self.count = 0;
        &mut self.items
    }

    /// The kept items, each after the index of its row.
    pub(super) fn get(&self) -> &[(u32, T)] {
        &self.items[..self.count]
    }

    /// Keeps the items, one for each row, that come with `true`.
    #[inline]
    pub(super) fn fill(&mut self, items: impl ExactSizeIterator<Item = (T, bool)>) -> &[(u32, T)] {
        let (room, mut count) = (self.room(items.len()), 0);
        for (index, (item, is_kept)) in (0..).zip(items) {
            room[count] = (index, item);
            count += usize::from(is_kept);
        }
        self.count = count;
        self.get()
    }
}

#[derive(Default)]
pub(super) struct Survey {
    /// The rows with an application at the hole, each with its function and argument.
    pub(super) applications: Picks<[ClassId; 2]>,
    pub(super) application_tally: Tally,
    /// The rows with another node there, each with its kind and, for a lambda, its body.
    pub(super) others: Picks<(Kind, ClassId)>,
    /// At least the sum of any one kind among `others`.
    pub(super) others_sum: u64,
    /// The rows that ignore the hole, and so match every expansion.
    pub(super) ignoring: Vec<u32>,
    /// At least the sum of the rows that agree with each parameter.
    pub(super) reuse_sums: [u64; SURVEYED_PARAMETERS],
    /// For each row, its potential if the hole becomes a new parameter; 0 if it cannot.
    pub(super) potentials: Vec<u32>,
}

impl Worker<'_> {
    pub(super) fn survey(&mut self, survey: &mut Survey, partial: &Partial, at: usize) {
        survey.ignoring.clear();
        if self.is_plain(partial) {
            self.survey_plain(survey, partial, at);
        } else {
            self.survey_any(survey, partial, at);
        }
    }

    /// Each site has one row, each row has one node at a hole, and weights are true counts that fit a row.
    pub(super) fn is_plain(&self, partial: &Partial) -> bool {
        self.space.has_small_weights && !self.space.has_alternatives() && !partial.is_inverted()
    }

    fn survey_any(&mut self, survey: &mut Survey, partial: &Partial, at: usize) {
        let (space, any) = (self.space, self.space.any());
        let (applications, others) = (&mut survey.applications, &mut survey.others);
        applications.items.clear();
        others.items.clear();
        // Rules can multiply rows without end. Past a limit, each row follows only its cheapest nodes.
        let most_rows = 100_000 + 4 * space.node_count();
        let classes = partial.rows().map(|row| ClassId(row[at])).filter(|&class| class != any);
        let is_too_many = space.has_alternatives()
            && classes.map(|class| space.nodes(class).len()).sum::<usize>() > most_rows;
        let most_nodes = if is_too_many { (most_rows / partial.len()).max(1) } else { usize::MAX };
        self.lane.dropped_rows |= is_too_many;
        let (mut application_tally, mut other_tally) = (Tally::default(), Tally::default());
        for (index, row) in (0..).zip(partial.rows()) {
            let (class, site) = (ClassId(row[at]), space.site(ClassId(row[SITE])));
            if class == any {
                survey.ignoring.push(index);
                other_tally.add(row[SITE], row[POTENTIAL], site);
                application_tally.add(row[SITE], row[POTENTIAL], site);
                applications.items.push((index, [any; 2]));
                continue;
            }
            for node in space.nodes(class).iter().take(most_nodes) {
                if node.kind == Kind::APP {
                    application_tally.add(row[SITE], row[POTENTIAL], site);
                    applications.items.push((index, [node.left, node.right]));
                } else {
                    other_tally.add(row[SITE], row[POTENTIAL], site);
                    others.items.push((index, (node.kind, node.left)));
                }
            }
        }
        // Rows that ignore the hole suggest nothing to put there.
        applications.count =
            if applications.items.len() == survey.ignoring.len() { 0 } else { applications.items.len() };
        others.count = others.items.len();
        (survey.application_tally, survey.others_sum) = (application_tally, other_tally.sum);
        survey.reuse_sums.fill(u64::MAX);
    }

    /// [`Self::survey_any`] for plain rows, which also sums the rows that agree with each parameter.
    fn survey_plain(&self, survey: &mut Survey, partial: &Partial, at: usize) {
        let (space, depth) = (self.space, partial.columns[at - COLUMNS].depth);
        // A parameter under other lambdas needs shifting. Comparing the hole with itself counts every row.
        let mut positions = [at; SURVEYED_PARAMETERS];
        for (position, (other, column)) in positions.iter_mut().zip(partial.parameters()) {
            *position = if column.depth == depth { other } else { at };
        }
        let (applications, others) =
            (survey.applications.room(partial.len()), survey.others.room(partial.len()));
        let (mut count, mut sum, mut application_sum, mut reuse_sums) = (0, 0, 0, [0; SURVEYED_PARAMETERS]);
        for (index, row) in partial.rows().enumerate() {
            partial.prefetch(space, index, |row| space.only_node(ClassId(row[at])).left.0);
            let node = space.only_node(ClassId(row[at]));
            let worth = worth(row, row[POTENTIAL]);
            applications[count] = (index as u32, [node.left, node.right]);
            others[index - count] = (index as u32, (node.kind, node.left));
            count += usize::from(node.kind == Kind::APP);
            application_sum += worth * u64::from(node.kind == Kind::APP);
            sum += worth;
            for (sum, position) in reuse_sums.iter_mut().zip(positions) {
                *sum += worth * u64::from(row[position] == row[at]);
            }
        }
        (survey.applications.count, survey.others.count) = (count, partial.len() - count);
        survey.application_tally = Tally::of_sum(application_sum);
        (survey.others_sum, survey.reuse_sums) = (sum - application_sum, reuse_sums);
    }

    /// Fills in the potentials for a new parameter at the hole, and tallies them. A row stays if its
    /// argument uses no lambda of the body.
    pub(super) fn survey_parameter(&self, survey: &mut Survey, partial: &Partial, at: usize) -> Tally {
        let (space, costs, shape, any) = (self.space, self.terms.costs(), self.query.shape, self.space.any());
        let hole = partial.columns[at - COLUMNS];
        let fee =
            u64::from(costs.app) + if shape.eta_long { costs.of_eta_expansion(hole.applied) } else { 0 };
        // An eta-expansion must show all arguments, and none of them may be a function.
        let cannot_expand = |row: &[u32]| {
            hole.is_head && space.site(ClassId(row[SITE])).is_function
                || hole.applied > 0 && row[at] != any.0 && space.site(ClassId(row[at])).takes_function
        };
        let mut sum = 0u64;
        survey.potentials.clear();
        survey.potentials.extend(partial.rows().enumerate().map(|(index, row)| {
            partial.prefetch(space, index, |row| space.value(ClassId(row[at])).cost);
            let value = space.value(ClassId(row[at]));
            let is_passable = (value.clearance >= hole.depth)
                && (row[at] != any.0)
                && !(shape.eta_long && cannot_expand(row));
            let potential = u64::from(row[POTENTIAL]).saturating_sub(fee + u64::from(value.cost))
                * u64::from(is_passable);
            sum = sum.wrapping_add(worth(row, potential as u32));
            potential as u32
        }));
        if self.is_plain(partial) {
            return Tally::of_sum(sum);
        }
        let mut tally = Tally::default();
        for (row, &potential) in
            partial.rows().zip(&survey.potentials).filter(|&(_, &potential)| potential > 0)
        {
            tally.add(row[SITE], potential, space.site(ClassId(row[SITE])));
        }
        tally
    }
}
