//! The list `machines` of a model file.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use lossnet::{Machines, Pool, suggest};
use schemars::JsonSchema;
use serde::Serialize;

use super::waiting::read_shifts;
use crate::document::{Cursor, Read};

/// Identical machines. Each of their resources is a pool that names this kind.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Machines", deny_unknown_fields, extend("oneOf" = [{ "required": ["count"] }, { "required": ["count_schedule"] }]))]
pub(crate) struct MachinesSchema<'a> {
    #[schemars(length(min = 1))]
    name: &'a str,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    count: Option<u64>,
    /// Instead of a count: the machines on duty, in periods that repeat in this order. The last machines go off duty first, and finish what they hold.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(min = 1))]
    count_schedule: Vec<CountPeriodSchema>,
    /// What `size` pays for one for one unit of time. The default is the price of its pools' capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "f64", range(min = 0))]
    price: Option<f64>,
    /// The fewest that `size` may choose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    min_count: Option<u64>,
    /// The most that `size` may choose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    max_count: Option<u64>,
    /// The names of the first machines. Any others are numbered after the kind.
    #[serde(default, skip_serializing_if = "<[String]>::is_empty")]
    names: &'a [String],
}

/// A part of a schedule of machines.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "CountPeriod", deny_unknown_fields)]
struct CountPeriodSchema {
    #[schemars(extend("exclusiveMinimum" = 0))]
    duration: f64,
    count: u64,
}

impl<'a> MachinesSchema<'a> {
    pub fn of(kind: &'a Machines) -> Self {
        let Machines { count, price, min_count, max_count, .. } = *kind;
        let periods = kind.count_schedule.iter();
        Self {
            name: &kind.name,
            count: kind.count_schedule.is_empty().then_some(count),
            count_schedule: periods
                .map(|period| CountPeriodSchema {
                    duration: period.duration,
                    count: period.capacity,
                })
                .collect(),
            price,
            min_count,
            max_count,
            names: &kind.names,
        }
    }
}

pub(super) type Kinds = IndexMap<String, Arc<Machines>>;

pub(super) fn read_kinds(list: Cursor) -> Read<Kinds> {
    let mut kinds = Kinds::new();
    for table in list.items()? {
        let keys = ["name", "count", "count_schedule", "price", "min_count", "max_count", "names"];
        let [name, count, schedule, price, least, most, names] = table.fields(keys)?;
        let name = table.required(name, "name")?.text()?;
        let mut kind = match (count, schedule) {
            (Some(count), Some(_)) => {
                return Err(count.fault("both count and count_schedule are given; keep one"));
            }
            (None, Some(list)) => {
                Machines::new(&name, 0).with_count_schedule(read_shifts(list, "count")?)
            }
            (count, None) => Machines::new(&name, table.required(count, "count")?.whole()?),
        };
        let whole = |field: Option<Cursor>| field.map(|value| value.whole()).transpose();
        (kind.min_count, kind.max_count) = (whole(least)?, whole(most)?);
        kind.price = price.map(|price| price.number()).transpose()?;
        if let Some(names) = names {
            kind.names = names.items()?.map(|name| name.text()).collect::<Read<_>>()?;
        }
        if kinds.insert(name.clone(), kind.into()).is_some() {
            return Err(
                table.fault(format!("the kind of machine {name:?} is repeated; rename one"))
            );
        }
    }
    Ok(kinds)
}

pub(super) fn kind_named<'a>(value: Cursor, kinds: &'a Kinds) -> Read<&'a Arc<Machines>> {
    let name = value.text()?;
    kinds.get(&name).ok_or_else(|| {
        let cure = suggest(&name, kinds.keys().map(String::as_str));
        value.fault(format!("`machines` has no kind {name:?}; {cure}"))
    })
}

/// The kinds' positions in the file, in the order in which the model has them. Each must have a pool.
pub(super) fn order_of_kinds(list: Cursor, kinds: &Kinds, pools: &[Pool]) -> Read<IndexSet<usize>> {
    let order: IndexSet<usize> = pools
        .iter()
        .filter_map(|pool| kinds.get_index_of(&pool.on.as_ref()?.machines.name))
        .collect();
    match list.items()?.zip(kinds.keys()).enumerate().find(|kind| !order.contains(&kind.0)) {
        Some((_, (table, name))) => Err(table.fault(format!(
            "no pool is on the machines {name:?}; give one machine = {name:?}, or remove them"
        ))),
        None => Ok(order),
    }
}
