//! One attempt to improve a draft.
//!
//! A trial has three steps:
//!
//! 1. It takes a random number of members out: at least one, and perhaps all.
//! 2. It learns abstractions until there are a few too many. Each of its searches sees a random sample of the tasks, so
//!    it does not simply find again what was taken out.
//! 3. It picks the best library among all the abstractions that it has met, and those that it took out.
//!
//! The surplus matters. A small abstraction often pays only once several larger ones call it, and exchanging one
//! abstraction at a time would never get there.

use fastrand::Rng;
use itertools::Itertools;

use super::draft::{Draft, Ground, Member};
use super::pool::{Pool, best_draft};
use crate::budget::{Effort, Ending, trial};
use crate::learn::learner::Learner;
use crate::learn::query::query;
use crate::learn::veto;
use crate::search::{Found, Goal, Query, Shortlisting, best_abstractions};
use crate::space::Forms;
use crate::term::Symbol;

pub(super) struct Trial<'a> {
    /// A learner of its own, with a copy of the arena.
    pub(super) learner: Learner<'a>,
    pub(super) ground: &'a Ground<'a>,
    /// The most members of the result.
    pub(super) size: usize,
    /// A name for each member that the trial may hold on its way.
    pub(super) names: &'a [Symbol],
    pub(super) rng: Rng,
}

impl Trial<'_> {
    /// Returns a new draft, which may be worse than `parent`, and the worst ending of the trial's searches.
    pub(super) fn run(mut self, parent: &Draft) -> (Draft, Ending) {
        // Those that are taken out are the first of the abstractions that it has met.
        let (mut kept, mut met) = self.split(parent);
        let overfull = self.size + self.rng.usize(1..=trial::surplus(self.size));
        let (mut searches_left, mut candidates) = (overfull.saturating_sub(kept.len()), Vec::new());
        // Half of the trials start with a random candidate and not the best, so that they take another course.
        let mut takes_any_candidate = self.rng.bool();
        loop {
            let (members, programs) = ([&kept[..], &candidates].concat(), self.sample());
            let may_search = searches_left > 0 && self.learner.job.clock.ending().is_none();
            let forms = Pool::with(self.ground, &mut self.learner.terms, &members, |pool, terms| {
                let subset = pool.grown(kept.len(), self.size);
                kept = pool.members_of(&subset);
                (may_search && kept.len() < overfull)
                    .then(|| pool.forms(terms, &subset, self.names, &programs))
            });
            let Some(forms) = forms else { break };
            searches_left -= 1;
            candidates = self.candidates(&kept, &forms, &programs);
            met.extend(candidates.iter().cloned());
            if std::mem::take(&mut takes_any_candidate) {
                candidates = self.rng.choice(candidates).into_iter().collect();
            }
        }
        let draft = best_draft(self.ground, &mut self.learner.terms, &kept, &met, self.size);
        (draft, self.learner.ending)
    }

    /// The members of `parent` that stay, and those that are taken out.
    ///
    /// One that stays gets another order of its parameters. That changes its partial calls, and so what the next
    /// abstractions can take.
    fn split(&mut self, parent: &Draft) -> (Vec<Member>, Vec<Member>) {
        let (rng, mut kept) = (&mut self.rng, parent.members.clone());
        rng.shuffle(&mut kept);
        let removed = kept.split_off(rng.usize(..kept.len().max(1)));
        let with_parameters = kept.iter_mut().filter(|member| member.template().arity > 1).collect_vec();
        if self.learner.job.guide.reorder_parameters
            && let Some(member) = rng.choice(with_parameters)
        {
            let mut order = (0..member.template().arity).collect_vec();
            while order.is_sorted() {
                rng.shuffle(&mut order);
            }
            *member = member.reordered(&order);
        }
        (kept, removed)
    }

    /// The positions of the programs of some random tasks.
    fn sample(&mut self) -> Vec<usize> {
        let tasks = &self.learner.job.corpus.tasks;
        let mut is_drawn = (0..tasks.count).map(|task| task < trial::TASKS).collect_vec();
        self.rng.shuffle(&mut is_drawn);
        tasks.of.iter().positions(|task| is_drawn[task.index()]).collect()
    }

    /// The query for one of its searches.
    fn query(&mut self, has_climb: bool) -> Query {
        // There are hundreds of these searches, so each has the small budget of the trial's last abstraction.
        let mut query = query(self.learner.job, self.size + trial::surplus(self.size), 1);
        query.budget.expects_cut = true;
        query.budget.is_rescored = false;
        query.budget.lacks_groupings = !self.learner.operators.is_empty();
        // The user's effort scales the number of trials, and not each of them.
        query.budget.effort = Effort::DEFAULT;
        let (length, least_share) = trial::candidates(has_climb);
        query.goal = Goal::Best(Shortlisting { length, with_same_sites: 1, least_share });
        // A term that pays to be passed in for a sample's few calls would not pay for those of the whole corpus.
        query.allowed.releases = false;
        query.seed = self.rng.u64(..);
        query
    }

    /// The best abstractions of `forms`, which are the `programs` at these positions rewritten with `members`.
    fn candidates(&mut self, members: &[Member], forms: &Forms, programs: &[usize]) -> Vec<Member> {
        let (job, names) = (self.learner.job, self.names);
        let tasks = job.corpus.tasks.of_programs(programs);
        let define = |(member, &name): (&Member, _)| member.template().define(&mut self.learner.terms, name);
        let library = members.iter().zip(names).map(define).collect_vec();
        let mut query = self.query(!forms.alternatives.is_empty() || !self.learner.operators.is_empty());
        let (spaces, _) = self.learner.spaces_to_search(forms, &tasks, &library, &query);
        query.veto = veto::for_search(job, &self.learner.terms, &library, names[members.len()], &[]);
        let findings = best_abstractions(&self.learner.terms, &spaces, &tasks, &query, &job.clock);
        self.learner.ending = self.learner.ending.max(findings.ending);

        let terms = &mut self.learner.terms;
        let as_member = |Found { pattern, .. }| {
            let definition = pattern.define(terms, names[members.len()]);
            let member = self.ground.member(terms, definition, members, names)?;
            if !job.guide.reorder_parameters {
                return Some(member);
            }
            // The parameters that only the template has stay last.
            let mut order = member.matches.least_varied_first(pattern.arity);
            order.extend(pattern.arity..member.template().arity);
            Some(member.reordered(&order))
        };
        findings.found.into_iter().filter_map(as_member).collect()
    }
}
