//! The search for the abstractions of highest utility. It has two methods:
//!
//! - [`top_down`] builds bodies one node at a time, and prunes by an upper bound. If it runs to its end, it has proved
//!   that no body is better than the one it found.
//! - [`climb`] changes finished bodies for as long as that makes them better. It proves nothing. But with rules it
//!   finds good bodies much sooner, and those let the top-down search prune.
//!
//! `combined` runs the two on one `query`, and both put what they find on a `shortlist`.

mod climb;
mod combined;
mod query;
mod shortlist;
mod top_down;

pub(crate) use combined::{Findings, Spaces, best_abstractions};
pub use query::Pruning;
pub(crate) use query::{Allowed, Budget, Goal, Query, Thresholds, Veto};
pub(crate) use shortlist::{Found, Shortlisting};
pub(crate) use top_down::best_at_each_site;
