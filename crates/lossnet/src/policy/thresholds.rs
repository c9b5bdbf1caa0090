//! Policies that try routes in a fixed order, each if it leaves enough free: bid prices and trunk
//! reservation.

use serde::{Deserialize, Serialize};

use super::resize::Renumbering;
use super::{Arrival, Decide, Policy, Rule};
use crate::model::Network;
use crate::ranking::sort_descending;
use crate::rows::prefetch;
use crate::simulate::Trials;
use crate::{Model, Monitor, Settings};

/// The factors on the square root of a load that trunk reservation tries.
const FACTORS: [f64; 7] = [0., 0.05, 0.12, 0.25, 0.5, 1., 2.];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Thresholds {
    /// For each request type, the routes that it may take, in order.
    orders: Vec<Vec<usize>>,
    /// For each use of each route, the units that it must leave free.
    levels: Vec<u64>,
}

impl Decide for Thresholds {
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        let span = network.uses.joined_span(network.routes_of(request));
        prefetch(&self.orders[request]);
        prefetch(&network.uses.items()[span.clone()]);
        prefetch(&self.levels[span]);
    }

    #[inline]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        let Arrival { network, request, free, .. } = arrival;
        self.orders[request].iter().copied().find(|&route| {
            let uses = network.uses[route].iter().zip(&self.levels[network.uses.span(route)]);
            uses.fold(true, |fits, (u, level)| {
                fits & (u.units.saturating_add(*level) <= free[u.pool])
            })
        })
    }
}

fn all_units(network: &Network, route: usize) -> f64 {
    network.uses[route].iter().map(|u| u.units as f64).sum()
}

/// A route's surplus at the fluid prices, in millionths of its reward, so that ties are exact.
fn rounded_surplus(model: &Model, route: usize) -> f64 {
    let reward = model.source(route).0.reward.max(f64::MIN_POSITIVE);
    (1e6 * model.network().surplus(route, &model.fluid().prices) / reward).round()
}

impl Thresholds {
    /// Orders the `usable` routes by surplus, then by fewest units, then by their fluid flow.
    fn without_levels(model: &Model, usable: impl Fn(usize) -> bool) -> Self {
        let network = model.network();
        let order = |request| {
            let mut routes: Vec<usize> =
                network.routes_of(request).filter(|&route| usable(route)).collect();
            sort_descending(&mut routes, |route| model.fluid().shares[route]);
            sort_descending(&mut routes, |route| -all_units(network, route));
            sort_descending(&mut routes, |route| rounded_surplus(model, route));
            routes
        };
        Self {
            orders: (0..network.request_count()).map(order).collect(),
            levels: vec![0; network.uses.items().len()],
        }
    }

    /// Takes only routes whose reward covers the fluid prices, as those that the fluid optimum uses do.
    pub fn bid_price(model: &Model) -> Self {
        Self::without_levels(model, |route| {
            rounded_surplus(model, route) >= 0. || model.fluid().shares[route] > 1e-6
        })
    }

    /// A route leaves free a multiple of the square root of the load that earns more per unit, and
    /// a detour also a multiple of the square root of the pool's whole load. Both are tuned.
    pub fn trunk_reservation(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Self {
        let network = model.network();
        let plain = Self::without_levels(model, |route| network.routes[route].net_reward >= 0.);
        let spreads = plain.protected_spreads(model);
        let with_factors = |factors: [f64; 2]| {
            let level = |spread: &[f64; 2]| {
                (factors[0] * spread[0] + factors[1] * spread[1]).round() as u64
            };
            Self { orders: plain.orders.clone(), levels: spreads.iter().map(level).collect() }
        };
        let mut factors = [FACTORS[3]; 2];
        let Some(trials) = Trials::new(model, settings, monitor) else {
            return with_factors(factors);
        };
        for varied in [0, 1, 0] {
            let mut options: Vec<[f64; 2]> = FACTORS
                .iter()
                .map(
                    |&factor| if varied == 0 { [factor, factors[1]] } else { [factors[0], factor] },
                )
                .collect();
            options.dedup_by_key(|&mut factors| with_factors(factors).levels);
            let policy = |&factors: &[f64; 2]| {
                Policy::new("trunk-reservation", model, Rule::Thresholds(with_factors(factors)))
            };
            let policies: Vec<Policy> = options.iter().map(policy).collect();
            factors =
                trials.best(&policies, trials.budget / 3).map_or(factors, |best| options[best]);
        }
        with_factors(factors)
    }

    /// For each use, the standard deviation in units of the fluid load that earns more per unit,
    /// and of the pool's whole load if the route is a detour.
    fn protected_spreads(&self, model: &Model) -> Vec<[f64; 2]> {
        let network = model.network();
        let density = |i: usize| {
            network.routes[i].net_reward / (network.routes[i].holding * all_units(network, i))
        };
        let detour = |route: usize| {
            self.orders[network.routes[route].request].first().is_some_and(|&first| {
                all_units(network, route) > all_units(network, first)
                    || rounded_surplus(model, route) < rounded_surplus(model, first)
            })
        };
        let mut spreads = vec![[0.; 2]; self.levels.len()];
        for (pool, users) in network.users.iter().enumerate() {
            let variance = |&(i, units): &(usize, u64)| {
                network.load(i) * model.fluid().shares[i] * (units as f64).powi(2)
            };
            let mut users = users.to_vec();
            users.sort_by(|a, b| density(b.0).total_cmp(&density(a.0)));
            let (whole, mut better) = (users.iter().map(variance).sum::<f64>(), 0f64);
            for peers in users.chunk_by(|a, b| density(b.0) >= density(a.0) * (1. - 1e-9)) {
                for &(route, _) in peers {
                    let place = network.uses.span(route).start
                        + network.uses[route].partition_point(|u| u.pool < pool);
                    spreads[place] = [better.sqrt(), if detour(route) { whole.sqrt() } else { 0. }];
                }
                better += peers.iter().map(variance).sum::<f64>();
            }
        }
        spreads
    }

    pub(super) fn renumbered(&self, numbers: &Renumbering) -> Self {
        let Renumbering { old, new, .. } = *numbers;
        let mut orders: Vec<Vec<usize>> =
            self.orders.iter().map(|order| numbers.kept(order).collect()).collect();
        numbers.opened.iter().for_each(|&route| orders[new.routes[route].request].push(route));
        let mut levels = vec![0; new.uses.items().len()];
        for (before, now) in
            numbers.routes.iter().enumerate().filter_map(|(before, now)| Some((before, (*now)?)))
        {
            for (u, &level) in old.uses[before].iter().zip(&self.levels[old.uses.span(before)]) {
                let place = new
                    .uses
                    .span(now)
                    .find(|&k| Some(new.uses.items()[k].pool) == numbers.pools[u.pool]);
                place.into_iter().for_each(|place| levels[place] = level);
            }
        }
        Self { orders, levels }
    }

    /// Whether thresholds read from a file have the shape that this network needs.
    pub fn suits(&self, network: &Network) -> bool {
        let own = |(request, order): (usize, &Vec<usize>)| {
            order.iter().all(|route| network.routes_of(request).contains(route))
        };
        self.orders.len() == network.request_count()
            && self.levels.len() == network.uses.items().len()
            && self.orders.iter().enumerate().all(own)
    }
}
