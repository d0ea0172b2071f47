//! When a run must stop, and how it ended.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// How a search or a run ended. Later variants cut more short.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// It ran to its end.
    #[default]
    Complete,
    /// It ran out of branches, but had dropped matches where there were too many.
    MatchLimit,
    /// It used up its steps.
    StepLimit,
    /// The time limit passed.
    TimeLimit,
    /// It was interrupted.
    Interrupted,
}

/// The default never stops a run.
#[derive(Clone, Default)]
pub(crate) struct Clock {
    deadline: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
    /// Who is told, once, that a search without a bound is still going at this time.
    notice: Option<Arc<(Instant, Once, Notice)>>,
}

/// Tells the user that a search has no bound.
pub(crate) type Notice = Arc<dyn Fn() + Send + Sync>;

/// How long a run is before that. Most are over by then.
const PATIENCE: Duration = Duration::from_secs(3);

impl Clock {
    /// A clock that runs out after `seconds`, which must be in range, or once `interrupt` is set.
    pub(crate) fn start(seconds: Option<f64>, interrupt: Option<Arc<AtomicBool>>) -> Clock {
        Clock {
            deadline: seconds.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds)),
            interrupt,
            notice: None,
        }
    }

    /// This clock with a `notice`, which it needs only if it has no time limit.
    pub(crate) fn with_notice(self, notice: Option<Notice>) -> Clock {
        let due = |notice| Arc::new((Instant::now() + PATIENCE, Once::new(), notice));
        Clock { notice: notice.filter(|_| self.deadline.is_none()).map(due), ..self }
    }

    /// Called by a search that has no budget, as it goes on.
    pub(crate) fn mind_unbounded(&self) {
        if let Some((_, once, notice)) = self.notice.as_deref().filter(|(due, ..)| Instant::now() >= *due) {
            once.call_once(|| notice());
        }
    }

    /// This clock for work that makes a result whole, which only an interrupt may stop.
    pub(crate) fn without_deadline(&self) -> Clock {
        Clock { deadline: None, ..self.clone() }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Why the run must stop now, if it must.
    pub(crate) fn ending(&self) -> Option<Ending> {
        if self.is_interrupted() {
            Some(Ending::Interrupted)
        } else {
            self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Ending::TimeLimit)
        }
    }
}
