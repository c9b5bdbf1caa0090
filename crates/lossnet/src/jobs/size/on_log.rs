//! `size` for a log: every plan is tried by replaying it, so the answer holds for its real peaks.

use indexmap::IndexMap;

use super::evaluator::{Evaluator, best_plain_policy};
use super::local_search::local_search;
use super::options::SizeOptions;
use super::problem::SizingProblem;
use super::repair::{relieved, repaired};
use super::search::search_capacities;
use super::sizing::{Holdout, LogSizing, Sizing};
use crate::engine::{Bootstrap, Gain, LogRun, Replayed, replay_log};
use crate::error::{Error, Result};
use crate::jobs::verdict::Target;
use crate::model::Model;
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::Log;
use crate::train::{Evaluation, Recipe};

/// The capacities that a log calls for, and the policy that goes with them.
struct LogPlan {
    problem: SizingProblem,
    policy: Policy,
}

fn policy_for(
    model: &Model,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    match &options.policy {
        Some(name) => Policy::named(model, name, settings, monitor),
        None => Ok(best_plain_policy(model, settings)?.policy),
    }
}

fn plan(
    model: &Model,
    log: &Log,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<LogPlan> {
    let settings = &Settings { log: Some(log.clone()), ..settings.clone() };
    // The log's own means give the first plans. Its replays judge them.
    let problem = SizingProblem::new(&log.fitted(model)?, options.aim)?;
    let targets = problem.given.targets();
    // A policy that needs fitting is fitted once, to the plan for a plain one, and carried from there.
    let is_plain =
        |name: &String| name.parse().is_ok_and(|recipe: Recipe| recipe.needs_no_fitting());
    let plain = SizeOptions { policy: options.policy.clone().filter(is_plain), ..options.clone() };
    let mut evaluator = Evaluator::new(&problem, &plain, settings, monitor);
    search_capacities(&mut evaluator, &problem.fluid_plan(problem.budget(), &targets))?;
    let best = |evaluator: &Evaluator| {
        evaluator.best().map(|best| best.capacities.clone()).ok_or(Error::Interrupted)
    };
    let mut capacities = best(&evaluator)?;
    if plain.policy != options.policy {
        let mut evaluator = Evaluator::new(&problem, options, settings, monitor);
        let start = evaluator.try_all(vec![capacities], None)?;
        local_search(&mut evaluator, start)?;
        capacities = best(&evaluator)?;
    }
    let check = |capacities: &Vec<u64>| {
        let policy = policy_for(&problem.model(capacities)?, options, settings, monitor)?;
        Evaluation::of(&policy, settings, monitor)
    };
    // The search has tried a plain policy's plan exactly, so only a policy that is fitted anew can miss.
    let raise = |capacities: &Vec<u64>, checked: &Evaluation| {
        let missed = targets.iter().filter(|&&(l, target)| checked.excess(l, target) > 0.);
        let raised = relieved(&problem, capacities, missed.map(|target| target.0));
        raised.filter(|_| plain.policy != options.policy)
    };
    let policy = repaired(capacities, check, raise)?.1.policy;
    Ok(LogPlan { problem, policy })
}

pub(super) fn size_on_log(
    model: &Model,
    log: &Log,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sizing> {
    let log = log.grown(model.provenance().log_load, settings.seed)?;
    settings.check_hours(model, &log)?;
    let settings = &Settings { log: Some(log.clone()), ..settings.clone() };
    let LogPlan { problem, policy } = plan(model, &log, options, settings, monitor)?;
    let measure = |policy: Policy| {
        let model = policy.model();
        let bootstrap =
            Bootstrap::new(model, std::slice::from_ref(&policy), &log, None, settings, monitor)?;
        let blocking =
            |l: usize| bootstrap.actual.replay.policies[0].worst_blocking(l, settings.every_period);
        let targets = Target::all(model, true, |l| (blocking(l), [blocking(l); 2]));
        Ok::<_, Error>((problem.outcome(model, bootstrap.estimate(0), targets), bootstrap))
    };
    let (after, resampled) = measure(policy.clone())?;
    let (before, as_it_is) = measure(policy_for(&problem.given, options, settings, monitor)?)?;
    let meets =
        |run: &LogRun| run.replay.policies[0].meets_targets(&problem.given, settings.every_period);

    let holdout = |(split_at, earlier): (f64, Log)| {
        let part = Subtask { whole: monitor, task: "sizing on the earlier half".into(), done: 1. };
        let LogPlan { problem, policy } = plan(model, &earlier, options, settings, &part)?;
        let later = replay_log(
            policy.model(),
            std::slice::from_ref(&policy),
            &log,
            Some(split_at),
            false,
            settings,
        )?;
        let Replayed { overall_blocking, blocking, .. } = later.replay.policies[0].clone();
        let [capacities, machines] = problem.named(policy.model());
        Ok::<_, Error>(Holdout {
            split_at,
            capacities,
            machines,
            overall_blocking,
            blocking,
            met: meets(&later),
            staffing: None,
        })
    };
    let [capacities, machines] = problem.named(policy.model());
    Ok(Sizing {
        capacities,
        machines,
        aim: options.aim,
        // Any other policy reads the means, so its plan holds only with those of the log.
        model: match policy.name() {
            "first-fit" => {
                model.rebuilt(policy.model().pools().to_vec(), model.requests().to_vec())?
            }
            _ => policy.model().with_provenance(model.provenance().clone()),
        },
        gain: Some(Gain::of(resampled.gain_over(&as_it_is))),
        bound: None,
        met: meets(&resampled.actual),
        impossible: false,
        staffing: None,
        out_of_reach: IndexMap::new(),
        on_log: Some(LogSizing {
            resampled_met: resampled.copies.iter().filter(|run| meets(run)).count() as f64
                / resampled.copies.len().max(1) as f64,
            holdout: log.halves(model).map(holdout).transpose()?,
            recorded: resampled.actual.replay.recorded,
            resampling: resampled.resampling,
        }),
        seed: settings.seed,
        interrupted: false,
        before: Some(before),
        after: Some(after),
    })
}
