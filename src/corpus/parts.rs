//! Cuts a large corpus into *parts*. Each has whole tasks, so the cost of the corpus is the sum of theirs.

use std::ops::Range;

use super::{Corpus, TaskId, Tasks};
use crate::term::{Importer, Map, Terms};

impl Corpus {
    /// The positions of the programs of each part. All parts but the last have at least `size` programs.
    ///
    /// `verify` must find the parts that a result was made in, so they may never change.
    pub(crate) fn parts(&self, size: usize) -> Vec<Range<usize>> {
        let mut ends = vec![0; self.tasks.count];
        (1..).zip(&self.tasks.of).for_each(|(end, task)| ends[task.index()] = end);
        let (mut parts, mut start, mut least_end) = (Vec::new(), 0, 0);
        for (end, task) in (1..).zip(&self.tasks.of) {
            least_end = ends[task.index()].max(least_end);
            if end == least_end && (end - start >= size || end == self.len()) {
                parts.push(std::mem::replace(&mut start, end)..end);
            }
        }
        parts
    }

    /// The programs at these `positions`, which ascend. They are copied into `terms`, an arena that has their symbols.
    pub(crate) fn part(&self, terms: Terms, positions: &[usize]) -> Corpus {
        let mut part = self.of_programs(terms, positions);
        part.programs = Importer::new(&self.terms).terms(&mut part.terms, &part.programs);
        let mut numbers = Map::default();
        let renumbered = |&task: &TaskId| {
            let next = TaskId(numbers.len() as u32);
            *numbers.entry(task).or_insert(next)
        };
        let tasks = Tasks::new(part.tasks.of.iter().map(renumbered).collect());
        let first = self.first + positions.first().unwrap_or(&0);
        Corpus { tasks: Tasks { weights: part.tasks.weights, ..tasks }, first, ..part }
    }
}
