//! Chains of an associative operator, such as a long sum.
//!
//! `(+ (+ a b) (+ c d))` is a *chain* with the four *operands* `a`, `b`, `c` and `d`. One way to put parentheses
//! around them, and to order them if the operator commutes, is a *grouping*. All groupings of n operands take about 3ⁿ
//! nodes, so the rules list them only for short chains.
//!
//! A long chain has just the groupings that something asks for. To match `(+ (+ #0 d) b)` against the sum above, this
//! module finds `d` and `b` among its operands, and adds the grouping `(+ (+ (+ a c) d) b)` to its class. The matchers
//! of rules and of abstractions then find their match node by node, as they find any other.
//!
//! | File | Its job |
//! | --- | --- |
//! | `graph` | Finds the chains of an e-graph, and their operands |
//! | `motif` | A side of a rule or a body, as something to look for among operands |
//! | `align` | Pairs the operands of a motif with those of a chain |
//! | `regroup` | Turns such pairings into groupings |
//! | `common`, `propose` | What two chains have in common; the groups of operands that many chains share |

mod align;
mod common;
mod graph;
mod motif;
mod propose;
mod regroup;

pub(crate) use graph::Graph;
pub(crate) use motif::{Motif, Variable};
pub(crate) use propose::{Proposal, proposals};
pub(crate) use regroup::Grouping;
