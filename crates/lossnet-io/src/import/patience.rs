//! Fits patience to waits. A request that was served is censored: it would have waited longer.

use lossnet::{Distribution, Family, FitSettings, Model, Pattern, Pool, Record, Request};

/// Two rates of abandonment differ clearly if they are so many standard errors apart, and one is so many
/// times the other.
const CLEAR_ERRORS: f64 = 3.;
const CLEAR_RATIO: f64 = 1.5;

/// What a log or a report shows of one request type's waiting.
#[derive(Clone, Default)]
pub(super) struct Waited {
    pub arrivals: f64,
    pub abandoned: f64,
    /// The time that all of them waited.
    pub total: f64,
    /// Each wait above 0, and whether it ended in abandonment. A report has none.
    pub waits: Vec<(f64, bool)>,
}

/// The waits of each of so many request types.
pub(super) fn waited(records: &[Record], types: usize) -> Vec<Waited> {
    let mut waited = vec![Waited::default(); types];
    for record in records.iter().filter(|record| record.wait.is_some()) {
        waited[record.request].add(record.wait.unwrap_or(0.), record.abandoned);
    }
    waited
}

/// Takes out those that hung up with no wait, as in a menu, unless they are few enough to be waits that
/// were rounded down to 0. Returns how many it took.
pub(super) fn drop_hang_ups_in_menus(records: &mut Vec<Record>) -> usize {
    let is_instant = |record: &Record| record.abandoned && record.wait == Some(0.);
    let waits = || records.iter().filter_map(|record| record.wait).filter(|&wait| wait > 0.);
    let gave_up =
        records.iter().filter(|record| record.abandoned && record.wait > Some(0.)).count();
    let (tick, count) =
        (waits().reduce(f64::min), records.iter().filter(|own| is_instant(own)).count());
    // If nobody waited at all, the column of waits is more likely wrong.
    let Some(tick) = tick else { return 0 };
    let rounded = waits().count() as f64 * tick * gave_up as f64 / waits().sum::<f64>();
    if count as f64 <= rounded + CLEAR_ERRORS * (rounded + 1.).sqrt() {
        return 0;
    }
    records.retain(|record| !is_instant(record));
    count
}

impl Waited {
    /// All the types together, without their single waits.
    pub fn pooled(all: &[Self]) -> Self {
        let sum = |part: fn(&Self) -> f64| all.iter().map(part).sum();
        let [arrivals, abandoned, total] =
            [sum(|own| own.arrivals), sum(|own| own.abandoned), sum(|own| own.total)];
        Self { arrivals, abandoned, total, waits: Vec::new() }
    }

    fn add(&mut self, wait: f64, abandoned: bool) {
        self.arrivals += 1.;
        self.abandoned += f64::from(u8::from(abandoned));
        self.total += wait;
        self.waits.extend((wait > 0.).then_some((wait, abandoned)));
    }

    /// The maximum-likelihood mean of an exponential patience.
    pub fn exponential_mean(&self) -> f64 {
        if self.abandoned > 0. { self.total / self.abandoned } else { f64::INFINITY }
    }

    /// The Kaplan-Meier estimate and its mean, if there are waits enough. It is that of stays which all
    /// run up to time 0, where those that abandoned end and the others are cut off.
    pub fn kaplan_meier(&self) -> Option<(Distribution, f64)> {
        let stay =
            |&(wait, abandoned): &(f64, bool)| Record::new(-wait, 0, abandoned.then_some(wait));
        let mut stays: Vec<Record> = self.waits.iter().map(stay).collect();
        stays.sort_by(|a, b| a.time.total_cmp(&b.time));
        let waiter = Request::new("waiter", 0., vec![Pattern::new([("queue", 1)], 1.)]);
        let queue = Model::new(vec![Pool::new("queue", None)], vec![waiter]).ok()?;
        let mut settings = FitSettings::default();
        (settings.family, settings.end) = (Family::Empirical, Some(0.));
        let fitted = lossnet::fit(&queue, &stays, &settings).ok()?;
        let pattern = &fitted.model.requests()[0].patterns[0];
        Some((pattern.distribution.clone(), pattern.mean_holding))
    }

    /// An exponential patience abandons at one rate throughout a wait. This compares the rates before and
    /// after the median abandonment, and gives that time and their ratio if they clearly differ.
    pub fn change_of_rate(&self) -> Option<(f64, f64)> {
        let mut ends: Vec<f64> =
            self.waits.iter().filter(|wait| wait.1).map(|wait| wait.0).collect();
        ends.sort_by(f64::total_cmp);
        let median = *ends.get(ends.len() / 2)?;
        let early = ends.partition_point(|&end| end <= median) as f64;
        let late = ends.len() as f64 - early;
        let before: f64 = self.waits.iter().map(|wait| wait.0.min(median)).sum();
        let ratio = (late / (self.total - before)) / (early / before);
        let least = (CLEAR_ERRORS * (1. / early + 1. / late).sqrt()).max(CLEAR_RATIO.ln());
        (ratio.ln().abs() > least).then_some((median, ratio))
    }
}
