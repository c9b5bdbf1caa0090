//! Simulates policies until each reaches the precision that was asked for.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::experiment::Experiment;
use super::plan::RunPlan;
use super::stability::mark_unstable;
use super::workers::Workers;
use crate::bound::{fluid, fluid_bound, gap};
use crate::engine::estimate::Estimate;
use crate::error::Result;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;

/// A run for a precision ends here, reached or not.
const MOST_ARRIVALS: u64 = 2_000_000_000;
/// The share that waits is measured to within this multiple of the precision.
const WAITED_PRECISION: f64 = 2.;

/// What [`simulate`] finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The fluid bound.
    pub bound: f64,
    /// The policies, in the order given. Empty if the warm-up was interrupted.
    pub policies: Vec<Estimate>,
    /// The seed that reproduces it.
    pub seed: u64,
    /// The number of independent replications.
    pub replications: usize,
    /// The arrivals discarded at the start of each.
    pub warm_up: u64,
    /// Whether every policy got the precision or the arrivals asked for.
    pub complete: bool,
    /// Whether the monitor cut it short. The intervals then hold for what was run.
    pub interrupted: bool,
}

impl Simulation {
    pub(crate) fn empty(model: &Model, plan: RunPlan, settings: &Settings) -> Self {
        Self {
            bound: fluid_bound(model).bound,
            policies: Vec::new(),
            seed: settings.seed,
            replications: plan.replications,
            warm_up: plan.warm_up,
            complete: false,
            interrupted: false,
        }
    }

    /// Measures each policy against the bound.
    pub(crate) fn set_gaps(&mut self) {
        self.policies.iter_mut().for_each(|policy| policy.gap = gap(policy.revenue, self.bound));
    }
}

/// Estimates each policy on the same traffic.
///
/// A policy's result does not depend on the others beside it, or on the number of threads.
pub fn simulate(
    model: &Model,
    policies: &[Policy],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Simulation> {
    simulate_on(None, model, policies, settings, monitor)
}

/// [`simulate`], with the replications run by `workers` if there are any.
pub fn simulate_on(
    workers: Option<Arc<dyn Workers>>,
    model: &Model,
    policies: &[Policy],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Simulation> {
    settings.validate()?;
    policies.iter().try_for_each(|policy| policy.check_applies_to(model))?;
    let plan = RunPlan::new(model)?;
    let mut simulation = Simulation::empty(model, plan, settings);
    if model.network().total_rate() == 0. {
        simulation.policies =
            policies.iter().map(|p| Estimate::without_traffic(model, p)).collect();
        simulation.complete = true;
        return Ok(simulation);
    }
    let mut estimates = vec![None; policies.len()];
    simulation.complete =
        Experiment::warmed_up_on(workers, model, policies, plan, settings.seed, monitor)
            .is_some_and(|mut experiment| {
                experiment.measure(settings, monitor, |experiment, precise| {
                    for &policy in precise {
                        estimates[policy] = Some(experiment.estimate(policy));
                        experiment.retire(policy);
                    }
                })
            });
    simulation.policies = estimates.into_iter().flatten().collect();
    if simulation.policies.len() == policies.len() {
        mark_unstable(model, policies, &mut simulation.policies, settings.seed, monitor);
    }
    policies.iter().try_for_each(Policy::take_failure)?;
    simulation.complete &= !monitor.interrupted();
    simulation.interrupted = !simulation.complete && monitor.interrupted();
    simulation.set_gaps();
    Ok(simulation)
}

impl Experiment {
    /// Lengthens the run in steps until `settle` has retired every policy. After each step it is
    /// given the policies that are precise enough, and at the last step all that are running.
    /// Returns whether the settings were met.
    pub fn measure(
        &mut self,
        settings: &Settings,
        monitor: &dyn Monitor,
        mut settle: impl FnMut(&mut Self, &[usize]),
    ) -> bool {
        let count = self.plan.replications as u64;
        let mut length = settings.arrivals.unwrap_or(count * (5 * self.plan.memory).max(16_384));
        let mut expected = length as f64;
        while !self.running().is_empty() {
            let report = |done| monitor.progress("simulating", done as f64 / expected);
            let finished = self.extend_to(length, monitor, report);
            if self.arrivals < count {
                return false;
            }
            let running = self.running();
            let excess: Vec<f64> =
                running.iter().map(|&p| self.excess_width(p, settings)).collect();
            let precise: Vec<usize> =
                running.iter().zip(&excess).filter(|e| *e.1 <= 1.).map(|e| *e.0).collect();
            if !finished || settings.arrivals.is_some() || length >= MOST_ARRIVALS {
                settle(self, &running);
                return finished && (settings.arrivals.is_some() || precise == running);
            }
            settle(self, &precise);
            let needed = length as f64 * excess.iter().fold(1., |a: f64, b| a.max(*b)).powi(2);
            length = (length / count * 3 / 2 * count).min(MOST_ARRIVALS);
            expected = needed.min(MOST_ARRIVALS as f64).max(length as f64);
        }
        true
    }

    /// The half-width over the one asked for. No relative precision is within reach of a revenue
    /// near 0, so it counts as at least a twentieth of the bound.
    fn excess_width(&self, policy: usize, settings: &Settings) -> f64 {
        let (revenue, bound) = (self.revenue(policy), fluid(&self.model).bound);
        let size = revenue.value.abs().max(bound / 20.);
        let of_revenue =
            if size == 0. { 0. } else { revenue.half_width / (settings.precision * size) };
        let Some(figures) = self.figures(policy).filter(|_| self.model.has_waiting()) else {
            return of_revenue;
        };
        if !figures.unbounded.is_empty() {
            return 0.;
        }
        // Where everyone is served, revenue is known at once and says nothing of the waits.
        let types = (0..self.model.requests().len()).map(|l| (l, 1.));
        let [low, high] = figures.share(0, types, |counts| [counts.waited, counts.all]).1;
        of_revenue.max((high - low) / 2. / (WAITED_PRECISION * settings.precision))
    }
}
