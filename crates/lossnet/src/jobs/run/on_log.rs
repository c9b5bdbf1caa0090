//! `run` for a log: policies are made from its earlier part, and judged on the later one.

use indexmap::IndexSet;

use super::field::Field;
use super::recommendation::{OnLog, Recommendation};
use crate::bound::{Hindsight, hindsight};
use crate::engine::{Bootstrap, Gain, LogRun, Overall, Replay, Replayed, Simulation, replay_log};
use crate::error::{Error, Result};
use crate::jobs::verdict::{Target, Targets};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::{Objective, Policy};
use crate::settings::Settings;
use crate::traffic::Log;
use crate::train::{
    Benefit, Candidates, MOST_LONGEST, Standings, never_blocks_on, optimal_if_cheap, shortfall,
};

pub(super) fn run_on_log(
    model: &Model,
    log: &Log,
    field: Field,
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
    let uncontended = !field.is_named() && never_blocks_on(model, &log, settings)?;
    let Candidates { policies, skipped, left_out } =
        made_from(&earlier, model, field, uncontended, settings, monitor)?;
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
    let by_slowdown = Objective::of(model) == Objective::Slowdown;
    let best_among = |is_open: &dyn Fn(usize) -> bool| {
        let rivals: Vec<usize> = (0..policies.len()).filter(|&policy| is_open(policy)).collect();
        if by_slowdown {
            least_slowed(&bootstrap, &policies, &rivals)
        } else {
            leaders(&bootstrap, &rivals)
        }
    };
    let unconstrained =
        best_among(&|policy| field.is_named() || policies[policy].name() != "protecting")[0];
    let leaders = best_among(&|policy| shortfalls[policy] == least);
    let (winner, name) = (leaders[0], |policy: usize| policies[policy].name().to_string());

    let counted = log.since(split_at.unwrap_or(f64::MIN));
    let Hindsight { bound, unit_values } =
        hindsight(model, &counted, settings.bound_seconds, monitor);
    let has_bound = model.supports(Technique::Immediate);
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
    let is_built_by_name = !field.is_named() || field.names.contains(&name(winner));
    let refitted = (targets.is_empty() && is_built_by_name)
        .then(|| (field.build)(&whole, &name(winner), &on_all_of_it, monitor))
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
        guarantee: has_bound
            .then(|| if bound > 0. { replay.policies[winner].earned / bound } else { 1. }),
        gain: Some(Gain::of(bootstrap.difference(winner, 0))),
        tied: leaders[1..].iter().copied().map(name).collect(),
        skipped,
        left_out,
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
            by_slowdown,
            resampling: bootstrap.resampling.clone(),
            replay: Replay {
                policies: shown,
                hindsight_bound: has_bound.then_some(bound),
                ..replay.clone()
            },
        }),
        ..Recommendation::new(simulation, bound / replay.span, prices)
    })
}

/// The candidates as they could have been made from the `earlier` log.
fn made_from(
    earlier: &Log,
    model: &Model,
    field: Field,
    uncontended: bool,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Candidates> {
    let (fitted, settings) =
        (earlier.fitted(model)?, Settings { log: Some(earlier.clone()), ..settings.clone() });
    let is_open = !uncontended && !field.is_named();
    let mut found = if is_open && Objective::of(model) == Objective::Slowdown {
        Candidates::for_waits(&fitted, &settings, monitor)?
    } else {
        let optimal =
            (is_open && model.is_markovian()).then(|| optimal_if_cheap(&fitted, monitor)).flatten();
        field.candidates(&fitted, uncontended, optimal, &settings, monitor)?
    };
    found.policies.retain(|policy| field.tuned_ranking(policy).is_none());
    if is_open {
        found.policies.push(Policy::named(&fitted, "adaptive", &settings, monitor)?);
        if !fitted.targets().is_empty() {
            found.policies.push(Policy::named(&fitted, "protecting", &settings, monitor)?);
        }
    }
    Ok(found)
}

/// Those of some policies that cannot be told from the one that earns most, simplest first.
fn leaders(bootstrap: &Bootstrap, among: &[usize]) -> Vec<usize> {
    let revenue = |policy: usize| bootstrap.actual.replay.policies[policy].revenue;
    let lag = |best: usize, other: usize| bootstrap.difference(best, other);
    Standings::new(among, revenue, lag).leaders(Benefit::HALF, 0.)
}

/// The same by the slowdown, where all are served. A policy is out if it leaves more unserved than
/// another, or if its longest wait is far above that under the usual order.
fn least_slowed(bootstrap: &Bootstrap, policies: &[Policy], among: &[usize]) -> Vec<usize> {
    let replayed = &bootstrap.actual.replay.policies;
    let figure = |policy: &Replayed, pick: fn(&Overall) -> Option<f64>| {
        policy.waits.as_ref().and_then(|waits| pick(waits.overall.as_ref()?)).unwrap_or(0.)
    };
    let lost = |policy: &usize| replayed[*policy].blocked + replayed[*policy].unserved;
    let fewest = among.iter().map(lost).min();
    let mut rivals: Vec<usize> =
        among.iter().copied().filter(|own| Some(lost(own)) == fewest).collect();
    let has_order = |name: &str| {
        rivals.iter().find(|&&policy| policies[policy].parts().order.as_deref() == Some(name))
    };
    if let Some(&usual) = has_order("backfill").or(has_order("first-come")) {
        let longest = |policy: usize| figure(&replayed[policy], |all| all.max_wait);
        rivals.retain(|&policy| longest(policy) <= MOST_LONGEST * longest(usual));
    }
    let score = |run: &LogRun, policy: usize| {
        -figure(&run.replay.policies[policy], |all| all.slowdown).max(1.)
    };
    let lag = |best, other| bootstrap.measure(|run| Some(score(run, best) - score(run, other)));
    Standings::new(&rivals, |policy| score(&bootstrap.actual, policy), lag)
        .leaders(Benefit::HALF, 0.)
}
