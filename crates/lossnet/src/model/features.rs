//! Which bounds and exact methods are valid for which models.
//!
//! This file is the only place that says so. Each technique asks `Model::supports` or
//! `Model::require` before it claims a result. The matches have no wildcard, so a new feature or
//! technique does not compile until every pair of the two has been decided.

use super::distribution::Distribution;
use super::pool::Pool;
use super::request::{Pattern, Request};
use super::waiting::Waiting;

/// A way in which a model departs from constant Poisson rates, exponential holding times,
/// interchangeable units and an answer on arrival.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Feature {
    #[error("rates or capacities on a schedule")]
    Schedule,
    #[error("holding times that are not exponential")]
    GeneralHolding,
    #[error("spectrum, devices or machines")]
    Placement,
    #[error("requests that wait")]
    Waiting,
    #[error("patience that is not exponential")]
    GeneralPatience,
}

/// A bound or an exact method, whose result is wrong where its assumptions fail.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Technique {
    /// Also with capacities to buy, and with targets on blocking.
    FluidBound,
    /// The optimum of the paper's relaxed problem.
    RelaxedBound,
    PoolBound,
    /// Erlang's formula as a lower bound on a request type's blocking.
    BlockingFloor,
    /// Erlang's and Kaufman and Roberts's formulas, and the reduced-load fixed point built on them.
    ProductForm,
    /// Exact values and the optimal policy, from a Markov chain of whatever state the model needs.
    ExactValues,
    /// Whatever takes the counts of the requests held for a Markov chain: simulation by the jump chain,
    /// the optimum under targets, and the drifts to which prices are fitted.
    MarkovChain,
    /// Whatever takes a request to start on arrival or never: the bounds over a schedule and in
    /// hindsight, replay, splitting, and episodes.
    Immediate,
}

impl Technique {
    pub fn holds_under(self, feature: Feature) -> bool {
        use Technique::*;
        match feature {
            // Both bounds have a form that follows the schedule, in `bound::scheduled`. They take each
            // capacity at its highest.
            Feature::Schedule => match self {
                FluidBound | PoolBound | Immediate => true,
                RelaxedBound | BlockingFloor | ProductForm | ExactValues | MarkovChain => false,
            },
            // The product form depends on holding times only through their means (Kelly, 1991).
            Feature::GeneralHolding => match self {
                FluidBound | ProductForm | Immediate => true,
                RelaxedBound | PoolBound | BlockingFloor | ExactValues | MarkovChain => false,
            },
            // Having to place a request only takes choices away, so every bound on the counts holds.
            // The counts are no Markov chain, but those of the model's `Expansion` are.
            Feature::Placement => match self {
                FluidBound | RelaxedBound | PoolBound | BlockingFloor | ExactValues | Immediate => {
                    true
                }
                ProductForm | MarkovChain => false,
            },
            // A queue moves work in time, which only the fluid bound at the mean rates allows for.
            Feature::Waiting => match self {
                FluidBound | ExactValues => true,
                RelaxedBound | PoolBound | BlockingFloor | ProductForm | MarkovChain
                | Immediate => false,
            },
            Feature::GeneralPatience => match self {
                FluidBound => true,
                RelaxedBound | PoolBound | BlockingFloor | ProductForm | ExactValues
                | MarkovChain | Immediate => false,
            },
        }
    }
}

impl Feature {
    /// The features of a model. The patterns below name every field, so a new field does not
    /// compile until it is either tested for here or marked with `_` as harmless.
    #[rustfmt::skip]
    pub fn all_in(pools: &[Pool], requests: &[Request]) -> Vec<Self> {
        let (mut schedule_varies, mut general_holding) = (false, false);
        for Pool { name: _, capacity: _, cost: _, capacity_price: _, module: _, min_capacity: _,
                   max_capacity: _, ends: _, kind: _, devices: _, on: _,
                   capacity_schedule } in pools {
            schedule_varies |= capacity_schedule.windows(2).any(|pair| pair[0].capacity != pair[1].capacity);
        }
        let (mut waits, mut general_patience) = (false, false);
        for Request { name: _, rate: _, schedule, reward: _, max_blocking: _, bandwidth: _,
                      waiting, patterns } in requests {
            if let Some(Waiting { patience, distribution, max_waiting: _, cost: _, answer_within: _ }) = waiting {
                waits = true;
                general_patience |= patience.is_finite() && *distribution != Distribution::Exponential;
            }
            schedule_varies |= schedule.windows(2).any(|pair| pair[0].rate != pair[1].rate);
            for Pattern { name: _, uses: _, mean_holding: _, distribution, machines: _ } in patterns {
                general_holding |= *distribution != Distribution::Exponential;
            }
        }
        let found = [(schedule_varies, Self::Schedule), (general_holding, Self::GeneralHolding),
                     (pools.iter().any(Pool::needs_placing), Self::Placement),
                     (general_patience, Self::GeneralPatience), (waits, Self::Waiting)];
        found.into_iter().filter_map(|(present, feature)| present.then_some(feature)).collect()
    }
}
