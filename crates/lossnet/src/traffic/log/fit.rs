//! Fits rates, holding times and rewards to recorded requests.
//!
//! A type's rate is its arrivals over the log's span. Its mean holding time is the maximum-likelihood
//! estimate for an exponential distribution with censoring: all the time held, including by requests
//! that are still running, over the number that ended.

use super::cycles::cyclic_rates;
use super::diagnosis::Diagnosis;
use super::record::{Record, Window};
use crate::error::{Error, Result};
use crate::model::{Distribution, Model, Period, Request};
use crate::numerics::quantiles;

/// The distribution to fit to holding times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// By maximum likelihood: all time held, over the requests that ended.
    #[default]
    Exponential,
    /// The mean of the Kaplan-Meier estimate.
    Deterministic,
    /// With its mean and variance.
    Lognormal,
    /// With its mean and variance.
    Gamma,
    /// With its mean and variance.
    Pareto,
    /// The estimate itself, in up to 200 equally likely values.
    Empirical,
}

/// What [`fit`] fits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitSettings {
    /// The distribution of holding times.
    pub family: Family,
    /// If set, rates follow a schedule of this length, counted from time 0.
    pub cycle: Option<f64>,
    /// The equal periods in that schedule.
    pub periods: usize,
    /// When the log was taken. If not set, that is the last time in it.
    pub end: Option<f64>,
    /// The length of a day, if known, to look for daily and weekly cycles.
    pub day: Option<f64>,
    /// Whole days that the schedule's rates leave out, as when the line was closed. Day 0 starts at
    /// time 0. It needs `day`.
    pub days_left_out: Vec<i64>,
}

impl Default for FitSettings {
    fn default() -> Self {
        Self {
            family: Family::default(),
            cycle: None,
            periods: 24,
            end: None,
            day: None,
            days_left_out: Vec::new(),
        }
    }
}

/// What [`fit`] finds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The model with the log's traffic.
    pub model: Model,
    /// The time over which rates are taken.
    pub span: f64,
    /// How far the log is from Poisson arrivals and exponential holding times.
    pub diagnosis: Diagnosis,
    /// Where the log said too little.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    arrived: f64,
    /// Those that gave up, and so say nothing of holding times.
    abandoned: f64,
    /// The requests that ended, and the time that they held.
    ended: f64,
    held: f64,
    /// The arrival times of the others.
    running_since: f64,
    rewarded: f64,
    rewards: f64,
}

/// Sums over requests, from which a model's means are fitted in memory that does not grow.
#[derive(Clone, Debug)]
pub struct Totals {
    model: Model,
    sums: Vec<Sums>,
    window: Window,
    last_start: f64,
    end: f64,
}

impl Totals {
    /// For a log that is taken at `end`: a request that lasts beyond it counts as still running.
    pub fn new(model: &Model, end: f64) -> Self {
        Self {
            model: model.clone(),
            sums: vec![Sums::default(); model.requests().len()],
            window: Window::EMPTY,
            last_start: f64::MIN,
            end,
        }
    }

    /// Adds the next request in order of time.
    pub fn add(&mut self, record: &Record) -> Result<()> {
        record.check(&self.model, self.window.last)?;
        self.window.add(record.time);
        self.last_start = self.last_start.max(record.start().min(self.end));
        let sums = &mut self.sums[record.request];
        sums.arrived += 1.;
        match record.duration.filter(|duration| record.start() + duration <= self.end) {
            _ if record.abandoned => sums.abandoned += 1.,
            Some(duration) => (sums.ended, sums.held) = (sums.ended + 1., sums.held + duration),
            None => sums.running_since += record.start().min(self.end) - self.window.first,
        }
        if let Some(reward) = record.reward {
            (sums.rewarded, sums.rewards) = (sums.rewarded + 1., sums.rewards + reward);
        }
        Ok(())
    }

    fn span(&self) -> Result<f64> {
        // Jobs that were all submitted at once are spread over the time that it took to start them.
        let until_all_started = Some(self.last_start - self.window.first).filter(|&span| span > 0.);
        self.window.span().or(until_all_started).ok_or_else(|| {
            Error::Input(format!(
                "{} requests at one instant or none give no rate; give a longer log",
                self.window.count
            ))
        })
    }

    fn time_held(&self, sums: &Sums) -> f64 {
        sums.held + (sums.arrived - sums.abandoned - sums.ended) * (self.end - self.window.first)
            - sums.running_since
    }

    /// The model with each type's mean rate, holding time and reward from the log. The shapes of
    /// its schedules and distributions stay, and a type that the log lacks gets a rate of 0.
    pub fn model(&self) -> Result<Model> {
        let (span, mut requests) = (self.span()?, self.model.requests().to_vec());
        for (request, sums) in requests.iter_mut().zip(&self.sums) {
            request.set_rate(sums.arrived / span);
            if sums.rewarded > 0. {
                request.reward = sums.rewards / sums.rewarded;
            }
            if sums.arrived > sums.abandoned {
                set_holding(request, (self.time_held(sums) / sums.ended.max(1.)).max(1e-9 * span));
            }
        }
        self.model.rebuilt(self.model.pools().to_vec(), requests)
    }
}

/// Sets the first pattern's mean, and the others' in proportion.
fn set_holding(request: &mut Request, mean: f64) {
    let first = request.patterns.first().map_or(1., |first| first.mean_holding);
    request
        .patterns
        .iter_mut()
        .for_each(|pattern| pattern.mean_holding = mean * (pattern.mean_holding / first));
    for of_period in request.schedule.iter_mut().filter_map(|own| own.mean_holding.as_mut()) {
        *of_period *= mean / first;
    }
}

/// Gives `model` the traffic of a log, which must be in order of time. Pools and patterns stay.
pub fn fit(model: &Model, records: &[Record], settings: &FitSettings) -> Result<Fitted> {
    let last = || {
        records
            .iter()
            .map(|record| record.start() + record.duration.unwrap_or(0.))
            .fold(f64::MIN, f64::max)
    };
    let end = settings.end.unwrap_or_else(last);
    let mut totals = Totals::new(model, end);
    records.iter().try_for_each(|record| totals.add(record))?;
    let (span, mut requests) = (totals.span()?, totals.model()?.requests().to_vec());

    let mut stays = vec![Vec::new(); requests.len()];
    for record in records.iter().filter(|record| !record.abandoned) {
        let ended = record.duration.filter(|duration| record.start() + duration <= end);
        let held = ended.unwrap_or((end - record.start()).max(0.));
        stays[record.request].push((held, ended.is_some()));
    }
    for (request, stays) in requests.iter_mut().zip(&mut stays).filter(|pair| !pair.1.is_empty()) {
        let (distribution, mean) = law(settings.family, stays);
        request.patterns.iter_mut().for_each(|pattern| pattern.distribution = distribution.clone());
        mean.into_iter().for_each(|mean| set_holding(request, mean));
    }
    requests.iter_mut().for_each(|request| request.schedule.clear());
    if let Some(cycle) = settings.cycle {
        let day = settings.day.unwrap_or(0.);
        let gaps = settings.days_left_out.iter().map(|&k| k as f64 * day..(k + 1) as f64 * day);
        let seen = totals.window.first..totals.window.first + span;
        let (types, gaps) = (requests.len(), Vec::from_iter(gaps));
        let rates = cyclic_rates(records, types, (seen, &gaps), cycle, settings.periods)?;
        for (request, rates) in requests.iter_mut().zip(rates) {
            let periods =
                rates.into_iter().map(|rate| Period::new(cycle / settings.periods as f64, rate));
            *request = request.clone().with_schedule(periods.collect());
        }
    }

    let count = |test: &dyn Fn(&Sums) -> bool| totals.sums.iter().filter(|sums| test(sums)).count();
    let notes = [
        (count(&|sums| sums.arrived == 0.), "are not in the log, and get a rate of 0"),
        (
            count(&|sums| (1.0..30.).contains(&sums.arrived)),
            "have fewer than 30 requests, so their figures are rough",
        ),
        (
            count(&|sums| sums.arrived > sums.abandoned && sums.ended == 0.),
            "have no request that ended, so their holding times are too low",
        ),
        (
            count(&|sums| sums.arrived > sums.abandoned && totals.time_held(sums) == 0.),
            "were always held for 0, and get a billionth of the log's span",
        ),
    ];
    let notes = notes
        .iter()
        .filter(|note| note.0 > 0)
        .map(|(count, what)| format!("{count} of {} request types {what}.", requests.len()))
        .collect();
    let diagnosis = Diagnosis::of(records, &stays, span, (settings.day, settings.cycle));
    Ok(Fitted { model: Model::new(model.pools().to_vec(), requests)?, span, diagnosis, notes })
}

/// The distribution, with its mean unless that is the exponential's.
fn law(family: Family, stays: &mut [(f64, bool)]) -> (Distribution, Option<f64>) {
    if family == Family::Exponential || stays.iter().all(|stay| stay.0 == 0.) {
        return (Distribution::Exponential, None);
    }
    let values = quantiles(stays, if family == Family::Empirical { 200 } else { usize::MAX });
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let cv = (values.iter().map(|value| (value / mean - 1.).powi(2)).sum::<f64>()
        / values.len() as f64)
        .sqrt()
        .min(100.);
    let distribution = match family {
        Family::Empirical => Distribution::Empirical(values.into()),
        Family::Lognormal if cv >= 0.001 => Distribution::Lognormal { cv },
        Family::Gamma if cv >= 0.001 => Distribution::Gamma { cv },
        Family::Pareto if cv >= 0.001 => {
            Distribution::Pareto { shape: 1. + (1. + 1. / (cv * cv)).sqrt() }
        }
        _ => Distribution::Deterministic,
    };
    (distribution, Some(mean))
}
