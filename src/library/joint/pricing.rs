//! What the corpus saves with each of many sets of abstractions.
//!
//! This is the pass of `choice` without the choices, on calls that are flattened for it, and for several sets
//! at once: each has a *lane* in one vector of savings for each class.

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Argument, CallId, Joint};
use crate::space::{ClassId, Space};
use crate::term::{Costs, Map};

const LANES: usize = 8;
type Lanes = [i32; LANES];
type Members = SmallVec<[u32; 4]>;

/// A call that may gain something.
struct Offer {
    site: ClassId,
    gain: i32,
    /// The number of the set of abstractions that it needs.
    needs: u32,
    /// Where the classes that it passes end.
    end: u32,
}

pub(crate) struct Pricer<'a> {
    space: &'a Space,
    /// In the order of their sites.
    offers: Vec<Offer>,
    passed: Vec<ClassId>,
    needs: Vec<Members>,
}

impl<'a> Pricer<'a> {
    pub(crate) fn new(joint: &Joint<'a>, costs: &Costs) -> Pricer<'a> {
        let needs = (0..joint.members as u32).map(|member| Members::from_slice(&[member])).collect();
        let mut pricer = Pricer { space: joint.space, offers: Vec::new(), passed: Vec::new(), needs };
        let (mut numbers, mut members) = (Map::<Members, u32>::default(), Members::new());
        for &id in &joint.by_site {
            let (call, start) = (joint.calls.get(id), pricer.passed.len());
            members.clear();
            let price = pricer.flatten(joint, costs, (id, call.arity), &mut members);
            let gain =
                (i64::from(joint.space.value(call.site).cost) - price as i64).max(i32::MIN.into()) as i32;
            // Without alternatives, a site's own nodes save all that the arguments of a call there do.
            if gain <= 0 && (!joint.space.has_alternatives() || pricer.passed.len() == start) {
                pricer.passed.truncate(start);
                continue;
            }
            let needs = match members[..] {
                [member] => member,
                _ => *numbers.entry(members.clone()).or_insert_with(|| {
                    pricer.needs.push(members.clone());
                    pricer.needs.len() as u32 - 1
                }),
            };
            pricer.offers.push(Offer { site: call.site, gain, needs, end: pricer.passed.len() as u32 });
        }
        pricer
    }

    /// What `call` costs with its first `taken` arguments as they are. Notes the classes and `members` in it.
    fn flatten(
        &mut self,
        joint: &Joint,
        costs: &Costs,
        (call, taken): (CallId, u8),
        members: &mut Members,
    ) -> u64 {
        members.push(joint.calls.get(call).member);
        let mut price = costs.of_call(taken.into());
        for &argument in &joint.calls.arguments(call)[..taken.into()] {
            price += match argument {
                Argument::Partial { call, taken, .. } => self.flatten(joint, costs, (call, taken), members),
                Argument::Value(bound) => {
                    let cost = self.space.value(bound.value).cost;
                    // No call is cheaper than a symbol.
                    if cost > costs.prim && bound.value.index() < self.space.len() {
                        self.passed.push(bound.value);
                    }
                    u64::from(cost) + costs.of_eta_expansion(bound.eta)
                }
            };
        }
        price
    }

    /// For each of `sets`, which tell for each abstraction whether it is on, the weighted saving.
    pub(crate) fn savings(&self, sets: &[&[bool]]) -> Vec<u64> {
        let (mut savings, mut saved) = (Vec::new(), Vec::new());
        for sets in sets.chunks(LANES) {
            let mask = |members: &Members| -> Lanes {
                let has_all = |set: &&[bool]| members.iter().all(|&member| set[member as usize]);
                std::array::from_fn(|lane| -i32::from(sets.get(lane).is_some_and(has_all)))
            };
            let masks = self.needs.iter().map(mask).collect_vec();
            saved.clear();
            saved.resize(self.space.len(), [0; LANES]);
            while self.sweep(&masks, &mut saved) && self.space.is_cyclic {}
            savings.extend(
                (0..sets.len()).map(|lane| self.space.saving(|class| saved[class.index()][lane] as u32)),
            );
        }
        savings
    }

    /// Returns whether any class improved.
    fn sweep(&self, masks: &[Lanes], saved: &mut [Lanes]) -> bool {
        let add = |a: Lanes, b: Lanes| -> Lanes { std::array::from_fn(|lane| a[lane].wrapping_add(b[lane])) };
        let most = |a: Lanes, b: Lanes| -> Lanes { std::array::from_fn(|lane| a[lane].max(b[lane])) };
        let (mut offers, mut start, mut has_improved) = (self.offers.iter().peekable(), 0, false);
        for class in self.space.classes() {
            let mut best = saved[class.index()];
            for (node, excess) in self.space.nodes_with_excess(class) {
                let below = node.children().map(|child| saved[child.index()]);
                best = most(best, below.fold([-(excess as i32); LANES], add));
            }
            while let Some(offer) = offers.next_if(|offer| offer.site == class) {
                let passed = self.passed[start..offer.end as usize].iter().map(|class| saved[class.index()]);
                let (all, mask) = (passed.fold([offer.gain; LANES], add), masks[offer.needs as usize]);
                (best, start) =
                    (most(best, std::array::from_fn(|lane| all[lane] & mask[lane])), offer.end as usize);
            }
            has_improved |= self.space.is_cyclic && best != saved[class.index()];
            saved[class.index()] = best;
        }
        has_improved
    }
}
