//! What the event engine needs to know of a request, wherever it comes from.

use std::fmt;
use std::hash::Hasher;
use std::num::NonZeroU64;

use fnv::FnvHasher;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A source of traffic: what the engine asks of the requests that come from it.
pub(crate) trait Source {
    type Arrival: Copy;

    /// All that a policy may see of a request: when it arrives, the position of its type, and what it
    /// says of itself.
    fn announce(&self, arrival: &Self::Arrival) -> (f64, usize, Declared);

    /// How long it would hold `route`, or `None` if it would never leave.
    fn holding(&self, arrival: &Self::Arrival, route: usize) -> Option<f64>;

    /// How long it would wait, or `None` if it would never abandon.
    fn patience(&self, arrival: &Self::Arrival) -> Option<f64>;
}

/// What a request says of itself when it arrives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Declared {
    /// What it will earn.
    pub reward: Option<f64>,
    /// How long it will stay, on its type's first pattern.
    pub duration: Option<f64>,
    /// The longest that it may stay, likewise.
    pub time_limit: Option<f64>,
    /// Whose it is.
    pub user: Option<User>,
}

/// Who sent a request. It is a digest of a name, so a log and a live system agree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct User(NonZeroU64);

impl User {
    /// The user of this name. The text that a `User` displays gives that user back.
    pub fn named(name: &str) -> Self {
        let digits = name.strip_prefix('#').filter(|digits| digits.len() == 16);
        let written = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let number = written.unwrap_or_else(|| {
            let mut hasher = FnvHasher::default();
            hasher.write(name.as_bytes());
            hasher.finish()
        });
        Self(NonZeroU64::new(number).unwrap_or(NonZeroU64::MAX))
    }

    pub(crate) fn number(self) -> u64 {
        self.0.get()
    }
}

impl fmt::Display for User {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:016x}", self.0)
    }
}

fn check(what: &str, value: Option<f64>) -> Result<()> {
    match value.filter(|value| !(0.0..=1e30).contains(value)) {
        Some(value) => {
            Err(Error::Input(format!("the {what} is {value:?}; give a number from 0 to 1e30")))
        }
        None => Ok(()),
    }
}

impl Declared {
    pub(crate) const NOTHING: Self =
        Self { reward: None, duration: None, time_limit: None, user: None };

    /// Checks that each is a finite number of 0 or more.
    pub fn new(reward: Option<f64>, duration: Option<f64>) -> Result<Self> {
        check("reward", reward)?;
        check("duration", duration)?;
        Ok(Self { reward, duration, ..Self::NOTHING })
    }

    /// Adds what a batch job declares: its time limit, and the name of its user.
    pub fn with_job(self, time_limit: Option<f64>, user: Option<&str>) -> Result<Self> {
        check("time limit", time_limit)?;
        Ok(Self { time_limit, user: user.map(User::named), ..self })
    }

    /// The time by which it has said that it will be done.
    #[inline(always)]
    pub(crate) fn longest_stay(&self) -> Option<f64> {
        self.time_limit.or(self.duration)
    }
}

/// Which facts about itself a recorded request declares on arrival. The default is neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Known {
    /// Its own reward.
    pub reward: bool,
    /// Its own duration.
    pub duration: bool,
}

impl std::str::FromStr for Known {
    type Err = Error;

    /// Reads `reward`, `duration`, both with a comma between, or `none`.
    fn from_str(text: &str) -> Result<Self> {
        let mut known = Self::default();
        for word in text.split(',').map(str::trim) {
            match word {
                "reward" => known.reward = true,
                "duration" => known.duration = true,
                "none" | "" => {}
                _ => {
                    return Err(Error::Input(format!(
                        "a request cannot declare {word:?}; give reward, duration, or reward,duration"
                    )));
                }
            }
        }
        Ok(known)
    }
}
