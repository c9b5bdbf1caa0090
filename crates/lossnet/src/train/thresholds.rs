//! Bid prices (Talluri and van Ryzin, 1998) and trunk reservation (Kelly, 1991).
//!
//! A bid-price policy takes a route only if its reward covers the fluid prices of its units. Under
//! trunk reservation a route must leave free, on each of its pools,
//!
//! ```text
//! a σ(load that earns more per unit) + b σ(whole load, if the route is a detour)
//! ```
//!
//! where σ is a standard deviation in the fluid optimum. Simulation chooses a and b.

use super::tuning::Tuning;
use crate::bound::fluid;
use crate::model::{Model, Network};
use crate::monitor::Monitor;
use crate::numerics::sort_descending;
use crate::policy::{Policy, Rule, Thresholds};
use crate::settings::Settings;

/// The factors on the square root of a load that trunk reservation tries.
const FACTORS: [f64; 7] = [0., 0.05, 0.12, 0.25, 0.5, 1., 2.];

/// The factors are so far apart that comparing them takes only so many arrivals, or holding times.
const ENOUGH_ARRIVALS: u64 = 500_000;
const ENOUGH_HOLDINGS: u64 = 400;

fn all_units(network: &Network, route: usize) -> f64 {
    network.uses[route].iter().map(|u| u.units as f64).sum()
}

/// A route's surplus at the fluid prices, in millionths of its reward, so that ties are exact.
fn rounded_surplus(model: &Model, route: usize) -> f64 {
    let reward = model.source(route).0.reward.max(f64::MIN_POSITIVE);
    (1e6 * model.network().surplus(route, &fluid(model).prices) / reward).round()
}

/// Orders the `usable` routes by surplus, then by fewest units, then by their fluid flow.
fn without_levels(model: &Model, usable: impl Fn(usize) -> bool) -> Thresholds {
    let network = model.network();
    let order = |request| {
        let mut routes: Vec<usize> =
            network.routes_of(request).filter(|&route| usable(route)).collect();
        sort_descending(&mut routes, |route| fluid(model).shares[route]);
        sort_descending(&mut routes, |route| -all_units(network, route));
        sort_descending(&mut routes, |route| rounded_surplus(model, route));
        routes
    };
    Thresholds {
        orders: (0..network.request_count()).map(order).collect(),
        levels: vec![0; network.uses.items().len()],
    }
}

/// Takes only routes whose reward covers the fluid prices, as those that the fluid optimum uses do.
pub(super) fn bid_price(model: &Model) -> Thresholds {
    without_levels(model, |route| {
        rounded_surplus(model, route) >= 0. || fluid(model).shares[route] > 1e-6
    })
}

/// A route leaves free a multiple of the square root of the load that earns more per unit, and
/// a detour also a multiple of the square root of the pool's whole load. Both are tuned.
pub(super) fn trunk_reservation(
    model: &Model,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Thresholds {
    let network = model.network();
    let plain = without_levels(model, |route| network.routes[route].net_reward >= 0.);
    let spreads = protected_spreads(&plain, model);
    let with_factors = |factors: [f64; 2]| {
        let level =
            |spread: &[f64; 2]| (factors[0] * spread[0] + factors[1] * spread[1]).round() as u64;
        Thresholds { orders: plain.orders.clone(), levels: spreads.iter().map(level).collect() }
    };
    let mut factors = [FACTORS[3]; 2];
    let Some(tuning) = Tuning::new(model, settings, monitor) else {
        return with_factors(factors);
    };
    let policy =
        |factors| Policy::new("trunk-reservation", model, Rule::Thresholds(with_factors(factors)));
    let arrivals =
        (tuning.budget / 3).min(ENOUGH_ARRIVALS.max(ENOUGH_HOLDINGS * tuning.plan.memory));
    for varied in [0, 1, 0] {
        let mut options: Vec<[f64; 2]> = FACTORS
            .iter()
            .map(|&factor| if varied == 0 { [factor, factors[1]] } else { [factors[0], factor] })
            .collect();
        options.dedup_by_key(|&mut factors| with_factors(factors).levels);
        let policies: Vec<Policy> = options.iter().map(|&factors| policy(factors)).collect();
        factors = tuning.best(&policies, arrivals).map_or(factors, |best| options[best]);
    }
    // Tuning starts from an empty system, where detours may look harmless until congestion sets in.
    for safer in FACTORS.into_iter().filter(move |&factor| factor > factors[1]) {
        if spreads.iter().all(|spread| spread[1] == 0.) || !tuning.is_unstable(&policy(factors)) {
            break;
        }
        factors[1] = safer;
    }
    with_factors(factors)
}

/// For each use, the standard deviation in units of the fluid load that earns more per unit,
/// and of the pool's whole load if the route is a detour.
fn protected_spreads(plain: &Thresholds, model: &Model) -> Vec<[f64; 2]> {
    let network = model.network();
    let density = |i: usize| {
        network.routes[i].net_reward / (network.routes[i].holding * all_units(network, i))
    };
    let detour = |route: usize| {
        plain.orders[network.routes[route].request].first().is_some_and(|&first| {
            all_units(network, route) > all_units(network, first)
                || rounded_surplus(model, route) < rounded_surplus(model, first)
        })
    };
    let mut spreads = vec![[0.; 2]; plain.levels.len()];
    for (pool, users) in network.users.iter().enumerate() {
        let variance = |&(i, units): &(usize, u64)| {
            network.load(i) * fluid(model).shares[i] * (units as f64).powi(2)
        };
        let mut users = users.to_vec();
        users.sort_by(|a, b| density(b.0).total_cmp(&density(a.0)));
        let (whole, mut better) = (users.iter().map(variance).sum::<f64>(), 0f64);
        for peers in users.chunk_by(|a, b| density(b.0) >= density(a.0) * (1. - 1e-9)) {
            for &(route, _) in peers {
                spreads[network.entry(route, pool)] =
                    [better.sqrt(), if detour(route) { whole.sqrt() } else { 0. }];
            }
            better += peers.iter().map(variance).sum::<f64>();
        }
    }
    spreads
}
