//! What one simulated state says about the value function.
//!
//! The drifts are exact means over all that can happen next, so the only noise is in which states
//! were seen.

use super::Prices;
use super::basis::Basis;
use super::coupling::{Field, MOST_COUPLED};
use super::moments::Moments;
use super::start::Traffic;
use crate::model::{Network, Use};
use crate::rows::Rows;
use crate::simulate::Lane;

/// The distinct (gauge, units) among the footprints, so that each is looked up once in a state.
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
pub(super) struct Setting<'a> {
    pub network: &'a Network,
    pub traffic: &'a [Traffic],
    pub basis: &'a Basis,
    pub moves: &'a Moves,
    pub prices: &'a Prices,
}

/// The sums over the states seen.
pub(super) struct Evidence {
    pub moments: Vec<Moments>,
    /// Each pool's mean crowding.
    pub crowding: Vec<f64>,
}

/// The two ways that a route can move: taken and released.
const TIMES: [f32; 2] = [1., -1.];

pub(super) struct Observer<'a> {
    setting: Setting<'a>,
    evidence: Evidence,
    count: f64,
    /// Of the present state: each term and its drift, and the drift of V.
    values: Vec<f64>,
    drifts: Vec<f64>,
    drift: f64,
    /// The rates at which each move is taken and released.
    move_rates: Vec<[f64; 2]>,
    /// The drift of each crowding, and of what two rise together, by way of moving.
    rises: [[f64; MOST_COUPLED]; 2],
    joint_rises: Vec<[f64; 2]>,
}

impl<'a> Observer<'a> {
    pub fn new(setting: Setting<'a>) -> Self {
        let Setting { basis, moves, network, .. } = setting;
        let moments: Vec<Moments> = basis.blocks().into_iter().map(Moments::new).collect();
        Self {
            setting,
            count: 0.,
            values: vec![0.; basis.pairs.end],
            drifts: vec![0.; basis.pairs.end],
            drift: 0.,
            evidence: Evidence { moments, crowding: vec![0.; network.pool_count()] },
            move_rates: vec![[0.; 2]; moves.list.len()],
            rises: Default::default(),
            joint_rises: vec![[0.; 2]; basis.pairs.len()],
        }
    }

    pub fn pool(observers: Vec<Self>) -> Option<Evidence> {
        let count: f64 = observers.iter().map(|observer| observer.count).sum();
        let mut all =
            observers.into_iter().map(|observer| observer.evidence).reduce(|mut all, more| {
                all.moments.iter_mut().zip(&more.moments).for_each(|(own, more)| own.absorb(more));
                all.crowding.iter_mut().zip(&more.crowding).for_each(|(own, more)| *own += more);
                all
            })?;
        all.crowding.iter_mut().for_each(|sum| *sum /= count);
        Some(all)
    }

    pub fn observe(&mut self, lane: &Lane) {
        let Setting { network, prices, traffic, .. } = self.setting;
        let (free, field) = (lane.free(), prices.coupled.field(lane.free()));
        [&mut self.values, &mut self.drifts].into_iter().for_each(|sums| sums.fill(0.));
        [&mut self.move_rates, &mut self.joint_rises]
            .into_iter()
            .for_each(|sums| sums.fill([0.; 2]));
        (self.rises, self.drift) = Default::default();

        (0..network.request_count()).for_each(|request| self.arrivals(request, free, &field));
        for route in (0..network.routes.len()).filter(|&route| lane.held(route) > 0) {
            self.flow(
                route,
                f64::from(lane.held(route)) / network.routes[route].holding,
                1,
                &field,
            );
        }
        self.curves(free);
        self.products(&field);

        self.count += 1.;
        self.evidence
            .moments
            .iter_mut()
            .for_each(|moments| moments.add(&self.values, &self.drifts, self.drift));
        for ((sum, traffic), &free) in self.evidence.crowding.iter_mut().zip(traffic).zip(free) {
            *sum += (-(free as f64) / traffic.reach).exp();
        }
    }

    fn arrivals(&mut self, request: usize, free: &[u64], field: &Field) {
        let Setting { network, prices, .. } = self.setting;
        if let Some(route) = prices.best(network, request, free, field) {
            self.drift += network.rates[request] * prices.surplus_in(field, route, free);
            self.flow(route, network.rates[request], 0, field);
        }
    }

    /// Notes that `route` is taken (way 0) or released (way 1) at `rate`.
    fn flow(&mut self, route: usize, rate: f64, way: usize, field: &Field) {
        let Setting { network, basis, moves, prices, .. } = self.setting;
        let holding = network.routes[route].holding;
        moves.of_route[route].iter().for_each(|&number| self.move_rates[number][way] += rate);
        for u in &network.uses[route] {
            let (term, work) = (basis.pools[u.pool].start, rate * u.units as f64 * holding);
            self.drifts[term] -= f64::from(TIMES[way]) * work;
            if way == 1 {
                self.values[term] -= work * holding;
                self.drift += work * prices.tariff.rents[u.pool];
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

    fn curves(&mut self, free: &[u64]) {
        let Setting { basis, moves, prices, .. } = self.setting;
        let hat = |terms: &mut [f64], gauge: usize, reading: u64, weight: f64| {
            let (segment, along) = prices.tariff.curves[gauge].locate(reading as f64);
            terms[basis.hats[gauge] + segment] += weight * (1. - along);
            terms[basis.hats[gauge] + segment + 1] += weight * along;
        };
        (0..basis.hats.len()).for_each(|gauge| hat(&mut self.values, gauge, free[gauge], 1.));
        for (number, &Use { pool: gauge, units }) in moves.list.iter().enumerate() {
            let ([taken, released], reading) = (self.move_rates[number], free[gauge]);
            if taken > 0. {
                hat(&mut self.drifts, gauge, reading - units, taken);
                hat(&mut self.drifts, gauge, reading, -taken);
            }
            if released > 0. {
                hat(&mut self.drifts, gauge, reading + units, released);
                hat(&mut self.drifts, gauge, reading, -released);
                self.drift += released * prices.worths[gauge].price(reading + units, units);
            }
        }
    }

    fn products(&mut self, field: &Field) {
        let Setting { basis, prices, .. } = self.setting;
        let (coupling, crowding) = (&prices.tariff.coupling, field.crowding.map(f64::from));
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
