//! `import log`: request types fitted to a log, on one pool or on the pools of a model.

use std::path::Path;

use indexmap::IndexSet;
use lossnet::{Model, Pattern, Pool, Request, option};

use super::history::History;
use super::imported::{Imported, RequestNames, count_misfits, invalid};
use super::intervals::{Intervals, ReportColumns};
use super::options::HistoryOptions;
use super::patience::waited;
use super::waiting::{add_waiting, compare};
use crate::error::{Error, Result};
use crate::input::Input;
use crate::log::{Log, WaitColumns, WaitingOptions, has_start};
use crate::names::{NameIndex, unescaped};
use crate::table::{CellError, Row, SWF_PROCESSORS, Table};

const MOST_TYPES: usize = 100_000;
/// A load of this many times the capacity is more likely a wrong unit than a fact.
const SUSPECT_OVERLOAD: f64 = 20.;
/// The usual names of a column that `--units` could name.
const UNITS: &[&str] =
    &["units", "cpus", "alloccpus", "ncpus", "cores", "processors", "gpus", "slots", "rooms"];

/// What [`import_log`] needs beside the log. Give `capacity`, `agents` or `model`, unless requests wait.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogImportOptions {
    /// How to read the log and what to fit.
    pub history: HistoryOptions,
    /// The size of one pool, of which each request takes a unit unless `units` says otherwise.
    pub capacity: Option<u64>,
    /// A model whose pools and patterns are kept, and whose traffic is fitted anew.
    pub model: Option<Model>,
    /// Rewards by request type, where no column gives them.
    pub rewards: Vec<(String, f64)>,
    /// The column or formula that gives the units that each request takes of the one pool.
    pub units: Option<String>,
    /// The column or formula that counts requests, in a report with a row for each interval.
    pub count: Option<String>,
    /// In such a report, the column or formula that gives the size of the one pool in each interval.
    pub agents: Option<String>,
    /// The columns or the terms of waiting.
    pub waiting: WaitingOptions,
}

/// Numbers the request types of a log's rows: as in the model, or else in order of appearance.
struct Types<'a> {
    log: &'a Log,
    known: Option<RequestNames>,
    units: Option<usize>,
    names: NameIndex,
    /// The number of a name, with the units taken.
    kinds: IndexSet<(usize, u64)>,
}

impl Types<'_> {
    /// A row's type and reward.
    fn classify(&mut self, row: &Row) -> Result<(usize, Option<f64>), CellError> {
        let table = &self.log.table;
        let reward = table.optional_amount(row, self.log.reward)?;
        let name = self.log.request.map_or("request", |column| &row.cells[column]);
        let name = unescaped(name);
        match (self.log.request, &self.known) {
            (Some(column), _) if name.is_empty() => {
                return Err(table.invalid(row, column, "the request's type"));
            }
            (None, Some(_)) => return Ok((0, reward)),
            (Some(_), Some(known)) => {
                let place = known
                    .position(name)
                    .map_err(|message| CellError::Ambiguous(table.fault(row, message)))?;
                return Ok((place, reward));
            }
            (_, None) => {}
        }
        let units = self.units.map_or(Ok(1.), |column| {
            let units =
                table.try_number(row, column)?.filter(|units| *units >= 1. && units.fract() == 0.);
            units.ok_or_else(|| table.invalid(row, column, "a whole number of units, 1 or more"))
        })?;
        let (number, _) = self.kinds.insert_full((self.names.number(name), units as u64));
        if number == MOST_TYPES {
            let message = format!(
                "the row is past the limit of {MOST_TYPES} types; name a column of types with {}",
                option("request")
            );
            return Err(CellError::Ambiguous(table.fault(row, message)));
        }
        Ok((number, reward))
    }

    /// The name and the units of each type that was met.
    fn met(&self) -> Vec<(String, u64)> {
        let names = self.names.spellings();
        self.kinds.iter().map(|&(name, units)| (names[name].clone(), units)).collect()
    }

    fn request(&self, (name, units): (String, u64)) -> Request {
        let name = if self.units.is_some() { format!("{name} x{units}") } else { name };
        Request::new(name, 0., vec![Pattern::new([("servers", units)], 1.)])
    }
}

/// Fits a rate and a holding time to each request type of a log, or a schedule to each in a report
/// by interval.
pub fn import_log(path: impl AsRef<Path>, options: &LogImportOptions) -> Result<Imported> {
    let reading = &options.history.log;
    let input = Input::unpacked(path.as_ref(), reading.table.member.as_deref())?;
    let table =
        Table::best(&input, &reading.table, option("sheet"), |table| has_start(table).into())?
            .headed()?;
    let (mut log, path) = (Log::new(table, reading)?, input.path.as_path());
    let workload = log.table.workload().filter(|_| options.model.is_none());
    let waits = options.waiting.are_given();
    let capacity = options.capacity.or(workload.and_then(|workload| workload.processors));
    let sources = [options.model.is_some(), capacity.is_some(), options.agents.is_some()];
    let sources = sources.into_iter().filter(|&given| given).count();
    if sources > 1 || sources == 0 && !waits {
        return Err(Error::about(
            path,
            format!(
                "a log does not say what serves its requests; give {} for one pool, or {} for the pools of a model",
                option("capacity").with("N"),
                option("model")
            ),
        ));
    } else if options.model.is_some() && options.units.is_some() {
        return Err(Error::about(
            path,
            format!(
                "a model's patterns give the units; leave out {} or {}",
                option("units"),
                option("model")
            ),
        ));
    } else if log.reward.is_some() && !options.rewards.is_empty() {
        return Err(Error::about(
            path,
            format!(
                "has a column of rewards, and {} gives others; leave one out",
                option("rewards")
            ),
        ));
    }
    options.model.iter().try_for_each(|model| log.check_suits(model))?;
    let mut named = |flag, text: &Option<String>| {
        text.as_ref().map(|text| log.selection.column(&mut log.table, flag, text)).transpose()
    };
    let units = named(option("units"), &options.units)?.or(workload.map(|_| SWF_PROCESSORS));
    let count = named(option("count"), &options.count)?;
    let agents = named(option("capacity"), &options.agents)?;
    let count = count.map_or_else(|| Intervals::usual_count(&log), |column| Ok(Some(column)))?;
    if agents.is_some() && count.is_none() {
        let message = format!(
            "{} names a column, which only a report by interval can have; give a number, or {} for a report",
            option("capacity"),
            option("count")
        );
        return Err(Error::about(path, message));
    }
    let queues = waits || options.model.as_ref().is_some_and(Model::has_waiting);
    if count.is_none() {
        log.find_job_columns(reading, queues)?;
    }
    let columns = WaitColumns::new(&mut log, reading, &options.waiting, count.is_some())?;
    let columns = columns.as_ref();
    let (log, known) = (&log, options.model.as_ref().map(Model::requests));
    let mut types = Types {
        log,
        known: known.map(RequestNames::of),
        units,
        names: NameIndex::default(),
        kinds: IndexSet::new(),
    };

    let template = |mut requests: Vec<Request>| {
        let names = RequestNames::of(&requests);
        for (name, reward) in &options.rewards {
            let place = names.position(name).map_err(|message| {
                Error::about(path, format!("{}: {message}", option("rewards")))
            })?;
            requests[place].reward = *reward;
        }
        let pools = options
            .model
            .as_ref()
            .map_or(vec![Pool::new("servers", capacity)], |model| model.pools().to_vec());
        Model::new(pools, requests).map_err(invalid(path))
    };
    let requests = |types: &Types, kinds: Vec<(String, u64)>| {
        known.map_or_else(
            || kinds.into_iter().map(|kind| types.request(kind)).collect(),
            <[Request]>::to_vec,
        )
    };
    let (mut imported, seen) = if let Some(count) = count {
        let report = ReportColumns { count, agents, waits: columns };
        let mut intervals =
            Intervals::read(log, &options.history, report, |row| types.classify(row))?;
        let kinds = if known.is_some() { Vec::new() } else { intervals.sorted_kinds(&types.met()) };
        let template = template(requests(&types, kinds))?;
        let has_waits = columns.is_some_and(WaitColumns::has_waits);
        let seen = if has_waits { intervals.waited(template.requests().len()) } else { Vec::new() };
        let imported = intervals.fit(log, &options.history, &template, queues)?;
        if let Some(column) = agents.filter(|_| imported.model.pools()[0].capacity.is_none()) {
            let message = format!(
                "no row gives {:?}; give {} a number or another column",
                log.table.name(column),
                option("capacity")
            );
            return Err(Error::about(path, message));
        }
        (imported, seen)
    } else {
        let mut history =
            History::read(log, &options.history, (queues, columns), |row| types.classify(row))?;
        let kinds = if known.is_some() { Vec::new() } else { history.sorted_kinds(&types.met()) };
        let template = template(requests(&types, kinds))?;
        let seen = waited(&history.records, template.requests().len());
        (history.fit(log, &template)?, seen)
    };

    let used: Vec<usize> = log
        .columns()
        .into_iter()
        .chain(log.selection.columns())
        .chain(units)
        .chain(count)
        .chain(agents)
        .chain(columns.into_iter().flat_map(WaitColumns::columns))
        .collect();
    imported
        .notes
        .extend(log.table.unread(&used).into_iter().chain(types.names.lookalikes("types")));
    if waits {
        // A log of plain numbers is in the unit of the model that it refits.
        let mut provenance = imported.model.provenance().clone();
        provenance.time_unit = provenance
            .time_unit
            .or(options.model.as_ref().and_then(|model| model.provenance().time_unit));
        imported.model = imported.model.with_provenance(provenance);
        imported.notes.extend(
            columns.into_iter().flat_map(|columns| {
                columns.description(log).into_iter().chain(columns.notes.clone())
            }),
        );
        if imported.model.pools().iter().all(|pool| pool.capacity.is_none())
            && options.model.is_none()
        {
            give_capacity(&mut imported).map_err(invalid(path))?;
        }
        let fitted_to = if columns.is_some_and(WaitColumns::has_waits) { &seen[..] } else { &[] };
        add_waiting(
            &mut imported,
            path,
            (&options.waiting, options.history.distribution),
            fitted_to,
        )?;
        imported.notes.extend(compare(&imported, sources > 0, &seen));
    }
    if columns.is_none() {
        imported.notes.extend(log.signs_of_waiting(&used));
    }
    imported.notes.extend(log.note_on_lost_jobs(queues));
    if let Some(capacity) = capacity {
        let rewarded =
            log.reward.is_some() || options.rewards.len() >= imported.model.requests().len();
        imported.notes.extend((!rewarded).then(|| {
            format!(
                "A request earns 1 unless {} or a {} column says otherwise.",
                option("rewards"),
                option("reward")
            )
        }));
        imported.notes.extend(options.capacity.is_none().then(|| {
            format!(
                "The capacity is the file's MaxProcs, {capacity}; {} sets another.",
                option("capacity")
            )
        }));
        let notes = check_pool(&log.table, &imported.model, capacity, units)?;
        imported.notes.extend(notes);
    }
    Ok(imported)
}

/// Gives the one pool a size to start from: the peak load and its square root more, by the usual rule.
fn give_capacity(imported: &mut Imported) -> lossnet::Result<()> {
    let model = &imported.model;
    let (mut peak, mut widest) = (0., 1);
    for request in model.requests() {
        let (pattern, rates) =
            (&request.patterns[0], request.schedule.iter().map(|period| period.rate));
        peak +=
            rates.fold(request.rate, f64::max) * pattern.mean_holding * pattern.uses[0].1 as f64;
        widest = widest.max(pattern.uses[0].1);
    }
    let capacity = widest.max((peak + f64::sqrt(peak)).ceil() as u64);
    imported.model = Model::new(vec![Pool::new("servers", capacity)], model.requests().to_vec())?
        .with_provenance(model.provenance().clone());
    imported.notes.push(format!("No capacity was given, so the model has {capacity}, which carries the peak load; `lossnet size` finds what is needed."));
    Ok(())
}

/// Refuses a pool that nothing fits, and says what else about it is worth a second look.
fn check_pool(
    table: &Table,
    model: &Model,
    capacity: u64,
    units: Option<usize>,
) -> Result<Vec<String>> {
    let (misfits, mut notes) = (count_misfits(model), Vec::new());
    match (units.map(|column| table.name(column)), table.usual(UNITS).first()) {
        (Some(name), _) if misfits == model.requests().len() => {
            let message = format!(
                "no request fits: each takes more {name:?} than the capacity of {capacity}; give a larger {}",
                option("capacity")
            );
            return Err(Error::about(&table.path, message));
        }
        (Some(name), _) => {
            notes.push(format!(
                "A request takes {name:?} units, and each number of them is a type."
            ));
            notes.extend((misfits > 0).then(|| {
                format!(
                    "{misfits} request types take more than the capacity, and are always blocked."
                )
            }));
        }
        (None, Some(&column)) => {
            notes.push(format!(
                "A request takes 1 unit; {} {:?} would take that many.",
                option("units"),
                table.name(column)
            ));
        }
        (None, None) => {}
    }
    let held = |request: &Request| {
        request.rate * request.patterns[0].mean_holding * request.patterns[0].uses[0].1 as f64
    };
    let load: f64 = model.requests().iter().map(held).sum();
    notes.extend((load > SUSPECT_OVERLOAD * capacity as f64).then(|| {
        format!("The requests would hold {load:.0} units on average, far more than the capacity of {capacity}; check the units of time.")
    }));
    Ok(notes)
}
