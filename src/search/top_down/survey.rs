//! The first pass of a step: what each way to fill a hole would be worth.
//!
//! Most children fail their bound, so rows are copied only after this pass. Which node comes next
//! is unpredictable, and the loops here sort rows without branching on it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bound::Tally;
use super::goal;
use super::partial::{Columns, Partial};
use crate::budget;
use crate::budget::search::BLOCK_ROWS;
use crate::search::query::Problem;
use crate::space::{ClassId, ClassNode, Column, Kind, Row, Rows};

/// How many parameters the loops of a survey are compiled for. Any further ones get a pass of their own.
const SURVEYED_PARAMETERS: usize = 4;

/// The start of `buffer`, which grows to `length` if it must. What is in it is left over.
#[inline]
pub(super) fn room<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, T::default());
    }
    &mut buffer[..length]
}

/// A node that the row of this index has at the hole.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) index: u32,
    pub(super) kind: Kind,
    pub(super) children: [ClassId; 2],
}

impl Entry {
    #[inline]
    fn new(index: u32, node: ClassNode) -> Entry {
        Entry { index, kind: node.kind, children: [node.left, node.right] }
    }
}

/// The entries whose nodes are of one kind, such as all applications.
#[derive(Clone, Copy, Default)]
pub(super) struct Share {
    pub(super) tally: Tally,
    pub(super) count: u32,
}

/// The memory that surveys reuse.
#[derive(Default)]
pub(super) struct Surveyor {
    entries: Vec<Entry>,
    shares: Vec<Share>,
    /// The kinds whose shares are in use, and how many those are.
    kinds: Vec<Kind>,
    met: usize,
    ignoring: Vec<u32>,
}

/// What the rows have at one hole.
pub(super) struct Survey<'a> {
    /// In the order of the rows.
    pub(super) entries: &'a [Entry],
    pub(super) applications: Share,
    /// One for each kind of the space.
    pub(super) shares: &'a mut [Share],
    /// The kinds of the entries, in the order in which they came.
    pub(super) kinds: &'a [Kind],
    /// The rows that ignore the hole, and so match every expansion. Each has an entry for an application.
    pub(super) ignoring: &'a [u32],
    pub(super) sums: Sums,
    /// There were too many nodes to follow them all.
    pub(super) is_partial: bool,
}

/// Upper bounds on the sum of the rows if the hole becomes a new parameter, and if it becomes each of the body's own.
pub(super) struct Sums {
    pub(super) fresh: u64,
    pub(super) used: [u64; SURVEYED_PARAMETERS],
}

impl Sums {
    const UNKNOWN: Sums = Sums { fresh: u64::MAX, used: [u64::MAX; SURVEYED_PARAMETERS] };
}

impl Surveyor {
    /// The most rows that it has had to make room for.
    pub(super) fn most_rows(&self) -> usize {
        self.entries.capacity()
    }

    /// What the rows of `partial` have at `hole`. It may leave out the kinds of node whose sum is below `least`.
    pub(super) fn survey(
        &mut self,
        problem: Problem,
        partial: &Partial,
        hole: Column,
        least: u64,
    ) -> Survey<'_> {
        for kind in &self.kinds[..std::mem::take(&mut self.met)] {
            self.shares[kind.index()] = Share::default();
        }
        room(&mut self.shares, problem.space.kinds());
        room(&mut self.kinds, problem.space.kinds() + 1);
        self.ignoring.clear();
        let (count, (sums, applications), is_partial) = if partial.is_plain(problem.space) {
            let pass = match (partial.arity, partial.term_parameters < problem.query.allowed.max_arity) {
                (0, _) => Self::plain::<0, true>,
                (1, _) => Self::plain::<1, true>,
                (2, true) => Self::plain::<2, true>,
                (2, false) => Self::plain::<2, false>,
                (3, false) => Self::plain::<3, false>,
                _ => Self::plain::<SURVEYED_PARAMETERS, true>,
            };
            (partial.rows.len(), pass(self, problem, partial, hole, least), false)
        } else {
            let is_partial = self.any(problem, &partial.rows, hole);
            (self.entries.len(), (Sums::UNKNOWN, self.shares[Kind::APP.index()]), is_partial)
        };
        let Surveyor { entries, shares, kinds, met, ignoring } = self;
        let entries = &entries[..count];
        Survey { entries, applications, shares, kinds: &kinds[..*met], ignoring, sums, is_partial }
    }

    /// The survey in its plain form, for any rows. Returns whether it left nodes out.
    fn any(&mut self, Problem { space, query, .. }: Problem, rows: &Rows, hole: Column) -> bool {
        self.entries.clear();
        // Rules can multiply rows without end. Past a limit, each row follows only its cheapest nodes.
        let (any, most_rows) = (
            space.any(),
            budget::search::rows_per_step(space.node_count(), rows.columns()) * query.budget.effort.room(),
        );
        let classes = rows.iter().map(|row| row.get(hole)).filter(|&class| class != any);
        let is_partial = space.has_alternatives()
            && classes.map(|class| space.nodes(class).len()).sum::<usize>() > most_rows;
        let most_nodes = if is_partial { (most_rows / rows.len()).max(1) } else { usize::MAX };
        let anything = [ClassNode { kind: Kind::APP, left: any, right: any, cost: 0 }];
        for (index, row) in (0..).zip(rows.iter()) {
            let is_ignored = row.get(hole) == any;
            self.ignoring.extend(is_ignored.then_some(index));
            let nodes = if is_ignored { &anything } else { space.nodes(row.get(hole)) };
            for &node in nodes.iter().take(most_nodes) {
                let share = &mut self.shares[node.kind.index()];
                self.kinds[self.met] = node.kind;
                self.met += usize::from(share.count == 0);
                share.count += 1;
                share.tally.add(space, row.site(), row.potential());
                self.entries.push(Entry::new(index, node));
            }
        }
        is_partial
    }

    /// The fast path of [`Self::any`], for [plain](Partial::is_plain) rows. It also takes the [`Sums`] for the first
    /// `USED` parameters, and with `FRESH` that for a new one.
    fn plain<const USED: usize, const FRESH: bool>(
        &mut self,
        Problem { terms, space, .. }: Problem,
        partial: &Partial,
        hole: Column,
        least: u64,
    ) -> (Sums, Share) {
        let (rows, depth, fee) = (&partial.rows, partial.place(hole).depth, terms.costs().app.min(1 << 30));
        // A parameter under other lambdas needs shifting. Comparing the hole with itself counts every row.
        let mut columns = [hole; USED];
        for (column, (other, place)) in columns.iter_mut().zip(partial.parameters()) {
            *column = if place.depth == depth { other } else { hole };
        }
        let (entries, mut fresh) = (room(&mut self.entries, rows.len()), 0);
        let (mut all, mut applications, mut used) = (0, (0, 0), [0; USED]);
        // Short loops keep their values in registers, and many cache misses in flight.
        for start in (0..rows.len()).step_by(BLOCK_ROWS) {
            let block = start..rows.len().min(start + BLOCK_ROWS);
            let entries = &mut entries[block.clone()];
            fresh += look_up::<FRESH>(entries, (rows, block.clone(), hole), space.only_nodes(), fee);
            let sums = add_up(entries, (rows, block, hole), columns);
            (all, applications) = (all + sums.0, (applications.0 + sums.1, applications.1 + sums.2));
            used.iter_mut().zip(sums.3).for_each(|(sum, more)| *sum += more);
        }
        if all - applications.0 >= least && applications.1 < rows.len() as u32 {
            self.met = count_kinds(entries, rows, &mut self.shares, &mut self.kinds);
        }
        let mut sums = Sums { fresh, ..Sums::UNKNOWN };
        sums.used[..USED].copy_from_slice(&used);
        (sums, Share { tally: Tally::of_sum(applications.0), count: applications.1 })
    }
}

/// Some rows, and the hole that is surveyed.
type Block<'a> = (&'a Rows, Range<usize>, Column);

/// Fills in the `entries` of a block. With `FRESH` it returns their sum if the hole is passed in, at this `fee`.
#[inline(never)]
fn look_up<const FRESH: bool>(
    entries: &mut [Entry],
    (rows, block, hole): Block,
    nodes: &[ClassNode],
    fee: u32,
) -> u64 {
    let (mut sum, mut index) = (0, block.start as u32);
    for (entry, row) in entries.iter_mut().zip(rows.scan(block, &[hole])) {
        let node = nodes[row.get(hole).index()];
        *entry = Entry::new(index, node);
        index += 1;
        if FRESH {
            sum += row.weighted(row.potential().saturating_sub(node.cost + fee));
        }
    }
    sum
}

/// The sum of a block, the sum and the number of its applications, and the sum of the rows that agree with each of `columns`.
#[inline(never)]
fn add_up<const USED: usize>(
    entries: &[Entry],
    (rows, block, hole): Block,
    columns: [Column; USED],
) -> (u64, u64, u32, [u64; USED]) {
    let (mut all, mut applications, mut used, mut checked) =
        (0, 0, [0; USED], [hole; SURVEYED_PARAMETERS + 1]);
    checked[..USED].copy_from_slice(&columns);
    for (entry, row) in entries.iter().zip(rows.scan(block, &checked)) {
        let (class, worth) = (row.get(hole), row.worth());
        all += worth;
        applications += select_unpredictable(entry.kind == Kind::APP, worth, 0);
        for (sum, &column) in used.iter_mut().zip(&columns) {
            *sum += select_unpredictable(row.get(column) == class, worth, 0);
        }
    }
    (all, applications, entries.iter().map(|entry| u32::from(entry.kind == Kind::APP)).sum(), used)
}

/// Fills in the `shares` of plain rows, and lists their `kinds`. Returns how many those are.
#[inline(never)]
fn count_kinds(entries: &[Entry], rows: &Rows, shares: &mut [Share], kinds: &mut [Kind]) -> usize {
    let mut met = 0;
    for (entry, row) in entries.iter().zip(rows.read(&[])) {
        let share = &mut shares[entry.kind.index()];
        kinds[met] = entry.kind;
        met += usize::from(share.count == 0);
        share.count += 1;
        share.tally.sum += row.worth();
    }
    for kind in &kinds[..met] {
        let tally = &mut shares[kind.index()].tally;
        *tally = Tally::of_sum(tally.sum);
    }
    met
}

/// Fills `potentials` with what each row keeps if `hole` becomes a new parameter, and tallies them. A
/// row gets 0 if its argument uses a lambda of the body, or if the grammar does not let it be passed.
pub(super) fn parameter(
    problem: Problem,
    partial: &Partial,
    (hole, is_name): (Column, bool),
    potentials: &mut [u32],
) -> Tally {
    let (space, costs, shape) = (problem.space, problem.terms.costs(), problem.query.allowed.shape);
    let (rows, place, any) = (&partial.rows, partial.place(hole), space.any());
    let fee = u64::from(costs.app) + if shape.eta_long { costs.of_eta_expansion(place.applied) } else { 0 };
    let left = |row: Row, cost: u32| u64::from(row.potential()).saturating_sub(fee + u64::from(cost)) as u32;
    let (is_plain, least, mut sum) = (
        partial.is_plain(space),
        goal::least_potential(problem, partial.arity + 1, partial.term_parameters + usize::from(!is_name)),
        0u64,
    );
    if is_plain
        && place.depth == 0
        && !shape.eta_long
        && !space.has_grammar()
        && goal::has_no_demands(problem.query.goal)
    {
        // The survey has just read these nodes.
        let nodes = space.only_nodes();
        for (potential, row) in potentials.iter_mut().zip(rows.read(&[hole])) {
            *potential = left(row, nodes[row.get(hole).index()].cost);
            sum += row.weighted(*potential);
        }
        return Tally::of_sum(sum);
    }
    let is_distinct = is_name && goal::has_distinct_names(problem.query.goal);
    let names = partial.parameters().filter(|(_, place)| is_distinct && place.is_name);
    let names: Columns = names.map(|(column, _)| column).collect();
    // An eta-expansion must show all arguments, and none of them may be a function.
    let cannot_expand = |row: Row| {
        place.is_head && space.site(row.site()).is_function
            || place.applied > 0 && row.get(hole) != any && space.site(row.get(hole)).takes_function
    };
    for (potential, row) in potentials.iter_mut().zip(rows.iter()) {
        let value = space.value(row.get(hole));
        let is_passable = (value.clearance >= place.depth)
            && (row.get(hole) != any)
            && names.iter().all(|&other| row.get(other) != row.get(hole))
            && (if is_name {
                space.is_free(row.get(hole), place.is_head)
            } else {
                space.may_be_argument(row.get(hole))
                    && space.may_pass(row.get(hole), place.depth, place.applied)
            })
            && !(shape.eta_long && cannot_expand(row));
        let fee = if is_name { 0 } else { goal::fee(problem.query.goal, space, row.get(hole)) };
        let kept = left(row, value.cost).saturating_sub(fee);
        *potential = kept * u32::from(is_passable && kept >= least);
        sum = sum.wrapping_add(row.weighted(*potential));
    }
    if is_plain {
        return Tally::of_sum(sum);
    }
    let mut tally = Tally::default();
    for (row, &potential) in rows.iter().zip(&*potentials).filter(|&(_, &potential)| potential > 0) {
        tally.add(space, row.site(), potential);
    }
    tally
}
