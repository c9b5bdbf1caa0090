//! The shape of a model file, from which the JSON Schema is generated and models are written.

use indexmap::IndexMap;
use lossnet::{Model, Pattern, Pool, Request};
use schemars::JsonSchema;
use serde::Serialize;

/// Pools of units, and the types of request that compete for them.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "lossnet model", deny_unknown_fields)]
pub(crate) struct ModelShape<'a> {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema", default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    schema: Option<&'a str>,
    /// The version of the file format.
    #[schemars(default = "version", range(min = 1, max = 1))]
    version: u64,
    pools: Vec<PoolShape<'a>>,
    requests: Vec<RequestShape<'a>>,
}

/// A stock of identical units.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Pool", deny_unknown_fields)]
struct PoolShape<'a> {
    #[schemars(length(min = 1))]
    name: &'a str,
    capacity: Capacity,
    /// The cost of holding one unit for one unit of time.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 0))]
    cost: f64,
}

/// The number of units, or "inf" for no limit.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Capacity {
    Units(#[schemars(range(max = 9_007_199_254_740_992_u64))] u64),
    Unlimited(#[schemars(extend("const" = "inf"))] &'static str),
}

/// A type of request.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Request", deny_unknown_fields)]
struct RequestShape<'a> {
    #[schemars(length(min = 1))]
    name: &'a str,
    /// Arrivals per unit of time.
    #[schemars(range(min = 0))]
    rate: f64,
    /// Earned for each request served.
    #[schemars(default = "one", range(min = 0))]
    reward: f64,
    #[serde(flatten)]
    holding: Holding,
    /// The ways to serve it, in order of preference. Blocking is always an option.
    patterns: Vec<PatternShape<'a>>,
}

/// One way to serve a request. Its holding time, if given, replaces the request type's.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Pattern", deny_unknown_fields)]
struct PatternShape<'a> {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", length(min = 1))]
    name: Option<&'a str>,
    /// The units held of each pool, by the pool's name.
    uses: IndexMap<&'a str, u64>,
    #[serde(flatten)]
    holding: Holding,
}

#[derive(Serialize, JsonSchema)]
#[schemars(extend("not" = { "required": ["mean_holding", "service_rate"] }))]
struct Holding {
    /// The mean time for which the units are held.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", extend("exclusiveMinimum" = 0))]
    mean_holding: Option<f64>,
    /// The inverse of mean_holding. Give one of the two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", extend("exclusiveMinimum" = 0))]
    service_rate: Option<f64>,
}

fn version() -> u64 {
    super::read::VERSION
}

fn one() -> f64 {
    1.
}

fn is_zero(value: &f64) -> bool {
    *value == 0.
}

impl<'a> ModelShape<'a> {
    pub fn of(model: &'a Model) -> Self {
        Self {
            schema: None,
            version: version(),
            pools: model.pools().iter().map(PoolShape::of).collect(),
            requests: model.requests().iter().map(RequestShape::of).collect(),
        }
    }
}

impl<'a> PoolShape<'a> {
    fn of(pool: &'a Pool) -> Self {
        let capacity = pool.capacity.map_or(Capacity::Unlimited("inf"), Capacity::Units);
        Self { name: &pool.name, capacity, cost: pool.cost }
    }
}

impl<'a> RequestShape<'a> {
    fn of(request: &'a Request) -> Self {
        let usual = request.patterns.first().map(|pattern| pattern.mean_holding);
        let holding = |mean_holding| Holding { mean_holding, service_rate: None };
        let pattern = |pattern: &'a Pattern| PatternShape {
            name: pattern.name.as_deref(),
            uses: pattern.uses.iter().map(|(pool, units)| (pool.as_str(), *units)).collect(),
            holding: holding(Some(pattern.mean_holding).filter(|&own| Some(own) != usual)),
        };
        Self {
            name: &request.name,
            rate: request.rate,
            reward: request.reward,
            holding: holding(usual),
            patterns: request.patterns.iter().map(pattern).collect(),
        }
    }
}
