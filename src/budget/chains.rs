//! Chains of an associative operator. `verify` runs the rules again, so those of the first two parts must never find less
//! than they did in a release.

// Which chains have all their groupings listed

/// A chain of up to this many operands always has. A sum of four takes 64 nodes.
pub(crate) const ALWAYS_LISTED: usize = 4;
/// No chain of more operands has. The default rounds would not reach all its groupings.
pub(crate) const MOST_LISTED: usize = 8;
/// Between those two lengths, chains are listed from the shortest up while they take this many nodes in all. That is
/// the largest space that a climb takes no sample of.
pub(crate) const LISTED_NODES: usize = 12_000;

// Regrouping

/// The views of one class that are matched.
pub(crate) const VIEWS: usize = 4;
/// A view has at most this many operands for each node of its class's cheapest term. Under `(+ ?a ?a) <=> (* 2 ?a)`
/// they double with each factor.
pub(crate) const OPENED_GROWTH: usize = 4;
/// The matches at one class that get their groupings, for a motif that is no chain itself.
pub(crate) const ALIGNMENTS: usize = 4;

/// The packings of a view of this many `operands` that start with one motif. Each takes two nodes for each operand.
pub(crate) fn packings(operands: usize) -> usize {
    (24 / operands).clamp(1, 4)
}

/// The views of a chain of this many `operands` that get packings. The first two have most of what the others have.
pub(crate) fn packed_views(operands: usize) -> usize {
    1 + packings(operands)
}

/// The steps that matching one motif may take on top of [the usual ones](super::STEPS_PER_MATCH), in a chain of this
/// many `operands`. Up to about a thousand, that is enough to try every pair of them, as factoring does.
pub(crate) fn steps(operands: usize) -> usize {
    operands * (16 * operands).min(1_000)
}

/// The operands that can be passed over in the time of one step, for lack of a symbol.
pub(crate) const SCANNED_PER_STEP: usize = 8;

/// The steps that finding a regrouped chain of this many `operands` in the e-graph may take.
pub(crate) fn parsing_steps(operands: usize) -> usize {
    2_000_000 + 4_000 * operands
}

// Proposing groups

/// The steps for the abstraction at `position` of the library, in chains of this many `operands` in all. They grow with the
/// `nodes` of the e-graph, as each operand then has more forms to match.
pub(crate) fn proposing_steps(position: usize, operands: usize, nodes: usize) -> usize {
    (300_000 + 300 * operands.min(20_000)) / (1 + position / 2)
        + 20 * nodes.saturating_sub(super::SMALL_GRAPH).min(200_000)
}

/// The best group may then take one part in this many of those steps again, to finish growing.
pub(crate) const FINISHING_SHARE: usize = 2;
/// The steps that comparing two terms counts as. It makes a term, where most steps only read one.
pub(crate) const COMPARISON_WORK: usize = 4;
/// The most first groups for each chain that lacks groupings. Few chains have only a few pairs.
pub(crate) const STARTS_PER_CHAIN: usize = 8;
/// The chains that a group is compared with, before the best of the results takes its place.
pub(crate) const SHRINKINGS: usize = 2;
/// The draws to find one such chain.
pub(crate) const PARTNER_DRAWS: usize = 16;
/// The parts of an operand by which chains that have it are found.
pub(crate) const INDEXED_PARTS: usize = 32;
/// The matches that are asked which operands a group should take in.
pub(crate) const VOTING_SITES: usize = 12;
/// The most groups that get their groupings for one search.
pub(crate) const PROPOSALS: usize = 12;
/// No further group gets them once the chains that are regrouped have this many operands in all.
pub(crate) const REGROUPED_OPERANDS: usize = 4_000;
