//! Standard error: the progress bar and warnings. Also Ctrl-C.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::front::Front;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Work shorter than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);
const STEPS: u64 = 1000;

pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    pub fn start() -> Self {
        // Without a handler Ctrl-C still ends the program, so a failure here loses little.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(1);
            }
            let _ = writeln!(std::io::stderr(), "\nStopping. Press Ctrl-C again to quit at once.");
        });
        let style =
            ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {percent:>3}% {wide_msg}");
        let style = style.expect("the template is valid").progress_chars("=> ");
        Self { bar: ProgressBar::new(STEPS).with_style(style), started: Instant::now() }
    }

    pub fn say(&self, message: &str) {
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "{message}"));
    }

    pub fn warn(&self, message: impl std::fmt::Display) {
        self.say(&format!("warning: {message}"));
    }

    /// For a command that Ctrl-C ends normally, and not as a failure.
    pub fn take_interruption(&self) -> bool {
        INTERRUPTED.swap(false, Ordering::Relaxed)
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

impl Front for Progress {
    fn warn(&self, message: &str) {
        Progress::warn(self, message);
    }
}

impl lossnet::Monitor for Progress {
    fn progress(&self, task: &str, done: f64) {
        if self.started.elapsed() >= BAR_DELAY {
            self.bar.set_message(lossnet_report::format::name(task));
            self.bar.set_position((done * STEPS as f64) as u64);
        }
    }

    fn interrupted(&self) -> bool {
        INTERRUPTED.load(Ordering::Relaxed)
    }
}
