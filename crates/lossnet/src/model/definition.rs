//! The [`Model`] type, and the questions that the other layers ask of it.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;

use super::capacities::kinds_of;
use super::features::{Feature, Technique};
use super::machines::Machines;
use super::memo::{Memo, Memoised};
use super::network::Network;
use super::pool::Pool;
use super::provenance::Provenance;
use super::request::{Pattern, Request};
use super::validate::{longest_cycle, validate};
use super::waiting::QueueTerms;
use crate::error::{Error, Result, suggest};

/// A valid system of pools and request types. Clones share their data.
#[derive(Clone)]
pub struct Model(Arc<Shared>, Arc<Provenance>);

struct Shared {
    pools: Vec<Pool>,
    requests: Vec<Request>,
    pool_positions: HashMap<String, usize>,
    request_positions: HashMap<String, usize>,
    network: OnceLock<Network>,
    features: Vec<Feature>,
    memo: Memo,
}

impl Model {
    /// Checks the parts and joins them.
    pub fn new(pools: Vec<Pool>, requests: Vec<Request>) -> Result<Self> {
        let pool_positions = validate(&pools, &requests).map_err(Error::Model)?;
        let request_positions = requests.iter().map(|r| r.name.clone()).zip(0..).collect();
        Ok(Self(
            Arc::new(Shared {
                features: Feature::all_in(&pools, &requests),
                pools,
                requests,
                pool_positions,
                request_positions,
                network: OnceLock::new(),
                memo: Memo::default(),
            }),
            Arc::default(),
        ))
    }

    /// The pools, in the order given.
    pub fn pools(&self) -> &[Pool] {
        &self.0.pools
    }

    /// The request types, in the order given.
    pub fn requests(&self) -> &[Request] {
        &self.0.requests
    }

    /// The kinds of machine, in the order of their first pools.
    pub fn machines(&self) -> Vec<&Machines> {
        kinds_of(self.pools()).into_values().map(|kind| &**kind).collect()
    }

    /// Whether it has spectrum, devices or machines, so that a decision includes a [`Placement`](crate::Placement).
    pub fn needs_placing(&self) -> bool {
        self.has_spectrum() || self.0.features.contains(&Feature::Machines)
    }

    /// Whether any request type may wait.
    pub fn has_waiting(&self) -> bool {
        self.0.features.contains(&Feature::Waiting)
    }

    /// Whether patience is so short that no policy has anything to gain from the queues.
    pub(crate) fn waits_are_negligible(&self) -> bool {
        // A wait changes a request's fate only if enough comes free during it. At a thousandth of the
        // time between departures, that is one request in a thousand.
        const NEGLIGIBLE: f64 = 1e-3;
        let network = self.network();
        let is_brief = |terms: &QueueTerms| network.total_rate() < NEGLIGIBLE * terms.impatience;
        network.queues.iter().all(|terms| terms.places == 0 || is_brief(terms))
    }

    /// Whether any capacity changes with the time.
    pub(crate) fn has_shifts(&self) -> bool {
        self.0.features.contains(&Feature::Shifts)
    }

    /// Whether any queue is served or dropped when its staff go off duty.
    pub(crate) fn has_closing(&self) -> bool {
        self.0.features.contains(&Feature::Closing)
    }

    /// Whether any holding time depends on the period of arrival.
    pub(crate) fn has_holding_by_period(&self) -> bool {
        self.0.features.contains(&Feature::HoldingByPeriod)
    }

    /// A run shorter than this counts as so long in a slowdown. It is the usual 10 seconds (Feitelson
    /// and others, 1997). With no unit of time it is 10, or a hundredth of the mean stay if that is less.
    pub(crate) fn slowdown_floor(&self) -> f64 {
        const SECONDS: f64 = 10.;
        match self.provenance().time_unit {
            Some(unit) => SECONDS / unit,
            None => SECONDS.min(self.mean_holding() / 100.),
        }
    }

    /// The mean holding time of all requests, each on its first pattern.
    pub(crate) fn mean_holding(&self) -> f64 {
        let (mut load, mut rate) = (0., 0.);
        for request in self.requests() {
            if let Some(first) = request.patterns.first() {
                load += request.rate * first.mean_holding;
                rate += request.rate;
            }
        }
        if rate > 0. { load / rate } else { 1. }
    }

    /// Whether any pool is spectrum.
    pub fn has_spectrum(&self) -> bool {
        self.0.features.contains(&Feature::Spectrum)
    }

    /// Its log and its unit of time, where they are known.
    pub fn provenance(&self) -> &Provenance {
        &self.1
    }

    /// The same system with this provenance.
    pub fn with_provenance(&self, provenance: Provenance) -> Self {
        Self(self.0.clone(), provenance.into())
    }

    /// A model of other parts, with the same provenance.
    pub(crate) fn rebuilt(&self, pools: Vec<Pool>, requests: Vec<Request>) -> Result<Self> {
        Ok(Self(Self::new(pools, requests)?.0, self.1.clone()))
    }

    /// Whether all rates and capacities are constant, and all holding times and patience exponential.
    /// Only then has the system a Markov chain.
    pub fn is_markovian(&self) -> bool {
        self.supports(Technique::SteadyChain)
    }

    /// Whether `technique` is valid for this model.
    pub(crate) fn supports(&self, technique: Technique) -> bool {
        self.obstacle(technique).is_none()
    }

    /// What rules `technique` out, if anything does.
    pub(crate) fn obstacle(&self, technique: Technique) -> Option<String> {
        technique.obstacle(&self.0.features)
    }

    /// The time after which all schedules repeat, if any rate or capacity varies.
    pub(crate) fn cycle(&self) -> Option<f64> {
        let varies = self.has_shifts() || self.0.features.contains(&Feature::Schedule);
        varies.then(|| longest_cycle(self.pools(), self.requests()))
    }

    /// The types that arrive and have a `max_blocking` below 1, each with it.
    pub(crate) fn targets(&self) -> Vec<(usize, f64)> {
        let target = |(l, request): (usize, &Request)| {
            Some((l, request.max_blocking.filter(|&share| share < 1. && request.rate > 0.)?))
        };
        self.requests().iter().enumerate().filter_map(target).collect()
    }

    /// Refuses `job` unless the model supports the technique that it needs.
    pub(crate) fn require(&self, technique: Technique, job: &str) -> Result<()> {
        match self.obstacle(technique) {
            Some(obstacle) => Err(Error::Input(format!(
                "{job} does not apply to a model with {obstacle}; use `simulate` or `run`"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses an order of service unless somebody waits.
    pub(crate) fn require_waiting(&self, order: &str) -> Result<()> {
        if self.has_waiting() {
            return Ok(());
        }
        Err(Error::Input(format!(
            "the policy {order:?} orders a queue, and nobody waits in this model; give a request type a patience, or use first-fit"
        )))
    }

    /// A value that a higher layer derives from the model, computed on first use. There is one
    /// value of each type.
    pub(crate) fn memo<T: Memoised>(&self, compute: impl FnOnce() -> T) -> &T {
        self.0.memo.get_or_init(compute)
    }

    pub(crate) fn network(&self) -> &Network {
        self.0
            .network
            .get_or_init(|| Network::new(self.pools(), self.requests(), &self.0.pool_positions))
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
        pattern.held(self.pools(), &self.0.pool_positions)
    }

    /// A pool that has too few units free for `pattern`, when the pools hold `held`.
    pub(crate) fn short_pool(&self, pattern: &Pattern, held: &[u64]) -> Option<usize> {
        let short = |&(j, units): &(usize, u64)| {
            self.pools()[j].capacity.is_some_and(|all| units > all.saturating_sub(held[j]))
        };
        self.held(pattern).find(short).map(|(j, _)| j)
    }

    /// What holding `pattern` costs per unit of time.
    pub(crate) fn cost_rate(&self, pattern: &Pattern) -> f64 {
        pattern.cost_rate(self.pools(), &self.0.pool_positions)
    }

    /// The same for every route.
    pub(crate) fn cost_rates(&self) -> &[f64] {
        struct CostRates(Vec<f64>);
        let routes = 0..self.network().routes.len();
        &self
            .memo(|| CostRates(routes.map(|route| self.cost_rate(self.source(route).1)).collect()))
            .0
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

    /// A route's mean holding time over that of its type's first pattern, to which durations refer.
    #[inline]
    pub(crate) fn holding_ratio(&self, route: usize) -> f64 {
        let (request, pattern) = self.source(route);
        pattern.mean_holding / request.patterns[0].mean_holding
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

    /// From each type's blocking and its arrivals, the share of all requests that is blocked, and the
    /// share of all units.
    pub(crate) fn overall_blocking(
        &self,
        by_type: impl Iterator<Item = (f64, f64)> + Clone,
    ) -> [f64; 2] {
        [|_: &Request| 1., Request::size].map(|size| {
            let weighed = by_type
                .clone()
                .zip(self.requests())
                .map(|((share, count), request)| (share, count * size(request)));
            let (blocked, all) = weighed
                .fold((0., 0.), |sums, (share, weight)| (sums.0 + share * weight, sums.1 + weight));
            if all > 0. { blocked / all } else { 0. }
        })
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.pools() == other.pools() && self.requests() == other.requests())
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Model").field(&self.pools()).field(&self.requests()).finish()
    }
}
