//! Numbers the terms of the value function, and applies a step of policy iteration to their weights.

use std::ops::Range;

use crate::bound::PoolTraffic;
use crate::model::Network;
use crate::numerics::LstdSystem;
use crate::policy::ValueWeights;

/// Up to this many terms are fitted as one system. Past it, each pool is fitted alone.
const MOST_JOINT_TERMS: usize = 1400;

/// The weights of the penalties on a step: on the change in a rent, in a slope, in the difference
/// of neighbouring slopes, and in a coupling weight. At 1, a penalty would weigh as much as data
/// that bear on that price in every state seen.
const RENT_PENALTY: f64 = 1e-2;
const SLOPE_PENALTY: f64 = 1e-3;
const BEND_PENALTY: f64 = 1e-2;
const COUPLING_PENALTY: f64 = 2e-3;

/// The order of the terms φ.
///
/// Each pool has a run of terms. The first is the work that it holds, in units times mean holding
/// time. Then, for each knot of each of its curves, comes a hat function, which is 1 at that knot
/// and falls linearly to 0 at its neighbours. Interchangeable pools share one run. The products of
/// the coupling come last.
pub(super) struct Basis {
    /// The terms of each pool.
    pub pools: Vec<Range<usize>>,
    /// The first hat of each counter.
    pub hats: Vec<usize>,
    /// The terms of the coupling.
    pub pairs: Range<usize>,
}

impl Basis {
    pub fn new(network: &Network, weights: &ValueWeights) -> Self {
        let representatives = weights.representatives(network);
        let mut counters: Vec<usize> = (0..weights.curves.len()).collect();
        counters.sort_by_key(|&counter| weights.pool_of(counter));
        let (mut pools, mut hats, mut next) =
            (Vec::<Range<usize>>::new(), vec![0; counters.len()], 0);
        for of_pool in counters.chunk_by(|&a, &b| weights.pool_of(a) == weights.pool_of(b)) {
            if representatives[of_pool[0]] != of_pool[0] {
                of_pool.iter().for_each(|&counter| hats[counter] = hats[representatives[counter]]);
                pools.push(pools[representatives[of_pool[0]]].clone());
                continue;
            }
            let first = next;
            next += 1;
            for &counter in of_pool {
                hats[counter] = next;
                next += weights.curves[counter].slopes.len() + 1;
            }
            pools.push(first..next);
        }
        Self { pools, hats, pairs: next..next + weights.coupling.weights.len() }
    }

    /// Whether all terms are fitted as one system.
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

/// One step of policy iteration, with a penalty that keeps it short where the states seen say
/// little.
pub(super) struct PolicyStep<'a> {
    pub network: &'a Network,
    pub traffic: &'a [PoolTraffic],
    pub basis: &'a Basis,
    /// Each pool's mean crowding in the states seen.
    pub crowding: &'a [f64],
    /// A factor on the whole penalty.
    pub damping: f64,
}

impl PolicyStep<'_> {
    /// Moves `set of weights` by `length` of the step that `systems`, one for each block, call for.
    pub fn apply(&self, mut systems: Vec<LstdSystem>, length: f64, weights: &mut ValueWeights) {
        let (basis, blocks) = (self.basis, self.basis.blocks());

        self.add_penalties(weights, |pool, weight, terms| {
            systems[blocks.partition_point(|block| block.end <= basis.pools[pool].start)]
                .penalise(weight, terms)
        });
        let change: Vec<f64> =
            systems.into_iter().flat_map(LstdSystem::solve).map(|change| length * change).collect();
        weights
            .rents
            .iter_mut()
            .zip(&basis.pools)
            .for_each(|(rent, terms)| *rent += change[terms.start]);
        for (curve, &first) in weights.curves.iter_mut().zip(&basis.hats) {
            for k in 0..curve.slopes.len() {
                curve.slopes[k] += (change[first + k + 1] - change[first + k]) / curve.width(k);
            }
        }
        weights
            .coupling
            .weights
            .iter_mut()
            .zip(&change[basis.pairs.clone()])
            .for_each(|(weight, change)| *weight += change);
    }

    /// Penalises changes of price, and their roughness. Each weight is relative to what the data
    /// would give if every state seen bore on that price, so none depends on the model's units.
    fn add_penalties(
        &self,
        weights: &ValueWeights,
        mut penalise: impl FnMut(usize, f64, &[(usize, f64)]),
    ) {
        // The scale is how fast the pool's occupancy diffuses when it is full. It is raised for a pool
        // that is seldom crowded, whose true price is near 0: any other would only fit noise.
        let weight = |pool: usize| {
            let PoolTraffic { size, holding, binding, .. } = self.traffic[pool];
            let idleness = 1. + 0.1 / (1e-5 + if binding { self.crowding[pool] } else { 0. });
            self.damping * idleness * self.network.capacity[pool] as f64 * size / holding
        };
        for (pool, terms) in self.basis.pools.iter().enumerate() {
            penalise(
                pool,
                RENT_PENALTY * weight(pool),
                &[(terms.start, self.traffic[pool].holding)],
            );
        }
        for (counter, (curve, &first)) in weights.curves.iter().zip(&self.basis.hats).enumerate() {
            let pool = weights.pool_of(counter);
            let slope = |k: usize, sign: f64| {
                [(first + k, -sign / curve.width(k)), (first + k + 1, sign / curve.width(k))]
            };
            // A constant added to a curve changes nothing, so one knot is tied down.
            penalise(pool, SLOPE_PENALTY * weight(pool), &[(first, 1. / curve.width(0))]);
            for k in 0..curve.slopes.len() {
                penalise(pool, SLOPE_PENALTY * weight(pool), &slope(k, 1.));
                if k > 0 {
                    penalise(
                        pool,
                        BEND_PENALTY * weight(pool),
                        &[slope(k, 1.), slope(k - 1, -1.)].concat(),
                    );
                }
            }
        }
        let coupled = &weights.coupling.counters;
        for (term, (a, b)) in self.basis.pairs.clone().zip(weights.coupling.pairs()) {
            for (counter, reach) in [coupled[a], coupled[b]] {
                penalise(
                    0,
                    COUPLING_PENALTY * weight(weights.pool_of(counter)),
                    &[(term, 1. / reach)],
                );
            }
        }
    }
}
