//! Simulation on an executor of Python's, such as a process pool or Dask.
//!
//! The state of each replication goes out as JSON, and comes back after a worker has called
//! `advance` on it.

use std::sync::Arc;

use lossnet::{Replication, Workers};
use lossnet_cli::jobs::SimulateOptions;
use pyo3::prelude::*;

use crate::model::Model;
use crate::options::Call;
use crate::policy::{PolicySpec, sources};
use crate::render::{Origin, Rendered, json, render};
use crate::runner::{ALL_CORES, Failure, JobMonitor, Setup, Threads, job};

struct Executor {
    /// From a list of (policy's position, state) to the states after [`advance`].
    advance_all: Py<PyAny>,
    monitor: Arc<JobMonitor>,
}

fn parse_replication(json: &str) -> Result<Replication, Failure> {
    serde_json::from_str(json).map_err(|error| Failure::input(format!("a replication was not understood: {error}; install one version of lossnet on all workers")))
}

impl Workers for Executor {
    fn play(&self, replications: Vec<Replication>) -> Option<Vec<Replication>> {
        let states: Vec<(usize, String)> = replications
            .iter()
            .map(|replication| (replication.policy, json(replication)))
            .collect();
        let advanced = Python::attach(|py| {
            self.advance_all.bind(py).call1((states,))?.extract::<Vec<String>>()
        });
        advanced
            .and_then(|advanced| advanced.iter().map(|json| Ok(parse_replication(json)?)).collect())
            .map_err(|error| self.monitor.raise(error))
            .ok()
    }
}

/// Simulates on the executor. This stays on the calling thread, so that Ctrl-C reaches
/// `advance_all` as it waits.
#[pyfunction]
pub fn simulate_on(
    py: Python,
    advance_all: Py<PyAny>,
    model: Model,
    policies: Vec<PolicySpec>,
    keywords: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let Call::<SimulateOptions> { options, settings, setup } = Call::read(keywords)?;
    let shared_model = model.clone();
    // The model caches its fluid bound. Solving it first, as a job, keeps Ctrl-C working meanwhile.
    job(py, setup, move |_| Ok(lossnet::fluid_bound(&shared_model.0)))?;
    let monitor = Arc::new(JobMonitor::default());
    let executor = Arc::new(Executor { advance_all, monitor: monitor.clone() });
    monitor.conclude(py.detach(|| {
        let policies = sources(policies, &monitor);
        let found = options.run(&model.0, &policies, Some(executor), settings, &*monitor)?;
        Ok(render(&found, &lossnet_report::simulation(&model.0, &found), &origin))
    }))
}

/// What a worker runs: takes the state of one replication, and returns its next state.
#[pyfunction]
pub fn advance(py: Python, model: Model, policy: PolicySpec, before: String) -> PyResult<String> {
    let threads = if policy.is_custom() { Threads::Attached } else { Threads::Free(Some(1)) };
    job(py, Setup { threads, ..ALL_CORES }, move |monitor| {
        let mut replication = parse_replication(&before)?;
        let policy =
            policy.into_source(monitor).build(&model.0, &Default::default(), &**monitor)?;
        replication.play(&model.0, &policy)?;
        Ok(json(&replication))
    })
}
