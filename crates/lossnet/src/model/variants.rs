//! Models derived from another: scaled, resized, with other rewards, or made Markovian.

use std::collections::HashMap;

use super::capacities::{change_kinds, set_capacities};
use super::definition::Model;
use super::distribution::Distribution;
use super::pool::Pool;
use super::provenance::Provenance;
use super::request::Request;
use super::validate::MOST_UNITS;
use super::waiting::CapacityPeriod;
use crate::error::{Error, Result};

impl Model {
    /// The same system with capacities times `scale`, and rates times `scale` × `load`.
    pub fn scaled(&self, scale: f64, load: f64) -> Result<Self> {
        if !(scale > 0. && scale.is_finite()) {
            return Err(Error::Input(format!("scale is {scale}; give a number above 0")));
        }
        if !(load >= 0. && load.is_finite()) {
            return Err(Error::Input(format!("load is {load}; give a number of 0 or more")));
        }
        if scale == 1. && load == 1. {
            return Ok(self.clone());
        }
        let pools = scaled_pools(self.pools(), scale)?;
        let mut requests = self.requests().to_vec();
        requests.iter_mut().for_each(|request| request.set_rate(request.rate * (scale * load)));
        let log_load = self.provenance().log_load * scale * load;
        Ok(Self::new(pools, requests)?
            .with_provenance(Provenance { log_load, ..self.provenance().clone() }))
    }

    /// The Markovian model with the same means, each capacity at its highest, and the rates that `rate` gives.
    pub(crate) fn markovian_at(&self, rate: impl Fn(usize, &Request) -> f64) -> Self {
        let mut requests = self.requests().to_vec();
        for (l, request) in requests.iter_mut().enumerate() {
            request.rate = rate(l, request).clamp(if request.rate > 0. { 1e-30 } else { 0. }, 1e30);
            request.schedule.clear();
            if let Some(waiting) = &mut request.waiting {
                waiting.distribution = Distribution::Exponential;
                waiting.short_abandonment = None;
            }
            request
                .patterns
                .iter_mut()
                .for_each(|pattern| pattern.distribution = Distribution::Exponential);
        }
        let mut pools = self.pools().to_vec();
        pools.iter_mut().for_each(|pool| pool.capacity_schedule.clear());
        change_kinds(&mut pools, |kind| kind.count_schedule.clear());
        Self::new(pools, requests).expect("only valid rates have changed")
    }

    /// The same system with constant capacities for the pools at these positions.
    pub(crate) fn resized(
        &self,
        capacities: impl IntoIterator<Item = (usize, Option<u64>)>,
    ) -> Result<Self> {
        let mut pools = self.pools().to_vec();
        set_capacities(&mut pools, capacities)?;
        self.rebuilt(pools, self.requests().to_vec())
    }

    /// The same system with nothing left of the pools at these positions. Machines keep their other pools.
    pub(crate) fn without_pools(&self, failed: &[usize]) -> Result<Self> {
        let mut pools = self.pools().to_vec();
        for &position in failed {
            let pool = &mut pools[position];
            *pool = Pool { kind: pool.kind, ..Pool::new(&pool.name, 0).with_cost(pool.cost) };
        }
        let mut requests = self.requests().to_vec();
        for pattern in requests.iter_mut().flat_map(|request| &mut request.patterns) {
            if self.held(pattern).any(|(position, _)| failed.contains(&position)) {
                // It can never fit now, and may name no machine that it does not use.
                pattern.machines.clear();
            }
        }
        self.rebuilt(pools, requests)
    }

    /// The same system with every request blocked that cannot start at once. It numbers pools and
    /// routes alike.
    pub(crate) fn without_waiting(&self) -> Self {
        if !self.has_waiting() {
            return self.clone();
        }
        let requests = self.requests().iter().map(|request| request.clone().with_waiting(None));
        self.rebuilt(self.pools().to_vec(), requests.collect()).expect("only queues are dropped")
    }

    /// The same system as if any units of a pool would do. It numbers pools and routes alike.
    pub(crate) fn pooled(&self) -> Self {
        if !self.needs_placing() {
            return self.clone();
        }
        let pools = self.pools().iter().map(|pool| {
            Pool::new(&pool.name, pool.capacity)
                .with_cost(pool.cost)
                .with_capacity_schedule(pool.shifts())
        });
        let mut requests = self.requests().to_vec();
        for pattern in requests.iter_mut().flat_map(|request| &mut request.patterns) {
            // A pattern that fits no machine must not fit their total either.
            let pooled = |(j, units): (usize, u64)| {
                let pool = &self.pools()[j];
                (
                    pool.name.clone(),
                    if pattern.exceeds(pool, units) { MOST_UNITS } else { units.min(MOST_UNITS) },
                )
            };
            (pattern.uses, pattern.machines) =
                (self.held(pattern).map(pooled).collect(), Vec::new());
        }
        self.rebuilt(pools.collect(), requests).expect("only rules on placement are dropped")
    }

    /// The same system with a bonus added to each type's reward.
    pub(crate) fn rewarded(&self, bonuses: &[f64]) -> Self {
        if bonuses.iter().all(|&bonus| bonus == 0.) {
            return self.clone();
        }
        let raised = |(request, bonus): (&Request, &f64)| {
            request.clone().with_reward((request.reward + bonus).clamp(1e-30, 1e30))
        };
        let requests = self.requests().iter().zip(bonuses).map(raised).collect();
        Self::new(self.pools().to_vec(), requests).expect("only valid rewards have changed")
    }
}

/// The pools with their capacities, schedules and limits times `scale`. Machines grow in number.
fn scaled_pools(given: &[Pool], scale: f64) -> Result<Vec<Pool>> {
    let whole = |name: &str, units: u64| {
        let scaled = units as f64 * scale;
        if (scaled - scaled.round()).abs() > 1e-14 * scaled || scaled > MOST_UNITS as f64 {
            return Err(Error::Input(format!(
                "scale {scale} gives pool {name:?} a capacity of {scaled}; choose a scale that \
                 keeps capacities whole and at most 2^53, or change the load alone"
            )));
        }
        Ok(scaled.round() as u64)
    };
    let schedule = |name: &str, periods: &[CapacityPeriod]| -> Result<Vec<_>> {
        let scaled = |period: &CapacityPeriod| {
            Ok(CapacityPeriod::new(period.duration, whole(name, period.capacity)?))
        };
        periods.iter().map(scaled).collect()
    };
    let times = |limit: &mut u64| *limit = ((*limit as f64 * scale).round() as u64).min(MOST_UNITS);

    let mut pools = given.to_vec();
    let capacities = given.iter().map(|pool| pool.capacity.map(|all| whole(&pool.name, all)));
    let capacities = capacities.map(Option::transpose).collect::<Result<Vec<_>>>()?;
    set_capacities(&mut pools, capacities.into_iter().enumerate())?;
    let mut counts = HashMap::new();
    for (pool, old) in pools.iter_mut().zip(given) {
        [&mut pool.min_capacity, &mut pool.max_capacity].into_iter().flatten().for_each(times);
        match old.on.as_ref().map(|on| &on.machines) {
            Some(kind) => _ = counts.insert(&kind.name, schedule(&old.name, &kind.count_schedule)?),
            None => pool.capacity_schedule = schedule(&old.name, &old.capacity_schedule)?,
        }
    }
    change_kinds(&mut pools, |kind| {
        [&mut kind.min_count, &mut kind.max_count].into_iter().flatten().for_each(times);
        kind.count_schedule.clone_from(&counts[&kind.name]);
    });
    Ok(pools)
}
