//! The targets of a staffing plan, and how much a plan has to spare on each.

use crate::engine::{Estimate, Share};
use crate::error::{Error, Result, option};
use crate::jobs::size::options::SizeOptions;
use crate::jobs::size::sizing::{Measure, ServiceTarget};
use crate::jobs::verdict::Verdict;
use crate::model::{ByName, Model, value_for};

/// One target, which must hold in every period.
#[derive(Clone)]
pub(super) struct Goal {
    pub name: String,
    /// That of its request type, or of its pool.
    pub position: usize,
    pub measure: Measure,
    pub target: f64,
}

/// The targets that the options and the model give.
pub(super) fn goals(model: &Model, options: &SizeOptions) -> Result<Vec<Goal>> {
    let SizeOptions { service_level, max_abandonment, max_occupancy, shrinkage, .. } = options;
    let named =
        |values: &ByName<f64>| Vec::from_iter(values.iter().filter_map(|own| own.0.clone()));
    for (what, values) in [("service level", service_level), ("abandonment", max_abandonment)] {
        check_shares(what, values, f64::MIN_POSITIVE)?;
        for name in named(values) {
            if model.requests()[model.request_position(&name)?].waiting.is_none() {
                return Err(Error::Input(format!(
                    "{name:?} does not wait, so it has no {what}; give it a patience, or a target on blocking"
                )));
            }
        }
    }
    check_shares("occupancy", max_occupancy, f64::MIN_POSITIVE)?;
    check_shares("shrinkage", shrinkage, 0.)?;
    // Staff on machines are counted, and so shrink, by the name of their kind.
    let is_kind = |name: &String| model.machines().iter().any(|kind| kind.name == *name);
    for name in named(max_occupancy)
        .into_iter()
        .chain(named(shrinkage).into_iter().filter(|own| !is_kind(own)))
    {
        model.pool_position(&name)?;
    }
    let mut goals = Vec::new();
    for (position, request) in
        model.requests().iter().enumerate().filter(|request| request.1.rate > 0.)
    {
        let (name, waiting) = (&request.name, request.waiting.as_ref());
        let level = waiting.and_then(|_| value_for(service_level, name));
        if level.is_some() && waiting.is_some_and(|waiting| waiting.answer_within.is_none()) {
            return Err(Error::Input(format!(
                "a service level for {name:?} needs a time to answer within; give it an answer_within, or {}",
                option("answer-within")
            )));
        }
        let abandonment = waiting
            .filter(|waiting| waiting.patience.is_finite())
            .and_then(|_| value_for(max_abandonment, name));
        let targets = [
            (Measure::ServiceLevel, level),
            (Measure::Abandonment, abandonment),
            (Measure::Blocking, request.max_blocking.filter(|&share| share < 1.)),
        ];
        goals.extend(targets.into_iter().filter_map(|(measure, target)| {
            Some(Goal { name: name.clone(), position, measure, target: target? })
        }));
    }
    if goals.is_empty() {
        return Err(Error::Input("there is no target to staff for; give a service level to a type that has a patience, or a limit on abandonment to one whose patience is finite".into()));
    }
    let limited = model.pools().iter().enumerate().filter_map(|(position, pool)| {
        Some((position, &pool.name, value_for(max_occupancy, &pool.name)?))
    });
    goals.extend(limited.map(|(position, name, target)| Goal {
        name: name.clone(),
        position,
        measure: Measure::Occupancy,
        target,
    }));
    Ok(goals)
}

fn check_shares(what: &str, shares: &ByName<f64>, least: f64) -> Result<()> {
    match shares.iter().find(|own| !(least..1.).contains(&own.1)) {
        Some((_, share)) => Err(Error::Input(format!(
            "the {what} is {share}; give a share above 0 and below 1, such as 0.8 or 80%"
        ))),
        None => Ok(()),
    }
}

impl Goal {
    /// Its figure in a period. `None` if it has none there, as when nothing arrives.
    pub fn figure(&self, estimate: &Estimate, period: usize) -> Option<Share> {
        let (waits, blocking, occupancy) = match estimate.periods.get(period) {
            Some(of) => (
                &of.waits,
                (&of.blocking, &of.blocking_interval),
                (&of.occupancy, &of.occupancy_ci95),
            ),
            None => (
                &estimate.waits,
                (&estimate.blocking, &estimate.blocking_interval),
                (&estimate.utilisation, &estimate.utilisation_ci95),
            ),
        };
        let (values, intervals) = match self.measure {
            Measure::ServiceLevel => {
                waits.as_ref().map(|waits| (&waits.service_level, &waits.service_level_interval))?
            }
            Measure::Abandonment => {
                waits.as_ref().map(|waits| (&waits.abandonment, &waits.abandonment_interval))?
            }
            Measure::Blocking => blocking,
            Measure::Occupancy => {
                let (&busy, margin) =
                    occupancy.0.get(&self.name).zip(occupancy.1.get(&self.name))?;
                return Some((busy, [busy - margin, busy + margin]));
            }
        };
        Some((*values.get(&self.name)?, *intervals.get(&self.name)?))
    }

    /// How far a figure is on the good side of the target, in log odds. Those are nearly linear in the staff.
    pub fn slack(&self, figure: f64) -> f64 {
        let odds =
            |share: f64| (share.clamp(1e-9, 1. - 1e-4) / (1. - share.clamp(1e-9, 1. - 1e-4))).ln();
        let above = (odds(figure) - odds(self.target)).clamp(-MOST_SLACK, MOST_SLACK);
        if self.measure == Measure::ServiceLevel { above } else { -above }
    }

    /// The slack at the worse end of an interval, with that narrowed by a factor.
    pub fn sure_slack(&self, (value, ends): Share, factor: f64) -> f64 {
        ends.map(|end| self.slack(value + factor * (end - value)))
            .into_iter()
            .fold(f64::MAX, f64::min)
    }

    /// The target in the period where it has least to spare.
    pub fn standing(&self, estimate: &Estimate) -> Option<ServiceTarget> {
        let figures = (0..estimate.periods.len().max(1))
            .filter_map(|period| Some((period, self.figure(estimate, period)?)));
        let (period, (value, interval)) =
            figures.min_by(|a, b| self.sure_slack(a.1, 1.).total_cmp(&self.sure_slack(b.1, 1.)))?;
        let verdict = match interval.map(|end| self.slack(end) >= 0.) {
            [true, true] => Verdict::Met,
            [false, false] => Verdict::Missed,
            _ => Verdict::Undecided,
        };
        Some(ServiceTarget {
            name: self.name.clone(),
            measure: self.measure,
            target: self.target,
            period,
            value,
            interval,
            verdict,
        })
    }
}

/// A figure whose odds are over 50 times its target's says little of how far it is.
const MOST_SLACK: f64 = 4.;
