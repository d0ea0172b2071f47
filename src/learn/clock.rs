//! When a run must stop, and whom it tells how far it is.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Ending, Options};

/// Told a line of text whenever a run gets further.
pub(crate) type Monitor = Arc<dyn Fn(String) + Send + Sync>;

/// The default never stops a run.
#[derive(Clone, Default)]
pub(crate) struct Clock {
    deadline: Option<Instant>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Clock {
    /// Starts the time limit of `options`, which must have been checked.
    pub(crate) fn start(options: &Options) -> Clock {
        let deadline = options.time_limit.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds));
        Clock { deadline, interrupt: options.interrupt.clone() }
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
