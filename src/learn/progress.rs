//! What a run tells about itself while it goes on.

use std::fmt;

/// The stage that a run has reached. [`Options::on_progress`](crate::Options::on_progress) receives these.
///
/// It displays as the line that the command shows. Each `cost` is that of the best library so far and the programs
/// rewritten with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// The rules are building the e-graph.
    Rules,
    /// It is searching for an abstraction.
    #[non_exhaustive]
    Search {
        /// Which abstraction of the library that is, from 1.
        abstraction: usize,
        /// The cost so far.
        cost: u64,
    },
    /// It is trying to improve a full library, as a [beam](crate::Options::beam) above 1 asks.
    #[non_exhaustive]
    Trial {
        /// Which trial that is, from 1.
        trial: u64,
        /// How many trials there will be.
        trials: u64,
        /// The cost so far.
        cost: u64,
    },
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Progress::Rules => write!(f, "running the rules"),
            Progress::Search { abstraction, cost } => write!(f, "abstraction {abstraction}, cost {cost}"),
            Progress::Trial { trial, trials, cost } => {
                write!(f, "improving the library, trial {trial} of {trials}, cost {cost}")
            }
        }
    }
}
