//! The most that any decisions could have earned on a log, even with all of it known beforehand.
//!
//! Request r is served on route i to the extent xᵣᵢ, and earns its own net reward vᵣᵢ there:
//!
//! ```text
//! maximise Σ vᵣᵢ xᵣᵢ   where   Σ wⱼᵢ xᵣᵢ ≤ Cⱼ over the requests present, for each pool and instant,
//!                              Σᵢ xᵣᵢ ≤ 1,   x ≥ 0
//! ```
//!
//! Real decisions have each x at 0 or 1, so they earn no more. The bound is the dual value at a price
//! for each pool and instant, which holds however well those prices were chosen.

use std::collections::HashSet;

use super::choice::OPERATIONS_A_SECOND;
use crate::model::{Model, Network, Technique};
use crate::monitor::Monitor;
use crate::numerics::{IntervalPacking, RowRun, Rows};
use crate::traffic::Log;

/// The most uses of pools, over all requests and their routes. Past it, capacity is left out.
const MOST_USES: usize = 20_000_000;

pub(crate) struct Hindsight {
    /// On all that the requests earn.
    pub bound: f64,
    /// For each pool, the most that one more unit adds to the bound.
    pub unit_values: Vec<f64>,
}

/// A route, with its units on each class of interchangeable pools.
type MergedRoute = (usize, Vec<(usize, u64)>);

/// The routes of each type, with interchangeable pools joined. Joining pools only adds options, so
/// the bound holds, and it makes the routes over identical machines one.
fn merged_routes(network: &Network, class_of: impl Fn(usize) -> usize) -> Vec<Vec<MergedRoute>> {
    let of_type = |request: usize| {
        let mut seen = HashSet::new();
        let merged = network.routes_of(request).map(|i| {
            (i, Vec::from_iter(network.uses[i].iter().map(|u| (class_of(u.pool), u.units))))
        });
        let is_new = |(i, uses): &MergedRoute| {
            seen.insert((
                uses.clone(),
                network.routes[*i].holding.to_bits(),
                network.routes[*i].net_reward.to_bits(),
            ))
        };
        merged.filter(is_new).collect()
    };
    (0..network.request_count()).map(of_type).collect()
}

/// One option's hold on one pool.
struct Hold {
    /// Its position among the runs of all options.
    run: usize,
    arrives: f64,
    leaves: f64,
    load: f64,
}

/// Numbers, from `first_row` on, the instants at which a pool could be over capacity, and gives each
/// hold its run of them. Returns how many there are.
///
/// Only the last arrival before a departure needs a row: up to it, the pool has only filled.
fn number_rows(holds: &[Hold], first_row: usize, runs: &mut [RowRun]) -> usize {
    let mut times: Vec<f64> = holds.iter().map(|hold| hold.arrives).collect();
    times.dedup();
    let span = |hold: &Hold| {
        let start = times.partition_point(|&time| time < hold.arrives);
        // A little more lenient than the engine is on a departure at the instant of an arrival.
        (
            start,
            start.max(
                times.partition_point(|&time| time + 16. * f64::EPSILON * time.abs() < hold.leaves),
            ),
        )
    };
    let (mut changes, mut followed_by_departure) =
        (vec![0.; times.len() + 1], vec![false; times.len()]);
    for (hold, (start, end)) in
        holds.iter().map(|hold| (hold, span(hold))).filter(|(_, span)| span.0 < span.1)
    {
        (changes[start], changes[end]) = (changes[start] + hold.load, changes[end] - hold.load);
        followed_by_departure[end - 1] = true;
    }
    let (mut rows, mut load) = (vec![first_row], 0.);
    for (change, &needed) in changes.iter().zip(&followed_by_departure) {
        load += change;
        rows.push(rows[rows.len() - 1] + usize::from(needed && load > 1. + 1e-9));
    }
    for hold in holds {
        let (start, end) = span(hold);
        runs[hold.run] =
            RowRun { start: rows[start] as u32, end: rows[end] as u32, load: hold.load };
    }
    rows[times.len()] - first_row
}

/// The bound for requests that meet an empty system, after about `seconds` of work. One that never
/// leaves is charged for its units up to the end of the span.
pub(crate) fn hindsight(
    model: &Model,
    log: &Log,
    seconds: f64,
    monitor: &dyn Monitor,
) -> Hindsight {
    if !model.supports(Technique::Immediate) {
        let bound = log.records().iter().map(|record| record.earns(model)).sum();
        return Hindsight { bound, unit_values: Vec::new() };
    }
    monitor.progress("bounding with hindsight", 0.);
    let (network, records) = (model.network(), log.records());
    let end = records[0].time + log.span();
    let class_of =
        |pool: usize| network.symmetry.as_ref().map_or(pool, |symmetry| symmetry.pools[pool]);
    let mut capacity = vec![0.; network.pool_count()];
    (0..network.pool_count())
        .for_each(|pool| capacity[class_of(pool)] += network.capacity[pool] as f64);
    let (routes, cost_rates) = (merged_routes(network, class_of), model.cost_rates());
    let uses: Vec<usize> =
        routes.iter().map(|routes| routes.iter().map(|route| route.1.len()).sum()).collect();
    let fits_in_memory =
        records.iter().map(|record| uses[record.request]).sum::<usize>() <= MOST_USES;

    let (mut values, mut runs) = (Rows::new(), Rows::new());
    let mut holds: Vec<Vec<Hold>> = capacity.iter().map(|_| Vec::new()).collect();
    for record in records {
        let option = |(route, uses): &MergedRoute| {
            let holding = record.holding(model, *route);
            let value =
                record.earns(model) - cost_rates[*route] * holding.unwrap_or(end - record.time);
            let uses = Some(&uses[..if fits_in_memory { uses.len() } else { 0 }])
                .filter(|_| value > 0.)?;
            let leaves = record.time + holding.unwrap_or(f64::INFINITY);
            for (run, &(class, units)) in (runs.items().len()..).zip(uses) {
                holds[class].push(Hold {
                    run,
                    arrives: record.time,
                    leaves,
                    load: units as f64 / capacity[class],
                });
            }
            runs.push(uses.iter().map(|_| RowRun { start: 0, end: 0, load: 0. }));
            Some(value)
        };
        values.push(routes[record.request].iter().filter_map(option));
    }
    let mut first_rows = vec![0];
    for holds in holds {
        let first = first_rows[first_rows.len() - 1];
        first_rows.push(first + number_rows(&holds, first, runs.items_mut()));
    }
    let packing = IntervalPacking { rows: first_rows[capacity.len()], values, runs };
    let (bound, prices) = packing.least_bound(seconds * OPERATIONS_A_SECOND, monitor);
    let unit_value = |class: usize| {
        prices[first_rows[class]..first_rows[class + 1]].iter().fold(0., |sum, price| sum + price)
            / capacity[class]
    };
    Hindsight {
        bound,
        unit_values: (0..network.pool_count()).map(class_of).map(unit_value).collect(),
    }
}

/// The most that the requests of a log could earn in all under any decisions, starting from an empty system.
/// The method does not apply if requests may wait, and the bound is then the sum of all rewards.
/// The work is limited as [`Settings::bound_seconds`](crate::Settings) is.
pub fn hindsight_bound(model: &Model, log: &Log, seconds: f64, monitor: &dyn Monitor) -> f64 {
    hindsight(model, log, seconds, monitor).bound
}
