//! The parameters of a price policy: what is fitted, and what is saved.

use serde::{Deserialize, Serialize};

use super::{Coupling, Curve};
use crate::model::{Network, Use};
use crate::policy::Gauges;
use crate::policy::resize::Renumbering;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tariff {
    /// For each pool, the part of the price that does not depend on the state, per unit and time.
    pub rents: Vec<f64>,
    pub slow_gauges: Vec<SlowGauge>,
    /// One for each pool, and then one for each slow gauge.
    pub curves: Vec<Curve>,
    pub coupling: Coupling,
    /// What each type counts on top of its reward, to keep its blocking down. Empty if none does.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bonuses: Vec<f64>,
}

/// The units of a pool that are not held by its slower requests. A pool full of those will stay
/// full for longer, which its free units alone do not show.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SlowGauge {
    pub pool: usize,
    /// The shortest mean holding time that counts.
    pub holding: f64,
}

impl Tariff {
    /// The pool that a gauge watches.
    pub fn pool_of(&self, gauge: usize) -> usize {
        gauge.checked_sub(self.rents.len()).map_or(gauge, |slow| self.slow_gauges[slow].pool)
    }

    pub fn gauges(&self, network: &Network) -> Gauges {
        let mut footprints: Vec<Vec<Use>> = network.uses.iter().map(<[Use]>::to_vec).collect();
        for (gauge, slow) in (network.pool_count()..).zip(&self.slow_gauges) {
            let users = network.users[slow.pool]
                .iter()
                .filter(|user| network.routes[user.0].holding >= slow.holding);
            users.for_each(|&(route, units)| footprints[route].push(Use { pool: gauge, units }));
        }
        let empty = (0..self.curves.len()).map(|gauge| network.capacity[self.pool_of(gauge)]);
        Gauges::new(empty.collect(), footprints.into_iter().collect())
    }

    /// For each gauge, the first one that plays the same part.
    pub fn models(&self, network: &Network) -> Vec<usize> {
        let mut firsts = std::collections::HashMap::new();
        let first = |gauge: usize| {
            let (pool, slow) = (self.pool_of(gauge), gauge.checked_sub(self.rents.len()));
            let class = network.likeness.as_ref().map_or(pool, |likeness| likeness.pools[pool]);
            *firsts
                .entry((class, slow.map(|slow| self.slow_gauges[slow].holding.to_bits())))
                .or_insert(gauge)
        };
        (0..self.curves.len()).map(first).collect()
    }

    pub fn treats_like_pools_alike(&self, network: &Network) -> bool {
        let alike = |(gauge, model): (usize, usize)| {
            self.curves[gauge] == self.curves[model]
                && self.rents.get(gauge) == self.rents.get(model)
        };
        self.coupling.gauges.is_empty() && self.models(network).into_iter().enumerate().all(alike)
    }

    /// Gives like pools the very same prices, where rounding has parted them.
    pub fn evened(mut self, network: &Network) -> Self {
        for (gauge, model) in self.models(network).into_iter().enumerate() {
            self.curves[gauge] = self.curves[model].clone();
            if gauge < self.rents.len() {
                self.rents[gauge] = self.rents[model];
            }
        }
        self
    }

    /// Curves count free units, so they keep their meaning. A pool that comes into use is free.
    pub(in crate::policy) fn renumbered(&self, numbers: &Renumbering) -> Self {
        let capacity = &numbers.new.capacity;
        let mut rents = vec![0.; capacity.len()];
        let mut curves: Vec<Curve> = capacity.iter().map(|&units| Curve::flat(units, 1)).collect();
        let (mut gauges, mut slow_gauges) = (numbers.pools.clone(), Vec::new());
        for (old, new) in
            numbers.pools.iter().enumerate().filter_map(|(old, new)| Some((old, (*new)?)))
        {
            (rents[new], curves[new]) = (self.rents[old], self.curves[old].clone());
        }
        for (slow, curve) in self.slow_gauges.iter().zip(&self.curves[self.rents.len()..]) {
            gauges.push(numbers.pools[slow.pool].map(|pool| {
                slow_gauges.push(SlowGauge { pool, ..*slow });
                curves.push(curve.clone());
                curves.len() - 1
            }));
        }
        Self {
            rents,
            slow_gauges,
            curves,
            coupling: self.coupling.renumbered(&gauges),
            bonuses: self.bonuses.clone(),
        }
    }

    /// Whether a tariff read from a file has the shape that this network needs.
    pub fn suits(&self, network: &Network) -> bool {
        let pools = network.pool_count();
        self.rents.len() == pools
            && [0, network.request_count()].contains(&self.bonuses.len())
            && self.curves.len() == pools + self.slow_gauges.len()
            && self.slow_gauges.iter().all(|slow| slow.pool < pools)
            && self.curves.iter().all(Curve::is_valid)
            && self.coupling.suits(self.curves.len())
    }
}
