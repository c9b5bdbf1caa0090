//! The result of `run`.

use indexmap::IndexMap;
use serde::Serialize;

use crate::engine::{Estimate, Gain, Replay, Simulation};
use crate::jobs::verdict::Targets;
use crate::policy::Policy;
use crate::traffic::Resampling;

/// What [`run`](crate::run) finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// The name of the policy to use, unless the job was interrupted before any was measured.
    pub recommended: Option<String>,
    /// That policy, to save or to apply.
    #[serde(skip)]
    pub policy: Option<Policy>,
    /// The least bound proved for all policies.
    pub tight_bound: f64,
    /// The low end of the recommended policy's interval or proved bracket, as a share of `tight_bound`.
    /// An unstable policy has none, nor has one under which a costly queue grows without limit, nor one
    /// whose revenue may be 0 or less.
    pub guarantee: Option<f64>,
    /// The most that any policy earns above that low end. Unlike a share, it holds for any revenue.
    pub distance: Option<f64>,
    /// What it earns over `first-fit` on the same traffic, if that was raced.
    pub gain: Option<Gain>,
    /// Less simple policies that the race could not tell from it.
    pub tied: Vec<String>,
    /// The policies whose figures come from the race, which dropped them. The others were measured
    /// afterwards, on fresh traffic.
    pub dropped: Vec<String>,
    /// The policies left out to save time: as too slow for a model this large, or because it is `uncontended`.
    pub skipped: Vec<String>,
    /// Why each policy that could serve such a model was not raced. It includes those `skipped`.
    pub left_out: IndexMap<String, String>,
    /// Whether first-fit blocked nothing in a trial, so that no other policy was tried.
    pub uncontended: bool,
    /// What one more unit of each pool adds to the fluid bound at most, per unit of time.
    pub prices: IndexMap<String, f64>,
    /// An approximation to what a unit of each pool earns per unit of time: what the policy `prices`
    /// charges for it on average. Unlike the fluid price it counts blocking by chance. It is
    /// empty if the job was interrupted or nothing arrives.
    pub implied_costs: IndexMap<String, f64>,
    /// For the tightest pools, pairs of the units held and what the policy `prices` then charges
    /// for a unit per unit of time, with the other pools at their mean use.
    pub price_curves: IndexMap<String, Vec<[f64; 2]>>,
    /// The request types of which the recommended policy blocks more than half, beyond doubt,
    /// worst first.
    pub starved: Vec<String>,
    /// How it stands to the model's `max_blocking` targets, if there are any.
    pub targets: Option<Targets>,
    /// Present if the answer is for a log. Both bounds are then the hindsight bound per unit of time,
    /// and `prices` are what one more unit adds to it at most.
    #[serde(flatten)]
    pub on_log: Option<OnLog>,
    /// The fluid bound, and the policies, simplest first.
    #[serde(flatten)]
    pub simulation: Simulation,
}

/// What [`run`](crate::run) adds when it answers for a log.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OnLog {
    /// The most that the requests on which the policies were compared could earn in all. Where
    /// requests wait it is only the sum of their rewards, and there is no guarantee.
    pub hindsight_bound: f64,
    /// Whether every request is served, so that the policies were compared by their slowdown.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub by_slowdown: bool,
    /// How those requests were resampled.
    pub resampling: Resampling,
    /// The replay of the recommended policy and of first-fit on them.
    pub replay: Replay,
}

impl Recommendation {
    /// One with its bounds, and no policy yet.
    pub(super) fn new(
        simulation: Simulation,
        tight_bound: f64,
        prices: IndexMap<String, f64>,
    ) -> Self {
        Self {
            recommended: None,
            policy: None,
            tight_bound,
            guarantee: None,
            distance: None,
            gain: None,
            tied: Vec::new(),
            dropped: Vec::new(),
            skipped: Vec::new(),
            left_out: IndexMap::new(),
            uncontended: false,
            prices,
            implied_costs: IndexMap::new(),
            price_curves: IndexMap::new(),
            starved: Vec::new(),
            targets: None,
            on_log: None,
            simulation,
        }
    }

    /// The recommended policy's figures.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.simulation
            .policies
            .iter()
            .find(|estimate| Some(&estimate.name) == self.recommended.as_ref())
    }
}
