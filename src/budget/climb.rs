//! The climb. It proves nothing, so each of these may be rough.

/// The bodies that are evaluated for the abstraction at `position` of the library, in a space of `nodes`. The early
/// abstractions save most, and a small space has few bodies that are worth it. A search that `expects_cut`, as one of the
/// hundreds in a beam does, gets three tenths.
pub(crate) fn bodies(position: usize, nodes: usize, expects_cut: bool) -> usize {
    let bodies = (400 + nodes / 2).min(3_200) / (1 + position / 2);
    if expects_cut { bodies * 3 / 10 } else { bodies }
}

/// The rows and nodes that matching and pricing may read, on average for each of those bodies.
pub(crate) fn work_per_body(nodes: usize) -> u64 {
    (2_000 + nodes as u64 / 40).min(6_500)
}

/// The bodies that may be proposed for each one that may be evaluated. A small space runs out of new ones.
pub(crate) const PROPOSALS_PER_BODY: u64 = 4;
/// The climbs that share that budget, and run side by side. More would each be too short.
pub(crate) const CLIMBS: usize = 2;
/// The stages in which they spend it. After each, they learn what the others have found.
pub(crate) const STAGES: u64 = 8;

/// They stop after this many stages in a row that have found no better body. Most are found in the first stage.
pub(crate) const IDLE_STAGES: u64 = 2;

/// A space of more than twice these nodes is climbed in a sample of this size.
pub(crate) const SAMPLE_NODES: usize = 6_000;
/// The climb in the whole of such a space gets one part in this many of the work of a climb in the sample.
pub(crate) const WHOLE_SHARE: u64 = 2;
/// How many of the best bodies are handed on: from the top-down search to the climbs, and from a sample to the whole.
pub(crate) const STARTS: usize = 6;

/// The most bodies that are evaluated side by side. A body also gets this many of its more general neighbours, of which
/// a large one has hundreds.
pub(crate) const BATCH: usize = 24;
/// The random bodies of which the best is the next start.
pub(crate) const RANDOM_STARTS: usize = 12;
/// The attempts to make one random body. Most terms have too many free variables.
pub(crate) const CUTTINGS: usize = 40;
/// The most nodes of a term that a random body is cut from, and of one that replaces a parameter.
pub(crate) const TERM_NODES: u32 = 400;
/// The most nodes of a body that has neighbours, or is one. Replacing a parameter that occurs often multiplies a body.
pub(crate) const BODY_NODES: usize = 4_000;

/// The matches that a part of a body keeps at one class. A climb can afford fewer than a rewrite does.
pub(crate) const MATCHES_PER_CLASS: usize = 12;
/// The calls in a body's sketch, which are those that save most.
pub(crate) const CALLS: usize = 40;
/// The ways to write each of those calls that are looked at.
pub(crate) const FORMS_PER_CALL: usize = 8;
/// The work that each of those ways counts as. It is copied into a few dozen neighbours.
pub(crate) const SKETCH_WORK: u64 = 100;
/// How many of the most common choices are tried: of symbols for a parameter, of terms for one, and of sorts.
pub(crate) const SUGGESTIONS: usize = 3;
