//! The terms that make one pool's price depend on how full the others are.
//!
//! Pools that can replace each other are dearer when both are crowded, and pools that are used
//! together are cheaper. So the value of a state has a weight times the product of each two counters'
//! *crowding*. A counter's *reach* is the scale of its random swings, and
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

/// Four coupled counters with their rows of the matrix, which a decision takes as one vector.
#[derive(Clone, Debug)]
struct Four {
    counters: [usize; 4],
    falls: [f32; 4],
    rows: [Lanes; 4],
}

#[inline(always)]
fn add_rows(sums: &mut Lanes, [a, b, c, d]: &[Lanes; 4], factors: &[f32; 4]) {
    for k in 0..MOST_COUPLED {
        sums[k] +=
            (a[k] * factors[0] + b[k] * factors[1]) + (c[k] * factors[2] + d[k] * factors[3]);
    }
}

#[inline(always)]
fn padded(sums: Lanes) -> Slopes {
    let mut slopes = Slopes::default();
    slopes[..MOST_COUPLED].copy_from_slice(&sums);
    slopes
}

/// A coupling made ready to evaluate. Single precision is ample for a correction.
#[derive(Clone, Debug)]
pub(crate) struct PreparedCoupling {
    counters: Vec<usize>,
    fours: Vec<Four>,
    falls: Lanes,
    /// The weights over `unit`, which keeps any currency within single precision. Rows of 0 make up a multiple of four.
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
        let mut matrix = vec![Lanes::default(); counters.len().next_multiple_of(4)];
        for ((a, b), weight) in coupling.pairs().zip(&coupling.weights) {
            (matrix[a][b], matrix[b][a]) = ((weight / unit) as f32, (weight / unit) as f32);
        }
        let take = |u: &Use| Some((counters.binary_search(&u.pool).ok()?, u.units as f32));
        let takes = footprints.iter().map(|uses| uses.iter().filter_map(take)).collect();
        let four = |(k, rows): (usize, &[Lanes; 4])| Four {
            counters: std::array::from_fn(|place| {
                counters.get(4 * k + place).copied().unwrap_or(0)
            }),
            falls: falls.as_chunks::<4>().0[k],
            rows: *rows,
        };
        let fours = matrix.as_chunks::<4>().0.iter().enumerate().map(four).collect();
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
        let mut sums = Lanes::default();
        for (four, crowdings) in self.fours.iter().zip(field.crowding.as_chunks::<4>().0) {
            add_rows(&mut sums, &four.rows, crowdings);
        }
        field.slopes = padded(sums);
        field
    }

    /// The slopes of [`Self::field`], for counters that are small enough to list.
    #[inline(always)]
    pub fn listed_slopes(&self, free: &[u64]) -> Slopes {
        let mut sums = Lanes::default();
        for Four { counters: [a, b, c, d], falls, rows } in &self.fours {
            let readings = [free[*a] as i32, free[*b] as i32, free[*c] as i32, free[*d] as i32];
            let mut crowdings = [0.; 4];
            for k in 0..4 {
                crowdings[k] = crowding(readings[k] as f32, falls[k]);
            }
            add_rows(&mut sums, rows, &crowdings);
        }
        padded(sums)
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
