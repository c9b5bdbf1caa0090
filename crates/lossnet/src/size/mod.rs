//! What capacity to buy.

mod judge;
mod market;
mod moves;
mod reach;
mod rounds;
mod start;

use indexmap::IndexMap;
use serde::Serialize;

use crate::monitor::Part;
use crate::trial::Trial;
use crate::{
    Error, Estimate, Gain, Model, Monitor, Policy, Result, Settings, Target, Verdict, run, simulate,
};
use judge::Judge;
use market::Market;

/// If fresh traffic shows a target to be missed, capacity is added and checked again, this often.
const MOST_REPAIRS: usize = 4;

/// What [`size`] chooses capacities for. Every aim respects the model's `max_blocking` targets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "aim", content = "budget", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Aim {
    /// The most revenue less the cost of capacity.
    #[default]
    Profit,
    /// The most revenue from capacity that costs at most this budget.
    Revenue(f64),
    /// The least cost of capacity. It needs a target.
    Cost,
}

impl Aim {
    /// The aim named `profit`, `revenue` or `cost`. With no name, a budget means the most revenue,
    /// a target on blocking the least cost, and neither the most profit.
    pub fn choose(name: Option<&str>, budget: Option<f64>, model: &Model) -> Result<Self> {
        let targeted = model.requests().iter().any(|request| request.max_blocking.is_some());
        let fault = match (name, budget) {
            (None | Some("revenue"), Some(budget)) => return Ok(Self::Revenue(budget)),
            (None, None) => return Ok(if targeted { Self::Cost } else { Self::Profit }),
            (Some("profit"), None) => return Ok(Self::Profit),
            (Some("cost"), None) => return Ok(Self::Cost),
            (Some("revenue"), None) => "the most revenue needs a budget; give one".into(),
            (Some(name @ ("profit" | "cost")), Some(_)) => {
                format!("the aim {name} takes no budget; leave it out, or aim at revenue")
            }
            (Some(name), _) => format!(
                "there is no aim {name:?}; {}",
                crate::suggest(name, ["profit", "revenue", "cost"])
            ),
        };
        Err(Error::Input(fault))
    }
}

/// The choices that [`size`] leaves to its user. Prices, modules and limits are in the model's pools.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SizeOptions {
    /// What to choose capacities for.
    pub aim: Aim,
    /// The built-in policy that will run. If not set, it is the one that [`run`] recommends.
    pub policy: Option<String>,
    /// The budget of the last stage of the search, which tries one change at a time.
    pub search_arrivals: u64,
}

impl Default for SizeOptions {
    fn default() -> Self {
        Self { aim: Aim::default(), policy: None, search_arrivals: 60_000_000 }
    }
}

/// What [`size`] finds. Money is per unit of time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The units to have of each pool that was sized.
    pub capacities: IndexMap<String, u64>,
    /// What they were chosen for.
    #[serde(flatten)]
    pub aim: Aim,
    /// The model with those capacities.
    #[serde(skip)]
    pub model: Model,
    /// The system as it was given, unless the job was interrupted.
    pub before: Option<Outcome>,
    /// The resized system, on traffic that the search never saw, unless the job was interrupted.
    pub after: Option<Outcome>,
    /// The revenue after, less that before.
    pub gain: Option<Gain>,
    /// From the fluid problem: no capacities and policy within the limits, the budget and the
    /// targets have more profit, more revenue or less cost, as the aim is. `None` if `impossible`.
    pub bound: Option<f64>,
    /// Whether every target is shown to be met, or there are none.
    pub met: bool,
    /// Whether it is proved that nothing within the limits and the budget meets all targets.
    pub impossible: bool,
    /// The request types that miss their targets even with all that the limits allow to
    /// themselves, each with a lower bound on its blocking.
    pub out_of_reach: IndexMap<String, f64>,
    /// The seed that reproduces it.
    pub seed: u64,
    /// Whether the monitor cut it short. The capacities are then the best so far.
    pub interrupted: bool,
}

/// How a system does under the policy that would run on it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The units of each pool, or `None` for no limit.
    pub capacities: IndexMap<String, Option<u64>>,
    /// What the capacity of the sized pools costs, or `None` if one has no limit.
    pub cost: Option<f64>,
    /// The revenue less that cost.
    pub profit: Option<f64>,
    /// The policy's figures.
    pub policy: Estimate,
    /// The blocking of each type that has a target.
    pub targets: Vec<Target>,
}

/// Chooses whole capacities: starts from the fluid problem, improves by trials of the policy that
/// would run, and measures the result on fresh traffic.
///
/// Trials are exact where the system is small, and otherwise simulated. A pool without a limit is
/// sized only if it has a price, a module or a limit on its capacity, or if no pool has a limit.
pub fn size(
    model: &Model,
    options: &SizeOptions,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sizing> {
    settings.validate()?;
    options.policy.iter().try_for_each(|name| Policy::check_name(name))?;
    let market = Market::new(model, options.aim)?;
    let plan = market.fluid_plan(market.budget(), &model.targets());
    let out_of_reach = reach::out_of_reach(&market);
    let impossible = plan.impossible || !out_of_reach.is_empty();
    let loose = (!out_of_reach.is_empty()).then(|| {
        let market = Market::new(&reach::loosened(&market, &out_of_reach)?, options.aim)?;
        Ok((market.fluid_plan(market.budget(), &market.given.targets()), market))
    });
    let loose = loose.transpose()?;
    let (start, searched) = loose.as_ref().map_or((&plan, &market), |loose| (&loose.0, &loose.1));
    let mut judge = Judge::new(searched, options, settings, monitor);
    match search(&mut judge, start) {
        Err(Error::Interrupted) => {}
        outcome => outcome?,
    }
    let mut capacities = judge.best().ok_or(Error::Interrupted)?.capacities.clone();

    let confirm = |model: &Model, task: &str| {
        outcome(
            model,
            &market,
            options,
            settings,
            &Part { whole: monitor, task: task.into(), done: 1. },
        )
    };
    let mut after = confirm(&market.model(&capacities)?, "confirming")?;
    for _ in 0..MOST_REPAIRS {
        let missed = after
            .iter()
            .flat_map(|after| &after.targets)
            .filter(|target| target.blocking > target.max_blocking);
        let missed = missed
            .map(|target| model.request_position(&target.request))
            .collect::<Result<Vec<_>>>()?;
        let raised = moves::relieved(&market, &capacities, &missed);
        if raised == capacities || impossible || !market.affords(&raised) {
            break;
        }
        capacities = raised;
        after = confirm(&market.model(&capacities)?, "confirming")?;
    }
    let before = confirm(model, "the system as it is")?;
    let gain = before.as_ref().zip(after.as_ref()).map(|(before, after)| Gain {
        revenue: after.policy.revenue - before.policy.revenue,
        ci95: after.policy.ci95.hypot(before.policy.ci95),
    });
    Ok(Sizing {
        capacities: market.names().zip(capacities.iter().copied()).collect(),
        aim: options.aim,
        model: market.model(&capacities)?,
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
        before,
        after,
        gain,
    })
}

fn search(judge: &mut Judge, plan: &crate::bound::FluidPlan) -> Result<()> {
    let starts = start::starts(judge, plan)?;
    if judge.best().is_some_and(|best| !best.trial.is_exact()) {
        rounds::follow_prices(judge)?;
        return moves::improve(judge, judge.best().cloned());
    }
    moves::improve(judge, starts)
}

/// `None` if the monitor interrupts.
fn outcome(
    model: &Model,
    market: &Market,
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
        let exact = Trial::exact(&policy);
        let mut settings = settings.clone();
        if exact.is_none() && !model.targets().is_empty() {
            settings.arrivals.get_or_insert(20_000_000);
        }
        Ok(simulate(model, &[policy], &settings, monitor)?.policies.pop().map(|own| {
            let measured = |l| {
                exact.as_ref().map_or((own.blocking[l], own.blocking_interval[l]), |exact| {
                    (exact.blocking[l], exact.intervals[l])
                })
            };
            let targets = Target::all(model, exact.is_some(), measured);
            (own, targets)
        }))
    };
    let measured = if monitor.interrupted() { Ok(None) } else { measure() };
    if monitor.interrupted() {
        return Ok(None);
    }
    let cost = market.capacities_of(model).map(|capacities| market.cost(&capacities));
    Ok(measured?.map(|(policy, targets)| Outcome {
        capacities: model.pools().iter().map(|pool| (pool.name.clone(), pool.capacity)).collect(),
        cost,
        profit: cost.map(|cost| policy.revenue - cost),
        policy,
        targets,
    }))
}
