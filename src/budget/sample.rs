//! Large corpora, which are searched in a sample and rewritten in parts. A part is as large as the sample.

/// By default a sample has the programs for about this many distinct subterms.
const SUBTERMS: usize = 100_000;
/// It has at least this many programs, however long those are. Fewer say little about the others.
const LEAST_PROGRAMS: usize = 250;
/// A corpus that would have fewer parts is searched whole. That takes about as long.
const LEAST_PARTS: usize = 4;

/// The default size of the sample, for a corpus of this many `programs` and distinct `subterms`. `None` if it is not large.
pub(crate) fn programs(programs: usize, subterms: usize) -> Option<usize> {
    let size = (programs as u64 * SUBTERMS as u64).div_ceil(subterms.max(1) as u64) as usize;
    Some(size.max(LEAST_PROGRAMS)).filter(|size| programs >= LEAST_PARTS * size)
}

/// Without rewrites the result does not depend on the parts. So each is cut into this many pieces, which fit a faster cache.
pub(crate) const SYNTACTIC_PIECES: usize = 6;

/// The nodes that rules may add to each part by default, and so may beta-inversion.
pub(crate) const NODES: usize = 50_000;

/// The abstractions of a sample that are scored on the whole corpus, and the least share of the best one's utility that
/// they have. A utility in a sample is within a few percent of its value on the whole.
pub(crate) const CANDIDATES: usize = 4;
pub(crate) const LEAST_SHARE: f64 = 0.9;

/// A rival must be better by this share of the final cost to be worth another pass over the corpus, and there are at most
/// this many such passes.
pub(crate) const TOLERANCE: f64 = 0.0005;
pub(crate) const CORRECTIONS: usize = 3;

// Finding the programs that share something large and rare

/// The lengths of the runs of leaves that are compared. A short run fits between two parameters of a body, and a long one
/// is rare even if the corpus has few symbols.
pub(crate) const RUN_LENGTHS: [usize; 3] = [5, 10, 20];
/// Only one run in this many is kept, as its hash decides.
pub(crate) const RUN_SHARE: u64 = 4;
/// Programs that share fewer runs do so by chance.
pub(crate) const LEAST_RUNS: u64 = 3;
/// What a random sample is likely to have this many times is not rare.
pub(crate) const SEEN_IN_SAMPLE: usize = 8;
