//! Whole days with no requests. In a busy log those are closed days or gaps in the record, and to
//! average them in would understaff the others.

use std::collections::BTreeSet;

use lossnet::option;

use super::options::HistoryOptions;
use crate::log::Log;
use crate::table::DAY;

/// Days are taken as closed only if chance would leave any day empty less often than this.
const BY_CHANCE: f64 = 0.01;
const MOST_NAMED: usize = 6;
/// A log that spans more days than this is not searched.
const MOST_DAYS: i64 = 100_000;

/// The days to leave out of a schedule, counted from time 0, and a note on them. `requests` are the
/// times of rows, each with its number of requests.
pub(super) fn empty_days(
    log: &Log,
    options: &HistoryOptions,
    requests: impl Iterator<Item = (f64, f64)>,
    queues: bool,
) -> (Vec<i64>, Option<String>) {
    let Some(day) = log.unit.map(|unit| DAY / unit.seconds).filter(|_| options.cycle.is_some())
    else {
        return (Vec::new(), None);
    };
    let (mut busy, mut total) = (BTreeSet::new(), 0.);
    for (time, count) in requests.filter(|own| own.1 > 0.) {
        busy.insert((time / day + 1e-9).floor() as i64);
        total += count;
    }
    let ends = busy
        .first()
        .zip(busy.last())
        .filter(|(first, last)| last.saturating_sub(**first) < MOST_DAYS);
    let Some((&first, &last)) = ends else { return (Vec::new(), None) };
    let empty: Vec<i64> = (first..last).filter(|day| !busy.contains(day)).collect();
    let by_chance = (last - first) as f64 * (-total / busy.len() as f64).exp();
    if empty.is_empty() || by_chance > BY_CHANCE {
        return (Vec::new(), None);
    }
    let named = empty.iter().take(MOST_NAMED).map(|&number| log.show(number as f64 * day));
    let more = if empty.len() > MOST_NAMED { " and others" } else { "" };
    let named = Vec::from_iter(named).join(", ");
    let days = match empty.len() {
        1 => format!("One whole day has no requests: {named}."),
        count => format!("{count} whole days have no requests: {named}{more}."),
    };
    if !queues || options.keep_empty_days {
        return (Vec::new(), Some(format!("{days} Such days count in the rates.")));
    }
    let cure = option("keep-empty-days");
    (
        empty,
        Some(format!(
            "{days} Such days are taken as closed or missing, and left out of the rates; {cure} counts them."
        )),
    )
}
