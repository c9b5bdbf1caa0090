//! The steps of `size` for targets on waiting.

use indexmap::IndexMap;

use super::goals::goals;
use super::plans::{Plan, Planner};
use super::search::StaffSearch;
use crate::engine::MOST_PERIOD_COUNTS;
use crate::error::{Error, Result};
use crate::jobs::size::options::{Aim, SizeOptions};
use crate::jobs::size::problem::SizingProblem;
use crate::jobs::size::repair::repaired;
use crate::jobs::size::sizing::{ServiceTarget, Sizing, StaffedPeriod, Staffing};
use crate::jobs::verdict::Verdict;
use crate::model::{Model, Technique, value_for};
use crate::monitor::{Monitor, Subtask};
use crate::settings::Settings;

/// The final check has so many arrivals for each period, which measures a service level near 80% to
/// within about a point. The limits keep it between one second of work and ten.
const ARRIVALS_A_PERIOD: u64 = 200_000;
const FEWEST_ARRIVALS: u64 = 4_000_000;
const MOST_ARRIVALS: u64 = 20_000_000;
/// Each round of the search simulates once for each pool, and the moves in a period grow with their cube.
const MOST_POOLS: usize = 24;
/// Enough for two weeks in quarter hours.
const MOST_STAFFED_PERIODS: usize = 2000;

/// Whether a plan is for targets on waiting, or on blocking where requests wait.
pub(crate) fn needs_staffing(model: &Model, options: &SizeOptions) -> bool {
    let asked = [
        &options.service_level,
        &options.max_abandonment,
        &options.max_occupancy,
        &options.shrinkage,
    ];
    asked.iter().any(|values| !values.is_empty())
        || (model.has_waiting() && options.aim == Aim::Cost)
}

pub(crate) fn staff(
    model: &Model,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sizing> {
    let (goals, count) = (goals(model, options)?, model.periods().rates.len());
    let problem = SizingProblem::new(model, Aim::Profit)?;
    check_applies(&problem, options, settings)?;
    let policy = options.policy.as_deref().unwrap_or("first-fit");
    let planner = Planner {
        problem,
        goals,
        policy,
        settings,
        monitor: &Subtask { whole: monitor, task: "staffing".into(), done: 0.5 },
    };
    let arrivals = settings
        .arrivals
        .unwrap_or((ARRIVALS_A_PERIOD * count as u64).clamp(FEWEST_ARRIVALS, MOST_ARRIVALS));
    let mut search = StaffSearch::new(&planner);
    search.run(arrivals)?;
    search.trim(arrivals)?;
    let check = |plan: &Plan| planner.trial(&planner.model(plan)?, arrivals, settings.seed);
    let (plan, estimate) =
        repaired(search.plan.clone(), check, |_, checked| search.repair(checked))?;
    let staffed = planner.model(&plan)?;
    let problem = &planner.problem;
    let targets: Vec<ServiceTarget> =
        planner.goals.iter().filter_map(|goal| goal.standing(&estimate)).collect();
    let is_bounded = estimate.waits.as_ref().is_none_or(|waits| waits.unbounded.is_empty());
    let before = problem.outcome(
        model,
        planner.trial(model, arrivals.div_ceil(4).max(100), settings.seed)?,
        Vec::new(),
    );
    let after = problem.outcome(&staffed, estimate, Vec::new());
    let period = |(ends, staff): (&[f64], &Vec<u64>)| {
        let on_duty: IndexMap<String, u64> = problem.names().zip(staff.iter().copied()).collect();
        let scheduled = |(name, &units): (&String, &u64)| {
            (
                name.clone(),
                (units as f64 / (1. - value_for(&options.shrinkage, name).unwrap_or(0.)) - 1e-9)
                    .ceil() as u64,
            )
        };
        StaffedPeriod {
            start: ends[0],
            end: ends[1],
            scheduled: on_duty.iter().map(scheduled).collect(),
            on_duty,
        }
    };
    let [capacities, machines] = problem.named(&staffed);
    Ok(Sizing {
        capacities,
        machines,
        aim: Aim::Cost,
        model: staffed,
        gain: Some(after.gain_over(&before)),
        before: Some(before),
        after: Some(after),
        bound: None,
        met: is_bounded && targets.iter().all(|target| target.verdict == Verdict::Met),
        impossible: false,
        out_of_reach: IndexMap::new(),
        staffing: Some(Staffing {
            periods: planner.periods().changes.windows(2).zip(&plan).map(period).collect(),
            targets,
        }),
        on_log: None,
        seed: settings.seed,
        interrupted: false,
    })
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
    } else if settings.log.is_some() {
        "cannot replay a log; leave it out".into()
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
