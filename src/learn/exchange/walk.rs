//! Walks from draft to draft, and proposes each that is the smallest so far.
//!
//! In each move a few trials start from the same draft, side by side. The best of their results is the next draft,
//! even if it is a little larger: that lets the walk leave a local optimum. The walk goes by size alone. The objective
//! only decides which of its proposals is the result.
//!
//! The beam and the effort only set the number of trials. So a longer walk repeats a shorter one, and then goes on.

use fastrand::Rng;
use itertools::Itertools;

use super::definitions::Definer;
use super::draft::{Draft, Ground};
use super::pool::best_draft;
use super::trial::Trial;
use crate::budget;
use crate::error::Result;
use crate::learn::learner::Learner;
use crate::learn::progress::Progress;
use crate::learn::state::State;
use crate::learn::veto;
use crate::parallel;
use crate::term::{Definition, Node, Symbol, Terms};

pub(in crate::learn) struct Exchange<'a> {
    ground: Ground<'a>,
    /// The state with only the given abstractions. The walk takes those for primitives.
    start: State,
    draft: Draft,
    /// The most members of a draft.
    size: usize,
    /// The cost of the smallest draft that was written out, if any was.
    least_cost: Option<i64>,
    trials: u64,
    most_trials: u64,
    rng: Rng,
}

impl<'a> Exchange<'a> {
    /// A walk that starts from the library of `greedy`, which extends `start`.
    ///
    /// `None` if an abstraction of that library has more matches than the budget for finding them, as a long body has
    /// on a long list. Every draft would then be priced with most of its calls missing.
    pub(in crate::learn) fn new(learner: &mut Learner<'a>, start: &State, greedy: &State) -> Option<Self> {
        let (job, library) = (learner.job, greedy.library().split_off(start.steps.len()));
        let regrouped = learner.regrouped_for_exchange(&start.forms, &library);
        let space = learner.space_for_library(regrouped.as_ref().unwrap_or(&start.forms), &library);
        let most_trials = budget::trial::trials(job.options.beam, space.has_alternatives());
        let sites = learner.sites(&space);
        let ground = Ground::new(job, space, sites);
        let names = library.iter().map(|definition| definition.symbol).collect_vec();
        let mut members = Vec::new();
        for definition in library {
            // An abstraction without a template is left out, and so are all after it. The trials fill those places.
            let Some(member) = ground.member(&mut learner.terms, definition, &members, &names) else { break };
            if !member.matches.is_complete {
                return None;
            }
            members.push(member);
        }
        Some(Exchange {
            draft: best_draft(&ground, &mut learner.terms, &members, &[], members.len()),
            ground,
            start: start.clone(),
            size: job.options.iterations,
            least_cost: None,
            trials: 0,
            most_trials: job.options.effort().of(most_trials),
            rng: Rng::with_seed(job.options.seed),
        })
    }

    pub(in crate::learn) fn is_over(&self) -> bool {
        self.trials >= self.most_trials
    }

    /// Makes one move, and returns the library that it leads to if that is the smallest so far.
    /// The first move only proposes the greedy library, with all its abstractions applied at once.
    pub(in crate::learn) fn advance(&mut self, learner: &mut Learner, best: &State) -> Result<Option<State>> {
        if let Some(least_cost) = self.least_cost {
            let (trial, trials) = (self.trials + 1, self.most_trials);
            learner.job.report(|| Progress::Trial { trial, trials, cost: learner.total_cost(best) });
            self.run_trials(learner);
            // Once the clock has run out, matching would stop half way.
            if learner.must_stop() || self.draft.cost >= least_cost {
                return Ok(None);
            }
        }
        let state = self.written(learner)?;
        let is_longer_and_worse =
            |state: &State| state.steps.len() > best.steps.len() && state.score < best.score;
        if state.as_ref().is_some_and(is_longer_and_worse) {
            // The objective charges more for an abstraction than its size, so from now on the drafts stay shorter.
            self.size = best.steps.len() - self.start.steps.len();
            self.least_cost.get_or_insert(i64::MAX);
        } else {
            self.least_cost = Some(self.draft.cost);
        }
        Ok(state.filter(|state| learner.saves_enough(&self.start, state)))
    }

    /// Runs a few trials side by side, and moves to the best of their drafts.
    fn run_trials(&mut self, learner: &mut Learner) {
        let seeds = (0..budget::trial::side_by_side(self.trials)).map(|_| self.rng.u64(..)).collect_vec();
        self.trials += seeds.len() as u64;
        let (ground, parent) = (&self.ground, &self.draft);
        // A library that is not full grows by one member at most, so that the objective can refuse each.
        let size = self.size.min(parent.members.len() + 1);
        let most_members = size.max(parent.members.len()) + budget::trial::surplus(size);
        let names = learner.names.first(&mut learner.terms, most_members + 1);
        let run = |seed| {
            Trial { learner: learner.clone(), ground, size, names: &names, rng: Rng::with_seed(seed) }
                .run(parent)
        };
        let (mut drafts, endings): (Vec<_>, Vec<_>) = parallel::map(seeds, run).into_iter().unzip();
        learner.ending = endings.into_iter().fold(learner.ending, Ord::max);
        drafts.sort_by_key(|draft| draft.cost);

        // The best result may still gain from members of the next best, and of the parent.
        let others =
            drafts[1..].iter().take(1).chain([parent]).flat_map(|draft| draft.members.clone()).collect_vec();
        let merged = best_draft(ground, &mut learner.terms, &drafts[0].members, &others, size);
        // A draft that costs what the parent does is nearly always the parent again, and that would be no move.
        let Some(next) = [merged].into_iter().chain(drafts).find(|draft| draft.cost != parent.cost) else {
            return;
        };
        let total_cost = ground.space.total_cost as i64 + parent.cost;
        let tolerance = total_cost as f64 * budget::trial::TOLERANCE * self.rng.f64();
        if next.cost < parent.cost + tolerance as i64 || parent.members.len() > self.size {
            self.draft = next;
        }
    }

    /// The state with the library of the draft. `None` if the options do not allow that library.
    fn written(&self, learner: &mut Learner) -> Result<Option<State>> {
        let (job, Draft { members, losses, .. }) = (learner.job, &self.draft);
        let names = learner.names.first(&mut learner.terms, members.len());
        let terms = &mut learner.terms;
        let Some(library) =
            Definer::with(job, terms, members, |definer, terms| definer.definitions(terms, &names))
        else {
            return Ok(None);
        };
        if !job.allows_aliases && library.iter().any(|definition| only_renames(&terms.code(definition.body)))
        {
            return Ok(None);
        }
        let order = callees_first(terms, &library, losses);
        let library = renamed_in_order(terms, &library, &order);
        if !veto::allows_all(job, terms, &library) {
            return Ok(None);
        }
        let matches = order.iter().map(|&position| &*members[position].matches).collect_vec();
        learner.with_library(&self.start, &self.ground.space, &library, &matches).map(Some)
    }
}

/// Whether the body in this prefix code is only another name for a symbol. `(fn_0 #1 #0)` is more than that for
/// `fn_0`: its parameters are in another order, so it has other partial calls.
fn only_renames(code: &[Node]) -> bool {
    Node::is_alias(code) && Node::renumber(code.iter().copied()) == code
}

/// The positions of `library` in the order of a result: the one with the greatest of `losses` first, but each after
/// those that it calls.
fn callees_first(terms: &Terms, library: &[Definition], losses: &[i64]) -> Vec<usize> {
    fn place(position: usize, callees: &[Vec<usize>], order: &mut Vec<usize>) {
        if !order.contains(&position) {
            callees[position].iter().for_each(|&callee| place(callee, callees, order));
            order.push(position);
        }
    }
    let by_loss = (0..library.len()).sorted_by_key(|&position| -losses[position]).collect_vec();
    let callees_of = |definition: &Definition| {
        let code = terms.code(definition.body);
        by_loss.iter().copied().filter(|&callee| code.contains(&Node::Sym(library[callee].symbol))).collect()
    };
    let (callees, mut order) = (library.iter().map(callees_of).collect_vec(), Vec::new());
    for &position in &by_loss {
        place(position, &callees, &mut order);
    }
    order
}

/// `library` in this `order`, and renamed so that the names keep their order: the new first one is `fn_0` again.
fn renamed_in_order(terms: &mut Terms, library: &[Definition], order: &[usize]) -> Vec<Definition> {
    let renaming: Vec<(Symbol, Symbol)> =
        order.iter().zip(library).map(|(&old, new)| (library[old].symbol, new.symbol)).collect();
    let rename = |node| {
        renaming.iter().find(|&&(old, _)| node == Node::Sym(old)).map_or(node, |&(_, new)| Node::Sym(new))
    };
    let define = |(&old, &(_, symbol)): (&usize, _)| {
        let code = terms.code(library[old].body).into_iter().map(rename).collect_vec();
        Definition { symbol, body: terms.decode(&code), ..library[old] }
    };
    order.iter().zip(&renaming).map(define).collect()
}
