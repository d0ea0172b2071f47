//! A budget that a loop draws on as it goes.

use super::Clock;

/// The work between two looks at the clock. It takes about a millisecond.
const BETWEEN_LOOKS: usize = 1 << 16;

/// The work that a loop has left. That is none once the clock has run out.
pub(crate) struct Reserve<'a> {
    left: usize,
    until_look: usize,
    clock: &'a Clock,
}

impl<'a> Reserve<'a> {
    pub(crate) fn new(work: usize, clock: &'a Clock) -> Self {
        Reserve { left: work, until_look: BETWEEN_LOOKS, clock }
    }

    /// This reserve, of which `work` may be spent whatever the clock says.
    pub(crate) fn with_grace(self, work: usize) -> Self {
        Reserve { until_look: work, ..self }
    }

    pub(crate) fn left(&self) -> usize {
        self.left
    }

    pub(crate) fn spend(&mut self, work: usize) {
        self.left = self.left.saturating_sub(work);
        self.until_look = self.until_look.saturating_sub(work);
        if self.until_look == 0 {
            self.until_look = BETWEEN_LOOKS;
            self.left = if self.clock.ending().is_some() { 0 } else { self.left };
        }
    }
}
