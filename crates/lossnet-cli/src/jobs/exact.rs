//! `exact`: solves a small system's Markov chain.

use clap::Args;
use lossnet::{Exact, Model, Result, Settings};
use serde::Deserialize;

use crate::front::Front;
use crate::options::{Fitting, defaults};
use crate::policies::{PolicySource, build_all};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct ExactOptions {
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
}

impl ExactOptions {
    pub fn run(
        &self,
        model: &Model,
        policies: &[PolicySource],
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<Exact> {
        self.fitting.apply(&mut settings);
        lossnet::exact(model, &build_all(policies, model, &settings, front)?, front)
    }
}
