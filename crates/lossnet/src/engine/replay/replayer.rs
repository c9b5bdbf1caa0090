//! Feeds a log to several policies.

use super::results::{Decision, Replay, Replayed, Settled};
use super::runner::{HOURS, Outcome, Rows, Runner};
use super::timeline::Timeline;
use crate::engine::account::{Account, Ending, Fate, Figures};
use crate::engine::simulate::Purpose;
use crate::error::Result;
use crate::model::Model;
use crate::policy::Policy;
use crate::state::Placement;
use crate::traffic::{Imputer, Known, Log, Logged, MOST_TYPES_BY_HOUR, Record, Recorded, Window};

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
    /// Both are present if requests may wait. The account is of the waits that the log has.
    imputer: Option<Imputer>,
    recorded: Option<Account>,
}

impl Replayer {
    /// Starts with nothing held. The seed is for `random`, and for what the log hides.
    pub fn new(model: &Model, policies: &[Policy], seed: u64) -> Result<Self> {
        policies.iter().try_for_each(|policy| policy.check_structure(model))?;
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
            imputer: model.has_waiting().then(|| Imputer::new(model, Purpose::Imputing.seed(seed))),
            recorded: model.has_waiting().then(|| Account::exact(model, 0)),
        })
    }

    /// Lets the policies see what requests declare.
    pub fn with_known(self, known: Known) -> Self {
        Self { known, ..self }
    }

    /// Counts by the hour too, taking the length of a day from `log`. Where requests wait, their
    /// patience is drawn as `log` shows it.
    pub fn with_day_of(mut self, log: &Log) -> Self {
        self.day = log.day.filter(|_| self.model.requests().len() <= MOST_TYPES_BY_HOUR);
        for Runner { takings, .. } in &mut self.runners {
            if let (Some(day), Rows::None) = (self.day, takings.rows) {
                takings.rows = Rows::Hours(day);
                takings.account = Account::exact(&self.model, HOURS);
            }
        }
        Self { imputer: self.imputer.map(|imputer| imputer.knowing(log.records())), ..self }
    }

    /// For a search, which has no use for snapshots.
    pub(crate) fn without_timeline(self) -> Self {
        Self { timeline: None, ..self }
    }

    /// Offers the next request to each policy, and returns the pattern on which each starts it at once.
    /// One that is not `counted` takes up capacity but stays out of the accounts, as an earlier part of
    /// a log should.
    pub fn offer(&mut self, record: &Record, counted: bool) -> Result<&[Decision]> {
        record.check(
            &self.model,
            self.latest.as_ref().map_or(f64::NEG_INFINITY, |last| last.record.time),
        )?;
        let mut arrival = Logged { number: None, record: *record };
        if let Some(imputer) = &mut self.imputer {
            arrival.record = imputer.complete(*record);
        }
        if let (Some(account), Some(wait), true) = (&mut self.recorded, record.wait, counted) {
            let fate = if record.abandoned { Fate::Abandoned } else { Fate::Started };
            account.count(record.request, None, Ending { fate, wait, stay: record.duration });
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
        let Logged { number, record } = self.latest.as_ref()?;
        let is_latest = |own: &&Outcome| {
            own.arrival.number == *number && (number.is_some() || own.arrival.record == *record)
        };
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
        let has_waits = |account: &&Account| account.row(0).iter().any(|counts| counts.all > 0);
        let recorded = self.recorded.as_ref().filter(has_waits).and_then(|account| {
            Figures { model, accounts: vec![account], sampling: None, unbounded: Vec::new() }
                .waits(0)
        });
        Replay {
            recorded,
            drawn: self.imputer.as_ref().map(Imputer::notes).unwrap_or_default(),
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
