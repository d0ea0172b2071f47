//! What a set of possible calls saves, once overlaps are resolved.
//!
//! This is the paper's bottom-up choice between sites, as a fixpoint over classes:
//!
//! ```text
//! saved(c) = max( max over nodes n of c:  Σ saved(children of n) − excess(n),
//!                 max over calls k at c:  gain(k) + Σ saved(arguments of k) )
//! ```
//!
//! The approximate utility allows one call in a program: both sums become the best single term.
//! Only the classes above a call are visited.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{ClassId, Column, Rows, Space};
use crate::budget::search::DENSE_SHARE;
use crate::term::Map;

/// What the search maximises and bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Utility {
    /// The saving at every site, with overlaps resolved, less the body.
    Exact,
    /// The paper's approximation: the saving at each program's best site, less the body.
    Approx,
}

/// Possible calls: one for each row, which gains its potential.
#[derive(Clone, Copy)]
pub(crate) struct Calls<'a> {
    pub(crate) rows: &'a Rows,
    pub(crate) arguments: &'a [Column],
}

/// The cheapest way to write a class.
#[derive(Clone, Copy, Default)]
pub(crate) enum Choice {
    #[default]
    Unchanged,
    Node(u32),
    /// The call in the row of this index.
    Call(u32),
}

#[derive(Clone, Copy, Default)]
struct Entry {
    saved: u32,
    /// One more than the index of the site's first row; 0 if the class is no site.
    rows: u32,
    /// The nodes above it have not been offered `saved` yet.
    is_news: bool,
}

/// The fixpoint's scratch space. It holds the last result until the next run.
#[derive(Default)]
pub(crate) struct Savings {
    entries: Vec<Entry>,
    /// Filled only where the choices are wanted.
    choices: Vec<Choice>,
    dirty: Vec<u64>,
    improved: Vec<ClassId>,
    task_gains: Vec<u64>,
    /// What [`Self::measure`] saves in each class.
    dense: Vec<u32>,
    /// Classes visited so far, as a measure of work.
    pub(crate) visits: u64,
}

impl Savings {
    pub(crate) fn with_choices(space: &Space) -> Savings {
        Savings { choices: vec![Choice::Unchanged; space.len()], ..Savings::default() }
    }

    pub(crate) fn choice(&self, class: ClassId) -> Choice {
        if self.saved(class) == 0 { Choice::Unchanged } else { self.choices[class.index()] }
    }

    /// What is saved in a class. Nothing is counted inside the function of a reading.
    #[inline]
    pub(crate) fn saved(&self, value: ClassId) -> u32 {
        self.entries.get(value.index()).map_or(0, |entry| entry.saved)
    }

    /// How much cheaper `calls` make the corpus, weighted.
    pub(crate) fn run(&mut self, space: &Space, calls: Calls, utility: Utility) -> u64 {
        if self.entries.is_empty() {
            self.entries = vec![Entry::default(); space.len()];
            self.dirty = vec![0; space.len().div_ceil(64)];
            self.task_gains = vec![0; space.task_count];
        }
        for class in self.improved.drain(..) {
            self.entries[class.index()].saved = 0;
        }
        let sites = calls.rows.iter().map(|row| row.site().index());
        for (index, site) in sites.clone().enumerate().rev() {
            self.entries[site].rows = index as u32 + 1;
        }
        loop {
            for site in sites.clone() {
                self.dirty[site / 64] |= 1 << (site % 64);
            }
            // Only on a cycle can a class improve after something that depends on it.
            let is_better = if self.choices.is_empty() && space.has_alternatives() {
                self.spread(space, calls, utility)
            } else {
                self.sweep(space, calls, utility)
            };
            if !is_better || !space.is_cyclic {
                break;
            }
        }
        for site in sites {
            self.entries[site].rows = 0;
        }
        self.total(space)
    }

    /// What [`Self::run`] returns, and nothing else. Many calls have most classes above them, and then it is faster to
    /// pass over all than to find those.
    pub(crate) fn measure(&mut self, space: &Space, calls: Calls, utility: Utility) -> u64 {
        if space.has_alternatives()
            || utility != Utility::Exact
            || calls.rows.len() < space.len() / DENSE_SHARE
        {
            return self.run(space, calls, utility);
        }
        self.dense.clear();
        self.dense.resize(space.len(), 0);
        let (saved, mut done) =
            (&mut self.dense[..], calls.rows.iter().next().map_or(0, |row| row.site().index()));
        let mut fill = |saved: &mut [u32], end: usize| {
            for (class, node) in (done..end).zip(&space.only_nodes()[done..]) {
                saved[class] = node.sides(|child| saved[child.index()]).iter().sum();
            }
            done = end;
        };
        for row in calls.rows.iter() {
            let site = row.site().index();
            fill(saved, site + 1);
            let inside = calls.arguments.iter().filter_map(|&column| saved.get(row.get(column).index()));
            saved[site] = saved[site].max(row.potential() + inside.sum::<u32>());
        }
        fill(saved, space.len());
        self.visits += (calls.rows.len() + space.len() / 4) as u64;
        self.task_gains.resize(space.task_count, 0);
        space.gain(&space.root_classes, |class| saved[class.index()], &mut self.task_gains)
    }

    /// The index of each row that the last run chose for some program, with the weight of its calls.
    /// It needs the choices, and the exact utility.
    pub(crate) fn calls_made(&self, space: &Space, calls: Calls) -> Vec<(usize, u64)> {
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
                weights.entry(child).and_modify(|own| *own = own.saturating_add(weight));
            }
            if let Choice::Call(index) = self.choice(class) {
                made.push((index as usize, weight));
            }
        }
        made
    }

    /// Visits the dirty classes in order. Returns whether any improved.
    fn sweep(&mut self, space: &Space, calls: Calls, utility: Utility) -> bool {
        let mut progress = false;
        for word in 0..self.dirty.len() {
            while self.dirty[word] != 0 {
                let class = ClassId(word as u32 * 64 + self.dirty[word].trailing_zeros());
                self.dirty[word] &= self.dirty[word] - 1;
                let (saved, choice) = self.best(space, calls, utility, class);
                let before = self.entries[class.index()].saved;
                if saved > before {
                    progress = true;
                    self.entries[class.index()].saved = saved;
                    if before == 0 {
                        self.improved.push(class);
                    }
                    if let Some(slot) = self.choices.get_mut(class.index()) {
                        *slot = choice;
                    }
                    for parent in space.parents.get(class) {
                        self.dirty[parent.index() / 64] |= 1 << (parent.index() % 64);
                    }
                }
            }
        }
        progress
    }

    /// [`Self::sweep`] without the choices. A class that has improved offers that to the nodes above it, so
    /// the other nodes of their classes, which may be hundreds, are never read.
    fn spread(&mut self, space: &Space, calls: Calls, utility: Utility) -> bool {
        let (edges, mut progress) = (space.edges(), false);
        for word in 0..self.dirty.len() {
            while self.dirty[word] != 0 {
                let class = ClassId(word as u32 * 64 + self.dirty[word].trailing_zeros());
                let (by_call, _) = self.best_call(calls, utility, class, (0, Choice::Unchanged));
                self.raise(class, by_call);
                self.dirty[word] &= self.dirty[word] - 1;
                let entry = &mut self.entries[class.index()];
                if !std::mem::take(&mut entry.is_news) {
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
                progress = true;
            }
        }
        progress
    }

    #[inline]
    fn raise(&mut self, class: ClassId, saved: u32) {
        let entry = &mut self.entries[class.index()];
        if saved > entry.saved {
            if entry.saved == 0 {
                self.improved.push(class);
            }
            (entry.saved, entry.is_news) = (saved, true);
            self.dirty[class.index() / 64] |= 1 << (class.index() % 64);
        }
    }

    /// On a tie the earlier node wins, and a node wins over a call: a call must pay.
    #[inline]
    fn best(&mut self, space: &Space, calls: Calls, utility: Utility, class: ClassId) -> (u32, Choice) {
        let is_exact = utility == Utility::Exact;
        let mut best = (0, Choice::Unchanged);
        self.visits += space.nodes(class).len() as u64;
        for (index, (node, excess)) in (0..).zip(space.nodes_with_excess(class)) {
            let [left, right] = node.sides(|child| self.saved(child));
            let saved = if is_exact { left + right } else { left.max(right) }.saturating_sub(excess);
            if saved > best.0 {
                best = (saved, Choice::Node(index));
            }
        }
        self.best_call(calls, utility, class, best)
    }

    /// The call at `class` that saves more than `best`, or else `best`.
    #[inline(always)]
    #[allow(
        clippy::inline_always,
        reason = "it is the inner loop of both sweeps, and the compiler leaves it out"
    )]
    fn best_call(
        &self,
        calls: Calls,
        utility: Utility,
        class: ClassId,
        mut best: (u32, Choice),
    ) -> (u32, Choice) {
        if let Some(first) = self.entries[class.index()].rows.checked_sub(1) {
            for index in first..calls.rows.len() as u32 {
                let row = calls.rows.get(index as usize);
                if row.site() != class {
                    break;
                }
                let inside = calls.arguments.iter().map(|&column| self.saved(row.get(column)));
                let saved = row.potential() + if utility == Utility::Exact { inside.sum() } else { 0 };
                if saved > best.0 {
                    best = (saved, Choice::Call(index));
                }
            }
        }
        best
    }

    fn total(&mut self, space: &Space) -> u64 {
        let saved = |class: ClassId| self.entries[class.index()].saved;
        space.gain(&self.improved, saved, &mut self.task_gains)
    }
}

impl Space {
    /// How much cheaper the corpus is, weighted, if this much is `saved` in each class.
    pub(crate) fn saving(&self, saved: impl Fn(ClassId) -> u32) -> u64 {
        self.gain(&self.root_classes, saved, &mut vec![0; self.task_count])
    }

    /// A task gains what its cheapest program afterwards is below its cheapest one before. Only programs
    /// among `classes` count. `task_gains` has a zero for each task, and is left so.
    #[inline]
    fn gain(&self, classes: &[ClassId], saved: impl Fn(ClassId) -> u32, task_gains: &mut [u64]) -> u64 {
        let roots =
            || classes.iter().flat_map(|&class| self.roots.get(class).iter().map(move |root| (class, root)));
        let mut total = 0;
        for (class, root) in roots() {
            let gain = (root.weight * u64::from(saved(class))).saturating_sub(root.slack);
            let best = &mut task_gains[root.task.index()];
            total += gain.saturating_sub(*best);
            *best = gain.max(*best);
        }
        for (_, root) in roots() {
            task_gains[root.task.index()] = 0;
        }
        total
    }
}
