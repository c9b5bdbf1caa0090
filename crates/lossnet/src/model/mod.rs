//! The description of a system.

mod difference;
mod distribution;
mod likeness;
mod network;
mod parts;
mod pattern_name;
mod terms;
mod validate;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;

pub use distribution::Distribution;
pub(crate) use likeness::Likeness;
pub(crate) use network::{Network, Use};
pub use parts::{Node, Pattern, Period, Pool, Request};
pub use pattern_name::PatternName;
pub use terms::{ByName, Terms};
pub(crate) use validate::{MOST_PERIODS, MOST_UNITS};

use crate::bound::{Regime, Relaxation};
use crate::error::{Error, Finding, Result, suggest};
use crate::policy::Gauges;

/// A valid system of pools and request types. Clones share their data.
#[derive(Clone, Debug)]
pub struct Model(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    pools: Vec<Pool>,
    requests: Vec<Request>,
    pool_positions: HashMap<String, usize>,
    request_positions: HashMap<String, usize>,
    network: OnceLock<Network>,
    fluid: OnceLock<Relaxation>,
    gauges: OnceLock<Arc<Gauges>>,
}

impl Model {
    /// Checks the parts and joins them.
    pub fn new(pools: Vec<Pool>, requests: Vec<Request>) -> Result<Self> {
        let pool_positions = validate::validate(&pools, &requests).map_err(Error::Model)?;
        let request_positions = requests.iter().map(|r| r.name.clone()).zip(0..).collect();
        Ok(Self(Arc::new(Shared {
            pools,
            requests,
            pool_positions,
            request_positions,
            network: OnceLock::new(),
            fluid: OnceLock::new(),
            gauges: OnceLock::new(),
        })))
    }

    /// The pools, in the order given.
    pub fn pools(&self) -> &[Pool] {
        &self.0.pools
    }

    /// The request types, in the order given.
    pub fn requests(&self) -> &[Request] {
        &self.0.requests
    }

    /// What is valid but probably not meant, such as a pattern that can never fit.
    pub fn warnings(&self) -> Vec<Finding> {
        validate::warnings(self)
    }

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
        let mut pools = self.pools().to_vec();
        for pool in &mut pools {
            for limit in [&mut pool.min_capacity, &mut pool.max_capacity].into_iter().flatten() {
                *limit = ((*limit as f64 * scale).round() as u64).min(MOST_UNITS);
            }
            let Some(capacity) = pool.capacity else { continue };
            let scaled = capacity as f64 * scale;
            if (scaled - scaled.round()).abs() > 1e-14 * scaled || scaled > MOST_UNITS as f64 {
                return Err(Error::Input(format!(
                    "scale {scale} gives pool {:?} a capacity of {scaled}; choose a scale that \
                     keeps capacities whole and at most 2^53, or change the load alone",
                    pool.name
                )));
            }
            pool.capacity = Some(scaled.round() as u64);
        }
        let mut requests = self.requests().to_vec();
        requests.iter_mut().for_each(|request| request.set_rate(request.rate * (scale * load)));
        Self::new(pools, requests)
    }

    /// Whether all rates are constant and all holding times exponential. Only then do the relaxed
    /// and per-pool bounds hold, and only then has the system a Markov chain.
    pub fn is_markovian(&self) -> bool {
        let mut patterns = self.requests().iter().flat_map(|request| &request.patterns);
        self.cycle().is_none()
            && patterns.all(|pattern| pattern.distribution == Distribution::Exponential)
    }

    /// The time after which all schedules repeat, if any rate varies.
    pub(crate) fn cycle(&self) -> Option<f64> {
        let varies = |request: &Request| {
            request.schedule.windows(2).any(|pair| pair[0].rate != pair[1].rate)
        };
        self.requests()
            .iter()
            .any(varies)
            .then(|| self.requests().iter().map(Request::cycle).fold(0., f64::max))
    }

    /// The Markovian model with the same mean holding times, and the rates that `rate` gives.
    pub(crate) fn stand_in(&self, rate: impl Fn(&Request) -> f64) -> Self {
        let mut requests = self.requests().to_vec();
        for request in &mut requests {
            request.rate = rate(request).clamp(if request.rate > 0. { 1e-30 } else { 0. }, 1e30);
            request.schedule.clear();
            request
                .patterns
                .iter_mut()
                .for_each(|pattern| pattern.distribution = Distribution::Exponential);
        }
        Self::new(self.pools().to_vec(), requests).expect("only valid rates have changed")
    }

    /// The same system with other capacities, given in the order of the pools.
    pub(crate) fn resized(
        &self,
        capacities: impl IntoIterator<Item = Option<u64>>,
    ) -> Result<Self> {
        let pool = |(pool, capacity): (&Pool, _)| Pool { capacity, ..pool.clone() };
        Self::new(self.pools().iter().zip(capacities).map(pool).collect(), self.requests().to_vec())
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

    /// The types that arrive and have a `max_blocking` below 1, each with it.
    pub(crate) fn targets(&self) -> Vec<(usize, f64)> {
        let target = |(l, request): (usize, &Request)| {
            Some((l, request.max_blocking.filter(|&share| share < 1. && request.rate > 0.)?))
        };
        self.requests().iter().enumerate().filter_map(target).collect()
    }

    pub(crate) fn check_markovian(&self, job: &str) -> Result<()> {
        if self.is_markovian() {
            return Ok(());
        }
        let cause = if self.cycle().is_some() {
            "rates on a schedule"
        } else {
            "holding times that are not exponential"
        };
        Err(Error::Input(format!(
            "{job} does not apply to a model with {cause}; use `simulate` or `run`"
        )))
    }

    pub(crate) fn network(&self) -> &Network {
        self.0.network.get_or_init(|| Network::new(self))
    }

    pub(crate) fn fluid(&self) -> &Relaxation {
        self.0.fluid.get_or_init(|| Relaxation::solve(self.network(), Regime::Limit))
    }

    /// The gauges of the policies that have none of their own.
    pub(crate) fn gauges(&self) -> &Arc<Gauges> {
        self.0.gauges.get_or_init(|| Gauges::of_pools(self.network()).into())
    }

    pub(crate) fn pool_position(&self, name: &str) -> Result<usize> {
        self.0.pool_positions.get(name).copied().ok_or_else(|| {
            let cure = suggest(name, self.pools().iter().map(|p| p.name.as_str()));
            Error::Input(format!("the model has no pool {name:?}; {cure}"))
        })
    }

    pub(crate) fn request_position(&self, name: &str) -> Result<usize> {
        self.0.request_positions.get(name).copied().ok_or_else(|| {
            let cure = suggest(name, self.requests().iter().map(|r| r.name.as_str()));
            Error::Input(format!("the model has no request type {name:?}; {cure}"))
        })
    }

    /// The positions of the pools that `pattern` really holds, with the units of each.
    pub(crate) fn held<'a>(&'a self, pattern: &'a Pattern) -> impl Iterator<Item = (usize, u64)> {
        let uses = pattern.uses.iter().filter(|(_, units)| *units > 0);
        uses.map(|(pool, units)| (self.0.pool_positions[pool], *units))
    }

    /// A pool that has too few units free for `pattern`, when the pools hold `held`.
    pub(crate) fn short_pool(&self, pattern: &Pattern, held: &[u64]) -> Option<usize> {
        let short = |&(j, units): &(usize, u64)| {
            self.pools()[j].capacity.is_some_and(|all| units > all.saturating_sub(held[j]))
        };
        self.held(pattern).find(short).map(|(j, _)| j)
    }

    /// The route behind a user's choice of pattern, or why that cannot be taken.
    pub(crate) fn fitting_route(
        &self,
        request: usize,
        position: usize,
        held: &[u64],
    ) -> Result<usize> {
        let (own, network) = (&self.requests()[request], self.network());
        let room = |u: &Use| {
            u.units <= network.capacity[u.pool].saturating_sub(held[network.pool_positions[u.pool]])
        };
        if let Some(route) = network
            .route_at(request, position)
            .filter(|&route| network.uses[route].iter().all(room))
        {
            return Ok(route);
        }
        Err(Error::Input(
            match own.patterns.get(position).and_then(|pattern| self.short_pool(pattern, held)) {
                Some(j) => format!(
                    "{} does not fit: pool {:?} holds {} of its {} units; choose a pattern that fits, or block the request",
                    PatternName::new(&own.name, own.pattern_name(position)),
                    self.pools()[j].name,
                    held[j],
                    self.pools()[j].capacity.unwrap_or(0)
                ),
                None => format!(
                    "{:?} has no pattern at position {position}; it has {}, counted from 0",
                    own.name,
                    own.patterns.len()
                ),
            },
        ))
    }

    /// What holding `pattern` costs per unit of time.
    pub(crate) fn cost_rate(&self, pattern: &Pattern) -> f64 {
        let costs = self.held(pattern).map(|(j, units)| self.pools()[j].cost * units as f64);
        let mut costs: Vec<f64> = costs.filter(|&cost| cost > 0.).collect();
        // Summed in order of size, so that the order in the file cannot change the last digit.
        costs.sort_by(f64::total_cmp);
        costs.iter().fold(0., |sum, cost| sum + cost)
    }

    /// The mean cost of serving one request on `pattern`.
    pub(crate) fn cost(&self, pattern: &Pattern) -> f64 {
        self.cost_rate(pattern) * pattern.mean_holding
    }

    /// The request type and the pattern behind a route of the network.
    pub(crate) fn source(&self, route: usize) -> (&Request, &Pattern) {
        let route = &self.network().routes[route];
        let request = &self.requests()[route.request];
        (request, &request.patterns[route.position])
    }

    /// Names values given for the network's pools. Other pools get 0.
    pub(crate) fn by_pool(&self, values: &[f64]) -> IndexMap<String, f64> {
        let mut named: IndexMap<_, _> = self.pools().iter().map(|p| (p.name.clone(), 0.)).collect();
        for (&position, &value) in self.network().pool_positions.iter().zip(values) {
            named[position] = value;
        }
        named
    }

    pub(crate) fn by_request<T>(&self, values: impl IntoIterator<Item = T>) -> IndexMap<String, T> {
        self.requests().iter().map(|r| r.name.clone()).zip(values).collect()
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.pools() == other.pools() && self.requests() == other.requests())
    }
}
