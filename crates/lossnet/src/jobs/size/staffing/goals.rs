//! The targets of a staffing plan, and how much a plan has to spare on each.

use crate::engine::{Counts, Estimate, Overall, Share, Waits};
use crate::error::{Error, Result, option};
use crate::jobs::size::options::SizeOptions;
use crate::jobs::size::sizing::{Measure, ServiceTarget};
use crate::jobs::verdict::Verdict;
use crate::model::{AtClosing, ByName, Model, value_for};

const ALL_REQUESTS: &str = "all requests";

/// One target, which must hold in every period.
#[derive(Clone)]
pub(super) struct Goal {
    pub name: String,
    /// That of its request type or of its pool, or `None` for all requests together.
    pub position: Option<usize>,
    pub measure: Measure,
    pub target: f64,
}

/// The targets that the options and the model give. With `overall`, those with no name are for all
/// requests together.
pub(super) fn goals(model: &Model, options: &SizeOptions, overall: bool) -> Result<Vec<Goal>> {
    let SizeOptions {
        service_level, max_abandonment, max_mean_wait, max_occupancy, shrinkage, ..
    } = options;
    let named =
        |values: &ByName<f64>| Vec::from_iter(values.iter().filter_map(|own| own.0.clone()));
    check_shares("service level", service_level, f64::MIN_POSITIVE)?;
    check_shares("abandonment", max_abandonment, f64::MIN_POSITIVE)?;
    if let Some((_, time)) = max_mean_wait.iter().find(|own| !(1e-30..=1e30).contains(&own.1)) {
        return Err(Error::Input(format!("the mean wait is {time}; give a finite time above 0")));
    }
    let on_waiting = [
        ("service level", Measure::ServiceLevel, service_level, overall),
        ("abandonment", Measure::Abandonment, max_abandonment, overall),
        ("mean wait", Measure::MeanWait, max_mean_wait, true),
    ];
    for (what, _, values, _) in on_waiting {
        for name in named(values) {
            if model.requests()[model.request_position(&name)?].waiting.is_none() {
                return Err(Error::Input(format!(
                    "{name:?} does not wait, so it has no {what}; give it a patience, or a target on blocking"
                )));
            }
        }
    }
    // An occupancy of 100% is no limit.
    let limits: ByName<f64> = max_occupancy.iter().filter(|own| own.1 != 1.).cloned().collect();
    check_shares("occupancy", &limits, f64::MIN_POSITIVE)?;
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
        let lacks_a_time = waiting.is_some_and(|waiting| waiting.answer_within.is_none());
        if lacks_a_time && value_for(service_level, name).is_some() {
            return Err(Error::Input(format!(
                "a service level for {name:?} needs a time to answer within; give it an answer_within, or {}",
                option("answer-within")
            )));
        }
        let mut add = |name: &str,
                       position: Option<usize>,
                       measure: Measure,
                       target: Option<f64>| {
            let is_new = position.is_some()
                || !goals.iter().any(|own: &Goal| (own.position, own.measure) == (None, measure));
            if let Some(target) = target.filter(|_| is_new) {
                goals.push(Goal { name: name.into(), position, measure, target });
            }
        };
        for (_, measure, values, is_pooled) in on_waiting {
            let Some(waiting) = waiting else { break };
            let may_abandon = waiting.patience.is_finite() || waiting.at_closing == AtClosing::Drop;
            if measure == Measure::Abandonment && !may_abandon {
                continue;
            }
            let given = |name: Option<&String>| {
                values.iter().rfind(|own| own.0.as_ref() == name).map(|own| own.1)
            };
            add(
                name,
                Some(position),
                measure,
                given(Some(name)).or(given(None).filter(|_| !is_pooled)),
            );
            add(ALL_REQUESTS, None, measure, given(None).filter(|_| is_pooled));
        }
        add(
            name,
            Some(position),
            Measure::Blocking,
            request.max_blocking.filter(|&share| share < 1.),
        );
    }
    for (position, request) in model.requests().iter().enumerate() {
        let all_join = request
            .waiting
            .as_ref()
            .is_some_and(|own| own.max_waiting.is_none() && own.patience.is_finite());
        let mut own = goals.iter().filter(|goal| goal.covers(model, position)).peekable();
        if all_join && own.peek().is_some() && own.all(|goal| goal.measure == Measure::Blocking) {
            return Err(Error::Input(format!(
                "the queue of {:?} has no limit, so none is blocked even with no staff, and all would abandon; give {} to limit those who are lost",
                request.name,
                option("max-abandonment")
            )));
        }
    }
    if goals.is_empty() {
        return Err(Error::Input("there is no target to staff for; give a service level to a type that has a patience, or a limit on abandonment to one whose patience is finite".into()));
    }
    let limited = model.pools().iter().enumerate().filter_map(|(position, pool)| {
        Some((
            position,
            &pool.name,
            value_for(max_occupancy, &pool.name).filter(|&share| share < 1.)?,
        ))
    });
    goals.extend(limited.map(|(position, name, target)| Goal {
        name: name.clone(),
        position: Some(position),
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
    /// Whether the requests of a type count towards it.
    pub fn covers(&self, model: &Model, request: usize) -> bool {
        let waiting = model.requests()[request].waiting.as_ref();
        match (self.measure, self.position) {
            (Measure::Occupancy, _) => false,
            (_, Some(position)) => position == request,
            (Measure::ServiceLevel, None) => waiting.is_some_and(|own| own.answer_within.is_some()),
            (_, None) => true,
        }
    }

    /// Its figure from the counts of the requests that it covers, if there are any.
    pub fn of_counts(&self, counts: &Counts) -> Option<f64> {
        let (part, whole) = match self.measure {
            Measure::ServiceLevel => (counts.in_time as f64, counts.judged()),
            Measure::Abandonment => (counts.abandoned as f64, counts.judged()),
            Measure::Blocking => (counts.blocked as f64, counts.all),
            Measure::MeanWait => (counts.time_waited, counts.all),
            Measure::Occupancy => return None,
        };
        (whole > 0).then(|| part / whole as f64)
    }

    fn of_overall(&self, all: &Overall) -> Option<Share> {
        match self.measure {
            Measure::ServiceLevel => all.service_level.zip(all.service_level_interval),
            Measure::Abandonment => Some((all.abandonment, all.abandonment_interval)),
            _ => all.mean_wait.zip(all.mean_wait_interval),
        }
    }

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
            _ if self.position.is_none() => {
                return self.of_overall(waits.as_ref()?.overall.as_ref()?);
            }
            Measure::MeanWait => {
                let Waits { mean_wait, mean_wait_interval, .. } = waits.as_ref()?;
                return mean_wait.get(&self.name)?.zip(mean_wait_interval.get(&self.name).copied());
            }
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

    /// How far a figure is on the good side of the target, in log odds, or for a time in its logarithm.
    /// Those are nearly linear in the staff.
    pub fn margin(&self, figure: f64) -> f64 {
        let scaled = |figure: f64| match self.measure {
            Measure::MeanWait => figure.max(1e-9 * self.target).ln(),
            _ => (figure.clamp(1e-9, 1. - 1e-9) / (1. - figure.clamp(1e-9, 1. - 1e-9))).ln(),
        };
        let above = scaled(figure) - scaled(self.target);
        if self.measure == Measure::ServiceLevel { above } else { -above }
    }

    /// The margin, as far as a linear model can use it.
    fn slack(&self, figure: f64) -> f64 {
        self.margin(figure).clamp(-MOST_SLACK, MOST_SLACK)
    }

    /// The slack at the worse end of an interval, with that narrowed by a factor.
    pub fn sure_slack(&self, (value, ends): Share, factor: f64) -> f64 {
        ends.map(|end| self.slack(value + factor * (end - value)))
            .into_iter()
            .fold(f64::MAX, f64::min)
    }

    /// The target where it has least to spare, among some periods and their figures.
    pub fn standing(&self, figures: impl Iterator<Item = (usize, Share)>) -> Option<ServiceTarget> {
        let worst_end =
            |&(_, (_, ends)): &(usize, Share)| self.margin(ends[0]).min(self.margin(ends[1]));
        let (period, (value, interval)) =
            figures.min_by(|a, b| worst_end(a).total_cmp(&worst_end(b)))?;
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
            thin: false,
        })
    }
}

/// A figure whose odds are over 50 times its target's says little of how far it is.
const MOST_SLACK: f64 = 4.;
