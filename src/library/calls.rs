//! Lists of the calls that could be made in a space.

use crate::space::{ClassId, Space};
use crate::term::{Costs, id_type};

id_type!(
    /// The position of a call in its [`Calls`].
    CallId
);

/// A class or a [new lambda](crate::space::Reading) that a parameter is bound to.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) value: ClassId,
    /// How many lambdas it is moved out of when it becomes an argument.
    pub(super) depth: u32,
    /// By how many operands it is eta-expanded: with 1, `f` is passed as `(lam (f $0))`.
    pub(super) eta: u32,
}

/// What a call passes for one parameter.
#[derive(Clone, Copy)]
pub(super) enum Argument {
    Value(Binding),
    /// A partial call: the abstraction of `call` with its first `taken` arguments, moved out of `depth` lambdas.
    Partial {
        call: CallId,
        taken: u8,
        depth: u32,
    },
}

impl Argument {
    /// The class `value`, moved out of `depth` lambdas.
    pub(super) fn class(value: ClassId, depth: u32) -> Argument {
        Argument::Value(Binding { value, depth, eta: 0 })
    }

    /// This argument, moved out of `more` lambdas as well.
    pub(super) fn deeper(mut self, more: u32) -> Argument {
        let (Argument::Value(Binding { depth, .. }) | Argument::Partial { depth, .. }) = &mut self;
        *depth += more;
        self
    }

    /// Its binding, unless it is a partial call.
    pub(super) fn binding(self) -> Option<Binding> {
        if let Argument::Value(binding) = self { Some(binding) } else { None }
    }
}

impl Binding {
    /// What passing it costs, if nothing inside it is rewritten.
    #[inline]
    pub(super) fn cost(self, space: &Space, costs: &Costs) -> u64 {
        u64::from(space.value(self.value).cost) + costs.of_eta_expansion(self.eta)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Call {
    /// The class that it would replace.
    pub(super) site: ClassId,
    /// The position of its abstraction in the library.
    pub(super) member: u32,
    /// The number of its arguments, and where they start among those of all calls.
    pub(super) arity: u8,
    start: u32,
}

#[derive(Clone, Default)]
pub(super) struct Calls {
    calls: Vec<Call>,
    arguments: Vec<Argument>,
}

impl Calls {
    pub(super) fn len(&self) -> usize {
        self.calls.len()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = CallId> + Clone + use<> {
        (0..self.len() as u32).map(CallId)
    }

    #[inline]
    pub(super) fn get(&self, call: CallId) -> Call {
        self.calls[call.index()]
    }

    #[inline]
    pub(super) fn arguments(&self, call: CallId) -> &[Argument] {
        let call = self.get(call);
        &self.arguments[call.start as usize..][..call.arity.into()]
    }

    /// The arguments of `call` that are no partial calls.
    pub(super) fn bindings(&self, call: CallId) -> impl Iterator<Item = Binding> + Clone {
        self.arguments(call).iter().filter_map(|argument| argument.binding())
    }

    /// Adds a call. Its abstraction gets a position when the list is [appended](Self::append) to a library's.
    pub(super) fn push(&mut self, site: ClassId, arguments: impl IntoIterator<Item = Argument>) {
        let start = self.arguments.len();
        self.arguments.extend(arguments);
        let arity = (self.arguments.len() - start) as u8;
        self.calls.push(Call { site, member: 0, arity, start: start as u32 });
    }

    /// Adds `other` as the calls of the abstraction at the position `member`.
    pub(super) fn append(&mut self, other: &Calls, member: usize) {
        let (member, offset) = (member as u32, self.arguments.len() as u32);
        self.calls.extend(other.calls.iter().map(|&call| Call {
            member,
            start: call.start + offset,
            ..call
        }));
        self.arguments.extend(&other.arguments);
    }

    /// A list of only these `calls`.
    pub(super) fn select(&self, calls: impl IntoIterator<Item = CallId>) -> Calls {
        let mut selected = Calls::default();
        for call in calls {
            selected.push(self.get(call).site, self.arguments(call).iter().copied());
        }
        selected
    }

    /// Visits `call` with its first `taken` arguments, and the partial calls among those. It tells `meet_member`
    /// each abstraction that is called, and `meet_binding` each other argument.
    /// Returns what all that costs if nothing inside the bindings is rewritten.
    pub(super) fn cost(
        &self,
        (space, costs): (&Space, &Costs),
        (call, taken): (CallId, u8),
        meet_member: &mut impl FnMut(u32),
        meet_binding: &mut impl FnMut(Binding),
    ) -> u64 {
        meet_member(self.get(call).member);
        let mut cost = costs.of_call(taken.into());
        for &argument in &self.arguments(call)[..taken.into()] {
            cost += match argument {
                Argument::Partial { call, taken, .. } => {
                    self.cost((space, costs), (call, taken), meet_member, meet_binding)
                }
                Argument::Value(binding) => {
                    meet_binding(binding);
                    binding.cost(space, costs)
                }
            };
        }
        cost
    }

    /// The calls at each class of `space`.
    pub(super) fn by_site(&self, space: &Space) -> CallsBySite {
        CallsBySite::group(space.len(), &self.ids().map(|call| (self.get(call).site, call)))
    }
}

pub(super) type CallsBySite = crate::space::Lists<CallId>;
