//! Corpus-guided top-down search (Bowers et al., POPL 2023), over the classes of a space.
//!
//! A *partial abstraction* is a body with holes, together with its matches in the space. The search starts from one
//! hole, which matches everywhere, and fills one hole in each step:
//!
//! ```text
//! ??  →  (?? ??)  →  (?? #0)  →  (?? ?? #0)  →  (f ?? #0)  →  (f a #0)
//! ```
//!
//! A step can only lose matches. So what the matches could save is an *upper bound* on the utility of every
//! completion. The *floor* is the least utility that could still be returned, such as that of the best body so far.
//! A branch ends when its bound is below the floor, or when another branch is sure to be at least as good.
//!
//! From the top:
//!
//! | File | Its job |
//! | --- | --- |
//! | `scheduler`, `queue` | Which thread takes which branch, and when the budget is spent |
//! | `step` | Takes one branch, and picks the hole to fill |
//! | `expand`, `apply` | Each way to fill that hole: RewriteUnify, one node at a time |
//! | `spines`, `outlines`, `survey` | Which of those ways are worth trying |
//! | `judge` | Drops, finishes or keeps each child |
//! | `finish`, `release` | The utility of a body without holes |
//! | `goal` | What is kept: the best few bodies, or the best at each site |
//! | `dominance`, `twins`, `operands`, `bound`, `promise` | The reasons to drop a branch, and to prefer one |
//! | `lane`, `partial`, `work` | The data, and how work is counted |

mod apply;
mod bound;
mod dominance;
mod expand;
mod finish;
mod goal;
mod judge;
mod lane;
mod operands;
mod outlines;
mod partial;
mod promise;
mod queue;
mod release;
mod scheduler;
mod spines;
mod step;
mod survey;
#[cfg(test)]
mod tests;
mod twins;
mod work;

pub(super) use scheduler::TopDown;
pub(crate) use scheduler::best_at_each_site;
