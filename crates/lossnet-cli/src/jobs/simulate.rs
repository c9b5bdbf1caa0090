//! `simulate`: estimates the revenue and blocking of policies.

use std::sync::Arc;

use clap::Args;
use lossnet::{Model, Result, Settings, Simulation, Workers};
use serde::Deserialize;

use crate::front::Front;
use crate::options::{Fitting, Stopping, defaults};
use crate::policies::{PolicySource, build_all};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct SimulateOptions {
    #[command(flatten)]
    #[serde(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
}

impl SimulateOptions {
    /// The replications run on `workers`, if there are any.
    pub fn run(
        &self,
        model: &Model,
        policies: &[PolicySource],
        workers: Option<Arc<dyn Workers>>,
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<Simulation> {
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        let policies = build_all(policies, model, &settings, front)?;
        lossnet::simulate_on(workers, model, &policies, &settings, front)
    }
}
