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

use super::ClassId;

const SITE: usize = 0;
const POTENTIAL: usize = 1;
/// The site's weight, if it fits. Having it in the row saves a cache miss.
const WEIGHT: usize = 2;
/// The words before the columns.
const HEAD: usize = 3;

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

    /// The same for its own potential.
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

#[derive(Clone)]
pub(crate) struct Rows {
    words: Vec<u32>,
    width: usize,
}

impl Default for Rows {
    fn default() -> Rows {
        Rows::new(0)
    }
}

impl Rows {
    pub(crate) fn new(columns: usize) -> Rows {
        Rows { words: Vec::new(), width: HEAD + columns }
    }

    /// An empty table with the columns of `other`, and room for its rows.
    pub(crate) fn like(other: &Rows) -> Rows {
        Rows { words: Vec::with_capacity(other.words.len()), width: other.width }
    }

    /// Makes this an empty table of `columns`, in the memory that it has.
    pub(crate) fn reset(&mut self, columns: usize) {
        self.words.clear();
        self.width = HEAD + columns;
    }

    pub(crate) fn columns(&self) -> usize {
        self.width - HEAD
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.words.len() / self.width
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The words of memory that the rows take.
    pub(crate) fn words(&self) -> usize {
        self.words.len()
    }

    /// The words that there is room for.
    pub(crate) fn capacity(&self) -> usize {
        self.words.capacity()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Row<'_> {
        Row(&self.words[index * self.width..][..self.width])
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        self.words.chunks_exact(self.width).map(Row)
    }

    /// The rows from the one at `index` on.
    #[inline]
    pub(crate) fn starting_at(&self, index: usize) -> impl Iterator<Item = Row<'_>> {
        self.words[index * self.width..].chunks_exact(self.width).map(Row)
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
        self.words.extend([site.0, potential, weight as u32]);
        self.words.extend(values.into_iter().map(|value| value.0));
        debug_assert!(self.words.len().is_multiple_of(self.width));
    }

    /// Adds `row` with `more` columns after its own, and returns the copy.
    #[inline]
    pub(crate) fn push_copy(&mut self, row: Row, more: impl IntoIterator<Item = ClassId>) -> RowMut<'_> {
        let start = self.words.len();
        self.words.extend_from_slice(row.0);
        self.words.extend(more.into_iter().map(|value| value.0));
        debug_assert_eq!(self.words.len() - start, self.width);
        RowMut(&mut self.words[start..])
    }

    /// Becomes the rows of `source` that `picks` names by index, each changed by `edit`.
    #[inline]
    pub(crate) fn gather<T: Copy>(
        &mut self,
        source: &Rows,
        picks: &[(u32, T)],
        edit: impl Fn(&mut RowMut, T),
    ) {
        self.copy(source, picks, source.width, |row, extra| edit(&mut RowMut(row), extra));
    }

    /// The same, where `column` gets the first of two values and a new last column the second.
    #[inline]
    pub(crate) fn gather_split(&mut self, source: &Rows, picks: &[(u32, [ClassId; 2])], column: Column) {
        self.copy(source, picks, source.width + 1, |row, [f, x]| {
            (row[column.0], row[row.len() - 1]) = (f.0, x.0);
        });
    }

    /// The same without `column`, whose place the last column takes.
    pub(crate) fn gather_without<T: Copy>(&mut self, source: &Rows, picks: &[(u32, T)], column: Column) {
        self.copy(source, picks, source.width - 1, |row, _| row[column.0] = row[row.len() - 2]);
    }

    /// `edit` gets each copy with one spare word after it. This is the search's innermost loop, so the
    /// common widths get loops of their own, in which copying a row is a few moves and not a call.
    #[inline]
    fn copy<T: Copy>(
        &mut self,
        source: &Rows,
        picks: &[(u32, T)],
        width: usize,
        edit: impl Fn(&mut [u32], T),
    ) {
        self.width = width;
        self.words.resize(picks.len() * width + 2, 0);
        let (words, target) = (&source.words[..], &mut self.words[..]);
        macro_rules! copy {
            ($from:expr) => {
                for (position, &(index, extra)) in picks.iter().enumerate() {
                    let copy = &mut target[position * width..][..=$from];
                    copy[..$from].copy_from_slice(&words[index as usize * $from..][..$from]);
                    edit(copy, extra);
                }
            };
        }
        match source.width {
            5 => copy!(5),
            6 => copy!(6),
            7 => copy!(7),
            8 => copy!(8),
            9 => copy!(9),
            10 => copy!(10),
            11 => copy!(11),
            other => copy!(other),
        }
        self.words.truncate(picks.len() * width);
    }
}
