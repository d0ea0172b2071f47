//! A top-down tree automaton, as Stitch takes it.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Constraint;
use crate::error::{Error, Result, escaped};
use crate::term::{StateId, Term};

/// A deterministic top-down tree automaton. `docs/grammars.md` says how it reads a program.
///
/// ```
/// let mut automaton = hemstitch::Automaton::parse(r#"{"S": {"print": ["E"]}, "E": {"+": ["E", "E"]}}"#)?;
/// automaton.root = "S".into();
/// automaton.valid_roots = Some(["E".into()].into());
///
/// let mut options = hemstitch::Options::default();
/// options.grammar.automaton = Some(automaton);
/// let corpus = hemstitch::Corpus::from_programs(["(print (+ 1 (+ 2 x)))", "(print (+ 1 (+ 2 y)))"])?;
/// assert_eq!(hemstitch::learn(&corpus, &options)?.rewritten, ["(print (fn_0 x))", "(print (fn_0 y))"]);
/// # Ok::<(), hemstitch::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Automaton {
    /// For each state and each symbol that may be applied in it, the states of the symbol's arguments.
    pub transitions: BTreeMap<String, BTreeMap<String, Vec<String>>>,
    /// The state of a whole program.
    pub root: String,
    /// The states of sites. `None` is all.
    pub valid_roots: Option<BTreeSet<String>>,
    /// The states of arguments. `None` is all.
    pub valid_metavars: Option<BTreeSet<String>>,
    /// The states of lists, each with that of its items. A list without its last items is a subterm in the same state.
    pub non_eta_long_states: BTreeMap<String, String>,
    /// States of lists in which a call may stand for a run of items. What comes before the run is then passed as a
    /// name is, whatever `valid_metavars` says.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub run_states: BTreeSet<String>,
    /// A symbol that has this in it is looked up by what comes before.
    pub split: Option<String>,
}

/// The transition that an abstraction adds to an [`Automaton`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Annotation {
    /// The state of its calls.
    pub root_state: String,
    /// The state of each argument. `_ -> _ -> E` is a lambda of two variables whose body is in the state `E`.
    pub metavariable_states: Vec<String>,
}

fn is_among(valid: Option<&BTreeSet<String>>, state: Option<&str>) -> bool {
    valid.is_none_or(|valid| state.is_some_and(|state| valid.contains(state)))
}

impl Constraint for Automaton {
    fn allows_site(&self, _term: Term, state: Option<&str>) -> bool {
        is_among(self.valid_roots.as_ref(), state)
    }

    fn allows_argument(&self, _term: Term, state: Option<&str>) -> bool {
        is_among(self.valid_metavars.as_ref(), state)
    }
}

impl Automaton {
    /// The states that it can reach or leave.
    fn states(&self) -> BTreeSet<&String> {
        let targets = self.transitions.values().flat_map(BTreeMap::values).flatten();
        self.transitions.keys().chain(targets).chain(self.non_eta_long_states.values()).collect()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !self.transitions.contains_key(&self.root) {
            let some =
                self.transitions.keys().take(12).map(|state| format!("`{}`", escaped(state))).join(", ");
            let hint = if some.is_empty() {
                "it has none at all".into()
            } else {
                format!("these have some: {some}")
            };
            let root = escaped(&self.root);
            Err(Error::new(format!("the automaton has no transitions for its root state `{root}`"))
                .hint(hint))
        } else if let Some(state) =
            self.run_states.iter().find(|&own| !self.non_eta_long_states.contains_key(own))
        {
            Err(Error::new(format!("the run state `{}` is no state of lists", escaped(state)))
                .hint("give it among the non-eta-long states, with the state of its items"))
        } else if self.split.as_deref() == Some("") {
            Err(Error::new("the automaton's split is empty, which would leave nothing of any symbol"))
        } else {
            Ok(())
        }
    }

    /// One for each state that the settings name and the transitions do not.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let (states, valid) = (self.states(), [&self.valid_roots, &self.valid_metavars]);
        let named = valid.into_iter().flatten().flatten().chain(self.non_eta_long_states.keys());
        let unknown = named.filter(|state| !states.contains(state)).unique();
        unknown.map(|state| format!("the automaton has no state `{}`", escaped(state))).collect()
    }
}

/// An automaton with its states numbered.
pub(super) struct States {
    pub(super) automaton: Automaton,
    /// In order.
    names: Vec<String>,
    /// For each state of lists, that of its items.
    items: Vec<Option<StateId>>,
}

impl States {
    pub(super) fn new(automaton: &Automaton) -> States {
        let names = automaton.states().into_iter().cloned().collect();
        let mut states = States { automaton: automaton.clone(), names, items: Vec::new() };
        states.items =
            states.names.iter().map(|name| states.find(automaton.non_eta_long_states.get(name)?)).collect();
        states
    }

    pub(super) fn find(&self, name: &str) -> Option<StateId> {
        self.names.binary_search_by(|own| own.as_str().cmp(name)).ok().map(|index| StateId(index as u32))
    }

    pub(super) fn name(&self, state: StateId) -> &str {
        &self.names[state.index()]
    }

    pub(super) fn item(&self, state: StateId) -> Option<StateId> {
        self.items[state.index()]
    }

    pub(super) fn has_runs(&self, state: StateId) -> bool {
        self.item(state).is_some() && self.automaton.run_states.contains(self.name(state))
    }

    /// The states of the arguments of `symbol` in `state`.
    pub(super) fn arguments(&self, state: StateId, symbol: &str) -> Option<Vec<StateId>> {
        let stem = self.automaton.split.as_ref().and_then(|split| symbol.split_once(split));
        let own =
            self.automaton.transitions.get(self.name(state))?.get(stem.map_or(symbol, |(stem, _)| stem))?;
        own.iter().map(|name| self.find(name)).collect()
    }
}
