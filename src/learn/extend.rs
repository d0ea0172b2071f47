//! Finds the next abstraction of a library: it searches, has the objective choose, and rewrites the corpus.

use std::sync::Arc;

use super::grouping::Regrouped;
use super::learner::Learner;
use super::query::query;
use super::state::{Addition, State};
use super::{scoring, veto};
use crate::budget::{self, Ending};
use crate::error::Result;
use crate::library::{Matches, Purpose};
use crate::search::{Findings, Found, Query, Spaces, best_abstractions};
use crate::space::{Forms, Space};
use crate::term::{Definition, Node, Symbol};

/// Which extensions of a library are asked for.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// How many of the best.
    pub(super) count: usize,
    /// One more if it is a [close call](super::beam).
    pub(super) close_call: bool,
}

impl Learner<'_> {
    /// The libraries that have one abstraction more than that of `state`, and score higher. The best is first.
    pub(super) fn extensions(&mut self, state: &State, wanted: Wanted) -> Result<Vec<State>> {
        // These bodies would pay, but only with calls that take a program's type away.
        let mut barred = Vec::new();
        loop {
            let count = barred.len();
            let extensions = self.extensions_without(state, wanted, &mut barred)?;
            if !extensions.is_empty() || barred.len() == count || self.must_stop() {
                return Ok(extensions);
            }
        }
    }

    /// [`Self::extensions`] from one search, which passes over the bodies that are `barred`. More may be added to those.
    fn extensions_without(
        &mut self,
        state: &State,
        wanted: Wanted,
        barred: &mut Vec<Vec<Node>>,
    ) -> Result<Vec<State>> {
        let (job, position) = (self.job, state.steps.len() - self.job.given.len());
        let name = self.names.first(&mut self.terms, position + 1)[position];
        let (spaces, regrouped, findings) =
            self.search(&state.forms, &state.library(), (name, barred), query(job, position, wanted.count));
        let Findings { mut found, runner_up, ending, steps, .. } = findings;

        let space = &spaces.whole;
        if found.len() > wanted.count {
            found = scoring::best(job, &self.terms, (state, space), name, &found, wanted.count)?;
        } else if let (Some(best), Some(next)) = (found.first(), runner_up)
            && wanted.close_call
            && budget::beam::is_close_call(best.utility as f64, next.utility as f64)
            && space.node_count() <= budget::SMALL_GRAPH * job.options.effort().room()
        {
            found.push(next);
        }

        // The best bodies may match in groupings that the search did not see.
        let new: Vec<_> = found.iter().map(|found| found.pattern.define(&mut self.terms, name)).collect();
        let regrouped =
            self.regrouped_for(regrouped.as_ref().unwrap_or(&state.forms), &state.library(), &new);
        let space = regrouped.as_ref().map_or(space, |regrouped| &regrouped.space);
        for found in found.iter_mut().filter(|_| regrouped.is_some()) {
            found.sites = self.sites(space);
        }

        let mut extensions = Vec::new();
        for (rank, found) in found.into_iter().enumerate() {
            // A wide beam has hundreds of them. The best one gets its calls whatever the clock says.
            if rank > 0 && self.must_stop() {
                break;
            }
            let code = Node::renumber(found.pattern.code.iter().copied());
            let mut extension =
                self.with_abstraction(state, (space, regrouped.as_ref()), (found, name), (ending, steps))?;
            let pays = extension.score > state.score && self.saves_enough(state, &extension);
            if let Some(step) = extension.steps.last_mut().filter(|step| step.lacks_calls) {
                // It saves less than the search has reckoned, so it may not be the best.
                Arc::make_mut(step).addition.search = None;
                barred.extend((!pays && !barred.contains(&code)).then_some(code));
            }
            extensions.extend(pays.then_some(extension));
        }
        extensions.sort_by(|a, b| b.score.total_cmp(&a.score));

        // A search that ran to its end has proved that its best is optimal, and nothing about the others.
        let others = extensions.iter_mut().skip(1).filter(|_| ending == Ending::Complete);
        for step in others.filter_map(|state| state.steps.last_mut()) {
            Arc::make_mut(step).addition.search = None;
        }
        Ok(extensions)
    }

    /// Puts `query` to `forms`, which may call `library`. It looks for the abstraction `name`, and passes over the bodies
    /// that are `barred`. If long chains got further groupings, it also returns the forms with those.
    pub(super) fn search(
        &mut self,
        forms: &Forms,
        library: &[Definition],
        (name, barred): (Symbol, &[Vec<Node>]),
        mut query: Query,
    ) -> (Spaces, Option<Forms>, Findings) {
        let job = self.job;
        query.budget.expects_cut = self.has_long_input;
        query.budget.lacks_groupings = !self.operators.is_empty();
        let (spaces, regrouped) = self.spaces_to_search(forms, &job.corpus.tasks, library, &query);
        query.veto = veto::for_search(job, &self.terms, library, name, barred);
        let mut findings = best_abstractions(&self.terms, &spaces, &job.corpus.tasks, &query, &job.clock);
        if !self.can_prove {
            findings.ending = findings.ending.max(Ending::MatchLimit);
        }
        self.ending = self.ending.max(findings.ending);
        self.has_long_input |= findings.is_too_long;
        (spaces, regrouped, findings)
    }

    /// The matches of `found` in `space`, with its parameters in the order that they are to have.
    pub(super) fn matches_of(&self, space: &Space, found: Found) -> Matches {
        let job = self.job;
        // With rewrites, a body can match at sites where the branch of the search that found it did not look.
        let looks_everywhere = job.guide.rewrite_everywhere && (space.rounds > 0 || space.has_alternatives());
        let sites = if looks_everywhere { self.sites(space) } else { found.sites };
        let matches = Matches::find(&self.terms, job.target(space, &sites), found.pattern, Purpose::Found);
        if job.options.stitch_parameter_order {
            matches.reordered(&matches.pattern.parameters_from_the_right())
        } else if job.guide.reorder_parameters {
            matches.reordered(&matches.least_varied_first(matches.pattern.arity))
        } else {
            matches
        }
    }

    /// `state` with the abstraction `found` added as `name`. `search` is the ending and the steps of its search.
    fn with_abstraction(
        &mut self,
        state: &State,
        (space, regrouped): (&Space, Option<&Regrouped>),
        (found, name): (Found, Symbol),
        search: (Ending, u64),
    ) -> Result<State> {
        let job = self.job;
        let matches = self.matches_of(space, found);
        let addition =
            Addition { definition: matches.pattern.define(&mut self.terms, name), search: Some(search) };
        let forms = match regrouped {
            Some(regrouped) => {
                self.rewrite_regrouped(regrouped, &state.library(), (addition.definition, &matches))
            }
            None => self.rewrite(space, &[&matches], &[name]),
        };
        scoring::advance(job, &mut self.terms, state, forms, Some(addition))
    }
}
