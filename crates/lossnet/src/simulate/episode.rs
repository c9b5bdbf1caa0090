//! A simulation that stops at each arrival, for an agent outside it to decide.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::timetable::Timetable;
use crate::departures::Departures;
use crate::{Error, Model, Result};

/// Traffic under the model's own laws, one request at a time, from an empty system.
///
/// A seed gives the same arrivals and holding times whatever is decided.
pub struct Episode {
    model: Model,
    timetable: Timetable,
    traffic: Xoshiro256PlusPlus,
    /// The mean arrivals up to now.
    expected: f64,
    now: f64,
    request: usize,
    occupancy: Vec<u64>,
    departures: Departures,
}

impl Episode {
    /// Runs up to the first arrival.
    pub fn new(model: &Model, seed: u64) -> Result<Self> {
        if model.network().total_rate() == 0. {
            return Err(Error::Input(
                "no request ever arrives; give a request type a rate above 0".into(),
            ));
        }
        let (timetable, mut traffic) =
            (Timetable::new(model), Xoshiro256PlusPlus::seed_from_u64(seed));
        let expected = if model.cycle().is_some() {
            traffic.random::<f64>() * timetable.per_cycle
        } else {
            0.
        };
        let (occupancy, departures) = (vec![0; model.pools().len()], Departures::default());
        let mut episode = Self {
            model: model.clone(),
            timetable,
            traffic,
            expected,
            now: 0.,
            request: 0,
            occupancy,
            departures,
        };
        episode.advance();
        Ok(episode)
    }

    /// The time at which the waiting request arrived.
    pub fn time(&self) -> f64 {
        self.now
    }

    /// The position of its type.
    pub fn request(&self) -> usize {
        self.request
    }

    /// The units held of each pool.
    pub fn occupancy(&self) -> &[u64] {
        &self.occupancy
    }

    /// Whether each of its patterns fits.
    pub fn fits(&self) -> Vec<bool> {
        let patterns = &self.model.requests()[self.request].patterns;
        patterns
            .iter()
            .map(|pattern| self.model.short_pool(pattern, &self.occupancy).is_none())
            .collect()
    }

    /// Serves it on the pattern at this position, or blocks it, and runs up to the next arrival.
    /// Returns its reward less the mean cost of the pattern. After an error it still waits.
    pub fn step(&mut self, pattern: Option<usize>) -> Result<f64> {
        let route = pattern
            .map(|position| self.model.fitting_route(self.request, position, &self.occupancy))
            .transpose()?;
        let seed = self.traffic.next_u64();
        if let Some(route) = route {
            self.count(route, u64::wrapping_add);
            self.departures.push(self.now + self.timetable.holding(route, seed), route);
        }
        self.advance();
        Ok(route.map_or(0., |route| self.model.network().routes[route].net_reward))
    }

    fn advance(&mut self) {
        self.expected += Distribution::<f64>::sample(&Exp1, &mut self.traffic);
        (self.now, self.request) = self.timetable.arrival(self.expected, &mut self.traffic);
        while let Some((_, route)) = self.departures.due(self.now) {
            self.count(route, u64::wrapping_sub);
        }
    }

    fn count(&mut self, route: usize, change: fn(u64, u64) -> u64) {
        for (pool, units) in self.model.held(self.model.source(route).1) {
            self.occupancy[pool] = change(self.occupancy[pool], units);
        }
    }
}
