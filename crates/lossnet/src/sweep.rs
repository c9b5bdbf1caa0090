//! The same comparison over a range of scales, loads and headrooms.

use serde::Serialize;

use crate::{Error, Model, Monitor, Policy, Result, Settings, Simulation, simulate};

const MOST_POINTS: usize = 10_000;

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
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// By scale, then by load, then by headroom.
    pub points: Vec<Point>,
    /// Whether the monitor cut it short.
    pub interrupted: bool,
}

/// One point of a sweep, equal to what [`simulate`] gives for it alone.
#[derive(Clone, Debug, Serialize)]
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

/// Shows a part's progress as part of the whole.
struct Part<'a> {
    whole: &'a dyn Monitor,
    index: usize,
    count: usize,
}

impl Monitor for Part<'_> {
    fn progress(&self, task: &str, _: f64) {
        let task = format!("point {} of {}: {task}", self.index + 1, self.count);
        self.whole.progress(&task, self.index as f64 / self.count as f64);
    }

    fn interrupted(&self) -> bool {
        self.whole.interrupted()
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
    let takes_headroom = |name: &str| matches!(name, "index" | "index-lp");
    if !grid.headrooms.is_empty() && !names.iter().any(|name| takes_headroom(name)) {
        return Err(Error::Input(
            "no policy takes the headroom ε; add index or index-lp, without a parameter".into(),
        ));
    }
    let mut headrooms: Vec<Option<f64>> = grid.headrooms.iter().copied().map(Some).collect();
    headrooms.resize(headrooms.len().max(1), None);
    let count = grid.scales.len() * grid.loads.len() * headrooms.len();
    if count > MOST_POINTS {
        return Err(Error::Limit(format!(
            "the sweep has {count} points, over the limit of {MOST_POINTS}; give fewer values"
        )));
    }
    let sizes: Vec<(f64, f64)> = grid
        .scales
        .iter()
        .flat_map(|&scale| grid.loads.iter().map(move |&load| (scale, load)))
        .collect();
    // A bad value late in the grid must not cost the work before it.
    for &(scale, load) in &sizes {
        crate::simulate::Plan::new(&model.scaled(scale, load)?)?;
    }
    grid.headrooms
        .iter()
        .try_for_each(|headroom| Policy::check_name(&format!("index:{headroom}")))?;

    let mut points = Vec::new();
    'grid: for (scale, load) in sizes {
        let model = model.scaled(scale, load)?;
        for &epsilon in &headrooms {
            let part = Part { whole: monitor, index: points.len(), count };
            let policy = |name: &String| match epsilon.filter(|_| takes_headroom(name)) {
                Some(epsilon) => build(&model, &format!("{name}:{epsilon}"), &part),
                None => build(&model, name, &part),
            };
            let policies = match names.iter().map(policy).collect::<Result<Vec<_>>>() {
                Err(Error::Interrupted) => break 'grid,
                policies => policies?,
            };
            points.push(Point {
                scale,
                load,
                epsilon,
                simulation: simulate(&model, &policies, settings, &part)?,
            });
            if monitor.interrupted() {
                break 'grid;
            }
        }
    }
    Ok(Sweep { points, interrupted: monitor.interrupted() })
}
