//! Progress and interruption of long jobs.

/// Watches a long job. Pass `&()` to watch nothing.
pub trait Monitor: Sync {
    /// Called now and then with the current task and the share of it that is done, from 0 to 1.
    fn progress(&self, _task: &str, _done: f64) {}

    /// Once this is true the job stops soon, and returns what it has, marked as interrupted.
    fn interrupted(&self) -> bool {
        false
    }
}

impl Monitor for () {}

/// Shows the steps of a longer job under that job's task and progress.
pub(crate) struct Subtask<'a> {
    pub whole: &'a dyn Monitor,
    pub task: String,
    pub done: f64,
}

impl Monitor for Subtask<'_> {
    fn progress(&self, task: &str, _: f64) {
        self.whole.progress(&format!("{}: {task}", self.task), self.done);
    }

    fn interrupted(&self) -> bool {
        self.whole.interrupted()
    }
}

/// For work that runs beside other work, which shows the progress.
pub(crate) struct Silent<'a>(pub &'a dyn Monitor);

impl Monitor for Silent<'_> {
    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}
