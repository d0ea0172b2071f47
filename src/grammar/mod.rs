//! Languages that cannot be cut anywhere: which subterms may be sites, and which may be arguments.
//!
//! A [`Grammar`] is what the user says. A job compiles it into a `language`, which gives each subterm its role. If
//! that depends on where the subterm stands, the `reader` runs the `automaton` down to it.

mod automaton;
mod language;
mod reader;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use automaton::{Annotation, Automaton};
pub(crate) use language::{Language, NAME_PARAMETERS, Role, Scope};
pub(crate) use reader::{Context, Reader};

use crate::term::Term;

/// Says where programs may be cut. A *site* is a subterm that a call replaces, and an *argument* one that it passes.
///
/// The search, the rewriter and the beam all obey it. `state` is that of the [`Automaton`] at the subterm, if there is
/// one. With rules, `term` is the cheapest of its equals. It may hold calls of earlier abstractions and, where it is
/// part of a body, parameters. The answer must depend on nothing else.
///
/// This one passes nothing but single symbols:
///
/// ```
/// use hemstitch::{Constraint, Corpus, Options, Term, TermView};
///
/// struct OnlySymbols;
///
/// impl Constraint for OnlySymbols {
///     fn allows_argument(&self, term: Term, _state: Option<&str>) -> bool {
///         matches!(term.view(), TermView::Symbol(_))
///     }
/// }
///
/// let corpus = Corpus::from_programs(["(f (g x) a b c)", "(f (h y) a b c)"])?;
/// let mut options = Options::default();
/// assert_eq!(hemstitch::learn(&corpus, &options)?.abstractions[0].body, "(f #0 a b c)");
/// options.grammar.constraint = Some(std::sync::Arc::new(OnlySymbols));
/// assert_eq!(hemstitch::learn(&corpus, &options)?.abstractions[0].body, "(f (#0 #1) a b c)");
/// # Ok::<(), hemstitch::Error>(())
/// ```
pub trait Constraint: Send + Sync {
    /// Whether a call may stand for `term`. By default it may.
    fn allows_site(&self, _term: Term, _state: Option<&str>) -> bool {
        true
    }

    /// Whether `term` may be passed to a parameter. By default it may. Names are passed whatever this says.
    fn allows_argument(&self, _term: Term, _state: Option<&str>) -> bool {
        true
    }
}

/// What the corpus's language allows. Each part adds its restrictions, and the default has none.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Grammar {
    /// A lambda with one of these tags is no site and no argument.
    pub fused_lambda_tags: Vec<u32>,
    /// Symbols that start so are *names*. No body holds one, and a parameter that takes only names does not count
    /// towards [`max_arity`](crate::Options::max_arity).
    pub symvar_prefix: Option<String>,
    /// It gives each subterm a state, and says which states may be sites and arguments.
    pub automaton: Option<Automaton>,
    /// Any other restriction. A result file does not record it.
    #[serde(skip)]
    pub constraint: Option<Arc<dyn Constraint>>,
}

impl Grammar {
    pub(crate) fn is_empty(&self) -> bool {
        self.fused_lambda_tags.is_empty() && !self.has_sorts()
    }

    /// Whether it does more than fuse lambdas, and so may tell a partial call from a whole one.
    fn has_sorts(&self) -> bool {
        self.symvar_prefix.is_some() || self.automaton.is_some() || self.constraint.is_some()
    }

    /// Whether each call that `other` allows is sure to be allowed here.
    pub(crate) fn allows_all_of(&self, other: &Grammar) -> bool {
        self.constraint.is_none()
            && self.fused_lambda_tags.iter().all(|tag| other.fused_lambda_tags.contains(tag))
            && (self.symvar_prefix.is_none() || self.symvar_prefix == other.symvar_prefix)
            && (self.automaton.is_none() || self.automaton == other.automaton)
    }
}

impl std::fmt::Debug for Grammar {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Grammar {}", serde_json::to_string(self).map_err(|_| std::fmt::Error)?)
    }
}
