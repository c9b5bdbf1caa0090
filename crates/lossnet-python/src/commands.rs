//! One function for each job. Each reads its keywords, runs the job and renders the result.

use lossnet_cli::PolicySource;
use lossnet_cli::jobs::{
    ExactOptions, ReplayOptions, RunOptions, SimulateOptions, SizingOptions, SolveOptions,
    SweepOptions, Swept,
};
use lossnet_cli::options::{CommonSettings, LogSource};
use pyo3::prelude::*;

use crate::model::Model;
use crate::options::{Call, parse, read};
use crate::policy::{Policy, PolicySpec, setup_for, sources};
use crate::render::{Origin, Rendered, json, render};
use crate::runner::{Failure, Outcome, job};

#[pyfunction]
pub fn run(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    keywords: &str,
    origin: Origin,
) -> PyResult<(Rendered, Policy)> {
    let Call::<RunOptions> { options, settings, setup } = Call::read(keywords)?;
    job(py, setup_for(&policies, setup), move |monitor| {
        let policies = sources(policies, monitor);
        let (model, found) = options.run(&model.0, &policies, settings, &**monitor)?;
        let rendered = render(&found, &lossnet_report::recommendation(&model, &found), &origin);
        Ok((rendered, Policy(found.policy.ok_or(lossnet::Error::Interrupted)?)))
    })
}

#[pyfunction]
pub fn solve(py: Python, model: Model, keywords: &str, origin: Origin) -> PyResult<Rendered> {
    let Call::<SolveOptions> { options, settings, setup } = Call::read(keywords)?;
    job(py, setup, move |monitor| {
        let found = options.run(&model.0, settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::solution(&model.0, &found, false), &origin))
    })
}

#[pyfunction]
pub fn simulate(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    keywords: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let Call::<SimulateOptions> { options, settings, setup } = Call::read(keywords)?;
    job(py, setup_for(&policies, setup), move |monitor| {
        let policies = sources(policies, monitor);
        let found = options.run(&model.0, &policies, None, settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::simulation(&model.0, &found), &origin))
    })
}

#[pyfunction]
pub fn exact(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    keywords: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let Call::<ExactOptions> { options, settings, setup } = Call::read(keywords)?;
    job(py, setup_for(&policies, setup), move |monitor| {
        let found = options.run(&model.0, &sources(policies, monitor), settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::exact(&model.0, &found), &origin))
    })
}

#[pyfunction]
pub fn size(
    py: Python,
    model: Model,
    keywords: &str,
    origin: Origin,
) -> PyResult<(Rendered, Model)> {
    let Call::<SizingOptions> { options, settings, setup } = Call::read(keywords)?;
    job(py, setup, move |monitor| {
        let (model, found) = options.run(&model.0, settings, &**monitor)?;
        Ok((render(&found, &lossnet_report::sizing(&model, &found), &origin), Model(found.model)))
    })
}

#[pyfunction]
pub fn replay(
    py: Python,
    model: Model,
    log: &str,
    policies: Vec<PolicySpec>,
    keywords: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let Call::<ReplayOptions> { options, settings, setup } = Call::read(keywords)?;
    let log: LogSource = serde_json::from_str(log).map_err(Failure::input)?;
    job(py, setup_for(&policies, setup), move |monitor| {
        let seed = settings.seed;
        let policies = sources(policies, monitor);
        let found = options.run(&model.0, 1., &log, &policies, settings, &**monitor)?;
        Ok(render(&found, &lossnet_report::replay(&found, seed), &origin))
    })
}

/// The scale, load and headroom of each point, checked.
#[pyfunction]
pub fn cells(
    py: Python,
    model: Model,
    grid: &str,
    names: Vec<String>,
) -> Outcome<Vec<(f64, f64, Option<f64>)>> {
    let options: SweepOptions = read(&parse(grid)?)?;
    let cells = py.detach(|| options.cells(&model.0, &names))?;
    Ok(cells.iter().map(|cell| (cell.scale, cell.load, cell.epsilon)).collect())
}

/// Python has a function for each kind of sweep. Each passes the options that make it that `kind`,
/// and lets its user add only settings.
fn run_sweep<T: Send + 'static>(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    kind: &str,
    keywords: &str,
    finish: impl FnOnce(&lossnet::Model, Swept) -> T + Send + 'static,
) -> PyResult<T> {
    let Call::<CommonSettings> { settings, setup, .. } = Call::read(keywords)?;
    let mut all = parse(keywords)?;
    all.extend(parse(kind)?);
    let options: SweepOptions = read(&all)?;
    job(py, setup_for(&policies, setup), move |monitor| {
        // A worker may not have the model's log, and a stored point does not follow its content.
        let without_files = |source| match source {
            PolicySource::Named(name) if lossnet::Policy::check_name(&name).is_ok() => {
                PolicySource::FromModel(name)
            }
            other => other,
        };
        let policies = Vec::from_iter(sources(policies, monitor).into_iter().map(without_files));
        Ok(finish(&model.0, options.run(&model.0, &policies, settings, &**monitor)?))
    })
}

#[pyfunction]
pub fn sweep(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    kind: &str,
    keywords: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    run_sweep(py, model, policies, kind, keywords, move |model, swept| match swept {
        Swept::Points(found) => render(&found, &lossnet_report::sweep(model, &found), &origin),
        Swept::Failures(model, found) => {
            render(&found, &lossnet_report::failures(&model, &found), &origin)
        }
    })
}

/// The JSON of a sweep, with no report.
#[pyfunction]
pub fn sweep_points(
    py: Python,
    model: Model,
    policies: Vec<PolicySpec>,
    grid: &str,
    keywords: &str,
) -> PyResult<String> {
    run_sweep(py, model, policies, grid, keywords, |_, swept| match swept {
        Swept::Points(found) => json(&found),
        Swept::Failures(_, found) => json(&found),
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
