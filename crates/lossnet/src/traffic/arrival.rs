//! What the event engine needs to know of a request, wherever it comes from.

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
}

impl Declared {
    pub(crate) const NOTHING: Self = Self { reward: None, duration: None };

    /// Checks that each is a finite number of 0 or more.
    pub fn new(reward: Option<f64>, duration: Option<f64>) -> Result<Self> {
        for (what, value) in [("reward", reward), ("duration", duration)] {
            if let Some(value) = value.filter(|value| !(0.0..=1e30).contains(value)) {
                return Err(Error::Input(format!(
                    "the {what} is {value:?}; give a number from 0 to 1e30"
                )));
            }
        }
        Ok(Self { reward, duration })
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
