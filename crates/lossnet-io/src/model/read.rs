//! From a parsed model file to a model.

use super::distribution::read_distribution;
use super::machines::{Kinds, kind_named, order_of_kinds, read_kinds};
use super::waiting::{is_infinite, read_shifts, read_waiting};
use indexmap::{IndexMap, IndexSet};
use lossnet::{Distribution, Finding, Model, Pattern, Period, Pool, PoolKind, Provenance, Request};

use super::provenance::read_provenance;
use super::schema::VERSION;
use crate::document::{Cursor, Read};

#[rustfmt::skip]
const MODEL_KEYS: [&str; 10] = [
    "pools", "requests", "nodes", "machines",
    "log", "log_load", "time_unit", "time_origin", "version", "$schema",
];
#[rustfmt::skip]
const POOL_KEYS: [&str; 12] = [
    "name", "capacity", "cost", "capacity_price", "module", "min_capacity", "max_capacity", "ends",
    "kind", "devices", "machine", "capacity_schedule",
];
#[rustfmt::skip]
const REQUEST_KEYS: [&str; 17] = [
    "name", "rate", "schedule", "reward", "max_blocking", "mean_holding", "service_rate",
    "distribution", "patterns", "bandwidth",
    "patience", "patience_distribution", "max_waiting", "waiting_cost", "answer_within",
    "short_abandonment", "at_closing",
];

pub(crate) fn read_model(root: Cursor) -> Read<Model> {
    read_parts(root)?.build().map_err(|finding| place_in_file(root, finding))
}

/// What a file says, before it is checked as a whole.
pub(super) struct Parts {
    pools: Vec<Pool>,
    requests: Vec<Request>,
    provenance: Provenance,
    /// The position in the file of each of the model's kinds of machine.
    order: IndexSet<usize>,
}

pub(super) fn read_parts(root: Cursor) -> Read<Parts> {
    // A later version may have keys that this one does not know, so it is checked first.
    if let Some(version) = root.get("version")?
        && version.whole()? != VERSION
    {
        return Err(version.expected("1, or upgrade lossnet to read a newer file"));
    }
    let [pools, requests, nodes, machines, provenance @ .., _, _] = root.fields(MODEL_KEYS)?;
    let provenance = read_provenance(provenance)?;
    let nodes = nodes.map(positions).transpose()?.unwrap_or_default();
    let kinds = machines.map(read_kinds).transpose()?.unwrap_or_default();
    let pools: Vec<Pool> = root
        .required(pools, "pools")?
        .items()?
        .map(|table| pool(table, &nodes, &kinds))
        .collect::<Read<_>>()?;
    let order =
        machines.map(|list| order_of_kinds(list, &kinds, &pools)).transpose()?.unwrap_or_default();
    let requests =
        root.required(requests, "requests")?.items()?.map(request).collect::<Read<_>>()?;
    Ok(Parts { pools, requests, provenance, order })
}

impl Parts {
    /// A finding's path is within the model; see [`place_in_file`].
    pub fn build(self) -> Read<Model> {
        let Self { pools, requests, provenance, order } = self;
        Model::new(pools, requests).map(|model| model.with_provenance(provenance)).map_err(
            |error| {
                let mut finding = Finding::new(&[], error.to_string());
                if let lossnet::Error::Model(inner) = error {
                    finding.path = inner.path;
                }
                if let [list, position, ..] = &mut finding.path[..]
                    && list == "machines"
                {
                    *position =
                        position.parse().map_or(0, |position: usize| order[position]).to_string();
                }
                finding
            },
        )
    }
}

/// A pattern may inherit its distribution from its request type. An error in it then belongs at
/// `requests.i.distribution`, so `patterns.j` is dropped from the path.
pub(super) fn place_in_file(root: Cursor, Finding { mut path, message, .. }: Finding) -> Finding {
    if path.get(4).is_some_and(|key| key == "distribution") && !root.node.has(&path[..5]) {
        path.drain(2..4);
    }
    let mut finding = root.fault(message);
    finding.path.extend(path);
    finding
}

/// The position of each node by its name.
type Positions = IndexMap<String, [f64; 2]>;

fn positions(list: Cursor) -> Read<Positions> {
    let mut positions = Positions::new();
    for table in list.items()? {
        let [name, x, y] = table.fields(["name", "x", "y"])?;
        let (name, position) = (
            table.required(name, "name")?.text()?,
            [table.required(x, "x")?.number()?, table.required(y, "y")?.number()?],
        );
        if positions.insert(name.clone(), position).is_some() {
            return Err(table.fault(format!("the node name {name:?} is repeated; rename one")));
        }
    }
    Ok(positions)
}

fn ends(list: Cursor, positions: &Positions) -> Read<Box<[lossnet::Node; 2]>> {
    let node = |end: Cursor| {
        let name = end.text()?;
        let cure = || lossnet::suggest(&name, positions.keys().map(String::as_str));
        let position = *positions
            .get(&name)
            .ok_or_else(|| end.fault(format!("there is no node {name:?}; {}", cure())))?;
        Ok(lossnet::Node::new(name, position))
    };
    let ends: Vec<_> = list.items()?.map(node).collect::<Read<_>>()?;
    ends.try_into().map_err(|_| list.expected("the names of two nodes"))
}

fn pool(table: Cursor, positions: &Positions, kinds: &Kinds) -> Read<Pool> {
    let [
        name,
        capacity,
        cost,
        price,
        module,
        least,
        most,
        joined,
        kind,
        devices,
        machine,
        schedule,
    ] = table.fields(POOL_KEYS)?;
    if let (Some(capacity), Some(_)) = (capacity, schedule) {
        return Err(capacity.fault("both capacity and capacity_schedule are given; keep one"));
    }
    let capacity = table.required(capacity.or(schedule), "capacity")?;
    let units =
        (schedule.is_none() && !is_infinite(capacity)).then(|| capacity.whole()).transpose();
    let units =
        units.map_err(|_| capacity.expected("a whole number from 0 to 2^53, or \"inf\""))?;
    let cost = cost.map_or(Ok(0.), |cost| cost.number())?;
    let name = table.required(name, "name")?.text()?;
    let shifts =
        schedule.map(|list| read_shifts(list, "capacity")).transpose()?.unwrap_or_default();
    let mut pool = match (machine, units) {
        (Some(kind), Some(each)) => Pool::on_machines(name, kind_named(kind, kinds)?, each),
        (Some(kind), None) if !shifts.is_empty() => {
            Pool::on_machines(name, kind_named(kind, kinds)?, 0)
        }
        (Some(_), None) => {
            return Err(capacity.expected("the whole number of units on each machine"));
        }
        (None, _) => Pool::new(name, units),
    }
    .with_cost(cost)
    .with_capacity_schedule(shifts);
    let whole = |field: Option<Cursor>| field.map(|value| value.whole()).transpose();
    (pool.module, pool.min_capacity, pool.max_capacity) =
        (whole(module)?, whole(least)?, whole(most)?);
    pool.devices = whole(devices)?;
    if let Some(kind) = kind {
        pool.kind = match kind.text()?.as_str() {
            "ordinary" => PoolKind::Ordinary,
            "spectrum" => PoolKind::Spectrum,
            _ => return Err(kind.expected("\"spectrum\" or \"ordinary\"")),
        };
    }
    pool.capacity_price = price.map(|price| price.number()).transpose()?;
    pool.ends = joined.map(|list| ends(list, positions)).transpose()?;
    Ok(pool)
}

/// A holding time as far as a request type or a pattern gives it.
#[derive(Clone, Default)]
struct Holding {
    mean: Option<f64>,
    distribution: Distribution,
}

impl Holding {
    /// What is given here replaces what is inherited. Samples bring their own mean.
    fn overridden(
        &self,
        mean: Option<Cursor>,
        rate: Option<Cursor>,
        distribution: Option<Cursor>,
    ) -> Read<Self> {
        let distribution = distribution.map(read_distribution).transpose()?;
        let sampled = match &distribution {
            Some(Distribution::Empirical(samples)) => {
                Some(samples.iter().sum::<f64>() / samples.len() as f64)
                    .filter(|mean| *mean > 0. && mean.is_finite())
                    .or(Some(1.))
            }
            _ => None,
        };
        Ok(Self {
            mean: holding(mean, rate)?.or(sampled).or(self.mean),
            distribution: distribution.unwrap_or_else(|| self.distribution.clone()),
        })
    }
}

fn request(table: Cursor) -> Read<Request> {
    let [
        name,
        rate,
        schedule,
        reward,
        max_blocking,
        mean,
        service_rate,
        distribution,
        patterns,
        bandwidth,
        waiting @ ..,
    ] = table.fields(REQUEST_KEYS)?;
    let name = table.required(name, "name")?.text()?;
    let (rate, schedule) = match (rate, schedule) {
        (Some(rate), Some(_)) => {
            return Err(rate.fault("both rate and schedule are given; keep one"));
        }
        (None, Some(list)) if list.items()?.next().is_none() => {
            return Err(list.fault("the schedule is empty; give it a period"));
        }
        (None, Some(list)) => (0., list.items()?.map(period).collect::<Read<_>>()?),
        (rate, None) => (table.required(rate, "rate")?.number()?, Vec::new()),
    };
    let holding = Holding::default().overridden(mean, service_rate, distribution)?;
    let patterns = table.required(patterns, "patterns")?;
    let patterns = exactly(patterns.items()?.map(|table| pattern(table, &name, &holding)))?;
    let mut request = Request::new(name, rate, patterns).with_waiting(read_waiting(waiting)?);
    request.bandwidth = bandwidth.map(|bandwidth| bandwidth.number()).transpose()?;
    Ok(request
        .with_schedule(schedule)
        .with_max_blocking(max_blocking.map(|share| share.number()).transpose()?)
        .with_reward(reward.map_or(Ok(1.), |reward| reward.number())?))
}

/// Collects with no room to spare, which in a large model would be half of its memory.
fn exactly<T>(items: impl Iterator<Item = Read<T>>) -> Read<Vec<T>> {
    let mut all = Vec::with_capacity(items.size_hint().0);
    for item in items {
        all.push(item?);
    }
    Ok(all)
}

fn period(table: Cursor) -> Read<Period> {
    let [duration, rate, mean] = table.fields(["duration", "rate", "mean_holding"])?;
    Ok(Period::new(
        table.required(duration, "duration")?.number()?,
        table.required(rate, "rate")?.number()?,
    )
    .with_mean_holding(holding(mean, None)?))
}

fn pattern(table: Cursor, request: &str, inherited: &Holding) -> Read<Pattern> {
    let [name, uses, mean, service_rate, distribution, machines] = table.fields([
        "name",
        "uses",
        "mean_holding",
        "service_rate",
        "distribution",
        "machines",
    ])?;
    let counts = |table: Cursor| {
        exactly(table.entries()?.map(|(name, count)| Ok((String::from(name), count.whole()?))))
    };
    let uses = counts(table.required(uses, "uses")?)?;
    let holding = inherited.overridden(mean, service_rate, distribution)?;
    let mean = holding.mean.ok_or_else(|| {
        table.fault(format!(
            "a pattern of {request:?} has no holding time; give it, or its request type, a \
             mean_holding or a service_rate"
        ))
    })?;
    let mut pattern = Pattern::new(uses, mean).with_distribution(holding.distribution);
    pattern.machines = machines.map(counts).transpose()?.unwrap_or_default();
    pattern.name = name.map(|name| name.text()).transpose()?;
    Ok(pattern)
}

fn holding(mean_holding: Option<Cursor>, service_rate: Option<Cursor>) -> Read<Option<f64>> {
    let positive = |value: Cursor| match value.number()? {
        number @ 1e-30..=1e30 => Ok(number),
        _ => Err(value.expected("a finite number above 0, between 1e-30 and 1e30")),
    };
    match (mean_holding, service_rate) {
        (Some(_), Some(rate)) => {
            Err(rate.fault("both mean_holding and service_rate are given; keep one"))
        }
        (Some(mean), None) => positive(mean).map(Some),
        (None, Some(rate)) => positive(rate).map(|rate| Some(1. / rate)),
        (None, None) => Ok(None),
    }
}
