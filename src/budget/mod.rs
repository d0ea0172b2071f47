//! All that bounds or steers the work of a run, each with its reason.
//!
//! Every budget counts work and not time, so a result is the same on any machine. Only the [`Clock`] knows of time.
//! These are the defaults, which an [`Effort`] scales. `docs/limits.md` adds them up for users, and `limits` has what
//! input is refused.
//!
//! | File | What it bounds |
//! | --- | --- |
//! | `rules`, `inversion` | The front stage: running the rules, and beta-inversion |
//! | `chains` | Long sums and other chains of an associative operator |
//! | `search`, `climb`, `shortlist` | Finding and scoring one abstraction |
//! | `rewrite` | Matching finished abstractions |
//! | `beam`, `trial` | Choosing a library |
//! | `sample` | Large corpora |
//! | `check` | Checking and describing a result |
//! | `threads` | When work is shared among threads |

pub(crate) mod beam;
pub(crate) mod chains;
pub(crate) mod check;
pub(crate) mod climb;
mod clock;
mod effort;
pub(crate) mod inversion;
pub(crate) mod meter;
mod reserve;
pub(crate) mod rewrite;
pub(crate) mod rules;
pub(crate) mod sample;
pub(crate) mod search;
pub(crate) mod shortlist;
pub(crate) mod threads;
pub(crate) mod trial;

pub use clock::Ending;
pub(crate) use clock::{Clock, Notice};
pub(crate) use effort::Effort;
pub(crate) use reserve::Reserve;

/// An e-graph of at most this many nodes counts as small: extra work on it takes a fraction of a second. So it gets
/// more rounds of rules, more starts for a climb, and a second search after a close call.
pub(crate) const SMALL_GRAPH: usize = 30_000;

/// The steps that matching one pattern at one class may take, be it a rule's or an abstraction's. A deep pattern in
/// a large class has no end of ways to match.
pub(crate) const STEPS_PER_MATCH: usize = 20_000;

/// The matches that one body, or one part of it, keeps at one class. Commutativity and associativity can give it any
/// number. Those with the cheapest arguments stay.
pub(crate) const MATCHES_PER_CLASS: usize = 512;

/// If at least one class in this many is a site, a pass over the whole space is faster than going from site to site.
/// That decides between tables and backtracking, and between the plain and the sparse pass for savings.
pub(crate) const DENSE_SHARE: usize = 48;

/// The memory for any one store of results that may be needed again, such as the tables of matches.
pub(crate) const CACHE_BYTES: usize = 64 << 20;
