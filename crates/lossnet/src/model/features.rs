//! Which methods are valid for which models.
//!
//! This file is the only place that says so. Each method asks `Model::supports` or `Model::require`
//! before it claims a result. A method lists the features that it allows, so a new feature is refused
//! everywhere until someone has shown that it does no harm.

use super::distribution::Distribution;
use super::pool::{Pool, PoolKind};
use super::request::{Pattern, Period, Request};
use super::waiting::{AtClosing, Waiting};

/// A way in which a model departs from constant Poisson rates, exponential holding times,
/// interchangeable units and an answer on arrival.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Feature {
    #[error("rates on a schedule")]
    Schedule,
    #[error("capacities on a schedule")]
    Shifts,
    #[error("holding times that are not exponential")]
    GeneralHolding,
    #[error("spectrum")]
    Spectrum,
    #[error("devices or machines")]
    Machines,
    #[error("requests that wait")]
    Waiting,
    #[error("patience that is not exponential")]
    GeneralPatience,
    #[error("holding times by period")]
    HoldingByPeriod,
    #[error("queues that are served or dropped at closing")]
    Closing,
    #[error("short abandonments left out")]
    ShortAbandonment,
}

/// A method whose result is wrong where its assumptions fail.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Technique {
    /// Also with capacities to buy, and with targets on blocking.
    FluidBound,
    /// The optimum of the paper's relaxed problem.
    RelaxedBound,
    PoolBound,
    /// The per-pool bound whose chains have queues, shifts and phases.
    DecisionBound,
    /// Erlang's formula as a lower bound on a request type's blocking.
    BlockingFloor,
    /// Erlang's and Kaufman and Roberts's formulas, and the reduced-load fixed point built on them.
    ProductForm,
    /// Exact values and the optimal policy, from a Markov chain of whatever state the model needs.
    ExactValues,
    /// The same where that chain does not change with time.
    SteadyChain,
    /// Whatever takes the counts of the requests held for a Markov chain: simulation by the jump chain,
    /// the quick optimum under targets, and the drifts to which prices are fitted.
    MarkovChain,
    /// Whatever takes a request to start on arrival or never: the bounds over a schedule and in
    /// hindsight, splitting, and episodes.
    Immediate,
    /// A capacity for each period, to meet targets on waiting.
    Staffing,
}

impl Technique {
    /// The features that it allows, in any combination but the pairs of [`Self::excluded_pairs`].
    ///
    /// - Having to place a request only takes choices away, so every bound on the counts holds. The
    ///   counts are then no Markov chain, but those of the model's `Expansion` are.
    /// - The fluid and per-pool bounds have a form that follows a schedule, in `bound::scheduled`. It
    ///   takes each capacity at its highest.
    /// - The product form depends on holding times only through their means (Kelly, 1991).
    /// - A queue moves work in time, which the fluid bound allows for only at the mean rates.
    /// - A system whose stays are shorter can imitate any policy, so where holding times go by period a
    ///   route has the shortest. Staff who stay on at closing are counted at their highest number.
    fn allowed(self) -> &'static [Feature] {
        use Feature::*;
        match self {
            Self::FluidBound | Self::Staffing => &[
                Schedule,
                Shifts,
                GeneralHolding,
                Spectrum,
                Machines,
                Waiting,
                GeneralPatience,
                HoldingByPeriod,
                Closing,
                ShortAbandonment,
            ],
            Self::Immediate => &[Schedule, Shifts, GeneralHolding, Spectrum, Machines],
            Self::PoolBound => &[Schedule, Shifts, Spectrum, Machines],
            Self::DecisionBound => &[
                Schedule,
                Shifts,
                GeneralHolding,
                Spectrum,
                Machines,
                Waiting,
                HoldingByPeriod,
                ShortAbandonment,
            ],
            Self::ExactValues => &[Schedule, Shifts, Spectrum, Machines, Waiting],
            Self::SteadyChain => &[Spectrum, Machines, Waiting],
            Self::RelaxedBound | Self::BlockingFloor => &[Spectrum, Machines],
            Self::ProductForm => &[GeneralHolding],
            Self::MarkovChain => &[],
        }
    }

    /// The features that it allows alone, but not together.
    fn excluded_pairs(self) -> &'static [[Feature; 2]] {
        use Feature::*;
        match self {
            // Slots do not go off duty, so spectrum cannot be planned by period.
            Self::Staffing => &[[Spectrum, Schedule], [Spectrum, Shifts]],
            _ => &[],
        }
    }

    /// The feature, or the pair of them, that rules it out.
    pub fn obstacle(self, features: &[Feature]) -> Option<String> {
        if let Some(feature) = features.iter().find(|feature| !self.allowed().contains(feature)) {
            return Some(feature.to_string());
        }
        let is_present = |pair: &&[Feature; 2]| pair.iter().all(|one| features.contains(one));
        let [first, second] = self.excluded_pairs().iter().find(is_present)?;
        Some(format!("both {first} and {second}"))
    }
}

impl Feature {
    /// The features of a model. The patterns below name every field, so a new field does not
    /// compile until it is either tested for here or marked with `_` as harmless.
    #[rustfmt::skip]
    pub fn all_in(pools: &[Pool], requests: &[Request]) -> Vec<Self> {
        let mut found = Vec::new();
        let mut note = |feature: Self, is_present: bool| {
            if is_present && !found.contains(&feature) {
                found.push(feature);
            }
        };
        for pool @ Pool { name: _, capacity, cost: _, capacity_price: _, module: _, min_capacity: _,
                          max_capacity: _, ends: _, kind, devices, on, capacity_schedule: _ } in pools {
            note(Self::Shifts, pool.shifts().iter().any(|period| Some(period.capacity) != *capacity));
            note(Self::Spectrum, *kind == PoolKind::Spectrum);
            note(Self::Machines, devices.is_some() || on.is_some());
        }
        let has_shifts = pools.iter().any(|pool| !pool.shifts().is_empty());
        for request @ Request { name: _, rate: _, schedule, reward: _, max_blocking: _, bandwidth: _,
                      waiting, patterns } in requests {
            note(Self::Schedule, schedule.windows(2).any(|pair| pair[0].rate != pair[1].rate));
            for period @ Period { duration: _, rate: _, mean_holding: _ } in schedule {
                note(Self::HoldingByPeriod, request.holding_factor(period) != 1.);
                note(Self::Schedule, request.holding_factor(period) != 1.);
            }
            for Pattern { name: _, uses: _, mean_holding: _, distribution, machines: _ } in patterns {
                note(Self::GeneralHolding, *distribution != Distribution::Exponential);
            }
            if let Some(Waiting { patience, distribution, max_waiting: _, cost: _, answer_within: _,
                                  short_abandonment, at_closing }) = waiting {
                note(Self::GeneralPatience, patience.is_finite() && *distribution != Distribution::Exponential);
                note(Self::ShortAbandonment, patience.is_finite() && short_abandonment.is_some());
                note(Self::Closing, has_shifts && *at_closing != AtClosing::Wait);
                note(Self::Waiting, true);
            }
        }
        found
    }
}
