//! Pools, as a user describes them.

use std::sync::Arc;

use super::machines::{Machines, OnMachines};
use super::waiting::CapacityPeriod;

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
    /// `capacity` is the highest. When it falls, the requests in service finish. On machines these
    /// are the units of each machine. Of devices, the last go off duty first.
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

    /// Replaces the constant capacity, or that of each machine, by a schedule.
    pub fn with_capacity_schedule(mut self, capacity_schedule: Vec<CapacityPeriod>) -> Self {
        if let Some(mut highest) = capacity_schedule.iter().map(|period| period.capacity).max() {
            if let Some(on) = &mut self.on {
                on.each = highest;
                highest = highest.saturating_mul(on.machines.count);
            }
            self.capacity = Some(highest);
        }
        Self { capacity_schedule, ..self }
    }

    /// The same pool with the units, devices, machines and shifts of another.
    pub(crate) fn with_capacity_of(&self, other: &Self) -> Self {
        let Self { capacity, devices, on, capacity_schedule, .. } = other.clone();
        Self { capacity, devices, on, capacity_schedule, ..self.clone() }
    }

    /// The units on duty in each period, over all its machines. Empty if they never change.
    pub fn shifts(&self) -> Vec<CapacityPeriod> {
        let (schedule, factor) = match &self.on {
            Some(on) if self.capacity_schedule.is_empty() => (&on.machines.count_schedule, on.each),
            Some(on) => (&self.capacity_schedule, on.machines.count),
            None => (&self.capacity_schedule, 1),
        };
        let total = |period: &CapacityPeriod| {
            CapacityPeriod::new(period.duration, period.capacity.saturating_mul(factor))
        };
        schedule.iter().map(total).collect()
    }

    /// The units that it has on average over time, or `None` for no limit.
    pub fn mean_capacity(&self) -> Option<f64> {
        let shifts = self.shifts();
        if shifts.is_empty() {
            return self.capacity.map(|units| units as f64);
        }
        let unit_time: f64 =
            shifts.iter().map(|shift| shift.duration * shift.capacity as f64).sum();
        Some(unit_time / self.cycle())
    }

    pub(crate) fn cycle(&self) -> f64 {
        self.shifts().iter().map(|shift| shift.duration).sum()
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
