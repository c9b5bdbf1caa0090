//! A replication with a clock and an event queue, for traffic that is not Markovian.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::lane::Books;
use super::timetable::Timetable;
use crate::Policy;
use crate::departures::Departures;
use crate::policy::Decide;

#[derive(Serialize, Deserialize)]
pub(super) struct Timed {
    traffic: Xoshiro256PlusPlus,
    /// The time of the last arrival, as the mean arrivals up to it and by the clock.
    expected: f64,
    now: f64,
    started: f64,
    departures: Departures,
    /// For each route, the time of each release less that of each admission, since the start.
    stays: Vec<f64>,
}

impl Timed {
    /// Starts where a random arrival would find the cycle, so that stopping after a count of
    /// arrivals favours no part of it.
    pub fn new(timetable: &Timetable, routes: usize, seed: u64) -> Self {
        let mut traffic = Xoshiro256PlusPlus::seed_from_u64(seed);
        let expected = traffic.random::<f64>() * timetable.per_cycle;
        Self {
            traffic,
            expected,
            now: 0.,
            started: 0.,
            departures: Departures::default(),
            stays: vec![0.; routes],
        }
    }

    pub fn play(
        &mut self,
        books: &mut Books,
        rule: &impl Decide,
        policy: &Policy,
        timetable: &Timetable,
        until: u64,
    ) {
        let (network, changes) = (policy.model().network(), policy.gauges().changes.view());
        while books.arrivals < until {
            books.arrivals += 1;
            self.expected += Distribution::<f64>::sample(&Exp1, &mut self.traffic);
            let request;
            (self.now, request) = timetable.arrival(self.expected, &mut self.traffic);
            while let Some((time, route)) = self.departures.due(self.now) {
                changes.release(route, &mut books.free);
                books.held[route] -= 1;
                self.stays[route] += time - self.started;
            }
            let (seed, route) = (self.traffic.next_u64(), books.decide(rule, policy, request));
            if route < network.routes.len() {
                changes.take(route, &mut books.free);
                books.held[route] += 1;
                self.stays[route] -= self.now - self.started;
                self.departures.push(self.now + timetable.holding(route, seed), route);
            }
        }
    }

    pub fn start_measuring(&mut self) {
        self.started = self.now;
        self.stays.fill(0.);
    }

    pub fn elapsed(&self) -> f64 {
        self.now - self.started
    }

    pub fn stay(&self, route: usize) -> f64 {
        self.stays[route]
    }
}
