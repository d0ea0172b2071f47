//! When work is worth sharing among threads. Less would be done before another thread has woken up. None of these
//! changes a result.

/// The work that a top-down search must have done before its lanes run on several threads.
pub(crate) const WORK: u64 = 100_000;
/// The nodes that a space must have before passes over it run side by side.
pub(crate) const NODES: usize = 2_000;
/// The items that one thread takes at a time: classes to match a rule in, or candidates to score.
pub(crate) const ITEMS_PER_TASK: usize = 16;
