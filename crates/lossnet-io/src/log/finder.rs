//! Finds the columns that give a request's start or its end.

use lossnet::{OptionName, option};

use super::clock::{Clock, Part};
use super::selection::slurm_ids;
use super::survey::{Kind, Survey};
use super::usual::{CLOCKS, ENDS, RARER_ENDS, RARER_STARTS, STARTS};
use crate::error::Result;
use crate::table::{DAY, Table, TimeUnit, bare, key};

/// One end of a stay, with the names that its columns usually have.
pub(super) struct Side {
    pub flag: OptionName,
    names: [&'static [&'static str]; 2],
    /// What stands before `date` and `time` in the names of a pair of columns.
    prefixes: &'static [&'static str],
}

pub(super) const START: Side =
    Side { flag: option("start"), names: [STARTS, RARER_STARTS], prefixes: &["", "start"] };
pub(super) const END: Side =
    Side { flag: option("end"), names: [ENDS, RARER_ENDS], prefixes: &["end"] };

/// It is never guessed.
pub(super) const ANSWER: Side =
    Side { flag: option("answered-at"), names: [&[], &[]], prefixes: &[] };

/// Where a time is.
#[derive(Clone)]
pub(super) enum Times {
    Plain(usize),
    Dated(Clock),
}

impl Times {
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::Plain(column) => vec![*column],
            Self::Dated(clock) => clock.columns().collect(),
        }
    }

    pub fn describe(&self, table: &Table) -> String {
        match self {
            Self::Plain(column) => format!("{:?}", table.name(*column)),
            Self::Dated(clock) => clock.describe(table),
        }
    }
}

/// Whether a table has a column that usually holds the start of a request.
pub(crate) fn has_start(table: &Table) -> bool {
    START.names.iter().any(|names| !table.usual(names).is_empty())
}

/// Which field of a date a column's name says that it holds.
fn field(name: &str) -> Option<Part> {
    match key(name) {
        name if name.ends_with("dayofmonth") => Some(Part::Day),
        name if name.ends_with("year") && !name.ends_with("ofyear") => Some(Part::Year),
        name if name.ends_with("month") => Some(Part::Month),
        name if name.ends_with("day") && !name.ends_with("ofday") && !name.ends_with("weekday") => {
            Some(Part::Day)
        }
        _ => None,
    }
}

/// What is left of a name without the words for a date or a time.
fn subject(name: &str) -> String {
    ["date", "time", "clock", "hour", "day"]
        .iter()
        .fold(bare(name), |name, word| name.replace(word, ""))
}

impl Survey<'_> {
    /// The columns whose usual names say that they give this side's time.
    pub fn guess(&self, side: &Side, taken: &[usize]) -> Result<Vec<usize>> {
        let table = self.table;
        let find = |name: &str| table.header.cells.iter().position(|cell| key(cell) == name);
        let pair = side.prefixes.iter().find_map(|prefix| {
            Some(vec![find(&format!("{prefix}date"))?, find(&format!("{prefix}time"))?])
        });
        let is_start = side.flag == START.flag;
        // The cluster itself chose when a Slurm job started, so only its submission shows the demand.
        let submitted = find("start").map(|start| find("submit").unwrap_or(start));
        let slurm = slurm_ids(table).and(submitted).filter(|_| is_start);
        if let Some(columns) = pair.or(slurm.map(|column| vec![column])) {
            return Ok(columns);
        }
        let free = |names: &&[&str]| {
            let mut found = table.usual(names);
            found.retain(|column| !taken.contains(column));
            Some(found).filter(|found| !found.is_empty())
        };
        // A rarer name, such as `timeout`, may well mean something else if it holds plain numbers.
        let rarer = || {
            let mut found = free(&side.names[1])?;
            found.retain(|&column| {
                self.kind(column) != Kind::Number
                    || self.is_date(column)
                    || self.is_clock(column)
                    || self.unix_unit(column).is_some()
            });
            Some(found)
        };
        let mut found = free(&side.names[0]).or_else(rarer).unwrap_or_default();
        // `start_day` is no time in days if a month and a year stand beside it.
        if let (&[column], Some(fields)) = (&found[..], self.fields())
            && is_start
            && fields.contains(&column)
        {
            found.clear();
        }
        if let [a, b] = found[..] {
            let is_clock = [a, b].map(|column| self.is_clock(column));
            if is_clock[0] != is_clock[1] {
                let (date, clock) = if is_clock[1] { (a, b) } else { (b, a) };
                if self.is_date(date) {
                    return Ok(vec![date, clock]);
                }
            }
        }
        let Some(column) = table.only(&found, side.flag)? else {
            found.extend(self.fields().filter(|_| is_start).into_iter().flatten());
            if found.is_empty() && is_start {
                found.extend(table.usual(&["day"]).into_iter().filter(|&day| self.is_date(day)));
            }
            found.extend(
                found.first().map_or(Vec::new(), |&date| self.clocks_beside(date, taken, true)),
            );
            return Ok(found);
        };
        if self.is_date(column) {
            found.extend(self.clocks_beside(column, taken, is_start));
        }
        Ok(found)
    }

    /// Whether a column holds dates with no time of day.
    fn is_date(&self, column: usize) -> bool {
        let name = key(self.table.name(column));
        match self.kind(column) {
            Kind::Number => {
                self.numbers(column).iter().all(|number| number.fract() == 0.)
                    && !matches!(
                        self.date(column, name.ends_with("day")),
                        Ok(None | Some(Part::Unix(_)))
                    )
            }
            kind => kind == Kind::Date,
        }
    }

    /// Whether a column holds times of day. Numbers such as 930 do only beside a column of dates.
    fn is_clock(&self, column: usize) -> bool {
        match self.kind(column) {
            Kind::Number => {
                let within_day = match self.time_of_day(column) {
                    Ok(Part::Count(unit)) => self
                        .numbers(column)
                        .iter()
                        .all(|number| (0.0..=DAY).contains(&(number * unit.seconds))),
                    part => part.is_ok(),
                };
                let names_date = |other: &usize| {
                    *other != column && key(self.table.name(*other)).contains("date")
                };
                within_day
                    && !self.is_date(column)
                    && (0..self.table.width).filter(names_date).any(|other| self.is_date(other))
            }
            kind => kind == Kind::TimeOfDay,
        }
    }

    /// The columns of a year, a month and a day, if there is one of each.
    fn fields(&self) -> Option<Vec<usize>> {
        let only = |part: Part| {
            let mut columns = (0..self.table.width).filter(|&column| {
                field(self.table.name(column)).as_ref() == Some(&part)
                    && matches!(self.kind(column), Kind::Number | Kind::Month)
            });
            columns.next().filter(|_| columns.next().is_none())
        };
        [Part::Year, Part::Month, Part::Day].into_iter().map(only).collect()
    }

    /// The time of day for these dates, with any minutes and seconds beside a column of hours.
    fn clocks_beside(&self, date: usize, taken: &[usize], any: bool) -> Vec<usize> {
        let Some(clock) = self.clock_beside(date, taken, any) else { return Vec::new() };
        let name = key(self.table.name(clock));
        let finer = ["minute", "second"].iter().map_while(|unit| {
            self.table.called(&format!("{}{unit}", name.strip_suffix("hour")?)).first().copied()
        });
        [clock].into_iter().chain(finer).collect()
    }

    /// The column that gives the time of day for these dates. One called just `time` or the like
    /// counts only if `any`.
    fn clock_beside(&self, date: usize, taken: &[usize], any: bool) -> Option<usize> {
        let about = subject(self.table.name(date));
        (0..self.table.width).filter(|column| *column != date && !taken.contains(column)).find(
            |&column| {
                let name = self.table.name(column);
                let general = any && CLOCKS.contains(&key(name).as_str());
                (general || (!about.is_empty() && subject(name) == about))
                    && match self.kind(column) {
                        Kind::Number => key(name).ends_with("hour") || key(name).ends_with("time"),
                        kind => kind == Kind::TimeOfDay,
                    }
                    && self.time_of_day(column).is_ok()
            },
        )
    }

    /// The columns that give the date for these times of day.
    fn date_beside(&self, clock: usize, side: &Side, taken: &[usize]) -> Result<Vec<usize>> {
        let table = self.table;
        let free = || (0..table.width).filter(|column| *column != clock && !taken.contains(column));
        let dates: Vec<usize> = free().filter(|&column| self.is_date(column)).collect();
        let among = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            dates.iter().copied().filter(|&column| test(table.name(column))).collect()
        };
        let is_usual = |side: &Side, name: &str| {
            side.names.iter().any(|names| names.contains(&bare(name).as_str()))
        };
        let mut choices = vec![
            among(&|name| subject(name) == subject(table.name(clock))),
            among(&|name| is_usual(side, name)),
        ];
        if side.flag == START.flag {
            choices.push(among(&|name| !is_usual(&END, name)));
        }
        let dates = choices.into_iter().find(|dates| !dates.is_empty()).unwrap_or_default();
        let flag = side.flag.with(format!("'DATE+{}'", table.name(clock)));
        if table.only(&dates, &flag)?.is_some() || side.flag != START.flag {
            return Ok(dates);
        }
        let names_days = |column: &usize| {
            let name = key(table.name(*column));
            name.contains("date")
                || ["day", "weekday", "dayofweek", "daynumber"].contains(&name.as_str())
        };
        Ok(self.fields().unwrap_or_else(|| free().filter(names_days).take(1).collect()))
    }

    /// The parts of a date in three columns or more, told by their names or else by their values.
    fn split_date(&self, columns: &[usize]) -> Option<Vec<Part>> {
        let three = columns.get(..3)?;
        let named: Vec<Part> = three.iter().filter_map(|&c| field(self.table.name(c))).collect();
        let order = [Part::Year, Part::Month, Part::Day];
        if order.iter().all(|part| named.contains(part)) {
            return Some(named);
        }
        let fits = |(&column, (least, most)): (&usize, (f64, f64))| {
            self.kind(column) != Kind::Other
                && self.numbers(column).iter().all(|number| (least..=most).contains(number))
        };
        let in_order = self.kind(three[0]) == Kind::Number
            && three.iter().zip([(1900., 2100.), (1., 12.), (1., 31.)]).all(fits);
        in_order.then(|| order.into())
    }

    /// How `columns` together give a time, or `None` if they are several plain numbers. `dated` is
    /// whether something else shows that it must be a date.
    pub fn times(
        &self,
        columns: &[usize],
        side: &Side,
        taken: &[usize],
        dated: bool,
    ) -> Result<Option<Times>> {
        let mut columns = columns.to_vec();
        let clock_only = matches!(columns[..], [column] if self.is_clock(column));
        if let [column] = columns[..]
            && clock_only
        {
            columns.splice(..0, self.date_beside(column, side, taken)?);
        } else if let [clock, date] = columns[..]
            && self.kind(clock) == Kind::TimeOfDay
            && self.is_date(date)
        {
            columns.reverse();
        }
        let worded = columns[1..].iter().any(|&column| self.kind(column) != Kind::Number);
        let mut parts = match self.split_date(&columns) {
            Some(parts) => parts,
            None if clock_only && columns.len() == 1 => Vec::new(),
            None => match self.date(columns[0], dated || worded)? {
                Some(part) => vec![part],
                None if self.kind(columns[0]) == Kind::TimeOfDay => Vec::new(),
                None if worded && key(self.table.name(columns[0])).contains("day") => {
                    vec![Part::Count(TimeUnit::DAYS)]
                }
                None if worded => {
                    let how = format!(
                        "which is no date to join with a time of day; say how dates are written with {}",
                        option("date-format")
                    );
                    return Err(self
                        .table
                        .ambiguous(&self.rows(columns[0])[0], columns[0], &how)
                        .into());
                }
                None if dated && columns.len() == 1 => vec![Part::Written],
                None => return Ok((columns.len() == 1).then_some(Times::Plain(columns[0]))),
            },
        };
        for &column in &columns[parts.len()..] {
            parts.push(self.time_of_day(column)?);
        }
        let ranges = columns.iter().any(|&column| self.has_ranges(column));
        Ok(Some(Times::Dated(Clock {
            parts: columns.into_iter().zip(parts).collect(),
            ranges,
            ..Clock::default()
        })))
    }
}
