//! The choices that a job leaves to its user.

use crate::error::{Error, Result, option};
use crate::model::Model;
use crate::ranking::FixedPoint;
use crate::traffic::{Known, Log, MOST_TYPES_BY_HOUR};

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
    /// The most arrivals that `prices`, `trunk-reservation` and `adaptive` may each simulate to improve on
    /// what they take from the model. If not set, it follows the size of the model.
    pub tuning_arrivals: Option<u64>,
    /// The processor time for the per-pool bound. It is counted in operations, at a typical speed,
    /// so that the result is the same in every run. With 0 that bound is the fluid one.
    pub bound_seconds: f64,
    /// The iteration that ranks the patterns for `index`.
    pub fixed_point: FixedPoint,
    /// Whether targets on blocking must hold in each period of a schedule, and not only on average.
    /// On a log, the periods are the hours of the day.
    pub every_period: bool,
    /// Recorded traffic. With it, [`run`](crate::run) and [`size`](crate::size) answer for the log and
    /// not for the model's rates, and the policy `adaptive` is trained on it.
    pub log: Option<Log>,
    /// What the requests of that log declare on arrival.
    pub known: Known,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            precision: 0.002,
            arrivals: None,
            tuning_arrivals: None,
            bound_seconds: 3.,
            fixed_point: FixedPoint::default(),
            every_period: false,
            log: None,
            known: Known::default(),
        }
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
        if !(0.0..=1e6).contains(&self.bound_seconds) {
            return Err(Error::Input(format!(
                "the bound's time is {}; give from 0 to 1000000 seconds",
                self.bound_seconds
            )));
        }
        self.fixed_point.validate()
    }

    /// Refuses targets in every period where there are too many periods to count apart.
    pub(crate) fn check_periods(&self, model: &Model, most: usize) -> Result<()> {
        match model.cycle().map(|_| model.periods().rates.len() * model.requests().len()) {
            Some(count) if self.every_period && count > most => Err(Error::Limit(format!(
                "the periods times the request types are {count}, and targets in every period take up to {most}; use fewer periods"
            ))),
            _ => Ok(()),
        }
    }

    /// Refuses targets for each hour on a log whose hours are not counted.
    pub(crate) fn check_hours(&self, model: &Model, log: &Log) -> Result<()> {
        let fault = match log.day {
            _ if !self.every_period => return Ok(()),
            None => "the length of a day; give the model a time_unit".into(),
            _ if model.requests().len() > MOST_TYPES_BY_HOUR => {
                format!("at most {MOST_TYPES_BY_HOUR} request types; merge some")
            }
            _ => return Ok(()),
        };
        Err(Error::Input(format!(
            "{} on a log needs {fault}, or leave it out",
            option("every-period")
        )))
    }
}
