//! `solve`: bounds, prices and a ranking, with no simulation.

use clap::{Args, ValueEnum};
use lossnet::{Method, Model, Result, Settings, Solution};
use serde::Deserialize;

use crate::front::Front;
use crate::options::{Bounding, Ranking, defaults};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct SolveOptions {
    /// How to rank the patterns
    #[arg(long, default_value = "lp")]
    method: MethodName,
    #[command(flatten)]
    #[serde(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    #[serde(flatten)]
    ranking: Ranking,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum MethodName {
    /// From the LP's prices and flows
    Lp,
    /// The paper's damped iteration
    FixedPoint,
    /// The paper's Proposition 4, for weakly coupled systems in heavy traffic
    ClosedForm,
}

impl SolveOptions {
    pub(crate) fn method(&self) -> Method {
        match self.method {
            MethodName::Lp => Method::Lp,
            MethodName::FixedPoint => Method::FixedPoint,
            MethodName::ClosedForm => Method::ClosedForm,
        }
    }

    pub fn run(
        &self,
        model: &Model,
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<Solution> {
        self.bounding.apply(&mut settings);
        self.ranking.apply(&mut settings);
        lossnet::solve(model, self.method(), &settings, front)
    }
}
