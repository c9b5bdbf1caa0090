//! A table whose rows are requests: which columns are read, and in what unit.

use jiff::tz::TimeZone;
use lossnet::option;

use super::bounds::{matched, times};
use super::clock::{Clock, Local, Part};
use super::finder::{END, START, Times};
use super::options::LogOptions;
use super::selection::{Selection, slurm_ids};
use super::survey::Survey;
use super::usual::{
    COUNTS, DURATIONS, ENDS, MEAN_DURATIONS, RARER_DURATIONS, REQUESTS, STARTS, UNDERWAY,
};
use crate::error::{Error, Result};
use crate::table::{DAY, DateOrder, Row, Table, TimeUnit, bare};

const LONG_AFTER_1970: f64 = 3650. * DAY;

/// Where a log says how long a request stays: in columns of end times, or one of durations.
pub(super) enum Length {
    End(Times),
    Duration(usize, Option<TimeUnit>),
}

impl Length {
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::End(times) => times.columns(),
            Self::Duration(column, _) => vec![*column],
        }
    }
}

/// The columns that matter only where requests queue.
#[derive(Default)]
pub(super) struct JobColumns {
    pub limit: Option<Length>,
    pub user: Option<usize>,
    pub wait: Option<Length>,
    pub abandoned: Option<usize>,
}

pub(crate) struct Log {
    pub table: Table,
    pub selection: Selection,
    pub request: Option<usize>,
    pub reward: Option<usize>,
    /// The unit in which times are given out, if it is known.
    pub unit: Option<TimeUnit>,
    /// Whether the user stated the unit, so that plain numbers can be taken to be in it.
    pub unit_given: bool,
    pub(super) start: Times,
    pub(super) length: Length,
    /// When a request began to hold its units, if that is not its arrival.
    pub(super) service_start: Option<Length>,
    pub(super) jobs: JobColumns,
    pub(super) underway: Option<usize>,
    /// Other columns with the usual name of a start.
    pub(super) other_starts: Vec<usize>,
    pub(super) zone: Option<TimeZone>,
    /// Subtracted from a dated time, in seconds, before it is put in the unit.
    pub(super) origin: f64,
    /// Whether 1970-01-01 00:00 is a time that was never set, as it is among much later ones.
    pub(super) zero_is_null: bool,
    /// For plain numbers that also stand for dates: the date at 0, and the seconds in 1.
    pub(super) calendar: Option<(f64, f64)>,
    pub(super) doubt: Option<String>,
}

/// The column of durations, if the table looks like a report by interval. The end of an interval is
/// not that of its requests.
fn mean_duration(table: &Table) -> Result<Option<usize>> {
    let has = |names: &&[&str]| !table.usual(names).is_empty();
    let tiers: &[&[&str]] = match (COUNTS.iter().any(has), [DURATIONS, ENDS].iter().any(has)) {
        (true, _) => &[MEAN_DURATIONS, DURATIONS],
        (false, false) => &[MEAN_DURATIONS],
        (false, true) => return Ok(None),
    };
    table.column_in_tiers(None, option("duration"), tiers)
}

impl Log {
    /// The column that counts requests, if the rows look like a report by interval.
    pub fn usual_count(table: &Table) -> Result<Option<usize>> {
        table.column_in_tiers(None, option("count"), &COUNTS)
    }

    /// Whether the durations are named as means, and so are those of a report by interval.
    pub fn has_mean_durations(&self) -> bool {
        matches!(self.length, Length::Duration(c, _) if self.table.usual(MEAN_DURATIONS).contains(&c))
    }

    pub fn new(mut table: Table, options: &LogOptions) -> Result<Self> {
        let mut selection = Selection::new(&mut table, &options.conditions)?;
        let zone = options.time_zone.as_deref().map(|name| {
            let message = format!(
                "{} is unknown; give one such as Europe/Oslo",
                option("time-zone").with(format!("{name:?}"))
            );
            TimeZone::get(name).map_err(|_| Error::about(&table.path, message))
        });
        let zone = zone.transpose()?;
        let mut named = |flag, text: &Option<String>| {
            text.as_ref().map(|text| selection.column(&mut table, flag, text)).transpose()
        };
        let (duration, reward) = (
            named(option("duration"), &options.duration)?,
            named(option("reward"), &options.reward)?,
        );
        let reward = reward
            .map_or_else(|| table.column(None, option("reward"), &["reward"]), |c| Ok(Some(c)))?;
        let request = match options.request.as_deref() {
            Some("none") if table.called("none").is_empty() => None,
            named => table.column(named, option("request"), REQUESTS)?,
        };
        let duration = if duration.is_some() || options.end.is_some() {
            duration
        } else {
            mean_duration(&table)?
        };
        let usual_duration = table.column_in_tiers(
            None,
            format!("{} or {}", option("duration"), option("end")),
            &[DURATIONS, RARER_DURATIONS],
        );

        let mut taken = Vec::from_iter(duration);
        // Numbers with no unit, beside durations with one, make sense only as dates.
        let lasting = duration.or(usual_duration.as_ref().ok().copied().flatten());
        let timed = lasting.is_some_and(|column| {
            options.duration_unit.or(selection.unit(&table, column)).is_some()
        });
        let start = (&START, options.start.as_deref());
        let mut start = times(&mut table, &mut selection, options, start, &taken, false)?
            .ok_or_else(|| table.missing(START.flag, STARTS[0]))?;
        if let Times::Plain(column) = start
            && timed
            && options.time_unit.is_none()
            && selection.unit(&table, column).is_none()
            && let Some(part) = Survey::new(&table, &selection, options)?.date(column, true)?
        {
            start = Times::Dated(Clock { parts: vec![(column, part)], ..Clock::default() });
        }
        taken.extend(start.columns());

        let dated = matches!(start, Times::Dated(_));
        let by_end = duration.is_none()
            && (options.end.is_some()
                || table.usual(DURATIONS).is_empty()
                || !table.usual(ENDS).is_empty());
        let end = (&END, options.end.as_deref());
        let end = if by_end {
            // Digits need not show their order again, since `matched` gives them that of the start.
            let mut options = options.clone();
            if matches!(&start, Times::Dated(clock) if matches!(clock.parts[0].1, Part::Digits(_)))
            {
                options.table.date_order.get_or_insert(DateOrder::DayFirst);
            }
            times(&mut table, &mut selection, &options, end, &taken, dated)?
        } else {
            None
        };
        let length = match end {
            Some(end) => Length::End(matched(&table, &start, end)?),
            None => {
                let column = duration.map_or(usual_duration, |column| Ok(Some(column)))?;
                let column = column.ok_or_else(|| {
                    let flag = if slurm_ids(&table).is_some() {
                        format!("{}, or run sacct with --format=JobID,Start,End", option("end"))
                    } else {
                        format!("{} or {}", option("duration"), option("end"))
                    };
                    table.missing(flag, DURATIONS[0])
                })?;
                Length::Duration(column, options.duration_unit.or(selection.unit(&table, column)))
            }
        };

        let stated =
            if let Times::Plain(column) = start { selection.unit(&table, column) } else { None };
        let unit = options.time_unit.or(stated);
        let mut log = Self {
            underway: table.usual(&[UNDERWAY]).first().copied(),
            other_starts: (0..table.width)
                .filter(|&c| !taken.contains(&c) && STARTS.contains(&bare(table.name(c)).as_str()))
                .collect(),
            table,
            selection,
            request,
            reward,
            unit,
            unit_given: unit.is_some(),
            start,
            length,
            service_start: None,
            jobs: JobColumns::default(),
            zone,
            origin: 0.,
            zero_is_null: false,
            calendar: None,
            doubt: None,
        };
        log.find_slurm_start(options)?;
        log.set_calendar(options)?;
        Ok(log)
    }

    /// Settles what time 0 is, and the unit of a dated log.
    fn set_calendar(&mut self, options: &LogOptions) -> Result<()> {
        let end = if let Length::End(end) = &mut self.length { Some(end) } else { None };
        let service =
            if let Some(Length::End(at)) = &mut self.service_start { Some(at) } else { None };
        for times in [&mut self.start].into_iter().chain(end).chain(service) {
            if let (Times::Dated(clock), Some(zone)) = (times, &self.zone) {
                clock.allow_abbreviations(zone);
            }
        }
        let survey = Survey::new(&self.table, &self.selection, options)?;
        match &self.start {
            &Times::Plain(column) => {
                let unix = survey.unix_unit(column).map(|unit| (0., unit.seconds));
                let began = self.table.workload().and_then(|workload| workload.began);
                let scale = self.plain_scale(column);
                self.calendar = began
                    .map(|began| (began, 1.))
                    .or(unix)
                    .map(|(zero, step)| (zero, step / scale));
                self.doubt = (options.date_format.is_none() && survey.could_be_serial(column))
                    .then(|| format!("The times are taken as plain numbers; if they are a spreadsheet's dates, give {}.", option("date-format").with("serial")));
            }
            Times::Dated(clock) => {
                let rows = survey.rows(clock.parts[0].0);
                let starts: Vec<Local> =
                    rows.iter().filter_map(|row| clock.read(&self.table, row).ok()).collect();
                self.zero_is_null = starts.iter().any(|start| start.seconds > LONG_AFTER_1970);
                let starts: Vec<f64> = starts
                    .into_iter()
                    .filter(|&start| self.is_real(start))
                    .map(|start| self.on_wall(self.instant(start, false)))
                    .collect();
                let midnight =
                    starts.iter().map(|start| (start / DAY).floor() * DAY).reduce(f64::min);
                self.origin =
                    self.instant(Local { seconds: midnight.unwrap_or(0.), offset: None }, false);
                let daily = starts.iter().all(|start| start % DAY == 0.);
                self.unit.get_or_insert(if daily { TimeUnit::DAYS } else { TimeUnit::HOURS });
                let days = clock.has_date() || clock.parts[0].1 == Part::Count(TimeUnit::DAYS);
                self.doubt = (!days).then(|| {
                    "No column gives a date, so all rows are taken to be of one day.".into()
                });
            }
        }
        Ok(())
    }

    /// The unit of its times in seconds, and the instant that is time 0, as far as they are known.
    pub fn unit_and_origin(&self) -> (Option<f64>, Option<f64>) {
        let dated = Some(self.origin).filter(|_| self.is_dated() && self.doubt.is_none());
        let unit = self.unit.map(TimeUnit::seconds).or(self.calendar.map(|calendar| calendar.1));
        let stated = self.table.workload().and_then(|workload| workload.origin);
        (unit, dated.or(stated).or(self.calendar.map(|calendar| calendar.0)))
    }

    /// Gives times in a model's unit unless the user chose one, and from the same day of the week as
    /// its time 0, so that its schedules and policies apply.
    pub fn follow(&mut self, model: &lossnet::Model, options: &LogOptions) {
        let provenance = model.provenance();
        if let (None, Some(own), Some(unit)) =
            (options.time_unit, self.unit, provenance.time_unit.and_then(TimeUnit::of_length))
        {
            (self.unit, self.unit_given) = (Some(unit), true);
            self.calendar =
                self.calendar.map(|(zero, step)| (zero, step * unit.seconds / own.seconds));
        }
        if let Some(origin) =
            provenance.time_origin.filter(|_| self.is_dated() && self.doubt.is_none())
        {
            self.origin -= ((self.origin - origin) / DAY).round().rem_euclid(7.) * DAY;
        }
    }

    /// Checks that the log can be read against an existing model. The request types and the unit of
    /// time must then be stated, since a wrong guess would not match the model.
    pub fn check_suits(&self, model: &lossnet::Model) -> Result<()> {
        if self.request.is_none() && model.requests().len() != 1 {
            self.table.required(None, option("request"), &["request"])?;
        }
        if self.is_dated() && !self.unit_given && self.rows().next().is_some() {
            return Err(self.table.fault(
                &self.table.header,
                format!(
                    "the times are dates, and the model has no time_unit; give its unit with {}",
                    option("time-unit")
                ),
            ));
        }
        Ok(())
    }

    /// Whether the times are dates or times of day, not plain numbers.
    pub fn is_dated(&self) -> bool {
        matches!(self.start, Times::Dated(_))
    }

    /// The rows that meet the conditions, with their computed cells.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> {
        self.selection.rows(&self.table)
    }

    /// The columns that hold times, types, rewards or users.
    pub fn columns(&self) -> Vec<usize> {
        let JobColumns { limit, user, wait, abandoned } = &self.jobs;
        let lengths =
            [Some(&self.length), self.service_start.as_ref(), limit.as_ref(), wait.as_ref()];
        let lengths = lengths.into_iter().flatten().flat_map(Length::columns);
        let others =
            [self.request, self.reward, self.underway, *user, *abandoned].into_iter().flatten();
        self.start.columns().into_iter().chain(lengths).chain(others).collect()
    }
}
