//! Request types and their patterns, as a user describes them.

use std::collections::HashMap;

use super::distribution::Distribution;
use super::machines::OnMachines;
use super::pool::Pool;
use super::waiting::{AtClosing, Waiting};

/// A type of request, arriving as a Poisson stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Unique among the request types.
    pub name: String,
    /// Arrivals per unit of time. With a schedule it is the mean, which
    /// [`Self::with_schedule`] sets.
    pub rate: f64,
    /// Rates that repeat in this order from time 0. Empty if the rate is constant.
    pub schedule: Vec<Period>,
    /// Earned for each request served.
    pub reward: f64,
    /// The largest share of its requests that [`run`](crate::run) and [`size`](crate::size) aim to block.
    pub max_blocking: Option<f64>,
    /// Its weight in bandwidth blocking, such as its bit rate. If not set, it is the most units that
    /// its first pattern takes of a pool.
    pub bandwidth: Option<f64>,
    /// How its requests wait. Without it, one that cannot start at once is blocked.
    pub waiting: Option<Waiting>,
    /// The ways to serve it, in order of preference.
    pub patterns: Vec<Pattern>,
}

impl Request {
    /// A request type with a reward of 1.
    pub fn new(name: impl Into<String>, rate: f64, patterns: Vec<Pattern>) -> Self {
        Self {
            name: name.into(),
            rate,
            schedule: Vec::new(),
            reward: 1.,
            max_blocking: None,
            bandwidth: None,
            waiting: None,
            patterns,
        }
    }

    /// Sets the reward for each request served.
    pub fn with_reward(self, reward: f64) -> Self {
        Self { reward, ..self }
    }

    /// Sets the largest share of its requests that may be blocked.
    pub fn with_max_blocking(self, max_blocking: impl Into<Option<f64>>) -> Self {
        Self { max_blocking: max_blocking.into(), ..self }
    }

    /// Lets its requests wait.
    pub fn with_waiting(self, waiting: impl Into<Option<Waiting>>) -> Self {
        Self { waiting: waiting.into(), ..self }
    }

    /// Replaces the constant rate by a schedule.
    pub fn with_schedule(self, schedule: Vec<Period>) -> Self {
        let scheduled = Self { schedule, ..self };
        Self { rate: scheduled.scheduled_rate().unwrap_or(scheduled.rate), ..scheduled }
    }

    pub(crate) fn cycle(&self) -> f64 {
        self.schedule.iter().map(|period| period.duration).sum()
    }

    /// Its weight in blocking by units.
    pub(crate) fn size(&self) -> f64 {
        let uses = self.patterns.iter().take(1).flat_map(|pattern| &pattern.uses);
        self.bandwidth.unwrap_or_else(|| uses.map(|used| used.1).max().unwrap_or(0).max(1) as f64)
    }

    pub(crate) fn scheduled_rate(&self) -> Option<f64> {
        let arrivals = self
            .schedule
            .iter()
            .map(|period| period.duration * period.rate)
            .reduce(|a, b| a + b)?;
        Some(arrivals / self.cycle())
    }

    /// The holding times of a period of its schedule, as a multiple of its patterns' own.
    pub(crate) fn holding_factor(&self, period: &Period) -> f64 {
        let means = period.mean_holding.zip(self.patterns.first());
        means.map_or(1., |(mean, first)| mean / first.mean_holding)
    }

    /// The least of those among the periods in which it arrives.
    pub(crate) fn least_holding_factor(&self) -> f64 {
        let busy = self.schedule.iter().filter(|period| period.rate > 0.);
        busy.map(|period| self.holding_factor(period)).reduce(f64::min).unwrap_or(1.)
    }

    /// Their mean over its requests.
    pub(crate) fn mean_holding_factor(&self) -> f64 {
        let work = |period: &Period| period.duration * period.rate * self.holding_factor(period);
        let arrivals = self.rate * self.cycle();
        if arrivals > 0. { self.schedule.iter().map(work).sum::<f64>() / arrivals } else { 1. }
    }

    pub(crate) fn at_closing(&self) -> AtClosing {
        self.waiting.as_ref().map_or(AtClosing::Wait, |waiting| waiting.at_closing)
    }

    /// Sets the mean rate, keeping the shape of the schedule if it has one.
    pub(crate) fn set_rate(&mut self, rate: f64) {
        let old = self.rate;
        self.schedule.iter_mut().for_each(|period| {
            period.rate = if old > 0. { period.rate * (rate / old) } else { rate }
        });
        self.rate = self.scheduled_rate().unwrap_or(rate);
    }

    /// The name of the pattern at `position`: its own, or else `#1` for the first, and so on.
    pub fn pattern_name(&self, position: usize) -> String {
        self.patterns[position].name.clone().unwrap_or_else(|| format!("#{}", position + 1))
    }
}

/// A part of a schedule.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// How long it lasts.
    pub duration: f64,
    /// Arrivals per unit of time during it.
    pub rate: f64,
    /// For requests that arrive during it, this replaces the mean holding time of their type's first
    /// pattern. Those of the other patterns change in proportion.
    pub mean_holding: Option<f64>,
}

impl Period {
    /// A period of a constant rate.
    pub fn new(duration: f64, rate: f64) -> Self {
        Self { duration, rate, mean_holding: None }
    }

    /// Sets the mean holding time of the requests that arrive during it.
    pub fn with_mean_holding(self, mean_holding: impl Into<Option<f64>>) -> Self {
        Self { mean_holding: mean_holding.into(), ..self }
    }
}

/// One way to serve a request: units of some pools, held together for a while.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// Unique within its request type, if given.
    pub name: Option<String>,
    /// The pools by name, with the units held of each.
    pub uses: Vec<(String, u64)>,
    /// The mean time for which they are held.
    pub mean_holding: f64,
    /// The distribution of that time.
    pub distribution: Distribution,
    /// Kinds of machine by name, with how many different machines of each it takes. It holds its
    /// `uses` on every one of them. A kind that is not listed gives one machine.
    pub machines: Vec<(String, u64)>,
}

impl Pattern {
    /// A pattern without a name.
    pub fn new<S: Into<String>>(
        uses: impl IntoIterator<Item = (S, u64)>,
        mean_holding: f64,
    ) -> Self {
        let uses = uses.into_iter().map(|(pool, units)| (pool.into(), units)).collect();
        Self {
            name: None,
            uses,
            mean_holding,
            distribution: Distribution::Exponential,
            machines: Vec::new(),
        }
    }

    /// Sets the distribution of its holding time.
    pub fn with_distribution(self, distribution: Distribution) -> Self {
        Self { distribution, ..self }
    }

    /// Names the pattern.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Spreads it over so many different machines of a kind.
    pub fn with_machines(mut self, kind: impl Into<String>, count: u64) -> Self {
        self.machines.push((kind.into(), count));
        self
    }

    /// The number of places in which it holds its use of `pool`.
    pub(crate) fn copies(&self, pool: &Pool) -> u64 {
        let listed = |on: &OnMachines| self.machines.iter().find(|kind| kind.0 == on.machines.name);
        pool.on.as_ref().and_then(listed).map_or(1, |kind| kind.1)
    }

    /// The positions of the pools that it really holds, with the units of each in all.
    pub(super) fn held<'a>(
        &'a self,
        pools: &'a [Pool],
        positions: &'a HashMap<String, usize>,
    ) -> impl Iterator<Item = (usize, u64)> {
        self.uses.iter().filter(|(_, units)| *units > 0).map(|(name, units)| {
            let j = positions[name];
            (j, pools[j].rounded(*units).saturating_mul(self.copies(&pools[j])))
        })
    }

    /// Whether a pool that is empty has no room for the `units` that it holds of it in all.
    pub(super) fn exceeds(&self, pool: &Pool, units: u64) -> bool {
        let too_wide = |on: &OnMachines| {
            units / self.copies(pool) > on.each || self.copies(pool) > on.machines.count
        };
        pool.capacity.is_some_and(|all| units > all) || pool.on.as_ref().is_some_and(too_wide)
    }

    /// What holding it costs per unit of time.
    pub(super) fn cost_rate(&self, pools: &[Pool], positions: &HashMap<String, usize>) -> f64 {
        let costs = self.held(pools, positions).map(|(j, units)| pools[j].cost * units as f64);
        let mut costs: Vec<f64> = costs.filter(|&cost| cost > 0.).collect();
        // Summed in order of size, so that the order in the file cannot change the last digit.
        costs.sort_by(f64::total_cmp);
        costs.iter().fold(0., |sum, cost| sum + cost)
    }
}
