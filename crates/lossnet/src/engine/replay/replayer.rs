//! Feeds a log to several policies.

use super::results::{Decision, Replay, Replayed, Settled};
use super::runner::{HOURS, Outcome, Runner};
use super::timeline::Timeline;
use crate::engine::account::Account;
use crate::engine::simulate::Purpose;
use crate::error::Result;
use crate::model::Model;
use crate::policy::Policy;
use crate::state::Placement;
use crate::traffic::{
    Drawn, Known, Log, Logged, MOST_TYPES_BY_HOUR, PoissonTraffic, Record, Recorded, Source, Window,
};

/// Feeds requests to several policies, in memory that follows only what is held and what waits.
///
/// At one instant departures come first, and then arrivals in the order given.
pub struct Replayer {
    model: Model,
    known: Known,
    runners: Vec<Runner>,
    decisions: Vec<Decision>,
    offered: Vec<u64>,
    day: Option<f64>,
    /// The last request that was offered.
    latest: Option<Logged>,
    counted: Window,
    timeline: Option<Timeline>,
    /// If requests may wait: the laws of their patience, and a seed for each draw from those.
    laws: Option<(PoissonTraffic, fastrand::Rng)>,
}

impl Replayer {
    /// Starts with nothing held. The seed is for `random`, and for each patience that a request lacks.
    pub fn new(model: &Model, policies: &[Policy], seed: u64) -> Result<Self> {
        policies.iter().try_for_each(|policy| policy.check_structure(model))?;
        let seeds = fastrand::Rng::with_seed(Purpose::Imputing.seed(seed));
        Ok(Self {
            model: model.clone(),
            known: Known::default(),
            runners: policies.iter().map(|policy| Runner::new(model, policy, seed)).collect(),
            decisions: vec![None; policies.len()],
            offered: vec![0; model.requests().len()],
            day: None,
            latest: None,
            counted: Window::EMPTY,
            timeline: Some(Timeline::default()),
            laws: model.has_waiting().then(|| (PoissonTraffic::new(model), seeds)),
        })
    }

    /// Lets the policies see what requests declare.
    pub fn with_known(self, known: Known) -> Self {
        Self { known, ..self }
    }

    /// Counts by the hour too, taking the length of a day from `log`.
    pub fn with_day_of(mut self, log: &Log) -> Self {
        self.day = log.day.filter(|_| self.model.requests().len() <= MOST_TYPES_BY_HOUR);
        for Runner { takings, .. } in self.runners.iter_mut().filter(|_| self.day.is_some()) {
            takings.day = self.day;
            takings.account = Account::new(&self.model, HOURS);
        }
        self
    }

    /// For a search, which has no use for snapshots.
    pub(crate) fn without_timeline(self) -> Self {
        Self { timeline: None, ..self }
    }

    /// Offers the next request to each policy, and returns the pattern on which each starts it at once.
    /// One that is not `counted` takes up capacity but stays out of the accounts, as an earlier part of
    /// a log should.
    pub fn offer(&mut self, record: &Record, counted: bool) -> Result<&[Decision]> {
        record
            .check(&self.model, self.latest.map_or(f64::NEG_INFINITY, |last| last.record.time))?;
        let mut arrival = Logged { number: None, record: *record };
        if let Some((laws, seeds)) = &mut self.laws {
            let drawn = Drawn { time: record.time, request: record.request, seed: seeds.u64(..) };
            arrival.record.patience = record.patience.or_else(|| laws.patience(&drawn));
        }
        self.runners.iter_mut().for_each(|runner| runner.takings.latest.clear());
        let source = Recorded { model: &self.model, known: self.known };
        if counted {
            arrival.number = Some(self.counted.count as usize);
            self.offered[record.request] += 1;
            self.counted.add(record.time);
            while let Some(timeline) = &mut self.timeline
                && let Some(time) = timeline.due(self.counted.first, record.time)
            {
                let wants_cells = timeline.wants_cells();
                let snapshot = |runner: &mut Runner| runner.snapshot(source, time, wants_cells);
                timeline
                    .add(self.counted.count - 1, self.runners.iter_mut().map(snapshot).collect());
            }
        }
        self.latest = Some(arrival);
        for runner in &mut self.runners {
            runner.offer(source, arrival);
            runner.policy.take_failure()?;
        }
        for position in 0..self.runners.len() {
            let route = self.outcome_of_latest(position).and_then(|own| own.assignment.as_ref());
            self.decisions[position] =
                route.map(|own| self.model.network().routes[own.route].position);
        }
        Ok(&self.decisions)
    }

    /// Runs on with no more arrivals until nobody waits. Where requests wait, call it before
    /// [`Self::results`], which counts only those whose wait has ended.
    pub fn finish(&mut self) -> Result<()> {
        for runner in &mut self.runners {
            runner.takings.latest.clear();
            runner.finish(Recorded { model: &self.model, known: self.known });
            runner.policy.take_failure()?;
        }
        Ok(())
    }

    fn outcome_of_latest(&self, position: usize) -> Option<&Outcome> {
        let Logged { number, record } = self.latest?;
        let is_latest =
            |own: &&Outcome| own.arrival.number == number && own.arrival.record == record;
        self.runners[position].takings.latest.iter().rfind(is_latest)
    }

    /// The decisions on the last request that was offered.
    pub fn decisions(&self) -> &[Decision] {
        &self.decisions
    }

    /// Where the policy at `position` put the last request that it was offered, if that started at once.
    pub fn placement(&self, position: usize) -> Placement {
        let outcome = self.outcome_of_latest(position);
        outcome.map(|outcome| self.runners[position].placement(outcome)).unwrap_or_default()
    }

    /// The counted requests whose fate the policy at `position` settled during the last call of
    /// [`Self::offer`] or [`Self::finish`], in the order of those events.
    pub fn settled(&self, position: usize) -> impl Iterator<Item = Settled> {
        let runner = &self.runners[position];
        runner.takings.latest.iter().filter_map(|outcome| runner.settled(outcome))
    }

    /// The requests that it started then, counted or not, each with its time and its route.
    pub(super) fn started(&self, position: usize) -> impl Iterator<Item = (&Record, f64, usize)> {
        let latest = self.runners[position].takings.latest.iter();
        latest
            .filter_map(|own| Some((&own.arrival.record, own.time, own.assignment.as_ref()?.route)))
    }

    /// The accounts so far. A request that never ends is charged up to the end of the span.
    pub fn results(&self) -> Replay {
        let (model, span) = (&self.model, self.counted.span().unwrap_or(1.));
        let replayed = |(position, runner): (usize, &Runner)| -> Replayed {
            let source = Recorded { model, known: self.known };
            let mut replayed = runner.replayed(source, self.counted.first, span);
            if let Some(timeline) = &self.timeline {
                replayed.stranded = timeline.stranded(runner.policy.model(), position);
                replayed.occupancy = timeline.occupancy(model, position);
            }
            replayed
        };
        Replay {
            requests: self.counted.count,
            span,
            offered: model.by_request(self.offered.iter().copied()),
            policies: self.runners.iter().enumerate().map(replayed).collect(),
            times: self.timeline.as_ref().map(Timeline::times).unwrap_or_default(),
            split_at: None,
            hindsight_bound: None,
            day: self.day,
            model: model.clone(),
            interrupted: false,
        }
    }
}
