//! What to read of a log, and what to fit to it.

use std::ops::Range;

use lossnet::{Family, option};

use crate::error::{Error, Result};
use crate::log::{Log, LogOptions};
use crate::table::{Lasting, TimeUnit, parse_duration};

/// How to read a log and what to fit to it. Times are written as in the log.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HistoryOptions {
    /// Its columns and units.
    pub log: LogOptions,
    /// Leave out requests that arrive before this time.
    pub from: Option<String>,
    /// Leave out requests that arrive at or after this time.
    pub until: Option<String>,
    /// When the log was taken. Requests that end then or later count as still running.
    pub ends_at: Option<String>,
    /// The distribution to fit to the holding times.
    pub distribution: Family,
    /// Fit rates on a schedule that repeats after this long: `day`, `week`, `8h` or a number.
    pub cycle: Option<String>,
    /// The periods in that cycle. The default is 24.
    pub periods: Option<usize>,
    /// Count every request with no end as still running, however old it is.
    pub keep_open: bool,
    /// Where requests wait, count whole days with no requests in a schedule's rates. Otherwise they
    /// are taken as closed or missing.
    pub keep_empty_days: bool,
}

impl HistoryOptions {
    /// The arrival times that are read, in the model's unit.
    pub(super) fn window(&self, log: &Log) -> Result<Range<f64>> {
        let time = |flag, text: &Option<String>, otherwise| {
            text.as_ref().map_or(Ok(otherwise), |text| log.flag_time(flag, text))
        };
        Ok(time(option("from"), &self.from, f64::NEG_INFINITY)?
            ..time(option("until"), &self.until, f64::INFINITY)?)
    }

    /// The length of the cycle, in the model's unit.
    pub(super) fn cycle_length(&self, log: &Log) -> Result<Option<f64>> {
        let Some(text) = &self.cycle else { return Ok(None) };
        let cure = "give day, week, a duration such as 8h, or a number";
        length(text, log.unit.map(TimeUnit::seconds), cure).map(Some).map_err(|cure| {
            Error::about(&log.table.path, format!("{} is {text:?}; {cure}", option("cycle")))
        })
    }
}

/// A flag's length of time in the model's `unit`, which is given in seconds. An error is the way to mend
/// the text, which is `cure` if it is no length at all.
pub(super) fn length(text: &str, unit: Option<f64>, cure: &str) -> Result<f64, String> {
    if let Ok(number) = text.parse() {
        return Ok(number);
    }
    let seconds = match (text.parse::<TimeUnit>(), parse_duration(text)) {
        (Ok(unit), _) => unit.seconds,
        (_, Some(Lasting::Seconds(seconds))) => seconds,
        _ => return Err(cure.into()),
    };
    Ok(seconds
        / unit.ok_or_else(|| {
            format!("give the unit of the log's times with {}", option("time-unit"))
        })?)
}

/// A length of time in a model's unit, from a number in that unit or from text such as `20s`.
pub fn length_of_time(model: &lossnet::Model, text: &str) -> lossnet::Result<f64> {
    let unit = model.provenance().time_unit;
    length(text, unit, "").map_err(|_| {
        let cure = if unit.is_some() {
            "such as 20s or 3min, or a number in the model's unit"
        } else {
            "as a number in the model's unit, or give the model a time_unit"
        };
        lossnet::Error::Input(format!("{text:?} is not a length of time here; give one {cure}"))
    })
}
