//! Kinds of machine. A kind is described once, however many machines there are of it.

use std::sync::Arc;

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
        let (price, min_count, max_count) = (None, None, None);
        Self { name: name.into(), count, names: Arc::default(), price, min_count, max_count }
    }

    /// The name of the machine at `position`, counted from 0.
    pub fn machine_name(&self, position: usize) -> String {
        self.names
            .get(position)
            .cloned()
            .unwrap_or_else(|| format!("{}-{}", self.name, position + 1))
    }
}
