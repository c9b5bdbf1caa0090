//! Staffing plans: their models, their costs and their trials.

use super::goals::Goal;
use crate::engine::{Estimate, simulate};
use crate::error::{Error, Result};
use crate::jobs::size::problem::SizingProblem;
use crate::jobs::size::sizing::Measure;
use crate::model::{CapacityPeriod, Model, Periods, Route, change_kinds};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Evaluation, briefly_tuned};

/// By period, then by place among the pools that are sized.
pub(super) type Plan = Vec<Vec<u64>>;

pub(super) struct Planner<'a> {
    pub problem: SizingProblem,
    pub goals: Vec<Goal>,
    pub policy: &'a str,
    pub settings: &'a Settings,
    pub monitor: &'a dyn Monitor,
}

impl Planner<'_> {
    pub fn periods(&self) -> &Periods {
        self.problem.given.periods()
    }

    pub fn model(&self, plan: &Plan) -> Result<Model> {
        let durations = self.periods().changes.windows(2).map(|ends| ends[1] - ends[0]);
        let peak = |place: usize| plan.iter().map(|staff| staff[place]).max().unwrap_or(0);
        let model = self.problem.model(&Vec::from_iter((0..self.problem.terms.len()).map(peak)))?;
        let mut pools = model.pools().to_vec();
        for (place, terms) in self.problem.terms.iter().enumerate().filter(|_| plan.len() > 1) {
            let periods = durations.clone().zip(plan);
            let schedule: Vec<_> = periods
                .map(|(duration, staff)| CapacityPeriod::new(duration, staff[place]))
                .collect();
            match pools[terms.position].on.clone() {
                Some(on) => change_kinds(&mut pools, |kind| {
                    if kind.name == on.machines.name {
                        kind.count_schedule.clone_from(&schedule);
                    }
                }),
                None => pools[terms.position].capacity_schedule = schedule,
            }
        }
        model.rebuilt(pools, model.requests().to_vec())
    }

    /// The figures of a model's policy: in closed form for one steady queue, and otherwise from so many arrivals.
    pub fn trial(&self, model: &Model, arrivals: u64, seed: u64) -> Result<Estimate> {
        let policy = Policy::named(
            model,
            self.policy,
            &briefly_tuned(self.settings, model, 4),
            self.monitor,
        )?;
        let exact = (model.network().routes.len() == 1 && !model.needs_placing())
            .then(|| Evaluation::exact(&policy, 0)?.value)
            .flatten();
        let settings = Settings {
            seed,
            arrivals: Some(if exact.is_some() { arrivals.min(EXACT_ARRIVALS) } else { arrivals }),
            ..self.settings.clone()
        };
        let simulation = simulate(model, &[policy], &settings, self.monitor)?;
        let mut estimate = simulation
            .policies
            .into_iter()
            .next()
            .filter(|_| !simulation.interrupted)
            .ok_or(Error::Interrupted)?;
        if let Some((value, waits)) =
            exact.as_ref().and_then(|value| Some((value, value.waits.as_ref()?)))
        {
            estimate.set_exact(model, value);
            let (network, served) =
                (model.network(), 1. - value.blocking[0] - waits.abandonment[0]);
            for u in &network.uses[0] {
                let (j, busy) =
                    (network.pool_positions[u.pool], network.load(0) * served * u.units as f64);
                estimate.utilisation[j] = (busy / network.capacity[u.pool] as f64).min(1.);
                estimate.utilisation_ci95[j] = 0.;
            }
        }
        Ok(estimate)
    }

    /// By period and place, the units that would be busy if each type took its first route at once. A
    /// period inherits the load that the one before leaves (Eick, Massey and Whitt, 1993).
    pub fn offered_loads(&self) -> Vec<Vec<f64>> {
        let (network, periods) = (self.problem.network(), self.periods());
        let mut loads = vec![vec![0.; self.problem.terms.len()]; periods.rates.len()];
        let mut by_pool = vec![vec![0.; network.pool_count()]; periods.rates.len()];
        for route in (0..network.request_count()).filter_map(|l| network.routes_of(l).next()) {
            let (Route { request, holding, .. }, mut busy) =
                (network.routes[route].clone(), network.load(route));
            // The first pass round the cycle only finds the load that the last period leaves to the first.
            for is_counted in [false, true] {
                for (k, loads) in loads.iter_mut().enumerate() {
                    let level = periods.rates[k][request] * holding;
                    let length = (periods.changes[k + 1] - periods.changes[k]) / holding;
                    let mean = level + (busy - level) * -(-length).exp_m1() / length;
                    busy = level + (busy - level) * (-length).exp();
                    for u in network.uses[route].iter().filter(|_| is_counted) {
                        let (place, each) = self.problem.sources[u.pool];
                        by_pool[k][u.pool] += mean * u.units as f64 / each as f64;
                        // A kind of machine is as loaded as the fullest of its pools.
                        loads[place] = f64::max(loads[place], by_pool[k][u.pool]);
                    }
                }
            }
        }
        loads
    }

    /// The places of the pools that could help a goal.
    pub fn helpers(&self, goal: &Goal) -> Vec<usize> {
        match goal.measure {
            Measure::Occupancy => {
                let positions = &self.problem.network().pool_positions;
                let pool = positions.iter().position(|&position| position == goal.position);
                Vec::from_iter(pool.map(|pool| self.problem.sources[pool].0))
            }
            _ => self.servers(goal.position).collect(),
        }
    }

    /// The places of the pools that can serve a request type, in its order of preference.
    pub fn servers(&self, request: usize) -> impl Iterator<Item = usize> {
        self.problem
            .network()
            .routes_of(request)
            .flat_map(|route| self.problem.uses(route))
            .map(|used| used.0)
    }
}

/// Beside a closed form, a simulation gives only the percentiles.
const EXACT_ARRIVALS: u64 = 200_000;
