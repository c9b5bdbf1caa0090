//! The results of a replay.

use indexmap::IndexMap;
use serde::Serialize;

use super::timeline::Occupancy;
use crate::engine::account::Fate;
use crate::engine::estimate::PeriodBlocking;
use crate::engine::waits::Waits;
use crate::model::Model;
use crate::policy::Parts;
use crate::state::{Placement, Stranded};
use crate::traffic::Record;

/// What a [`Replayer`](crate::Replayer) finds. It is an exact account of one log, so it has no intervals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replay {
    /// The requests counted.
    pub requests: u64,
    /// From the first of them to the last, and one mean gap more; 1 if all come at one instant.
    pub span: f64,
    /// The requests of each type among them.
    pub offered: IndexMap<String, u64>,
    /// The policies, in the order given.
    pub policies: Vec<Replayed>,
    /// Up to 256 even times, at which each policy's occupancy was noted.
    pub times: Vec<f64>,
    /// If only a later part was counted, the time at which it starts.
    pub split_at: Option<f64>,
    /// The most that the counted requests could earn in all under any decisions, to compare with
    /// `earned`. It comes from [`hindsight_bound`](crate::hindsight_bound), and a [`Replayer`](crate::Replayer) leaves it unset.
    pub hindsight_bound: Option<f64>,
    /// The length of a day, if it is known.
    pub day: Option<f64>,
    /// If the log has waits: how long the same requests really waited.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recorded: Option<Waits>,
    /// What the log hides and had to be drawn, in sentences.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub drawn: Vec<String>,
    /// The model that the requests were offered to.
    #[serde(skip)]
    pub model: Model,
    /// Whether it was cut short.
    pub interrupted: bool,
}

/// One policy's account.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replayed {
    /// The policy's name.
    pub name: String,
    /// What it turned out to be made of, if it fits its own parts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parts: Option<Parts>,
    /// For a policy that was trained on a log, how that ended.
    pub note: Option<String>,
    /// `earned` over the span.
    pub revenue: f64,
    /// The rewards less the costs of the requests served, and less the costs of waiting.
    pub earned: f64,
    /// The requests turned away.
    pub blocked: u64,
    /// The share of each type that was turned away, or 0 if none was offered.
    pub blocking: IndexMap<String, f64>,
    /// The share of all requests that was turned away.
    pub overall_blocking: f64,
    /// The same with each request weighted by its units.
    pub unit_blocking: f64,
    /// Present if requests may wait.
    #[serde(flatten)]
    pub waits: Option<Waits>,
    /// Blocking in each hour of the day, from 0 to 24. Empty unless the log shows hours.
    pub hours: Vec<PeriodBlocking>,
    /// Where requests wait and the model has a schedule, the figures of its periods take their place.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub periods: Vec<PeriodBlocking>,
    /// The requests that were still waiting when nothing more could happen.
    #[serde(skip_serializing_if = "is_zero")]
    pub unserved: u64,
    /// The most units held of each pool that has a limit.
    pub peak: IndexMap<String, f64>,
    /// On machines, the capacity that was free but out of reach, on average over up to 32 even
    /// times.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stranded: Vec<Stranded>,
    /// What it held over time.
    pub occupancy: Occupancy,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// The position of the pattern that a policy chose, or `None` if it blocked the request.
pub type Decision = Option<usize>;

/// What became of one request that is counted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settled {
    /// Its position among the requests that are counted, from 0.
    pub number: usize,
    /// The request, with the patience that was drawn for it if it had none.
    pub record: Record,
    /// How its wait ended.
    pub fate: Fate,
    /// How long it waited.
    pub wait: f64,
    /// The position of its pattern, if it started.
    pub pattern: Decision,
    /// Where it sits.
    pub placement: Placement,
}

impl Replayed {
    /// The blocking that a type's target is held against: with `every_period`, that of its worst hour.
    pub(crate) fn worst_blocking(&self, request: usize, every_period: bool) -> f64 {
        let (name, &share) = self.blocking.get_index(request).expect("every type has an entry");
        self.hours
            .iter()
            .chain(&self.periods)
            .filter(|_| every_period)
            .filter_map(|hour| hour.blocking.get(name))
            .fold(share, |a, &b| a.max(b))
    }

    /// Whether it meets all of a model's targets.
    pub(crate) fn meets_targets(&self, model: &Model, every_period: bool) -> bool {
        model
            .targets()
            .into_iter()
            .all(|(l, target)| self.worst_blocking(l, every_period) <= target)
    }
}
