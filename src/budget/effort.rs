//! The user's factor on the budgets.

/// Scales work in proportion, and what is kept in memory by about its square root.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Effort(pub(crate) f64);

impl Effort {
    pub(crate) const DEFAULT: Effort = Effort(1.0);

    /// What becomes of a budget that is `work` at the default effort.
    pub(crate) fn of(self, work: u64) -> u64 {
        (self.0 * work as f64).ceil() as u64
    }

    /// The factor on budgets of memory: 2 from an effort of 4, 4 from 16, and so on. A step takes longer in
    /// a larger graph, so one that grew in proportion would leave the search no more steps than before.
    pub(crate) fn room(self) -> usize {
        1 << ((self.0 as u64).max(1).ilog2() / 2)
    }
}
