//! Library learning: finding the functions that compress a corpus of lambda-calculus programs most.
//!
//! A bounded number of rewrites, from [`Rules`] and from beta-inversion, builds an e-graph of the
//! [`Corpus`]. The corpus-guided top-down search of Bowers et al. (POPL 2023) runs over it, and an
//! [`Objective`] chooses among its best abstractions.
//!
//! ```
//! use hemstitch::{Corpus, Options, Rules};
//!
//! let corpus = Corpus::from_programs([
//!     "(area (* 2 (* pi r)))",
//!     "(area (* (* pi s) 2))",
//!     "(area (* 2 (* t pi)))",
//! ])?;
//! let mut options = Options::default();
//! options.rules = Rules::parse("commute: (* ?a ?b) => (* ?b ?a)")?;
//!
//! let outcome = hemstitch::learn(&corpus, &options)?;
//! assert_eq!(outcome.rewritten, ["(fn_0 r)", "(fn_0 s)", "(fn_0 t)"]);
//! assert!(hemstitch::verify(&outcome)?.is_ok());
//! # Ok::<(), hemstitch::Error>(())
//! ```
//!
//! Programs need not be text: [`Expr`] builds them, and [`Term`] takes them apart. A [`Library`] holds abstractions,
//! learned or written by hand, and applies them to other programs. [`Options::on_progress`] follows a run.
//!
//! The default feature `cli` builds the `hemstitch` command. A crate that only calls this API can turn it off with
//! `default-features = false`, and then builds no argument parser, progress bar or signal handler.

// What only the command line uses is checked by the build that has it.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod budget;
mod chains;
/// The command line, for the binary and the Python package. Its flags are stable; this module is not API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod corpus;
mod error;
mod formats;
mod grammar;
mod infix;
mod learn;
mod library;
mod limits;
mod objective;
mod parallel;
#[cfg(feature = "python")]
mod python;
mod refactor;
mod report;
mod rules;
mod scheme;
mod search;
mod space;
mod strict;
mod style;
mod term;
mod types;
mod verify;

pub use budget::Ending;
pub use corpus::Corpus;
pub use error::{Error, Result};
pub use formats::Language;
pub use grammar::{Annotation, Automaton, Constraint, Grammar};
pub use infix::{Formula, Infix};
pub use learn::{
    Abstraction, Comparison, Demands, Edit, Function, Holdout, Library, Options, Outcome, Progress, Run,
    Site, Split, Suggestion, Suggestions, compare, learn, rewrite, suggest,
};
pub use objective::{Bayes, Candidate, Guide, Objective, Size};
pub use refactor::{FrontStage, FrontStageEnding, RuleUse};
pub use rules::{AssociativeOperator, Rules};
pub use scheme::{Scheme, SchemeFile, SchemeProcedure};
pub use search::Pruning;
pub use space::Utility;
pub use term::{Costs, Expr, Term, TermView};
pub use types::Types;
pub use verify::{Verdict, verify};
