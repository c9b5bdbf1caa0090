//! The result of `size`.

use indexmap::IndexMap;
use serde::Serialize;

use super::options::Aim;
use crate::engine::{Estimate, Gain, Overall, Waits};
use crate::jobs::verdict::{Target, Verdict};
use crate::model::Model;
use crate::traffic::Resampling;

/// What [`size`](crate::size) finds. Money is per unit of time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The units to have of each pool that was sized.
    pub capacities: IndexMap<String, u64>,
    /// The machines to have of each kind.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub machines: IndexMap<String, u64>,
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
    /// targets have more profit, more revenue or less cost, as the aim is. `None` if `impossible`,
    /// and on a log.
    pub bound: Option<f64>,
    /// Whether every target is shown to be met, or there are none.
    pub met: bool,
    /// Whether it is proved that nothing within the limits and the budget meets all targets.
    pub impossible: bool,
    /// The request types that miss their targets even with all that the limits allow to
    /// themselves, each with a lower bound on its blocking.
    pub out_of_reach: IndexMap<String, f64>,
    /// Present if the plan is for targets on waiting. `capacities` are then the most on duty in any period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staffing: Option<Staffing>,
    /// Present if the answer is for a log.
    #[serde(flatten)]
    pub on_log: Option<LogSizing>,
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

impl Outcome {
    /// What it earns over another that was measured on traffic of its own.
    pub(super) fn gain_over(&self, other: &Self) -> Gain {
        Gain {
            revenue: self.policy.revenue - other.policy.revenue,
            ci95: self.policy.ci95.hypot(other.policy.ci95),
        }
    }
}

/// What [`size`](crate::size) adds when it answers for a log. `before` and `after` are then replays of it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LogSizing {
    /// How the log was resampled for the intervals.
    pub resampling: Resampling,
    /// The share of the resampled logs on which the plan meets every target.
    pub resampled_met: f64,
    /// How a plan made in the same way from the earlier half did on the later, unless the log is too short.
    pub holdout: Option<Holdout>,
    /// If the log has waits: how long its requests really waited.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded: Option<Waits>,
}

/// A plan made from the earlier half of a log, on the later half.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Holdout {
    /// The time at which the later half starts.
    pub split_at: f64,
    /// The units of each pool that was sized.
    pub capacities: IndexMap<String, u64>,
    /// The machines of each kind.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub machines: IndexMap<String, u64>,
    /// The share of all later requests that it blocked.
    pub overall_blocking: f64,
    /// The share of each type.
    pub blocking: IndexMap<String, f64>,
    /// Whether it met every target on them.
    pub met: bool,
    /// Present for a staffing plan.
    #[serde(flatten)]
    pub staffing: Option<StaffingHoldout>,
}

/// How a staffing plan from the earlier half of a log did on the later.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StaffingHoldout {
    /// The mean number on duty, over all pools and the whole cycle.
    pub mean_on_duty: f64,
    /// The waits of all later requests together.
    pub overall: Option<Overall>,
    /// The periods in which they arrived, and those that met every target.
    pub periods: Attainment,
    /// The same for whole days, if the length of a day is known.
    pub days: Option<Attainment>,
}

/// How many of some days or periods met every target.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Attainment {
    /// Those in which any request arrived.
    pub count: usize,
    /// Those among them that met every target.
    pub met: usize,
    /// The one over the other.
    pub share: f64,
}

/// The staff for each period, and how the plan stands to its targets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Staffing {
    /// The periods of the schedule. A model without one has a single period, of length 1.
    pub periods: Vec<StaffedPeriod>,
    /// Each target, in the period where it has least to spare. With `days_wanted` it is on the worst of
    /// the days that must be met.
    pub targets: Vec<ServiceTarget>,
    /// On a log, the periods that meet every target over all its days together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub periods_met: Option<Attainment>,
    /// On a log, the days that meet every target over the whole day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<Attainment>,
    /// The share of the days that was asked for, in place of every period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days_wanted: Option<f64>,
    /// The share of the requests that arrive outside the opening hours. No target holds for them.
    pub outside_hours: f64,
}

/// The staff of one period.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StaffedPeriod {
    /// When it starts, counted from the start of the cycle.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The units of each pool that must be on duty.
    pub on_duty: IndexMap<String, u64>,
    /// Those to schedule, so that so many are left after shrinkage.
    pub scheduled: IndexMap<String, u64>,
    /// Whether it is outside the opening hours.
    pub closed: bool,
}

/// What a target of a staffing plan is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// The least share of a type to start in time.
    ServiceLevel,
    /// The largest share of a type to abandon.
    Abandonment,
    /// The largest share of a type to be turned away.
    Blocking,
    /// The largest share of a pool to be busy.
    Occupancy,
    /// The longest mean wait. Its figures are times, where the others are shares.
    MeanWait,
}

/// One figure against its target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ServiceTarget {
    /// The name of the request type, or `all requests`, or for an occupancy that of the pool.
    pub name: String,
    /// What it is on.
    pub measure: Measure,
    /// The target.
    pub target: f64,
    /// The position of the period.
    pub period: usize,
    /// The figure in that period.
    pub value: f64,
    /// Its 95% interval, or its proved bracket.
    pub interval: [f64; 2],
    /// Where the interval lies.
    pub verdict: Verdict,
    /// Whether it is undecided because too few such requests were simulated. Staff are not added for that.
    pub thin: bool,
}
