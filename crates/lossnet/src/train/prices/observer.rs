//! The terms φ of the value function in one simulated state, and their drifts.
//!
//! A drift is the sum, over every arrival and departure that can come next, of its rate times the
//! change that it makes: Qφ(n) = Σ rate × (φ(n′) − φ(n)). That is exact, so the only noise in a fit
//! comes from which states were seen.

use super::basis::Basis;
use crate::bound::PoolTraffic;
use crate::engine::Replication;
use crate::model::{Network, Use};
use crate::numerics::{Moments, Rows, vectorised};
use crate::policy::{Crowding, MOST_COUPLED, Prices};

/// The distinct pairs of a counter and the units taken from it. Many routes make the same move, and
/// its effect on a curve is worked out once for them all.
pub(super) struct Moves {
    list: Vec<Use>,
    of_route: Rows<usize>,
}

impl Moves {
    pub fn new(footprints: &Rows<Use>) -> Self {
        let mut list = indexmap::IndexSet::new();
        let of_route = footprints
            .iter()
            .map(|uses| uses.iter().map(|&u| list.insert_full(u).0).collect::<Vec<_>>())
            .collect();
        Self { list: list.into_iter().collect(), of_route }
    }
}

/// What stays the same through a round.
#[derive(Clone, Copy)]
pub(super) struct RoundContext<'a> {
    pub network: &'a Network,
    pub traffic: &'a [PoolTraffic],
    pub basis: &'a Basis,
    pub moves: &'a Moves,
    pub prices: &'a Prices,
    /// One state in so many gives the drift of each term. The others give only that of V.
    pub thinning: usize,
}

/// The sums over the states seen.
pub(super) struct Observations {
    pub moments: Vec<Moments>,
    /// Each pool's mean crowding.
    pub crowding: Vec<f64>,
}

/// How many times a route is taken in each of the two ways that it can change the state: by an
/// admission (way 0), and by a departure (way 1).
const TIMES: [f32; 2] = [1., -1.];

/// Sums what the states sampled from one replication say.
pub(super) struct Observer<'a> {
    context: RoundContext<'a>,
    observations: Observations,
    count: usize,
    /// Of the present state: each term and its drift, and the drift of V.
    values: Vec<f64>,
    drifts: Vec<f64>,
    drift: f64,
    /// The rates at which each move is taken and released.
    move_rates: Vec<[f64; 2]>,
    /// By way of moving: the drift of each crowding, and the rate of the product of two rises that
    /// come from the same route.
    rises: [[f64; MOST_COUPLED]; 2],
    joint_rises: Vec<[f64; 2]>,
}

impl<'a> Observer<'a> {
    pub fn new(context: RoundContext<'a>) -> Self {
        let RoundContext { basis, moves, network, .. } = context;
        let moments: Vec<Moments> = basis.blocks().into_iter().map(Moments::new).collect();
        Self {
            context,
            count: 0,
            values: vec![0.; basis.pairs.end],
            drifts: vec![0.; basis.pairs.end],
            drift: 0.,
            observations: Observations { moments, crowding: vec![0.; network.pool_count()] },
            move_rates: vec![[0.; 2]; moves.list.len()],
            rises: Default::default(),
            joint_rises: vec![[0.; 2]; basis.pairs.len()],
        }
    }

    /// Adds up the observations of all replications.
    pub fn pool(observers: Vec<Self>) -> Option<Observations> {
        let count: f64 = observers.iter().map(|observer| observer.count as f64).sum();
        let mut all = observers.into_iter().map(|observer| observer.observations).reduce(
            |mut all, more| {
                all.moments.iter_mut().zip(more.moments).for_each(|(sum, more)| sum.absorb(more));
                all.crowding.iter_mut().zip(&more.crowding).for_each(|(sum, more)| *sum += more);
                all
            },
        )?;
        all.crowding.iter_mut().for_each(|sum| *sum /= count);
        Some(all)
    }

    pub fn observe(&mut self, replication: &Replication) {
        let RoundContext { network, prices, traffic, .. } = self.context;
        let (free, field) = (replication.free(), prices.coupled.field(replication.free()));
        [&mut self.values, &mut self.drifts].into_iter().for_each(|sums| sums.fill(0.));
        [&mut self.move_rates, &mut self.joint_rises]
            .into_iter()
            .for_each(|sums| sums.fill([0.; 2]));
        (self.rises, self.drift) = Default::default();

        vectorised(
            #[inline(always)]
            || {
                for request in 0..network.request_count() {
                    self.arrivals(request, free, &field);
                }
            },
        );
        for route in (0..network.routes.len()).filter(|&route| replication.held(route) > 0) {
            self.flow(
                route,
                f64::from(replication.held(route)) / network.routes[route].holding,
                1,
                &field,
            );
        }
        self.curves(free);
        self.products(&field);

        let is_thorough = self.is_thorough();
        for moments in &mut self.observations.moments {
            if is_thorough {
                moments.add(&self.values, &self.drifts, self.drift)
            } else {
                moments.add_drift(&self.values, self.drift)
            }
        }
        self.count += 1;
        for ((sum, traffic), &free) in self.observations.crowding.iter_mut().zip(traffic).zip(free)
        {
            *sum += (-(free as f64) / traffic.reach).exp();
        }
    }

    fn is_thorough(&self) -> bool {
        self.count.is_multiple_of(self.context.thinning)
    }

    /// Adds the drift that comes from one type's arrivals.
    #[inline(always)]
    fn arrivals(&mut self, request: usize, free: &[u64], field: &Crowding) {
        let RoundContext { network, prices, .. } = self.context;
        if let Some((route, surplus)) = prices.best(network, request, free, field) {
            self.drift += network.rates[request] * surplus;
            if self.is_thorough() {
                self.flow(route, network.rates[request], 0, field);
            }
        }
    }

    /// Notes that `route` is taken (way 0) or released (way 1) at `rate`.
    fn flow(&mut self, route: usize, rate: f64, way: usize, field: &Crowding) {
        let RoundContext { network, basis, moves, prices, .. } = self.context;
        let holding = network.routes[route].holding;
        moves.of_route[route].iter().for_each(|&number| self.move_rates[number][way] += rate);
        for u in &network.uses[route] {
            let (term, work) = (basis.pools[u.pool].start, rate * u.units as f64 * holding);
            self.drifts[term] -= f64::from(TIMES[way]) * work;
            if way == 1 {
                self.values[term] -= work * holding;
                self.drift += work * prices.weights.rents[u.pool];
            }
        }
        let rises = prices.coupled.rises(field, route, TIMES[way]);
        for (before, (a, rise)) in rises.clone().enumerate() {
            self.rises[way][a] += rate * f64::from(rise);
            for (b, other) in rises.clone().take(before) {
                self.joint_rises[a * (a - 1) / 2 + b][way] += rate * f64::from(rise * other);
            }
        }
    }

    /// Adds the hat functions and their drifts.
    fn curves(&mut self, free: &[u64]) {
        let RoundContext { basis, moves, prices, .. } = self.context;
        let is_thorough = self.is_thorough();
        let hat = |terms: &mut [f64], counter: usize, reading: u64, weight: f64| {
            let (segment, along) = prices.weights.curves[counter].locate(reading as f64);
            terms[basis.hats[counter] + segment] += weight * (1. - along);
            terms[basis.hats[counter] + segment + 1] += weight * along;
        };
        (0..basis.hats.len()).for_each(|counter| hat(&mut self.values, counter, free[counter], 1.));
        for (number, &Use { pool: counter, units }) in moves.list.iter().enumerate() {
            let ([taken, released], reading) = (self.move_rates[number], free[counter]);
            if taken > 0. {
                hat(&mut self.drifts, counter, reading - units, taken);
                hat(&mut self.drifts, counter, reading, -taken);
            }
            if released > 0. {
                if is_thorough {
                    hat(&mut self.drifts, counter, reading + units, released);
                    hat(&mut self.drifts, counter, reading, -released);
                }
                self.drift += released * prices.curves[counter].price(reading + units, units);
            }
        }
    }

    /// Adds the products of crowding and their drifts.
    fn products(&mut self, field: &Crowding) {
        let RoundContext { basis, prices, .. } = self.context;
        let (coupling, crowding) = (&prices.weights.coupling, field.crowding.map(f64::from));
        for (pair, (a, b)) in coupling.pairs().enumerate() {
            let drift = |way: usize| {
                self.rises[way][a] * crowding[b]
                    + self.rises[way][b] * crowding[a]
                    + self.joint_rises[pair][way]
            };
            self.values[basis.pairs.start + pair] = crowding[a] * crowding[b];
            self.drifts[basis.pairs.start + pair] = drift(0) + drift(1);
            // The arrivals' part is in their surpluses already.
            self.drift += drift(1) * coupling.weights[pair];
        }
    }
}
