//! The matches of one part of a pattern, which [`Tables`](super::Tables) joins with those of other parts.

use std::sync::OnceLock;

use smallvec::SmallVec;

use crate::space::{ClassId, Space};

/// It has a column for each of the part's parameters, from the left.
#[derive(Default)]
pub(super) struct Table {
    /// For each column, the lambdas of the part above the parameter's first occurrence.
    pub(super) depths: SmallVec<[u32; 4]>,
    /// The classes that it matches, ascending, each with the number of the row at which its rows end.
    pub(super) classes: Vec<(ClassId, u32)>,
    /// The rows, one after another.
    values: Vec<ClassId>,
    /// For each 64 classes of the space, a bit for each that is in `classes`, and how many of those come before them.
    index: OnceLock<Vec<(u64, u32)>>,
    /// How many applications have one of its classes as their function, and how many as their argument.
    pub(super) parents: [usize; 2],
    /// The nodes and rows that were read or written to make it.
    pub(super) work: u64,
}

/// Some rows of a table, or the one row of a bare parameter.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) values: &'a [ClassId],
    pub(super) rows: usize,
}

/// The memory that [`Table::close_class`] reuses.
#[derive(Default)]
pub(super) struct Sieve {
    /// A hash table that holds one more than the number of each distinct row.
    slots: Vec<u32>,
    /// The price of each row, and its number.
    priced: Vec<(u64, u32)>,
}

impl Table {
    pub(super) fn with_depths(depths: SmallVec<[u32; 4]>) -> Table {
        Table { depths, ..Table::default() }
    }

    /// Makes room for this many `classes` and `rows`.
    pub(super) fn reserve(&mut self, classes: usize, rows: usize) {
        self.classes.reserve(classes);
        self.values.reserve(rows * self.depths.len());
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + 2 * size_of_val(&self.classes[..])
    }

    /// The rows of the class at this `position` of [`Self::classes`].
    #[inline]
    pub(super) fn block(&self, position: usize) -> Block<'_> {
        let start = position.checked_sub(1).map_or(0, |before| self.classes[before].1) as usize;
        let end = self.classes[position].1 as usize;
        Block { values: &self.values[start * self.depths.len()..end * self.depths.len()], rows: end - start }
    }

    /// A function that tells the position of a class in [`Self::classes`]. The table must be finished.
    #[inline]
    pub(super) fn finder(&self) -> impl Fn(ClassId) -> Option<usize> {
        let words = self.classes.last().map_or(0, |(last, _)| last.index() / 64 + 1);
        // An index that is mostly empty would take longer to make than searching does.
        let index = (words <= 4 * self.classes.len()).then(|| {
            &self.index.get_or_init(|| {
                let mut index = vec![(0, 0); words];
                for (position, (class, _)) in (0..self.classes.len() as u32).zip(&self.classes).rev() {
                    let (bits, before) = &mut index[class.index() / 64];
                    (*bits, *before) = (*bits | 1 << (class.index() % 64), position);
                }
                index
            })[..]
        });
        move |class| {
            let Some(index) = index else {
                return self.classes.binary_search_by_key(&class, |&(class, _)| class).ok();
            };
            let (&(bits, before), bit) = (index.get(class.index() / 64)?, 1u64 << (class.index() % 64));
            (bits & bit != 0).then(|| (before + (bits & (bit - 1)).count_ones()) as usize)
        }
    }

    /// Adds `values` to the rows of the class that is closed next.
    #[inline]
    pub(super) fn push(&mut self, values: impl Iterator<Item = ClassId>) {
        values.for_each(|value| self.values.push(value));
    }

    /// Gives `class` the `count` rows that were pushed last. It drops all but the `most` cheapest, and the repeats if
    /// there `may_be_repeats`.
    #[inline]
    pub(super) fn close_class(
        &mut self,
        (space, sieve): (&Space, &mut Sieve),
        class: ClassId,
        (mut count, may_be_repeats): (usize, bool),
        most: usize,
    ) {
        let (before, width) = (self.classes.last().map_or(0, |last| last.1), self.depths.len());
        if count > 1 && width > 0 {
            let start = before as usize * width;
            self.work += 2 * count as u64;
            if may_be_repeats {
                count = sieve.distinct(&mut self.values[start..], width);
            }
            if count > most {
                sieve.cheapest(space, &mut self.values[start..start + count * width], width, most);
                count = most;
            }
            self.values.truncate(start + count * width);
        }
        if count > 0 {
            self.classes.push((class, before + if width == 0 { 1 } else { count as u32 }));
        }
    }
}

impl Sieve {
    /// Moves the distinct `rows` of this `width` to the front, and returns how many they are.
    fn distinct(&mut self, rows: &mut [ClassId], width: usize) -> usize {
        let (count, mut kept) = (rows.len() / width, 0);
        let mask = (2 * count).next_power_of_two() - 1;
        self.slots.clear();
        self.slots.resize(mask + 1, 0);
        for start in (0..count).map(|number| number * width) {
            let row = &rows[start..start + width];
            let mix = |hash: u64, value: &ClassId| {
                (hash + u64::from(value.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1
            };
            let mut slot = (row.iter().fold(0, mix) >> 32) as usize & mask;
            let is_same = |number: u32| row.iter().zip(&rows[number as usize * width..]).all(|(a, b)| a == b);
            while self.slots[slot] != 0 && !is_same(self.slots[slot] - 1) {
                slot = (slot + 1) & mask;
            }
            if self.slots[slot] == 0 {
                move_row(rows, start, kept * width, width);
                kept += 1;
                self.slots[slot] = kept as u32;
            }
        }
        kept
    }

    /// Moves the `most` cheapest `rows` of this `width` to the front. Of two that cost the same, the earlier one stays.
    fn cheapest(&mut self, space: &Space, rows: &mut [ClassId], width: usize, most: usize) {
        self.priced.clear();
        self.priced.extend(rows.chunks_exact(width).map(|row| price(space, row)).zip(0..));
        let (kept, ..) = self.priced.select_nth_unstable(most);
        kept.sort_unstable_by_key(|&(_, number)| number);
        for (place, &(_, number)) in kept.iter().enumerate() {
            move_row(rows, number as usize * width, place * width, width);
        }
    }
}

/// Copies a row towards the front. Rows are so short that a loop is faster than a call of `memmove`.
#[inline]
fn move_row(rows: &mut [ClassId], from: usize, to: usize, width: usize) {
    if from != to {
        (0..width).for_each(|column| rows[to + column] = rows[from + column]);
    }
}

/// What passing `arguments` costs.
#[inline]
pub(super) fn price(space: &Space, arguments: &[ClassId]) -> u64 {
    arguments.iter().map(|&value| u64::from(space.value(value).cost)).sum()
}
