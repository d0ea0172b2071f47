//! Finds the best set among some abstractions, corpus and bodies together.
//!
//! A *shelf* holds the members of a draft and some candidates with all their calls, so that any set of them,
//! a *pick*, is priced without matching again.

use itertools::Itertools;

use super::member::{Draft, Member};
use super::speller::Speller;
use crate::budget::trial::SWAPPED;
use crate::learn::Job;
use crate::library::{Ground, Joint, Passing, Pricer};
use crate::space::Forms;
use crate::term::{Symbol, Terms};

/// Some members of a shelf. The cheaper is the less.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pick {
    cost: i64,
    is_on: Vec<bool>,
}

impl Pick {
    /// The positions of those that are on.
    pub(super) fn members(&self) -> impl Iterator<Item = usize> {
        self.is_on.iter().positions(|&is_on| is_on)
    }

    pub(super) fn of(&self, all: &[Member]) -> Vec<Member> {
        self.members().map(|position| all[position].clone()).collect()
    }

    /// Its set with the member at `position` turned on or off.
    fn toggled(&self, position: usize) -> Vec<bool> {
        let mut is_on = self.is_on.clone();
        is_on[position] ^= true;
        is_on
    }
}

pub(super) struct Shelf<'a> {
    joint: &'a Joint<'a>,
    pricer: Pricer<'a>,
    speller: Speller<'a>,
    /// The weight that stands for 1.
    unit: f64,
}

impl Shelf<'_> {
    /// Does `work` with a shelf of `members`.
    pub(super) fn with<T>(
        job: &Job,
        terms: &mut Terms,
        ground: Ground,
        members: &[Member],
        work: impl FnOnce(&Shelf, &mut Terms) -> T,
    ) -> T {
        let matched = members.iter().map(|member| &*member.matched).collect_vec();
        let joint = Joint::new(terms, ground.space, &matched, Passing::Quick, ground.clock);
        Speller::with(job, terms, members, |speller, terms| {
            let (pricer, unit) = (Pricer::new(&joint, terms.costs()), ground.space.unit_weight as f64);
            work(&Shelf { joint: &joint, pricer, speller, unit }, terms)
        })
    }

    /// Each of `sets` with its cost, and without the members that cannot be written in it.
    fn price(&self, sets: impl IntoIterator<Item = Vec<bool>>) -> Vec<Pick> {
        let charged = |mut is_on: Vec<bool>| Pick {
            cost: (self.unit * self.speller.settle(&mut is_on)).min(1e18) as i64,
            is_on,
        };
        let mut picks = sets.into_iter().map(charged).collect_vec();
        let savings = self.pricer.savings(&picks.iter().map(|pick| &pick.is_on[..]).collect_vec());
        picks.iter_mut().zip(savings).for_each(|(pick, saving)| pick.cost -= saving as i64);
        picks
    }

    /// The pick of the first `count` members.
    pub(super) fn first(&self, count: usize) -> Pick {
        self.price([(0..self.speller.members.len()).map(|position| position < count).collect()]).remove(0)
    }

    /// The picks with one more member than `pick` that are cheaper.
    pub(super) fn additions(&self, pick: &Pick) -> Vec<Pick> {
        let mut all =
            self.price(pick.is_on.iter().positions(|&is_on| !is_on).map(|position| pick.toggled(position)));
        all.retain(|added| added.cost < pick.cost);
        all
    }

    /// The programs at these `positions` with the calls of `pick`, whose members have these `names` in order.
    pub(super) fn forms(
        &self,
        terms: &mut Terms,
        pick: &Pick,
        names: &[Symbol],
        positions: &[usize],
    ) -> Forms {
        let mut own = vec![Symbol::default(); pick.is_on.len()];
        pick.members().zip(names).for_each(|(position, &name)| own[position] = name);
        self.joint
            .choose(&self.speller.job.options.costs, &pick.is_on)
            .writer(terms, &own)
            .forms(positions.iter().copied())
    }

    /// A draft of at most `slots` members that no change of one member improves. It starts from `kept`, and may
    /// take in any of `spare`.
    pub(super) fn best(
        job: &Job,
        terms: &mut Terms,
        ground: Ground,
        (kept, spare): (&[Member], &[Member]),
        slots: usize,
    ) -> Draft {
        let is_new = |member: &&Member| kept.iter().all(|own| own.template() != member.template());
        let all = kept
            .iter()
            .chain(spare.iter().filter(is_new).unique_by(|member| member.template()))
            .cloned()
            .collect_vec();
        Shelf::with(job, terms, ground, &all, |shelf, _| {
            let mut pick = shelf.first(kept.len());
            loop {
                let removals = shelf.price(pick.members().map(|position| pick.toggled(position)));
                let (is_full, is_over) = (removals.len() >= slots, removals.len() > slots);
                let removal = removals.iter().min().filter(|rest| rest.cost <= pick.cost || is_over).cloned();
                let exchange =
                    || if job.clock.ending().is_none() { shelf.exchange(&pick, is_full) } else { None };
                let Some(next) = removal.or_else(exchange) else {
                    let losses = removals.iter().map(|rest| rest.cost - pick.cost).collect();
                    return Draft { members: pick.of(&all), cost: pick.cost, losses };
                };
                pick = next;
            }
        })
    }

    /// The cheapest pick that takes one more member in, for another if `pick` is full. `None` if none is cheaper.
    fn exchange(&self, pick: &Pick, is_full: bool) -> Option<Pick> {
        let mut additions = self.additions(pick).into_iter().k_smallest(SWAPPED);
        if !is_full {
            return additions.next();
        }
        let swaps = additions.flat_map(|added| pick.members().map(move |position| added.toggled(position)));
        self.price(swaps).into_iter().min().filter(|swap| swap.cost < pick.cost)
    }
}
