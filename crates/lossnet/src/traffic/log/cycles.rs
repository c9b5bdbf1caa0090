//! Arrival rates by the hour of the day, or by any other part of a cycle.

use std::ops::Range;

use super::record::Record;
use crate::error::{Error, Result};
use crate::model::MOST_PERIODS;

/// Each type's arrivals in each period, over the time that the log spent in that period. That is the
/// time `seen`, less the `gaps` within it.
pub(super) fn cyclic_rates(
    records: &[Record],
    types: usize,
    (seen, gaps): (Range<f64>, &[Range<f64>]),
    cycle: f64,
    periods: usize,
) -> Result<Vec<Vec<f64>>> {
    let span = seen.end - seen.start;
    if !(cycle > 0. && cycle <= 1.05 * span) {
        return Err(Error::Input(format!(
            "the cycle is {cycle} and the log spans {span}; give a cycle above 0 that the log covers"
        )));
    } else if !(1..=10_000).contains(&periods) || periods * types > MOST_PERIODS {
        return Err(Error::Input(format!(
            "{periods} periods for {types} request types; give from 1 to 10000, and fewer for many types"
        )));
    }
    let width = cycle / periods as f64;
    let exposure = |period: usize| {
        let up_to = |time: f64| {
            (time / cycle).floor() * width
                + (time.rem_euclid(cycle) - period as f64 * width).clamp(0., width)
        };
        let within = |times: &Range<f64>| up_to(times.end) - up_to(times.start);
        (within(&seen) - gaps.iter().map(within).sum::<f64>()).max(width / 2.)
    };
    let exposures: Vec<f64> = (0..periods).map(exposure).collect();
    let mut rates = vec![vec![0.; periods]; types];
    for record in records {
        // A time on a boundary belongs to the later period, whatever the rounding.
        let period = (record.time.rem_euclid(cycle) / width + 1e-9) as usize % periods;
        rates[record.request.min(types - 1)][period] += 1. / exposures[period];
    }
    Ok(rates)
}

/// The length of a day in the units that logs use, longest first: seconds, minutes, hours and days.
const DAYS: [f64; 4] = [86_400., 1440., 24., 1.];
/// A daily cycle shows if the mean resultant length of the arrivals' phases is above this, and the
/// log spans so many days.
const LEAST_RESULTANT: f64 = 0.1;
const FEWEST_DAYS: f64 = 4.;
const SEGMENTS: usize = 8;

/// The length of a day for a log of unknown unit, if its arrivals show a daily cycle.
///
/// This is Rayleigh's test (Mardia and Jupp, 2000). A few bursts would pass it at any period, so the
/// phase must also agree between most parts of the log.
pub(crate) fn guess_day(records: &[Record]) -> Option<f64> {
    let resultant = |records: &[Record], day: f64| {
        let phases = records
            .iter()
            .map(|record| (std::f64::consts::TAU * (record.time / day).fract()).sin_cos());
        let (y, x) = phases.fold((0., 0.), |sums, (y, x)| (sums.0 + y, sums.1 + x));
        [x, y].map(|sum| sum / records.len() as f64)
    };
    let span = records.last()?.time - records[0].time;
    DAYS.into_iter().filter(|day| span >= FEWEST_DAYS * day).find(|&day| {
        let [x, y] = resultant(records, day);
        let agrees = |part: &[Record]| {
            let [a, b] = resultant(part, day);
            a * x + b * y > 0.5 * a.hypot(b) * x.hypot(y)
        };
        x.hypot(y) > LEAST_RESULTANT.max(3. / (records.len() as f64).sqrt())
            && records.chunks(records.len().div_ceil(SEGMENTS)).filter(|part| !agrees(part)).count()
                <= 1
    })
}
