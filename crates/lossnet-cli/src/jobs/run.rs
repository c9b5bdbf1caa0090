//! `run`: bounds the revenue, compares policies and recommends one.

use clap::Args;
use lossnet::{Model, Recommendation, Settings, Terms};
use lossnet_io::Result;
use serde::Deserialize;

use crate::front::Front;
use crate::options::{Bounding, Fitting, Stopping, Targets, Traffic, defaults};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct RunOptions {
    #[command(flatten)]
    #[serde(flatten)]
    targets: Targets,
    #[command(flatten)]
    #[serde(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
    #[command(flatten)]
    #[serde(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
}

impl RunOptions {
    /// Returns the model with its targets too.
    pub fn run(
        &self,
        model: &Model,
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<(Model, Recommendation)> {
        self.targets.apply(&mut settings);
        self.bounding.apply(&mut settings);
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        let mut terms = Terms::default();
        terms.max_blocking = self.targets.max_blocking.clone();
        let model = model.with_terms(&terms)?;
        self.traffic.apply(&model, &mut settings, front)?;
        let found = lossnet::run(&model, &settings, front)?;
        Ok((model, found))
    }
}
