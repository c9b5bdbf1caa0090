//! The rules that spectrum, devices and machines must keep.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::capacities::kinds_of;
use super::cells::MOST_SLOTS;
use super::machines::{MOST_MACHINES, Machines, OnMachines};
use super::pool::{Pool, PoolKind};
use super::request::{Pattern, Request};
use crate::error::{Finding, Result, suggest};

/// The most devices of one pool on one machine, and the most cells in all.
pub(crate) const MOST_DEVICES: u64 = 4096;
const MOST_CELLS: u64 = 50_000_000;

pub(super) fn validate_placement(
    pools: &[Pool],
    requests: &[Request],
    positions: &HashMap<String, usize>,
) -> Result<(), Finding> {
    let kinds = kinds_of(pools);
    let mut cells = 0;
    for (j, pool) in pools.iter().enumerate() {
        let count = pool.on.as_ref().map_or(1, |on| on.machines.count);
        cells += count.min(MOST_MACHINES) * pool.devices.unwrap_or(1).min(MOST_DEVICES);
        let too_many = || {
            ("devices", format!("takes the devices of all machines past {MOST_CELLS}; use fewer"))
        };
        if let Some((key, fault)) =
            pool_fault(pool, &kinds).or_else(|| (cells > MOST_CELLS).then(too_many))
        {
            return Err(Finding::new(
                &[&"pools", &j, &key],
                format!("pool {:?} {fault}", pool.name),
            ));
        }
    }
    let mut names = HashSet::new();
    for (k, kind) in kinds.values().enumerate() {
        if let Some((key, fault)) = kind_fault(kind, &mut names) {
            let message = format!("the kind of machine {:?} {fault}", kind.name);
            return Err(Finding::new(&[&"machines", &k, &key], message));
        }
    }
    let is_plain = !pools.iter().any(Pool::needs_placing);
    for (l, request) in requests.iter().enumerate() {
        let patterns = request.patterns.iter().enumerate();
        for (k, pattern) in patterns.filter(|pattern| !(is_plain && pattern.1.machines.is_empty()))
        {
            if let Some((key, fault)) = pattern_fault(pattern, pools, positions) {
                let message =
                    format!("pattern {:?} of {:?} {fault}", request.pattern_name(k), request.name);
                return Err(Finding::new(&[&"requests", &l, &"patterns", &k, &key], message));
            }
        }
    }
    Ok(())
}

/// The key at fault, and what is wrong with it.
type Fault = Option<(&'static str, String)>;

fn pool_fault(pool: &Pool, kinds: &IndexMap<&str, &Arc<Machines>>) -> Fault {
    let each = pool.each().map_or("inf".into(), |units| units.to_string());
    if pool.kind == PoolKind::Spectrum {
        return if pool.devices.is_some() || pool.on.is_some() {
            Some((
                "kind",
                "is spectrum, so it has no devices or machines; remove one or the other".into(),
            ))
        } else {
            let too_wide = pool.capacity.is_none_or(|slots| slots > MOST_SLOTS);
            too_wide.then(|| ("capacity", format!("has {each} slots; give at most {MOST_SLOTS}")))
        };
    }
    if let Some(OnMachines { machines, each }) = &pool.on {
        if *each == 0 {
            return Some((
                "capacity",
                "has 0 units on each machine; give 1 or more, or remove the pool".into(),
            ));
        } else if pool.capacity != each.checked_mul(machines.count)
            || kinds[machines.name.as_str()] != machines
        {
            let fault = format!(
                "does not agree with its machines {:?}; make it with `Pool::on_machines`",
                machines.name
            );
            return Some(("capacity", fault));
        } else if pool.module.or(pool.min_capacity).or(pool.max_capacity).is_some() {
            let fault =
                "is bought in whole machines; limit those with min_count and max_count instead";
            return Some(("machine", fault.into()));
        }
    }
    let devices = pool.devices?;
    if !(1..=MOST_DEVICES).contains(&devices) {
        return Some(("devices", format!("has {devices} devices; give from 1 to {MOST_DEVICES}")));
    }
    pool.each().is_none_or(|units| units == 0 || !units.is_multiple_of(devices)).then(|| {
        let cure =
            format!("give a multiple of {devices}, such as {} for thousandths", 1000 * devices);
        (
            "devices",
            format!(
                "has a capacity of {each}, which does not make {devices} equal devices; {cure}"
            ),
        )
    })
}

/// `names` are those of the machines so far.
fn kind_fault(kind: &Machines, names: &mut HashSet<String>) -> Fault {
    let Machines { name, count, price, min_count, max_count, .. } = kind;
    if name.trim().is_empty() {
        return Some(("name", "has an empty name; give it one".into()));
    } else if count.saturating_add(names.len() as u64) > MOST_MACHINES {
        return Some((
            "count",
            format!("has {count}, which takes all machines past {MOST_MACHINES}; use fewer"),
        ));
    } else if let Some(price) = price.filter(|price| !(0.0..=1e30).contains(price)) {
        return Some((
            "price",
            format!("has the price {price:?}; give a finite number that is not negative"),
        ));
    } else if min_count.unwrap_or(0) > max_count.unwrap_or(MOST_MACHINES) {
        return Some((
            "min_count",
            "has a min_count above its max_count or the limit; lower it".into(),
        ));
    }
    let mut all = (0..*count as usize).map(|position| kind.machine_name(position));
    let bad = all.find(|name| name.trim().is_empty() || !names.insert(name.clone()))?;
    Some(("names", format!("has the machine name {bad:?}, which is blank or repeated; rename it")))
}

fn pattern_fault(pattern: &Pattern, pools: &[Pool], positions: &HashMap<String, usize>) -> Fault {
    let used = || {
        pattern
            .uses
            .iter()
            .filter(|used| used.1 > 0)
            .map(|(name, units)| (&pools[positions[name]], *units))
    };
    let kinds = || used().filter_map(|(pool, _)| Some(pool.on.as_ref()?.machines.name.as_str()));
    for (k, (kind, count)) in pattern.machines.iter().enumerate() {
        if !kinds().any(|name| name == kind) {
            return Some((
                "machines",
                format!(
                    "uses no pool on machines of the kind {kind:?}; {}",
                    suggest(kind, kinds())
                ),
            ));
        } else if !(1..=MOST_MACHINES).contains(count)
            || pattern.machines[..k].iter().any(|other| other.0 == *kind)
        {
            return Some((
                "machines",
                format!(
                    "takes {count} machines of {kind:?}; list it once, with 1 to {MOST_MACHINES}"
                ),
            ));
        }
    }
    let mut runs = used().filter(|used| used.0.kind == PoolKind::Spectrum);
    let (first, width) = runs.next()?;
    let (other, differing) = runs.find(|used| used.1 != width)?;
    Some((
        "uses",
        format!(
            "takes {width} slots of {:?} and {differing} of {:?}; it takes the same run of each spectrum pool, so give one number",
            first.name, other.name
        ),
    ))
}
