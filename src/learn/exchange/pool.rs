//! Finds the best library among some abstractions. It counts both the corpus and the bodies.
//!
//! A *pool* holds the members of a draft and some candidates, with all their calls. So any subset of them can be priced
//! without matching again.

use itertools::Itertools;

use super::definitions::Definer;
use super::draft::{Draft, Ground, Member};
use crate::budget::trial::SWAPPED;
use crate::library::{PartialCalls, Rewriter};
use crate::space::Forms;
use crate::term::{Symbol, Terms};

/// Some members of a pool, and what they cost as a [`Draft`]. The cheaper subset is the lesser.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subset {
    cost: i64,
    is_on: Vec<bool>,
}

impl Subset {
    /// The positions of its members in the pool.
    pub(super) fn positions(&self) -> impl Iterator<Item = usize> {
        self.is_on.iter().positions(|&is_on| is_on)
    }

    /// Its flags with the member at `position` turned on if it is off, and off if it is on.
    fn toggled(&self, position: usize) -> Vec<bool> {
        let mut is_on = self.is_on.clone();
        is_on[position] ^= true;
        is_on
    }
}

pub(super) struct Pool<'a> {
    members: &'a [Member],
    rewriter: Rewriter<'a>,
    definer: Definer<'a>,
    /// The weight of a program that counts once.
    unit_weight: f64,
}

impl Pool<'_> {
    /// Does `work` with a pool of `members`.
    pub(super) fn with<T>(
        ground: &Ground,
        terms: &mut Terms,
        members: &[Member],
        work: impl FnOnce(&Pool, &mut Terms) -> T,
    ) -> T {
        let Ground { job, space, .. } = ground;
        let matches = members.iter().map(|member| &*member.matches).collect_vec();
        let rewriter = Rewriter::new(terms, space, &matches, PartialCalls::Quick, &job.clock);
        Definer::with(job, terms, members, |definer, terms| {
            work(&Pool { members, rewriter, definer, unit_weight: space.unit_weight as f64 }, terms)
        })
    }

    /// Each of `sets` with its cost. A member that has no body in a set is left out of it.
    fn price(&self, sets: impl IntoIterator<Item = Vec<bool>>) -> Vec<Subset> {
        let with_bodies = |mut is_on: Vec<bool>| Subset {
            cost: (self.unit_weight * self.definer.charge(&mut is_on)).min(1e18) as i64,
            is_on,
        };
        let mut subsets = sets.into_iter().map(with_bodies).collect_vec();
        let savings = self.rewriter.savings(&subsets.iter().map(|subset| &subset.is_on[..]).collect_vec());
        subsets.iter_mut().zip(savings).for_each(|(subset, saving)| subset.cost -= saving as i64);
        subsets
    }

    /// The subset of the first `count` members.
    fn first(&self, count: usize) -> Subset {
        self.price([(0..self.members.len()).map(|position| position < count).collect()]).remove(0)
    }

    pub(super) fn members_of(&self, subset: &Subset) -> Vec<Member> {
        subset.positions().map(|position| self.members[position].clone()).collect()
    }

    /// The subsets that have one member more than `subset`, and are cheaper.
    fn additions(&self, subset: &Subset) -> Vec<Subset> {
        let outside = subset.is_on.iter().positions(|&is_on| !is_on);
        let mut additions = self.price(outside.map(|position| subset.toggled(position)));
        additions.retain(|added| added.cost < subset.cost);
        additions
    }

    /// The first `count` members, with the best of the others if that makes them cheaper. It goes on adding those while
    /// the subset has fewer than `size` members.
    pub(super) fn grown(&self, count: usize, size: usize) -> Subset {
        let with = |added: Option<usize>| {
            (0..self.members.len()).map(|position| position < count || Some(position) == added).collect()
        };
        // The subset without an addition is priced in the same pass. It comes first, and so wins a tie.
        let subsets = self.price([None].into_iter().chain((count..self.members.len()).map(Some)).map(with));
        let mut subset =
            subsets.into_iter().min_by_key(|subset| subset.cost).expect("there is one without an addition");
        while (count + 1..size).contains(&subset.positions().count())
            && let Some(larger) = self.additions(&subset).into_iter().min()
        {
            subset = larger;
        }
        subset
    }

    /// The programs at the positions `programs`, rewritten with `subset`. Its members have these `names`, in order.
    pub(super) fn forms(
        &self,
        terms: &mut Terms,
        subset: &Subset,
        names: &[Symbol],
        programs: &[usize],
    ) -> Forms {
        let mut name_at = vec![Symbol::default(); self.members.len()];
        subset.positions().zip(names).for_each(|(position, &name)| name_at[position] = name);
        self.rewriter.choose_among(&subset.is_on).writer(terms, &name_at).forms(programs.iter().copied())
    }

    /// The cheapest subset that takes one more member in. If `subset` is full, another member must leave for it.
    /// `None` if none is cheaper than `subset`.
    fn with_another(&self, subset: &Subset, is_full: bool) -> Option<Subset> {
        let mut additions = self.additions(subset).into_iter().k_smallest(SWAPPED);
        if !is_full {
            return additions.next();
        }
        let swaps =
            additions.flat_map(|added| subset.positions().map(move |position| added.toggled(position)));
        self.price(swaps).into_iter().min().filter(|swap| swap.cost < subset.cost)
    }
}

/// A draft of at most `size` members that no removal, addition or swap of one member improves.
/// The search for it starts from `kept`, and may take in any of `spare`.
pub(super) fn best_draft(
    ground: &Ground,
    terms: &mut Terms,
    kept: &[Member],
    spare: &[Member],
    size: usize,
) -> Draft {
    let is_new = |member: &&Member| kept.iter().all(|old| old.template() != member.template());
    let new = spare.iter().filter(is_new).unique_by(|member| member.template());
    let members = kept.iter().chain(new).cloned().collect_vec();
    Pool::with(ground, terms, &members, |pool, _| {
        let mut subset = pool.first(kept.len());
        loop {
            let count = subset.positions().count();
            let removals = pool.price(subset.positions().map(|position| subset.toggled(position)));
            let removal = removals.iter().min().filter(|rest| rest.cost <= subset.cost || count > size);
            let has_time = ground.job.clock.ending().is_none();
            let next =
                removal.cloned().or_else(|| has_time.then(|| pool.with_another(&subset, count >= size))?);
            let Some(next) = next else {
                let losses = removals.iter().map(|rest| rest.cost - subset.cost).collect();
                return Draft { members: pool.members_of(&subset), cost: subset.cost, losses };
            };
            subset = next;
        }
    })
}
