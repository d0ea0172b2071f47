//! Chooses which calls to make: the cheapest way to write each class with some or all of a library.
//!
//! All calls are known before any is chosen, so the order of the library does not matter. To try the library without
//! one abstraction takes no new matching, only another pass over the space. One abstraction is a library of one.

use itertools::Itertools;

use super::calls::{Argument, CallId, Calls, CallsBySite};
use super::matches::Matches;
use super::partial_calls::{PartialCalls, all_calls};
use super::pricing::{NEVER, Needs, Prices};
use crate::budget::Clock;
use crate::space::{
    Amount, Choice, Chosen, ClassId, Offers, SideBySide, Space, Utility, best_saving, saved_in_each_class,
};
use crate::term::{Costs, Terms, deep};

/// Every call that the *members* of a library can make in a space.
pub(crate) struct Rewriter<'a> {
    pub(super) space: &'a Space,
    pub(super) calls: Calls,
    pub(super) by_site: CallsBySite,
    members: usize,
    costs: Costs,
    prices: Prices,
}

impl<'a> Rewriter<'a> {
    /// `members` were matched in `space`.
    pub(crate) fn new(
        terms: &Terms,
        space: &'a Space,
        members: &[&Matches],
        partial_calls: PartialCalls,
        clock: &Clock,
    ) -> Self {
        let (calls, by_site) = all_calls(terms, space, members, partial_calls, clock);
        let prices = Prices::new(space, terms.costs(), &calls, &by_site, members.len());
        Rewriter { space, calls, by_site, members: members.len(), costs: terms.costs().clone(), prices }
    }

    /// How much cheaper each of `sets` makes the corpus, weighted. A set tells for each member whether it is in.
    pub(crate) fn savings(&self, sets: &[&[bool]]) -> Vec<u64> {
        let (mut savings, mut saved) = (Vec::new(), Vec::new());
        for sets in sets.chunks(SideBySide::COUNT) {
            let is_on = |needs: &Needs| -> [bool; SideBySide::COUNT] {
                std::array::from_fn(|index| sets.get(index).is_some_and(|set| has_all(set, needs)))
            };
            // The least of a gain and its cap is that gain for the sets that have what the call needs.
            let caps = |needs| SideBySide(is_on(needs).map(|is_on| if is_on { i32::MAX } else { NEVER }));
            let caps = self.prices.needs.iter().map(caps).collect_vec();
            let offers = self.prices.offers(|needs, gain| SideBySide(caps[needs].0.map(|cap| cap.min(gain))));
            saved_in_each_class(self.space, &offers, Utility::Exact, &mut saved);
            let saving = |index: usize| self.space.saving(|class| saved[class.index()].0[index] as u32);
            savings.extend((0..sets.len()).map(saving));
        }
        savings
    }

    /// The cheapest way to write each class with the whole library.
    pub(crate) fn choose(&self) -> Choices<'_> {
        self.choose_among(&vec![true; self.members])
    }

    /// The cheapest way to write each class with the members that are on. A call is made only where it pays.
    pub(crate) fn choose_among(&self, is_on: &[bool]) -> Choices<'_> {
        let mut chosen = Vec::new();
        saved_in_each_class(self.space, &self.offers(is_on), Utility::Exact, &mut chosen);
        Choices { rewriter: self, is_on: is_on.to_vec(), chosen }
    }

    fn offers(&self, is_on: &[bool]) -> impl Offers<Chosen> {
        let gain_if_on = |needs, gain| if has_all(is_on, &self.prices.needs[needs]) { gain } else { NEVER };
        self.prices.offers(move |needs, gain| Chosen::of(gain_if_on(needs, gain)))
    }
}

fn has_all(is_on: &[bool], needs: &Needs) -> bool {
    needs.iter().all(|&member| is_on[member as usize])
}

/// The cheapest way to write each class.
pub(crate) struct Choices<'a> {
    pub(super) rewriter: &'a Rewriter<'a>,
    /// For each member, whether it may be called.
    pub(super) is_on: Vec<bool>,
    chosen: Vec<Chosen>,
}

impl Choices<'_> {
    pub(super) fn choice(&self, class: ClassId) -> Choice {
        self.chosen[class.index()].choice
    }

    /// What is saved in `value`. Nothing is counted inside a new lambda of beta-inversion.
    pub(super) fn saved(&self, value: ClassId) -> u32 {
        self.chosen.get(value.index()).map_or(0, |chosen| chosen.saved as u32)
    }

    /// Whether some call would pass a new lambda of beta-inversion in which another call pays. That lambda is no class
    /// of the space, so only one of the two calls can be made now. Another pass over the result can make the other.
    pub(crate) fn has_sites_in_new_lambdas(&self) -> bool {
        let Rewriter { space, calls, .. } = self.rewriter;
        let values = calls.ids().flat_map(|call| calls.bindings(call)).map(|binding| binding.value);
        space.rounds > 0 && values.filter_map(|value| space.origin(value)).any(|class| self.saved(class) > 0)
    }

    /// Chooses again for `class` alone, with the members that are on now.
    pub(super) fn choose_again(&self, class: ClassId) -> Chosen {
        let offers = self.rewriter.offers(&self.is_on);
        let nodes = self.rewriter.space.nodes(class);
        best_saving((class, nodes), &offers, Utility::Exact, |below| self.chosen[below.index()])
    }

    /// What `call` costs with its first `taken` arguments, each written in its cheapest way.
    /// `None` if it needs a member that is off.
    pub(super) fn cost(&self, call: CallId, taken: u8) -> Option<u64> {
        let Rewriter { space, calls, costs, .. } = self.rewriter;
        let (mut is_possible, mut saved) = (true, 0);
        let cost = calls.cost(
            (space, costs),
            (call, taken),
            &mut |member| is_possible &= self.is_on[member as usize],
            &mut |binding| saved += u64::from(self.saved(binding.value)),
        );
        is_possible.then_some(cost - saved)
    }

    /// The number of leaves of `class` if it is written by `choice`. The space must be syntactic.
    pub(super) fn leaves(&self, class: ClassId, choice: Choice) -> usize {
        if let Choice::Call(call) = choice {
            return self.leaves_of_call(CallId(call), self.rewriter.calls.get(CallId(call)).arity);
        }
        let children = self.rewriter.space.only_nodes()[class.index()].children();
        children.map(|child| deep(|| self.leaves(child, self.choice(child)))).sum::<usize>().max(1)
    }

    fn leaves_of_call(&self, call: CallId, taken: u8) -> usize {
        let leaves = |argument: &Argument| match *argument {
            Argument::Value(bound) => self.leaves(bound.value, self.choice(bound.value)) + bound.eta as usize,
            Argument::Partial { call, taken, .. } => self.leaves_of_call(call, taken),
        };
        1 + self.rewriter.calls.arguments(call)[..taken.into()].iter().map(leaves).sum::<usize>()
    }
}
