//! The terminal and the signals.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::Options;

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub(super) fn say(line: std::fmt::Arguments) {
    _ = writeln!(std::io::stderr(), "{line}");
}

pub(super) fn warn(message: &str) {
    say(format_args!("warning: {message}"));
}

/// Makes a file that outgrows its quota an error of the write, which can be reported and cleaned up.
pub(super) fn survive_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Runs `job` with Ctrl-C as its interrupt, and with a spinner if standard error is a terminal.
pub(super) fn attend<T>(mut options: Options, is_quiet: bool, job: impl FnOnce(&Options) -> T) -> T {
    let interrupt = Arc::default();
    // Without the handler, Ctrl-C simply ends the process.
    _ = signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&interrupt));
    options.interrupt = Some(interrupt);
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
