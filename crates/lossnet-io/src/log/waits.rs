//! Reads how long a row's request waited, and whether it abandoned.

use lossnet::{Record, option};

use super::bounds::{matched, times};
use super::columns::{Length, Log};
use super::finder::ANSWER;
use super::options::{LogOptions, WaitingOptions};
use super::selection::Sieve;
use crate::error::{Error, Result};
use crate::table::{CellError, Row, key};

/// A wait that outlasts its request by less than this share is equal but for rounding.
const SAME_LENGTH: f64 = 1e-6;

/// The columns of a log that tell of waiting.
pub(crate) struct WaitColumns {
    wait: Option<Length>,
    /// A request that meets any of these abandoned.
    conditions: Vec<Sieve>,
    /// In a report by interval, the column that counts those that abandoned.
    pub abandoned: Option<usize>,
    pub notes: Vec<String>,
}

impl WaitColumns {
    /// `None` unless the options name a column.
    pub fn new(
        log: &mut Log,
        reading: &LogOptions,
        options: &WaitingOptions,
        is_report: bool,
    ) -> Result<Option<Self>> {
        let path = log.table.path.clone();
        let refuse = |message: &str| Err(Error::about(&path, message));
        let wait = match (&options.wait, &options.answered_at) {
            (None, None) if options.abandoned.is_empty() => return Ok(None),
            (None, None) if options.patience.is_empty() => {
                return refuse(&format!(
                    "patience cannot be fitted without the waits; give {}, or set it with {}",
                    option("wait").with("COLUMN"),
                    option("patience")
                ));
            }
            (None, None) => None,
            (Some(_), Some(_)) => {
                return refuse(&format!(
                    "{} and {} both give the wait; leave one out",
                    option("wait"),
                    option("answered-at")
                ));
            }
            (Some(text), None) => {
                let column = log.selection.column(&mut log.table, option("wait"), text)?;
                let unit = log.selection.unit(&log.table, column).or(reading.duration_unit);
                Some(Length::Duration(column, unit))
            }
            (None, Some(_)) if is_report => {
                return refuse(&format!(
                    "a report by interval has no single answers; name its mean wait with {}",
                    option("wait")
                ));
            }
            (None, Some(text)) => {
                let (taken, dated, named) =
                    (log.start.columns(), log.is_dated(), (&ANSWER, Some(text.as_str())));
                let found =
                    times(&mut log.table, &mut log.selection, reading, named, &taken, dated)?;
                let found = found.ok_or_else(|| log.table.missing(ANSWER.flag, "answered"))?;
                Some(Length::End(matched(&log.table, &log.start, found)?))
            }
        };
        // The columns that are named take the place of the usual ones.
        (log.jobs.wait, log.jobs.abandoned) = (None, None);
        if wait.is_some() {
            log.service_start = None;
        }
        let mut columns = Self { wait, conditions: Vec::new(), abandoned: None, notes: Vec::new() };
        if is_report {
            if options.abandoned.len() > 1
                || options.abandoned.iter().any(|text| text.contains(['=', '<', '>']))
            {
                return refuse(&format!(
                    "a report by interval counts the abandoned; give {} one column or formula, such as offered-answered",
                    option("abandoned")
                ));
            }
            let column =
                |text: &String| log.selection.column(&mut log.table, option("abandoned"), text);
            columns.abandoned = options.abandoned.first().map(column).transpose()?;
            return Ok(Some(columns));
        }
        for text in &options.abandoned {
            let sieve = Sieve::parse(&log.table, option("abandoned"), text)?;
            // Unlike a filter that keeps nothing, this may be right: perhaps nobody abandoned.
            columns.notes.extend(
                sieve.unmet(&log.table)?.map(|unmet| format!("{}: {unmet}", option("abandoned"))),
            );
            columns.conditions.push(sieve);
        }
        Ok(Some(columns))
    }

    pub fn has_waits(&self) -> bool {
        self.wait.is_some()
    }

    pub fn columns(&self) -> Vec<usize> {
        let wait = self.wait.iter().flat_map(Length::columns);
        wait.chain(self.conditions.iter().map(|sieve| sieve.column)).chain(self.abandoned).collect()
    }

    /// Says how the columns are read.
    pub fn description(&self, log: &Log) -> Option<String> {
        let wait = match self.wait.as_ref()? {
            Length::End(times) => format!("until {}", times.describe(&log.table)),
            Length::Duration(column, unit) => {
                let unit = unit.map_or(String::new(), |unit| format!(" (in {})", unit.name));
                format!("for {:?}{unit}, where a blank is no wait", log.table.name(*column))
            }
        };
        let rest = if log.has_ends() {
            "Service runs from then to the end"
        } else {
            "The duration does not include that"
        };
        Some(format!("Requests wait {wait}. {rest}."))
    }

    /// The row's wait, if it gives one.
    pub fn time(&self, log: &Log, row: &Row) -> Result<Option<f64>, CellError> {
        log.length_in(row, self.wait.as_ref())
    }

    /// The record with its wait and its own stay. It comes with the time from its arrival to its end.
    pub fn read(&self, log: &Log, row: &Row, mut record: Record) -> Result<Record, CellError> {
        let unstarted = |mut record: Record, wait: Option<f64>| {
            (record.duration, record.reward) = (None, None);
            Ok(record.with_wait(wait, true))
        };
        let table = &log.table;
        let mut abandoned = false;
        for sieve in &self.conditions {
            abandoned = abandoned || sieve.passes(table, row).map_err(CellError::Ambiguous)?;
        }
        let Some(length) = &self.wait else {
            return if abandoned { unstarted(record, None) } else { log.with_wait(row, record) };
        };
        let (column, by_answer) = (length.columns()[0], matches!(length, Length::End(_)));
        let whole = record.duration.filter(|_| log.has_ends());
        // The time of an answer that never came is often filled with something that is no time.
        let given =
            if abandoned && by_answer && whole.is_some() { None } else { self.time(log, row)? };
        let unanswered = by_answer && given.is_none();
        if abandoned || unanswered && self.conditions.is_empty() && whole.is_some() {
            // To skip such rows would lose the very requests that show the patience.
            let Some(time) = given.or(whole) else {
                let how = format!(
                    "so the wait of a request that abandoned is unknown; give a {} that has it, or an {}",
                    option("wait"),
                    option("end")
                );
                return Err(table.ambiguous(row, column, &how));
            };
            return unstarted(record, Some(time));
        } else if unanswered && record.duration.is_none() {
            // It was still waiting when the log was taken.
            return unstarted(record, None);
        } else if unanswered {
            return Err(table.invalid(
                row,
                column,
                &format!(
                    "the time of the answer, or an {} that this row meets",
                    option("abandoned")
                ),
            ));
        }
        let time = given.unwrap_or(0.);
        record.duration = match whole {
            Some(whole) if time > whole * (1. + SAME_LENGTH) => {
                return Err(table.invalid(
                    row,
                    column,
                    "a wait that is over before the request ends",
                ));
            }
            Some(whole) => Some((whole - time).max(0.)),
            None => record.duration,
        };
        // In SWF a wait that is left out is unknown, and elsewhere it is none.
        Ok(record.with_wait(given.or(table.workload().is_none().then_some(0.)), false))
    }
}

impl Log {
    /// A note on the columns, beside those `used`, whose names suggest that requests wait.
    pub fn signs_of_waiting(&self, used: &[usize]) -> Option<String> {
        let is_sign = |name: &&str| {
            let name = key(name);
            ["wait", "abandon", "queuetime", "timeinqueue", "speedofanswer"]
                .iter()
                .any(|part| name.contains(part))
                || ["outcome", "disposition", "asa", "qtime", "answeredat", "answertime"]
                    .contains(&name.as_str())
        };
        let unused = (0..self.table.width).filter(|column| !used.contains(column));
        let names: Vec<&str> =
            unused.map(|column| self.table.name(column)).filter(is_sign).collect();
        (!names.is_empty()).then(|| {
            format!("Waits and outcomes are not read, although the log has {names:?}. {} or {}, with {}, fits a patience to them; {} sets one.", option("wait"), option("answered-at"), option("abandoned"), option("patience"))
        })
    }
}
