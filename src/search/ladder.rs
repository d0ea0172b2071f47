//! Spends the budget of a search over rewrites, so that more effort or more arity never finds less.
//!
//! A *rung* is the work for one arity. With rules it has three parts: a search of the programs as they are
//! written, a climb, and the search of the whole space, which alone can prove an optimum. The first
//! abstraction gets a rung for each arity from 0.
//!
//! The budget is spent in *slices*: up to 1/16 of the default, then up to 1/8, and so on. Between two
//! slices, and only then, each rung learns what it and those below it have found. So the run with
//! `-a 2 --effort 0.5` is a part of the run with `-a 3`, step for step, and all parts of a slice can run at once.

use itertools::Itertools;

use super::climb::Climb;
use super::query::{Problem, Query};
use super::scheduler::Search;
use super::shortlist::{Found, Shortlist};
use crate::budget::{self, Clock, Effort, Ending};
use crate::corpus::Tasks;
use crate::parallel;
use crate::space::Space;
use crate::term::{Node, Sort, Terms};

/// Where to search.
#[derive(Clone, Copy)]
pub(crate) struct Spaces<'a> {
    pub(crate) whole: &'a Space,
    /// The programs as they are written, if `whole` has alternatives.
    pub(crate) written: Option<&'a Space>,
    pub(crate) tasks: &'a Tasks,
}

pub(crate) struct Findings {
    /// Best first.
    pub(crate) found: Vec<Found>,
    /// The next best that was met, if the search of a space with alternatives was cut short.
    pub(crate) runner_up: Option<Found>,
    /// With a rung for each arity: the best body, and each that was a part's best and saves nearly as much.
    /// A search can miss some of a body's matches, so a rewrite may rank these otherwise.
    pub(crate) leaders: Vec<(Vec<Node>, Sort)>,
    pub(crate) ending: Ending,
    pub(crate) steps: u64,
    /// A search used up its budget on the programs as they are written.
    pub(crate) is_too_long: bool,
}

/// The abstractions of highest utility that the budget of `query` finds.
pub(crate) fn best_abstractions(terms: &Terms, spaces: Spaces, query: &Query, clock: &Clock) -> Findings {
    parallel::searching(|| climb_ladder(terms, spaces, query, clock))
}

fn climb_ladder(terms: &Terms, spaces: Spaces, query: &Query, clock: &Clock) -> Findings {
    let Spaces { whole, written, tasks } = spaces;
    let has_every_arity = query.is_steady() && (written.is_some() || whole.rounds > 0);
    let lowest = if has_every_arity { 0 } else { query.max_arity };
    let queries: Vec<_> =
        (lowest..=query.max_arity).map(|arity| Queries::new(spaces, query, arity)).collect();
    let near = written.and_then(|_| whole.near(terms, tasks, budget::climb::NEAR_NODES, query.seed));
    let mut rungs: Vec<_> =
        queries.iter().map(|queries| Rung::new(terms, spaces, near.as_ref(), queries, clock)).collect();

    // Without alternatives there is no climb, and nothing is gained by passing finds around.
    let slices = [Effort::NONE].into_iter().chain(query.effort.slices()).filter(|_| written.is_some());
    let mut known: Vec<Vec<Found>> = vec![Vec::new(); rungs.len()];
    for (slice, is_whole) in slices.map(|slice| (slice, true)).chain([(query.effort, false)]) {
        // Nothing below a rung that has run to its end can beat it.
        let open = rungs.iter().rposition(|rung| rung.ending == Ending::Complete).map_or(0, |done| done + 1);
        let open = rungs[open..].iter_mut().zip(&known[open..]).rev();
        parallel::map(open, |(rung, known)| rung.advance(known, slice, is_whole));
        let mut pool = Shortlist::new((query.wanted + 1).max(budget::climb::SEEDS), query.per_sites);
        for (rung, known) in rungs.iter().zip(&mut known) {
            rung.found().for_each(|found| pool.offer(found));
            *known = pool.found().to_vec();
        }
    }

    let (mut found, top) = (known.pop().unwrap_or_default(), &rungs[rungs.len() - 1]);
    // The clock may have cut another part short.
    let ending = clock.ending().filter(|_| top.ending != Ending::Complete).unwrap_or(top.ending);
    let is_open = ending != Ending::Complete && written.is_some() && query.shortlist == 1;
    let runner_up = found.get(query.wanted).filter(|_| is_open).cloned();
    found.truncate(query.wanted);
    let least = found.first().map_or(0.0, |best| best.utility as f64 * budget::search::CONTENDING_SHARE);
    let leaders = found.first().cloned().into_iter().chain(rungs.iter().flat_map(Rung::leaders));
    let leaders = leaders.filter(|leader| has_every_arity && leader.utility as f64 >= least);
    let leaders = leaders.map(|leader| (leader.code, leader.sort)).unique().collect();
    let searches = || rungs.iter().flat_map(|rung| rung.written.iter().chain([&rung.whole]));
    let (steps, is_too_long) = (searches().map(Search::steps).sum(), searches().any(Search::is_too_long));
    Findings { found, runner_up, leaders, ending, steps, is_too_long }
}

/// What the parts of one rung are asked.
struct Queries {
    whole: Query,
    written: Query,
    /// The bodies that each of its climbs tries at the default effort.
    climbs: Vec<usize>,
}

impl Queries {
    fn new(Spaces { whole, written, .. }: Spaces, query: &Query, max_arity: usize) -> Queries {
        let query = Query { max_arity, ..query.clone() };
        let Some(written) = written else {
            return Queries { whole: query.clone(), written: query, climbs: Vec::new() };
        };
        let half = query.max_steps.map(|steps| steps / 2);
        // A longer list is a lower floor. That is dear in a large space, and takes from a budget.
        let seeds = if written.rounds == 0 && written.len() <= budget::climb::SEEDED_NODES {
            budget::climb::SEEDS
        } else {
            1
        };
        let bodies = budget::climb::bodies(query.position, whole.node_count());
        let bodies = bodies.min(query.max_steps.map_or(usize::MAX, |steps| steps as usize));
        Queries {
            climbs: if query.is_steady() {
                vec![budget::climb::share_of_rung(bodies, max_arity)]
            } else {
                vec![bodies / budget::climb::CLIMBS; budget::climb::CLIMBS]
            },
            written: Query { wanted: query.wanted.max(seeds), max_steps: half, ..query.clone() },
            whole: Query { max_steps: query.max_steps.zip(half).map(|(all, half)| all - half), ..query },
        }
    }
}

struct Rung<'a> {
    written: Option<Search<'a>>,
    climbs: Vec<Climb<'a>>,
    whole: Search<'a>,
    /// How the search of the whole space stands.
    ending: Ending,
}

impl<'a> Rung<'a> {
    fn new(
        terms: &'a Terms,
        spaces: Spaces<'a>,
        near: Option<&'a Space>,
        queries: &'a Queries,
        clock: &'a Clock,
    ) -> Self {
        let problem = Problem { terms, space: spaces.whole, query: &queries.whole };
        let written = |space| Search::new(Problem { terms, space, query: &queries.written }, clock);
        let climb =
            |(number, &bodies)| Climb::new(problem, near, (number, queries.climbs.len()), bodies, clock);
        Rung {
            written: spaces.written.map(written),
            climbs: queries.climbs.iter().enumerate().map(climb).collect(),
            whole: Search::new(problem, clock),
            ending: Ending::StepLimit,
        }
    }

    /// Goes on from what is `known` until `effort` is spent in all. A climb only takes whole slices.
    fn advance(&mut self, known: &[Found], effort: Effort, is_whole_slice: bool) {
        let Rung { written, climbs, whole, ending } = self;
        let mut search = || {
            written.as_mut().map(|written| written.advance(effort));
            whole.offer(known);
            // A limit on steps is spent in one go, from the highest floor.
            if !is_whole_slice || whole.problem().query.max_steps.is_none() {
                *ending = whole.advance(effort);
            }
        };
        if is_whole_slice && effort > Effort::NONE {
            parallel::join(|| parallel::map(climbs, |climb| climb.advance(known, effort)), search);
        } else {
            search();
        }
    }

    /// This `list` of each part, with the sites in the whole space.
    fn gather<'s>(
        &'s self,
        list: impl Fn(&'s Shortlist) -> &'s [Found] + Copy,
    ) -> impl Iterator<Item = Found> {
        let space = self.whole.problem().space;
        let written = self.written.iter().flat_map(move |search| {
            list(search.shortlist()).iter().cloned().update(move |found| {
                found.move_sites(|site| space.counterpart(search.problem().space, site));
            })
        });
        let others = self.climbs.iter().map(Climb::shortlist).chain([self.whole.shortlist()]);
        written.chain(others.flat_map(list).cloned())
    }

    fn found(&self) -> impl Iterator<Item = Found> {
        self.gather(Shortlist::found)
    }

    fn leaders(&self) -> impl Iterator<Item = Found> {
        self.gather(Shortlist::leaders)
    }
}
