//! The terms on which one pool, or one kind of machine, can be bought.

use crate::error::{Error, Result};
use crate::model::{
    MOST_DEVICES, MOST_MACHINES, MOST_SLOTS, MOST_UNITS, Machines, Model, Pool, PoolKind,
};
use crate::numerics::gcd;

/// The most machines that a plan has, shared evenly among the kinds.
const MOST_BOUGHT: u64 = MOST_MACHINES / 10;

#[derive(Clone, Copy)]
pub(super) struct PoolTerms {
    /// The pool's position in the model. For machines it is that of their first pool.
    pub position: usize,
    pub is_machines: bool,
    pub price: f64,
    pub module: u64,
    pub least: u64,
    pub most: u64,
    /// The most units that a request takes of it.
    pub largest: u64,
}

impl PoolTerms {
    pub fn new(position: usize, pool: &Pool) -> Result<Self> {
        let limit = match pool.device_size() {
            _ if pool.kind == PoolKind::Spectrum => MOST_SLOTS,
            Some(size) => size.saturating_mul(MOST_DEVICES).min(MOST_UNITS),
            None => MOST_UNITS,
        };
        let (least, most) =
            (pool.min_capacity.unwrap_or(0), pool.max_capacity.unwrap_or(limit).min(limit));
        let module = if least == most { 1 } else { pool.module.unwrap_or(1) };
        let module = pool.device_size().map_or(module, |size| {
            (module / gcd(module, size)).saturating_mul(size).min(MOST_UNITS)
        });
        if least.next_multiple_of(module) > most {
            return Err(Error::Input(format!(
                "pool {:?} has no multiple of its module of {module} from {least} to {most}; widen its limits",
                pool.name
            )));
        }
        let price = pool.capacity_price.unwrap_or(1.);
        Ok(Self {
            position,
            is_machines: false,
            price,
            module,
            least: least.next_multiple_of(module),
            most: most - most % module,
            largest: 1,
        })
    }

    pub fn of_machines(model: &Model, position: usize, kind: &Machines) -> Self {
        let pools = model.pools().iter().filter_map(|pool| Some((pool, pool.on.as_ref()?)));
        let own = || pools.clone().filter(|pool| pool.1.machines.name == kind.name);
        let price = kind.price.unwrap_or_else(|| {
            own().map(|(pool, on)| pool.capacity_price.unwrap_or(1.) * on.each as f64).sum()
        });
        // Every kind at its most must still make a valid model.
        let widest = own()
            .map(|(pool, on)| {
                pool.devices
                    .unwrap_or(1)
                    .div_ceil(8)
                    .max(on.each.div_ceil(MOST_UNITS / MOST_BOUGHT))
            })
            .max();
        let least = kind.min_count.unwrap_or(0);
        let limit = (MOST_BOUGHT / model.machines().len() as u64 / widest.unwrap_or(1))
            .max(kind.count)
            .max(least);
        Self {
            position,
            is_machines: true,
            price,
            module: 1,
            least,
            most: kind.max_count.unwrap_or(limit).min(limit),
            largest: 1,
        }
    }

    /// Takes note of the units that requests take. Capacity between multiples of all of them is
    /// never used, so where the terms allow it those multiples become the module.
    pub fn adapt_to(&mut self, units: impl Iterator<Item = u64> + Clone) {
        self.largest = units.clone().max().unwrap_or(1);
        let grain = units.reduce(gcd).unwrap_or(1);
        if grain.is_multiple_of(self.module) && self.least.is_multiple_of(grain) {
            (self.module, self.most) = (grain, self.most - self.most % grain);
        }
    }

    /// The most that can be bought without going over `units`, within the limits.
    pub fn below(&self, units: f64) -> u64 {
        ((units / self.module as f64 + 1e-9) as u64)
            .saturating_mul(self.module)
            .clamp(self.least, self.most)
    }

    pub fn nearest(&self, units: f64) -> u64 {
        self.below(units + self.module as f64 / 2.)
    }

    /// About the standard deviation of the occupancy of a pool of this capacity, or one module if
    /// that is more.
    pub fn spread(&self, capacity: f64) -> f64 {
        (capacity.max(0.) * self.largest as f64).sqrt().max(self.module as f64)
    }
}
