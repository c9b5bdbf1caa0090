//! A policy's measured performance, as every job reports it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::exact::ExactValue;
use super::waits::{Share, Waits};
use crate::model::Model;
use crate::numerics::Mean;
use crate::policy::{Parts, Policy};
use crate::state::Stranded;

/// A simulated policy. Revenue is per unit of time, and intervals are 95%.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The policy's name.
    pub name: String,
    /// What it turned out to be made of, if it fits its own parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parts: Option<Parts>,
    /// For each type whose queue grows without limit, by its position, the share that is never served.
    #[serde(skip)]
    pub(crate) never_served: Vec<(usize, Share)>,
    /// For a policy that was trained on a log, how that ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// Rewards less costs.
    pub revenue: f64,
    /// The half-width of the revenue's interval.
    pub ci95: f64,
    /// 1 − revenue / fluid bound, or 0 if the bound is 0.
    pub gap: f64,
    /// The arrivals measured, over all replications.
    pub arrivals: u64,
    /// The share of each request type that was blocked. Read a 0 with its interval.
    pub blocking: IndexMap<String, f64>,
    /// The ends of each blocking interval: `[0, 1]` for a type that never arrived.
    pub blocking_interval: IndexMap<String, [f64; 2]>,
    /// The mean share of each pool that is held, which is its occupancy, or 0 if its capacity is 0 or unlimited.
    pub utilisation: IndexMap<String, f64>,
    /// The half-width of each utilisation's interval.
    pub utilisation_ci95: IndexMap<String, f64>,
    /// The share of all requests that was blocked. A result stored by an earlier version lacks it.
    pub overall_blocking: Option<f64>,
    /// The ends of its interval.
    pub overall_blocking_interval: Option<[f64; 2]>,
    /// The same with each request weighted by its units, which on a network is bandwidth blocking.
    pub unit_blocking: Option<f64>,
    /// The ends of its interval.
    pub unit_blocking_interval: Option<[f64; 2]>,
    /// Blocking in each period of the schedule, or on a log in each hour of the day.
    #[serde(default)]
    pub periods: Vec<PeriodBlocking>,
    /// The position of the period with the most overall blocking.
    pub worst_period: Option<usize>,
    /// Whether the policy has a second, congested mode. The figures above are then those of the
    /// lighter one, which the system may leave for good.
    #[serde(default)]
    pub unstable: bool,
    /// That congested mode.
    pub congested: Option<CongestedMode>,
    /// Whether revenue and blocking come from the Markov chain. Their intervals are then proved.
    #[serde(default)]
    pub exact: bool,
    /// Present if requests may wait. `blocking` is then the share that was turned away on arrival.
    #[serde(flatten)]
    pub waits: Option<Waits>,
    /// On machines, the capacity that is free but out of reach.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stranded: Vec<Stranded>,
    /// Each spectrum pool at one moment, with a character for each slot: `.` if it is free, `[` if it
    /// is the first of a lightpath, and `=` for the rest of one.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub spectrum: IndexMap<String, String>,
}

/// Blocking within one part of a cycle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PeriodBlocking {
    /// When the period starts, counted from the start of the cycle.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The share of all its requests that was blocked.
    pub overall_blocking: f64,
    /// The ends of that share's interval.
    pub overall_blocking_interval: [f64; 2],
    /// The share blocked of each request type that arrives in it.
    pub blocking: IndexMap<String, f64>,
    /// The ends of each interval.
    pub blocking_interval: IndexMap<String, [f64; 2]>,
    /// Present if requests may wait: the figures of those that arrive in it.
    #[serde(flatten)]
    pub waits: Option<Waits>,
    /// With waiting, the share of each pool's units on duty that is busy.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub occupancy: IndexMap<String, f64>,
    /// The half-width of each occupancy's interval.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub occupancy_ci95: IndexMap<String, f64>,
}

impl PeriodBlocking {
    /// `by_type` has `None` for the types that do not arrive.
    pub(crate) fn new(
        model: &Model,
        [start, end]: [f64; 2],
        overall: Share,
        by_type: impl Iterator<Item = Option<Share>>,
    ) -> Self {
        let named = model
            .requests()
            .iter()
            .zip(by_type)
            .filter_map(|(request, share)| Some((&request.name, share?)));
        let (blocking, blocking_interval) =
            named.map(|(name, share)| ((name.clone(), share.0), (name.clone(), share.1))).unzip();
        Self {
            start,
            end,
            overall_blocking: overall.0,
            overall_blocking_interval: overall.1,
            blocking,
            blocking_interval,
            waits: None,
            occupancy: IndexMap::new(),
            occupancy_ci95: IndexMap::new(),
        }
    }

    pub(crate) fn worst(periods: &[Self]) -> Option<usize> {
        (0..periods.len())
            .rev()
            .max_by(|&a, &b| periods[a].overall_blocking.total_cmp(&periods[b].overall_blocking))
    }
}

/// How a system does while it is stuck in congestion after a surge of traffic.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CongestedMode {
    /// Rewards less costs, per unit of time.
    pub revenue: f64,
    /// The half-width of the revenue's interval.
    pub ci95: f64,
    /// The share of all requests that is blocked.
    pub overall_blocking: f64,
    /// The share of each request type that is blocked.
    pub blocking: IndexMap<String, f64>,
    /// The ends of each blocking interval.
    pub blocking_interval: IndexMap<String, [f64; 2]>,
}

impl Estimate {
    /// With no arrivals nothing is earned or held, and blocking is unknown.
    pub(crate) fn without_traffic(model: &Model, policy: &Policy) -> Self {
        Self {
            name: policy.name().into(),
            parts: policy.untold_parts(),
            blocking: model.by_request(std::iter::repeat(0.)),
            blocking_interval: model.by_request(std::iter::repeat([0., 1.])),
            utilisation: model.by_pool(&[]),
            utilisation_ci95: model.by_pool(&[]),
            overall_blocking: Some(0.),
            overall_blocking_interval: Some([0., 1.]),
            unit_blocking: Some(0.),
            unit_blocking_interval: Some([0., 1.]),
            ..Self::default()
        }
    }

    /// The request types that arrive and of which it blocks more than half, beyond doubt, worst first.
    pub fn starved(&self, model: &Model) -> Vec<String> {
        let starved = model
            .requests()
            .iter()
            .filter(|request| request.rate > 0. && self.blocking_interval[&request.name][0] > 0.5);
        let mut starved: Vec<String> = starved.map(|request| request.name.clone()).collect();
        starved.sort_by(|a, b| self.blocking[b].total_cmp(&self.blocking[a]));
        starved
    }

    /// Sets the share blocked of all requests, and of all units.
    pub(crate) fn set_overall_blocking(&mut self, of_requests: Share, of_units: Share) {
        self.overall_blocking = Some(of_requests.0);
        self.overall_blocking_interval = Some(of_requests.1);
        self.unit_blocking = Some(of_units.0);
        self.unit_blocking_interval = Some(of_units.1);
    }

    pub(crate) fn set_congested(&mut self, mode: Option<CongestedMode>) {
        self.unstable = mode.is_some();
        self.congested = mode;
    }

    /// The revenue in the long run, which for an unstable policy is that of its congested mode.
    pub(crate) fn lasting_revenue(&self) -> f64 {
        self.congested.as_ref().map_or(self.revenue, |mode| mode.revenue)
    }

    /// The blocking that a type's target is held against: the worst of the modes, and with
    /// `every_period` of the periods. One that stays for ever in a growing queue is as good as blocked.
    pub(crate) fn worst_blocking(&self, request: usize, every_period: bool) -> Share {
        let (name, &share) = self.blocking.get_index(request).expect("every type has an entry");
        let congested =
            self.congested.iter().map(|mode| (mode.blocking[name], mode.blocking_interval[name]));
        let periods = self.periods.iter().filter(|_| every_period);
        let periods = periods.filter_map(|period| {
            Some((*period.blocking.get(name)?, period.blocking_interval[name]))
        });
        let worse = |(a, [a_low, a_high]): Share, (b, [b_low, b_high]): Share| {
            (a.max(b), [a_low.max(b_low), a_high.max(b_high)])
        };
        let (share, [low, high]) =
            congested.chain(periods).fold((share, self.blocking_interval[request]), worse);
        let (more, [least, most]) = self
            .never_served
            .iter()
            .find(|own| own.0 == request)
            .map_or((0., [0.; 2]), |own| own.1);
        ((share + more).min(1.), [(low + least).min(1.), (high + most).min(1.)])
    }

    /// Replaces the simulated revenue and blocking by exact ones.
    pub(crate) fn set_exact(&mut self, model: &Model, value: &ExactValue) {
        if let Some((waits, exact)) = self.waits.as_mut().zip(value.waits.clone()) {
            waits.waited = exact.waited;
            waits.waited_interval = exact.waited_interval;
            waits.abandonment = exact.abandonment;
            waits.abandonment_interval = exact.abandonment_interval;
            waits.mean_wait = exact.mean_wait;
            waits.mean_wait_interval = exact.mean_wait_interval;
            waits.unbounded = exact.unbounded;
            // A chain has no values for these, and then the simulated ones stay.
            waits.service_level.extend(exact.service_level);
            waits.service_level_interval.extend(exact.service_level_interval);
            waits.speed_of_answer.extend(exact.speed_of_answer);
            waits.speed_of_answer_interval.extend(exact.speed_of_answer_interval);
            waits.pool_types(model);
        }
        let [low, high] = value.revenue_bracket;
        self.revenue = value.revenue;
        self.ci95 = (high - low) / 2.;
        self.exact = true;
        self.blocking = value.blocking.clone();
        self.blocking_interval = value.blocking_bracket.clone();
        let rates = model.requests().iter().map(|request| request.rate);
        let [low, high] = [0, 1].map(|end| {
            model.overall_blocking(
                value.blocking_bracket.values().map(|ends| ends[end]).zip(rates.clone()),
            )
        });
        self.set_overall_blocking(
            (value.overall_blocking, [low[0], high[0]]),
            (value.unit_blocking, [low[1], high[1]]),
        );
    }
}

/// A difference in revenue per unit of time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Gain {
    /// The estimate.
    pub revenue: f64,
    /// The half-width of its 95% interval.
    pub ci95: f64,
}

impl Gain {
    pub(crate) fn of(difference: Mean) -> Self {
        Self { revenue: difference.value, ci95: difference.half_width }
    }
}
