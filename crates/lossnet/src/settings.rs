//! The choices that a job leaves to its user.

use crate::{Error, FixedPoint, Result};

/// Settings shared by all jobs. Start from `Settings::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// Simulation stops when revenue's 95% half-width is at most this share of the revenue.
    pub precision: f64,
    /// If set, each policy is measured on exactly this many arrivals instead.
    pub arrivals: Option<u64>,
    /// The iteration that ranks the patterns for `index`.
    pub fixed_point: FixedPoint,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 1, precision: 0.002, arrivals: None, fixed_point: FixedPoint::default() }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<()> {
        if !(1e-6..1.).contains(&self.precision) {
            return Err(Error::Input(format!(
                "precision is {}; give a share from 0.000001 to below 1, such as 0.002",
                self.precision
            )));
        }
        if let Some(arrivals) = self.arrivals.filter(|n| !(100..=10u64.pow(13)).contains(n)) {
            return Err(Error::Input(format!(
                "arrivals is {arrivals}; give from 100 to 1e13, such as 1000000"
            )));
        }
        self.fixed_point.validate()
    }
}
