//! `import cluster`: each resource of each kind of machine is a pool, each job shape is a request type,
//! and each kind that suits a shape is one of its patterns.
//!
//! A job's shape is what it needs: an amount of each resource on each of some machines, and the labels
//! that it accepts.

mod amounts;
mod fleet;
mod kinds;
mod matching;
mod options;
mod patterns;
mod width;

use std::path::Path;

use fleet::{Cluster, Job};
use indexmap::IndexSet;
use kinds::MACHINE_NAMES;
use matching::Shape;
pub use options::ClusterOptions;

use lossnet::option;

use super::history::History;
use super::imported::Imported;
use super::patience::waited;
use super::waiting::{add_waiting, compare};
use crate::error::{Error, Result};
use crate::input::Input;
use crate::log::{DURATIONS, Log, WaitColumns, has_start};
use crate::names::folded;
use crate::table::{Row, Table, split_unit};

const RATES: &[&str] = &["rate", "arrivalrate"];

/// Makes a model from a table of machines, and a job log or a table of shapes with their rates.
pub fn import_cluster(
    machines: impl AsRef<Path>,
    jobs: impl AsRef<Path>,
    options: &ClusterOptions,
) -> Result<Imported> {
    let reading = &options.history.log;
    let open = |path: &Path| Input::unpacked(path, reading.table.member.as_deref());
    let (input, together) = (open(jobs.as_ref())?, machines.as_ref() == jobs.as_ref());
    let has_jobs = |table: &Table| has_start(table) || !table.usual(RATES).is_empty();
    let jobs =
        Table::best(&input, &reading.table, option("sheet"), |table| has_jobs(table).into())?
            .headed()?;
    // In a workbook that holds both tables, `--sheet` names that of the jobs.
    let mut of_machines = reading.table.clone();
    of_machines.sheet.take_if(|_| together);
    let input = if together { input } else { open(machines.as_ref())? };
    let suits = |table: &Table| {
        2 * u8::from(!has_jobs(table)) + u8::from(!table.usual(MACHINE_NAMES).is_empty())
    };
    let machines = Table::best(&input, &of_machines, option("sheet"), suits)?.headed()?;
    let rate = jobs.column(None, "the name rate", RATES)?;
    let timed = reading.start.is_some() || has_start(&jobs);
    let (mut imported, [machines, kinds]) = match rate.filter(|_| !timed) {
        Some(rate) => from_shapes(&machines, &jobs, rate, options)?,
        None => from_log(&machines, Log::new(jobs, reading)?, options)?,
    };
    imported.source.shift_insert(0, "machines", machines as f64);
    imported.source.shift_insert(1, "kinds", kinds as f64);
    Ok(imported)
}

/// Imports a table with a row and a rate for each shape. Also returns the numbers of machines and of kinds.
fn from_shapes(
    machines: &Table,
    table: &Table,
    rate: usize,
    options: &ClusterOptions,
) -> Result<(Imported, [u64; 2])> {
    let reading = &options.history.log;
    if !reading.conditions.is_empty() {
        return Err(Error::about(
            &table.path,
            format!("is a table of shapes, and {} is for logs; leave it out", option("where")),
        ));
    }
    let name = table.column(
        reading.request.as_deref(),
        option("request"),
        &["name", "request", "shape", "type", "job"],
    )?;
    let holding = table.required(reading.duration.as_deref(), option("duration"), DURATIONS)?;
    let reward = table.column(reading.reward.as_deref(), option("reward"), &["reward"])?;
    let holding_unit = reading.duration_unit.or(split_unit(table.name(holding)).1);
    let unit = reading.time_unit.or(split_unit(table.name(rate)).1).or(holding_unit);
    let taken: Vec<usize> = [rate, holding].into_iter().chain(name).chain(reward).collect();
    let mut cluster = Cluster::new(machines, table, [&taken, &[]], unit, options)?;
    cluster.notes.extend(table.notes.iter().cloned());
    cluster.notes.push(format!(
        "Rates and holding times are taken to be in {}.",
        unit.map_or("one unit of time", |unit| unit.name)
    ));
    let prices = cluster.prices(table, reward.is_some(), unit)?;
    let job = |row: Result<Row>| {
        let row = row?;
        let (shape, holding) = (
            cluster.matching.shape(table, &row)?,
            Log::duration(table, &row, holding, holding_unit, unit)?,
        );
        let by_price = if prices.is_empty() { 1. } else { holding * price_of(&shape, &prices) };
        Ok(Job {
            name: name.map_or_else(
                || cluster.matching.describe(&shape),
                |column| row.cells[column].clone(),
            ),
            rate: table.amount(&row, rate)?,
            reward: reward.map_or(Ok(by_price), |column| table.amount(&row, column))?,
            holding,
            shape,
        })
    };
    let jobs = table.rows().map(job).collect::<Result<Vec<Job>>>()?;
    let (model, counts) = (cluster.model(&table.path, &jobs)?, cluster.counts());
    let mut imported = Imported::new(model, [("shapes", jobs.len() as f64)], cluster.notes);
    let waiting = &options.waiting;
    if waiting.wait.is_some() || waiting.answered_at.is_some() || !waiting.abandoned.is_empty() {
        let message = format!(
            "is a table of shapes, which has no waits to read; give only {}",
            option("patience")
        );
        return Err(Error::about(&table.path, message));
    } else if waiting.are_given() {
        let mut provenance = imported.model.provenance().clone();
        provenance.time_unit = unit.map(|unit| unit.seconds);
        imported.model = imported.model.with_provenance(provenance);
        add_waiting(&mut imported, &table.path, (waiting, options.history.distribution), &[])?;
    }
    Ok((imported, counts))
}

/// Imports a log with a row for each job, and fits the rates. Also returns the numbers of machines and of kinds.
fn from_log(
    machines: &Table,
    mut log: Log,
    options: &ClusterOptions,
) -> Result<(Imported, [u64; 2])> {
    let (reading, queues) = (&options.history.log, options.waiting.are_given());
    log.find_job_columns(reading, queues)?;
    let waits = WaitColumns::new(&mut log, reading, &options.waiting, false)?;
    let table = &log.table;
    let tested: Vec<usize> = log.selection.columns().collect();
    let mut taken = log.columns();
    taken.extend(waits.iter().flat_map(WaitColumns::columns));
    let mut cluster = Cluster::new(machines, table, [&taken, &tested], log.unit, options)?;
    let prices = cluster.prices(table, log.reward.is_some(), log.unit)?;
    let mut kinds: IndexSet<(String, Shape)> = IndexSet::new();
    let mut history = History::read(&log, &options.history, (queues, waits.as_ref()), |row| {
        let kind = (
            log.request.map(|column| folded(&row.cells[column])).unwrap_or_default(),
            cluster.matching.shape(table, row)?,
        );
        let reward = log.reward.map(|column| table.amount(row, column)).transpose()?;
        Ok((kinds.insert_full(kind).0, reward))
    })?;
    let sorted = history.sorted_kinds(&Vec::from_iter(kinds));
    let time_held = history.time_held();
    for record in history.records.iter_mut().filter(|own| !own.abandoned && !prices.is_empty()) {
        let price = price_of(&sorted[record.request].1, &prices);
        record.reward = record.reward.or(Some(time_held(record) * price));
    }
    let job = |(kind, shape): (String, Shape)| {
        let name = format!("{kind} {}", cluster.matching.describe(&shape)).trim().into();
        Job { name, shape, rate: 0., holding: 1., reward: 1. }
    };
    let jobs: Vec<Job> = sorted.into_iter().map(job).collect();
    let template = cluster.model(&table.path, &jobs)?;
    history.notes.append(&mut cluster.notes);
    let seen = waited(&history.records, jobs.len());
    let mut imported = history.fit(&log, &template)?;
    if queues {
        let fitted_to =
            if waits.as_ref().is_some_and(WaitColumns::has_waits) { &seen[..] } else { &[] };
        add_waiting(
            &mut imported,
            &table.path,
            (&options.waiting, options.history.distribution),
            fitted_to,
        )?;
        imported.notes.extend(
            waits
                .into_iter()
                .flat_map(|waits| waits.description(&log).into_iter().chain(waits.notes)),
        );
        imported.notes.extend(compare(&imported, true, &seen));
    }
    imported.notes.extend(log.note_on_lost_jobs(queues));
    imported.source.insert("shapes", jobs.len() as f64);
    Ok((imported, cluster.counts()))
}

fn price_of(shape: &Shape, prices: &[f64]) -> f64 {
    shape.needs.iter().zip(prices).map(|(&need, price)| need as f64 / 1e6 * price).sum::<f64>()
        * shape.nodes.unwrap_or(1) as f64
}
