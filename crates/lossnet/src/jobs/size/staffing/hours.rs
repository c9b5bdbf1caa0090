//! Which periods of a plan are closed. They have no staff, whatever the least capacity, and no targets.

use crate::error::{Error, Result, option};
use crate::jobs::size::options::SizeOptions;
use crate::model::{AtClosing, Model};
use crate::traffic::Log;

/// Periods that are empty in a log were closed if so many requests would have come at the rate of the
/// others. Fewer might stay away by chance.
const LEAST_EXPECTED: f64 = 10.;

/// By period: the requests of a log, or else those that the model expects in a cycle.
pub(super) fn arrivals_by_period(model: &Model, log: Option<&Log>) -> Vec<f64> {
    let periods = model.periods();
    let Some(log) = log else {
        let expected =
            |(rates, ends): (&Vec<f64>, &[f64])| rates.iter().sum::<f64>() * (ends[1] - ends[0]);
        return periods.rates.iter().zip(periods.changes.windows(2)).map(expected).collect();
    };
    let mut counts = vec![0.; periods.rates.len()];
    for record in log.records() {
        counts[periods.around(record.time).0] += 1.;
    }
    counts
}

pub(super) fn closed_periods(
    model: &Model,
    options: &SizeOptions,
    log: Option<&Log>,
) -> Result<Vec<bool>> {
    let (changes, arrivals) = (&model.periods().changes, arrivals_by_period(model, log));
    let mut queues = model.requests().iter().filter_map(|request| request.waiting.as_ref());
    if !options.open.is_empty() {
        return outside(model, options);
    } else if options.constant || queues.any(|waiting| waiting.at_closing == AtClosing::Wait) {
        return Ok(vec![false; arrivals.len()]);
    }
    let (count, length) = (arrivals.len(), |k: usize| changes[k + 1] - changes[k]);
    let open: f64 = (0..count).filter(|&k| arrivals[k] > 0.).map(length).sum();
    let rate = if log.is_some() { arrivals.iter().sum::<f64>() / open } else { f64::INFINITY };
    // The empty periods on both sides count with it, round the cycle.
    let is_closed = |k: usize| {
        let is_empty = |k: &usize| arrivals[*k] == 0.;
        let later = (k..k + count).map(|k| k % count).take_while(is_empty);
        let earlier = (1..count).map(|back| (k + count - back) % count).take_while(is_empty);
        is_empty(&k) && rate * later.chain(earlier).map(length).sum::<f64>() >= LEAST_EXPECTED
    };
    Ok((0..count).map(is_closed).collect())
}

/// The periods that no opening hours overlap.
fn outside(model: &Model, options: &SizeOptions) -> Result<Vec<bool>> {
    let is_whole_days = |day: &f64| {
        model.cycle().is_some_and(|cycle| {
            cycle > day / 2. && ((cycle / day).round() - cycle / day).abs() < 1e-6
        })
    };
    let Some(day) = model.provenance().day().filter(is_whole_days).filter(|_| !options.constant)
    else {
        return Err(Error::Input(format!(
            "{} needs a time_unit and a schedule of whole days, and a plan that is not {}; import with {}",
            option("open"),
            option("constant"),
            option("cycle").with("day")
        )));
    };
    if let Some(hours) =
        options.open.iter().find(|hours| !hours.iter().all(|time| (0.0..=day).contains(time)))
    {
        return Err(Error::Input(format!(
            "the opening hours {hours:?} are not within a day of {day}; give times of day"
        )));
    }
    let is_closed = |ends: &[f64]| {
        let overlaps = |&[from, until]: &[f64; 2]| {
            // Hours that end before they begin run past midnight.
            let length = if until > from { until - from } else { until + day - from };
            let since_opening = (ends[0] - from + 1e-9 * day).rem_euclid(day);
            since_opening < length || since_opening + ends[1] - ends[0] > day * (1. + 2e-9)
        };
        !options.open.iter().any(overlaps)
    };
    Ok(model.periods().changes.windows(2).map(is_closed).collect())
}
