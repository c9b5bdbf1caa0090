//! What reports say of a log: how it went over time, and how far it can be trusted.

use lossnet::{Model, PeriodBlocking, Replay, Replayed, Resampling};

use super::blocking;
use crate::content::{NO_QUEUE, QUEUES, Section};
use crate::figure::{Axis, Lines, SERIES, Series, Trace};
use crate::format::{count, significant};

/// Occupancy, price and blocking over the log's time, for the first few policies.
pub fn over_time<'a>(found: &Replay, policies: impl Iterator<Item = &'a Replayed>) -> Section {
    let policies: Vec<_> = policies.take(SERIES.len()).collect();
    let Some(first) = policies.first() else { return Section::default() };
    let figure =
        |kind: &str, title: &str, y: Axis, value: &dyn Fn(&Replayed, usize) -> Option<f64>| {
            let series = |policy: &&Replayed| Series {
                name: policy.name.clone(),
                points: found
                    .times
                    .iter()
                    .enumerate()
                    .filter_map(|(k, &time)| Some([time, value(policy, k)?, 0.]))
                    .collect(),
            };
            let series: Vec<_> =
                policies.iter().map(series).filter(|series| !series.points.is_empty()).collect();
            Lines { x: Axis::Amount("time"), y, trace: Trace::Curve, series: &series }
                .figure(kind, title)
        };
    let pools = &first.occupancy.pools;
    let mean =
        figure("occupancy", "The mean over all pools", Axis::Share("share held"), &|policy, k| {
            Some(policy.occupancy.mean_share[k])
        });
    let fullest = pools.keys().filter_map(|pool| {
        figure("occupancy", &format!("Pool {pool}"), Axis::Amount("units held"), &|policy, k| {
            Some(policy.occupancy.pools[pool][k] as f64)
        })
    });
    let price = pools.keys().next().and_then(|pool| {
        figure(
            "price",
            &format!("The price of {pool}"),
            Axis::Amount("price of a unit"),
            &|policy, k| Some(policy.occupancy.prices.get(pool)?[k]),
        )
    });
    let blocked = figure("blocked", "Blocking", Axis::Share("share blocked"), &|policy, k| {
        policy.occupancy.blocking[k]
    });
    let note = format!(
        "The lines join {} of the fullest pools; peaks between them do not show. Blocking is that since the snapshot before.",
        count(found.times.len(), "snapshot")
    );
    Section::new("Occupancy over time", None)
        .with_figures(
            mean.filter(|_| pools.len() > 1).into_iter().chain(fullest).chain(price).chain(blocked),
        )
        .with_notes([note])
}

/// The JSON has the hours at the pointer `at`.
pub fn by_hour(policy: &str, hours: &[PeriodBlocking], at: &str) -> Section {
    blocking::by_period(format!("Blocking by hour of day under {policy}"), "hour", hours, at)
}

/// Why the intervals may mislead.
pub fn doubts(resampling: &Resampling) -> impl Iterator<Item = String> {
    let short = resampling.too_short.then(|| {
        format!("The log is too short for reliable intervals: it makes only {}. Other days may differ more.", count(resampling.blocks, "block"))
    });
    let drift = resampling.drift.map(|ratio| {
        format!(
            "The log drifts: its load {} from its start to its end, which the intervals leave out. --load tries a level that you expect.",
            match ratio {
                ..0.01 => "falls to almost nothing".into(),
                ..1. => format!("falls by {}%", significant(100. * (1. - ratio), 2)),
                ..100. => format!("rises by {}%", significant(100. * (ratio - 1.), 2)),
                _ => "rises from almost nothing".into(),
            }
        )
    });
    short.into_iter().chain(drift)
}

pub fn assumptions(model: &Model, seed: u64) -> Vec<String> {
    vec![
        "Requests arrive and stay as the log records. The system starts with only what the log shows to be running.".into(),
        if model.has_waiting() { QUEUES } else { NO_QUEUE }.into(),
        format!("Policies that need fitting or chance use seed {seed}."),
    ]
}
