//! Finished abstractions: matching them, pricing their calls, and writing programs with those calls.
//!
//! All rewriting takes the same three steps, whether it applies one abstraction or a whole library:
//!
//! 1. [`Matches::find`] lists the calls that one [`Pattern`] could make in a space.
//! 2. A [`Rewriter`] takes the calls of several patterns, and chooses the cheapest way to write each class.
//! 3. A [`Writer`](writer::Writer) turns those choices into terms.
//!
//! | File | Its job |
//! | --- | --- |
//! | `pattern`, `template` | A body to match; a body with the calls in it inlined |
//! | `shape`, `sorts` | Which calls the options and the grammar allow |
//! | `matcher`, `tables`, `table`, `matches` | RewriteUnify by backtracking; its fast path for e-graphs; the choice between them |
//! | `calls`, `hooks`, `partial_calls` | Lists of calls; calls that pass a partial call as an argument |
//! | `pricing`, `rewriter`, `writer` | What calls save; which of them to make; the rewritten programs |
//! | `bodies` | Rewriting the bodies of a library with each other |
//! | `census`, `earlier`, `inventions` | Reading rewritten programs: their calls, their earlier forms, DreamCoder's spelling |

mod bodies;
mod calls;
mod census;
mod earlier;
mod hooks;
mod inventions;
mod matcher;
mod matches;
mod partial_calls;
mod pattern;
mod pricing;
mod rewriter;
mod shape;
mod sorts;
mod table;
mod tables;
mod template;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use bodies::{Bodies, Body};
pub(crate) use census::{Census, census};
pub(crate) use earlier::earlier_forms;
pub(crate) use inventions::Inventions;
pub(crate) use matcher::Matcher;
pub(crate) use matches::{Matches, Purpose, Target};
pub(crate) use partial_calls::PartialCalls;
pub(crate) use pattern::{Part, Pattern};
pub(crate) use rewriter::Rewriter;
pub(crate) use shape::Shape;
pub(crate) use sorts::{has_sort, likely_sort};
pub(crate) use tables::{Bill, TableMatches, Tables};
pub(crate) use template::Templates;
