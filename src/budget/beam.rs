//! Adding abstractions to a library.

/// Whether a `gain` is so near the `best` that the next abstraction should decide between the two.
pub(crate) fn is_close_call(best: f64, gain: f64) -> bool {
    gain >= 0.95 * best
}
