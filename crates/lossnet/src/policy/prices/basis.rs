//! The terms of the value function, numbered, and how a change in their weights alters a tariff.

use std::ops::Range;

use super::Tariff;
use super::moments::System;
use super::start::Traffic;
use crate::model::Network;

/// Up to this many terms are fitted as one system. Past it, each pool is fitted alone.
const MOST_JOINT_TERMS: usize = 1400;

/// How strongly a step is held back, beside data that bear on a price in every state: in a rent,
/// in a slope, in the difference of neighbouring slopes, and in a coupling.
const RENT_RESTRAINT: f64 = 1e-2;
const SLOPE_RESTRAINT: f64 = 1e-3;
const BEND_RESTRAINT: f64 = 1e-2;
const COUPLING_RESTRAINT: f64 = 2e-3;

/// A pool's terms come together: its work held, then a hat function at each knot of each of its
/// curves. Like pools share their terms. The products of the coupling come last.
pub(super) struct Basis {
    /// The terms of each pool.
    pub pools: Vec<Range<usize>>,
    /// The first hat of each gauge.
    pub hats: Vec<usize>,
    pub pairs: Range<usize>,
}

impl Basis {
    pub fn new(network: &Network, tariff: &Tariff) -> Self {
        let models = tariff.models(network);
        let mut gauges: Vec<usize> = (0..tariff.curves.len()).collect();
        gauges.sort_by_key(|&gauge| tariff.pool_of(gauge));
        let (mut pools, mut hats, mut next) =
            (Vec::<Range<usize>>::new(), vec![0; gauges.len()], 0);
        for own in gauges.chunk_by(|&a, &b| tariff.pool_of(a) == tariff.pool_of(b)) {
            if models[own[0]] != own[0] {
                own.iter().for_each(|&gauge| hats[gauge] = hats[models[gauge]]);
                pools.push(pools[models[own[0]]].clone());
                continue;
            }
            let first = next;
            next += 1;
            for &gauge in own {
                hats[gauge] = next;
                next += tariff.curves[gauge].slopes.len() + 1;
            }
            pools.push(first..next);
        }
        Self { pools, hats, pairs: next..next + tariff.coupling.weights.len() }
    }

    pub fn is_joint(&self) -> bool {
        self.pairs.start <= MOST_JOINT_TERMS
    }

    /// The sets of terms that are fitted together.
    pub fn blocks(&self) -> Vec<Range<usize>> {
        let mut blocks = if self.is_joint() {
            std::iter::once(0..self.pairs.end).collect()
        } else {
            self.pools.clone()
        };
        blocks.sort_by_key(|block: &Range<usize>| block.start);
        blocks.dedup();
        blocks
    }
}

/// One step of policy iteration, held back where the states seen say little.
pub(super) struct Step<'a> {
    pub network: &'a Network,
    pub traffic: &'a [Traffic],
    pub basis: &'a Basis,
    /// Each pool's mean crowding in the states seen.
    pub crowding: &'a [f64],
    /// A factor on all that holds the step back.
    pub caution: f64,
}

impl Step<'_> {
    /// Moves `tariff` by `length` of the step that `systems`, one for each block, call for.
    pub fn apply(&self, mut systems: Vec<System>, length: f64, tariff: &mut Tariff) {
        let (basis, blocks) = (self.basis, self.basis.blocks());

        self.restrain(tariff, |pool, weight, terms| {
            systems[blocks.partition_point(|block| block.end <= basis.pools[pool].start)]
                .penalise(weight, terms)
        });
        let change: Vec<f64> =
            systems.into_iter().flat_map(System::solve).map(|change| length * change).collect();
        tariff
            .rents
            .iter_mut()
            .zip(&basis.pools)
            .for_each(|(rent, terms)| *rent += change[terms.start]);
        for (curve, &first) in tariff.curves.iter_mut().zip(&basis.hats) {
            for k in 0..curve.slopes.len() {
                curve.slopes[k] += (change[first + k + 1] - change[first + k]) / curve.width(k);
            }
        }
        tariff
            .coupling
            .weights
            .iter_mut()
            .zip(&change[basis.pairs.clone()])
            .for_each(|(weight, change)| *weight += change);
    }

    /// Penalises changes of price, and their roughness. Each weight is relative to what the data
    /// would give if every state seen bore on that price, so none depends on the model's units.
    fn restrain(&self, tariff: &Tariff, mut penalise: impl FnMut(usize, f64, &[(usize, f64)])) {
        // How fast a pool's occupancy diffuses when it is full, more for a pool that never is:
        // its price is near 0, and any other would only fit noise.
        let weight = |pool: usize| {
            let Traffic { size, holding, binding, .. } = self.traffic[pool];
            let idleness = 1. + 0.1 / (1e-5 + if binding { self.crowding[pool] } else { 0. });
            self.caution * idleness * self.network.capacity[pool] as f64 * size / holding
        };
        for (pool, terms) in self.basis.pools.iter().enumerate() {
            penalise(
                pool,
                RENT_RESTRAINT * weight(pool),
                &[(terms.start, self.traffic[pool].holding)],
            );
        }
        for (gauge, (curve, &first)) in tariff.curves.iter().zip(&self.basis.hats).enumerate() {
            let pool = tariff.pool_of(gauge);
            let slope = |k: usize, sign: f64| {
                [(first + k, -sign / curve.width(k)), (first + k + 1, sign / curve.width(k))]
            };
            // A constant added to a curve changes nothing, so one knot is tied down.
            penalise(pool, SLOPE_RESTRAINT * weight(pool), &[(first, 1. / curve.width(0))]);
            for k in 0..curve.slopes.len() {
                penalise(pool, SLOPE_RESTRAINT * weight(pool), &slope(k, 1.));
                if k > 0 {
                    penalise(
                        pool,
                        BEND_RESTRAINT * weight(pool),
                        &[slope(k, 1.), slope(k - 1, -1.)].concat(),
                    );
                }
            }
        }
        let coupled = &tariff.coupling.gauges;
        for (term, (a, b)) in self.basis.pairs.clone().zip(tariff.coupling.pairs()) {
            for (gauge, reach) in [coupled[a], coupled[b]] {
                penalise(
                    0,
                    COUPLING_RESTRAINT * weight(tariff.pool_of(gauge)),
                    &[(term, 1. / reach)],
                );
            }
        }
    }
}
