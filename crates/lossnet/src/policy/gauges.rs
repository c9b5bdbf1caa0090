//! What a policy sees of the system.
//!
//! A gauge is a count that each admission lowers and each release restores. The first gauges are
//! the free units of the pools, and a policy may add its own after them. A decision depends on the
//! gauges alone, so a policy keeps no state, and its Markov chain can be built.

use crate::model::{Network, Use};
use crate::rows::Rows;

#[derive(Clone, Debug)]
pub(crate) struct Gauges {
    /// The readings with nothing held.
    pub empty: Vec<u64>,
    /// What each route takes from each gauge. It wraps, so a policy's own gauge can count upwards.
    pub footprints: Rows<Use>,
}

impl Gauges {
    pub fn of_pools(network: &Network) -> Self {
        Self { empty: network.capacity.clone(), footprints: network.uses.clone() }
    }

    /// Adds `count` gauges that start at 0, to which each route adds its (gauge, amount) pairs.
    pub fn with_counters<R: IntoIterator<Item = (usize, u64)>>(
        network: &Network,
        count: usize,
        added: impl Fn(usize) -> R,
    ) -> Self {
        let counter = |(gauge, amount): (usize, u64)| Use {
            pool: network.pool_count() + gauge,
            units: amount.wrapping_neg(),
        };
        let footprint = |route: usize| {
            network.uses[route].iter().copied().chain(added(route).into_iter().map(counter))
        };
        Self {
            empty: network.capacity.iter().copied().chain(std::iter::repeat_n(0, count)).collect(),
            footprints: (0..network.routes.len()).map(footprint).collect(),
        }
    }

    #[inline]
    pub fn take_many(&self, route: usize, count: u64, free: &mut [u64]) {
        for u in &self.footprints[route] {
            free[u.pool] = free[u.pool].wrapping_sub(u.units.wrapping_mul(count));
        }
    }

    #[inline]
    pub fn take(&self, route: usize, free: &mut [u64]) {
        self.take_many(route, 1, free);
    }

    #[inline]
    pub fn release(&self, route: usize, free: &mut [u64]) {
        self.take_many(route, u64::MAX, free);
    }
}
