//! A whole log in memory, as a source of traffic.

use std::sync::Arc;

use super::cycles::guess_day;
use super::fit::Totals;
use super::imputer::Imputer;
use super::record::{Record, Window};
use crate::error::{Error, Result};
use crate::model::Model;

/// A request that growth adds arrives with one of so many neighbours on either side of its original.
const NEIGHBOURS: usize = 8;
/// The most requests that growth may make.
const MOST_GROWN: f64 = 5e7;
/// With more request types than this, blocking is not counted by the hour.
pub(crate) const MOST_TYPES_BY_HOUR: usize = 2000;

/// Recorded requests in order of time. Clones share their data.
#[derive(Clone, Debug)]
pub struct Log {
    records: Arc<[Record]>,
    /// Those that were running when it began. They hold units, and are not counted.
    pub(crate) underway: Arc<[Record]>,
    /// The length of a day, and whether it was guessed from the arrivals.
    pub(crate) day: Option<f64>,
    pub(crate) day_is_guessed: bool,
    /// Its traffic as a multiple of what was recorded.
    pub(crate) load: f64,
    /// The time up to which it is known which requests have left.
    pub(crate) end: f64,
}

impl Log {
    /// Checks the records against a model. Time 0 is taken to be a midnight. If the model has no
    /// unit of time, the length of a day is guessed from the arrivals.
    pub fn new(model: &Model, records: Vec<Record>) -> Result<Self> {
        let mut latest = f64::NEG_INFINITY;
        for record in &records {
            record.check(model, std::mem::replace(&mut latest, record.time))?;
        }
        if records.is_empty() {
            return Err(Error::Input("the log has no requests; give one that has".into()));
        }
        let end = records
            .iter()
            .map(|record| record.start() + record.duration.unwrap_or(0.))
            .fold(latest, f64::max);
        let stated = model.provenance().day();
        let day = stated.or_else(|| guess_day(&records));
        Ok(Self {
            records: records.into(),
            underway: Arc::default(),
            day,
            day_is_guessed: day != stated,
            load: 1.,
            end,
        })
    }

    /// The same log, with requests that were running at its first arrival and what was left of their stays.
    pub fn with_underway(self, underway: Vec<Record>) -> Self {
        Self { underway: underway.into(), ..self }
    }

    /// Its requests.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    pub(crate) fn with_records(&self, records: Vec<Record>) -> Self {
        Self { records: records.into(), ..self.clone() }
    }

    /// From the first arrival to the last, and one mean gap more; 1 if all come at one instant.
    pub(crate) fn span(&self) -> f64 {
        let (first, last) = (self.records[0].time, self.records[self.records.len() - 1].time);
        Window { first, last, count: self.records.len() as u64 }.span().unwrap_or(1.)
    }

    /// The time before which this share of the requests come, if some come at two instants before it
    /// and some from it on.
    pub(crate) fn split_at(&self, share: f64) -> Option<f64> {
        let time = self.records.get((share * self.records.len() as f64) as usize)?.time;
        let before = &self.records[..self.records.partition_point(|record| record.time < time)];
        (before.last()?.time > before[0].time).then_some(time)
    }

    /// The log as it was known at `time`, or `None` if nothing had arrived.
    pub fn before(&self, time: f64) -> Option<Self> {
        let earlier: Vec<Record> = self
            .records
            .iter()
            .take_while(|record| record.time < time)
            .map(|record| record.as_of(time))
            .collect();
        (!earlier.is_empty())
            .then(|| Self { end: time.min(self.end), ..self.with_records(earlier) })
    }

    /// The time of the middle request, and the log as it was known then, if `model` can be fitted to that.
    pub(crate) fn halves(&self, model: &Model) -> Option<(f64, Self)> {
        let time = self.split_at(0.5)?;
        Some((time, self.before(time).filter(|earlier| earlier.fitted(model).is_ok())?))
    }

    /// The requests from `time` on, or the last one if there are none.
    pub fn since(&self, time: f64) -> Self {
        self.with_records(
            self.records[self
                .records
                .partition_point(|record| record.time < time)
                .min(self.records.len() - 1)..]
                .to_vec(),
        )
        .with_underway(Vec::new())
    }

    /// Whether its requests are batch jobs, which declare time limits.
    pub(crate) fn has_time_limits(&self) -> bool {
        self.records.iter().any(|record| record.time_limit.is_some())
    }

    /// The log with what it hides drawn, as a replay with an imputer of this seed would draw it.
    pub(crate) fn completed(&self, model: &Model, seed: u64) -> Self {
        let mut imputer = Imputer::new(model, seed).knowing(self.records());
        let underway = self.underway.iter().map(|record| imputer.complete(*record)).collect();
        let records = self.records.iter().map(|record| imputer.complete(*record)).collect();
        Self { records, underway, ..self.clone() }
    }

    /// `model` with this log's mean rates, holding times and rewards.
    pub(crate) fn fitted(&self, model: &Model) -> Result<Model> {
        let mut totals = Totals::new(model, self.end);
        self.records.iter().try_for_each(|record| totals.add(record))?;
        totals.model()
    }

    /// The log with `load` times as many requests, and the same peaks.
    ///
    /// Below 1, requests are dropped at random. Above it, each is copied as often on average as is
    /// needed. A copy arrives about when one of its neighbours did, so it stays in the same burst.
    pub(crate) fn grown(&self, load: f64, seed: u64) -> Result<Self> {
        let (records, mut rng, mut grown) =
            (&self.records, fastrand::Rng::with_seed(seed), Vec::new());
        if load == 1. {
            return Ok(self.clone());
        } else if load * records.len() as f64 > MOST_GROWN {
            return Err(Error::Limit(format!(
                "at {load} times its load the log is over the limit of {MOST_GROWN:e} requests; use a shorter log"
            )));
        }
        let gap = |k: usize| {
            records
                .get(k.wrapping_sub(1))
                .zip(records.get(k))
                .map_or(f64::INFINITY, |(a, b)| b.time - a.time)
        };
        for (k, &record) in records.iter().enumerate() {
            let copies = (load + rng.f64()) as usize;
            grown.extend((copies > 0).then_some(record));
            for _ in 1..copies {
                let near =
                    rng.usize(k.saturating_sub(NEIGHBOURS)..records.len().min(k + NEIGHBOURS + 1));
                // The shorter of its two gaps, so that a copy does not stray into a quiet night.
                let room = Some(gap(near).min(gap(near + 1)))
                    .filter(|room| room.is_finite())
                    .unwrap_or(0.);
                grown.push(Record { time: records[near].time + room * rng.f64(), ..record });
            }
        }
        if grown.is_empty() {
            return Err(Error::Input(format!(
                "at {load} times its load the log has no requests; give a higher load"
            )));
        }
        grown.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(Self { load: self.load * load, ..self.with_records(grown) })
    }
}
