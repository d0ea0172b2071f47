//! A partial library, with the corpus as it has rewritten it.

use std::sync::Arc;

use crate::budget::Ending;
use crate::objective::Memory;
use crate::space::Forms;
use crate::term::{Definition, TermId};

#[derive(Clone)]
pub(crate) struct State {
    pub(crate) forms: Arc<Forms>,
    pub(super) steps: Vec<Arc<Step>>,
    /// The objective's score.
    pub(super) score: f64,
    pub(crate) memory: Memory,
    /// It or a state that it extends was the runner-up of a close call.
    pub(super) has_trailed: bool,
}

/// An abstraction, and where it came from.
#[derive(Clone, Copy)]
pub(super) struct Addition {
    pub(super) definition: Definition,
    /// How the search that found it ended, and after how many steps.
    pub(super) search: Option<(Ending, u64)>,
}

/// What adding one abstraction did.
#[derive(Clone)]
pub(super) struct Step {
    pub(super) addition: Addition,
    /// The programs after it.
    pub(super) programs: Vec<TermId>,
    pub(super) score: f64,
    pub(super) signature: Option<String>,
    /// A program did not get its calls, because it would have lost its type.
    pub(super) lacks_calls: bool,
}

impl State {
    /// The state that has `forms` and `library`. Nothing is known of its scores, or of its programs at earlier steps.
    pub(super) fn of(forms: Arc<Forms>, library: &[Definition]) -> State {
        let step = |&definition: &Definition| {
            let addition = Addition { definition, search: None };
            Arc::new(Step { addition, programs: Vec::new(), score: 0.0, signature: None, lacks_calls: false })
        };
        State {
            forms,
            steps: library.iter().map(step).collect(),
            score: 0.0,
            memory: None,
            has_trailed: false,
        }
    }

    /// The first and the last of `states`, each of which has one abstraction more than the one before. The last ones are
    /// left out while they score no higher, but the first `given` abstractions stay.
    pub(super) fn first_and_last(mut states: &[State], given: usize) -> [State; 2] {
        while matches!(states, [.., before, last] if last.steps.len() > given && last.score <= before.score) {
            states = &states[..states.len() - 1];
        }
        [&states[0], &states[states.len() - 1]].map(State::clone)
    }

    pub(crate) fn library(&self) -> Vec<Definition> {
        self.steps.iter().map(|step| step.addition.definition).collect()
    }
}
