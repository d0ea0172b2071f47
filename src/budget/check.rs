//! Checking and describing a result. When one of these runs out, a check gives up. None can make a check pass.

/// The most nodes of a term that is walked as a tree. Terms can double with each reduction.
pub(crate) const TERM_NODES: u32 = 1 << 26;

/// The most nodes of a term whose effects are worked out, or whose style is evened out at its root. Both walk the term,
/// and are asked of each of its subterms. A larger term counts as doing anything, and keeps its spelling.
pub(crate) const ANALYSED_NODES: u32 = 4_096;

/// The reductions and new nodes that inlining may take, for terms of `written` nodes. With every call inlined, those
/// terms have `inlined` nodes.
///
/// A call may shift all that lies below it, so the work is quadratic, up to a cap. There is no large
/// constant part, which every small term without a normal form would spend in full.
pub(crate) fn fuel(written: u64, inlined: u64) -> usize {
    (1024 + 64 * written + inlined.saturating_add(64).saturating_mul(inlined).min(1 << 22)) as usize
}

/// An inlined program is taken to be at most this many times as large as the program and its original together.
pub(crate) const INLINED_GROWTH: u64 = 16;

/// The most nodes of a form that a program had at an earlier step, if its original has `original` nodes.
pub(crate) fn earlier_form(original: u32) -> u32 {
    original.saturating_mul(64).saturating_add(1 << 16)
}

/// The bytes of one abstraction in DreamCoder's spelling, which writes each call out and so can double with
/// each abstraction. The library and the longest program have `written` bytes.
pub(crate) fn inline_abstraction(written: u64) -> u64 {
    written.saturating_mul(16).saturating_add(1 << 18)
}

/// The bytes of all abstractions together in DreamCoder's spelling. It also bounds all rewritten programs together, if
/// their originals have `written` bytes.
pub(crate) fn inline_total(written: u64) -> u64 {
    written.saturating_mul(64).saturating_add(1 << 24)
}

/// The unions that are passed in one run to tell which rules the programs rely on. Absorbing equalities make the paths
/// between equal terms very long.
pub(crate) const EXPLANATION_STEPS: usize = 30_000_000;
/// The nodes that rules may add to one program and its rewritten form, to show them equal without the rest of the corpus.
pub(crate) const PAIR_NODES: usize = 10_000;
/// The collapses that are explained. One false rule can make any number of terms equal.
pub(crate) const COLLAPSES: usize = 3;
/// The nodes of a term that are searched for a symbol, before it is taken to have it.
pub(crate) const SEARCHED_NODES: usize = 1_000;
/// The nodes that the listed uses of one abstraction have together, so that a result stays small.
pub(crate) const USES_NODES: usize = 20_000;

/// The most nodes of an abstraction that a report shows with its helpers written out.
pub(crate) const SHOWN_NODES: u32 = 10_000;
