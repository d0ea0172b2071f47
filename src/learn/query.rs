//! Asks the search for the next abstraction.

use std::cmp::Reverse;

use itertools::Itertools;

use super::{Job, State};
use crate::budget::{self, Effort, Reserve};
use crate::corpus::Tasks;
use crate::library::Rewriter;
use crate::parallel;
use crate::search::{Findings, Query, Spaces, best_abstractions};
use crate::space::{Space, Utility};
use crate::term::{Definition, Node, Sort, Symbol, Terms};

/// The space of a state and, if that has alternatives, the space of its programs as they are written.
pub(super) struct Frozen {
    pub(super) whole: Space,
    pub(super) written: Option<Space>,
}

/// The best abstractions to add to `state`: `count`, or the objective's shortlist.
pub(super) fn candidates(
    job: &Job,
    terms: &Terms,
    (state, frozen): (&State, &Frozen),
    count: usize,
    expects_cut: bool,
) -> Findings {
    let spaces = Spaces { whole: &frozen.whole, written: frozen.written.as_ref(), tasks: &job.corpus.tasks };
    let query = Query { expects_cut, ..query(job, state.steps.len(), count) };
    best_abstractions(terms, spaces, &query, &job.clock)
}

/// What sets one search of a trial apart from the next.
pub(super) struct Chance {
    /// A factor on what bodies are charged.
    pub(super) penalty: f64,
    /// What a climb also starts from, and draws from.
    pub(super) hints: Vec<Vec<Node>>,
    pub(super) seed: u64,
}

/// A few abstractions of about the highest utility in `frozen`, whose programs have these `tasks`.
pub(super) fn for_trial(
    job: &Job,
    terms: &Terms,
    frozen: &Frozen,
    tasks: &Tasks,
    chance: Chance,
) -> Findings {
    let spaces = Spaces { whole: &frozen.whole, written: frozen.written.as_ref(), tasks };
    let (Chance { penalty, hints, seed }, usual) = (chance, query(job, budget::trial::POSITION, 1));
    let (wanted, least_share) = budget::trial::candidates(frozen.whole.has_alternatives());
    let query = Query {
        penalty: penalty * usual.penalty,
        wanted,
        least_share,
        per_sites: 1,
        shortlist: 1,
        // A term that is passed in to keep it out of a dear body would not pay at the true charge.
        releases: false,
        // The walk's own length is what the effort scales.
        effort: Effort::DEFAULT,
        // There are hundreds of these searches.
        expects_cut: true,
        hints,
        seed,
        ..usual
    };
    best_abstractions(terms, spaces, &query, &job.clock)
}

/// Whether the search for the first abstraction is [steady](Query::is_steady).
pub(super) fn is_steady(job: &Job) -> bool {
    query(job, 0, 1).is_steady()
}

/// The one of `bodies` that saves most when `space` is rewritten with it, less its own cost. Ties go to the first.
/// `None` if the clock runs out before all are measured.
pub(super) fn best_by_rewriting(
    job: &Job,
    terms: &mut Terms,
    space: &Space,
    symbol: Symbol,
    bodies: &[(Vec<Node>, Sort)],
) -> Option<Definition> {
    let penalty = query(job, 0, 1).penalty * space.unit_weight as f64;
    let definitions: Vec<_> = (bodies.iter())
        .map(|&(ref code, sort)| Definition {
            symbol,
            arity: Node::arity(code),
            body: terms.decode(code),
            sort,
        })
        .collect();
    let utility = |&definition: &Definition| {
        let goals = &mut Reserve::new(usize::MAX, &job.clock);
        let rewriter =
            Rewriter::within(terms, space, job.options.shape(), definition, space.classes(), goals);
        rewriter.saving as i64 - (penalty * terms.cost(definition.body) as f64) as i64
    };
    let utilities = parallel::map(&definitions, utility);
    utilities
        .into_iter()
        .map(Reverse)
        .position_min()
        .filter(|_| job.clock.ending().is_none())
        .map(|best| definitions[best])
}

/// The query for `count` abstractions at this `position` of the library.
pub(super) fn query(job: &Job, position: usize, count: usize) -> Query {
    let Job { options, guide, .. } = job;
    let utility = options.utility.unwrap_or(guide.utility);
    let shortlist =
        guide.approx_shortlist.filter(|_| utility == Utility::Approx).unwrap_or(guide.shortlist).max(1);
    Query {
        max_arity: options.max_arity.unwrap_or_default(),
        shape: options.shape(),
        allow_single_task: options.allow_single_task,
        utility,
        penalty: (options.structure_penalty * guide.body_weight).max(0.0),
        wanted: shortlist.max(count),
        per_sites: if shortlist > 1 { budget::shortlist::PER_SITES } else { 1 },
        releases: guide.pass_repeated_terms,
        constant_parameters: options.constant_parameters,
        pruning: options.pruning,
        max_steps: options.max_steps,
        is_exhaustive: options.exhaustive.unwrap_or_default(),
        expects_cut: false,
        position,
        effort: options.effort(),
        shortlist,
        least_share: 0.0,
        min_body: options.min_body,
        allows_aliases: job.allows_aliases,
        hints: Vec::new(),
        seed: options.seed,
        thresholds: None,
    }
}
