//! The prices and the decision of `adaptive`.

use std::sync::Arc;

use super::packing::keep_room;
use super::parameters::{AdaptiveParameters, Expected, THETA};
use crate::model::{Model, Network, Use};
use crate::policy::decide::{Context, Decide, Odds, Situation};
use crate::state::{BURST, HORIZONS, LEVEL, Offered, RECENT, RecentTraffic, grade};
use crate::traffic::Declared;

/// Stays that are longer or shorter than the mean by more than this factor look alike.
const LENGTH_RANGE: f64 = 50.;

/// What the policy needs to know of a route.
#[derive(Clone, Copy, Debug)]
struct RouteTerms {
    holding_ratio: f64,
    cost_rate: f64,
    /// The share of its type's traffic that it is taken to be offered.
    share: f64,
    /// The sum of the parts that it takes of its pools, by which they share its reward.
    parts: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Adaptive {
    pub parameters: AdaptiveParameters,
    /// What it knows before it has seen any traffic, and wherever it is not told the time.
    pub initial: RecentTraffic,
    routes: Arc<[RouteTerms]>,
    /// κ for each horizon.
    rates: [f64; 3],
}

/// The share of its pool that a use takes.
#[inline]
fn part(network: &Network, u: &Use) -> f64 {
    u.units as f64 / network.capacity[u.pool] as f64
}

/// How many requests a route could hold if it had its pools to itself.
pub(crate) fn places_on(network: &Network, route: usize) -> f64 {
    1. / network.uses[route].iter().map(|u| part(network, u)).fold(f64::EPSILON, f64::max)
}

/// A bounded stand-in for ln(a / b): the same near a = b, and never beyond ±2.
#[inline]
fn contrast(a: f64, b: f64) -> f64 {
    2. * (a - b) / (a + b + f64::MIN_POSITIVE)
}

#[inline]
fn dot(weights: &[f64], features: &[f64]) -> f64 {
    weights.iter().zip(features).map(|(weight, feature)| weight * feature).sum()
}

impl Adaptive {
    pub fn new(model: &Model, parameters: AdaptiveParameters) -> Self {
        let network = model.network();
        let places: Vec<f64> = (0..network.request_count())
            .map(|l| network.routes_of(l).map(|i| places_on(network, i)).sum())
            .collect();
        let terms = |route: usize| RouteTerms {
            holding_ratio: model.holding_ratio(route),
            cost_rate: model.cost_rates()[route],
            share: places_on(network, route) / places[network.routes[route].request],
            parts: network.uses[route].iter().map(|u| part(network, u)).sum(),
        };
        let durations = parameters.typical.iter().map(|typical| typical.duration).collect();
        Self {
            initial: RecentTraffic::new(parameters.offered.clone(), durations),
            routes: (0..network.routes.len()).map(terms).collect(),
            rates: HORIZONS.map(|horizon| 1. / (horizon * parameters.holding)),
            parameters,
        }
    }

    /// The parts of pools that a request of this type takes for its duration, on average over its routes.
    pub fn mean_parts(&self, network: &Network, request: usize) -> f64 {
        self.routes[network.routes_of(request)]
            .iter()
            .map(|route| route.share * route.holding_ratio * route.parts)
            .sum()
    }

    /// Adds an arrival to the running means, after the decision on it and whatever that was.
    #[inline]
    pub fn observe(
        &self,
        recent: &mut RecentTraffic,
        network: &Network,
        request: usize,
        time: f64,
        declared: Declared,
    ) {
        let expected = self.parameters.expect(recent, request, declared);
        self.spread(&mut recent.pools, network, request, expected, Some(time), self.rates);
    }

    /// Offers a request's load and value to the pools of all its routes.
    #[inline]
    pub fn spread(
        &self,
        pools: &mut [Offered],
        network: &Network,
        request: usize,
        expected: Expected,
        time: Option<f64>,
        rates: [f64; 3],
    ) {
        for route in network.routes_of(request) {
            let RouteTerms { holding_ratio, share, parts, .. } = self.routes[route];
            let (value, grade) =
                (self.net_reward(route, expected).max(0.) / parts, self.grade_of(route, expected));
            for u in &network.uses[route] {
                let part = part(network, u);
                pools[u.pool].add(
                    time,
                    rates,
                    (u.units, part),
                    share * part * holding_ratio * expected.duration,
                    (share * part * value, grade),
                );
            }
        }
    }

    #[inline]
    pub fn net_reward(&self, route: usize, expected: Expected) -> f64 {
        expected.reward
            - self.routes[route].cost_rate * self.routes[route].holding_ratio * expected.duration
    }

    /// The grade of what a request pays on a route for a whole pool per unit of time.
    #[inline]
    fn grade_of(&self, route: usize, expected: Expected) -> f64 {
        let RouteTerms { holding_ratio, parts, .. } = self.routes[route];
        grade(
            self.net_reward(route, expected)
                / (parts * holding_ratio * expected.duration * self.parameters.usual_worth),
        )
    }

    pub fn expect(&self, request: usize, context: &Context) -> Expected {
        self.parameters.expect(context.recent.unwrap_or(&self.initial), request, context.declared)
    }

    /// The price of a request on a route that fits.
    #[inline]
    pub fn price(
        &self,
        network: &Network,
        route: usize,
        expected: Expected,
        free: &[u64],
        context: &Context,
    ) -> f64 {
        if self.parameters.weights.is_none() {
            return 0.;
        }
        let duration = expected.duration * self.routes[route].holding_ratio;
        duration
            * self.price_rate(
                network,
                &network.uses[route],
                (duration, self.grade_of(route, expected)),
                free,
                context,
            )
    }

    /// The price per unit of time of taking some units, which must be free, for a stay of this duration and grade.
    #[inline]
    pub fn price_rate(
        &self,
        network: &Network,
        uses: &[Use],
        (duration, grade): (f64, f64),
        free: &[u64],
        context: &Context,
    ) -> f64 {
        let AdaptiveParameters { weights: Some(weights), holding, week, .. } = &self.parameters
        else {
            return 0.;
        };
        let ((theta, phi), recent) =
            (weights.split_at(THETA), context.recent.unwrap_or(&self.initial));
        let length = (duration / holding).clamp(1. / LENGTH_RANGE, LENGTH_RANGE).ln();
        let ahead = week
            .as_ref()
            .zip(context.time)
            .map_or(0., |(week, time)| contrast(week.mean_over(time, duration), 1.));
        let of_pool = |u: &Use| {
            let (pool, before, after) =
                (&recent.pools[u.pool], free[u.pool], free[u.pool] - u.units);
            let (fading, part) = (pool.fading(context.time, self.rates), part(network, u));
            let (left, taken) =
                (after as f64 / network.capacity[u.pool] as f64, u.units as f64 / before as f64);
            let (room, worth) =
                (left.sqrt(), pool.value[LEVEL] / (pool.load[LEVEL] + f64::MIN_POSITIVE));
            let load = |horizon: usize| contrast(pool.load[horizon] * fading[horizon], 1.);
            let relative_worth =
                |horizon: usize| contrast(pool.value[horizon], worth * pool.load[horizon]);
            // Littlewood's rule (1972): whether the traffic that is worth more would fill half of the pool.
            let better =
                |horizon: usize| contrast(pool.load_above(horizon, grade) * fading[horizon], 0.5);
            let wait = context
                .recent
                .zip(context.time)
                .map_or(holding / 3., |(recent, time)| recent.wait(u.pool, time));
            // The factors give each feature a range of about 2, so that one step size suits all.
            let x: [f64; THETA] = [
                1.,
                2. * left,
                2. * room,
                taken,
                load(BURST),
                load(RECENT),
                load(LEVEL),
                length,
                2. * part.sqrt(),
                relative_worth(BURST),
                relative_worth(RECENT),
                ahead,
                4. * wait / (wait.abs() + holding) - 1.,
                length * room,
                load(RECENT) * room,
                0.5 * load(RECENT) * length,
                better(RECENT),
                better(LEVEL),
            ];
            let packing = match pool.displaced(before, after, fading) {
                0. => 0.,
                displaced => displaced * dot(phi, &[1., taken, load(RECENT), length]).exp(),
            };
            part * worth * dot(theta, &x).exp() + packing
        };
        uses.iter().map(of_pool).sum()
    }
}

impl Decide for Adaptive {
    #[inline]
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { network, request, free, context, .. } = situation;
        let expected = self.expect(request, context);
        let pays = |route: usize| {
            self.net_reward(route, expected) >= self.price(network, route, expected, free, context)
        };
        match &self.parameters.protected[..] {
            [] => self.parameters.placement.choose(&situation, pays),
            protected => keep_room(&situation, protected, pays),
        }
    }
}
