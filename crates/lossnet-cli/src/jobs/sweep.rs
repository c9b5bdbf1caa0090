//! `sweep`: simulates policies over a grid of scales, loads and headrooms, over single failures, or
//! in search of a load.

use clap::{Args, ValueEnum};
use lossnet::{
    Cell, Error, Failures, Grid, Model, Monitor, Outage, Result, Settings, Sweep, option,
};
use serde::Deserialize;

use crate::front::Front;
use crate::options::flag::share;
use crate::options::{Fitting, Stopping, defaults};
use crate::policies::{PolicySource, keys, with_key};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct SweepOptions {
    /// Factors on rates and capacities, such as 1,2,5
    #[arg(
        long,
        value_name = "H,...",
        value_delimiter = ',',
        default_value = "1",
        allow_hyphen_values = true
    )]
    scale: Vec<f64>,
    /// Factors on rates alone, such as 0.8,1,1.2
    #[arg(
        long,
        value_name = "X,...",
        value_delimiter = ',',
        default_value = "1",
        allow_hyphen_values = true
    )]
    load: Vec<f64>,
    /// Headrooms for index and index-lp, such as 0,0.01,0.05
    #[arg(long, value_name = "EPS,...", value_delimiter = ',', allow_hyphen_values = true)]
    epsilon: Vec<f64>,
    /// Instead, fail each link or pool in turn, and rank them by the revenue lost; with
    /// --failures=pools a link's two directions fail apart
    #[arg(long, value_name = "WHAT", num_args = 0..=1, require_equals = true, default_missing_value = "links", conflicts_with = "epsilon")]
    failures: Option<Failing>,
    /// Instead, search for the load at which each policy blocks this share of all requests, such as 0.1%
    #[arg(long, value_name = "P", value_parser = share, conflicts_with_all = ["failures", "epsilon", "scale", "load"])]
    at_blocking: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Failing {
    Links,
    Pools,
}

/// What a sweep found.
pub enum Swept {
    Points(Sweep),
    /// With the model at the scale and load of the failures.
    Failures(Model, Box<Failures>),
}

impl SweepOptions {
    /// The points of the grid, checked, for a caller that runs them one at a time.
    pub fn cells(&self, model: &Model, names: &[String]) -> Result<Vec<Cell>> {
        self.grid().cells(model, names)
    }

    fn grid(&self) -> Grid {
        let mut grid = Grid::default();
        grid.scales = self.scale.clone();
        grid.loads = self.load.clone();
        grid.headrooms = self.epsilon.clone();
        grid
    }

    /// With no policies it takes the usual ones for the model.
    pub fn run(
        &self,
        model: &Model,
        policies: &[PolicySource],
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<Swept> {
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        let names = self.names(model, policies);
        let scaled = self.failures.map(|_| self.only_point(model)).transpose()?;
        let origins = Vec::from_iter(scaled.iter().chain([model]));
        let build = |model: &Model, name: &str, monitor: &dyn Monitor| {
            match with_key(policies, name) {
                Some(policy) => policy.carried(model, &origins, &settings, monitor),
                // One of the usual policies, or a name to which the sweep has added a headroom.
                None => lossnet_io::find_policy(name, model, &settings, monitor),
            }
        };
        if let Some((failing, model)) = self.failures.zip(scaled.clone()) {
            let outage = match failing {
                Failing::Links => Outage::Link,
                Failing::Pools => Outage::Pool,
            };
            let found = lossnet::sweep_failures(&model, outage, &names, build, &settings, front)?;
            return Ok(Swept::Failures(model, found.into()));
        }
        Ok(Swept::Points(match self.at_blocking {
            Some(share) => {
                lossnet::sweep_to_blocking(model, share, &names, build, &settings, front)?
            }
            None => lossnet::sweep(model, &self.grid(), &names, build, &settings, front)?,
        }))
    }

    fn names(&self, model: &Model, policies: &[PolicySource]) -> Vec<String> {
        if !policies.is_empty() {
            keys(policies)
        } else if self.failures.is_some() {
            vec!["first-fit".into()]
        } else if model.has_spectrum() || model.has_waiting() {
            vec!["first-fit".into(), "prices".into()]
        } else {
            vec!["first-fit".into(), "index".into()]
        }
    }

    fn only_point(&self, model: &Model) -> Result<Model> {
        let (&[scale], &[load]) = (&self.scale[..], &self.load[..]) else {
            return Err(Error::Input(format!(
                "{} takes one {} and one {}; give one of each",
                option("failures"),
                option("scale"),
                option("load")
            )));
        };
        model.scaled(scale, load)
    }
}
