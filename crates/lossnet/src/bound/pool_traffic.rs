//! What each pool carries in the fluid optimum, which sets the scale of the pool's prices.

use super::relaxation::fluid;
use crate::model::Model;

/// One pool's traffic in the fluid optimum.
pub(crate) struct PoolTraffic {
    /// The mean units held.
    pub load: f64,
    /// The mean time for which a unit is held.
    pub holding: f64,
    /// The units of a typical request.
    pub size: f64,
    /// What a unit earns in one stay beyond its rent, with each route's surplus shared among its
    /// units.
    pub surplus: f64,
    /// Whether the pool can be the only one to stop a route.
    pub binding: bool,
    /// About the standard deviation of its occupancy, in units.
    pub reach: f64,
}

pub(crate) fn pool_traffic(model: &Model) -> Vec<PoolTraffic> {
    let (network, fluid) = (model.network(), fluid(model));
    // Unused routes get a trickle, so that every average is defined.
    let flow = |route: usize| {
        let trickle = 1e-3 / network.routes_of(network.routes[route].request).len() as f64;
        (network.rate(route) * (fluid.shares[route] + trickle)).max(1e-60)
    };
    let traffic = |(pool, binding): (usize, bool)| {
        let users = network.users[pool].iter().map(|&(route, units)| (route, units as f64));
        let total = |each: &dyn Fn(usize, f64) -> f64| {
            users.clone().map(|(i, units)| flow(i) * units * each(i, units)).sum::<f64>()
        };
        let (throughput, load) = (total(&|_, _| 1.), total(&|i, _| network.routes[i].holding));
        let size = total(&|i, units| network.routes[i].holding * units) / load;
        let all_units =
            |route: usize| network.uses[route].iter().map(|u| u.units as f64).sum::<f64>();
        let surplus =
            total(&|i, _| network.surplus(i, &fluid.prices).max(0.) / all_units(i)) / throughput;
        PoolTraffic {
            load,
            holding: load / throughput,
            size,
            surplus,
            binding,
            reach: (network.capacity[pool] as f64 * size).sqrt(),
        }
    };
    network.binding_pools().into_iter().enumerate().map(traffic).collect()
}
