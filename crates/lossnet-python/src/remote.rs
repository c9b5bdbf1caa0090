//! Replications on an executor of Python's.

use std::sync::Arc;

use lossnet::{Replication, Workers};
use pyo3::prelude::*;

use crate::job::{Failure, Threads, Watch, job};
use crate::jobs::{Origin, Rendered, json, render};
use crate::options::settings;
use crate::parts::{Model, Spec, build_all};

struct Executor {
    /// From a list of (policy's position, state) to the states after [`play`].
    play_all: Py<PyAny>,
    watch: Arc<Watch>,
}

fn state(json: &str) -> Result<Replication, Failure> {
    serde_json::from_str(json).map_err(|error| Failure::input(format!("a replication was not understood: {error}; install one version of lossnet on all workers")))
}

impl Workers for Executor {
    fn play(&self, replications: Vec<Replication>) -> Option<Vec<Replication>> {
        let states: Vec<(usize, String)> =
            replications.iter().map(|own| (own.policy, json(own))).collect();
        let played =
            Python::attach(|py| self.play_all.bind(py).call1((states,))?.extract::<Vec<String>>());
        played
            .and_then(|played| played.iter().map(|own| Ok(state(own)?)).collect())
            .map_err(|error| self.watch.raise(error))
            .ok()
    }
}

/// It stays on the calling thread, where Ctrl-C reaches `play_all` as it waits.
#[pyfunction]
pub fn simulate_on(
    py: Python,
    play_all: Py<PyAny>,
    model: Model,
    policies: Vec<Spec>,
    options: &str,
    origin: Origin,
) -> PyResult<Rendered> {
    let ((settings, threads), own) = (settings(options, &[])?, model.clone());
    job(py, threads, move |_| Ok(lossnet::fluid_bound(&own.0)))?;
    let watch = Arc::new(Watch::default());
    let executor = Arc::new(Executor { play_all, watch: watch.clone() });
    watch.conclude(py.detach(|| {
        let policies = build_all(&policies, &model.0, &settings, &watch)?;
        let found = lossnet::simulate_on(Some(executor), &model.0, &policies, &settings, &*watch)?;
        Ok(render(&found, &lossnet_report::simulation(&model.0, &found), &origin))
    }))
}

#[pyfunction]
pub fn play(py: Python, model: Model, policy: Spec, before: String) -> PyResult<String> {
    job(
        py,
        if policy.is_custom() { Threads::Attached } else { Threads::Free(Some(1)) },
        move |watch| {
            let mut replication = state(&before)?;
            replication.play(&model.0, &policy.build(&model.0, &Default::default(), watch)?)?;
            Ok(json(&replication))
        },
    )
}
