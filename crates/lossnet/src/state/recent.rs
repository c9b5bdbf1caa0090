//! What a live system has seen of recent traffic: running means for each pool, and what it holds.
//!
//! A running mean m over a horizon 1/κ is updated at each arrival, a time Δ after the last:
//!
//! ```text
//! m ← m exp(−κ Δ) + κ × (what the request brings)
//! ```

use serde::{Deserialize, Serialize};

use crate::model::{Model, Use};

/// The three horizons, in mean holding times: a burst, the traffic that is held now, and the level
/// around which both vary.
pub(crate) const HORIZONS: [f64; 3] = [0.3, 2., 25.];
pub(crate) const BURST: usize = 0;
pub(crate) const RECENT: usize = 1;
pub(crate) const LEVEL: usize = 2;
/// A type's mean duration follows about this many departures, which leaves an error of 5 to 10%.
const DEPARTURES_REMEMBERED: f64 = 200.;
/// Requests are classed by whether they take over 1/2, 1/4, ... of a pool. The last class has the
/// rest, which are too small for packing to matter.
const SIZES: usize = 8;
/// Load is counted above so many grades of worth. They are a factor of 1.4 apart, with the usual worth
/// in the middle.
const GRADES: usize = 16;
const GRADES_PER_E: f64 = 3.;

/// The grade, which need not be whole, of a worth that is `ratio` times the usual.
#[inline]
pub(crate) fn grade(ratio: f64) -> f64 {
    // `max` also turns 0 / 0 into the lowest grade.
    ((GRADES / 2) as f64 + GRADES_PER_E * ratio.max(f64::MIN_POSITIVE).ln())
        .clamp(0., (GRADES - 1) as f64)
}

/// Running means of the traffic offered to one pool, whether it was admitted or not.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Offered {
    /// The time of the last arrival, at which the means hold.
    pub updated: Option<f64>,
    /// By horizon: the load over the capacity, and the net reward per unit of time.
    pub load: [f64; 3],
    pub value: [f64; 3],
    /// The value of each class of size, over the horizons `RECENT` and `LEVEL`.
    value_by_size: [[f64; SIZES]; 2],
    /// Over the same two, the load of the requests that are worth more than each grade.
    load_above: [[f64; GRADES]; 2],
    /// The most units that a request of each class has asked for.
    sizes: [u64; SIZES],
}

impl Offered {
    /// What is left at `time` of each running mean: exp(−κ Δ) to second order, which is cheaper.
    #[inline]
    pub fn fading(&self, time: Option<f64>, rates: [f64; 3]) -> [f64; 3] {
        let gap = time.zip(self.updated).map_or(0., |(time, updated)| (time - updated).max(0.));
        rates.map(|rate| gap * rate).map(|x| 1. / (1. + x + 0.5 * x * x))
    }

    /// Adds a request that takes `units`, which are `part` of the pool, and brings this load, and this value at this grade.
    #[inline]
    pub fn add(
        &mut self,
        time: Option<f64>,
        rates: [f64; 3],
        (units, part): (u64, f64),
        load: f64,
        (value, grade): (f64, f64),
    ) {
        let (fading, class) = (
            self.fading(time, rates),
            (((1. / part) as u64).max(1).ilog2() as usize).min(SIZES - 1),
        );
        for horizon in [BURST, RECENT, LEVEL] {
            self.load[horizon] = self.load[horizon] * fading[horizon] + rates[horizon] * load;
            self.value[horizon] = self.value[horizon] * fading[horizon] + rates[horizon] * value;
        }
        for (values, horizon) in self.value_by_size.iter_mut().zip([RECENT, LEVEL]) {
            values.iter_mut().for_each(|value| *value *= fading[horizon]);
            values[class] += rates[horizon] * value;
        }
        for (loads, horizon) in self.load_above.iter_mut().zip([RECENT, LEVEL]) {
            for (level, above) in loads.iter_mut().enumerate() {
                // A request counts by half at its own grade.
                let exceeds = (grade - level as f64 + 0.5).clamp(0., 1.);
                *above = *above * fading[horizon] + rates[horizon] * load * exceeds;
            }
        }
        (self.sizes[class], self.updated) = (self.sizes[class].max(units), time);
    }

    /// The load that is worth more than `grade`, over the horizon `RECENT` or `LEVEL`.
    #[inline]
    pub fn load_above(&self, horizon: usize, grade: f64) -> f64 {
        let (loads, below) = (&self.load_above[horizon - RECENT], (grade as usize).min(GRADES - 2));
        loads[below] + (grade - below as f64) * (loads[below + 1] - loads[below])
    }

    pub fn scale_loads(&mut self, factor: f64) {
        self.load
            .iter_mut()
            .chain(self.load_above.iter_mut().flatten())
            .for_each(|load| *load *= factor);
    }

    /// The value per unit of time of the traffic that fits in `before` free units, but not in `after`.
    #[inline]
    pub fn displaced(&self, before: u64, after: u64, fading: [f64; 3]) -> f64 {
        let [recent, level] = &self.value_by_size;
        let lost =
            (0..SIZES).filter(|&class| after < self.sizes[class] && self.sizes[class] <= before);
        lost.map(|class| (recent[class] * fading[RECENT] + level[class] * fading[LEVEL]) / 2.).sum()
    }
}

/// An admitted request, as [`RecentTraffic`] remembers it until it leaves.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Admission {
    request: usize,
    start: f64,
    /// When it is expected to leave.
    due: f64,
    /// Its route's mean holding time over that of its type's first pattern.
    holding_ratio: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RecentTraffic {
    pub pools: Vec<Offered>,
    /// Each request type's running mean duration.
    pub durations: Vec<f64>,
    /// For each pool: the units held, and the sum over them of when each is due back.
    due: Vec<(u64, f64)>,
}

impl RecentTraffic {
    /// With nothing held.
    pub fn new(pools: Vec<Offered>, durations: Vec<f64>) -> Self {
        Self { due: vec![(0, 0.); pools.len()], pools, durations }
    }

    /// The mean time until a pool's units are due back, which is negative if they are overdue.
    #[inline]
    pub fn wait(&self, pool: usize, time: f64) -> f64 {
        let (held, due) = self.due[pool];
        if held == 0 { 0. } else { due / held as f64 - time }
    }

    pub fn admit(
        &mut self,
        model: &Model,
        route: usize,
        start: f64,
        declared: Option<f64>,
    ) -> Admission {
        let (request, holding_ratio) =
            (model.network().routes[route].request, model.holding_ratio(route));
        let due = start + holding_ratio * declared.unwrap_or(self.durations[request]);
        for u in &model.network().uses[route] {
            let sums = &mut self.due[u.pool];
            *sums = (sums.0 + u.units, sums.1 + u.units as f64 * due);
        }
        Admission { request, start, due, holding_ratio }
    }

    /// Only now is the request's duration learned.
    pub fn release(&mut self, uses: &[Use], admission: Admission, time: f64) {
        for u in uses {
            let (held, due) = &mut self.due[u.pool];
            *held = held.saturating_sub(u.units);
            *due = if *held == 0 { 0. } else { *due - u.units as f64 * admission.due };
        }
        let mean = &mut self.durations[admission.request];
        *mean += ((time - admission.start).max(0.) / admission.holding_ratio - *mean)
            / DEPARTURES_REMEMBERED;
    }
}
