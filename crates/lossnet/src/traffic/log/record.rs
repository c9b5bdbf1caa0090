//! One request of a log.

use crate::error::{Error, Result};
use crate::model::Model;
use crate::traffic::arrival::User;

/// One request of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// When it arrived.
    pub time: f64,
    /// The position of its type in the model.
    pub request: usize,
    /// How long it stayed, or `None` if it was still running when the log ended. This is for its
    /// type's first pattern; on another it is in proportion to their mean holding times.
    pub duration: Option<f64>,
    /// What it earns, in place of its type's reward.
    pub reward: Option<f64>,
    /// How long it would wait before it abandons, if its type may wait. Without it, that is drawn
    /// from its type's law.
    pub patience: Option<f64>,
    /// The longest stay that it declared. Every policy may see this.
    pub time_limit: Option<f64>,
    /// Whose it was. Every policy may see this too.
    pub user: Option<User>,
    /// How long it waited in the real system, if the log tells.
    pub wait: Option<f64>,
    /// Whether it gave up there. Its `duration`, which the log cannot know, is then drawn.
    pub abandoned: bool,
}

impl Record {
    /// A request that earns its type's reward.
    pub fn new(time: f64, request: usize, duration: Option<f64>) -> Self {
        Self {
            time,
            request,
            duration,
            reward: None,
            patience: None,
            time_limit: None,
            user: None,
            wait: None,
            abandoned: false,
        }
    }

    /// Sets its own reward.
    pub fn with_reward(self, reward: Option<f64>) -> Self {
        Self { reward, ..self }
    }

    /// Sets its own patience.
    pub fn with_patience(self, patience: Option<f64>) -> Self {
        Self { patience, ..self }
    }

    /// Sets what it declared as a batch job.
    pub fn with_job(self, time_limit: Option<f64>, user: Option<User>) -> Self {
        Self { time_limit, user, ..self }
    }

    /// Sets how long it really waited, and whether it then gave up.
    pub fn with_wait(self, wait: Option<f64>, abandoned: bool) -> Self {
        Self { wait, abandoned, ..self }
    }

    /// When it really started or gave up, as far as the log tells.
    pub fn start(&self) -> f64 {
        self.time + self.wait.unwrap_or(0.)
    }

    /// How long it would hold `route`, or `None` if it would never leave.
    pub(crate) fn holding(&self, model: &Model, route: usize) -> Option<f64> {
        Some(self.duration? * model.holding_ratio(route))
    }

    /// What could be known of it at `time`: neither its duration nor its reward, if it had not left.
    pub fn as_of(self, time: f64) -> Self {
        if self.start() > time {
            Self::new(self.time, self.request, None).with_job(self.time_limit, self.user)
        } else if self.duration.is_some_and(|duration| self.start() + duration <= time) {
            self
        } else {
            Self { duration: None, reward: None, ..self }
        }
    }

    /// Its own reward, or else its type's.
    pub(crate) fn earns(&self, model: &Model) -> f64 {
        self.reward.unwrap_or(model.requests()[self.request].reward)
    }

    pub(crate) fn check(&self, model: &Model, latest: f64) -> Result<()> {
        let amounts = [
            self.duration,
            self.reward,
            self.patience,
            self.time_limit,
            self.wait,
            Some(self.time.abs()),
        ];
        let fault = if self.request >= model.requests().len() {
            "is of a type that the model does not have; give its position in the model"
        } else if !amounts.into_iter().flatten().all(|amount| (0.0..=1e30).contains(&amount)) {
            "has a time, duration, reward, patience, limit or wait that is out of range; give finite ones up to 1e30"
        } else if self.time < latest {
            "comes after a later one; sort the requests by time"
        } else {
            return Ok(());
        };
        Err(Error::Input(format!("the request at time {} {fault}", self.time)))
    }
}

/// The arrivals seen so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub first: f64,
    pub last: f64,
    pub count: u64,
}

impl Window {
    pub const EMPTY: Self = Self { first: f64::INFINITY, last: f64::NEG_INFINITY, count: 0 };

    pub fn add(&mut self, time: f64) {
        *self = Self { first: self.first.min(time), last: time, count: self.count + 1 };
    }

    /// From the first arrival to the last, and one mean gap more: n arrivals span only n − 1 gaps.
    pub fn span(&self) -> Option<f64> {
        (self.last > self.first)
            .then(|| (self.last - self.first) * self.count as f64 / (self.count - 1) as f64)
    }
}
