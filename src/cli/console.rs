//! The terminal and the signals.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::printable;
use crate::learn::Options;
use crate::parallel::{Profile, Timing};

/// Signals this close together are one Ctrl-C. `timeout` sends one to the process and one to its group.
const ECHO: Duration = Duration::from_millis(20);

/// Set by the first Ctrl-C. The second ends the process as if there were no handler.
static INTERRUPT: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let interrupt = Arc::<AtomicBool>::default();
    let (flag, mut first) = (Arc::clone(&interrupt), None);
    // This leaves the signal alone if the parent had it ignored, as a shell does for a background job.
    _ = ctrlc::try_set_handler(move || {
        flag.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
        }
    });
    interrupt
});

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub(super) fn say(line: std::fmt::Arguments) {
    _ = writeln!(std::io::stderr(), "{}", printable(&line.to_string()));
}

pub(super) fn warn(message: &str) {
    say(format_args!("warning: {message}"));
}

/// The columns of the terminal at standard output, or else those that `COLUMNS` names.
pub(super) fn width() -> Option<usize> {
    let own = terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0);
    own.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).map(usize::from)
}

/// Makes a file that outgrows its quota an error of the write, which can be reported and cleaned up.
pub(super) fn survive_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Runs `job` with Ctrl-C as its interrupt, and with a spinner if standard error is a terminal.
pub(super) fn attend<T>(mut options: Options, is_quiet: bool, job: impl FnOnce(&Options) -> T) -> T {
    options.interrupt = Some(Arc::clone(&INTERRUPT));
    let spinner = if is_quiet { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
    let paused = spinner.clone();
    options.monitor.notice = Some(Arc::new(move || {
        let note = "note: with --syntactic this search has no budget, and long lists can take it hours. \
            Leave that flag out, or bound it with --time-limit or --max-steps. Ctrl-C keeps the best so far";
        paused.suspend(|| say(format_args!("{note}")));
    }));
    if !spinner.is_hidden() {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
        spinner.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        spinner.enable_steady_tick(Duration::from_millis(100));
        let spinner = spinner.clone();
        options.on_progress(move |progress| {
            spinner.set_message(format!("{progress} (Ctrl-C keeps the best so far)"));
        });
    }
    let result = job(&options);
    spinner.finish_and_clear();
    result
}

/// Measures a command for `--profile`, from before it reads until after it has written.
pub(super) struct Stopwatch {
    start: Instant,
    profiles: (Sender<Profile>, Receiver<Profile>),
}

impl Stopwatch {
    pub(super) fn start() -> Stopwatch {
        Stopwatch { start: Instant::now(), profiles: channel() }
    }

    /// `options`, for a run that this measures.
    pub(super) fn watching(&self, mut options: Options) -> Options {
        (options.threads, options.monitor.profile) = (1, Some(self.profiles.0.clone()));
        options
    }

    pub(super) fn report(self) {
        let (mut all, mut searches) =
            (Timing { work: self.start.elapsed(), ..Timing::default() }, Timing::default());
        for profile in self.profiles.1.try_iter() {
            all.aside += profile.aside;
            searches.work += profile.searches.work;
            searches.aside += profile.searches.aside;
        }
        for (what, timing) in [("the whole run", all), ("its searches", searches)] {
            let (work, chain) = (timing.work.as_secs_f64(), timing.chain().as_secs_f64());
            let gain = if chain > 0.0 { work / chain } else { 1.0 };
            say(format_args!(
                "{what}: {work:.4} s of work, {chain:.4} s on the longest chain, ratio {gain:.1}"
            ));
        }
    }
}
