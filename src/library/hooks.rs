//! Notes the few places where a pattern could take a partial call, so that only those are matched again.
//!
//! While a pattern is matched on its own, the matcher may reach a parameter with operands, such as `(#0 x)`, at some
//! class. If another abstraction can be called at that class, and the call's last argument is `x`, then `#0` could
//! take the rest of that call. The other calls are not known yet, so the matcher leaves a *hook* there.

use super::calls::{Argument, Calls};
use crate::space::{ClassId, Space};

/// What a hook demands of the last argument of a call. It is a quick filter: some calls that pass it do not match.
/// Each demand is one bit of a word.
#[derive(Clone, Copy)]
pub(super) struct Demand(u8);

impl Demand {
    pub(super) const NONE: Demand = Demand(0);

    /// The argument has this many operands. Bits 1 to 7 stand for that.
    pub(super) fn operands(count: u32) -> Demand {
        Demand(1 + count.min(6) as u8)
    }

    /// The argument is this class. Bits 8 to 63 stand for that.
    pub(super) fn class(class: ClassId) -> Demand {
        Demand(8 + (class.0 % 56) as u8)
    }

    fn bit(self) -> u64 {
        1 << self.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Hook {
    /// Where the match of the whole pattern started.
    pub(super) site: ClassId,
    /// Where it reached the parameter, and how many operands the parameter has.
    pub(super) class: ClassId,
    pub(super) operands: u8,
    pub(super) demand: Demand,
}

/// What the calls at one class can give a hook.
#[derive(Clone, Copy, Default)]
struct Supply {
    /// A bit for each [`Demand`] that the last argument of some call meets.
    demands_met: u64,
    most_arguments: u8,
}

/// Tells which hooks the calls of a library could serve.
pub(super) struct HookFilter(Vec<Supply>);

impl HookFilter {
    pub(super) fn new(space: &Space, calls: &Calls) -> HookFilter {
        let mut supplies = vec![Supply::default(); space.len()];
        for id in calls.ids() {
            let (call, Some(last)) = (calls.get(id), calls.arguments(id).last()) else { continue };
            let supply = &mut supplies[call.site.index()];
            supply.most_arguments = supply.most_arguments.max(call.arity);
            supply.demands_met |= Demand::NONE.bit();
            if let Argument::Value(binding) = last
                && binding.value.index() < space.len()
            {
                let operands = space.site(binding.value).spine;
                supply.demands_met |= Demand::operands(operands).bit() | Demand::class(binding.value).bit();
            }
        }
        HookFilter(supplies)
    }

    pub(super) fn may_serve(&self, hook: &Hook) -> bool {
        let supply = self.0[hook.class.index()];
        supply.demands_met & hook.demand.bit() != 0 && supply.most_arguments >= hook.operands
    }
}
