//! The keys of a model file on waiting, and on capacity that follows a schedule.

use lossnet::{AtClosing, CapacityPeriod, Distribution, Waiting};
use schemars::JsonSchema;
use serde::Serialize;

use super::distribution::{DistributionSchema, read_distribution};
use crate::document::{Cursor, Node, Read};

#[derive(Default, Serialize, JsonSchema)]
pub(super) struct WaitingSchema<'a> {
    /// The mean time before a waiting request abandons, or "inf" for never. Without it nobody waits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Patience")]
    patience: Option<Patience>,
    /// The law of that time. The default is exponential.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "DistributionSchema")]
    patience_distribution: Option<DistributionSchema<'a>>,
    /// The places in its queue. The default is no limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    max_waiting: Option<u64>,
    /// The cost of one request waiting for one unit of time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    waiting_cost: Option<f64>,
    /// The longest wait that counts towards the service level.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    answer_within: Option<f64>,
    /// A request that abandons within this time is left out of the service level and the abandonment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    short_abandonment: Option<f64>,
    /// What becomes of its queue when all who could serve it go off duty. The default is to wait.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", extend("enum" = ["wait", "serve", "drop"]))]
    at_closing: Option<AtClosing>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Patience {
    Mean(#[schemars(extend("exclusiveMinimum" = 0))] f64),
    Endless(#[schemars(extend("const" = "inf"))] &'static str),
}

/// A part of a pool's schedule.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "CapacityPeriod", deny_unknown_fields)]
pub(super) struct CapacityPeriodSchema {
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub duration: f64,
    pub capacity: u64,
}

impl<'a> WaitingSchema<'a> {
    pub fn of(waiting: &'a Waiting) -> Self {
        let distribution =
            Some(&waiting.distribution).filter(|&law| *law != Distribution::Exponential);
        Self {
            patience: Some(if waiting.patience.is_finite() {
                Patience::Mean(waiting.patience)
            } else {
                Patience::Endless("inf")
            }),
            patience_distribution: distribution.map(DistributionSchema::of),
            max_waiting: waiting.max_waiting,
            waiting_cost: Some(waiting.cost).filter(|&cost| cost > 0.),
            answer_within: waiting.answer_within,
            short_abandonment: waiting.short_abandonment,
            at_closing: Some(waiting.at_closing).filter(|&own| own != AtClosing::Wait),
        }
    }
}

/// Whether a value is `inf`, which JSON writes as text.
pub(super) fn is_infinite(value: Cursor) -> bool {
    matches!(value.node, Node::Real(f64::INFINITY))
        || matches!(value.node, Node::Text(text) if text == "inf")
}

/// The values are those of the keys of [`WaitingSchema`], in its order.
pub(super) fn read_waiting(values: [Option<Cursor>; 7]) -> Read<Option<Waiting>> {
    let [Some(patience), distribution, places, cost, within, short, closing] = values else {
        let needless = values.into_iter().flatten().next();
        return needless.map_or(Ok(None), |value| Err(value.fault("nobody waits without a patience; give the mean time before a request abandons, or inf for never")));
    };
    let mean = if is_infinite(patience) {
        f64::INFINITY
    } else {
        patience.number().map_err(|_| patience.expected("a time above 0, or \"inf\""))?
    };
    let number = |value: Option<Cursor>| value.map(|value| value.number()).transpose();
    let places =
        places.filter(|&places| !is_infinite(places)).map(|places| places.whole()).transpose()?;
    let mut waiting = Waiting::new(mean)
        .with_max_waiting(places)
        .with_cost(number(cost)?.unwrap_or(0.))
        .with_answer_within(number(within)?);
    waiting.distribution = distribution.map(read_distribution).transpose()?.unwrap_or_default();
    waiting.short_abandonment = number(short)?;
    if let Some(closing) = closing {
        let wanted = |_| closing.expected("\"serve\", \"drop\" or \"wait\"");
        waiting.at_closing = closing.text()?.parse().map_err(wanted)?;
    }
    Ok(Some(waiting))
}

/// `key` is that of each period's number: its capacity, or its count of machines.
pub(super) fn read_shifts(list: Cursor, key: &'static str) -> Read<Vec<CapacityPeriod>> {
    let period = |table: Cursor| {
        let [duration, number] = table.fields(["duration", key])?;
        Ok(CapacityPeriod::new(
            table.required(duration, "duration")?.number()?,
            table.required(number, key)?.whole()?,
        ))
    };
    let periods: Vec<_> = list.items()?.map(period).collect::<Read<_>>()?;
    if periods.is_empty() {
        Err(list.fault("the schedule is empty; give it a period"))
    } else {
        Ok(periods)
    }
}
