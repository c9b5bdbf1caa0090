//! Reads a date and time from the cells that hold its parts.

use std::ops::Range;

use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;
use lossnet::option;

use crate::table::{
    CellError, DAY, DateOrder, Lasting, Row, Table, TimeUnit, midnight, month_number,
    parse_duration, parse_moment, since_1970, weekday_number, whole_number,
};

/// 1970-01-01 as spreadsheets number days.
pub(super) const SERIAL_1970: f64 = 25_569.;
/// The days that stand for no date, counted from 1970: 1899-12-30 to 1900-01-01, which spreadsheets
/// put before a bare time of day, and the first days of the years 1753 and 1, which databases use.
const NO_DATES: [Range<f64>; 3] =
    [-SERIAL_1970..3. - SERIAL_1970, -79_257.0..-79_256., f64::MIN..-719_161.];
/// 1970-01-05, a Monday, from which weekdays with no date are counted.
const FIRST_MONDAY: f64 = 4. * DAY;

/// Where the year, the month and the day are in a date of digits alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Digits {
    Ymd,
    Dmy,
    Mdy,
}

/// What a column gives of a time.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    /// A date as people or ISO 8601 write it, with or without a time.
    Written,
    /// The same with a year of two digits in front, as in 26-03-02.
    ShortYearFirst,
    Digits(Digits),
    Serial,
    Unix(TimeUnit),
    Pattern(String),
    Year,
    Month,
    Day,
    Weekday,
    /// A time of day such as 14:30.
    Clock,
    /// A time of day as 1430, or as 143000 with seconds.
    ClockDigits {
        seconds: bool,
    },
    /// A number of these units.
    Count(TimeUnit),
}

/// A time as a wall clock shows it, in seconds since 1970.
#[derive(Clone, Copy, Default)]
pub(super) struct Local {
    pub seconds: f64,
    /// How far it is ahead of UTC, if the cell says.
    pub offset: Option<f64>,
}

/// The columns that together give a time.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    pub parts: Vec<(usize, Part)>,
    /// Whether cells give a range, as in `09:00-09:30`, of which the start counts.
    pub ranges: bool,
    /// The abbreviations of the log's zone, such as ` EST`, each with its offset as text.
    pub abbreviations: Vec<[String; 2]>,
}

pub(super) fn is_no_date(seconds: f64) -> bool {
    NO_DATES.iter().any(|days| days.contains(&(seconds / DAY)))
}

/// The start and the end of a range such as `09:00 - 09:30`.
pub(super) fn split_range(cell: &str) -> Option<(&str, &str)> {
    let (start, end) = cell.rsplit_once(['-', '–']).or_else(|| cell.rsplit_once(" to "))?;
    (start.contains(':') && end.contains(':')).then(|| (start.trim(), end.trim()))
}

/// The seconds since 1970 in a date of 6 or 8 digits, or of 12 or 14 with its time.
pub(super) fn from_digits(cell: &str, order: Digits) -> Option<f64> {
    // A spreadsheet drops a leading zero, and may group the digits or add a fraction.
    let padded = if cell.starts_with("00") { cell.len() } else { 0 };
    let cell = whole_number(cell)?.to_string();
    let text = format!("{cell:0>width$}", width = cell.len().next_multiple_of(2).max(padded));
    if ![6, 8, 12, 14].contains(&text.len()) {
        return None;
    }
    let (date, time) = text.split_at(text.len().min(8));
    let (year, rest) = match order {
        Digits::Ymd => date.split_at(date.len() - 4),
        _ => (&date[4..], &date[..4]),
    };
    let (first, second) = (rest[..2].parse().ok()?, rest[2..].parse().ok()?);
    let (month, day) = if order == Digits::Dmy { (second, first) } else { (first, second) };
    let time = if time.is_empty() { 0. } else { clock_digits(time.parse().ok()?, time.len() > 4)? };
    Some(midnight(year, month, day)? + time)
}

pub(super) fn clock_digits(number: f64, seconds: bool) -> Option<f64> {
    let number = if seconds { number } else { 100. * number };
    let (minute, second) = ((number / 100.).floor() % 100., number % 100.);
    let time = 3600. * (number / 1e4).floor() + 60. * minute + second;
    (number.fract() == 0. && minute < 60. && second < 60. && (0.0..=DAY).contains(&time))
        .then_some(time)
}

/// A date such as 26-03-02 with its century.
pub(super) fn with_century(cell: &str) -> String {
    format!("{}{cell}", if cell < "70" { "20" } else { "19" })
}

impl Part {
    pub fn has_date(&self) -> bool {
        !matches!(self, Self::Clock | Self::ClockDigits { .. } | Self::Count(_))
    }

    /// How a note says that it was read, unless that is plain.
    fn manner(&self) -> Option<String> {
        Some(match self {
            Self::ShortYearFirst | Self::Digits(Digits::Ymd) => "year, month, day".into(),
            Self::Digits(Digits::Dmy) => "day, month, year".into(),
            Self::Digits(Digits::Mdy) => "month, day, year".into(),
            Self::Serial => "a spreadsheet's day numbers".into(),
            Self::Unix(unit) => format!("Unix time in {}", unit.name),
            Self::Weekday => "the days of one week".into(),
            Self::ClockDigits { seconds } => if *seconds { "HHMMSS" } else { "HHMM" }.into(),
            Self::Count(unit) => unit.name.into(),
            _ => return None,
        })
    }
}

impl Clock {
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|part| part.0)
    }

    /// Lets cells name `zone` by its abbreviations for winter and summer.
    pub fn allow_abbreviations(&mut self, zone: &TimeZone) {
        let seasons = [1, 7]
            .into_iter()
            .filter_map(|month| jiff::civil::date(2025, month, 15).to_zoned(zone.clone()).ok());
        let named =
            seasons.map(|season| [" %Z", " %z"].map(|format| season.strftime(format).to_string()));
        self.abbreviations = named.collect();
    }

    pub fn is_unix(&self) -> bool {
        matches!(self.parts[0].1, Part::Unix(_))
    }

    pub fn has_date(&self) -> bool {
        self.parts.iter().any(|part| part.1.has_date())
    }

    /// Whether its dates are on the calendar, and not only weekdays.
    pub fn is_on_calendar(&self) -> bool {
        self.parts.iter().any(|part| part.1.has_date() && part.1 != Part::Weekday)
    }

    pub fn describe(&self, table: &Table) -> String {
        let named = self.parts.iter().map(|(column, part)| match part.manner() {
            Some(manner) => format!("{:?} (as {manner})", table.name(*column)),
            None => format!("{:?}", table.name(*column)),
        });
        named.collect::<Vec<_>>().join(" with ")
    }

    pub fn read(&self, table: &Table, row: &Row) -> Result<Local, CellError> {
        let (mut local, mut date) = (Local::default(), None::<[f64; 3]>);
        for (column, part) in &self.parts {
            let (column, cell) = (*column, row.cells[*column].as_str());
            let cell =
                if self.ranges { split_range(cell).map_or(cell, |ends| ends.0) } else { cell };
            let known = self.abbreviations.iter().find(|known| cell.contains(&known[0]));
            let spelled_out = known.map(|[short, offset]| cell.replace(short, offset));
            let cell = spelled_out.as_deref().unwrap_or(cell);
            let bad = || table.invalid(row, column, "a date or time such as 2024-01-31 14:30");
            let unlike = || table.invalid(row, column, "a date or time like the others there");
            let number = || table.try_number(row, column)?.ok_or_else(unlike);
            let mut set = |field: usize, value: f64| {
                date.get_or_insert([0., 1., 1.])[field] = value;
                0.
            };
            let seconds = match part {
                Part::Written | Part::ShortYearFirst | Part::Clock => {
                    let moment = match part {
                        Part::ShortYearFirst => parse_moment(&with_century(cell)),
                        _ => parse_moment(cell),
                    };
                    let Some(moment) = moment else {
                        // More than a day may be added to a date.
                        match parse_duration(cell).filter(|_| *part == Part::Clock) {
                            Some(Lasting::Seconds(s) | Lasting::TwoFields(s)) => local.seconds += s,
                            None => return Err(bad()),
                        }
                        continue;
                    };
                    local.offset = moment.offset.or(local.offset);
                    let day = match moment.date {
                        None if *part != Part::Clock => return Err(bad()),
                        Some([a, b]) if a != b => match table.date_order() {
                            Some(order) => {
                                if order == DateOrder::DayFirst {
                                    a
                                } else {
                                    b
                                }
                            }
                            None => {
                                let order = option("date-order");
                                let (dmy, mdy) = (order.with("dmy"), order.with("mdy"));
                                let how = format!(
                                    "and the table does not show whether the day or the month is first; give {dmy} or {mdy}"
                                );
                                return Err(table.ambiguous(row, column, &how));
                            }
                        },
                        Some([day, _]) if *part != Part::Clock || !is_no_date(day) => day,
                        _ => 0.,
                    };
                    // A later column that holds a whole date itself needs nothing of the earlier.
                    local.seconds = if day == 0. { local.seconds } else { 0. };
                    day + moment.clock
                }
                Part::Digits(order) => from_digits(cell, *order).ok_or_else(unlike)?,
                Part::Serial => ((number()? - SERIAL_1970) * DAY * 1e3).round() / 1e3,
                Part::Unix(unit) | Part::Count(unit) => {
                    local.offset = matches!(part, Part::Unix(_)).then_some(0.).or(local.offset);
                    number()? * unit.seconds
                }
                Part::Pattern(pattern) => {
                    let wanted = || table.invalid(row, column, &format!("a date as {pattern}"));
                    let parsed = BrokenDownTime::parse(pattern, cell).map_err(|_| wanted())?;
                    local.offset = parsed.offset().map(|offset| offset.seconds().into());
                    since_1970(parsed.to_datetime().map_err(|_| wanted())?)
                }
                Part::Year => set(0, number()?),
                Part::Month => set(1, month_number(cell).map_or_else(number, Ok)?),
                Part::Day => set(2, number()?),
                Part::Weekday => FIRST_MONDAY + DAY * weekday_number(cell).ok_or_else(unlike)?,
                Part::ClockDigits { seconds } => {
                    clock_digits(number()?, *seconds).ok_or_else(unlike)?
                }
            };
            local.seconds += seconds;
        }
        if let Some([year, month, day]) = date {
            let column =
                self.parts.iter().find(|part| part.1 == Part::Day).unwrap_or(&self.parts[0]).0;
            local.seconds += midnight(&format!("{year:02}"), month, day)
                .ok_or_else(|| table.invalid(row, column, "a day that its month and year have"))?;
        }
        Ok(local)
    }
}
