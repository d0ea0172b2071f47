//! Where a grammar lets an abstraction be called.

use super::{Node, id_type, number_in};
use crate::limits;

id_type!(
    /// A state of a grammar's automaton.
    StateId
);

/// One body can match in several states, and a parameter can take a name at one site and a term at the next. An
/// abstraction settles on one way, its *sort*, so that a language can declare it. Without a grammar it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Sort {
    /// The state of all its sites. `None` without an automaton, or until it is settled.
    pub(crate) state: Option<StateId>,
    /// A bit for each parameter that takes only names.
    names: u128,
}

const _: () = assert!(limits::PARAMETERS <= u128::BITS as usize);

impl Sort {
    /// The sort in which the parameters of these numbers take `names`.
    pub(crate) fn new(state: Option<StateId>, names: impl IntoIterator<Item = usize>) -> Sort {
        names.into_iter().fold(Sort { state, names: 0 }, Sort::with_name)
    }

    pub(crate) fn with_name(self, parameter: usize) -> Sort {
        Sort { names: self.names | 1u128.checked_shl(parameter as u32).unwrap_or(0), ..self }
    }

    pub(crate) fn in_state(self, state: Option<StateId>) -> Sort {
        Sort { state, ..self }
    }

    pub(crate) fn is_name(self, parameter: usize) -> bool {
        self.names.checked_shr(parameter as u32).is_some_and(|rest| rest & 1 == 1)
    }

    /// How many parameters take names. Those do not count towards the most parameters.
    pub(crate) fn name_count(self) -> usize {
        self.names.count_ones() as usize
    }

    /// This with only the names that `other` has too.
    pub(crate) fn shared(self, other: Sort) -> Sort {
        Sort { names: self.names & other.names, ..self }
    }

    /// This for `code` once it is [renumbered](Node::renumber).
    pub(crate) fn renumbered(self, code: &[Node]) -> Sort {
        let mut met = Vec::new();
        let names = code.iter().take_while(|_| self.names != 0).filter_map(|node| {
            let &Node::Param(old) = node else { return None };
            Some(number_in(&mut met, old) as usize).filter(|_| self.is_name(old as usize))
        });
        Sort::new(self.state, names)
    }
}
