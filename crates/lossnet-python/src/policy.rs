//! `Policy`, and the forms in which Python hands policies to a job.

use std::path::PathBuf;
use std::sync::Arc;

use lossnet::{Monitor, Settings};
use pyo3::prelude::*;

use crate::model::Model;
use crate::options::settings;
use crate::render::json;
use crate::runner::{ALL_CORES, JobMonitor, Outcome, Threads, job};

#[pyclass(frozen, from_py_object, module = "lossnet._core")]
#[derive(Clone)]
pub struct Policy(pub lossnet::Policy);

#[pymethods]
impl Policy {
    #[staticmethod]
    fn find(py: Python, model: Model, name: String, options: &str) -> PyResult<Self> {
        let (settings, threads) = settings(options)?;
        job(py, threads, move |monitor| {
            Ok(Self(lossnet_io::find_policy(&name, &model.0, &settings, &**monitor)?))
        })
    }

    #[staticmethod]
    fn is_built_in(name: &str) -> bool {
        lossnet::Policy::check_name(name).is_ok()
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Self> {
        job(py, ALL_CORES, |_| Ok(Self(lossnet_io::read_policy(path)?)))
    }

    #[staticmethod]
    fn parse(py: Python, text: String) -> PyResult<Self> {
        job(py, ALL_CORES, move |_| Ok(Self(lossnet_io::parse_policy("policy.json", &text)?)))
    }

    fn to_json(&self, py: Python) -> Outcome<String> {
        Ok(py.detach(|| lossnet_io::policy_json(&self.0))?)
    }

    fn write(&self, py: Python, path: PathBuf) -> Outcome<()> {
        Ok(py.detach(|| lossnet_io::write_policy(path, &self.0))?)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn model(&self) -> Model {
        Model(self.0.model().clone())
    }
}

/// What a policy written in Python sees of slots, devices and machines.
#[pyclass(frozen, module = "lossnet._core")]
pub struct Vacancies(pub lossnet::Vacancies);

#[pymethods]
impl Vacancies {
    fn most_positions(&self) -> usize {
        self.0.most_positions()
    }

    fn positions(&self, request: usize, pattern: usize) -> Vec<usize> {
        self.0.positions(request, pattern)
    }

    /// As JSON, or `None` if it does not fit.
    fn placement(&self, request: usize, pattern: usize, position: Option<usize>) -> Option<String> {
        self.0.placement(request, pattern, position).ok().map(|placement| json(&placement))
    }

    fn free_units(&self, pool: usize) -> Vec<u64> {
        self.0.free_units(pool)
    }
}

/// A policy as a job is given it.
#[derive(FromPyObject)]
pub enum PolicySpec {
    Named(String),
    Built(Policy),
    /// A name, and a function from a type's position, the units held and any vacancies, to a pattern's
    /// position and perhaps one of its own.
    Custom(String, Py<PyAny>),
}

impl PolicySpec {
    pub fn name(&self) -> Option<&str> {
        if let Self::Named(name) = self { Some(name) } else { None }
    }

    pub fn is_custom(&self) -> bool {
        matches!(self, Self::Custom(..))
    }

    pub fn build(
        &self,
        model: &lossnet::Model,
        settings: &Settings,
        monitor: &Arc<JobMonitor>,
    ) -> lossnet::Result<lossnet::Policy> {
        match self {
            Self::Named(name) => lossnet_io::find_policy(name, model, settings, &**monitor),
            Self::Built(policy) => Ok(policy.0.clone()),
            Self::Custom(name, function) => {
                let (function, monitor) =
                    (Python::attach(|py| function.clone_ref(py)), monitor.clone());
                let needs_placing = model.needs_placing();
                Ok(lossnet::Policy::custom_placing(model, name, move |request, vacancies| {
                    if monitor.interrupted() {
                        return Err(lossnet::Error::Interrupted);
                    }
                    let arguments = (
                        request,
                        vacancies.held(),
                        needs_placing.then(|| Vacancies(vacancies.clone())),
                    );
                    Python::attach(|py| function.bind(py).call1(arguments)?.extract())
                        .map_err(|error| monitor.raise(error))
                }))
            }
        }
    }
}

pub fn build_all(
    specs: &[PolicySpec],
    model: &lossnet::Model,
    settings: &Settings,
    monitor: &Arc<JobMonitor>,
) -> lossnet::Result<Vec<lossnet::Policy>> {
    specs.iter().map(|spec| spec.build(model, settings, monitor)).collect()
}

/// The settings and the threads for a job on these policies. One written in Python needs the
/// interpreter's lock.
pub fn settings_for(json: &str, policies: &[PolicySpec]) -> Outcome<(Settings, Threads)> {
    let (settings, threads) = settings(json)?;
    Ok((
        settings,
        if policies.iter().any(PolicySpec::is_custom) { Threads::Attached } else { threads },
    ))
}

type Built = lossnet::Result<lossnet::Policy>;

/// The names and the builder that a sweep takes. A policy that is not built by name goes by its
/// position, which is no built-in name.
pub fn by_name<'a>(
    specs: &'a [PolicySpec],
    settings: &'a Settings,
    monitor: &'a Arc<JobMonitor>,
) -> (Vec<String>, impl Fn(&lossnet::Model, &str, &dyn Monitor) -> Built) {
    let name = |(position, spec): (usize, &PolicySpec)| {
        spec.name().map_or(position.to_string(), String::from)
    };
    let build = move |model: &lossnet::Model, name: &str, point_monitor: &dyn Monitor| match name
        .parse::<usize>(
    ) {
        Ok(position) => specs[position].build(model, settings, monitor),
        Err(_) => lossnet::Policy::named(model, name, settings, point_monitor),
    };
    (specs.iter().enumerate().map(name).collect(), build)
}
