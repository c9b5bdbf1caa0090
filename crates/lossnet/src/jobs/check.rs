//! A model's sizes and loads, and the paper's two conditions.

use serde::Serialize;

use crate::bound::Regime;
use crate::model::{Model, PatternName, Pool, Request};
use crate::ranking::{
    RelaxedProblem, coupling_routes, density_ranking, light_requests, shared_uses,
};

/// What [`check`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of pools.
    pub pools: usize,
    /// The number of request types.
    pub requests: usize,
    /// The number of patterns.
    pub patterns: usize,
    /// Arrivals of all types per unit of time.
    pub rate: f64,
    /// The load on each pool.
    pub loads: Vec<PoolLoad>,
    /// Whether each pattern uses at most one pool that other patterns use.
    pub weakly_coupled: bool,
    /// The patterns that break weak coupling.
    pub coupling_patterns: Vec<Coupling>,
    /// Whether the ranking Ξ* leaves some of every type blocked.
    pub heavy_traffic: bool,
    /// The request types that break heavy traffic, by being served in full.
    pub light_requests: Vec<String>,
}

/// The mean number of units of a pool that would be held if nothing were blocked.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PoolLoad {
    /// The pool's name.
    pub pool: String,
    /// Its capacity, or `None` for no limit.
    pub capacity: Option<u64>,
    /// The load if each request takes its first pattern that can fit.
    pub offered: f64,
    /// The load if each request takes its pattern that is heaviest on this pool.
    pub most_offered: f64,
}

/// A pattern that uses several shared pools.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coupling {
    /// The pattern.
    #[serde(flatten)]
    pub pattern: PatternName,
    /// Its shared pools.
    pub pools: Vec<String>,
}

/// Summarises a model. Heavy traffic is tested in the given regime.
pub fn check(model: &Model, regime: Regime) -> Summary {
    let network = model.network();
    let problem = RelaxedProblem::new(network, regime);
    let light = light_requests(&problem, &density_ranking(&problem));
    let coupling_patterns: Vec<Coupling> = coupling_routes(network)
        .map(|route| Coupling {
            pattern: PatternName::of(model, route),
            pools: shared_uses(network, route)
                .map(|u| model.pools()[network.pool_positions[u.pool]].name.clone())
                .collect(),
        })
        .collect();
    Summary {
        pools: model.pools().len(),
        requests: model.requests().len(),
        patterns: model.requests().iter().map(|r| r.patterns.len()).sum(),
        rate: network.total_rate(),
        loads: loads(model),
        weakly_coupled: coupling_patterns.is_empty(),
        coupling_patterns,
        heavy_traffic: light.is_empty(),
        light_requests: light.iter().map(|&l| model.requests()[l].name.clone()).collect(),
    }
}

fn loads(model: &Model) -> Vec<PoolLoad> {
    let network = model.network();
    let empty = |pool: &Pool| PoolLoad {
        pool: pool.name.clone(),
        capacity: pool.capacity,
        offered: 0.,
        most_offered: 0.,
    };
    let mut loads: Vec<PoolLoad> = model.pools().iter().map(empty).collect();
    // A route has the shortest of its type's holding times by period.
    let longer = |own: &Request| own.mean_holding_factor() / own.least_holding_factor();
    let longer: Vec<f64> = model.requests().iter().map(longer).collect();
    // For each pool, the last type seen there and that type's heaviest load on it.
    let mut heaviest = vec![(usize::MAX, 0.); loads.len()];
    for (i, route) in network.routes.iter().enumerate() {
        for (j, units) in model.held(model.source(i).1) {
            let load = network.load(i) * longer[route.request] * units as f64;
            if i == network.routes_of(route.request).start {
                loads[j].offered += load;
            }
            let counted = if heaviest[j].0 == route.request { heaviest[j].1 } else { 0. };
            loads[j].most_offered += (load - counted).max(0.);
            heaviest[j] = (route.request, load.max(counted));
        }
    }
    loads
}
