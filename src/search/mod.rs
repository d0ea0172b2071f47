//! Corpus-guided top-down search for the abstractions of highest utility (Bowers et al., POPL 2023).
//!
//! A *partial abstraction* is a body with holes, together with its matches in the space. The search
//! starts from one hole, which matches everywhere, and fills one hole in each step:
//!
//! ```text
//! ??  →  (?? ??)  →  (?? #0)  →  (?? ?? #0)  →  (f ?? #0)  →  (f a #0)
//! ```
//!
//! That only narrows the matches, so what they could save is an *upper bound* on the utility of every
//! completion. A branch ends when that is below the *floor*, the least utility that could still be
//! returned, or when another branch dominates it.
//!
//! From the top:
//!
//! | File | Its job |
//! | --- | --- |
//! | `ladder` | Spends a budget on all of these, for each arity |
//! | `peaks` | In place of the best of all, the best at each site |
//! | `climb`, `sketch`, `cuts` | With rules, a local search that supplies the floor |
//! | `scheduler` | The queue, and which thread takes which branch |
//! | `step` | Takes one branch, and picks its hole |
//! | `expand`, `apply` | Each way to fill that hole: RewriteUnify, a node at a time |
//! | `spines`, `outlines`, `survey` | Which of those are worth their rows |
//! | `judge` | Drops, finishes or keeps each child |
//! | `finish`, `release` | The utility of a body without holes |
//! | `dominance`, `twins`, `operands`, `bound`, `promise` | The reasons to drop a branch, and to prefer one |
//! | `lane`, `shortlist`, `partial`, `query` | The data |

mod apply;
mod appraise;
mod bound;
mod climb;
mod cuts;
mod dominance;
mod expand;
mod finish;
mod judge;
mod ladder;
mod lane;
mod operands;
mod outlines;
mod partial;
mod peaks;
mod promise;
mod query;
mod release;
mod scheduler;
mod shortlist;
mod sketch;
mod spines;
mod step;
mod survey;
#[cfg(test)]
mod tests;
mod twins;

pub(crate) use ladder::{Findings, Spaces, best_abstractions};
pub(crate) use peaks::best_at_each_site;
pub use query::Pruning;
pub(crate) use query::{Query, Thresholds};
pub(crate) use shortlist::Found;
