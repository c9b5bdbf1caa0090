//! How a request type waits, and capacity that follows a schedule.

use serde::{Deserialize, Serialize};

use super::distribution::Distribution;
use crate::error::{Error, Result};

/// The terms on which requests wait when they cannot start at once.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waiting {
    /// The mean time before a waiting request abandons. It is infinite if none does.
    pub patience: f64,
    /// The distribution of that time.
    pub distribution: Distribution,
    /// The places in the type's queue, or `None` for no limit.
    pub max_waiting: Option<u64>,
    /// The cost of one request waiting for one unit of time.
    pub cost: f64,
    /// The longest wait that counts towards the service level.
    pub answer_within: Option<f64>,
    /// A request that abandons within this time is left out of the service level and the abandonment.
    pub short_abandonment: Option<f64>,
    /// What becomes of its queue when all who could serve it go off duty.
    pub at_closing: AtClosing,
}

/// A request type is *closed* while each of its patterns needs a pool that has nobody on duty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AtClosing {
    /// Its requests wait until it opens again, and more may join them.
    #[default]
    Wait,
    /// The staff stay on until its queue is served. Later arrivals are turned away.
    Serve,
    /// Those who wait are counted as abandoning. Later arrivals are turned away.
    Drop,
}

impl std::str::FromStr for AtClosing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "wait" => Ok(Self::Wait),
            "serve" => Ok(Self::Serve),
            "drop" => Ok(Self::Drop),
            _ => Err(Error::Input(format!(
                "a queue cannot {text:?} at closing; give serve, drop or wait"
            ))),
        }
    }
}

/// A part of a pool's schedule.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CapacityPeriod {
    /// How long it lasts.
    pub duration: f64,
    /// The units on duty during it.
    pub capacity: u64,
}

impl CapacityPeriod {
    /// A period of a constant capacity.
    pub fn new(duration: f64, capacity: u64) -> Self {
        Self { duration, capacity }
    }
}

impl Waiting {
    /// An exponential patience of this mean, in a queue with no limit and no cost.
    pub fn new(patience: f64) -> Self {
        Self {
            patience,
            distribution: Distribution::Exponential,
            max_waiting: None,
            cost: 0.,
            answer_within: None,
            short_abandonment: None,
            at_closing: AtClosing::Wait,
        }
    }

    /// Sets the places in the queue.
    pub fn with_max_waiting(self, max_waiting: impl Into<Option<u64>>) -> Self {
        Self { max_waiting: max_waiting.into(), ..self }
    }

    /// Sets the cost of waiting for one unit of time.
    pub fn with_cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }

    /// Sets the longest wait that counts towards the service level.
    pub fn with_answer_within(self, answer_within: impl Into<Option<f64>>) -> Self {
        Self { answer_within: answer_within.into(), ..self }
    }

    /// Sets what becomes of its queue at closing.
    pub fn with_at_closing(self, at_closing: AtClosing) -> Self {
        Self { at_closing, ..self }
    }

    /// What is wrong with it, if anything, and the key at fault.
    pub(super) fn fault(&self) -> Option<(&'static str, String)> {
        let is_amount = |value: f64| value == 0. || (1e-30..=1e30).contains(&value);
        let amounts = [
            ("waiting_cost", self.cost),
            ("answer_within", self.answer_within.unwrap_or(0.)),
            ("short_abandonment", self.short_abandonment.unwrap_or(0.)),
        ];
        if !(self.patience > 0. && (is_amount(self.patience) || self.patience.is_infinite())) {
            Some((
                "patience",
                format!(
                    "is {:?}; give a time above 0, or inf for never, or leave it out if nobody waits",
                    self.patience
                ),
            ))
        } else if let Some((key, value)) = amounts.into_iter().find(|amount| !is_amount(amount.1)) {
            Some((key, format!("is {value:?}; give a finite number that is not negative")))
        } else {
            self.distribution
                .fault()
                .map(|(key, fault)| ("patience_distribution", format!("has a {key} that {fault}")))
        }
    }
}

/// A request type's queue, as the algorithms read it. A type that cannot wait has no places.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct QueueTerms {
    pub places: usize,
    /// The rate θ at which each waiting request abandons.
    pub impatience: f64,
    pub cost: f64,
}

impl QueueTerms {
    pub fn of(waiting: &Waiting) -> Self {
        let places = waiting.max_waiting.map_or(usize::MAX, |places| places as usize);
        Self { places, impatience: waiting.patience.recip(), cost: waiting.cost }
    }

    /// Whether only service takes requests out of it, and nothing keeps them from joining.
    pub fn is_endless(&self) -> bool {
        self.places == usize::MAX && self.impatience == 0.
    }
}
