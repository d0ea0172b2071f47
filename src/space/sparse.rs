//! The fast path for the [recurrence for savings](super::savings), for the calls of one body.
//!
//! A search prices thousands of bodies, and each has calls at few classes. Nothing is saved in a class that has no
//! call below it. So this visits only the sites, and then the parents of each class that has improved.

use smallvec::SmallVec;

use super::savings::{
    Amount, Choice, Chosen, Offer, Offers, Utility, best_call, best_saving, saved_in_each_class,
};
use super::{ClassId, Column, Row, Rows, Space};
use crate::budget::DENSE_SHARE;
use crate::term::Map;

/// The calls that the rows of a body describe. Each gains its row's potential.
#[derive(Clone, Copy)]
pub(crate) struct RowCalls<'a> {
    pub(crate) rows: &'a Rows,
    /// The columns that a call passes.
    pub(crate) arguments: &'a [Column],
}

/// What is known about one class.
#[derive(Clone, Copy, Default)]
struct Entry {
    saved: u32,
    /// One more than the index of its first row; 0 if it is no site.
    first_row: u32,
    /// `saved` has risen, and the nodes above it have not been told yet.
    has_risen: bool,
}

/// [`RowCalls`] that can be looked up by their site.
struct RowOffers<'a> {
    calls: RowCalls<'a>,
    entries: &'a [Entry],
}

impl<A: Amount> Offers<A> for RowOffers<'_> {
    fn first_site(&self) -> Option<ClassId> {
        self.calls.rows.iter().next().map(Row::site)
    }

    #[inline]
    fn at(&self, class: ClassId) -> impl Iterator<Item = Offer<A, impl Iterator<Item = ClassId>>> {
        let RowCalls { rows, arguments } = self.calls;
        // For a class that is no site, this range is empty.
        let first = self.entries[class.index()].first_row.wrapping_sub(1);
        let numbered = (first..rows.len() as u32).map(|number| (number, rows.get(number as usize)));
        numbered.take_while(move |(_, row)| row.site() == class).map(|(number, row)| Offer {
            number,
            gain: A::of(row.potential() as i32),
            arguments: arguments.iter().map(move |&column| row.get(column)),
        })
    }
}

/// Scratch memory for solving the recurrence. It holds the last result until the next run.
#[derive(Default)]
pub(crate) struct Savings {
    entries: Vec<Entry>,
    /// How each class is written. It is empty unless that was [asked for](Self::with_choices).
    choices: Vec<Choice>,
    /// A bit for each class that is yet to be visited.
    waiting: Vec<u64>,
    /// The classes in which something is saved.
    improved: Vec<ClassId>,
    task_gains: Vec<u64>,
    /// The memory of the plain pass.
    plain: Vec<i32>,
    /// The nodes that were read so far, as a measure of work.
    pub(crate) visits: u64,
}

impl Savings {
    pub(crate) fn with_choices(space: &Space) -> Savings {
        Savings { choices: vec![Choice::Unchanged; space.len()], ..Savings::default() }
    }

    fn choice(&self, class: ClassId) -> Choice {
        if self.saved(class) == 0 { Choice::Unchanged } else { self.choices[class.index()] }
    }

    /// What is saved in `value`. Nothing is counted inside a new lambda of beta-inversion.
    #[inline]
    pub(super) fn saved(&self, value: ClassId) -> u32 {
        self.entries.get(value.index()).map_or(0, |entry| entry.saved)
    }

    /// Forgets the last run, and notes where the rows of each site start.
    fn prepare(&mut self, space: &Space, calls: RowCalls) {
        if self.entries.is_empty() {
            self.entries = vec![Entry::default(); space.len()];
            self.waiting = vec![0; space.len().div_ceil(64)];
            self.task_gains = vec![0; space.task_count];
        }
        for class in self.improved.drain(..) {
            self.entries[class.index()].saved = 0;
        }
        for (index, row) in calls.rows.iter().enumerate().rev() {
            self.entries[row.site().index()].first_row = index as u32 + 1;
        }
    }

    /// Undoes what [`Self::prepare`] has noted about the rows.
    fn forget_rows(&mut self, calls: RowCalls) {
        calls.rows.iter().for_each(|row| self.entries[row.site().index()].first_row = 0);
    }

    /// What [`Self::run`] returns, by the plain pass where that is faster. It is if there are so many calls that most
    /// classes have one below them.
    pub(crate) fn measure(&mut self, space: &Space, calls: RowCalls, utility: Utility) -> u64 {
        if space.has_alternatives()
            || utility != Utility::Exact
            || calls.rows.len() < space.len() / DENSE_SHARE
        {
            return self.run(space, calls, utility);
        }
        self.prepare(space, calls);
        saved_in_each_class(
            space,
            &RowOffers { calls, entries: &self.entries },
            Utility::Exact,
            &mut self.plain,
        );
        self.forget_rows(calls);
        // The plain pass reads a node in about a quarter of the time.
        self.visits += (calls.rows.len() + space.len() / 4) as u64;
        space.saving_at(&space.root_classes, |class| self.plain[class.index()] as u32, &mut self.task_gains)
    }

    /// How much cheaper `calls` make the corpus, weighted.
    pub(crate) fn run(&mut self, space: &Space, calls: RowCalls, utility: Utility) -> u64 {
        self.prepare(space, calls);
        loop {
            calls.rows.iter().for_each(|row| self.schedule(row.site()));
            let has_improved = if self.choices.is_empty() && space.has_alternatives() {
                self.push_upwards(space, calls, utility)
            } else {
                self.sweep(space, calls, utility)
            };
            // Only on a cycle can a class improve after one that depends on it.
            if !has_improved || !space.is_cyclic {
                break;
            }
        }
        self.forget_rows(calls);
        let saved = |class: ClassId| self.entries[class.index()].saved;
        space.saving_at(&self.improved, saved, &mut self.task_gains)
    }

    /// The calls that the last run has made: the index of each one's row, and how often the corpus has it, weighted.
    /// That run must have kept its choices, and used the exact utility.
    pub(crate) fn calls_made(&self, space: &Space, calls: RowCalls) -> Vec<(usize, u64)> {
        let below = |class: ClassId| -> SmallVec<[ClassId; 4]> {
            match self.choice(class) {
                Choice::Unchanged => SmallVec::new(),
                Choice::Node(index) => space.nodes(class)[index as usize].children().collect(),
                Choice::Call(index) => {
                    calls.arguments.iter().map(|&column| calls.rows.get(index as usize).get(column)).collect()
                }
            }
        };
        let mut weights: Map<ClassId, u64> = Map::default();
        let (mut order, mut stack): (Vec<_>, Vec<_>) =
            (Vec::new(), space.programs().iter().map(|&class| (class, false)).collect());
        while let Some((class, is_opened)) = stack.pop() {
            if is_opened {
                order.push(class);
            } else if self.saved(class) > 0
                && weights
                    .try_insert(class, space.roots.get(class).iter().map(|root| root.weight).sum())
                    .is_ok()
            {
                stack.push((class, true));
                stack.extend(below(class).into_iter().map(|child| (child, false)));
            }
        }
        let mut made = Vec::new();
        for class in order.into_iter().rev() {
            let weight = weights[&class];
            for child in below(class) {
                weights.entry(child).and_modify(|sum| *sum = sum.saturating_add(weight));
            }
            if let Choice::Call(index) = self.choice(class) {
                made.push((index as usize, weight));
            }
        }
        made
    }

    #[inline]
    fn schedule(&mut self, class: ClassId) {
        self.waiting[class.index() / 64] |= 1 << (class.index() % 64);
    }

    /// Applies the recurrence to each waiting class, from the leaves up. Returns whether any improved.
    fn sweep(&mut self, space: &Space, calls: RowCalls, utility: Utility) -> bool {
        let mut has_improved = false;
        for word in 0..self.waiting.len() {
            while self.waiting[word] != 0 {
                let class = ClassId(word as u32 * 64 + self.waiting[word].trailing_zeros());
                self.waiting[word] &= self.waiting[word] - 1;
                let nodes = space.nodes(class);
                self.visits += nodes.len() as u64;
                let offers = RowOffers { calls, entries: &self.entries };
                let saved = |below| self.saved(below) as i32;
                let best = if self.choices.is_empty() {
                    Chosen::of(best_saving((class, nodes), &offers, utility, saved))
                } else {
                    best_saving((class, nodes), &offers, utility, |below| Chosen::of(saved(below)))
                };
                let before = self.entries[class.index()].saved;
                if best.saved as u32 > before {
                    has_improved = true;
                    self.entries[class.index()].saved = best.saved as u32;
                    if before == 0 {
                        self.improved.push(class);
                    }
                    if let Some(choice) = self.choices.get_mut(class.index()) {
                        *choice = best.choice;
                    }
                    space.parents(class).iter().for_each(|&parent| self.schedule(parent));
                }
            }
        }
        has_improved
    }

    /// Does the work of [`Self::sweep`] in an e-graph, and records no choices.
    ///
    /// A class there may have hundreds of nodes, of which few have changed. So a class that has improved tells the
    /// nodes above it, and the other nodes of their classes are never read.
    fn push_upwards(&mut self, space: &Space, calls: RowCalls, utility: Utility) -> bool {
        let (edges, mut has_improved) = (space.edges(), false);
        for word in 0..self.waiting.len() {
            while self.waiting[word] != 0 {
                let class = ClassId(word as u32 * 64 + self.waiting[word].trailing_zeros());
                let offers = RowOffers { calls, entries: &self.entries };
                let by_call = best_call(&offers, utility, class, |below| self.saved(below) as i32, 0);
                self.raise(class, by_call as u32);
                self.waiting[word] &= self.waiting[word] - 1;
                let entry = &mut self.entries[class.index()];
                if !std::mem::take(&mut entry.has_risen) {
                    continue;
                }
                let (saved, applications) = (entry.saved, [0, 1].map(|side| edges.applications(side, class)));
                for edge in applications.into_iter().flatten() {
                    let beside = if utility == Utility::Exact { self.saved(edge.other) } else { 0 };
                    self.raise(edge.parent, (saved + beside).saturating_sub(edge.excess));
                }
                for edge in edges.lambdas(class) {
                    self.raise(edge.parent, saved.saturating_sub(edge.excess));
                }
                self.visits += 1 + (applications[0].len() + applications[1].len()) as u64;
                has_improved = true;
            }
        }
        has_improved
    }

    /// Notes that this much can be `saved` in `class`, and schedules the class if that is news.
    #[inline]
    fn raise(&mut self, class: ClassId, saved: u32) {
        let entry = &mut self.entries[class.index()];
        if saved > entry.saved {
            if entry.saved == 0 {
                self.improved.push(class);
            }
            (entry.saved, entry.has_risen) = (saved, true);
            self.schedule(class);
        }
    }
}
