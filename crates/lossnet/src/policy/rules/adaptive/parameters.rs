//! What training finds for `adaptive`, and what is saved of it.

use serde::{Deserialize, Serialize};

use crate::error::option;
use crate::model::Network;
use crate::policy::renumber::Renumbering;
use crate::policy::rules::greedy::FitRule;
use crate::state::{Offered, RecentTraffic};
use crate::traffic::{Declared, Known, Week};

/// The first so many weights are θ, and the rest are φ.
pub(crate) const THETA: usize = 18;
pub(crate) const WEIGHTS: usize = THETA + 4;

/// The places of the weights that do not start from 0. `Adaptive::price_rate` lists all the features.
pub(crate) mod weight {
    pub const LEVEL: usize = 0;
    pub const ROOM: usize = 2;
    pub const RECENT_LOAD: usize = 5;
    pub const USUAL_LOAD: usize = 6;
    pub const DISPLACED: usize = super::THETA;
}

/// A reward, and a duration on the type's first pattern.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Expected {
    pub reward: f64,
    pub duration: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AdaptiveParameters {
    pub placement: FitRule,
    /// Request types to keep room for, with their shares of the reward. If there are any, that replaces `placement`.
    pub protected: Vec<(usize, f64)>,
    /// `None` if training showed no gain. Every price is then 0.
    pub weights: Option<[f64; WEIGHTS]>,
    /// What the weights earned over the placement alone on later data, as a share, with its standard
    /// error. `None` if the log was too short to try.
    pub validation: Option<[f64; 2]>,
    /// What requests declared in training.
    pub known: Known,
    /// Each request type's means.
    pub typical: Vec<Expected>,
    /// The slope of reward on duration, both over their type's means: 0 for a fee, 1 for a rent.
    pub reward_slope: f64,
    /// The slope of duration on reward, likewise.
    pub duration_slope: f64,
    /// The mean duration, which is the policy's unit of time.
    pub holding: f64,
    /// The mean reward for a whole pool per unit of time, on which the grades of worth are centred.
    pub usual_worth: f64,
    pub week: Option<Week>,
    /// For each pool, the means over the training log. The running means start from these.
    pub offered: Vec<Offered>,
}

impl AdaptiveParameters {
    /// Whether parameters read from a file have the shape that this network needs.
    pub fn has_shape_for(&self, network: &Network) -> bool {
        self.typical.len() == network.request_count()
            && self.offered.len() == network.pool_count()
            && self.holding > 0.
            && self.usual_worth > 0.
            && self.protected.iter().all(|&(l, _)| l < network.request_count())
            && self.week.as_ref().is_none_or(Week::is_valid)
    }

    /// The reward to expect of a request that lasts so long.
    pub fn reward_for(&self, request: usize, duration: f64) -> f64 {
        let typical = self.typical[request];
        typical.reward * (1. + self.reward_slope * (duration / typical.duration - 1.))
    }

    /// What a request declared, with estimates for the rest.
    #[inline]
    pub fn expect(&self, recent: &RecentTraffic, request: usize, declared: Declared) -> Expected {
        let (typical, running) = (self.typical[request], recent.durations[request]);
        let duration = declared.duration.unwrap_or_else(|| match declared.reward {
            Some(reward) if typical.reward > 0. => {
                running
                    + self.duration_slope * (typical.duration * reward / typical.reward - running)
            }
            _ => running,
        });
        Expected {
            reward: declared.reward.unwrap_or_else(|| self.reward_for(request, duration)),
            duration,
        }
    }

    /// A pool's load is counted in its capacity, so it changes with that.
    pub fn renumbered(&self, numbers: &Renumbering) -> Self {
        let mut offered = vec![Offered::default(); numbers.new.pool_count()];
        for (old, new) in
            numbers.pools.iter().enumerate().filter_map(|(old, new)| Some((old, (*new)?)))
        {
            let factor = numbers.old.capacity[old] as f64 / numbers.new.capacity[new] as f64;
            offered[new] = self.offered[old].clone();
            offered[new].scale_loads(factor);
        }
        Self { offered, ..self.clone() }
    }

    /// [`Self::outcome`], or a warning if requests now declare less than they did in training.
    pub fn outcome_with(&self, known: Known, is_placed: bool) -> String {
        let lacking = [
            ("reward", self.known.reward && !known.reward),
            ("duration", self.known.duration && !known.duration),
        ];
        let lacking =
            Vec::from_iter(lacking.into_iter().filter_map(|(fact, lacks)| lacks.then_some(fact)))
                .join(",");
        if lacking.is_empty() || self.weights.is_none() {
            return self.outcome(is_placed);
        }
        format!(
            "adaptive was trained to see more than requests declare here, so it may do far worse; add {lacking} to {}.",
            option("known")
        )
    }

    /// How its training ended, in a sentence.
    fn outcome(&self, is_placed: bool) -> String {
        let simple = if self.protected.is_empty() && !is_placed {
            self.placement.name()
        } else {
            "its packing rule alone"
        };
        match (self.weights, self.validation) {
            (Some(_), Some([gain, error])) => format!(
                "On later requests than it was trained on, adaptive earned {:.1}% more than {simple}, with a standard error of {:.1}.",
                100. * gain,
                100. * error
            ),
            (_, Some(_)) => format!(
                "adaptive showed no gain on later requests than it was trained on, so it falls back to {simple}."
            ),
            (_, None) => {
                format!("There was too little to train adaptive on, so it falls back to {simple}.")
            }
        }
    }
}
