//! Short runs for tuning a policy, on traffic of their own and within a budget.

use super::{Experiment, Plan};
use crate::{Model, Monitor, Policy, Settings};

const REPLICATIONS: usize = 4;
/// A later policy, which is dearer to run, must earn this share more to be chosen.
const NEGLIGIBLE: f64 = 1e-4;

/// Keeps the seeds of each purpose apart, so that nothing is judged on the traffic that chose it.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Fitting = 1,
    Choosing,
    Racing,
    Searching,
}

impl Purpose {
    pub fn seed(self, seed: u64) -> u64 {
        seed ^ (self as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}

pub(crate) struct Trials<'a> {
    model: &'a Model,
    monitor: &'a dyn Monitor,
    pub plan: Plan,
    /// The arrivals that may be simulated in all, warm-ups included.
    pub budget: u64,
    pub seed: u64,
}

impl<'a> Trials<'a> {
    /// `None` if there is nothing to tune, or the model is past the simulator's limits.
    pub fn new(model: &'a Model, settings: &Settings, monitor: &'a dyn Monitor) -> Option<Self> {
        let plan = Plan::new(model)
            .ok()
            .filter(|_| model.fluid().bound > 0. && model.network().pool_count() > 0)?;
        let usual = (50_000 * plan.memory)
            .clamp(2_000_000, 8_000_000)
            .max((200 * plan.memory).min(100_000_000));
        // A decision among very many routes is dear, so fewer are made.
        let routes = model.network().routes.len() / model.network().request_count();
        let budget = settings.tuning_arrivals.unwrap_or(usual / (1 + routes as u64 / 200));
        let plan = Plan { replications: REPLICATIONS, warm_up: 4 * plan.memory, ..plan };
        Some(Self { model, monitor, plan, budget, seed: Purpose::Fitting.seed(settings.seed) })
    }

    /// The first of the policies that earn most on the same traffic, from `arrivals` in all. `None`
    /// if that is too few for the warm-ups, or the monitor interrupts.
    pub fn best(&self, policies: &[Policy], arrivals: u64) -> Option<usize> {
        if policies.len() == 1 {
            return Some(0);
        }
        let warm_up = self.plan.warm_up * REPLICATIONS as u64;
        let length = (arrivals / policies.len() as u64)
            .checked_sub(warm_up)
            .filter(|&length| length >= warm_up.max(400) / 4)?;
        let mut experiment = Experiment::warmed_up(
            self.model,
            policies,
            self.plan,
            Purpose::Choosing.seed(self.seed),
            self.monitor,
        )?;
        let task = format!("tuning {}", policies[0].name());
        let finished = experiment.extend_to(length, self.monitor, |done| {
            self.monitor.progress(&task, done as f64 / length as f64)
        });
        let revenue = |policy: usize| experiment.revenues(policy).iter().sum::<f64>();
        let revenues: Vec<f64> = (0..policies.len()).filter(|_| finished).map(revenue).collect();
        let most = revenues.iter().copied().reduce(f64::max)?;
        revenues.iter().position(|&own| own >= most - NEGLIGIBLE * most.abs())
    }
}
