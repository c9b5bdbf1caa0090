//! `run`: bounds the revenue, compares policies and recommends one.

use clap::Args;
use lossnet::{Model, Monitor, Policy, Recommendation, Settings, Terms};
use lossnet_io::Result;
use serde::Deserialize;

use crate::front::Front;
use crate::options::{Bounding, Fitting, Stopping, Targets, Traffic, defaults};
use crate::policies::{PolicySource, keys, with_key};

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
    /// With no policies it races the built-in ones. Returns the model with its targets too.
    pub fn run(
        &self,
        model: &Model,
        policies: &[PolicySource],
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
        // Files and misspelt names go first, so that a mistake does not wait for a long fit.
        for saved in policies.iter().filter(|policy| policy.is_saved()) {
            let policy = saved.read(&model, &settings, front)?;
            if settings.log.is_some() {
                front.warn(&format!(
                    "the saved policy {:?} may have been made from the requests that it is scored on, which would flatter it",
                    policy.name()
                ));
            }
        }
        let build =
            |model: &Model, key: &str, settings: &Settings, monitor: &dyn Monitor| match with_key(
                policies, key,
            ) {
                Some(policy) => policy.build(model, settings, monitor),
                None => Policy::named(model, key, settings, monitor),
            };
        let found = lossnet::run_among(&model, &keys(policies), build, &settings, front)?;
        Ok((model, found))
    }
}
