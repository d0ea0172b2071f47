//! Puts the calls of a library into the form that the [recurrence for savings](crate::space::best_saving) reads.
//!
//! The recurrence needs to know three things about a call: what it gains over its site, which classes it passes,
//! and whether all the abstractions in it are in the library. A call with partial calls inside is flattened to that.

use smallvec::SmallVec;

use super::calls::{Binding, CallId, Calls, CallsBySite};
use crate::budget::rewrite::COMPARED_CALLS;
use crate::limits;
use crate::space::{Amount, ClassId, Offer, Offers, Space};
use crate::term::{Costs, Map};

/// The positions in the library of the abstractions that one call needs.
pub(super) type Needs = SmallVec<[u32; 4]>;

/// A call that may save something.
struct PricedCall {
    id: CallId,
    /// The cost of its site, less its own cost with its arguments as they are.
    gain: i32,
    /// Its entry in [`Prices::needs`].
    needs: u32,
    /// Its range of [`Prices::passed`].
    passed: (u32, u32),
}

pub(super) struct Prices {
    /// The calls in the order of their sites, and where those of each class start.
    calls: Vec<PricedCall>,
    starts: Vec<u32>,
    /// The classes that the calls pass, as far as other calls could make them cheaper.
    passed: Vec<ClassId>,
    /// Each set of abstractions that some call needs.
    pub(super) needs: Vec<Needs>,
}

impl Prices {
    /// The prices of the `calls` of a library that has this many `members`.
    pub(super) fn new(
        space: &Space,
        costs: &Costs,
        calls: &Calls,
        by_site: &CallsBySite,
        members: usize,
    ) -> Prices {
        let single_members = (0..members as u32).map(|member| Needs::from_slice(&[member])).collect();
        let mut prices =
            Prices { calls: Vec::new(), starts: vec![0], passed: Vec::new(), needs: single_members };
        let (mut entries, mut needs) = (Map::<Needs, u32>::default(), Needs::new());
        for site in space.classes() {
            for &id in by_site.get(site) {
                let start = prices.passed.len();
                let mut pass = |Binding { value, .. }| {
                    // No call is cheaper than a symbol, and none is made inside a new lambda in this pass.
                    if value.index() < space.len() && space.value(value).cost > costs.prim {
                        prices.passed.push(value);
                    }
                };
                needs.clear();
                let whole = (id, calls.get(id).arity);
                let cost = calls.cost((space, costs), whole, &mut |member| needs.push(member), &mut pass);
                let gain = i64::from(space.value(site).cost) - cost as i64;
                // Without alternatives, whatever is saved in the arguments is also saved without the call.
                let may_pay_later = space.has_alternatives() && prices.passed.len() > start;
                if cost > limits::PROGRAM_COST || gain <= 0 && !may_pay_later {
                    prices.passed.truncate(start);
                    continue;
                }
                let needs = match needs[..] {
                    [member] => member,
                    _ => *entries.entry(needs.clone()).or_insert_with(|| {
                        prices.needs.push(needs.clone());
                        prices.needs.len() as u32 - 1
                    }),
                };
                // Under commutativity, most calls at a site differ only in the order of their arguments.
                prices.passed[start..].sort_unstable();
                let is_as_good = |other: &PricedCall| {
                    (other.needs == needs && i64::from(other.gain) >= gain)
                        && prices.passed[other.passed.0 as usize..other.passed.1 as usize]
                            == prices.passed[start..]
                };
                let earlier = &prices.calls[prices.starts[site.index()] as usize..];
                if earlier.iter().rev().take(COMPARED_CALLS).any(is_as_good) {
                    prices.passed.truncate(start);
                    continue;
                }
                let passed = (start as u32, prices.passed.len() as u32);
                prices.calls.push(PricedCall { id, gain: gain as i32, needs, passed });
            }
            prices.starts.push(prices.calls.len() as u32);
        }
        prices
    }

    /// The calls as offers. `gain_if_on` gets a call's entry in [`Self::needs`] and its gain. It returns that gain
    /// where those abstractions are in the library, and [`NEVER`] where one is not.
    pub(super) fn offers<A: Amount>(&self, gain_if_on: impl Fn(usize, i32) -> A) -> impl Offers<A> {
        PricedOffers { prices: self, gain_if_on }
    }
}

/// A gain that nothing in the arguments can make up for, since no call here costs as much.
pub(super) const NEVER: i32 = i32::MIN;

struct PricedOffers<'a, F> {
    prices: &'a Prices,
    gain_if_on: F,
}

impl<A: Amount, F: Fn(usize, i32) -> A> Offers<A> for PricedOffers<'_, F> {
    fn first_site(&self) -> Option<ClassId> {
        let Prices { calls, starts, .. } = self.prices;
        (!calls.is_empty()).then(|| ClassId(starts.partition_point(|&start| start == 0) as u32 - 1))
    }

    #[inline]
    fn at(&self, class: ClassId) -> impl Iterator<Item = Offer<A, impl Iterator<Item = ClassId>>> {
        let Prices { calls, starts, passed, .. } = self.prices;
        let at_class = &calls[starts[class.index()] as usize..starts[class.index() + 1] as usize];
        at_class.iter().map(|call| Offer {
            number: call.id.0,
            gain: (self.gain_if_on)(call.needs as usize, call.gain),
            arguments: passed[call.passed.0 as usize..call.passed.1 as usize].iter().copied(),
        })
    }
}
