//! How programs group into tasks, and what a corpus costs.

use crate::term::{TermId, Terms, id_type};

id_type!(
    /// A task of the corpus. Its programs are rival solutions, and the cheapest one counts.
    TaskId
);

/// As much of a set of tasks as the two-task rule needs: none, which one, or several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TaskSet(u32);

impl TaskSet {
    pub(crate) const SEVERAL: TaskSet = TaskSet(u32::MAX);

    pub(crate) fn only(task: TaskId) -> TaskSet {
        TaskSet(task.0 + 1)
    }

    #[inline]
    pub(crate) fn union(self, other: TaskSet) -> TaskSet {
        // Which case it is cannot be predicted, so this does not branch.
        let are_different = u32::from(self.0.min(other.0) != 0) & u32::from(self != other);
        TaskSet(self.0 | other.0 | are_different.wrapping_neg())
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn is_several(self) -> bool {
        self == TaskSet::SEVERAL
    }
}

/// The task and the weight of each program.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tasks {
    pub(crate) of: Vec<TaskId>,
    /// One more than the largest task. A task may have no programs.
    pub(crate) count: usize,
    pub(crate) weights: Option<Vec<f64>>,
}

impl Tasks {
    pub(crate) fn new(of: Vec<TaskId>) -> Tasks {
        Tasks { count: of.iter().map(|task| task.index() + 1).max().unwrap_or(0), of, weights: None }
    }

    /// A task for each of `programs`.
    pub(crate) fn one_each(programs: usize) -> Tasks {
        Tasks::new((0..programs as u32).map(TaskId).collect())
    }

    /// The tasks and weights of the programs at these positions.
    pub(crate) fn of_programs(&self, kept: &[usize]) -> Tasks {
        let weights = self.weights.as_ref().map(|weights| kept.iter().map(|&at| weights[at]).collect());
        Tasks { weights, ..Tasks::new(kept.iter().map(|&at| self.of[at]).collect()) }
    }

    pub(crate) fn weight(&self, program: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[program])
    }

    /// The integer that stands for a weight of 1 in the search. Fractions are kept to 12 bits.
    pub(crate) fn unit_weight(&self) -> u64 {
        if self.weights.iter().flatten().all(|weight| weight.fract() == 0.0) { 1 } else { 1 << 12 }
    }

    /// For each task with programs, the least of `cost` over them.
    pub(crate) fn cheapest(&self, cost: impl Fn(usize) -> u64) -> Vec<Option<u64>> {
        let mut least = vec![None; self.count];
        for (program, task) in self.of.iter().enumerate() {
            let cost = cost(program);
            least[task.index()] = Some(least[task.index()].map_or(cost, |other: u64| other.min(cost)));
        }
        least
    }

    /// What `programs` cost: each task as much as its cheapest program, weighted and rounded.
    pub(crate) fn cost(&self, terms: &Terms, programs: &[TermId]) -> u64 {
        let weighted =
            |program: usize| (terms.cost(programs[program]) as f64 * self.weight(program)).round() as u64;
        self.cheapest(weighted).into_iter().flatten().fold(0, u64::saturating_add)
    }
}
