//! The steps of `size` for targets on waiting.

use super::descent::{Descent, Standing};
use super::goals::goals;
use super::hours::closed_periods;
use super::on_log::staff_on_log;
use super::plans::{Plan, Planner};
use super::search::StaffSearch;
use crate::engine::{Estimate, MOST_PERIOD_COUNTS, Purpose};
use crate::error::{Error, Result, option};
use crate::jobs::size::options::{Aim, SizeOptions};
use crate::jobs::size::problem::SizingProblem;
use crate::jobs::size::repair::{relieved, repaired};
use crate::jobs::size::sizing::Sizing;
use crate::jobs::verdict::Verdict;
use crate::model::{Model, Technique};
use crate::monitor::{Monitor, Subtask};
use crate::settings::Settings;
use crate::traffic::Log;

/// The final check has so many arrivals for each period, which measures a service level near 80% to
/// within about a point. The limits keep it between one second of work and ten.
const ARRIVALS_A_PERIOD: u64 = 200_000;
const FEWEST_ARRIVALS: u64 = 4_000_000;
const MOST_ARRIVALS: u64 = 20_000_000;
/// Each round of the search simulates once for each pool, and the moves in a period grow with their cube.
const MOST_POOLS: usize = 24;
/// Enough for two weeks in quarter hours.
const MOST_STAFFED_PERIODS: usize = 2000;
/// A search for one capacity tries at most so many savings. One pool needs about a dozen.
const MOST_TRIALS: usize = 60;

/// Whether a plan is for targets on waiting, or on blocking where requests wait.
pub(crate) fn needs_staffing(model: &Model, options: &SizeOptions) -> bool {
    let asked = [
        &options.service_level,
        &options.max_abandonment,
        &options.max_mean_wait,
        &options.max_occupancy,
        &options.shrinkage,
    ];
    asked.iter().any(|values| !values.is_empty())
        || options.days.is_some()
        || !options.open.is_empty()
        || (model.has_waiting() && options.aim == Aim::Cost)
}

pub(crate) fn staff(
    model: &Model,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sizing> {
    let has_batch_jobs = settings.log.as_ref().is_some_and(Log::has_time_limits);
    let goals = goals(model, options, options.overall || has_batch_jobs)?;
    let problem = SizingProblem::new(model, Aim::Profit)?;
    check_applies(&problem, options, settings)?;
    let usual = if has_batch_jobs { "backfill" } else { "first-fit" };
    let planner = Planner {
        problem,
        goals,
        options,
        policy: options.policy.as_deref().unwrap_or(usual),
        closed: closed_periods(model, options, settings.log.as_ref())?,
        settings,
        monitor: &Subtask { whole: monitor, task: "staffing".into(), done: 0.5 },
    };
    if let Some(log) = &settings.log {
        return staff_on_log(&planner, log, usual);
    }
    let count = planner.closed.iter().filter(|&&is_closed| !is_closed).count() as u64;
    let arrivals = settings
        .arrivals
        .unwrap_or((ARRIVALS_A_PERIOD * count).clamp(FEWEST_ARRIVALS, MOST_ARRIVALS));
    let check = |plan: &Plan| planner.trial(&planner.model(plan)?, arrivals, settings.seed);
    let first = planner.first_plan(&planner.offered_loads());
    let (plan, after) = if options.constant
        || planner.closed_form(&planner.model(&first)?, false).is_some()
    {
        repaired(one_capacity(&planner, first, arrivals)?, check, |plan, checked| {
            let goal = standing(&planner, checked).goal.filter(|_| !checked.exact);
            let goal = &planner.goals[goal.filter(|_| standing(&planner, checked).lack > 0.)?];
            let types = (0..model.requests().len()).filter(|&l| goal.covers(model, l));
            Some(vec![relieved(&planner.problem, &plan[0], types)?])
        })?
    } else {
        let mut search = StaffSearch::new(&planner);
        search.run(arrivals)?;
        search.trim(arrivals)?;
        repaired(search.plan.clone(), check, |_, checked| search.repair(checked))?
    };
    let targets = planner.goals.iter().filter_map(|goal| {
        let periods = 0..planner.closed.len();
        let mut target =
            goal.standing(periods.filter_map(|k| Some((k, planner.figure(goal, &after, k)?))))?;
        target.thin =
            target.verdict == Verdict::Undecided && planner.is_thin(goal, &after, target.period);
        Some(target)
    });
    let staffing = planner.staffing(&plan, targets.collect());
    let before = planner.trial(model, arrivals.div_ceil(4).max(100), settings.seed)?;
    Ok(planner.sizing(planner.model(&plan)?, [before, after], staffing))
}

/// How an estimate stands over all periods, at the worse end of each interval.
fn standing(planner: &Planner, estimate: &Estimate) -> Standing {
    let mut standing = Standing::FREE;
    if estimate.waits.as_ref().is_some_and(|waits| !waits.unbounded.is_empty()) {
        standing = Standing::of(-1., None);
    }
    for (position, goal) in planner.goals.iter().enumerate() {
        for k in 0..planner.closed.len() {
            if let Some((_, [low, high])) = planner.figure_to_meet(goal, estimate, k) {
                let margin = goal.margin(low).min(goal.margin(high));
                standing = standing.and(Standing::of(margin, Some(position)));
            }
        }
    }
    standing
}

/// The cheapest plan of one row. All its trials have the same traffic, or else a closed form.
fn one_capacity(planner: &Planner, first: Plan, arrivals: u64) -> Result<Plan> {
    let judge = |plan: &Plan| {
        let model = planner.model(plan)?;
        let simulated =
            || planner.trial(&model, arrivals, Purpose::Searching.seed(planner.settings.seed));
        let estimate = planner.closed_form(&model, false).map_or_else(simulated, Ok)?;
        Ok(vec![standing(planner, &estimate)])
    };
    Descent::new(planner, first, &judge, MOST_TRIALS)?.cheapest(false)
}

/// Refuses what a staffing plan cannot be made for.
fn check_applies(
    problem: &SizingProblem,
    options: &SizeOptions,
    settings: &Settings,
) -> Result<()> {
    let (model, periods) = (&problem.given, problem.given.periods().rates.len());
    model.require(Technique::Staffing, "a staffing plan by period")?;
    let fault = if !model.has_waiting() {
        "is for requests that wait; give a request type a patience".into()
    } else if options.days.is_some_and(|share| !(share > 0. && share <= 1.)) {
        format!("needs {} above 0 and at most 1, such as 0.9 or 90%", option("days"))
    } else if options.days.is_some() && settings.log.as_ref().is_none_or(|log| log.day.is_none()) {
        format!(
            "for {} needs a log, and a time_unit that tells its days; give both, or leave it out",
            option("days")
        )
    } else if matches!(options.aim, Aim::Revenue(_)) {
        "is the cheapest that meets its targets, and takes no budget; leave that out".into()
    } else if model
        .pools()
        .iter()
        .any(|pool| pool.on.is_some() && !pool.capacity_schedule.is_empty())
    {
        "counts whole machines in each period, so their pools cannot have a capacity_schedule; give those a capacity".into()
    } else if problem.terms.len() > MOST_POOLS
        || periods > MOST_STAFFED_PERIODS
        || periods * model.requests().len() > MOST_PERIOD_COUNTS
    {
        format!(
            "takes up to {MOST_POOLS} pools, {MOST_STAFFED_PERIODS} periods and {MOST_PERIOD_COUNTS} periods times types; merge some"
        )
    } else {
        return Ok(());
    };
    Err(Error::Input(format!("a staffing plan {fault}")))
}
