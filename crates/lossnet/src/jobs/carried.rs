//! The load that a policy carries at a given blocking.
//!
//! The logarithm of the blocking is nearly linear in that of the load. So a secant search on short
//! runs finds the neighbourhood, and two long runs on either side are interpolated.

use super::sweep::{CarriedLoad, Point, Sweep};
use crate::engine::simulate;
use crate::error::{Error, Result, option};
use crate::model::{Model, Request};
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;

/// The requests that a short run and a long one would block at the target.
const BLOCKED: [f64; 2] = [150., 2000.];
const MOST_STEPS: usize = 30;
/// The search has arrived within this factor of the target, and the long runs aim this far from it.
const NEAR: f64 = 1.5;
/// The policy is fitted again if the load has moved by more than this factor.
const REFIT: f64 = 1.1;

/// Finds the load at which each policy blocks the share `blocking` of all requests. The points of the
/// result are the loads that were tried. `build` is as for [`sweep`](crate::sweep).
pub fn sweep_to_blocking(
    model: &Model,
    blocking: f64,
    names: &[String],
    build: impl Fn(&Model, &str, &dyn Monitor) -> Result<Policy>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Sweep> {
    if !(1e-6..=0.5).contains(&blocking) {
        return Err(Error::Input(format!(
            "the blocking to search for is {blocking}; give from 0.000001 to 0.5, such as 0.1%"
        )));
    }
    if model.requests().iter().all(|request| {
        request.waiting.as_ref().is_some_and(|waiting| waiting.max_waiting.is_none())
    }) {
        return Err(Error::Input(format!(
            "no request is ever blocked, since every queue is unlimited; give one a max_waiting, or sweep over {}",
            option("load")
        )));
    }
    let (mut points, mut carried) = (Vec::new(), Vec::new());
    for (done, name) in names.iter().enumerate() {
        let monitor = &Subtask {
            whole: monitor,
            task: format!("the load under {name}"),
            done: done as f64 / names.len() as f64,
        };
        let policy = |load: f64| build(&model.scaled(1., load)?, name, monitor);
        match (LoadSearch { model, blocking, settings, monitor, points: &mut points }).run(policy) {
            Err(Error::Interrupted) => break,
            found => carried.push(found?),
        }
    }
    points.sort_by(|a, b| a.load.total_cmp(&b.load));
    Ok(Sweep { points, carried, interrupted: monitor.interrupted() })
}

struct LoadSearch<'a> {
    model: &'a Model,
    blocking: f64,
    settings: &'a Settings,
    monitor: &'a dyn Monitor,
    points: &'a mut Vec<Point>,
}

/// In logarithms: a load, and the blocking there over the target, with the ends of its interval.
#[derive(Clone, Copy)]
struct Trial {
    load: f64,
    excess: [f64; 3],
}

impl LoadSearch<'_> {
    fn trial(&mut self, policy: &Policy, load: f64, arrivals: u64) -> Result<Trial> {
        let settings = Settings { arrivals: Some(arrivals), ..self.settings.clone() };
        let simulation = simulate(
            &self.model.scaled(1., load.exp())?,
            std::slice::from_ref(policy),
            &settings,
            self.monitor,
        )?;
        let estimate = simulation
            .policies
            .first()
            .filter(|_| !simulation.interrupted)
            .ok_or(Error::Interrupted)?;
        let [low, high] = estimate.overall_blocking_interval.unwrap_or_default();
        let shares = [estimate.overall_blocking.unwrap_or(0.), low, high];
        self.points.push(Point { scale: 1., load: load.exp(), epsilon: None, simulation });
        Ok(Trial {
            load,
            excess: shares.map(|share| (share.max(0.5 / arrivals as f64) / self.blocking).ln()),
        })
    }

    /// A load whose blocking is near the target, and the slope there, starting from a guess at both.
    fn approach(
        &mut self,
        policy: &Policy,
        (mut load, mut slope): (f64, f64),
    ) -> Result<(f64, f64)> {
        let (mut last, mut bracket) = (None::<Trial>, [f64::NEG_INFINITY, f64::INFINITY]);
        for _ in 0..MOST_STEPS {
            let now = self.trial(policy, load, (BLOCKED[0] / self.blocking) as u64)?;
            let secant = last
                .replace(now)
                .map(|last| (now.excess[0] - last.excess[0]) / (now.load - last.load));
            slope = secant.unwrap_or(slope).clamp(slope / 2., 2. * slope).max(0.3);
            bracket[usize::from(now.excess[0] > 0.)] = load;
            load -= (now.excess[0] / slope).clamp(-1., 1.);
            if now.excess[0].abs() < NEAR.ln() {
                return Ok((load, slope));
            } else if !(bracket[0] < load && load < bracket[1]) {
                load = (bracket[0] + bracket[1]) / 2.;
            }
        }
        Err(self.not_found(policy))
    }

    fn not_found(&self, policy: &Policy) -> Error {
        Error::Input(format!(
            "no load was found at which {} blocks {} of the requests; check that all requests can fit and that some pool has a limit, or sweep over {}",
            policy.name(),
            self.blocking,
            option("load")
        ))
    }

    fn run(mut self, build: impl Fn(f64) -> Result<Policy>) -> Result<CarriedLoad> {
        let mut policy = build(1.)?;
        let (mut load, mut slope) = self.approach(&policy, (0., 10.))?;
        if load.abs() > REFIT.ln() {
            policy = build(load.exp())?;
            (load, slope) = self.approach(&policy, (load, slope))?;
        }
        let (step, arrivals) = (
            NEAR.ln() / slope,
            self.settings.arrivals.unwrap_or((BLOCKED[1] / self.blocking) as u64),
        );
        let mut pair = [
            self.trial(&policy, load - step, arrivals)?,
            self.trial(&policy, load + step, arrivals)?,
        ];
        // Both intervals must be clear of the target, so that nothing is extrapolated.
        for _ in 0..MOST_STEPS {
            let [below, above] = pair;
            if below.excess[2] > 0. {
                pair = [
                    self.trial(&policy, below.load - 2. * step, arrivals)?,
                    if below.excess[1] > 0. { below } else { above },
                ];
            } else if above.excess[1] < 0. {
                pair = [
                    if above.excess[2] < 0. { above } else { below },
                    self.trial(&policy, above.load + 2. * step, arrivals)?,
                ];
            } else {
                let [load, most, least] = [0, 1, 2].map(|end| {
                    (below.load
                        + (above.load - below.load) * below.excess[end]
                            / (below.excess[end] - above.excess[end]))
                        .exp()
                });
                let offered = |request: &Request| {
                    request.rate * request.patterns.first().map_or(0., |first| first.mean_holding)
                };
                let erlangs = load * self.model.requests().iter().map(offered).sum::<f64>();
                return Ok(CarriedLoad {
                    name: policy.name().into(),
                    blocking: self.blocking,
                    load,
                    load_interval: [least, most],
                    erlangs,
                });
            }
        }
        Err(self.not_found(&policy))
    }
}
