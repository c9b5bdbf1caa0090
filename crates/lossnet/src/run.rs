//! The main job: bound the revenue, compare policies and recommend one.

use indexmap::IndexMap;
use serde::Serialize;

use crate::solve::pool_prices;
use crate::{Model, Monitor, Policy, Result, Settings, Simulation, simulate};

const CANDIDATES: [&str; 7] =
    ["first-fit", "random", "max-reward", "min-cost", "index", "index:0.01", "index-lp"];

/// What [`run`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// The name of the policy to use, unless the job was interrupted before any was measured.
    pub recommended: Option<String>,
    /// What one more unit of each pool adds to the fluid bound at most, per unit of time.
    pub prices: IndexMap<String, f64>,
    /// The bound and the policies.
    #[serde(flatten)]
    pub simulation: Simulation,
}

/// Compares the built-in policies on a model.
pub fn run(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Result<Recommendation> {
    let policies = CANDIDATES.iter().map(|name| Policy::named(model, name, settings, monitor));
    let simulation = simulate(model, &policies.collect::<Result<Vec<_>>>()?, settings, monitor)?;
    let best = simulation.policies.iter().rev().max_by(|a, b| a.revenue.total_cmp(&b.revenue));
    Ok(Recommendation {
        recommended: best.map(|p| p.name.clone()),
        prices: pool_prices(model),
        simulation,
    })
}
