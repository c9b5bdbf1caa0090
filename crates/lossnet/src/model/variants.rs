//! Models derived from another: scaled, resized, with other rewards, or made Markovian.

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
        let (mut pools, mut capacities) = (self.pools().to_vec(), Vec::new());
        let times =
            |limit: &mut u64| *limit = ((*limit as f64 * scale).round() as u64).min(MOST_UNITS);
        change_kinds(&mut pools, |kind| {
            [&mut kind.min_count, &mut kind.max_count].into_iter().flatten().for_each(times)
        });
        for pool in &mut pools {
            [&mut pool.min_capacity, &mut pool.max_capacity].into_iter().flatten().for_each(times);
            let whole = |units: u64| {
                let scaled = units as f64 * scale;
                if (scaled - scaled.round()).abs() > 1e-14 * scaled || scaled > MOST_UNITS as f64 {
                    return Err(Error::Input(format!(
                        "scale {scale} gives pool {:?} a capacity of {scaled}; choose a scale that \
                         keeps capacities whole and at most 2^53, or change the load alone",
                        pool.name
                    )));
                }
                Ok(scaled.round() as u64)
            };
            let period = |period: &CapacityPeriod| {
                Ok(CapacityPeriod::new(period.duration, whole(period.capacity)?))
            };
            let schedule = pool.capacity_schedule.iter().map(period).collect::<Result<_>>()?;
            capacities.push(pool.capacity.map(whole).transpose()?);
            *pool = pool.clone().with_capacity_schedule(schedule);
        }
        set_capacities(&mut pools, capacities)?;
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
            request
                .waiting
                .iter_mut()
                .for_each(|waiting| waiting.distribution = Distribution::Exponential);
            request
                .patterns
                .iter_mut()
                .for_each(|pattern| pattern.distribution = Distribution::Exponential);
        }
        let pools =
            self.pools().iter().map(|pool| Pool { capacity_schedule: Vec::new(), ..pool.clone() });
        Self::new(pools.collect(), requests).expect("only valid rates have changed")
    }

    /// The same system with other capacities, given in the order of the pools.
    pub(crate) fn resized(
        &self,
        capacities: impl IntoIterator<Item = Option<u64>>,
    ) -> Result<Self> {
        let mut pools = self.pools().to_vec();
        set_capacities(&mut pools, capacities)?;
        self.rebuilt(pools, self.requests().to_vec())
    }

    /// The same system as if any units of a pool would do. It numbers pools and routes alike.
    pub(crate) fn pooled(&self) -> Self {
        if !self.needs_placing() {
            return self.clone();
        }
        let pools = self.pools().iter().map(|pool| {
            Pool::new(&pool.name, pool.capacity)
                .with_cost(pool.cost)
                .with_capacity_schedule(pool.capacity_schedule.clone())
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
