//! Reads when a row's request starts, and how long it stays.

use lossnet::option;

use super::clock::{Local, is_no_date};
use super::columns::{Length, Log};
use super::finder::Times;
use super::selection::slurm_ids;
use super::spelling::NEVER;
use super::survey::{is_missing, says_running};
use crate::error::{Error, Result};
use crate::table::{
    CellError, DAY, DateOrder, Lasting, Row, Table, TimeUnit, is_blank, offset_at, parse_duration,
    parse_moment,
};

/// How a request ends. Times are in the model's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    After(f64),
    /// The same, where the end's time of day is on the day after the start.
    Overnight(f64),
    /// The row says that it is still running.
    Running,
    /// The row does not say: it is still running, or its end was lost.
    Missing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Stay {
    From(f64, Ending),
    /// It has no start, and so may have been running when the log began. It ends at this time.
    Until(Option<f64>),
}

impl Ending {
    pub fn duration(self) -> Option<f64> {
        match self {
            Self::After(duration) | Self::Overnight(duration) => Some(duration),
            Self::Running | Self::Missing => None,
        }
    }
}

impl Log {
    /// What a time in seconds is divided by to put it in the model's unit.
    pub(super) fn per_unit(&self) -> f64 {
        self.unit.map_or(1., |unit| unit.seconds)
    }

    /// What a plain number is multiplied by to put it in the model's unit.
    pub(super) fn plain_scale(&self, column: usize) -> f64 {
        let units = self.selection.unit(&self.table, column).zip(self.unit);
        units.map_or(1., |(stated, unit)| stated.seconds / unit.seconds)
    }

    /// Seconds since 1970 in UTC. A time with no zone at all is taken as it stands.
    pub(super) fn instant(&self, local: Local, later: bool) -> f64 {
        let zoned = || offset_at(self.zone.as_ref()?, local.seconds, later);
        local.seconds - local.offset.or_else(zoned).unwrap_or(0.)
    }

    /// What the clocks of the log's zone show at an instant.
    pub(super) fn on_wall(&self, instant: f64) -> f64 {
        let stamp = jiff::Timestamp::from_second(instant as i64).ok();
        let offset = self.zone.as_ref().zip(stamp).map(|(zone, stamp)| zone.to_offset(stamp));
        instant + offset.map_or(0., |offset| offset.seconds().into())
    }

    /// Databases write 9999-12-31 or 1900-01-01 where there is no date.
    pub(super) fn is_real(&self, local: Local) -> bool {
        local.seconds < NEVER
            && !is_no_date(local.seconds)
            && !(self.zero_is_null && local.seconds == 0.)
    }

    /// A time that a flag gives: a number in the model's unit, or for a dated log a date.
    pub fn flag_time(&self, flag: impl std::fmt::Display, text: &str) -> Result<f64> {
        let date = || {
            let moment = parse_moment(text).filter(|_| self.is_dated())?;
            let day = match moment.date.unwrap_or_default() {
                [a, b] if a == b => a,
                both => both[usize::from(self.table.date_order()? == DateOrder::MonthFirst)],
            };
            let local = Local { seconds: day + moment.clock, offset: moment.offset };
            Some((self.instant(local, false) - self.origin) / self.per_unit())
        };
        let cure =
            if self.is_dated() { "a date such as 2024-01-31" } else { "a number, as in the log" };
        let number = || text.parse::<f64>().ok().filter(|number| number.is_finite());
        date().or_else(number).ok_or_else(|| {
            Error::about(&self.table.path, format!("{flag} is {text:?}; give {cure}"))
        })
    }

    /// A duration in the model's unit, where a plain number is in `column_unit` if that is given.
    pub fn duration(
        table: &Table,
        row: &Row,
        column: usize,
        column_unit: Option<TimeUnit>,
        unit: Option<TimeUnit>,
    ) -> Result<f64, CellError> {
        let seconds = match (table.try_number(row, column)?, column_unit) {
            (Some(number), _) if number < 0. => {
                return Err(table.invalid(row, column, "a duration of 0 or more"));
            }
            (Some(number), Some(stated)) if column_unit != unit => number * stated.seconds,
            (Some(number), _) => return Ok(number),
            (None, _) => match parse_duration(&row.cells[column]) {
                Some(Lasting::Seconds(seconds)) => seconds,
                Some(Lasting::TwoFields(seconds)) if column_unit == Some(TimeUnit::HOURS) => {
                    seconds
                }
                Some(Lasting::TwoFields(seconds)) if column_unit == Some(TimeUnit::MINUTES) => {
                    seconds / 60.
                }
                Some(Lasting::TwoFields(_)) => {
                    let how = format!(
                        "which is hours and minutes, or minutes and seconds; give {} or {}",
                        option("duration-unit").with("h"),
                        option("duration-unit").with("min")
                    );
                    return Err(table.ambiguous(row, column, &how));
                }
                None => {
                    return Err(table.invalid(
                        row,
                        column,
                        "a duration such as 90, 1:30:00 or 1h 30m",
                    ));
                }
            },
        };
        let Some(unit) = unit else {
            let how = format!(
                "which has a unit, but the other times do not; give their unit with {}",
                option("time-unit")
            );
            return Err(table.ambiguous(row, column, &how));
        };
        Ok(seconds / unit.seconds)
    }

    /// A row's arrival time and duration. A request with no duration is still running.
    pub fn arrival_and_duration(&self, row: &Row) -> Result<(f64, Option<f64>), CellError> {
        match self.stay(row)? {
            Stay::From(start, ending) => Ok((start, ending.duration())),
            Stay::Until(_) => Err(self.no_start(row)),
        }
    }

    /// Whether a plain duration could be in another unit than the model's. Beside Unix times it most
    /// likely is.
    fn needs_duration_unit(&self) -> bool {
        matches!(&self.start, Times::Dated(clock) if !self.unit_given || clock.is_unix())
    }

    /// Whether rows give an end, and not a duration.
    pub fn has_ends(&self) -> bool {
        matches!(self.length, Length::End(_))
    }

    /// Whether a written log marks this row as running before the log began.
    pub fn is_underway(&self, row: &Row) -> bool {
        self.underway.is_some_and(|column| row.cells[column].eq_ignore_ascii_case("true"))
    }

    pub fn no_start(&self, row: &Row) -> CellError {
        self.table.invalid(row, self.start.columns()[0], "the time of arrival")
    }

    /// The time in these columns. A plain number is put in the model's unit.
    fn local(&self, times: &Times, row: &Row) -> Result<Local, CellError> {
        match *times {
            Times::Dated(ref clock) => clock.read(&self.table, row),
            Times::Plain(column) => {
                let wanted = || self.table.invalid(row, column, "a number, as in the other rows");
                let number = self.table.try_number(row, column)?.ok_or_else(wanted)?;
                Ok(Local { seconds: number * self.plain_scale(column), offset: None })
            }
        }
    }

    /// The time of a row's end, or why it has none.
    fn end(&self, times: &Times, row: &Row) -> Result<Result<Local, Ending>, CellError> {
        let cells = || times.columns().into_iter().map(|column| &row.cells[column]);
        let unfinished = |cell: &str| cell == "Unknown" && slurm_ids(&self.table).is_some();
        if cells().any(|cell| says_running(cell) || unfinished(cell)) {
            return Ok(Err(Ending::Running));
        } else if cells().any(|cell| is_missing(cell)) {
            return Ok(Err(Ending::Missing));
        }
        let end = self.local(times, row)?;
        Ok(match times {
            Times::Dated(_) if end.seconds >= NEVER => Err(Ending::Running),
            Times::Dated(clock) if clock.has_date() && !self.is_real(end) => Err(Ending::Missing),
            _ => Ok(end),
        })
    }

    pub fn stay(&self, row: &Row) -> Result<Stay, CellError> {
        let stay = self.stay_by(row, &self.length)?;
        let (Some(service), Stay::From(arrival, ending)) = (&self.service_start, stay) else {
            return Ok(stay);
        };
        let Stay::From(_, Ending::After(wait)) = self.stay_by(row, service)? else {
            let wanted = "the time at which it started; one that never did held nothing";
            return Err(self.table.invalid(row, service.columns()[0], wanted));
        };
        match ending.duration().filter(|_| self.has_ends()) {
            Some(whole) if whole < wait => {
                let wanted = "an end that is not before the start";
                Err(self.table.invalid(row, self.length.columns()[0], wanted))
            }
            Some(whole) => Ok(Stay::From(arrival, Ending::After(whole - wait))),
            None => Ok(stay),
        }
    }

    /// The row's start, and the time from then that `length` gives.
    pub(super) fn stay_by(&self, row: &Row, length: &Length) -> Result<Stay, CellError> {
        let (table, dated) = (&self.table, self.is_dated());
        let (origin, per_unit) = if dated { (self.origin, self.per_unit()) } else { (0., 1.) };
        let instant =
            |local: Local, later| if dated { self.instant(local, later) } else { local.seconds };
        let first = self.start.columns()[0];
        if is_missing(&row.cells[first]) {
            // Slurm writes None or Unknown for a job that never started, and so does a row that has
            // a time of submission but no start.
            let cell = &row.cells[first];
            let never = !is_blank(cell)
                || cell == "None"
                || self.other_starts.iter().any(|&c| !is_blank(&row.cells[c]));
            return match length {
                Length::End(Times::Dated(clock)) if !clock.has_date() => Err(self.no_start(row)),
                Length::End(times) if !never => {
                    let end = self.end(times, row)?.ok();
                    Ok(Stay::Until(end.map(|end| (instant(end, false) - origin) / per_unit)))
                }
                _ => Err(self.no_start(row)),
            };
        }
        let local = self.local(&self.start, row)?;
        if dated && !self.is_real(local) {
            return Err(self.no_start(row));
        }
        let start = instant(local, false);
        let ending = match *length {
            Length::End(ref times) => match self.end(times, row)? {
                Err(ending) => ending,
                Ok(mut end) => {
                    let mut overnight = false;
                    if let Times::Dated(clock) = times {
                        if !clock.has_date() {
                            end.seconds += (local.seconds / DAY).floor() * DAY;
                            end.offset = end.offset.or(local.offset);
                        }
                        // Only an end with no date of its own can be on the next day.
                        let shares_date = !clock.has_date() || clock.parts[0].0 == first;
                        overnight = shares_date && end.seconds < local.seconds;
                        end.seconds += if overnight { DAY } else { 0. };
                    }
                    let lasts = [false, true].map(|later| (instant(end, later) - start) / per_unit);
                    let column = times.columns().last().copied().unwrap_or_default();
                    let lasts = lasts.into_iter().find(|lasts| *lasts >= 0.).ok_or_else(|| {
                        table.invalid(row, column, "an end that is not before the start")
                    })?;
                    if overnight { Ending::Overnight(lasts) } else { Ending::After(lasts) }
                }
            },
            Length::Duration(column, _) if says_running(&row.cells[column]) => Ending::Running,
            Length::Duration(column, _) if is_blank(&row.cells[column]) => Ending::Missing,
            Length::Duration(column, None)
                if self.needs_duration_unit()
                    && table.try_number(row, column)?.is_some_and(|n| n != 0.) =>
            {
                return Err(table.ambiguous(
                    row,
                    column,
                    &format!("with no unit; give it with {}", option("duration-unit")),
                ));
            }
            Length::Duration(column, stated) => {
                Ending::After(Self::duration(table, row, column, stated, self.unit)?)
            }
        };
        Ok(Stay::From((start - origin) / per_unit, ending))
    }
}
