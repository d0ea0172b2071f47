//! A grammar, ready to be asked about subterms.

use std::sync::Arc;

use super::automaton::States;
use super::{Annotation, Constraint, Context, Grammar, Reader};
use crate::error::{Error, Result};
use crate::strict::{Meanings, Semantics};
use crate::term::{Definition, Node, StateId, Term, TermId, Terms};

/// Where bodies are themselves rewritten, a parameter for names has this added to its number, and is a name.
pub(crate) const NAME_PARAMETERS: u32 = 1 << 16;

/// What may be done with a subterm where it stands.
#[derive(Clone, Copy, Default)]
#[allow(clippy::struct_excessive_bools, reason = "each is an independent fact")]
pub(crate) struct Role {
    pub(crate) is_site: bool,
    /// It may be passed to a parameter for terms.
    pub(crate) is_argument: bool,
    /// It may be passed to a parameter for names.
    pub(crate) is_name: bool,
    /// It may be passed to such a parameter at the head of a body.
    pub(crate) may_start_run: bool,
}

struct FusedTags(Vec<u32>);

impl FusedTags {
    fn has(&self, node: Node) -> bool {
        node.is_lambda() && node.tag().number().is_some_and(|tag| self.0.contains(&tag))
    }
}

impl Constraint for FusedTags {
    fn allows_site(&self, term: Term, _state: Option<&str>) -> bool {
        !self.has(term.terms.node(term.id))
    }

    fn allows_argument(&self, term: Term, state: Option<&str>) -> bool {
        self.allows_site(term, state)
    }
}

pub(crate) struct Language {
    fused: FusedTags,
    name_prefix: Option<String>,
    states: Option<States>,
    constraint: Option<Arc<dyn Constraint>>,
    pub(crate) has_sorts: bool,
    /// `None` unless calls must be safe under strict evaluation.
    semantics: Option<Semantics>,
}

impl Language {
    /// `None` if `grammar` allows everything, and there are no strict `semantics`. It must have been checked.
    pub(crate) fn of(grammar: &Grammar, semantics: Option<Semantics>) -> Option<Arc<Language>> {
        (!grammar.is_empty() || semantics.is_some()).then(|| {
            Arc::new(Language {
                fused: FusedTags(grammar.fused_lambda_tags.clone()),
                name_prefix: grammar.symvar_prefix.clone(),
                states: grammar.automaton.as_ref().map(States::new),
                constraint: grammar.constraint.clone(),
                has_sorts: grammar.has_sorts(),
                semantics,
            })
        })
    }

    pub(crate) fn is_scheme(&self) -> bool {
        self.semantics.as_ref().is_some_and(|semantics| semantics.is_scheme)
    }

    pub(crate) fn has_names(&self) -> bool {
        self.name_prefix.is_some()
            || self.states.as_ref().is_some_and(|own| !own.automaton.run_states.is_empty())
    }

    pub(crate) fn is_name(&self, terms: &Terms, node: Node) -> bool {
        match node {
            Node::Sym(symbol) => {
                self.name_prefix.as_ref().is_some_and(|own| terms.name(symbol).starts_with(own))
            }
            Node::Param(number) => number >= NAME_PARAMETERS,
            _ => false,
        }
    }

    pub(crate) fn is_fused(&self, node: Node) -> bool {
        self.fused.has(node)
    }

    /// Whether a new lambda may stand for a term in `context`. In a state of lists, `(#0 a)` means something else.
    pub(crate) fn takes_lambda(&self, context: Context) -> bool {
        matches!((context, &self.states), (Context::Whole(state), Some(states)) if states.item(state).is_none())
    }

    /// The automaton's state of this name. `None` if there is no automaton.
    pub(crate) fn state(&self, name: &str) -> Option<Result<StateId>> {
        let unknown = || Error::new(format!("the automaton has no state `{name}`"));
        Some(self.states.as_ref()?.find(name).ok_or_else(unknown))
    }

    /// The role of `term`, which stands in `context` if there is an automaton.
    pub(crate) fn role(&self, terms: &Terms, term: TermId, context: Option<Context>) -> Role {
        let (state, may_start_run) = match context.zip(self.states.as_ref()) {
            Some((Context::Whole(state), states)) => (Some(states.name(state)), states.has_runs(state)),
            Some((Context::Function(..), _)) => return Role { is_argument: true, ..Role::default() },
            Some(_) => return Role::default(),
            None => (None, false),
        };
        let automaton = self.states.as_ref().map(|states| &states.automaton as &dyn Constraint);
        let all = [automaton, Some(&self.fused), self.constraint.as_deref()].into_iter().flatten();
        let view = Term { terms, id: term };
        Role {
            is_site: all.clone().all(|constraint| constraint.allows_site(view, state)),
            is_argument: all.clone().all(|constraint| constraint.allows_argument(view, state)),
            is_name: self.is_name(terms, terms.node(term)),
            may_start_run,
        }
    }
}

/// A language with the abstractions that programs in it may call.
#[derive(Clone)]
pub(crate) struct Scope {
    pub(crate) language: Arc<Language>,
    pub(crate) library: Vec<Definition>,
}

impl Scope {
    /// `None` if there is no automaton.
    pub(crate) fn reader<'a>(&'a self, terms: &'a Terms) -> Option<Reader<'a>> {
        Some(Reader::new(terms, self.language.states.as_ref()?, &self.library))
    }

    /// What the symbols of `terms` do, if evaluation is strict.
    pub(crate) fn meanings(&self, terms: &Terms) -> Option<Meanings> {
        Some(Meanings::new(self.language.semantics.as_ref()?, terms, &self.library))
    }

    /// Puts each of `programs` that has left the language back to its one of `before`.
    pub(crate) fn keep(&self, terms: &Terms, programs: &mut [TermId], before: &[TermId]) {
        let Some(mut reader) = self.reader(terms) else { return };
        for (program, &before) in programs.iter_mut().zip(before) {
            if *program != before && reader.check(*program).is_err() {
                *program = before;
            }
        }
    }

    /// The transition of each abstraction that has a state.
    pub(crate) fn annotations(&self, terms: &Terms) -> Vec<Option<Annotation>> {
        let mut reader = self.reader(terms);
        self.library.iter().map(|definition| reader.as_mut()?.annotation(definition)).collect()
    }
}
