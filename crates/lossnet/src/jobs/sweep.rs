//! The same comparison over a range of scales, loads and headrooms.

use serde::{Deserialize, Serialize};

use crate::engine::{RunPlan, Simulation, simulate};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;

pub(super) const MOST_POINTS: usize = 10_000;

/// The values to sweep over. Every combination is a point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Grid {
    /// Factors on rates and capacities.
    pub scales: Vec<f64>,
    /// Factors on rates alone.
    pub loads: Vec<f64>,
    /// Headrooms ε for the policies `index` and `index-lp`. If empty, they run as named.
    pub headrooms: Vec<f64>,
}

impl Default for Grid {
    fn default() -> Self {
        Self { scales: vec![1.], loads: vec![1.], headrooms: Vec::new() }
    }
}

/// What [`sweep`] finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// By scale, then by load, then by headroom.
    pub points: Vec<Point>,
    /// From [`sweep_to_blocking`](crate::sweep_to_blocking), the load that each policy carries.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub carried: Vec<CarriedLoad>,
    /// Whether the monitor cut it short.
    pub interrupted: bool,
}

/// The load at which a policy blocks a given share of all requests.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CarriedLoad {
    /// The policy's name.
    pub name: String,
    /// The share blocked.
    pub blocking: f64,
    /// The factor on the model's rates.
    pub load: f64,
    /// The ends of its 95% interval.
    pub load_interval: [f64; 2],
    /// The traffic offered then: each type's rate times the mean holding time of its first pattern.
    pub erlangs: f64,
}

/// One point of a sweep, equal to what [`simulate`] gives for it alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The factor on rates and capacities.
    pub scale: f64,
    /// The factor on rates alone.
    pub load: f64,
    /// The headroom ε, if that is swept.
    pub epsilon: Option<f64>,
    /// The bound and the policies.
    #[serde(flatten)]
    pub simulation: Simulation,
}

/// The place of one point in a grid.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Cell {
    /// The factor on rates and capacities.
    pub scale: f64,
    /// The factor on rates alone.
    pub load: f64,
    /// The headroom ε, if that is swept.
    pub epsilon: Option<f64>,
}

fn takes_headroom(name: &str) -> bool {
    Policy::name_has(name, "index") || Policy::name_has(name, "index-lp")
}

fn with_headroom(name: &str, headroom: f64) -> String {
    let part = |own| if takes_headroom(own) { format!("{own}:{headroom}") } else { own.into() };
    Vec::from_iter(name.split('+').map(part)).join("+")
}

impl Grid {
    /// Its points in order, each checked, so that a bad value late in the grid costs no work.
    pub fn cells(&self, model: &Model, names: &[String]) -> Result<Vec<Cell>> {
        if !self.headrooms.is_empty() && !names.iter().any(|name| takes_headroom(name)) {
            return Err(Error::Input(
                "no policy takes the headroom ε; add index or index-lp, without a parameter".into(),
            ));
        }
        self.headrooms
            .iter()
            .try_for_each(|headroom| Policy::check_name(&format!("index:{headroom}")))?;
        let mut headrooms: Vec<Option<f64>> = self.headrooms.iter().copied().map(Some).collect();
        headrooms.resize(headrooms.len().max(1), None);
        let count = self.scales.len() * self.loads.len() * headrooms.len();
        if count > MOST_POINTS {
            return Err(Error::Limit(format!(
                "the sweep has {count} points, over the limit of {MOST_POINTS}; give fewer values"
            )));
        }
        let mut cells = Vec::new();
        for &scale in &self.scales {
            for &load in &self.loads {
                RunPlan::new(&model.scaled(scale, load)?)?;
                cells.extend(headrooms.iter().map(|&epsilon| Cell { scale, load, epsilon }));
            }
        }
        Ok(cells)
    }
}

/// Simulates policies at each point of a grid. `build` makes a policy for a point's model from
/// its name, as [`Policy::named`] does.
pub fn sweep(
    model: &Model,
    grid: &Grid,
    names: &[String],
    build: impl Fn(&Model, &str, &dyn Monitor) -> Result<Policy>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sweep> {
    let (cells, mut points) = (grid.cells(model, names)?, Vec::new());
    for (done, &Cell { scale, load, epsilon }) in cells.iter().enumerate() {
        let model = model.scaled(scale, load)?;
        let part = Subtask {
            whole: monitor,
            task: format!("point {} of {}", done + 1, cells.len()),
            done: done as f64 / cells.len() as f64,
        };
        let policy = |name: &String| match epsilon.filter(|_| takes_headroom(name)) {
            Some(epsilon) => build(&model, &with_headroom(name, epsilon), &part),
            None => build(&model, name, &part),
        };
        let policies = match names.iter().map(policy).collect::<Result<Vec<_>>>() {
            Err(Error::Interrupted) => break,
            policies => policies?,
        };
        points.push(Point {
            scale,
            load,
            epsilon,
            simulation: simulate(&model, &policies, settings, &part)?,
        });
        if monitor.interrupted() {
            break;
        }
    }
    Ok(Sweep { points, carried: Vec::new(), interrupted: monitor.interrupted() })
}
