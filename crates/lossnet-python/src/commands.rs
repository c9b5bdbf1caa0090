//! One function for each command. Each reads its options, runs the job and renders the result.

use std::path::PathBuf;

use lossnet::{Aim, ByName, Grid, Method, Monitor, Outage, SizeOptions};
use lossnet_io::{LogOptions, ReplayLog};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::model::Model;
use crate::options::{read, settings};
use crate::policy::{Policy, PolicySpec, build_all, by_name, settings_for};
use crate::render::{Origin, Rendered, json, render};
use crate::runner::{ALL_CORES, Failure, Outcome, job};

/// The log that a job answers for. It is read apart from the job, so that its warnings come first.
#[pyclass(frozen, from_py_object, module = "lossnet._core")]
#[derive(Clone)]
pub struct Log(lossnet::Log);

#[pyfunction]
pub fn find_log(
    py: Python,
    model: Model,
    path: Option<PathBuf>,
) -> PyResult<(Option<Log>, Vec<String>)> {
    job(py, ALL_CORES, move |_| {
        let (log, warnings) = lossnet_io::find_log(&model.0, path.as_deref())?;
        Ok((log.map(Log), warnings))
    })
}

#[pyfunction]
pub fn run(
    py: Python,
    model: Model,
    log: Option<Log>,
    options: &str,
    origin: Origin,
) -> PyResult<(Rendered, Policy)> {
    let (mut settings, threads) = settings(options)?;
    settings.log = log.map(|log| log.0);
    job(py, threads, move |monitor| {
        let found = lossnet::run(&model.0, &settings, &**monitor)?;
        let rendered = render(&found, &lossnet_report::recommendation(&model.0, &found), &origin);
        Ok((rendered, Policy(found.policy.ok_or(lossnet::Error::Interrupted)?)))
    })
}

#[pyfunction]
pub fn solve(
    py: Python,
    model: Model,
    method: &str,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let (settings, threads) = settings(options)?;
    let methods = [
        ("lp", Method::Lp),
        ("fixed-point", Method::FixedPoint),
        ("closed-form", Method::ClosedForm),
    ];
    let cure = || lossnet::suggest(method, methods.map(|known| known.0));
    let unknown = || Failure::input(format!("there is no method {method:?}; {}", cure()));
    let method = methods.iter().find(|known| known.0 == method).ok_or_else(unknown)?.1;
    job(py, threads, move |monitor| {
        let found = lossnet::solve(&model.0, method, &settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::solution(&model.0, &found, false), &origin))
    })
}

#[pyfunction]
pub fn simulate(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let (settings, threads) = settings_for(options, &policies)?;
    job(py, threads, move |monitor| {
        let policies = build_all(&policies, &model.0, &settings, monitor)?;
        let found = lossnet::simulate(&model.0, &policies, &settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::simulation(&model.0, &found), &origin))
    })
}

#[pyfunction]
pub fn exact(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let (settings, threads) = settings_for(options, &policies)?;
    job(py, threads, move |monitor| {
        let found = lossnet::exact(
            &model.0,
            &build_all(&policies, &model.0, &settings, monitor)?,
            &**monitor,
        )?;
        Ok(render(&found, &lossnet_report::exact(&model.0, &found), &origin))
    })
}

/// The scales, loads and headrooms of a sweep.
type Axes = (Vec<f64>, Vec<f64>, Vec<f64>);

fn grid(axes: Axes) -> Grid {
    let mut grid = Grid::default();
    (grid.scales, grid.loads, grid.headrooms) = axes;
    grid
}

/// The scale, load and headroom of each point, checked.
#[pyfunction]
pub fn cells(
    py: Python,
    model: Model,
    axes: Axes,
    names: Vec<String>,
) -> Outcome<Vec<(f64, f64, Option<f64>)>> {
    let cells = py.detach(|| grid(axes).cells(&model.0, &names))?;
    Ok(cells.iter().map(|cell| (cell.scale, cell.load, cell.epsilon)).collect())
}

/// The JSON of a sweep, with no report.
#[pyfunction]
pub fn sweep(
    py: Python,
    model: Model,
    axes: Axes,
    policies: Vec<PolicySpec>,
    options: &str,
) -> PyResult<String> {
    let (settings, threads) = settings_for(options, &policies)?;
    job(py, threads, move |monitor| {
        let (names, build) = by_name(&policies, &settings, monitor);
        Ok(json(&lossnet::sweep(&model.0, &grid(axes), &names, build, &settings, &**monitor)?))
    })
}

#[pyfunction]
pub fn sweep_failures(
    py: Python,
    model: Model,
    links: bool,
    names: Vec<String>,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let ((settings, threads), outage) =
        (settings(options)?, if links { Outage::Link } else { Outage::Pool });
    job(py, threads, move |monitor| {
        let build = |model: &lossnet::Model, name: &str, part: &dyn Monitor| {
            lossnet::Policy::named(model, name, &settings, part)
        };
        let found =
            lossnet::sweep_failures(&model.0, outage, &names, build, &settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::failures(&model.0, &found), &origin))
    })
}

#[pyfunction]
pub fn sweep_to_blocking(
    py: Python,
    model: Model,
    blocking: f64,
    policies: Vec<PolicySpec>,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let (settings, threads) = settings_for(options, &policies)?;
    job(py, threads, move |monitor| {
        let (names, build) = by_name(&policies, &settings, monitor);
        let found =
            lossnet::sweep_to_blocking(&model.0, blocking, &names, build, &settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::sweep(&model.0, &found), &origin))
    })
}

/// A sweep that was put together from its points.
#[pyfunction]
pub fn sweep_result(py: Python, model: Model, found: &str, origin: Origin) -> Outcome<Rendered> {
    py.detach(|| {
        let found = serde_json::from_str(found).map_err(|error| {
            Failure::input(format!("a stored point is damaged: {error}; delete it"))
        })?;
        Ok(render(&found, &lossnet_report::sweep(&model.0, &found), &origin))
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SizeArguments {
    aim: Option<String>,
    budget: Option<f64>,
    policy: Option<String>,
    search_arrivals: Option<u64>,
    service_level: ByName<f64>,
    max_abandonment: ByName<f64>,
    max_occupancy: ByName<f64>,
    shrinkage: ByName<f64>,
    table: Option<PathBuf>,
}

#[pyfunction]
pub fn size(
    py: Python,
    model: Model,
    log: Option<Log>,
    plan: &str,
    options: &str,
    origin: Origin,
) -> PyResult<(Rendered, Model)> {
    let (plan, (mut settings, threads)) = (read::<SizeArguments>(plan)?, settings(options)?);
    settings.log = log.map(|log| log.0);
    job(py, threads, move |monitor| {
        let mut options = SizeOptions::default();
        options.aim = Aim::choose(plan.aim.as_deref(), plan.budget, &model.0)?;
        (options.policy, options.search_arrivals) =
            (plan.policy, plan.search_arrivals.unwrap_or(options.search_arrivals));
        (options.service_level, options.max_abandonment) =
            (plan.service_level, plan.max_abandonment);
        (options.max_occupancy, options.shrinkage) = (plan.max_occupancy, plan.shrinkage);
        let found = lossnet::size(&model.0, &options, &settings, &**monitor)?;
        plan.table.iter().try_for_each(|path| lossnet_io::write_staffing(path, &found))?;
        Ok((render(&found, &lossnet_report::sizing(&model.0, &found), &origin), Model(found.model)))
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ReplayArguments {
    path: PathBuf,
    split: Option<f64>,
    split_at: Option<String>,
    decisions: Option<PathBuf>,
    time_unit: Option<String>,
    duration_unit: Option<String>,
    columns: Columns,
    #[serde(rename = "where")]
    conditions: Vec<String>,
    time_zone: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Columns {
    start: Option<String>,
    end: Option<String>,
    duration: Option<String>,
    request: Option<String>,
    reward: Option<String>,
}

/// Takes the model before and after any change of capacity. Also returns the warnings.
#[pyfunction]
pub fn replay(
    py: Python,
    models: (Model, Model),
    log: &str,
    policies: Vec<PolicySpec>,
    options: &str,
    origin: Origin,
) -> PyResult<(Rendered, Vec<String>)> {
    let (given, (mut settings, threads)) =
        (read::<ReplayArguments>(log)?, settings_for(options, &policies)?);
    let (unresized, model) = models;
    let unknown = |unit: &str, cure| Failure::input(format!("there is no unit {unit:?}; {cure}"));
    let parse = |unit: String| unit.parse().map_err(|cure| unknown(&unit, cure));
    let mut options = LogOptions::default();
    options.time_unit = given.time_unit.map(parse).transpose()?;
    options.duration_unit = given.duration_unit.map(parse).transpose()?;
    (options.conditions, options.time_zone) = (given.conditions, given.time_zone);
    let Columns { start, end, duration, request, reward } = given.columns;
    (options.start, options.end, options.duration) = (start, end, duration);
    (options.request, options.reward) = (request, reward);
    job(py, threads, move |monitor| {
        let log = ReplayLog::open(&given.path, &model.0, &options)?.with_settings(&settings);
        let split_at = match (given.split, given.split_at) {
            (Some(_), Some(_)) => {
                return Err(Failure::input("split and split_at say the same thing; give one"));
            }
            (Some(share), None) => Some(log.time_of_share(share)?),
            (None, time) => time.map(|time| log.time("split_at", &time)).transpose()?,
        };
        let fitted = split_at.map_or(Ok(model.0.clone()), |time| log.fitted_before(time))?;
        let warnings;
        (settings.log, warnings) =
            log.training_log(policies.iter().filter_map(PolicySpec::name), split_at)?;
        let build = |spec: &PolicySpec| match spec
            .name()
            .is_some_and(|name| lossnet::Policy::check_name(name).is_ok())
            || spec.is_custom()
        {
            true => spec.build(&fitted, &settings, monitor),
            false => {
                let saved = spec.build(&unresized.0, &settings, monitor)?;
                if unresized == model { Ok(saved) } else { saved.with_capacities_of(&model.0) }
            }
        };
        let policies = policies.iter().map(build).collect::<Result<Vec<_>, _>>()?;
        let found =
            log.replay(&policies, settings.seed, split_at, given.decisions.as_deref(), &**monitor)?;
        let report = lossnet_report::replay(&found, settings.seed);
        Ok((render(&found, &report, &origin), [log.notes(), &warnings].concat()))
    })
}
