//! The free variables of a term.

/// A set of free variables: exact for terms whose indices stay below 64, a superset otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Free {
    pub(super) mask: u64,
    /// One more than the largest index; 0 for a closed term. Always exact.
    reach: u32,
}

impl Free {
    pub(crate) fn variable(index: u32) -> Free {
        Free { mask: 1u64.checked_shl(index).unwrap_or(0), reach: index + 1 }
    }

    pub(super) fn of_mask(mask: u32) -> Free {
        Free { mask: mask.into(), reach: u32::BITS - mask.leading_zeros() }
    }

    pub(crate) fn union(self, other: Free) -> Free {
        Free { mask: self.mask | other.mask, reach: self.reach.max(other.reach) }
    }

    /// The free variables of a lambda whose body has these.
    pub(crate) fn bind(self) -> Free {
        Free { mask: self.mask >> 1 | u64::from(self.reach > 64) << 63, reach: self.reach.saturating_sub(1) }
    }

    pub(crate) fn is_closed(self) -> bool {
        self.reach == 0
    }

    pub(crate) fn reach(self) -> u32 {
        self.reach
    }

    pub(crate) fn may_contain(self, index: u32) -> bool {
        index < self.reach && (index >= 64 || self.mask >> index & 1 == 1)
    }

    /// How many enclosing lambdas the term can be moved out of.
    pub(crate) fn clearance(self) -> u32 {
        if self.is_closed() { u32::MAX } else { self.mask.trailing_zeros() }
    }

    pub(crate) fn is_within(self, other: Free) -> bool {
        self.mask & !other.mask == 0 && self.reach <= other.reach
    }
}
