//! Running the rules. `verify` runs them again, so these must never find less than they did in a release. That also
//! holds for [`SMALL_GRAPH`](super::SMALL_GRAPH) and [`STEPS_PER_MATCH`](super::STEPS_PER_MATCH).

/// The default number of rounds. Commutativity and associativity reorder a sum of eight terms in about as many.
pub(crate) const ROUNDS: usize = 8;
/// Unless the user has set the rounds, they go on up to this many while the e-graph is [small](super::SMALL_GRAPH).
/// A rule that moves one step at a time, as in re-rooting a tree, needs dozens.
pub(crate) const MOST_ROUNDS: usize = 100;

/// The nodes that rules may add by default to a corpus of this many distinct `subterms`. Beta-inversion may add as many.
///
/// The fixed part lets a small corpus saturate, and the rest gives each subterm a few forms. That rest grows more slowly
/// in a large corpus: a node takes about 600 bytes, and the later rounds there only reorder the longest sums.
pub(crate) fn nodes(subterms: usize) -> usize {
    200_000 + (4 * subterms).min(150_000 + subterms / 4)
}

/// The matches that a round collects for each node that it may add. Most turn out to be known.
pub(crate) const MATCHES_PER_NODE: usize = 4;
/// A round is taken to multiply the nodes by at most this. With less room than that left, it matters which programs go first.
pub(crate) const ROUND_GROWTH: usize = 8;
/// The nodes that a class keeps. Every match through the class walks them all.
pub(crate) const NODES_PER_CLASS: usize = 512;
/// The nodes that a class keeps if its cheapest term is a leaf. Under `(* ?a 0) => 0`, the class of `0` would take in
/// much of the graph.
pub(crate) const NODES_PER_CONSTANT: usize = 32;
/// The passes that one round adds for what one-way rules have built. Each goes one level up a term.
pub(crate) const SIMPLIFYING_PASSES: usize = 16;
/// The classes that are searched, or the matches that are applied, between two looks at the limits and the clock.
pub(crate) const BATCH: usize = 512;
