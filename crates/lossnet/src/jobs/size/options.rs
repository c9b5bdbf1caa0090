//! What `size` can be asked for.

use serde::Serialize;

use crate::error::{Error, Result, suggest};
use crate::model::{ByName, Model};

/// What [`size`](crate::size) chooses capacities for. Every aim respects the model's `max_blocking` targets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(tag = "aim", content = "budget", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Aim {
    /// The most revenue less the cost of capacity.
    #[default]
    Profit,
    /// The most revenue from capacity that costs at most this budget.
    Revenue(f64),
    /// The least cost of capacity. It needs a target.
    Cost,
}

impl Aim {
    /// The aim named `profit`, `revenue` or `cost`. With no name, a budget means the most revenue,
    /// a target on blocking the least cost, and neither the most profit.
    pub fn choose(name: Option<&str>, budget: Option<f64>, model: &Model) -> Result<Self> {
        let targeted = model.requests().iter().any(|request| request.max_blocking.is_some());
        let fault = match (name, budget) {
            (None | Some("revenue"), Some(budget)) => return Ok(Self::Revenue(budget)),
            (None, None) => return Ok(if targeted { Self::Cost } else { Self::Profit }),
            (Some("profit"), None) => return Ok(Self::Profit),
            (Some("cost"), None) => return Ok(Self::Cost),
            (Some("revenue"), None) => "the most revenue needs a budget; give one".into(),
            (Some(name @ ("profit" | "cost")), Some(_)) => {
                format!("the aim {name} takes no budget; leave it out, or aim at revenue")
            }
            (Some(name), _) => format!(
                "there is no aim {name:?}; {}",
                suggest(name, ["profit", "revenue", "cost"])
            ),
        };
        Err(Error::Input(fault))
    }
}

/// The choices that [`size`](crate::size) leaves to its user. Prices, modules and limits are in the model's pools.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SizeOptions {
    /// What to choose capacities for.
    pub aim: Aim,
    /// The built-in policy that will run. If not set, it is the one that [`run`](crate::run) recommends.
    pub policy: Option<String>,
    /// The budget of the last stage of the search, which tries one change at a time.
    pub search_arrivals: u64,
    /// For request types that wait, the least share to start within their `answer_within`.
    pub service_level: ByName<f64>,
    /// For request types that wait, the largest share to abandon.
    pub max_abandonment: ByName<f64>,
    /// The longest mean wait: of a named request type, or with no name of all requests together.
    pub max_mean_wait: ByName<f64>,
    /// Whether a service level or an abandonment with no name is for all requests together, and not for
    /// each type. It is so anyway on a log of batch jobs, whose types are only their sizes.
    pub overall: bool,
    /// On a log, the targets hold over each whole day, on this share of the days, and not in each period.
    pub days: Option<f64>,
    /// Whether one capacity serves all periods, as with beds.
    pub constant: bool,
    /// The opening hours, each from one time of day to another, in the model's unit and from its time 0.
    /// With none, a period is closed if nothing arrives in it and no queue waits through closing.
    pub open: Vec<[f64; 2]>,
    /// The largest share of a pool's units on duty to be busy.
    pub max_occupancy: ByName<f64>,
    /// The share of a pool's staff who are scheduled but not on duty, as in breaks and training.
    pub shrinkage: ByName<f64>,
}

impl Default for SizeOptions {
    fn default() -> Self {
        Self {
            aim: Aim::default(),
            policy: None,
            search_arrivals: 60_000_000,
            service_level: Vec::new(),
            max_abandonment: Vec::new(),
            max_mean_wait: Vec::new(),
            overall: false,
            days: None,
            constant: false,
            open: Vec::new(),
            max_occupancy: Vec::new(),
            shrinkage: Vec::new(),
        }
    }
}
