//! Independent replications of several policies on common traffic, which can be lengthened.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::lane::Traffic;
use super::{Lane, Plan, Replication, Workers};
use crate::{Model, Monitor, Policy};

/// Arrivals, over all replications and policies, between looks at the monitor.
const SLICE: u64 = 1 << 22;

pub(crate) struct Experiment {
    pub model: Model,
    pub policies: Vec<Policy>,
    /// By policy, then by replication. A retired policy has none.
    pub lanes: Vec<Vec<Lane>>,
    pub plan: Plan,
    /// Measured arrivals so far, over all replications.
    pub arrivals: u64,
    traffic: Traffic,
    workers: Option<Arc<dyn Workers>>,
}

impl Experiment {
    /// Returns `None` if the monitor interrupts the warm-up. The model must have traffic.
    pub fn warmed_up(
        model: &Model,
        policies: &[Policy],
        plan: Plan,
        seed: u64,
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        Self::warmed_up_on(None, model, policies, plan, seed, monitor)
    }

    pub fn warmed_up_on(
        workers: Option<Arc<dyn Workers>>,
        model: &Model,
        policies: &[Policy],
        plan: Plan,
        seed: u64,
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        let traffic = Traffic::new(model);
        let lanes = |policy| {
            let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
            (0..plan.replications)
                .map(|_| Lane::new(policy, &traffic, [seeds.next_u64(), seeds.next_u64()]))
                .collect()
        };
        let lanes = policies.iter().map(lanes).collect();
        let mut experiment = Self {
            model: model.clone(),
            policies: policies.to_vec(),
            lanes,
            plan,
            arrivals: 0,
            traffic,
            workers,
        };
        let total = plan.warm_up * plan.replications as u64;
        let report = |done| monitor.progress("warming up", done as f64 / total as f64);
        experiment.extend_to(total, monitor, report).then(|| {
            experiment.arrivals = 0;
            experiment.lanes.iter_mut().flatten().for_each(Lane::start_measuring);
            experiment
        })
    }

    /// The policies that are not retired.
    pub fn running(&self) -> Vec<usize> {
        (0..self.policies.len()).filter(|&policy| !self.lanes[policy].is_empty()).collect()
    }

    pub fn retire(&mut self, policy: usize) {
        self.lanes[policy] = Vec::new();
    }

    /// Runs on until there are `total` arrivals, and returns false if the monitor interrupts first.
    pub fn extend_to(&mut self, total: u64, monitor: &dyn Monitor, report: impl Fn(u64)) -> bool {
        let count = self.plan.replications as u64;
        let part = |total: u64, r: usize| total / count + u64::from((r as u64) < total % count);
        if let Some(workers) = &self.workers {
            let lanes = self.lanes.iter_mut().enumerate().flat_map(|(policy, lanes)| {
                lanes.drain(..).enumerate().map(move |(r, lane)| Replication {
                    policy,
                    lane,
                    until: part(total, r),
                })
            });
            let Some(played) = workers.play(lanes.collect()) else { return false };
            played.into_iter().for_each(|own| self.lanes[own.policy].push(own.lane));
            self.arrivals = total;
        }
        // A pause costs a look at every stay, and the cache that a lane had filled.
        let cost = self.running().iter().map(|&p| self.policies[p].effort()).sum::<usize>().max(1);
        let slice = (SLICE / cost as u64).max(count * (self.plan.memory / 8 + 1).min(1 << 20));
        while self.arrivals < total {
            if monitor.interrupted() || self.policies.iter().any(Policy::has_failed) {
                return false;
            }
            let next = total.min(self.arrivals + slice);
            self.lanes.par_iter_mut().zip(&self.policies).for_each(|(lanes, policy)| {
                lanes.par_iter_mut().enumerate().with_max_len(1).for_each(|(r, lane)| {
                    lane.play(policy, &self.traffic, part(next, r));
                });
            });
            self.arrivals = next;
            report(next);
        }
        true
    }

    /// Runs the first policy for `settling` arrivals in each replication, then pauses it `count`
    /// times, `interval` arrivals apart, for `observe` to add to that replication's own summary.
    pub fn sample<S: Send>(
        &mut self,
        settling: u64,
        interval: u64,
        count: u64,
        start: impl Fn() -> S + Sync,
        observe: impl Fn(&mut S, &Lane) + Sync,
    ) -> Vec<S> {
        let sample = |lane: &mut Lane| {
            lane.play(&self.policies[0], &self.traffic, lane.arrivals() + settling);
            lane.start_measuring();
            let mut summary = start();
            for pause in 1..=count {
                lane.play(&self.policies[0], &self.traffic, pause * interval);
                observe(&mut summary, lane);
            }
            summary
        };
        self.lanes[0].par_iter_mut().with_max_len(1).map(sample).collect()
    }
}
