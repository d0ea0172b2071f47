//! The user's factor on the budgets.

/// The share of the default budgets at which a search first passes its finds around.
const FIRST_SLICE: f64 = 1.0 / 16.0;

/// Scales work in proportion, and what is kept in memory by about its square root.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Effort(pub(crate) f64);

impl Effort {
    pub(crate) const NONE: Effort = Effort(0.0);
    pub(crate) const DEFAULT: Effort = Effort(1.0);

    /// This share of a default budget of `work`.
    pub(crate) fn of(self, work: u64) -> u64 {
        (self.0 * work as f64).ceil() as u64
    }

    /// The factor on budgets of memory: 2 from an effort of 4, 4 from 16, and so on. A step takes longer in
    /// a larger graph, so one that grew in proportion would leave the search no more steps than before.
    pub(crate) fn room(self) -> usize {
        1 << ((self.0 as u64).max(1).ilog2() / 2)
    }

    /// The greatest effort that has less room.
    pub(crate) fn with_less_room(self) -> Option<Effort> {
        (self.room() > 1).then(|| Effort((self.room().pow(2) as f64).next_down()))
    }

    /// The powers of two up to this effort. A greater one only adds to them.
    pub(crate) fn slices(self) -> impl Iterator<Item = Effort> {
        std::iter::successors(Some(FIRST_SLICE), |share| Some(2.0 * share))
            .map(Effort)
            .take_while(move |&slice| slice <= self)
    }
}
