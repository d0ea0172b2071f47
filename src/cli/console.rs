//! The terminal and the signals.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::printable;
use crate::learn::Options;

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
    if !spinner.is_hidden() {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
        spinner.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        spinner.enable_steady_tick(Duration::from_millis(100));
        let spinner = spinner.clone();
        options.monitor = Some(Arc::new(move |progress| {
            spinner.set_message(format!("{progress} (Ctrl-C keeps the best so far)"));
        }));
    }
    let result = job(&options);
    spinner.finish_and_clear();
    result
}
