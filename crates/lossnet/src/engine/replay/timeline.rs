//! Snapshots of a replay at even times, in memory that does not grow with the log.

use indexmap::IndexMap;
use serde::Serialize;

use crate::model::Model;
use crate::numerics::sort_descending;
use crate::state::{Stranded, mean_stranded, stranded_shares};

const MOST_SNAPSHOTS: usize = 256;
/// Cells are large and slow to judge, so they are kept at one snapshot in so many.
const CELLS_EVERY: usize = 8;
const POOLS_SHOWN: usize = 3;

/// What a policy held at each of the replay's `times`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Occupancy {
    /// The mean, over the pools that are used and have a limit, of the share held.
    pub mean_share: Vec<f64>,
    /// The units held of the pools that were fullest over all policies.
    pub pools: IndexMap<String, Vec<u64>>,
    /// What the policy charged for a unit of those pools, per unit of time. Empty if it has no prices.
    pub prices: IndexMap<String, Vec<f64>>,
    /// The share of the requests since the time before that it blocked, or `None` if none came.
    pub blocking: Vec<Option<f64>>,
}

/// One policy at one time.
pub(super) struct Snapshot {
    pub held: Vec<u64>,
    pub prices: Option<Vec<f64>>,
    /// The requests that it has blocked so far.
    pub blocked: u64,
    /// The free cells, at every so many snapshots.
    pub cells: Option<Vec<u64>>,
}

#[derive(Default)]
pub(super) struct Timeline {
    start: f64,
    /// Doubles whenever there would be too many snapshots. 0 until there are two instants.
    interval: f64,
    /// By time: the requests offered so far, and each policy.
    snapshots: Vec<(u64, Vec<Snapshot>)>,
}

impl Timeline {
    /// The time of the next snapshot, if that is before `now`.
    pub fn due(&mut self, first: f64, now: f64) -> Option<f64> {
        if self.interval == 0. {
            (self.start, self.interval) = (first, (now - first) / MOST_SNAPSHOTS as f64);
        }
        while now - self.start > self.interval * MOST_SNAPSHOTS as f64 && self.interval > 0. {
            self.interval *= 2.;
            self.snapshots = std::mem::take(&mut self.snapshots).into_iter().step_by(2).collect();
        }
        Some(self.time(self.snapshots.len())).filter(|&time| time < now && self.interval > 0.)
    }

    pub fn add(&mut self, offered: u64, policies: Vec<Snapshot>) {
        self.snapshots.push((offered, policies));
    }

    fn time(&self, snapshot: usize) -> f64 {
        self.start + snapshot as f64 * self.interval
    }

    pub fn times(&self) -> Vec<f64> {
        (0..self.snapshots.len()).map(|snapshot| self.time(snapshot)).collect()
    }

    /// Whether the next snapshot should have the cells.
    pub fn wants_cells(&self) -> bool {
        self.snapshots.len().is_multiple_of(CELLS_EVERY)
    }

    /// The mean for the policy at a position, whose own model is `model`.
    pub fn stranded(&self, model: &Model, policy: usize) -> Vec<Stranded> {
        let states =
            self.snapshots.iter().step_by(CELLS_EVERY).filter_map(|at| at.1[policy].cells.as_ref());
        mean_stranded(&Vec::from_iter(states.map(|free| stranded_shares(model, free))), None)
    }

    pub fn occupancy(&self, model: &Model, policy: usize) -> Occupancy {
        let network = model.network();
        let share = |snapshot: &Snapshot, pool: usize| {
            snapshot.held[pool] as f64 / network.capacity[pool] as f64
        };
        let mut pools: Vec<usize> = (0..network.pool_count()).collect();
        sort_descending(&mut pools, |pool| {
            self.snapshots.iter().flat_map(|at| &at.1).map(|snapshot| share(snapshot, pool)).sum()
        });
        let fullest = || {
            pools
                .iter()
                .take(POOLS_SHOWN)
                .map(|&pool| (model.pools()[network.pool_positions[pool]].name.clone(), pool))
        };
        let series = || self.snapshots.iter().map(|at| &at.1[policy]);
        let prices = |pool: usize| {
            series().map(|at| Some(at.prices.as_ref()?[pool])).collect::<Option<Vec<f64>>>()
        };
        let totals = || self.snapshots.iter().map(|at| (at.0, at.1[policy].blocked));
        let blocking = totals().zip([(0, 0)].into_iter().chain(totals()));
        Occupancy {
            mean_share: series()
                .map(|at| {
                    pools.iter().fold(0., |mean, &pool| mean + share(at, pool) / pools.len() as f64)
                })
                .collect(),
            pools: fullest()
                .map(|(name, pool)| (name, series().map(|at| at.held[pool]).collect()))
                .collect(),
            prices: fullest().filter_map(|(name, pool)| Some((name, prices(pool)?))).collect(),
            blocking: blocking
                .map(|(now, before)| {
                    (now.0 > before.0)
                        .then(|| (now.1 - before.1) as f64 / (now.0 - before.0) as f64)
                })
                .collect(),
        }
    }
}
