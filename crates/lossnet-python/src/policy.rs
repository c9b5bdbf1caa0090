//! `Policy`, and the forms in which Python hands policies to a job.

use std::path::PathBuf;
use std::sync::Arc;

use lossnet::{Declared, Monitor, WaitingRequest};
use lossnet_cli::PolicySource;
use lossnet_cli::options::CommonSettings;
use pyo3::prelude::*;

use crate::model::Model;
use crate::options::Call;
use crate::render::json;
use crate::runner::{ALL_CORES, JobMonitor, Outcome, Setup, Threads, job};

#[pyclass(frozen, from_py_object, module = "lossnet._core")]
#[derive(Clone)]
pub struct Policy(pub lossnet::Policy);

#[pymethods]
impl Policy {
    #[staticmethod]
    fn find(py: Python, model: Model, name: String, options: &str) -> PyResult<Self> {
        let Call::<CommonSettings> { settings, setup, .. } = Call::read(options)?;
        job(py, setup, move |monitor| {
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
    /// A name, a function from those who wait, the units held and any vacancies to the positions of some,
    /// and a list of the one policy that admits and places.
    Ordered(String, Py<PyAny>, Vec<PolicySpec>),
}

impl PolicySpec {
    pub fn is_custom(&self) -> bool {
        matches!(self, Self::Custom(..) | Self::Ordered(..))
    }

    pub fn into_source(self, monitor: &Arc<JobMonitor>) -> PolicySource {
        match self {
            Self::Named(name) => PolicySource::Named(name),
            Self::Built(policy) => PolicySource::Built(policy.0),
            Self::Custom(name, function) => {
                let function = Arc::new(function);
                let monitor = monitor.clone();
                PolicySource::Custom(Box::new(move |model| {
                    custom(model, &name, function.clone(), monitor.clone())
                }))
            }
            Self::Ordered(name, function, mut base) => {
                let base = Box::new(base.remove(0).into_source(monitor));
                let (function, monitor) = (Arc::new(function), monitor.clone());
                PolicySource::Ordered(
                    base,
                    Box::new(move |base| ordered(base, &name, function.clone(), monitor.clone())),
                )
            }
        }
    }
}

/// A policy that asks a Python function. An exception in it stops the job.
fn custom(
    model: &lossnet::Model,
    name: &str,
    function: Arc<Py<PyAny>>,
    monitor: Arc<JobMonitor>,
) -> lossnet::Policy {
    let needs_placing = model.needs_placing();
    lossnet::Policy::custom_placing(model, name, move |request, vacancies| {
        if monitor.interrupted() {
            return Err(lossnet::Error::Interrupted);
        }
        let arguments =
            (request, vacancies.held(), needs_placing.then(|| Vacancies(vacancies.clone())));
        Python::attach(|py| function.bind(py).call1(arguments)?.extract())
            .map_err(|error| monitor.raise(error))
    })
}

/// The policy `base`, with an order of service that asks a Python function.
fn ordered(
    base: &lossnet::Policy,
    name: &str,
    function: Arc<Py<PyAny>>,
    monitor: Arc<JobMonitor>,
) -> lossnet::Result<lossnet::Policy> {
    let needs_placing = base.model().needs_placing();
    base.with_order(name, move |waiting, vacancies| {
        if monitor.interrupted() {
            return Err(lossnet::Error::Interrupted);
        }
        let show = |own: &WaitingRequest| {
            let Declared { reward, duration, time_limit, user, .. } = own.declared;
            (
                own.request,
                own.waited,
                reward,
                duration,
                time_limit,
                user.map(|user| user.to_string()),
            )
        };
        let arguments = (
            Vec::from_iter(waiting.iter().map(show)),
            vacancies.held(),
            needs_placing.then(|| Vacancies(vacancies.clone())),
        );
        Python::attach(|py| function.bind(py).call1(arguments)?.extract())
            .map_err(|error| monitor.raise(error))
    })
}

pub fn sources(specs: Vec<PolicySpec>, monitor: &Arc<JobMonitor>) -> Vec<PolicySource> {
    specs.into_iter().map(|spec| spec.into_source(monitor)).collect()
}

/// A policy that is written in Python needs the interpreter's lock.
pub fn setup_for(policies: &[PolicySpec], mut setup: Setup) -> Setup {
    if policies.iter().any(PolicySpec::is_custom) {
        setup.threads = Threads::Attached;
    }
    setup
}
