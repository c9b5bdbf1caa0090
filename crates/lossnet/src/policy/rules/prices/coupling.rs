//! The terms that make one pool's price depend on how full the others are.
//!
//! Pools that can replace each other are dearer when both are crowded, and pools that are used
//! together are cheaper. So the value of a state has a weight times the product of each two counters'
//! *crowding*. A counter's *reach* is about its standard deviation, and
//!
//! ```text
//! crowding = max(0, 1 − reading / (4 reach))⁴
//! ```

use serde::{Deserialize, Serialize};

use crate::model::Use;
use crate::numerics::Rows;

/// The most counters that are coupled, which bounds the cost of a decision.
pub(crate) const MOST_COUPLED: usize = 24;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CouplingWeights {
    /// Each coupled counter, with its reach in units.
    #[serde(rename = "gauges")]
    pub counters: Vec<(usize, f64)>,
    /// In the order of [`Self::pairs`].
    pub weights: Vec<f64>,
}

/// Near exp(−reading / reach), but cheaper. `fall` is 1 / (4 × reach).
#[inline(always)]
fn crowding(reading: f32, fall: f32) -> f32 {
    let root = (1. - reading * fall).max(0.);
    (root * root) * (root * root)
}

impl CouplingWeights {
    pub fn among(counters: Vec<(usize, f64)>) -> Self {
        Self { weights: vec![0.; counters.len() * counters.len().saturating_sub(1) / 2], counters }
    }

    /// The pairs of places in `counters`.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.counters.len()).flat_map(|a| (0..a).map(move |b| (a, b)))
    }

    /// `numbers` has each counter's new number, if it is kept.
    pub fn renumbered(&self, numbers: &[Option<usize>]) -> Self {
        let mut kept: Vec<(usize, usize)> = self
            .counters
            .iter()
            .enumerate()
            .filter_map(|(place, counter)| Some((numbers[counter.0]?, place)))
            .collect();
        kept.sort_unstable();
        let new = Self::among(
            kept.iter().map(|&(counter, place)| (counter, self.counters[place].1)).collect(),
        );
        let weight = |(a, b): (usize, usize)| {
            let (a, b) = (kept[a].1.max(kept[b].1), kept[a].1.min(kept[b].1));
            self.weights[a * (a - 1) / 2 + b]
        };
        Self { weights: new.pairs().map(weight).collect(), ..new }
    }

    pub fn has_shape_for(&self, counters: usize) -> bool {
        self.counters.len() <= MOST_COUPLED
            && self.weights.len() == self.pairs().count()
            && self.counters.is_sorted_by(|a, b| a.0 < b.0)
            && self.counters.iter().all(|&(counter, reach)| counter < counters && reach >= 0.1)
    }
}

type Lanes = [f32; MOST_COUPLED];
/// Padded to a power of two, so that a remainder replaces the check on an index.
pub(super) type Slopes = [f32; MOST_COUPLED.next_power_of_two()];

/// The crowding of the coupled counters in one state, and the value's slope in each.
#[derive(Default)]
pub(crate) struct Crowding {
    readings: Lanes,
    pub crowding: Lanes,
    pub slopes: Slopes,
}

/// Four neighbouring counters, whose readings a decision loads as one vector. Any that is not coupled has
/// a row of 0.
#[derive(Clone, Debug, Default)]
struct Four {
    /// The first counter over 4.
    number: usize,
    falls: [f32; 4],
    rows: [Lanes; 4],
}

/// A coupling made ready to evaluate. Single precision is ample for a correction.
#[derive(Clone, Debug)]
pub(crate) struct PreparedCoupling {
    counters: Vec<usize>,
    fours: Vec<Four>,
    falls: Lanes,
    /// The weights over `unit`, which keeps any currency within single precision.
    matrix: Vec<Lanes>,
    pub unit: f64,
    /// For each route, its places among the coupled counters, with its units.
    takes: Rows<(usize, f32)>,
}

impl PreparedCoupling {
    pub fn new(coupling: &CouplingWeights, footprints: &Rows<Use>) -> Self {
        let counters: Vec<usize> = coupling.counters.iter().map(|counter| counter.0).collect();

        let mut falls = Lanes::default();
        falls
            .iter_mut()
            .zip(&coupling.counters)
            .for_each(|(fall, counter)| *fall = (0.25 / counter.1) as f32);
        let unit =
            coupling.weights.iter().fold(f64::MIN_POSITIVE, |unit, weight| unit.max(weight.abs()));
        let mut matrix = vec![Lanes::default(); counters.len()];
        for ((a, b), weight) in coupling.pairs().zip(&coupling.weights) {
            (matrix[a][b], matrix[b][a]) = ((weight / unit) as f32, (weight / unit) as f32);
        }
        let take = |u: &Use| Some((counters.binary_search(&u.pool).ok()?, u.units as f32));
        let takes = footprints.iter().map(|uses| uses.iter().filter_map(take)).collect();
        let mut fours: Vec<Four> = Vec::new();
        for (place, &counter) in counters.iter().enumerate() {
            if fours.last().is_none_or(|four| four.number != counter / 4) {
                fours.push(Four { number: counter / 4, ..Four::default() });
            }
            if let Some(four) = fours.last_mut() {
                (four.falls[counter % 4], four.rows[counter % 4]) = (falls[place], matrix[place]);
            }
        }
        Self { counters, fours, falls, matrix, unit, takes }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.counters.is_empty()
    }

    #[inline(always)]
    pub fn field(&self, free: &[u64]) -> Crowding {
        let mut field = Crowding::default();
        field
            .readings
            .iter_mut()
            .zip(&self.counters)
            .for_each(|(reading, &counter)| *reading = free[counter] as i64 as f32);
        for k in 0..MOST_COUPLED {
            field.crowding[k] = crowding(field.readings[k], self.falls[k]);
        }
        for (row, crowding) in self.matrix.iter().zip(field.crowding) {
            for (slope, weight) in field.slopes.iter_mut().zip(row) {
                *slope += weight * crowding;
            }
        }
        field
    }

    /// The value's slope in the crowding of each coupled counter. The readings must be below 2³¹.
    #[inline(always)]
    pub fn listed_slopes(&self, free: &[u64]) -> Slopes {
        let (whole, last) = free.as_chunks::<4>();
        // Two loops, since the compiler makes vectors of neither if they are one.
        let mut crowdings = [[0.; 4]; MOST_COUPLED];
        for (crowdings, four) in crowdings.iter_mut().zip(&self.fours) {
            let padded = || std::array::from_fn(|k| last.get(k).copied().unwrap_or(0));
            let readings = whole.get(four.number).copied().unwrap_or_else(padded);
            for k in 0..4 {
                crowdings[k] = crowding(readings[k] as i32 as f32, four.falls[k]);
            }
        }
        let mut sums = Slopes::default();
        for (Four { rows: [a, b, c, d], .. }, by) in self.fours.iter().zip(&crowdings) {
            for k in 0..MOST_COUPLED {
                sums[k] += (a[k] * by[0] + b[k] * by[1]) + (c[k] * by[2] + d[k] * by[3]);
            }
        }
        sums
    }

    pub fn place(&self, counter: usize) -> Option<usize> {
        self.counters.binary_search(&counter).ok()
    }

    pub fn crowding(&self, place: usize, reading: u64) -> f32 {
        crowding(reading as f32, self.falls[place])
    }

    /// In `unit`s.
    pub fn weight(&self, a: usize, b: usize) -> f32 {
        self.matrix[a][b]
    }

    /// The rise in each crowding when the route is taken `times` times, which may be −1.
    #[inline(always)]
    pub fn rises(
        &self,
        field: &Crowding,
        route: usize,
        times: f32,
    ) -> impl Iterator<Item = (usize, f32)> + Clone {
        let rise = move |&(k, units): &(usize, f32)| {
            (k, crowding(field.readings[k] - times * units, self.falls[k]) - field.crowding[k])
        };
        self.takes[route].iter().map(rise)
    }

    /// The value lost by taking `units` from one counter alone.
    pub fn counter_price(&self, field: &Crowding, counter: usize, units: f32) -> f64 {
        self.place(counter).map_or(0., |k| {
            let reading = field.readings[k].max(units);
            let rise = crowding(reading - units, self.falls[k]) - crowding(reading, self.falls[k]);
            -f64::from(rise * field.slopes[k]) * self.unit
        })
    }

    /// The value lost by taking the route.
    #[inline(always)]
    pub fn price(&self, field: &Crowding, route: usize) -> f64 {
        let (takes, mut gain) = (&self.takes[route], 0.);
        let mut rises = Lanes::default();
        for (before, &(k, units)) in takes.iter().enumerate() {
            let mut slope = field.slopes[k];
            for (&(other, _), rise) in takes[..before].iter().zip(&rises) {
                slope += self.matrix[k][other] * rise;
            }
            rises[before] = crowding(field.readings[k] - units, self.falls[k]) - field.crowding[k];
            gain += rises[before] * slope;
        }
        -f64::from(gain) * self.unit
    }
}
