//! `run` for a log: policies are made from its earlier part, and judged on the later one.

use indexmap::IndexSet;

use super::recommendation::{OnLog, Recommendation};
use crate::bound::{Hindsight, hindsight};
use crate::engine::{Bootstrap, Gain, Replay, RunPlan, Simulation, replay_log};
use crate::error::{Error, Result};
use crate::jobs::verdict::{Target, Targets};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::Log;
use crate::train::{
    Builder, Candidates, candidates, never_blocks_on, optimal_if_cheap, shortfall, tuned_ranking,
};

/// A simpler policy wins unless it trails the best by this share of the interval's half-width, which
/// is about one standard error.
const CLEAR: f64 = 0.5;
/// However wide the interval, it does not win from further behind than this share of the revenue.
const LARGEST_LOSS: f64 = 0.01;

pub(super) fn run_on_log(
    model: &Model,
    log: &Log,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Recommendation> {
    settings.validate()?;
    let log = log.grown(model.provenance().log_load, settings.seed)?;
    settings.check_hours(model, &log)?;
    // A log too short to learn from its first half is both learned from and judged on.
    let halves = log.halves(model);
    let (split_at, earlier) =
        halves.map_or((None, log.clone()), |(time, earlier)| (Some(time), earlier));
    let whole = log.fitted(model)?;
    let uncontended = never_blocks_on(model, &log, settings)?;
    let (policies, skipped) = made_from(&earlier, model, uncontended, settings, monitor)?;
    let bootstrap = Bootstrap::new(model, &policies, &log, split_at, settings, monitor)?;
    let replay = &bootstrap.actual.replay;

    // A target must hold on the later part, which is the fair test, and on the whole log for the policy
    // as it would be saved. That has the model's means, which may have seen the later part.
    let targets = whole.targets();
    let on_all = (!targets.is_empty())
        .then(|| {
            let saved: Vec<_> =
                policies.iter().map(|policy| policy.moved_to(model)).collect::<Result<_>>()?;
            replay_log(model, &saved, &log, None, false, settings)
        })
        .transpose()?;
    let blocking = |policy: usize, l: usize| {
        let replays = [replay].into_iter().chain(on_all.iter().map(|run| &run.replay));
        replays
            .map(|replay| replay.policies[policy].worst_blocking(l, settings.every_period))
            .fold(0., f64::max)
    };
    let shortfalls: Vec<f64> =
        (0..policies.len()).map(|policy| shortfall(&targets, |l| blocking(policy, l))).collect();
    let least = shortfalls.iter().copied().fold(f64::MAX, f64::min);
    let unconstrained = leaders(
        &bootstrap,
        (0..policies.len()).filter(|&policy| policies[policy].name() != "protecting"),
    )[0];
    let leaders =
        leaders(&bootstrap, (0..policies.len()).filter(|&policy| shortfalls[policy] == least));
    let (winner, name) = (leaders[0], |policy: usize| policies[policy].name().to_string());

    let Hindsight { bound, unit_values } =
        hindsight(model, &log.since(split_at.unwrap_or(f64::MIN)), settings.bound_seconds, monitor);
    let mut simulation = Simulation {
        bound: bound / replay.span,
        policies: (0..policies.len()).map(|policy| bootstrap.estimate(policy)).collect(),
        seed: settings.seed,
        replications: bootstrap.copies.len(),
        warm_up: 0,
        complete: true,
        interrupted: false,
    };
    simulation.set_gaps();
    // More data makes a better policy, but one that was chosen for its blocking must stay as it is.
    let on_all_of_it = Settings { log: Some(log.clone()), ..settings.clone() };
    let refitted = targets
        .is_empty()
        .then(|| Policy::named(&whole, &name(winner), &on_all_of_it, monitor))
        .transpose()?;
    // Nor does `adaptive` fall back now, after it has won on later data.
    let refitted =
        refitted.filter(|policy| policy.needs_events() == policies[winner].needs_events());
    let policy = refitted.as_ref().unwrap_or(&policies[winner]).moved_to(model)?;
    if monitor.interrupted() {
        return Err(Error::Interrupted);
    }
    let requests = Target::all(&whole, true, |l| (blocking(winner, l), [blocking(winner, l); 2]));
    let shown = IndexSet::from([0, winner])
        .into_iter()
        .map(|policy| replay.policies[policy].clone())
        .collect();
    let prices =
        model.by_pool(&Vec::from_iter(unit_values.iter().map(|value| value / replay.span)));
    Ok(Recommendation {
        recommended: Some(name(winner)),
        policy: Some(policy),
        guarantee: Some(if bound > 0. { replay.policies[winner].earned / bound } else { 1. }),
        gain: Some(Gain::of(bootstrap.difference(winner, 0))),
        tied: leaders[1..].iter().copied().map(name).collect(),
        skipped,
        uncontended,
        starved: simulation.policies[winner].starved(model),
        targets: (!targets.is_empty()).then(|| Targets {
            met: least == 0.,
            impossible: false,
            bound_under_targets: Some(simulation.bound),
            unconstrained: name(unconstrained),
            cost: Gain::of(bootstrap.difference(unconstrained, winner)),
            requests,
        }),
        on_log: Some(OnLog {
            hindsight_bound: bound,
            resampling: bootstrap.resampling.clone(),
            replay: Replay { policies: shown, hindsight_bound: Some(bound), ..replay.clone() },
        }),
        ..Recommendation::new(simulation, bound / replay.span, prices)
    })
}

/// The candidates as they could have been made from the `earlier` log, and the names of those left out.
fn made_from(
    earlier: &Log,
    model: &Model,
    uncontended: bool,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<(Vec<Policy>, Vec<String>)> {
    let (fitted, settings) =
        (earlier.fitted(model)?, Settings { log: Some(earlier.clone()), ..settings.clone() });
    let builder = Builder::new(&fitted, &settings, monitor)?;
    let Candidates { mut policies, skipped } =
        candidates(&fitted, &builder, RunPlan::new(&fitted).ok(), uncontended)?;
    if uncontended {
        return Ok((policies, skipped));
    }
    policies.retain(|policy| tuned_ranking(policy.name()).is_none());
    policies.extend(optimal_if_cheap(&fitted, monitor));
    policies.push(builder.build("adaptive")?);
    if !fitted.targets().is_empty() {
        policies.push(builder.build("protecting")?);
    }
    Ok((policies, skipped))
}

/// Those of some policies that cannot be told from the one that earns most, simplest first.
fn leaders(bootstrap: &Bootstrap, among: impl Iterator<Item = usize> + Clone) -> Vec<usize> {
    let earned = |policy: usize| bootstrap.actual.replay.policies[policy].earned;
    let best =
        among.clone().max_by(|&a, &b| earned(a).total_cmp(&earned(b))).expect("there is a policy");
    let is_near = |&policy: &usize| {
        let lag = bootstrap.difference(best, policy);
        lag.value
            <= (CLEAR * lag.half_width)
                .min(LARGEST_LOSS * bootstrap.actual.replay.policies[best].revenue.abs())
    };
    among.filter(is_near).collect()
}
