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
