//! Logs in the form that `replay` reads: `time,request,duration`, with `reward`, `time_limit`, `user`, `wait`
//! and `abandoned` where it has those.

use std::collections::HashMap;
use std::path::Path;

use lossnet::{Model, Record, Recording, Settings, User, suggest};

use super::columns::Log;
use super::options::LogOptions;
use super::usual::{ABANDONED, UNDERWAY};
use crate::error::{Error, Result};
use crate::file::write_whole;
use crate::input::Input;
use crate::names::{csv_cell, folded};
use crate::table::{Row, Table};

/// The most rows that are held in memory, to sort or to fit them.
pub(crate) const MOST_ROWS: usize = 50_000_000;

/// A log of up to this many requests is parsed once, and kept for the replay.
const MOST_IN_MEMORY: usize = <ReplayLog as Recording>::MOST_IN_MEMORY;

/// A log whose every row has been checked against a model.
pub struct ReplayLog {
    pub(super) log: Log,
    pub(super) model: Model,
    /// Each request type by its name, and by that name folded or made safe for a spreadsheet.
    requests: HashMap<String, usize>,
    count: usize,
    /// The requests in order of time, unless they are streamed from the file.
    kept: Option<Vec<Record>>,
    /// The requests that were running when it began.
    pub(super) underway: Vec<Record>,
    pub(super) settings: Settings,
}

impl ReplayLog {
    /// Checks the log, and sorts it by time. A long one that is in order is streamed from then on.
    pub fn open(path: impl AsRef<Path>, model: &Model, options: &LogOptions) -> Result<Self> {
        Self::of(Table::open(path.as_ref(), &options.table)?, model, options)
    }

    /// The same for a plain file that stands for something else, which messages call `name`.
    #[doc(hidden)]
    pub fn open_as(name: &str, path: &Path, model: &Model, options: &LogOptions) -> Result<Self> {
        let mut input = Input::file(path)?;
        input.path = name.into();
        let mut table = Table::of(&input, &options.table)?;
        table.is_stand_in = true;
        Self::of(table, model, options)
    }

    fn of(table: Table, model: &Model, options: &LogOptions) -> Result<Self> {
        let mut log = Log::new(table, options)?;
        log.follow(model, options);
        log.check_suits(model)?;
        log.find_job_columns(options, model.has_waiting())?;
        if model.has_waiting() && !log.is_of_a_scheduler() {
            let unread = log.signs_of_waiting(&log.columns());
            log.table.notes.extend(unread.map(|note| format!("{note} Those are options of `lossnet import log`, which writes a log to replay.")));
        }
        let names = || model.requests().iter().map(|request| &request.name).zip(0..);
        // A loose spelling that two types share is marked with `usize::MAX`, and then dropped.
        let mut requests = HashMap::new();
        for (name, position) in
            names().flat_map(|(name, k)| [(folded(name), k), (csv_cell(name), k)])
        {
            requests
                .entry(name)
                .and_modify(|known| *known = if *known == position { position } else { usize::MAX })
                .or_insert(position);
        }
        requests.retain(|_, position| *position != usize::MAX);
        requests.extend(names().map(|(name, position)| (name.clone(), position)));

        let mut replay = Self {
            log,
            model: model.clone(),
            requests,
            count: 0,
            kept: None,
            underway: Vec::new(),
            settings: Settings::default(),
        };
        replay.check_rows()?;
        Ok(replay)
    }

    /// Reads and counts the rows, and keeps them if they fit in memory or must be sorted.
    fn check_rows(&mut self) -> Result<()> {
        let path = &self.log.table.path;
        let mut kept = Vec::new();
        let mut underway = Vec::new();
        let mut latest = f64::NEG_INFINITY;
        let mut in_order = true;
        for row in self.log.rows() {
            let row = row?;
            let record = self.record(&row)?;
            if self.log.is_underway(&row) {
                underway.push(record);
                continue;
            }
            self.count += 1;
            in_order &= record.time >= latest;
            latest = record.time;
            if self.count <= MOST_IN_MEMORY {
                kept.push(record);
            } else if !in_order && self.count > MOST_ROWS {
                let message = format!(
                    "is out of order and over the limit of {MOST_ROWS} rows; sort it by time"
                );
                return Err(Error::about(path, message));
            }
        }
        if self.count == 0 {
            return Err(Error::about(path, "has no requests; add rows below the header"));
        }
        self.underway = underway;
        if self.count > MOST_IN_MEMORY {
            if in_order {
                return Ok(());
            }
            kept = self.read().collect::<Result<_>>()?;
        }
        kept.sort_by(|a, b| a.time.total_cmp(&b.time));
        self.kept = Some(kept);
        Ok(())
    }

    fn record(&self, row: &Row) -> Result<Record> {
        let table = &self.log.table;
        let position = |name: &String| {
            let found = self.requests.get(name).or_else(|| self.requests.get(&folded(name)));
            found.copied().ok_or_else(|| {
                let names = self.model.requests().iter().map(|request| request.name.as_str());
                let cure = suggest(name, names);
                table.fault(row, format!("the model has no request type {name:?}; {cure}"))
            })
        };
        let request = self.log.request.map_or(Ok(0), |column| position(&row.cells[column]))?;
        let (time, duration) = self.log.arrival_and_duration(row)?;
        let reward = table.optional_amount(row, self.log.reward)?;
        let record = Record::new(time, request, duration).with_reward(reward);
        if !self.model.has_waiting() {
            // Its blank duration would otherwise be that of a request that never ends.
            let gave_up = table.usual(&[ABANDONED]).first().map(|&column| &row.cells[column]);
            if duration.is_none() && gave_up.is_some_and(|cell| cell == "true") {
                let message = "the request gave up in a queue, and nobody waits in this model; give its type a patience";
                return Err(table.fault(row, message));
            }
            return Ok(record);
        }
        Ok(self.log.with_wait(row, self.log.with_job(row, record)?)?)
    }

    /// The requests that arrive, in the order of the file.
    fn read(&self) -> impl Iterator<Item = Result<Record>> {
        let arrives = |row: &Result<Row>| !row.as_ref().is_ok_and(|row| self.log.is_underway(row));
        self.log.rows().filter(arrives).map(|row| self.record(&row?))
    }

    /// The requests in order of time, and at one time in the order of the file.
    pub fn records(&self) -> Result<Box<dyn Iterator<Item = Result<Record>> + '_>> {
        Ok(self.in_order())
    }

    pub(super) fn in_order(&self) -> Box<dyn Iterator<Item = Result<Record>> + '_> {
        match &self.kept {
            Some(records) => Box::new(records.iter().copied().map(Ok)),
            None => Box::new(self.read()),
        }
    }

    /// The number of requests.
    pub fn count(&self) -> usize {
        self.count
    }

    /// What had to be guessed in reading it.
    pub fn notes(&self) -> &[String] {
        &self.log.table.notes
    }

    /// Reads a time given by `flag`: a number in the model's unit, or a date if the log has dates.
    pub fn time(&self, flag: &str, text: &str) -> Result<f64> {
        self.log.flag_time(flag, text)
    }
}

/// Writes requests in the form that [`ReplayLog`] reads. A request still running has no duration.
pub fn write_log(path: impl AsRef<Path>, model: &Model, records: &[Record]) -> Result<()> {
    write_records(path.as_ref(), model, [&[], records], &HashMap::new())
}

/// The same, with the requests that were `underway` when the log began first, and marked. A user that
/// `users` does not name is written as its digest.
pub(crate) fn write_records(
    path: &Path,
    model: &Model,
    [underway, records]: [&[Record]; 2],
    users: &HashMap<User, String>,
) -> Result<()> {
    let any = |has: fn(&Record) -> bool| records.iter().any(has);
    let columns = [
        ("time", true),
        ("request", true),
        ("duration", true),
        ("reward", any(|record| record.reward.is_some())),
        (UNDERWAY, !underway.is_empty()),
        ("time_limit", any(|record| record.time_limit.is_some())),
        ("user", any(|record| record.user.is_some())),
        ("wait", any(|record| record.wait.is_some())),
        (ABANDONED, any(|record| record.abandoned)),
    ];
    let names: Vec<String> =
        model.requests().iter().map(|request| csv_cell(&request.name)).collect();
    let number = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let mark = |is_so: bool| if is_so { "true".to_string() } else { String::new() };
    let name = |user: User| users.get(&user).map_or(user.to_string(), |name| csv_cell(name));
    write_whole(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(columns.iter().filter(|column| column.1).map(|column| column.0))?;
        for (position, record) in underway.iter().chain(records).enumerate() {
            let cells = [
                record.time.to_string(),
                names[record.request].clone(),
                number(record.duration),
                number(record.reward),
                mark(position < underway.len()),
                number(record.time_limit),
                record.user.map(name).unwrap_or_default(),
                number(record.wait),
                mark(record.abandoned),
            ];
            writer
                .write_record(cells.iter().zip(columns).filter(|own| own.1.1).map(|own| own.0))?;
        }
        writer.flush()
    })
}
