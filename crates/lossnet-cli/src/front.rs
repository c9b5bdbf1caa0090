//! What a job needs of the command or of Python.

/// Watches a job, and shows its warnings as they come.
pub trait Front: lossnet::Monitor {
    /// Tells the user of something in the input that is valid, but probably not meant.
    fn warn(&self, message: &str);
}
