//! One attempt to improve a draft.
//!
//! A *trial* takes some members out, and may give another a new order of its parameters. It learns
//! abstractions until there are a few too many, and then picks the best set among all that it has met.
//! Each of its searches sees a sample of the tasks, and charges bodies a random multiple of their cost.
//! That brings up the small, common abstractions that others can build on, which a greedy choice passes over.

use fastrand::Rng;
use itertools::Itertools;

use super::member::{Draft, Member, Stock};
use super::shelf::Shelf;
use crate::budget::Ending;
use crate::budget::trial::{self, REMOVED, SURPLUS};
use crate::learn::learner::Learner;
use crate::learn::query::{self, Chance};
use crate::search::Found;
use crate::space::Forms;
use crate::term::Symbol;

pub(super) struct Trial<'a> {
    /// Its own, with a copy of the arena.
    pub(super) learner: Learner<'a>,
    pub(super) stock: &'a Stock<'a>,
    /// The most members of the result, and a name for each that the trial may hold on its way.
    pub(super) slots: usize,
    pub(super) names: &'a [Symbol],
    pub(super) rng: Rng,
}

impl Trial<'_> {
    /// What becomes of `parent`, which may be worse, and the worst ending of the searches.
    pub(super) fn run(mut self, parent: &Draft) -> (Draft, Ending) {
        let (job, (mut kept, removed)) = (self.learner.job, self.disturbed(parent));
        let most = self.slots + self.rng.usize(1..=SURPLUS);
        let most_searches = most.saturating_sub(kept.len()) + trial::SPARE_SEARCHES;
        let (mut met, mut candidates) = (Vec::new(), Vec::new());
        for searches in 0.. {
            let (all, sample) = ([&kept[..], &candidates].concat(), self.sample());
            let (pick, forms) =
                Shelf::with(job, &mut self.learner.terms, self.stock.ground, &all, |shelf, terms| {
                    let before = shelf.first(kept.len());
                    let added = shelf.additions(&before).into_iter().min();
                    let pick = added.unwrap_or(before);
                    let goes_on = pick.members().count() < most && searches < most_searches;
                    let forms = (goes_on && job.clock.ending().is_none())
                        .then(|| shelf.forms(terms, &pick, self.names, &sample));
                    (pick, forms)
                });
            kept = pick.of(&all);
            let Some(forms) = forms else { break };
            candidates = self.candidates(&kept, (&forms, &sample), &removed);
            // The search would often only put back what was taken out.
            if searches == 0 && self.rng.f64() < trial::BARRING {
                candidates
                    .retain(|new| !removed.iter().any(|old| old.template().is_reordering_of(new.template())));
            }
            met.extend(candidates.iter().cloned());
            if searches == 0 && self.rng.f64() < trial::FORCING {
                candidates = self.rng.choice(candidates).into_iter().collect();
            }
        }
        (
            Shelf::best(job, &mut self.learner.terms, self.stock.ground, (&kept, &met), self.slots),
            self.learner.ending,
        )
    }

    /// The members of `parent` that stay, and those that go. The less one is missed, the likelier it goes.
    fn disturbed(&mut self, parent: &Draft) -> (Vec<Member>, Vec<Member>) {
        let (rng, minds_losses) = (&mut self.rng.fork(), self.rng.bool());
        let chance = |loss: i64| if minds_losses { loss.max(1) as f64 * loss.max(1) as f64 } else { 1.0 };
        let mut odds = || 1.0 / (1.0 - rng.f64()) - 1.0;
        let drawn =
            parent.members.iter().zip(&parent.losses).map(|(member, &loss)| (chance(loss) * odds(), member));
        let mut removed =
            drawn.sorted_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, member)| member.clone()).collect_vec();
        let count = rng.usize(1..=REMOVED.min(removed.len().max(1))).min(removed.len());
        let mut kept = removed.split_off(count);
        let orderable = kept.iter_mut().filter(|member| member.template().arity > 1).collect_vec();
        if self.learner.job.guide.reorder_parameters
            && rng.f64() < trial::REORDERING
            && let Some(member) = rng.choice(orderable)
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

    /// The best abstractions of `forms`, which are the programs of `sample` with calls of `members`.
    fn candidates(
        &mut self,
        members: &[Member],
        (forms, sample): (&Forms, &[usize]),
        hints: &[Member],
    ) -> Vec<Member> {
        let Trial { learner, stock, names, rng, .. } = self;
        let (job, tasks) = (learner.job, learner.job.corpus.tasks.of_programs(sample));
        let library = members
            .iter()
            .zip(*names)
            .map(|(member, &name)| member.template().define(&mut learner.terms, name))
            .collect_vec();
        let frozen = learner.freeze(forms, &tasks, &library);
        let chance = Chance {
            penalty: trial::penalty(
                tasks.of.iter().unique().count(),
                rng.f64(),
                frozen.whole.has_alternatives(),
            ),
            hints: hints.iter().map(|hint| hint.template().code.clone()).collect(),
            seed: rng.u64(..),
        };
        let findings = query::for_trial(job, &learner.terms, &frozen, &tasks, chance);
        learner.ending = learner.ending.max(findings.ending);
        let terms = &mut learner.terms;
        let member = |found: Found| {
            let (definition, arity) = (found.define(terms, names[library.len()]), found.arity);
            let member = stock.member(terms, definition, &library)?;
            if !job.guide.reorder_parameters {
                return Some(member);
            }
            // As in a greedy step, the least varied argument comes first, but now and then any.
            let variety = member.matched.variety();
            let mut places = (0..arity).sorted_by_key(|&parameter| variety[parameter]).collect_vec();
            if rng.f64() < trial::SHUFFLING {
                rng.shuffle(&mut places);
            }
            let order =
                (0..variety.len()).map(|old| places.iter().position(|&own| own == old).unwrap_or(old));
            Some(member.reordered(&order.collect_vec()))
        };
        findings.found.into_iter().filter_map(member).collect()
    }
}
