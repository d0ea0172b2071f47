//! The first pass of a step: what each way to fill a hole would be worth.
//!
//! Most children fail their bound, so rows are copied only after this pass. Which node comes next
//! is unpredictable, and the loops here sort rows without branching on it.

use super::bound::Tally;
use super::partial::Partial;
use super::query::Problem;
use crate::budget;
use crate::space::{ClassId, Column, Kind, Row, Rows, Space};

/// How many parameters the survey checks for reuse. Any further ones get a pass of their own.
const SURVEYED_PARAMETERS: usize = 4;

/// A list that is filled without branching: each item is written, and then kept or not.
#[derive(Default)]
pub(super) struct Picks<T> {
    items: Vec<(u32, T)>,
}

impl<T: Copy + Default> Picks<T> {
    /// Room to be offered `most` items.
    fn room(&mut self, most: usize) -> &mut [(u32, T)] {
        if self.items.len() <= most {
            self.items.resize(most + 1, Default::default());
        }
        &mut self.items
    }

    /// Keeps the items, one for each row, that come with `true`, each after the index of its row.
    #[inline]
    pub(super) fn fill(&mut self, items: impl ExactSizeIterator<Item = (T, bool)>) -> &[(u32, T)] {
        let (room, mut count) = (self.room(items.len()), 0);
        for (index, (item, is_kept)) in (0..).zip(items) {
            room[count] = (index, item);
            count += usize::from(is_kept);
        }
        &room[..count]
    }
}

/// The memory that surveys reuse.
#[derive(Default)]
pub(super) struct Surveyor {
    applications: Picks<[ClassId; 2]>,
    others: Picks<(Kind, ClassId)>,
    ignoring: Vec<u32>,
}

/// What the rows have at one hole. Rows are given by their index.
pub(super) struct Survey<'a> {
    /// The rows with an application there, each with its function and argument.
    pub(super) applications: &'a [(u32, [ClassId; 2])],
    pub(super) application_tally: Tally,
    /// The rows with another node there, each with its kind and, for a lambda, its body.
    pub(super) others: &'a [(u32, (Kind, ClassId))],
    /// At least the sum of any one kind among `others`.
    pub(super) others_sum: u64,
    /// The rows that ignore the hole, and so match every expansion.
    pub(super) ignoring: &'a [u32],
    /// At least the sum of the rows that agree with each parameter.
    pub(super) reuse_sums: [u64; SURVEYED_PARAMETERS],
    /// There were too many nodes to follow them all.
    pub(super) is_partial: bool,
}

impl Surveyor {
    pub(super) fn survey(&mut self, problem: Problem, partial: &Partial, hole: Column) -> Survey<'_> {
        if partial.is_plain(problem.space) {
            self.plain(problem.space, partial, hole)
        } else {
            self.any(problem, &partial.rows, hole)
        }
    }

    fn any(&mut self, Problem { space, query, .. }: Problem, rows: &Rows, hole: Column) -> Survey<'_> {
        let (applications, others, any) = (&mut self.applications.items, &mut self.others.items, space.any());
        applications.clear();
        others.clear();
        self.ignoring.clear();
        // Rules can multiply rows without end. Past a limit, each row follows only its cheapest nodes.
        let most_rows =
            budget::search::rows_per_step(space.node_count(), rows.columns()) * query.effort.room();
        let classes = rows.iter().map(|row| row.get(hole)).filter(|&class| class != any);
        let is_partial = space.has_alternatives()
            && classes.map(|class| space.nodes(class).len()).sum::<usize>() > most_rows;
        let most_nodes = if is_partial { (most_rows / rows.len()).max(1) } else { usize::MAX };
        let (mut application_tally, mut other_tally) = (Tally::default(), Tally::default());
        for (index, row) in (0..).zip(rows.iter()) {
            let (class, site, potential) = (row.get(hole), row.site(), row.potential());
            if class == any {
                self.ignoring.push(index);
                other_tally.add(space, site, potential);
                application_tally.add(space, site, potential);
                applications.push((index, [any; 2]));
                continue;
            }
            for node in space.nodes(class).iter().take(most_nodes) {
                if node.kind == Kind::APP {
                    application_tally.add(space, site, potential);
                    applications.push((index, [node.left, node.right]));
                } else {
                    other_tally.add(space, site, potential);
                    others.push((index, (node.kind, node.left)));
                }
            }
        }
        Survey {
            // Rows that ignore the hole suggest nothing to put there.
            applications: if applications.len() == self.ignoring.len() { &[] } else { applications },
            application_tally,
            others,
            others_sum: other_tally.sum,
            ignoring: &self.ignoring,
            reuse_sums: [u64::MAX; SURVEYED_PARAMETERS],
            is_partial,
        }
    }

    /// [`Self::any`] for plain rows, which also sums the rows that agree with each parameter.
    fn plain(&mut self, space: &Space, partial: &Partial, hole: Column) -> Survey<'_> {
        let (rows, depth) = (&partial.rows, partial.place(hole).depth);
        // A parameter under other lambdas needs shifting. Comparing the hole with itself counts every row.
        let mut columns = [hole; SURVEYED_PARAMETERS];
        for (column, (other, place)) in columns.iter_mut().zip(partial.parameters()) {
            *column = if place.depth == depth { other } else { hole };
        }
        let (applications, others) = (self.applications.room(rows.len()), self.others.room(rows.len()));
        let (mut count, mut sum, mut application_sum, mut reuse_sums) = (0, 0, 0, [0; SURVEYED_PARAMETERS]);
        for (index, row) in rows.iter().enumerate() {
            prefetch(space, rows, index, |row| space.only_node(row.get(hole)).left.0);
            let (node, worth) = (space.only_node(row.get(hole)), row.worth());
            applications[count] = (index as u32, [node.left, node.right]);
            others[index - count] = (index as u32, (node.kind, node.left));
            count += usize::from(node.kind == Kind::APP);
            application_sum += worth * u64::from(node.kind == Kind::APP);
            sum += worth;
            for (sum, column) in reuse_sums.iter_mut().zip(columns) {
                *sum += worth * u64::from(row.get(column) == row.get(hole));
            }
        }
        Survey {
            applications: &applications[..count],
            application_tally: Tally::of_sum(application_sum),
            others: &others[..rows.len() - count],
            others_sum: sum - application_sum,
            ignoring: &[],
            reuse_sums,
            is_partial: false,
        }
    }
}

/// Fills `potentials` with what each row keeps if `hole` becomes a new parameter, and tallies them. A
/// row whose argument uses a lambda of the body gets 0.
pub(super) fn parameter(
    problem: Problem,
    partial: &Partial,
    hole: Column,
    potentials: &mut Vec<u32>,
) -> Tally {
    let (space, costs, shape) = (problem.space, problem.terms.costs(), problem.query.shape);
    let (rows, place, any) = (&partial.rows, partial.place(hole), space.any());
    let fee = u64::from(costs.app) + if shape.eta_long { costs.of_eta_expansion(place.applied) } else { 0 };
    // An eta-expansion must show all arguments, and none of them may be a function.
    let cannot_expand = |row: Row| {
        place.is_head && space.site(row.site()).is_function
            || place.applied > 0 && row.get(hole) != any && space.site(row.get(hole)).takes_function
    };
    let mut sum = 0u64;
    potentials.clear();
    potentials.extend(rows.iter().enumerate().map(|(index, row)| {
        prefetch(space, rows, index, |row| space.value(row.get(hole)).cost);
        let value = space.value(row.get(hole));
        let is_passable = (value.clearance >= place.depth)
            && (row.get(hole) != any)
            && !(shape.eta_long && cannot_expand(row));
        let potential =
            u64::from(row.potential()).saturating_sub(fee + u64::from(value.cost)) * u64::from(is_passable);
        sum = sum.wrapping_add(row.weighted(potential as u32));
        potential as u32
    }));
    if partial.is_plain(space) {
        return Tally::of_sum(sum);
    }
    let mut tally = Tally::default();
    for (row, &potential) in rows.iter().zip(&*potentials).filter(|&(_, &potential)| potential > 0) {
        tally.add(space, row.site(), potential);
    }
    tally
}

/// In a space too large for the cache, loads what `look` reads for the rows from `index` on, a
/// block at a time. A short loop keeps many more misses in flight than the loop that needs them.
#[inline]
fn prefetch(space: &Space, rows: &Rows, index: usize, look: impl Fn(Row) -> u32) {
    const BLOCK: usize = 128;
    const LARGE: usize = 50_000;
    if index.is_multiple_of(BLOCK) && space.len() > LARGE {
        std::hint::black_box(rows.starting_at(index).take(BLOCK).fold(0, |all, row| all ^ look(row)));
    }
}
