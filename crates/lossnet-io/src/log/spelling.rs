//! Tells from a column's cells what part of a time they give.

use std::borrow::Cow;
use std::ops::Range;

use indexmap::IndexSet;
use lossnet::option;

use super::clock::{Digits, Part, SERIAL_1970, clock_digits, from_digits};
use super::survey::{Kind, Survey};
use crate::error::{Error, Result};
use crate::table::{DAY, DateOrder, Row, TimeUnit, is_number, key, whole_number};

/// The seconds since 1970 in which a number is believed to be a date: 1970 to 2069.
const CENTURY: Range<f64> = 0.0..3.156e9;
/// Spreadsheet day numbers from 1990 to 2049, and Unix times from 2001 to 2039.
const SERIALS: Range<f64> = 32_874.0..54_789.;
const UNIX_TIMES: Range<f64> = 1e9..2.2e9;
/// The most days that such day numbers are believed to span.
const LONGEST_SERIAL_LOG: f64 = 5000.;
/// 2099-12-31. An end from then on stands for "not yet".
pub(super) const NEVER: f64 = (73_050. - SERIAL_1970) * DAY;
/// The share of a column's values that must be dates for it to hold dates.
const MOSTLY: f64 = 0.95;
/// A number of six digits is a date once in 30 times, so fewer values than this prove nothing.
const FEWEST_SHORT_DATES: usize = 2;
/// How many of `values` are no dates, and the time from the first to the last of the rest, if those
/// are at least this `share`.
fn spread(
    values: &IndexSet<String>,
    share: f64,
    read: impl Fn(&str) -> Option<f64>,
) -> Option<(usize, u64)> {
    let read: Vec<f64> = values.iter().filter_map(|value| read(value)).collect();
    let dates = read.iter().copied().filter(|date| CENTURY.contains(date));
    let believed = dates.clone().count() + read.iter().filter(|&&date| date >= NEVER).count();
    let spread = dates.clone().reduce(f64::max)? - dates.reduce(f64::min)?;
    (believed as f64 >= share * values.len() as f64)
        .then_some((values.len() - believed, spread as u64))
}

impl Survey<'_> {
    /// How a column gives dates, or `None` if it holds plain numbers or no dates. `expected` is
    /// whether something else shows that it must hold dates.
    pub fn date(&self, column: usize, expected: bool) -> Result<Option<Part>> {
        let kind = self.kind(column);
        Ok(match (self.options.date_format.as_deref(), kind) {
            (Some("none"), Kind::Number) => None,
            (Some("serial"), Kind::Number) => Some(Part::Serial),
            (Some("unix"), Kind::Number) => {
                Some(Part::Unix(self.unix_unit(column).unwrap_or(TimeUnit::SECONDS)))
            }
            (Some(pattern), _) if pattern.contains('%') && kind != Kind::TimeOfDay => {
                Some(Part::Pattern(pattern.into()))
            }
            (Some(other), _)
                if !["none", "serial", "unix"].contains(&other) && !other.contains('%') =>
            {
                let cure = "give serial, unix, none or a pattern such as %d%m%Y";
                return Err(Error::about(
                    &self.table.path,
                    format!("{} is {other:?}; {cure}", option("date-format")),
                ));
            }
            (_, Kind::Number) => self.numeric_date(column, expected)?,
            (_, Kind::TimeOfDay) => None,
            (_, Kind::Weekday) => Some(self.weekdays(column)?),
            _ if self.has_year_first(column) => Some(Part::ShortYearFirst),
            _ => Some(Part::Written),
        })
    }

    fn weekdays(&self, column: usize) -> Result<Part> {
        let (mut seen, mut latest) = (IndexSet::new(), String::new());
        for row in self.selection.rows(self.table).map_while(Result::ok) {
            let day = key(&row.cells[column]);
            if day != latest && !seen.insert(day.clone()) {
                let how = "again after another day, so the week is not known; add a column of dates, or sort one week's rows by day";
                return Err(self.table.ambiguous(&row, column, how).into());
            }
            latest = day;
        }
        Ok(Part::Weekday)
    }

    /// 26-03-02 has the year first if the dates then lie closer together than with the year last.
    fn has_year_first(&self, column: usize) -> bool {
        fn date(cell: &str) -> &str {
            cell.split([' ', 'T']).next().unwrap_or_default()
        }
        let is_short = |row: &Row| {
            let fields = date(&row.cells[column]).split(['-', '/', '.']);
            fields.map(|field| field.len() == 2 && is_number(field)).eq([true; 3])
        };
        if self.options.table.date_order.is_some()
            || !self.rows(column).iter().all(|row| is_short(row))
        {
            return false;
        }
        let values = self.values(column, date);
        let in_order = |order| spread(&values, MOSTLY, |value| from_digits(&key(value), order));
        let closer = |first: (usize, u64)| {
            [Digits::Dmy, Digits::Mdy].into_iter().filter_map(in_order).all(|other| first < other)
        };
        in_order(Digits::Ymd).is_some_and(closer)
    }

    /// The unit in which the column's numbers are Unix times of these years, if there is one.
    pub fn unix_unit(&self, column: usize) -> Option<TimeUnit> {
        let numbers = self.numbers(column);
        let fits = |unit: &TimeUnit| {
            let fitting =
                numbers.iter().filter(|&number| UNIX_TIMES.contains(&(number * unit.seconds)));
            !numbers.is_empty() && fitting.count() as f64 >= MOSTLY * numbers.len() as f64
        };
        ["s", "ms", "us", "ns"].iter().filter_map(|name| name.parse().ok()).find(fits)
    }

    pub fn could_be_serial(&self, column: usize) -> bool {
        let fit = |numbers: &[f64]| {
            let fitting = || numbers.iter().copied().filter(|number| SERIALS.contains(number));
            let days = fitting().fold(f64::MIN, f64::max) - fitting().fold(f64::MAX, f64::min);
            (0.0..LONGEST_SERIAL_LOG).contains(&days)
                && fitting().count() as f64 >= MOSTLY * numbers.len() as f64
        };
        // Seconds since midnight look the same for some hours, so the whole column must agree.
        let rows = self.selection.rows(self.table).map_while(Result::ok);
        let all = rows.filter_map(|row| self.table.try_number(&row, column).ok().flatten());
        fit(&self.numbers(column)) && fit(&all.collect::<Vec<_>>())
    }

    fn numeric_date(&self, column: usize, expected: bool) -> Result<Option<Part>> {
        let (table, options) = (self.table, self.options);
        let expected =
            expected || key(table.name(column)).contains("date") || options.time_zone.is_some();
        let stated = self.selection.unit(table, column);
        let has_clock = || self.numbers(column).iter().any(|number| number.fract() != 0.);
        // In a log that lossnet wrote, numbers are times in the model's unit whatever they look like.
        if table.header.cells.starts_with(&["time", "request", "duration"].map(String::from))
            && options.time_zone.is_none()
        {
            return Ok(None);
        } else if let Some(unit) = self.unix_unit(column) {
            // A Unix time is in no unit of a minute or more, so such a unit is the model's alone.
            let coarse = options.time_unit.is_some_and(|given| given.seconds > 1.);
            let needed = (expected && options.time_unit.is_none()) || options.time_zone.is_some();
            return Ok((coarse || needed).then_some(Part::Unix(unit)));
        } else if stated.is_some() {
            return Ok(None);
        } else if (expected || options.time_unit.is_none() && has_clock())
            && self.could_be_serial(column)
        {
            return Ok(Some(Part::Serial));
        }
        let orders = [Digits::Ymd, Digits::Dmy, Digits::Mdy];
        let rows = self.rows(column);
        let is_date = |row: &&Cow<Row>| {
            let cell = &row.cells[column];
            (expected || whole_number(cell).is_some_and(|number| number.to_string().len() % 2 == 0))
                && orders.iter().any(|&order| from_digits(cell, order).is_some())
        };
        if 2 * rows.iter().filter(is_date).count() <= rows.len() {
            return Ok(None);
        }
        let values: IndexSet<String> = self
            .values(column, |cell| cell)
            .iter()
            .filter_map(|cell| Some(whole_number(cell)?.to_string()))
            .collect();
        let short = values.iter().all(|value| value.len() < 8);
        let share = if short { MOSTLY } else { 0.5 };
        if short && !expected && values.len() < FEWEST_SHORT_DATES {
            return Ok(None);
        }
        // A wrong order scatters the dates over years, so the closest reading is the true one.
        let mut readings: Vec<((usize, u64), Digits)> = orders
            .into_iter()
            .filter_map(|order| {
                Some((spread(&values, share, |value| from_digits(value, order))?, order))
            })
            .collect();
        readings.sort_by_key(|reading| reading.0);
        let fewest_faults = readings.first().map(|reading| reading.0.0);
        readings.retain(|reading| Some(reading.0.0) == fewest_faults);
        let asked = options
            .table
            .date_order
            .map(|order| if order == DateOrder::DayFirst { Digits::Dmy } else { Digits::Mdy });
        let asked = asked.filter(|asked| readings.iter().any(|reading| reading.1 == *asked));
        if let (None, [(_, Digits::Dmy | Digits::Mdy), (_, Digits::Dmy | Digits::Mdy), ..]) =
            (asked, &readings[..])
        {
            let how = format!(
                "and the table does not show whether the day or the month is first; give {} or {}, or {} for plain numbers",
                option("date-order").with("dmy"),
                option("date-order").with("mdy"),
                option("date-format").with("none")
            );
            return Err(table.ambiguous(&rows[0], column, &how).into());
        }
        Ok(asked.or(readings.first().map(|reading| reading.1)).map(Part::Digits))
    }

    /// How a column gives the time that is added to a date.
    pub fn time_of_day(&self, column: usize) -> Result<Part> {
        if self.kind(column) != Kind::Number {
            return Ok(Part::Clock);
        }
        let (name, numbers) = (key(self.table.name(column)), self.numbers(column));
        let most = numbers.iter().copied().fold(0., f64::max);
        let named = [
            ("hour", TimeUnit::HOURS),
            ("minute", TimeUnit::MINUTES),
            ("second", TimeUnit::SECONDS),
        ]
        .into_iter()
        .find(|(word, _)| name.ends_with(word) && most <= 60.);
        let unit = self.selection.unit(self.table, column).or(named.map(|named| named.1));
        let is_clock = ["time", "clock", "hour", "start", "end", "interval", "hhmm"]
            .iter()
            .any(|word| name.contains(word));
        let seconds = most > 2400.;
        Ok(match unit {
            Some(unit) => Part::Count(unit),
            None if is_clock && most < 1. => Part::Count(TimeUnit::DAYS),
            None if is_clock && most <= 24. => Part::Count(TimeUnit::HOURS),
            None if is_clock
                && numbers.iter().all(|&number| clock_digits(number, seconds).is_some()) =>
            {
                Part::ClockDigits { seconds }
            }
            None => {
                let how = "which is added to a date but has no unit; end the column's name with one, as in wait_s";
                return Err(self.table.ambiguous(&self.rows(column)[0], column, how).into());
            }
        })
    }
}
