//! Separate random numbers for fitting, choosing and measuring.

/// Keeps the seeds of each purpose apart, so that nothing is judged on the traffic that chose it.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Fitting = 1,
    Choosing,
    Racing,
    Searching,
    Surging,
    Splitting,
    Resampling,
    Imputing,
}

impl Purpose {
    pub fn seed(self, seed: u64) -> u64 {
        seed ^ (self as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}
