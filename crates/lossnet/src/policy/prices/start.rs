//! Prices from the model alone: the fluid prices, bent by Erlang's formula.

use super::tariff::SlowGauge;
use super::{Coupling, Curve, Tariff};
use crate::Model;
use crate::erlang::erlang_b;
use crate::exact::{binding_pools, gcd};
use crate::model::Network;

/// The most slow gauges on one pool, and the least ratio between their holding times.
const MOST_SLOW_GAUGES: i32 = 3;
const LEAST_RATIO: f64 = 1.3;

/// One pool's traffic in the fluid optimum.
pub(super) struct Traffic {
    /// The mean units held, the mean time for which a unit is held, and the typical request's units.
    pub load: f64,
    pub holding: f64,
    pub size: f64,
    /// What a unit's stay earns beyond its rent, with a route's surplus shared among its units.
    pub surplus: f64,
    /// Whether the pool can be the only one to stop a route.
    pub binding: bool,
    /// The scale of its chance swings, in units.
    pub reach: f64,
}

pub(super) fn traffic(model: &Model) -> Vec<Traffic> {
    let (network, fluid) = (model.network(), model.fluid());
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
        Traffic {
            load,
            holding: load / throughput,
            size,
            surplus,
            binding,
            reach: (network.capacity[pool] as f64 * size).sqrt(),
        }
    };
    binding_pools(network).into_iter().enumerate().map(traffic).collect()
}

pub(super) fn tariff(model: &Model, traffic: &[Traffic], with_slow_gauges: bool) -> Tariff {
    let (network, rents) = (model.network(), model.fluid().prices.clone());
    let pools = 0..network.pool_count();
    let watched = pools.clone().filter(|&pool| with_slow_gauges && traffic[pool].binding);
    let slow_gauges: Vec<SlowGauge> = watched.flat_map(|pool| slow_gauges(network, pool)).collect();
    let own = pools.map(|pool| erlang_curve(network, pool, rents[pool], &traffic[pool]));
    let curves = own.chain(slow_gauges.iter().map(|slow| flat_curve(network, slow.pool))).collect();
    Tariff { rents, slow_gauges, curves, coupling: Coupling::default(), bonuses: Vec::new() }
        .evened(network)
}

fn slow_gauges(network: &Network, pool: usize) -> impl Iterator<Item = SlowGauge> {
    let mut holdings: Vec<f64> =
        network.users[pool].iter().map(|user| network.routes[user.0].holding).collect();
    holdings.sort_by(f64::total_cmp);
    let ratio =
        (holdings[holdings.len() - 1] / holdings[0]).powf(1. / (f64::from(MOST_SLOW_GAUGES) + 0.5));
    holdings.dedup_by(|next, first| *next < *first * ratio.max(LEAST_RATIO));
    holdings.into_iter().skip(1).map(move |holding| SlowGauge { pool, holding })
}

fn flat_curve(network: &Network, pool: usize) -> Curve {
    let (units, capacity) = (network.users[pool].iter().map(|user| user.1), network.capacity[pool]);
    Curve::flat(capacity, units.clone().fold(capacity, gcd).max(units.min().unwrap_or(1) / 4))
}

/// Takes the pool for Erlang's system, in requests of the typical size. There, with n of C servers
/// busy, one more displaces B(C)/B(n) of a request.
fn erlang_curve(network: &Network, pool: usize, rent: f64, traffic: &Traffic) -> Curve {
    let mut curve = flat_curve(network, pool);
    let servers = (network.capacity[pool] as f64 / traffic.size).max(1.);
    let displaced = |offered: f64, free: f64| {
        let log_blocking = |busy: f64| {
            let [below, above] = [0., 1.].map(|more| erlang_b(offered, (busy + more) as u64).ln());
            below + (above - below) * busy.fract()
        };
        // Erlang's sum takes about √servers steps, so a vast pool gets the geometric tail instead.
        let exact = (servers < 1e7)
            .then(|| (log_blocking(servers) - log_blocking((servers - free).max(0.))).exp());
        exact.filter(|ratio| ratio.is_finite()).unwrap_or((offered / servers).min(1.).powf(free))
    };
    // A pool with a rent is full in the fluid optimum. Its marginal traffic is then taken to
    // overload it, and the traffic worth protecting to leave as much room.
    let excess = if rent > 0. { 0.2 } else { 0. };
    let protected = (traffic.load / traffic.size).min(servers) * (1. - excess);
    for segment in 0..curve.slopes.len() {
        let free = (curve.knot(segment) + curve.width(segment) / 2.) / traffic.size;
        let discount = rent * traffic.holding * (1. - displaced(servers * (1. + excess), free));
        let protection = if traffic.binding || rent > 0. {
            traffic.surplus * displaced(protected, free)
        } else {
            0.
        };
        curve.slopes[segment] = protection - discount;
    }
    curve
}
