//! The matches of one body, as a table.
//!
//! A *row* is one way in which the body matches one *site*, a class that a call could replace. It has a
//! column for each hole and parameter, with what that is bound to. Its *potential* is the site's cost
//! less the call and the arguments so far, with holes free. `(f #0 ??)` has this row at `(f a (g b))`:
//!
//! ```text
//! site          potential                  #0   ??
//! (f a (g b))   403 − (100 + 1 + 100)      a    (g b)
//! ```
//!
//! A potential only falls, and it is the call's exact gain once no hole is left. Rows are in the order
//! of their sites, and every potential is positive.

use std::ops::Range;

use super::ClassId;

const SITE: usize = 0;
const POTENTIAL: usize = 1;
/// The site's weight, if it fits. Having it in the row saves a cache miss.
const WEIGHT: usize = 2;
/// The words before the columns.
const HEAD: usize = 3;
/// The words after the last row that a copy may run over into.
const SPARE: usize = 5;

/// A column of a table, as its offset in a row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Column(usize);

impl Column {
    #[inline]
    pub(crate) fn new(index: usize) -> Column {
        Column(HEAD + index)
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 - HEAD
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Row<'a>(&'a [u32]);

impl Row<'_> {
    #[inline]
    pub(crate) fn site(self) -> ClassId {
        ClassId(self.0[SITE])
    }

    #[inline]
    pub(crate) fn potential(self) -> u32 {
        self.0[POTENTIAL]
    }

    #[inline]
    pub(crate) fn get(self, column: Column) -> ClassId {
        ClassId(self.0[column.0])
    }

    /// What the corpus saves if each occurrence of the site gains this. The space must have small weights.
    #[inline]
    pub(crate) fn weighted(self, gain: u32) -> u64 {
        u64::from(self.0[WEIGHT]) * u64::from(gain)
    }

    /// What the corpus saves if each occurrence of the site gains the potential of this row.
    #[inline]
    pub(crate) fn worth(self) -> u64 {
        self.weighted(self.potential())
    }
}

pub(crate) struct RowMut<'a>(&'a mut [u32]);

impl RowMut<'_> {
    #[inline]
    pub(crate) fn set(&mut self, column: Column, value: ClassId) -> &mut Self {
        self.0[column.0] = value.0;
        self
    }

    #[inline]
    pub(crate) fn set_potential(&mut self, potential: u32) -> &mut Self {
        self.0[POTENTIAL] = potential;
        self
    }
}

/// Rows to copy, by their index. Each comes with a new value for the copy, and with whether the copy is to be kept.
pub(crate) trait Picks<T>: Iterator<Item = (u32, T, bool)> {}

impl<T, I: Iterator<Item = (u32, T, bool)>> Picks<T> for I {}

pub(crate) struct Rows {
    /// The rows, and then whatever earlier tables have left. Memory that is used again is not cleared.
    words: Vec<u32>,
    width: usize,
    count: usize,
}

impl Clone for Rows {
    fn clone(&self) -> Rows {
        Rows { words: self.used().to_vec(), ..*self }
    }
}

impl Default for Rows {
    fn default() -> Rows {
        Rows::new(0)
    }
}

impl Rows {
    pub(crate) fn new(columns: usize) -> Rows {
        Rows { words: Vec::new(), width: HEAD + columns, count: 0 }
    }

    /// An empty table with the columns of `other`, and room for its rows.
    pub(crate) fn like(other: &Rows) -> Rows {
        Rows { words: Vec::with_capacity(other.words()), width: other.width, count: 0 }
    }

    /// Makes this an empty table of `columns`, in the memory that it has.
    pub(crate) fn reset(&mut self, columns: usize) {
        (self.width, self.count) = (HEAD + columns, 0);
    }

    pub(crate) fn columns(&self) -> usize {
        self.width - HEAD
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    /// The words of memory that the rows take.
    #[inline]
    pub(crate) fn words(&self) -> usize {
        self.count * self.width
    }

    #[inline]
    fn used(&self) -> &[u32] {
        &self.words[..self.words()]
    }

    /// The words that there is room for.
    pub(crate) fn capacity(&self) -> usize {
        self.words.capacity()
    }

    /// Gives up the memory that earlier tables have left, if that is most of it.
    pub(crate) fn pack(&mut self) {
        let room = self.words() + self.width + SPARE;
        if self.words.capacity() > 4 * room {
            self.words = self.words[..room.min(self.words.len())].to_vec();
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Row<'_> {
        Row(&self.words[index * self.width..][..self.width])
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        self.used().chunks_exact(self.width).map(Row)
    }

    /// The rows in `range`. `columns` are checked here once, so that reading them in a loop needs no check.
    #[inline]
    pub(crate) fn scan(
        &self,
        range: Range<usize>,
        columns: &[Column],
    ) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + use<'_> {
        assert!(self.width >= HEAD && columns.iter().all(|column| column.0 < self.width));
        self.words[range.start * self.width..range.end * self.width].chunks_exact(self.width).map(Row)
    }

    /// All rows, with `columns` checked as in [`Self::scan`].
    #[inline]
    pub(crate) fn read(
        &self,
        columns: &[Column],
    ) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + use<'_> {
        self.scan(0..self.count, columns)
    }

    /// The rows from the one at `index` on.
    #[inline]
    pub(crate) fn starting_at(&self, index: usize) -> impl Iterator<Item = Row<'_>> + use<'_> {
        self.used()[index * self.width..].chunks_exact(self.width).map(Row)
    }

    /// Whether a row has this site. There must be a row.
    pub(crate) fn has_site(&self, class: ClassId) -> bool {
        let mut range = 0..self.len();
        while range.len() > 1 {
            let middle = range.start + range.len() / 2;
            range = if self.get(middle).site() <= class { middle..range.end } else { range.start..middle };
        }
        self.get(range.start).site() == class
    }

    pub(crate) fn push(
        &mut self,
        site: ClassId,
        potential: u32,
        weight: u64,
        values: impl IntoIterator<Item = ClassId>,
    ) {
        self.words.truncate(self.words());
        self.count += 1;
        self.words.extend([site.0, potential, weight as u32]);
        self.words.extend(values.into_iter().map(|value| value.0));
        debug_assert_eq!(self.words.len(), self.words());
    }

    /// Adds `row` with `more` columns after its own, and returns the copy.
    #[inline]
    pub(crate) fn push_copy(&mut self, row: Row, more: impl IntoIterator<Item = ClassId>) -> RowMut<'_> {
        let start = self.words();
        self.words.truncate(start);
        self.count += 1;
        self.words.extend_from_slice(row.0);
        self.words.extend(more.into_iter().map(|value| value.0));
        debug_assert_eq!(self.words.len() - start, self.width);
        RowMut(&mut self.words[start..])
    }

    /// Becomes the `count` rows of `source` that `picks` keep. `column` gets the picked value.
    #[inline]
    pub(crate) fn gather_with(
        &mut self,
        source: &Rows,
        picks: impl Picks<ClassId>,
        count: usize,
        column: Column,
    ) {
        self.copy(source, (picks, count), (source.width, column), |row, value, at, _| row[at] = value.0);
    }

    /// Becomes the `count` rows of `source` that `picks` keep. Each gets the picked value as its potential.
    #[inline]
    pub(crate) fn gather_potentials(&mut self, source: &Rows, picks: impl Picks<u32>, count: usize) {
        self.copy(source, (picks, count), (source.width, Column(HEAD)), |row, value, _, _| {
            row[POTENTIAL] = value;
        });
    }

    /// Becomes the `count` rows of `source` that `picks` keep. `column` gets the first of the two picked values, and a
    /// new last column the second.
    #[inline]
    pub(crate) fn gather_split(
        &mut self,
        source: &Rows,
        picks: impl Picks<[ClassId; 2]>,
        count: usize,
        column: Column,
    ) {
        self.copy(source, (picks, count), (source.width + 1, column), |row, [f, x], at, end| {
            (row[at], row[end]) = (f.0, x.0);
        });
    }

    /// Becomes the rows of `source` at `indices`, without `column`, whose place the last column takes.
    #[inline]
    pub(crate) fn gather_without(
        &mut self,
        source: &Rows,
        indices: impl ExactSizeIterator<Item = u32>,
        column: Column,
    ) {
        let (count, last) = (indices.len(), source.width - 1);
        let picks = indices.map(|index| (index, (), true));
        self.copy(source, (picks, count), (last, column), |row, (), at, end| row[at] = row[end - 1]);
    }

    /// This is the search's innermost loop. Each row that is picked is copied, and then kept or not, so there is no
    /// branch to predict. A copy has a fixed length, and may run over into the next row.
    #[inline(never)]
    fn copy<T>(
        &mut self,
        source: &Rows,
        (picks, count): (impl Picks<T>, usize),
        (width, column): (usize, Column),
        edit: impl Fn(&mut [u32], T, usize, usize),
    ) {
        (self.width, self.count) = (width, count);
        let room = (count + 1) * width + SPARE;
        if self.words.len() < room {
            self.words = vec![0; room];
        }
        assert!(column.0 < source.width && source.width >= HEAD);
        let (from, words, target, mut end) = (source.width, &source.words[..], &mut self.words[..], 0);
        macro_rules! copy {
            ($length:expr, $room:expr) => {
                for (index, extra, is_kept) in picks {
                    let (start, copy) = (index as usize * from, &mut target[end..end + $room]);
                    copy[..$length].copy_from_slice(&words[start..start + $length]);
                    edit(copy, extra, column.0, from);
                    end = (end + width * usize::from(is_kept)) & (usize::MAX >> 1);
                }
            };
        }
        // Rows that were pushed have no spare words after them.
        match from {
            ..8 if words.len() >= source.words() + SPARE => copy!(8, 8),
            8..12 if words.len() >= source.words() + SPARE => copy!(12, 12),
            other => copy!(other, other + 1),
        }
        debug_assert_eq!(end, self.words());
    }
}
