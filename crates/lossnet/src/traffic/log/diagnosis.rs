//! How far a log is from Poisson arrivals at a steady rate, with exponential holding times.

use serde::Serialize;

use super::cycles::cyclic_rates;
use super::record::Record;
use crate::error::option;

/// Fewer requests than this are too few to judge.
const FEWEST: usize = 100;

/// Measures of a log, each of which is about 1 where the model's assumptions hold.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The variance over the mean of the arrivals in a mean holding time, from the differences
    /// between neighbouring windows, so that a slow drift does not count.
    pub burstiness: f64,
    /// The rate in the busiest tenth of the log, over the mean rate.
    pub drift: f64,
    /// The rate in the busiest hour of the day over the mean, if the times show hours.
    pub daily_peak: Option<f64>,
    /// The rate on the busiest day of the week over the mean, if the log spans two weeks.
    pub weekly_peak: Option<f64>,
    /// The standard deviation of holding times over their type's mean.
    pub holding_cv: f64,
    /// What stands out beyond chance, in sentences, each with what to do about it.
    pub remarks: Vec<String>,
}

impl Diagnosis {
    pub(super) fn of(
        records: &[Record],
        stays: &[Vec<(f64, bool)>],
        span: f64,
        (day, cycle): (Option<f64>, Option<f64>),
    ) -> Self {
        let (count, first) = (records.len() as f64, records[0].time);
        // Windows are whole multiples of the times' resolution, or dates would look like bursts.
        let tick = records
            .windows(2)
            .map(|pair| pair[1].time - pair[0].time)
            .filter(|&gap| gap > 0.)
            .fold(span, f64::min);
        let counts = |width: f64| {
            let width = (width / tick).ceil() * tick;
            let mut counts = vec![0f64; ((span / width) as usize).max(1)];
            records.iter().for_each(|r| {
                counts
                    .get_mut(((r.time - first + tick / 2.) / width) as usize)
                    .into_iter()
                    .for_each(|n| *n += 1.)
            });
            (counts, count * width / span)
        };
        let served = stays.iter().map(Vec::len).sum::<usize>().max(1) as f64;
        let holding = stays.iter().flatten().map(|stay| stay.0).sum::<f64>() / served;
        let (windows, expected) = counts(holding.clamp(span / count.max(40.), span / 40.));
        let steps = (windows.len() as f64 - 1.).max(1.);
        let burstiness = windows.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>()
            / (2. * steps * expected);
        let (tenths, expected) = counts(span / 10.01);
        let drift = tenths.into_iter().fold(0., f64::max) / expected;
        let peak = |cycle: f64, periods: usize| {
            let rates = cyclic_rates(records, 1, (first..first + span, &[]), cycle, periods)
                .ok()
                .filter(|_| span >= 2. * cycle && tick <= 1.001 * cycle / periods as f64)?;
            Some(rates[0].iter().copied().fold(0., f64::max) * span / count)
        };
        let (daily_peak, weekly_peak) =
            (day.and_then(|day| peak(day, 24)), day.and_then(|day| peak(7. * day, 7)));
        let squares = stays.iter().map(|of_type| {
            let mean = of_type.iter().map(|stay| stay.0).sum::<f64>() / of_type.len() as f64;
            of_type
                .iter()
                .map(|stay| if mean > 0. { (stay.0 / mean - 1.).powi(2) } else { 0. })
                .sum::<f64>()
        });
        let holding_cv = (squares.sum::<f64>()
            / (served - stays.iter().filter(|of_type| !of_type.is_empty()).count() as f64).max(1.))
        .sqrt();

        let mut diagnosis =
            Self { burstiness, drift, daily_peak, weekly_peak, holding_cv, remarks: Vec::new() };
        diagnosis.remarks = if records.len() < FEWEST {
            vec!["The log is too short to test the model's assumptions.".into()]
        } else {
            // Tenths that hold one peak of a cycle or two differ with no drift.
            let shows_drift = cycle.is_none_or(|cycle| span >= 20. * cycle);
            let fitted_days = cycle.zip(day).map_or(0., |(cycle, day)| cycle / day);
            diagnosis.remarks(count, steps, fitted_days, shows_drift)
        };
        diagnosis
    }

    /// `fitted_days` is the length of the schedule that was fitted.
    fn remarks(&self, count: f64, steps: f64, fitted_days: f64, shows_drift: bool) -> Vec<String> {
        let Self { burstiness, drift, holding_cv, .. } = *self;
        // A fifth above the mean, and four standard deviations of a Poisson count.
        let stands_out =
            |peak: f64, parts: f64| peak > 1.2f64.max(1. + 4. * (parts / count).sqrt());
        let mut remarks = Vec::new();
        if burstiness > 1.3f64.max(1. + 7. / steps.sqrt()) {
            remarks.push(format!("Bursts: arrivals vary {burstiness:.1} times as much as Poisson ones, so the real system will do worse than the model. Answers for the log allow for that."));
        }
        if shows_drift && stands_out(drift, 10.) {
            let (from, until, load) = (option("from"), option("until"), option("load"));
            remarks.push(format!("Drift: the busiest tenth of the log has {drift:.1} times the mean rate. Fit a steady part with {from} and {until}, or plan with {load}."));
        }
        let periods = if fitted_days > 0. { 168 } else { 7 };
        let weekly =
            format!("{} {}", option("cycle").with("week"), option("periods").with(periods));
        for (peak, days, parts, period, options) in [
            (self.daily_peak, 1., 24., "hour of the day", option("cycle").with("day")),
            (self.weekly_peak, 7., 7., "day of the week", weekly),
        ] {
            if let Some(peak) = peak.filter(|&peak| stands_out(peak, parts)) {
                let cure = match fitted_days < 0.99 * days {
                    true => format!("{options} fits a schedule"),
                    false => "The schedule follows that".into(),
                };
                remarks.push(format!(
                    "Cycles: the busiest {period} has {peak:.1} times the mean rate. {cure}."
                ));
            }
        }
        let empirical = option("distribution").with("empirical");
        if holding_cv > 1.3 {
            remarks.push(format!("Heavy tails: holding times have a coefficient of variation of {holding_cv:.1}, not 1. {empirical} keeps their law."));
        } else if holding_cv < 0.7 {
            remarks.push(format!("Holding times are steadier than exponential ones: their coefficient of variation is {holding_cv:.2}. {empirical} keeps their law."));
        }
        if remarks.is_empty() {
            let drift = if shows_drift { " drift," } else { "" };
            remarks.push(format!("No bursts,{drift} cycles or heavy tails stand out."));
        }
        remarks
    }
}
