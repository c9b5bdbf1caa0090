//! Staffing for a log: every plan is tried by replaying it, so the answer holds for its real days.

use rayon::prelude::*;

use super::descent::{Descent, Standing};
use super::log_trial::{DatedLog, Trial};
use super::plans::{Plan, Planner};
use crate::engine::{Bootstrap, Estimate, Gain, Purpose, Replayed, completed, replay_log};
use crate::error::Result;
use crate::jobs::size::sizing::{Holdout, LogSizing, Sizing, Staffing, StaffingHoldout};
use crate::jobs::verdict::Verdict;
use crate::model::Model;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::{Log, Resampler};
use crate::train::Recipe;

/// Where the log hides patience, a plan must hold under so many draws of it, so that it does not rest on
/// a lucky one.
const DRAWS: u64 = 3;
/// The search for savings replays about so many requests, which takes a few seconds. It has at least the
/// second number of trials, however long the log.
const REPLAYED: usize = 20_000_000;
const FEWEST_TRIALS: usize = 40;
/// The resampled logs on which the plan is tried.
const COPIES: usize = 20;

/// A plan, and the policy on its model under which it was found.
struct LogPlan {
    plan: Plan,
    policy: Policy,
}

/// The plan for a log. A policy that needs fitting is fitted once, to the plan for the `usual` one, and
/// carried from there.
fn plan_for(planner: &Planner, log: &Log, usual: &str) -> Result<LogPlan> {
    let model = &planner.problem.given;
    let settings = Settings { log: Some(log.clone()), ..planner.settings.clone() };
    let is_drawn = (0..model.requests().len()).any(|l| model.network().may_abandon(l));
    let draw = |k: u64| {
        DatedLog::new(planner, completed(model, log, settings.seed.wrapping_add(k)), f64::MIN)
    };
    let draws: Vec<DatedLog> = (0..if is_drawn { DRAWS } else { 1 }).map(draw).collect();
    let descend = |first: Plan, name: &str| {
        let build = |model: &Model| Policy::named(model, name, &settings, planner.monitor);
        let fitted = is_fitted(name).then(|| build(&planner.model(&first)?)).transpose()?;
        let policy_for = |plan: &Plan| {
            let model = planner.model(plan)?;
            fitted
                .as_ref()
                .and_then(|fitted| fitted.resized(&model))
                .map_or_else(|| build(&model), Ok)
        };
        let judge = |plan: &Plan| {
            let policy = policy_for(plan)?;
            let standings = |dated| Trial::new(planner, dated, &policy).standings(plan);
            let by_draw: Vec<Vec<Standing>> = draws.par_iter().map(standings).collect();
            let worst =
                |row: usize| by_draw.iter().map(|own| own[row]).fold(Standing::FREE, Standing::and);
            Ok((0..plan.len()).map(worst).collect())
        };
        let trials = (REPLAYED / (draws.len() * log.records().len())).max(FEWEST_TRIALS);
        let plan = Descent::new(planner, first, &judge, trials)?
            .cheapest(planner.options.days.is_none())?;
        Ok(LogPlan { policy: policy_for(&plan)?, plan })
    };
    let mut first = planner.first_plan(&planner.offered_loads());
    if is_fitted(planner.policy) {
        first = descend(first, usual).map(|found: LogPlan| found.plan)?;
    }
    descend(first, planner.policy)
}

fn is_fitted(name: &str) -> bool {
    !name.parse().is_ok_and(|recipe: Recipe| recipe.needs_no_fitting())
}

pub(super) fn staff_on_log(planner: &Planner, log: &Log, usual: &str) -> Result<Sizing> {
    let (model, monitor) = (&planner.problem.given, planner.monitor);
    let log = log.grown(model.provenance().log_load, planner.settings.seed)?;
    let settings = &Settings { log: Some(log.clone()), ..planner.settings.clone() };
    let LogPlan { plan, policy } = plan_for(planner, &log, usual)?;
    let dated = |log: &Log| DatedLog::new(planner, completed(model, log, settings.seed), f64::MIN);
    let whole = dated(&log);
    let trial = Trial::new(planner, &whole, &policy);
    let (periods, days) = trial.attained();
    let staffing =
        Staffing { periods_met: Some(periods), days, ..planner.staffing(&plan, trial.targets()) };

    let measure = |policy: &Policy| {
        Bootstrap::new(policy.model(), std::slice::from_ref(policy), &log, None, settings, monitor)
    };
    let as_it_is = policy
        .resized(model)
        .map_or_else(|| Policy::named(model, planner.policy, settings, monitor), Ok);
    let (before, after) = (measure(&as_it_is?)?, measure(&policy)?);
    let mut estimate = after.estimate(0);
    add_occupancy(&mut estimate, model, trial.occupancy());

    let resampler = Resampler::new(&log, policy.model());
    let meets = |copy: u64| {
        let copy = resampler.draw(Purpose::Choosing.seed(settings.seed).wrapping_add(copy))?;
        Some(is_met(&Trial::new(planner, &dated(&copy), &policy)))
    };
    let copies: Vec<bool> = (0..COPIES as u64).into_par_iter().filter_map(meets).collect();
    let on_log = LogSizing {
        resampled_met: copies.iter().filter(|&&met| met).count() as f64
            / copies.len().max(1) as f64,
        holdout: holdout(planner, &log, usual)?,
        recorded: after.actual.replay.recorded.clone(),
        resampling: after.resampling.clone(),
    };
    let sizing = planner.sizing(policy.model().clone(), [before.estimate(0), estimate], staffing);
    Ok(Sizing { gain: Some(Gain::of(after.gain_over(&before))), on_log: Some(on_log), ..sizing })
}

fn is_met(trial: &Trial) -> bool {
    trial.targets().iter().all(|target| target.verdict == Verdict::Met)
}

fn add_occupancy(estimate: &mut Estimate, model: &Model, occupancy: Vec<Vec<Option<f64>>>) {
    // With no schedule, the estimate's periods are the hours of the day.
    for (period, shares) in
        estimate.periods.iter_mut().zip(occupancy).filter(|_| model.cycle().is_some())
    {
        let named = model.pools().iter().zip(shares);
        period.occupancy =
            named.filter_map(|(pool, share)| Some((pool.name.clone(), share?))).collect();
    }
}

/// How a plan from the earlier half does on the later, if each half has a whole cycle.
fn holdout(planner: &Planner, log: &Log, usual: &str) -> Result<Option<Holdout>> {
    let (model, settings) = (&planner.problem.given, planner.settings);
    let Some(middle) = log.split_at(0.5) else { return Ok(None) };
    // The halves meet at a midnight, so that no day is cut in two.
    let day = log.day.filter(|day| log.span() > 2. * day);
    let split_at = day.map_or(middle, |day| (middle / day).round() * day);
    let earlier = log.before(split_at).filter(|own| own.records().len() < log.records().len());
    let is_long = |_: &Log| log.span() > 1.5 * model.cycle().unwrap_or(0.);
    let Some(earlier) = earlier.filter(is_long) else { return Ok(None) };
    let LogPlan { plan, policy } = plan_for(planner, &earlier, usual)?;
    let later = DatedLog::new(planner, completed(model, log, settings.seed), split_at);
    let trial = Trial::new(planner, &later, &policy);
    let policies = std::slice::from_ref(&policy);
    let mut replay =
        replay_log(policy.model(), policies, log, Some(split_at), false, settings)?.replay;
    let Replayed { overall_blocking, blocking, waits, .. } = replay.policies.swap_remove(0);
    let staffed = planner.staffing(&plan, Vec::new()).periods;
    let staff_time =
        staffed.iter().map(|own| own.on_duty.values().sum::<u64>() as f64 * (own.end - own.start));
    let ((periods, days), [capacities, machines]) =
        (trial.attained(), planner.problem.named(policy.model()));
    Ok(Some(Holdout {
        split_at,
        capacities,
        machines,
        overall_blocking,
        blocking,
        met: is_met(&trial),
        staffing: Some(StaffingHoldout {
            mean_on_duty: staff_time.sum::<f64>() / planner.periods().cycle,
            overall: waits.and_then(|waits| waits.overall),
            periods,
            days,
        }),
    }))
}
