//! The steps of `size`, in order.

use super::evaluator::Evaluator;
use super::on_log::size_on_log;
use super::options::{Aim, SizeOptions};
use super::problem::SizingProblem;
use super::reach::{loosened, targets_out_of_reach};
use super::repair::{relieved, repaired};
use super::search::search_capacities;
use super::sizing::{Outcome, Sizing};
use super::staffing::{needs_staffing, staff};
use crate::engine::{MOST_PERIOD_COUNTS, simulate};
use crate::error::{Error, Result};
use crate::jobs::run::run;
use crate::jobs::verdict::{Target, Verdict};
use crate::model::Model;
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{CHEAP_STATES, Evaluation, is_rare};

/// Chooses whole capacities: starts from the fluid problem, improves by evaluations of the policy that
/// would run, and measures the result on fresh traffic.
///
/// Trials are exact where the system is small, and otherwise simulated. A pool without a limit is
/// sized only if it has a price, a module or a limit on its capacity, or if no pool has a limit.
///
/// With [`Settings::log`], each plan is tried by replaying that log.
pub fn size(
    model: &Model,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sizing> {
    settings.validate()?;
    options.policy.iter().try_for_each(|name| Policy::check_name(name))?;
    if needs_staffing(model, options) {
        return staff(model, options, settings, monitor);
    } else if let Some(log) = &settings.log {
        return size_on_log(model, log, options, settings, monitor);
    }
    settings.check_periods(model, MOST_PERIOD_COUNTS)?;
    let problem = SizingProblem::new(model, options.aim)?;
    problem.check_simulation()?;
    let plan = problem.fluid_plan(problem.budget(), &model.targets());
    let out_of_reach = targets_out_of_reach(&problem);
    let impossible = plan.impossible || !out_of_reach.is_empty();
    let loose = (!out_of_reach.is_empty()).then(|| {
        let problem = SizingProblem::new(&loosened(&problem, &out_of_reach)?, options.aim)?;
        Ok((problem.fluid_plan(problem.budget(), &problem.given.targets()), problem))
    });
    let loose = loose.transpose()?;
    let (start, searched) = loose.as_ref().map_or((&plan, &problem), |loose| (&loose.0, &loose.1));
    let mut evaluator = Evaluator::new(searched, options, settings, monitor);
    match search_capacities(&mut evaluator, start) {
        Err(Error::Interrupted) => {}
        outcome => outcome?,
    }
    let found = evaluator.best().ok_or(Error::Interrupted)?.capacities.clone();

    let confirm = |model: &Model, task: &str| {
        outcome(
            model,
            &problem,
            options,
            settings,
            &Subtask { whole: monitor, task: task.into(), done: 1. },
        )
    };
    let raise = |capacities: &Vec<u64>, after: &Option<Outcome>| {
        let targets = after.as_ref().filter(|_| !impossible)?.targets.iter();
        let missed = targets.filter(|target| target.verdict != Verdict::Met && !target.unresolved);
        let missed = missed.filter_map(|target| model.request_position(&target.request).ok());
        relieved(&problem, capacities, missed)
    };
    let check = |capacities: &Vec<u64>| confirm(&problem.model(capacities)?, "confirming");
    let (capacities, after) = repaired(found, check, raise)?;
    let before = confirm(model, "the system as it is")?;
    let gain = before.as_ref().zip(after.as_ref()).map(|(before, after)| after.gain_over(before));
    let model = problem.model(&capacities)?;
    let [capacities, machines] = problem.named(&model);
    Ok(Sizing {
        capacities,
        machines,
        aim: options.aim,
        model,
        met: after
            .as_ref()
            .is_some_and(|after| after.targets.iter().all(|target| target.verdict == Verdict::Met)),
        bound: (!impossible).then_some(if options.aim == Aim::Cost {
            (-plan.bound).max(0.)
        } else {
            plan.bound
        }),
        impossible,
        out_of_reach,
        seed: settings.seed,
        interrupted: gain.is_none(),
        on_log: None,
        staffing: None,
        before,
        after,
        gain,
    })
}

/// `None` if the monitor interrupts.
fn outcome(
    model: &Model,
    problem: &SizingProblem,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Option<Outcome>> {
    let measure = || -> Result<_> {
        let Some(name) = &options.policy else {
            let found = run(model, &Settings { bound_seconds: 0., ..settings.clone() }, monitor)?;
            return Ok(found
                .estimate()
                .cloned()
                .map(|best| (best, found.targets.map_or(Vec::new(), |targets| targets.requests))));
        };
        let policy = Policy::named(model, name, settings, monitor)?;
        let exact = Evaluation::exact(&policy, CHEAP_STATES).and_then(|found| found.value);
        let mut settings = settings.clone();
        if exact.is_none() && model.targets().iter().any(|&(l, target)| !is_rare(model, l, target))
        {
            settings.arrivals.get_or_insert(20_000_000);
        }
        let Some(estimate) =
            simulate(model, std::slice::from_ref(&policy), &settings, monitor)?.policies.pop()
        else {
            return Ok(None);
        };
        let targets = Target::of_policy(&policy, exact.as_ref(), &estimate, &settings, monitor)?;
        Ok(Some((estimate, targets)))
    };
    let measured = if monitor.interrupted() { Ok(None) } else { measure() };
    if monitor.interrupted() {
        return Ok(None);
    }
    Ok(measured?.map(|(policy, targets)| problem.outcome(model, policy, targets)))
}
