//! Lays a dependency graph out in columns, so that no edge has to cross a box.
//!
//! Each abstraction stands to the right of all that it calls. Where a call skips a column, the callee gets
//! a *lane* there: a thin place of its own between the boxes, which all its callers further right share.

use itertools::Itertools;

/// The heights that a box and a lane take in a column.
const BOX: usize = 40;
const LANE: usize = 14;

pub(super) struct Columns {
    /// For each abstraction, its column.
    pub(super) of: Vec<usize>,
    /// For each abstraction, the height of the middle of its box, and then of its lanes in the next columns.
    pub(super) heights: Vec<Vec<usize>>,
    pub(super) count: usize,
    pub(super) height: usize,
}

impl Columns {
    /// `callees` has, for each abstraction, the earlier ones that it calls.
    pub(super) fn new(callees: &[Vec<usize>]) -> Columns {
        let (mut of, mut last_caller) = (Vec::<usize>::new(), vec![0; callees.len()]);
        for own in callees {
            let column = own.iter().map(|&callee| of[callee] + 1).max().unwrap_or(0);
            for &callee in own {
                last_caller[callee] = column.max(last_caller[callee]);
            }
            of.push(column);
        }
        let count = of.iter().max().map_or(0, |last| last + 1);
        let mut columns = Columns { of, heights: vec![Vec::new(); callees.len()], count, height: 0 };
        for column in 0..count {
            let is_box = |entry: usize| columns.of[entry] == column;
            let entries = (0..callees.len())
                .filter(|&entry| is_box(entry) || (columns.of[entry]..last_caller[entry]).contains(&column));
            // Each goes where its edges come from, so that few cross.
            let wish = |entry: usize| {
                let sources = if is_box(entry) { &callees[entry][..] } else { &[entry] };
                sources.iter().map(|&source| columns.height_in(source, column - 1)).sum::<usize>()
                    / sources.len().max(1)
            };
            let entries = entries
                .map(|entry| (wish(entry), entry, if is_box(entry) { BOX } else { LANE }))
                .sorted()
                .collect_vec();
            let mut top = 0;
            for (wish, entry, size) in entries {
                top = wish.saturating_sub(size / 2).max(top);
                columns.heights[entry].push(top + size / 2);
                top += size;
            }
            columns.height = columns.height.max(top);
        }
        columns
    }

    /// The height of the box or the lane of `entry` in `column`.
    pub(super) fn height_in(&self, entry: usize, column: usize) -> usize {
        self.heights[entry][column - self.of[entry]]
    }
}
