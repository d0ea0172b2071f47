//! The pipeline: run the rules, choose a library, and measure the result.
//!
//! Each of the `commands` starts a `job`, which holds the corpus and the options. A `run` then takes three steps:
//!
//! 1. In its `start`, `spelling` evens out the style of the programs, and `front` runs the rules. `flat` deals with
//!    variadic symbols.
//! 2. A library that is `given` is checked for `clashes`, and applied. `choose` looks for the best abstractions to add.
//!    Both produce a `state`: a library together with the corpus that it has rewritten.
//! 3. `settle` checks and measures that state, with `safeguard` under strict evaluation. `record` returns the [`Outcome`].
//!
//! For a large corpus, `sampled` chooses the library. Each part of the corpus then has a run that applies it.
//!
//! | File | Its job in step 2 |
//! | --- | --- |
//! | `choose` | The loop that chooses a library |
//! | `beam`, `exchange` | Its two kinds of move: adding an abstraction, and exchanging some for others |
//! | `extend`, `query`, `scoring` | Finding a library's next abstraction; asking the search; asking the objective |
//! | `veto` | Ruling out a candidate for its symbols, for its type, or by the caller's filter |
//! | `rewriting` | Applying one abstraction or many to the corpus |
//! | `grouping` | Regrouping long chains for a search or for an abstraction |
//! | `learner`, `names` | What all of those share |
//!
//! `compare` makes several runs, and `suggest` asks the search alone. `edit` changes a finished result, and
//! `written_out` shows one without its calls. Both read it through `stored` and `source`.

mod beam;
mod choose;
mod clashes;
mod commands;
mod compare;
mod edit;
mod exchange;
mod extend;
mod flat;
mod front;
mod given;
mod grouping;
mod job;
mod learner;
mod library;
mod names;
mod options;
mod outcome;
mod progress;
mod query;
mod record;
mod rewriting;
mod run;
mod safeguard;
mod sampled;
mod scoring;
mod settle;
mod source;
mod spelling;
mod start;
mod state;
mod stored;
mod suggest;
#[cfg(test)]
mod tests;
mod veto;
mod written_out;

pub(crate) use commands::last_state;
pub use commands::{learn, rewrite};
pub use compare::{Comparison, Run, Split, compare};
pub use edit::Edit;
pub use library::{Function, Library};
pub use options::Options;
pub use outcome::{Abstraction, Holdout, Outcome};
pub(crate) use outcome::{FORMAT_VERSION, ratio, variable_types};
pub use progress::Progress;
pub use suggest::{Demands, Site, Suggestion, Suggestions, suggest};
