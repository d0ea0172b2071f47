//! Exchanging the abstractions of a library. These were chosen on the drawings and towers of `docs/benchmarks.md`.

/// The trials for `--beam` with this `width`. A search with rules, and so with a climb, misses more.
pub(crate) fn trials(width: usize, has_climb: bool) -> u64 {
    (width as u64 - 1) * if has_climb { 8 } else { 4 }
}

/// How many trials run side by side after `done` others. Early ones mostly succeed, so each should build on the last.
pub(crate) fn side_by_side(done: u64) -> u64 {
    (2 + done / 16).min(64)
}

/// The most abstractions that a trial learns beyond the `size` of the library.
pub(crate) fn surplus(size: usize) -> usize {
    size / 5 + 1
}

/// The tasks that each search of a trial sees.
pub(crate) const TASKS: usize = 32;
/// How many of the best candidates are tried in the place of each member of a full library.
pub(crate) const SWAPPED: usize = 2;

/// The abstractions that a search of a trial returns, and the least share of the best one's utility that they have.
/// More would slow a top-down search, but a climb meets them anyway.
pub(crate) fn candidates(has_climb: bool) -> (usize, f64) {
    if has_climb { (6, 0.5) } else { (3, 0.85) }
}

/// The most that one move of the walk may lose, as a share of the cost.
pub(crate) const TOLERANCE: f64 = 0.02;
