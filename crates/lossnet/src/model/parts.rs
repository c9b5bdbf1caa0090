//! Pools, request types and patterns, as a user describes them.

use std::collections::HashMap;
use std::sync::Arc;

use super::distribution::Distribution;
use super::machines::{Machines, OnMachines};
use super::waiting::{CapacityPeriod, Waiting};

/// A stock of identical units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pool {
    /// Unique among the pools.
    pub name: String,
    /// The number of units, or `None` for no limit.
    pub capacity: Option<u64>,
    /// The cost of holding one unit for one unit of time.
    pub cost: f64,
    /// What [`size`](crate::size) pays for one unit of capacity for one unit of time; 1 if not set.
    pub capacity_price: Option<f64>,
    /// `size` buys only multiples of this.
    pub module: Option<u64>,
    /// The least capacity that `size` may choose.
    pub min_capacity: Option<u64>,
    /// The most capacity that `size` may choose.
    pub max_capacity: Option<u64>,
    /// For a link, the two nodes that it joins. Only maps use them.
    pub ends: Option<Box<[Node; 2]>>,
    /// Whether its units are interchangeable, or numbered slots.
    pub kind: PoolKind,
    /// The equal devices that make up its capacity, or that of each machine. A use of at most one
    /// device sits on one, and a larger use takes whole idle devices.
    pub devices: Option<u64>,
    /// The machines among which it is divided. `capacity` is then their total.
    pub on: Option<OnMachines>,
    /// Capacities that repeat in this order from time 0. Empty if the capacity is constant, and otherwise
    /// `capacity` is the highest. When it falls, the requests in service finish.
    pub capacity_schedule: Vec<CapacityPeriod>,
}

/// What the units of a pool are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoolKind {
    /// Any unit is as good as another.
    #[default]
    Ordinary,
    /// Numbered slots. A pattern takes one run of adjacent slots, the same on each of its spectrum pools.
    Spectrum,
}

/// A place on a map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// One name stands for one place.
    pub name: String,
    /// Eastwards and northwards, such as longitude and latitude.
    pub position: [f64; 2],
}

impl Node {
    /// A node at `[x, y]`.
    pub fn new(name: impl Into<String>, position: [f64; 2]) -> Self {
        Self { name: name.into(), position }
    }
}

impl Pool {
    /// A pool that costs nothing to use.
    pub fn new(name: impl Into<String>, capacity: impl Into<Option<u64>>) -> Self {
        Self {
            name: name.into(),
            capacity: capacity.into(),
            cost: 0.,
            capacity_price: None,
            module: None,
            min_capacity: None,
            max_capacity: None,
            ends: None,
            kind: PoolKind::Ordinary,
            devices: None,
            on: None,
            capacity_schedule: Vec::new(),
        }
    }

    /// A link's spectrum, of so many slots.
    pub fn spectrum(name: impl Into<String>, slots: u64) -> Self {
        Self { kind: PoolKind::Spectrum, ..Self::new(name, slots) }
    }

    /// A resource of which each of some identical machines has `each` units.
    pub fn on_machines(name: impl Into<String>, machines: &Arc<Machines>, each: u64) -> Self {
        let on = Some(OnMachines { machines: machines.clone(), each });
        Self { on, ..Self::new(name, each.saturating_mul(machines.count)) }
    }

    /// Divides its capacity, or that of each machine, into equal devices.
    pub fn with_devices(self, devices: impl Into<Option<u64>>) -> Self {
        Self { devices: devices.into(), ..self }
    }

    /// Replaces the constant capacity by a schedule.
    pub fn with_capacity_schedule(self, capacity_schedule: Vec<CapacityPeriod>) -> Self {
        let highest = capacity_schedule.iter().map(|period| period.capacity).max();
        Self { capacity: highest.or(self.capacity), capacity_schedule, ..self }
    }

    /// The units that it has on average over time, or `None` for no limit.
    pub fn mean_capacity(&self) -> Option<f64> {
        let unit_time = self
            .capacity_schedule
            .iter()
            .map(|period| period.duration * period.capacity as f64)
            .reduce(|a, b| a + b);
        unit_time
            .map(|unit_time| unit_time / self.cycle())
            .or(self.capacity.map(|units| units as f64))
    }

    pub(crate) fn cycle(&self) -> f64 {
        self.capacity_schedule.iter().map(|period| period.duration).sum()
    }

    /// Whether it matters which of its units a request takes.
    pub(crate) fn needs_placing(&self) -> bool {
        self.kind == PoolKind::Spectrum || self.devices.is_some() || self.on.is_some()
    }

    /// The most that a request can take in one place: on one machine, or else of the whole pool.
    pub(crate) fn each(&self) -> Option<u64> {
        self.on.as_ref().map(|on| on.each).or(self.capacity)
    }

    /// The units of one device.
    pub(crate) fn device_size(&self) -> Option<u64> {
        Some(self.each()? / self.devices?)
    }

    /// What a use of so many units holds in one place: past one device, a whole number of them.
    pub(crate) fn rounded(&self, units: u64) -> u64 {
        self.device_size()
            .filter(|&size| units > size)
            .map_or(units, |size| units.next_multiple_of(size))
    }

    /// Sets the cost of holding one unit for one unit of time.
    pub fn with_cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }
}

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
}

impl Period {
    /// A period of a constant rate.
    pub fn new(duration: f64, rate: f64) -> Self {
        Self { duration, rate }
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
