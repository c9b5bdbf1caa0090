//! The rules that a model must keep.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use super::pool::{Node, Pool, PoolKind};
use super::request::Request;
use super::validate_placement::validate_placement;
use super::waiting::Waiting;
use crate::error::{Finding, Result, suggest};

/// The largest capacity or number of units: up to here `f64` holds every whole number.
pub(crate) const MOST_UNITS: u64 = 1 << 53;

/// The most rates in the common cycle of all schedules: its periods times the request types.
pub(crate) const MOST_PERIODS: usize = 5_000_000;

type Checked<T = ()> = Result<T, Finding>;

/// Checks the whole model, and returns each pool's position by name.
pub(super) fn validate(pools: &[Pool], requests: &[Request]) -> Checked<HashMap<String, usize>> {
    let mut positions = HashMap::new();
    for (j, pool) in pools.iter().enumerate() {
        let repeated = positions.insert(pool.name.clone(), j).is_some();
        name(&[&"pools", &j, &"name"], "pool", &pool.name, repeated)?;
        let what = |key| format!("{key} of pool {:?}", pool.name);
        units(&[&"pools", &j, &"capacity"], pool.capacity.unwrap_or(0), || what("capacity"))?;
        amount(&[&"pools", &j, &"cost"], pool.cost, || what("cost"))?;
        terms_of_sale(j, pool)?;
        capacity_schedule(j, pool)?;
    }
    let mut names = HashSet::new();
    for (l, request) in requests.iter().enumerate() {
        let repeated = !names.insert(&request.name);
        name(&[&"requests", &l, &"name"], "request type", &request.name, repeated)?;
        let what = |key| format!("{key} of request type {:?}", request.name);
        schedule(l, request, pools)?;
        amount(&[&"requests", &l, &"rate"], request.rate, || what("rate"))?;
        amount(&[&"requests", &l, &"reward"], request.reward, || what("reward"))?;
        amount(&[&"requests", &l, &"bandwidth"], request.bandwidth.unwrap_or(0.), || {
            what("bandwidth")
        })?;
        if let Some(share) = request.max_blocking.filter(|share| !(*share > 0. && *share <= 1.)) {
            let message = format!(
                "{} is {share:?}; give a share above 0 and at most 1, such as 0.01 for 1%",
                what("max_blocking")
            );
            return Err(Finding::new(&[&"requests", &l, &"max_blocking"], message));
        }
        if let Some((key, fault)) = request.waiting.as_ref().and_then(Waiting::fault) {
            return Err(Finding::new(&[&"requests", &l, &key], format!("{} {fault}", what(key))));
        }
        patterns(l, request, pools, &positions)?;
    }
    common_cycle(pools, requests)?;
    nodes(pools)?;
    validate_placement(pools, requests, &positions)?;
    Ok(positions)
}

fn terms_of_sale(j: usize, pool: &Pool) -> Checked {
    let what = |key| format!("{key} of pool {:?}", pool.name);
    amount(&[&"pools", &j, &"capacity_price"], pool.capacity_price.unwrap_or(0.), || {
        what("capacity_price")
    })?;
    let counts = [
        ("module", pool.module),
        ("min_capacity", pool.min_capacity),
        ("max_capacity", pool.max_capacity),
    ];
    for (key, count) in counts {
        units(&[&"pools", &j, &key], count.unwrap_or(0), || what(key))?;
    }
    let (least, most) = (pool.min_capacity.unwrap_or(0), pool.max_capacity.unwrap_or(u64::MAX));
    let (key, fault) = match pool.module {
        Some(0) => ("module", "is 0; give 1 or more".into()),
        _ if least > most => {
            ("min_capacity", format!("is {least}, above its max_capacity of {most}; lower it"))
        }
        _ => return Ok(()),
    };
    Err(Finding::new(&[&"pools", &j, &key], format!("{} {fault}", what(key))))
}

fn nodes(pools: &[Pool]) -> Checked {
    let mut places = HashMap::new();
    for (j, pool) in pools.iter().enumerate() {
        for Node { name, position } in pool.ends.iter().flat_map(|ends| ends.iter()) {
            if !position.iter().all(|x| x.abs() <= 1e30)
                || *places.entry(name).or_insert(position) != position
            {
                let message =
                    format!("node {name:?} is at {position:?}; give it one finite position");
                return Err(Finding::new(&[&"pools", &j, &"ends"], message));
            }
        }
    }
    Ok(())
}

fn schedule(l: usize, request: &Request, pools: &[Pool]) -> Checked {
    for (k, period) in request.schedule.iter().enumerate() {
        let what = |key| format!("{key} of period {} of {:?}", k + 1, request.name);
        let path: &[&dyn Display] = &[&"requests", &l, &"schedule", &k];
        if period.duration == 0. {
            return Err(Finding::new(path, format!("{} is 0; give more than 0", what("duration"))));
        }
        amount(path, period.duration, || what("duration"))?;
        amount(path, period.rate, || what("rate"))?;
        let Some(mean) = period.mean_holding else { continue };
        let fault = if !(1e-30..=1e30).contains(&mean) {
            format!("is {mean:?}; give a finite time above 0")
        } else if let Some(pool) = pools.iter().find(|pool| pool.cost > 0.) {
            format!("cannot go with the cost of pool {:?}; leave one out", pool.name)
        } else {
            continue;
        };
        return Err(Finding::new(path, format!("{} {fault}", what("mean_holding"))));
    }
    match request.scheduled_rate().filter(|mean| (mean - request.rate).abs() > 1e-9 * mean) {
        Some(mean) => {
            let message = format!(
                "{:?} has a rate of {}, but its schedule's mean is {mean}; set it with `with_schedule`",
                request.name, request.rate
            );
            Err(Finding::new(&[&"requests", &l, &"schedule"], message))
        }
        None => Ok(()),
    }
}

fn capacity_schedule(j: usize, pool: &Pool) -> Checked {
    let path: &[&dyn Display] = &[&"pools", &j, &"capacity_schedule"];
    let shifts = pool.shifts();
    let Some(highest) = shifts.iter().map(|shift| shift.capacity).max() else {
        return Ok(());
    };
    let brief = shifts.iter().position(|shift| !(1e-30..=1e30).contains(&shift.duration));
    let device = pool.each().zip(pool.devices).and_then(|(each, count)| each.checked_div(count));
    let device = device.unwrap_or(1).max(1);
    let partial = pool.capacity_schedule.iter().find(|period| period.capacity % device != 0);
    let follows_its_kind =
        pool.on.as_ref().is_some_and(|on| !on.machines.count_schedule.is_empty());
    let fault = if let Some(k) = brief {
        format!(
            "gives period {} the duration {:?}; give a finite time above 0",
            k + 1,
            shifts[k].duration
        )
    } else if pool.kind == PoolKind::Spectrum {
        "cannot apply to spectrum; give a constant capacity".into()
    } else if follows_its_kind && !pool.capacity_schedule.is_empty() {
        "is beside a count_schedule of its machines; keep one".into()
    } else if let Some(period) = partial {
        format!(
            "has {} units, and a device has {device}; give a multiple of {device}",
            period.capacity
        )
    } else if pool.capacity != Some(highest) {
        format!(
            "rises to {highest}, which is not its capacity; set it with `with_capacity_schedule`"
        )
    } else {
        return Ok(());
    };
    Err(Finding::new(path, format!("the schedule of pool {:?} {fault}", pool.name)))
}

fn common_cycle(pools: &[Pool], requests: &[Request]) -> Checked {
    let of_requests = requests.iter().enumerate().map(|(l, request)| {
        (
            ("requests", l, "schedule"),
            &request.name,
            Vec::from_iter(request.schedule.iter().map(|period| period.duration)),
        )
    });
    let of_pools = pools.iter().enumerate().map(|(j, pool)| {
        (
            ("pools", j, "capacity_schedule"),
            &pool.name,
            Vec::from_iter(pool.shifts().iter().map(|shift| shift.duration)),
        )
    });
    let (longest, mut layouts, mut periods) = (longest_cycle(pools, requests), HashSet::new(), 0.);
    let rows = requests.len() + pools.iter().filter(|pool| !pool.shifts().is_empty()).count();
    for ((list, position, key), name, durations) in
        of_requests.chain(of_pools).filter(|schedule| !schedule.2.is_empty())
    {
        let cycle: f64 = durations.iter().sum();
        let repeats = longest / cycle;
        if layouts.insert(Vec::from_iter(durations.iter().map(|duration| duration.to_bits()))) {
            periods += repeats * durations.len() as f64;
        }
        let fault = if (repeats - repeats.round()).abs() > 1e-9 * repeats {
            format!(
                "repeats after {cycle}, and another after {longest}; make the longest a whole multiple of each"
            )
        } else if periods * rows as f64 > MOST_PERIODS as f64 {
            format!(
                "takes the periods times the request types past the limit of {MOST_PERIODS}; use fewer periods"
            )
        } else {
            continue;
        };
        return Err(Finding::new(
            &[&list, &position, &key],
            format!("the schedule of {name:?} {fault}"),
        ));
    }
    Ok(())
}

/// The length of the longest schedule, or 0 if there is none.
pub(super) fn longest_cycle(pools: &[Pool], requests: &[Request]) -> f64 {
    requests.iter().map(Request::cycle).chain(pools.iter().map(Pool::cycle)).fold(0., f64::max)
}

fn patterns(
    l: usize,
    request: &Request,
    pools: &[Pool],
    known: &HashMap<String, usize>,
) -> Checked {
    let (mut names, mut used) = (HashSet::new(), HashSet::new());
    for (k, pattern) in request.patterns.iter().enumerate() {
        let label = request.pattern_name(k);
        let repeated = !names.insert(label.clone());
        name(&[&"requests", &l, &"patterns", &k, &"name"], "pattern", &label, repeated)?;
        let owner = || format!("pattern {label:?} of {:?}", request.name);
        let path: &[&dyn Display] = &[&"requests", &l, &"patterns", &k, &"mean_holding"];
        if pattern.mean_holding == 0. {
            return Err(Finding::new(path, format!("{} is held for 0; give more than 0", owner())));
        }
        amount(path, pattern.mean_holding, || format!("mean_holding of {}", owner()))?;
        // Patterns mostly share their type's distribution, which may have many samples.
        let checked =
            k > 0 && request.patterns[k - 1].distribution.is_shared_with(&pattern.distribution);
        if let Some((key, fault)) = (!checked).then(|| pattern.distribution.fault()).flatten() {
            let path: &[&dyn Display] = &[&"requests", &l, &"patterns", &k, &"distribution", &key];
            return Err(Finding::new(path, format!("{key} of {} {fault}", owner())));
        }
        used.clear();
        for (pool, count) in &pattern.uses {
            let path: &[&dyn Display] = &[&"requests", &l, &"patterns", &k, &"uses", pool];
            if !known.contains_key(pool) {
                let cure = suggest(pool, pools.iter().map(|p| p.name.as_str()));
                let message = format!("{} uses the unknown pool {pool:?}; {cure}", owner());
                return Err(Finding::new(path, message));
            }
            if !used.insert(pool) {
                let message = format!("{} lists pool {pool:?} twice; give the sum once", owner());
                return Err(Finding::new(path, message));
            }
            units(path, *count, || format!("the use of pool {pool:?} by {}", owner()))?;
        }
    }
    Ok(())
}

fn name(path: &[&dyn Display], kind: &str, name: &str, repeated: bool) -> Checked {
    if name.trim().is_empty() {
        Err(Finding::new(path, format!("a {kind} has an empty name; give it one")))
    } else if repeated {
        Err(Finding::new(path, format!("the {kind} name {name:?} is repeated; rename one")))
    } else {
        Ok(())
    }
}

fn units(path: &[&dyn Display], count: u64, what: impl Fn() -> String) -> Checked {
    if count <= MOST_UNITS {
        return Ok(());
    }
    let message = format!("{} is {count}, over the limit of 2^53; count in larger units", what());
    Err(Finding::new(path, message))
}

/// The range keeps products of a few amounts, and their squares, finite.
fn amount(path: &[&dyn Display], value: f64, what: impl Fn() -> String) -> Checked {
    if value == 0. || (1e-30..=1e30).contains(&value) {
        return Ok(());
    }
    let cure = if value > 0. && value.is_finite() {
        "keep it between 1e-30 and 1e30 by changing the unit"
    } else {
        "give a finite number that is not negative"
    };
    Err(Finding::new(path, format!("{} is {value:?}; {cure}", what())))
}
