//! The format of a model file, as types that generate the JSON Schema and serialise a model.
//!
//! The doc comments and the `rename`s on these types are the text of the published schema.

use super::distribution::DistributionSchema;
use super::machines::MachinesSchema;
use super::waiting::{CapacityPeriodSchema, WaitingSchema};
use indexmap::IndexMap;
use lossnet::{Distribution, Model, Pattern, Pool, PoolKind, Request};
use schemars::JsonSchema;
use serde::Serialize;

use super::provenance::ProvenanceSchema;

/// The version of the file format.
pub(super) const VERSION: u64 = 1;

/// Pools of units, and the types of request that compete for them.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "lossnet model", deny_unknown_fields)]
pub(crate) struct ModelSchema<'a> {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema", default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    schema: Option<&'a str>,
    /// The version of the file format.
    #[schemars(default = "version", range(min = 1, max = 1))]
    pub version: u64,
    #[serde(flatten)]
    pub provenance: ProvenanceSchema,
    /// The places that links join, for maps.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeSchema<'a>>,
    /// Kinds of machine.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub machines: Vec<MachinesSchema<'a>>,
    pub pools: Vec<PoolSchema<'a>>,
    pub requests: Vec<RequestSchema<'a>>,
}

/// A stock of identical units.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Pool", deny_unknown_fields, extend("oneOf" = [{ "required": ["capacity"] }, { "required": ["capacity_schedule"] }]))]
pub(crate) struct PoolSchema<'a> {
    #[schemars(length(min = 1))]
    name: &'a str,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Capacity")]
    capacity: Option<Capacity>,
    /// Instead of a capacity: capacities that repeat in this order. When one falls, the requests in service finish.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(min = 1))]
    capacity_schedule: Vec<CapacityPeriodSchema>,
    /// The kind of machine that it is on. Its capacity and its devices are then those of each machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    machine: Option<&'a str>,
    /// With "spectrum" its units are numbered slots, of which a pattern takes one run, the same on each such pool.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", extend("enum" = ["ordinary", "spectrum"]))]
    kind: Option<&'static str>,
    /// Its capacity is so many equal devices. A use of at most one sits on one, and a larger use takes whole idle ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64", range(min = 1))]
    devices: Option<u64>,
    /// The cost of holding one unit for one unit of time.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 0))]
    cost: f64,
    /// What `size` pays for one unit of capacity for one unit of time. The default is 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    capacity_price: Option<f64>,
    /// `size` buys only multiples of this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64", range(min = 1))]
    module: Option<u64>,
    /// The least capacity that `size` may choose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    min_capacity: Option<u64>,
    /// The most capacity that `size` may choose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    max_capacity: Option<u64>,
    /// For a link, the names of the two nodes that it joins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "[String; 2]")]
    ends: Option<[&'a str; 2]>,
}

/// A place on a map: x is eastwards and y northwards, such as longitude and latitude.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Node", deny_unknown_fields)]
pub(crate) struct NodeSchema<'a> {
    name: &'a str,
    x: f64,
    y: f64,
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
#[schemars(rename = "Request", deny_unknown_fields, extend("oneOf" = [{ "required": ["rate"] }, { "required": ["schedule"] }]))]
pub(crate) struct RequestSchema<'a> {
    #[schemars(length(min = 1))]
    name: &'a str,
    /// Arrivals per unit of time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    rate: Option<f64>,
    /// Instead of a rate: rates that repeat in this order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(min = 1))]
    schedule: Vec<Period>,
    /// Earned for each request served.
    #[schemars(default = "one", range(min = 0))]
    reward: f64,
    /// The largest share of its requests that `run` and `size` aim to block.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(max = 1), extend("exclusiveMinimum" = 0))]
    max_blocking: Option<f64>,
    /// Its weight in bandwidth blocking, such as its bit rate. The default is the units that it takes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    bandwidth: Option<f64>,

    #[serde(flatten)]
    holding: Holding<'a>,
    #[serde(flatten)]
    waiting: WaitingSchema<'a>,
    /// The ways to serve it, in order of preference. Blocking is always an option.
    patterns: Vec<PatternSchema<'a>>,
}

/// One way to serve a request. Its holding time, if given, replaces the request type's.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Pattern", deny_unknown_fields)]
struct PatternSchema<'a> {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", length(min = 1))]
    name: Option<&'a str>,
    /// The units held of each pool, by the pool's name.
    uses: IndexMap<&'a str, u64>,
    /// How many different machines it takes of each kind, if not one. It holds its uses on each of them.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    machines: IndexMap<&'a str, u64>,
    #[serde(flatten)]
    holding: Holding<'a>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(extend("not" = { "required": ["mean_holding", "service_rate"] }))]
struct Holding<'a> {
    /// The mean time for which the units are held.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", extend("exclusiveMinimum" = 0))]
    mean_holding: Option<f64>,
    /// The inverse of mean_holding. Give one of the two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", extend("exclusiveMinimum" = 0))]
    service_rate: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "DistributionSchema")]
    distribution: Option<DistributionSchema<'a>>,
}

/// A part of a schedule.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Period {
    #[schemars(extend("exclusiveMinimum" = 0))]
    duration: f64,
    #[schemars(range(min = 0))]
    rate: f64,
    /// For requests that arrive during it, this replaces the mean holding time of the first pattern.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", extend("exclusiveMinimum" = 0))]
    mean_holding: Option<f64>,
}

fn version() -> u64 {
    VERSION
}

fn one() -> f64 {
    1.
}

fn is_zero(value: &f64) -> bool {
    *value == 0.
}

impl<'a> ModelSchema<'a> {
    pub fn of(model: &'a Model) -> Self {
        let ends =
            model.pools().iter().flat_map(|pool| pool.ends.iter().flat_map(|ends| ends.iter()));
        let nodes: IndexMap<&str, [f64; 2]> =
            ends.map(|node| (node.name.as_str(), node.position)).collect();
        Self {
            schema: None,
            version: version(),
            provenance: ProvenanceSchema::of(model.provenance()),
            nodes: nodes.into_iter().map(|(name, [x, y])| NodeSchema { name, x, y }).collect(),
            machines: model.machines().into_iter().map(MachinesSchema::of).collect(),
            pools: model.pools().iter().map(PoolSchema::of).collect(),
            requests: model.requests().iter().map(RequestSchema::of).collect(),
        }
    }
}

impl<'a> PoolSchema<'a> {
    fn of(pool: &'a Pool) -> Self {
        let capacity = pool
            .on
            .as_ref()
            .map(|on| on.each)
            .or(pool.capacity)
            .map_or(Capacity::Unlimited("inf"), Capacity::Units);
        let Pool { cost, capacity_price, module, min_capacity, max_capacity, .. } = *pool;
        let ends = pool.ends.as_ref().map(|ends| ends.each_ref().map(|node| node.name.as_str()));
        Self {
            name: &pool.name,
            capacity: pool.capacity_schedule.is_empty().then_some(capacity),
            capacity_schedule: pool
                .capacity_schedule
                .iter()
                .map(|period| CapacityPeriodSchema {
                    duration: period.duration,
                    capacity: period.capacity,
                })
                .collect(),
            machine: pool.on.as_ref().map(|on| on.machines.name.as_str()),
            kind: (pool.kind == PoolKind::Spectrum).then_some("spectrum"),
            devices: pool.devices,
            cost,
            capacity_price,
            module,
            min_capacity,
            max_capacity,
            ends,
        }
    }
}

impl<'a> RequestSchema<'a> {
    fn of(request: &'a Request) -> Self {
        let first = request.patterns.first();
        // The first pattern's holding time is written on the request type. A pattern repeats only
        // what differs from it.
        let holding = |pattern: Option<&'a Pattern>, inherited: Option<&Pattern>| {
            let default = inherited.map_or(&Distribution::Exponential, |first| &first.distribution);
            let distribution =
                pattern.map(|pattern| &pattern.distribution).filter(|&d| d != default);
            let mean = pattern.map(|pattern| pattern.mean_holding).filter(|&mean| {
                distribution.is_some() || inherited.is_none_or(|first| first.mean_holding != mean)
            });
            Holding {
                mean_holding: mean,
                service_rate: None,
                distribution: distribution.map(DistributionSchema::of),
            }
        };
        let pattern = |pattern: &'a Pattern| PatternSchema {
            name: pattern.name.as_deref(),
            uses: pattern.uses.iter().map(|(pool, units)| (pool.as_str(), *units)).collect(),
            machines: pattern
                .machines
                .iter()
                .map(|(kind, count)| (kind.as_str(), *count))
                .collect(),
            holding: holding(Some(pattern), first),
        };
        Self {
            name: &request.name,
            rate: request.schedule.is_empty().then_some(request.rate),
            schedule: request
                .schedule
                .iter()
                .map(|period| Period {
                    duration: period.duration,
                    rate: period.rate,
                    mean_holding: period.mean_holding,
                })
                .collect(),
            reward: request.reward,
            max_blocking: request.max_blocking,
            bandwidth: request.bandwidth,
            waiting: request.waiting.as_ref().map(WaitingSchema::of).unwrap_or_default(),
            holding: holding(first, None),
            patterns: request.patterns.iter().map(pattern).collect(),
        }
    }
}
