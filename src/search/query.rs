//! What a search is asked.

use serde::{Deserialize, Serialize};

use crate::budget::{self, Effort};
use crate::corpus::TaskSet;
use crate::library::Shape;
use crate::space::{Rows, Space, Utility};
use crate::term::{Node, Terms};

/// What one search looks for, and how hard.
#[derive(Clone)]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent setting")]
pub(crate) struct Query {
    pub(crate) max_arity: usize,
    pub(crate) shape: Shape,
    pub(crate) allow_single_task: bool,
    pub(crate) utility: Utility,
    /// How many times a body's cost counts against its utility.
    pub(crate) penalty: f64,
    /// How many abstractions to return, and how many of them may have the same sites.
    pub(crate) wanted: usize,
    pub(crate) per_sites: usize,
    /// Leave out those whose utility is below this share of the best one's.
    pub(crate) least_share: f64,
    /// Try finished bodies with their repeated terms [released](super::release).
    pub(crate) releases: bool,
    /// Allow that to make a parameter that always gets the same argument.
    pub(crate) constant_parameters: bool,
    pub(crate) pruning: Pruning,
    pub(crate) max_steps: Option<u64>,
    /// The programs as they are written are searched without a budget.
    pub(crate) is_exhaustive: bool,
    /// If they have one, it is the smaller.
    pub(crate) expects_cut: bool,
    /// The abstraction's position in the library, and the user's factor: they set the budget that a search
    /// has where rewrites gave the space more than the corpus's own syntax. `max_steps` replaces it.
    pub(crate) position: usize,
    pub(crate) effort: Effort,
    /// How many abstractions the objective wants to choose from.
    pub(crate) shortlist: usize,
    /// The fewest leaves of a body.
    pub(crate) min_body: usize,
    /// A body may be [another name for a symbol](Node::is_alias).
    pub(crate) allows_aliases: bool,
    /// Bodies in prefix code for a climb to start from as well, and what sets its chance apart from another's.
    pub(crate) hints: Vec<Vec<Node>>,
    pub(crate) seed: u64,
    /// With these, it looks for the best at [each site](super::peaks), and keeps no shortlist.
    pub(crate) thresholds: Option<Thresholds>,
}

/// The least utility of an abstraction, which is positive, and the least cost of its body. A call pays the `fees`
/// for each argument but a name: the first for a leaf, and the second for any other.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    pub(crate) utility: i64,
    pub(crate) body: u64,
    pub(crate) fees: [u32; 2],
    /// No two parameters for names get the same one.
    pub(crate) distinct_names: bool,
}

impl Query {
    /// Whether the best abstraction must be no worse than with less arity or less effort. The first one must,
    /// unless an objective chooses from a shortlist or the user has set the steps.
    pub(crate) fn is_steady(&self) -> bool {
        self.position == 0 && self.shortlist == 1 && self.max_steps.is_none()
    }

    /// Whether the finished body in this prefix code may be a result.
    pub(super) fn allows_body(&self, code: &[Node]) -> bool {
        Node::leaves(code) >= self.min_body && (self.allows_aliases || !Node::is_alias(code))
    }

    /// Whether an abstraction that is called in `tasks` counts.
    pub(super) fn has_enough(&self, tasks: TaskSet) -> bool {
        if self.allow_single_task { !tasks.is_empty() } else { tasks.is_several() }
    }
}

/// A query, and the space that it is put to.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) terms: &'a Terms,
    pub(super) space: &'a Space,
    pub(super) query: &'a Query,
}

impl Problem<'_> {
    /// Whether the search may stop before it gets to the completions of a branch.
    pub(super) fn may_cut(self, is_inverted: bool) -> bool {
        self.query.max_steps.is_some() || self.space.has_alternatives() || is_inverted
    }

    /// The work that a top-down search may spend at the default effort.
    pub(super) fn work(self) -> Option<u64> {
        let Problem { space, query, .. } = self;
        let most = if space.has_alternatives() { budget::search::NODES_BESIDE_CLIMB } else { usize::MAX };
        let work = budget::search::work(query.position, space.node_count().min(most), query.shortlist > 1);
        query.max_steps.is_none().then_some(work)
    }

    /// The same for branches that rest on no rewrite, at the effort of the query. Less effort leaves that as it is.
    pub(super) fn plain_work(self) -> Option<u64> {
        let Problem { space, query, .. } = self;
        let work = budget::search::plain_work(space.len(), query.expects_cut);
        (query.max_steps.is_none() && !query.is_exhaustive).then(|| query.effort.of(work).max(work))
    }

    /// The work on those branches after which the search follows [hope](super::promise::hope).
    pub(super) fn patient_work(self) -> Option<u64> {
        let work = budget::search::plain_work(self.space.len(), self.query.expects_cut);
        self.plain_work().map(|_| work - work / budget::search::HOPEFUL_SHARE)
    }

    /// The work of one pass over `rows`. On a cycle a body can have any number of holes, and so of columns.
    #[inline]
    pub(super) fn work_of(self, rows: &Rows) -> u64 {
        let width = if self.space.has_alternatives() { budget::search::width(rows.columns()) } else { 1 };
        (rows.len() * width) as u64
    }

    /// The work of copying a body of these `nodes`. Only a long list makes that matter.
    #[inline]
    pub(super) fn work_of_body(self, nodes: usize) -> u64 {
        if self.space.has_alternatives() {
            0
        } else {
            nodes.saturating_sub(budget::search::SMALL_BODY) as u64
        }
    }

    /// The least potential of a row whose site has room for a body of the least cost. It has `arity` parameters, of which
    /// this many are `counted`.
    #[inline]
    pub(super) fn least_potential(self, arity: usize, counted: usize) -> u32 {
        let costs = self.terms.costs();
        let spent = costs.of_call(arity) + u64::from(costs.param) * arity as u64;
        let spent = |least: Thresholds| spent + u64::from(least.fees[0].max(least.fees[1])) * counted as u64;
        self.query
            .thresholds
            .map_or(0, |least| least.body.saturating_sub(spent(least)).min(u32::MAX.into()) as u32)
            .max(1)
    }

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
