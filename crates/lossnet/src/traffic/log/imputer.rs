//! Draws what a log hides: the patience of those who were served, and the stay of those who gave up.
//!
//! One who gave up has their wait as their patience. One who was served after a wait w had a patience
//! above w, so it is drawn from the Kaplan-Meier estimate S, given that:
//!
//! ```text
//! P(patience > t) = S(t) / S(w),   t ≥ w
//! ```
//!
//! No draw depends on a policy, so all policies meet the same requests.

use std::collections::VecDeque;

use super::record::Record;
use crate::model::Model;
use crate::numerics::quantiles;
use crate::traffic::arrival::Source;
use crate::traffic::poisson::{Drawn, PoissonTraffic};

/// A stay is drawn from so many of the latest that were served, so that it follows the time of day.
const RECENT_STAYS: usize = 200;
/// With fewer abandonments than this, the model's law of patience is surer than the log's own.
const FEWEST_ABANDONED: usize = 30;
/// A model's law is drawn from at most so often, in search of a patience above a wait.
const MOST_DRAWS: usize = 100;

pub(crate) struct Imputer {
    model: Model,
    laws: PoissonTraffic,
    seeds: fastrand::Rng,
    /// By type.
    recent_stays: Vec<VecDeque<f64>>,
    estimates: Vec<Option<Patience>>,
    /// How many stays were drawn, and how many patiences from the log's estimate and from the model.
    drawn: [u64; 3],
}

/// A type's patience, as the log shows it.
struct Patience {
    /// Equally likely values, in order. What outlasts the longest wait is put at that wait.
    values: Vec<f64>,
    longest_wait: f64,
    /// Past that wait the log shows nothing, and requests give up at their mean rate, of which this is
    /// the inverse.
    mean: f64,
}

impl Patience {
    /// From each wait above 0, and whether it ended in abandonment.
    fn estimate(mut waits: Vec<(f64, bool)>) -> Option<Self> {
        let abandoned = waits.iter().filter(|wait| wait.1).count();
        if abandoned < FEWEST_ABANDONED {
            return None;
        }
        let values = quantiles(&mut waits, usize::MAX);
        let mean = waits.iter().map(|wait| wait.0).sum::<f64>() / abandoned as f64;
        Some(Self { values, longest_wait: waits.last()?.0, mean })
    }

    fn above(&self, wait: f64, rng: &mut fastrand::Rng) -> f64 {
        let longer = &self.values[self.values.partition_point(|&value| value <= wait)..];
        match rng.choice(longer) {
            // The values are means of slices, and so carry rounding errors.
            Some(&value) if value < self.longest_wait * (1. - 1e-9) => value,
            _ => self.longest_wait.max(wait) - self.mean * (1. - rng.f64()).ln(),
        }
    }
}

impl Imputer {
    pub fn new(model: &Model, seed: u64) -> Self {
        Self {
            model: model.clone(),
            laws: PoissonTraffic::new(model),
            seeds: fastrand::Rng::with_seed(seed),
            recent_stays: vec![VecDeque::new(); model.requests().len()],
            estimates: Vec::new(),
            drawn: [0; 3],
        }
    }

    /// Takes the laws of patience from these records, where they show enough of them.
    pub fn knowing(self, records: &[Record]) -> Self {
        let mut waits = vec![Vec::new(); self.recent_stays.len()];
        for record in records {
            if let Some(wait) = record.wait.filter(|&wait| wait > 0.)
                && self.model.network().may_abandon(record.request)
            {
                waits[record.request].push((wait, record.abandoned));
            }
        }
        Self { estimates: waits.into_iter().map(Patience::estimate).collect(), ..self }
    }

    /// The next request in order of time, with its patience and its stay.
    #[inline]
    pub fn complete(&mut self, mut record: Record) -> Record {
        let rng = &mut fastrand::Rng::with_seed(self.seeds.u64(..));
        let recent = &mut self.recent_stays[record.request];
        match record.duration {
            Some(_) if record.abandoned => {}
            Some(duration) => {
                recent.truncate(RECENT_STAYS - 1);
                recent.push_front(duration);
            }
            None if record.abandoned => record.duration = Some(self.stay(&record, rng)),
            // A job that was still running is stopped at its limit.
            None => record.duration = record.time_limit,
        }
        if record.patience.is_none() && self.model.network().may_abandon(record.request) {
            record.patience = record.wait.filter(|_| record.abandoned);
            record.patience = record.patience.or_else(|| self.patience(&record, rng));
        }
        record
    }

    fn stay(&mut self, record: &Record, rng: &mut fastrand::Rng) -> f64 {
        self.drawn[0] += 1;
        let from_law = |seed: u64| {
            let route = self.model.network().routes_of(record.request).next()?;
            let drawn = Drawn::new(record.time, record.request, seed);
            Some(self.laws.holding(&drawn, route)? / self.model.holding_ratio(route))
        };
        let seen = rng.choice(&self.recent_stays[record.request]).copied();
        let stay = seen.or_else(|| from_law(rng.u64(..))).unwrap_or(0.);
        stay.min(record.time_limit.unwrap_or(f64::INFINITY))
    }

    fn patience(&mut self, record: &Record, rng: &mut fastrand::Rng) -> Option<f64> {
        let wait = record.wait.unwrap_or(0.);
        if let Some(Some(estimate)) = self.estimates.get(record.request) {
            self.drawn[1] += 1;
            return Some(estimate.above(wait, rng));
        }
        self.drawn[2] += 1;
        let mut draw = || {
            let seed = rng.u64(..);
            self.laws.patience(&Drawn::new(record.time, record.request, seed))
        };
        let longer = (0..MOST_DRAWS).find_map(|_| draw().filter(|&patience| patience > wait));
        longer.or_else(|| Some(wait + draw()?))
    }

    /// What has been drawn, in sentences.
    pub fn notes(&self) -> Vec<String> {
        let [stays, from_log, from_model] = self.drawn;
        let notes = [
            (
                stays,
                "gave up, so the log hides how long they would have stayed. That was drawn from those served",
            ),
            (
                from_log,
                "were served, so the log hides their patience. That was drawn from its own Kaplan-Meier estimate, not from the model's law",
            ),
            (from_model, "have no patience in the log. That was drawn from the model's law"),
        ];
        let drawn = notes.into_iter().filter(|note| note.0 > 0);
        drawn.map(|(count, what)| format!("{count} requests {what}.")).collect()
    }
}
