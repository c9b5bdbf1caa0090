//! Kinds of machine. A kind is described once, however many machines there are of it.

use std::sync::Arc;

use super::waiting::CapacityPeriod;

/// The most machines in a model.
pub(crate) const MOST_MACHINES: u64 = 1_000_000;

/// Identical machines. Their resources are the pools made by [`Pool::on_machines`](crate::Pool::on_machines).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Machines {
    /// The name of the kind, unique among the kinds.
    pub name: String,
    /// How many there are.
    pub count: u64,
    /// The names of the first machines. Any others are numbered after the kind, as in `large-3`.
    pub names: Arc<[String]>,
    /// What [`size`](crate::size) pays for one for one unit of time. If not set, it is the price of
    /// its pools' capacity.
    pub price: Option<f64>,
    /// The fewest that `size` may choose.
    pub min_count: Option<u64>,
    /// The most that `size` may choose.
    pub max_count: Option<u64>,
    /// The machines on duty, in periods that repeat from time 0. Empty if all are always on duty, and
    /// otherwise `count` is the highest. The last machines go off duty first, and finish what they hold.
    pub count_schedule: Vec<CapacityPeriod>,
}

/// How a pool is divided among machines.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OnMachines {
    /// Their kind.
    pub machines: Arc<Machines>,
    /// The units on each.
    pub each: u64,
}

impl Machines {
    /// So many machines of one kind.
    pub fn new(name: impl Into<String>, count: u64) -> Self {
        Self {
            name: name.into(),
            count,
            names: Arc::default(),
            price: None,
            min_count: None,
            max_count: None,
            count_schedule: Vec::new(),
        }
    }

    /// Replaces the constant count by a schedule, whose capacities count machines.
    pub fn with_count_schedule(self, count_schedule: Vec<CapacityPeriod>) -> Self {
        let highest = count_schedule.iter().map(|period| period.capacity).max();
        Self { count: highest.unwrap_or(self.count), count_schedule, ..self }
    }

    /// The name of the machine at `position`, counted from 0.
    pub fn machine_name(&self, position: usize) -> String {
        self.names
            .get(position)
            .cloned()
            .unwrap_or_else(|| format!("{}-{}", self.name, position + 1))
    }
}
