//! What a search is asked.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::shortlist::Shortlisting;
use crate::budget::Effort;
use crate::corpus::TaskSet;
use crate::library::Shape;
use crate::space::{Space, Utility};
use crate::term::{Node, Terms};

/// What one search looks for, and how hard.
#[derive(Clone)]
pub(crate) struct Query {
    pub(crate) goal: Goal,
    pub(crate) allowed: Allowed,
    pub(crate) veto: Option<Veto>,
    pub(crate) utility: Utility,
    /// How many times a body's cost counts against its utility.
    pub(crate) penalty: f64,
    pub(crate) pruning: Pruning,
    pub(crate) budget: Budget,
    /// The seed of the climb's random choices.
    pub(crate) seed: u64,
}

/// The caller's own test of a finished body, in prefix code with its parameters numbered from the left. It returns
/// whether the body is ruled out. It may be slow, so it is asked only about a body that is good enough to be a result.
pub(crate) type Veto = Arc<dyn Fn(Vec<Node>) -> bool + Send + Sync>;

impl Query {
    pub(super) fn vetoes(&self, code: &[Node]) -> bool {
        self.veto.as_ref().is_some_and(|veto| veto(Node::renumber(code.iter().copied())))
    }
}

/// Which abstractions a search returns.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// Those of the highest utility.
    Best(Shortlisting),
    /// For each site, the one of the highest utility that can be called there. This is what `suggest` asks.
    EachSite(Thresholds),
}

/// What an abstraction must reach to be [the best at a site](Goal::EachSite).
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    /// Its least utility, which is positive.
    pub(crate) utility: i64,
    /// The least cost of its body.
    pub(crate) body_cost: u64,
    /// What a call pays on top for each argument that is a leaf, and for each that is larger. Names are free.
    pub(crate) leaf_fee: u32,
    pub(crate) compound_fee: u32,
    /// No two parameters for names get the same one.
    pub(crate) distinct_names: bool,
}

/// Which abstractions count.
#[derive(Clone, Copy)]
#[expect(clippy::struct_excessive_bools, reason = "each is an independent setting")]
pub(crate) struct Allowed {
    pub(crate) max_arity: usize,
    pub(crate) shape: Shape,
    /// One that is called in only one task.
    pub(crate) single_task: bool,
    /// The fewest leaves of a body.
    pub(crate) min_body: usize,
    /// One that is only [another name for a symbol](Node::is_alias).
    pub(crate) aliases: bool,
    /// One whose calls pass in a term that the body would otherwise repeat.
    pub(crate) releases: bool,
    /// One with a parameter that always gets the same argument.
    pub(crate) constant_parameters: bool,
}

impl Allowed {
    /// Whether the finished body in this prefix code may be a result.
    pub(super) fn allows_body(&self, code: &[Node]) -> bool {
        Node::leaves(code) >= self.min_body && (self.aliases || !Node::is_alias(code))
    }

    /// Whether an abstraction that is called in `tasks` may be a result.
    pub(super) fn has_enough_tasks(&self, tasks: TaskSet) -> bool {
        if self.single_task { !tasks.is_empty() } else { tasks.is_several() }
    }
}

/// What decides how much work a search may do. `budget::search` has the amounts.
#[derive(Clone, Copy)]
#[expect(clippy::struct_excessive_bools, reason = "each is an independent setting")]
pub(crate) struct Budget {
    pub(crate) effort: Effort,
    /// The user's limit on steps, which replaces the budgets of work.
    pub(crate) max_steps: Option<u64>,
    /// The programs as they are written are searched to the end, without a budget.
    pub(crate) is_exhaustive: bool,
    /// The search of those programs is unlikely to reach its end, so it gets the smaller of its two budgets.
    /// The climb gets a smaller one too.
    pub(crate) expects_cut: bool,
    /// Long chains have only some of their groupings in the space, so no search of it is complete.
    pub(crate) lacks_groupings: bool,
    /// The abstraction's position in the library. The first ones save most, and get most work.
    pub(crate) position: usize,
    /// An objective will choose among many results, and the search gets more work to find those.
    pub(crate) is_rescored: bool,
}

/// A query, and the space that it is put to.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) terms: &'a Terms,
    pub(super) space: &'a Space,
    pub(super) query: &'a Query,
}

impl Problem<'_> {
    /// What a body of this cost takes off a utility.
    pub(super) fn charge(self, cost: u64) -> i64 {
        (self.query.penalty * (self.space.unit_weight * cost) as f64).min(1e18) as i64
    }
}

/// The search's pruning rules. All are on by default. Each keeps the optimum, and saves only time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent switch")]
pub struct Pruning {
    /// Drop a branch whose bound is below the best so far. The other bounds only tighten this one.
    pub upper_bound: bool,
    /// Resolve overlaps, rival programs and alternatives in the bound.
    pub fixpoint_bound: bool,
    /// With no parameter to spare, count only the sites whose spines could match together.
    pub shape_bound: bool,
    /// Drop a branch where a parameter always gets the same closed argument.
    pub argument_capture: bool,
    /// Drop a branch where all arguments of a parameter share a closed function or argument.
    pub partial_capture: bool,
    /// Drop a branch where two parameters always get the same argument.
    pub redundant_argument: bool,
    /// Drop the matches where a parameter at the root of the body cannot occur again.
    pub outer_parameter: bool,
    /// With rules, drop a branch that has the matches of a cheaper one.
    pub same_matches: bool,
    /// Try whole closed terms first, to start from a good best.
    pub arity_zero: bool,
}

impl Default for Pruning {
    fn default() -> Self {
        Pruning {
            upper_bound: true,
            fixpoint_bound: true,
            shape_bound: true,
            argument_capture: true,
            partial_capture: true,
            redundant_argument: true,
            outer_parameter: true,
            same_matches: true,
            arity_zero: true,
        }
    }
}
