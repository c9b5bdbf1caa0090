//! From a parsed model file to a model.

use lossnet::{Finding, Model, Pattern, Pool, Request};

use crate::document::{Cursor, Node, Read};

pub(super) const VERSION: u64 = 1;

pub(crate) fn model(root: Cursor) -> Read<Model> {
    // A later version may have keys that this one does not know, so it is checked first.
    if let Some((_, version)) = root.entries()?.find(|entry| entry.0 == "version")
        && version.whole()? != VERSION
    {
        return Err(version.expected("1, or upgrade lossnet to read a newer file"));
    }
    let [pools, requests, _, _] = root.fields(["pools", "requests", "version", "$schema"])?;
    let pools = root.required(pools, "pools")?.items()?.map(pool).collect::<Read<_>>()?;
    let requests =
        root.required(requests, "requests")?.items()?.map(request).collect::<Read<_>>()?;
    Model::new(pools, requests).map_err(|error| {
        let mut finding: Finding = root.fault(error.to_string());
        if let lossnet::Error::Model(inner) = error {
            finding.path.extend(inner.path);
        }
        finding
    })
}

fn pool(table: Cursor) -> Read<Pool> {
    let [name, capacity, cost] = table.fields(["name", "capacity", "cost"])?;
    let capacity = table.required(capacity, "capacity")?;
    let units = match capacity.node {
        Node::Real(f64::INFINITY) => None,
        Node::Text(text) if text == "inf" => None,
        _ => Some(
            capacity
                .whole()
                .map_err(|_| capacity.expected("a whole number from 0 to 2^53, or \"inf\""))?,
        ),
    };
    let cost = cost.map_or(Ok(0.), |cost| cost.number())?;
    Ok(Pool::new(table.required(name, "name")?.text()?, units).with_cost(cost))
}

fn request(table: Cursor) -> Read<Request> {
    let [name, rate, reward, mean_holding, service_rate, patterns] =
        table.fields(["name", "rate", "reward", "mean_holding", "service_rate", "patterns"])?;
    let name = table.required(name, "name")?.text()?;
    let rate = table.required(rate, "rate")?.number()?;
    let holding = holding(mean_holding, service_rate)?;
    let patterns = table.required(patterns, "patterns")?;
    let patterns =
        patterns.items()?.map(|table| pattern(table, &name, holding)).collect::<Read<_>>()?;
    Ok(Request::new(name, rate, patterns)
        .with_reward(reward.map_or(Ok(1.), |reward| reward.number())?))
}

fn pattern(table: Cursor, request: &str, inherited: Option<f64>) -> Read<Pattern> {
    let [name, uses, mean_holding, service_rate] =
        table.fields(["name", "uses", "mean_holding", "service_rate"])?;
    let uses = table.required(uses, "uses")?;
    let uses = uses
        .entries()?
        .map(|(pool, units)| Ok((pool, units.whole()?)))
        .collect::<Read<Vec<_>>>()?;
    let holding = holding(mean_holding, service_rate)?.or(inherited).ok_or_else(|| {
        table.fault(format!(
            "a pattern of {request:?} has no holding time; give it, or its request type, a \
             mean_holding or a service_rate"
        ))
    })?;
    let mut pattern = Pattern::new(uses, holding);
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
