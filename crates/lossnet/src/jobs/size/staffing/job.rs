//! The steps of `size` for targets on waiting.

use indexmap::IndexMap;

use super::goals::goals;
use super::plans::Planner;
use super::search::StaffSearch;
use crate::engine::{Gain, MOST_PERIOD_COUNTS};
use crate::error::{Error, Result};
use crate::jobs::size::options::{Aim, SizeOptions};
use crate::jobs::size::problem::SizingProblem;
use crate::jobs::size::sizing::{ServiceTarget, Sizing, StaffedPeriod, Staffing};
use crate::jobs::verdict::Verdict;
use crate::model::{Model, value_for};
use crate::monitor::{Monitor, Subtask};
use crate::settings::Settings;

/// The final check has so many arrivals for each period, within these limits.
const ARRIVALS_A_PERIOD: u64 = 200_000;
const ARRIVALS: [u64; 2] = [4_000_000, 20_000_000];
/// If it shows a target that is not sure to be met, staff are added and it is made again, this often.
const MOST_REPAIRS: usize = 8;
/// The most pools that are staffed, and the most periods.
const MOST_POOLS: usize = 24;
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
    let fault = match options.aim {
        _ if !model.has_waiting() => {
            "is for requests that wait; give a request type a patience".into()
        }
        _ if settings.log.is_some() => "cannot replay a log; leave it out".into(),
        Aim::Revenue(_) => {
            "is the cheapest that meets its targets, and takes no budget; leave that out".into()
        }
        _ if count > 1 && model.needs_placing() => {
            "by period does not apply to spectrum, devices or machines; give constant rates".into()
        }
        _ if problem.terms.len() > MOST_POOLS
            || count > MOST_STAFFED_PERIODS
            || count * model.requests().len() > MOST_PERIOD_COUNTS =>
        {
            format!(
                "takes up to {MOST_POOLS} pools, {MOST_STAFFED_PERIODS} periods and {MOST_PERIOD_COUNTS} periods times types; merge some"
            )
        }
        _ => String::new(),
    };
    if !fault.is_empty() {
        return Err(Error::Input(format!("a staffing plan {fault}")));
    }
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
        .unwrap_or((ARRIVALS_A_PERIOD * count as u64).clamp(ARRIVALS[0], ARRIVALS[1]));
    let mut search = StaffSearch::new(&planner);
    search.run(arrivals)?;
    search.trim(arrivals)?;
    let mut repairs = 0..MOST_REPAIRS;
    let (staffed, estimate) = loop {
        let staffed = planner.model(&search.plan)?;
        let estimate = planner.trial(&staffed, arrivals, settings.seed)?;
        if repairs.next().is_none() || !search.repair(&estimate) {
            break (staffed, estimate);
        }
    };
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
        gain: Some(Gain {
            revenue: after.policy.revenue - before.policy.revenue,
            ci95: after.policy.ci95.hypot(before.policy.ci95),
        }),
        before: Some(before),
        after: Some(after),
        bound: None,
        met: is_bounded && targets.iter().all(|target| target.verdict == Verdict::Met),
        impossible: false,
        out_of_reach: IndexMap::new(),
        staffing: Some(Staffing {
            periods: planner.periods().changes.windows(2).zip(&search.plan).map(period).collect(),
            targets,
        }),
        on_log: None,
        seed: settings.seed,
        interrupted: false,
    })
}
