//! Stitch's flags that have no job of their own here. Scripts written for it may pass them, and `--help` hides them.

use clap::{Arg, ArgAction, Args, value_parser};

use super::console::warn;
use crate::error::{Error, Result};

/// They steer Stitch's search or its logging, and cannot change the best utility.
const SWITCHES: [&str; 16] = [
    "utility-by-rewrite",
    "no-mismatch-check",
    "dynamic-batch",
    "no-stats",
    "rewrite-check",
    "dreamcoder-comparison",
    "verbose-best",
    "verbose-worklist",
    "verbose-rewrite",
    "no-opt",
    "no-opt-arity-zero",
    "no-opt-force-multiuse",
    "no-opt-single-use",
    "no-opt-upper-bound",
    "no-opt-useless-abstract",
    "inv-arg-cap",
];
const HOLE_CHOICES: [&str; 11] = [
    "random",
    "breadth-first",
    "depth-first",
    "max-largest-subset",
    "high-entropy",
    "low-entropy",
    "max-cost",
    "min-cost",
    "many-groups",
    "few-groups",
    "few-apps",
];
/// What Stitch charges for a parameter by its own account. In fact it charges nothing.
const DEFAULT_COST_IVAR: u32 = 100;

fn hidden(name: &'static str) -> Arg {
    Arg::new(name).long(name).hide(true)
}

fn switch(name: &'static str) -> Arg {
    hidden(name).action(ArgAction::SetTrue)
}

fn count(name: &'static str) -> Arg {
    hidden(name).value_parser(value_parser!(usize))
}

fn idle_flags() -> impl Iterator<Item = Arg> {
    SWITCHES.map(switch).into_iter().chain([
        count("batch").short('b'),
        count("inv-candidates").short('n'),
        count("print-stats"),
        hidden("hole-choice").value_parser(HOLE_CHOICES),
        hidden("follow-types"),
        hidden("fmt").value_parser(["programs-list", "dreamcoder"]),
    ])
}

/// Stitch's `rewrite` takes the flags of its search too.
pub(super) fn search_flags() -> [Arg; 7] {
    [
        count("max-arity").short('a'),
        count("iterations"),
        count("previous-abstractions"),
        hidden("abstraction-prefix"),
        hidden("structure-penalty").value_parser(value_parser!(f64)),
        switch("allow-single-task"),
        switch("no-other-util"),
    ]
}

#[derive(Args)]
#[command(args(idle_flags()))]
pub(super) struct StitchFlags {
    #[arg(long, hide = true, default_value_t = DEFAULT_COST_IVAR)]
    cost_ivar: u32,
    #[arg(long, hide = true)]
    pub(super) truncate: Option<usize>,
    #[arg(long, hide = true)]
    shuffle: bool,
    #[arg(long, hide = true)]
    follow: Option<String>,
    #[arg(long, hide = true)]
    follow_prune: bool,
}

impl StitchFlags {
    /// Refuses what would change Stitch's result and is missing here.
    pub(super) fn check(&self) -> Result<()> {
        if self.cost_ivar != DEFAULT_COST_IVAR {
            warn("--cost-ivar has no effect, here as in Stitch; --cost-param charges for parameters");
        }
        if self.shuffle && self.truncate.is_some() {
            Err(Error::new("--shuffle with --truncate is not supported, as no two runs would agree")
                .hint("shuffle the corpus yourself"))
        } else if self.follow_prune && self.follow.is_some() {
            Err(Error::new("--follow-prune is not supported")
                .hint("`hemstitch rewrite` shows what a given abstraction saves"))
        } else {
            Ok(())
        }
    }
}
