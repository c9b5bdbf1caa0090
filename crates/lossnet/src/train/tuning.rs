//! Short simulations that tune a policy, on traffic of their own and within a budget.

use crate::bound::fluid;
use crate::engine::{Experiment, Purpose, RunPlan, congested_mode};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;

const REPLICATIONS: usize = 4;
/// A later policy, which is dearer to run, must earn this share more to be chosen.
const NEGLIGIBLE: f64 = 1e-4;
/// A comparison ends when no rival can be ahead by more than this share.
const RESOLUTION: f64 = 5e-4;
/// The least and the most arrivals in a default budget, unless the model is large.
const USUAL_BUDGET: [u64; 2] = [2_000_000, 8_000_000];
/// The most for a large model, which needs some hundreds of holding times.
const LARGEST_BUDGET: u64 = 100_000_000;

pub(crate) struct Tuning<'a> {
    model: &'a Model,
    monitor: &'a dyn Monitor,
    pub plan: RunPlan,
    /// The arrivals that may be simulated in all, warm-ups included.
    pub budget: u64,
    pub seed: u64,
}

impl<'a> Tuning<'a> {
    /// `None` if there is nothing to tune, or the model is past the simulator's limits.
    pub fn new(model: &'a Model, settings: &Settings, monitor: &'a dyn Monitor) -> Option<Self> {
        let plan = RunPlan::new(model)
            .ok()
            .filter(|_| fluid(model).bound > 0. && model.network().pool_count() > 0)?;
        let usual = (50_000 * plan.memory)
            .clamp(USUAL_BUDGET[0], USUAL_BUDGET[1])
            .max((200 * plan.memory).min(LARGEST_BUDGET));
        // A decision among very many routes is dear, so fewer are made.
        let routes = model.network().routes.len() / model.network().request_count();
        let budget = settings.tuning_arrivals.unwrap_or(usual / (1 + routes as u64 / 200));
        let plan = RunPlan { replications: REPLICATIONS, warm_up: 4 * plan.memory, ..plan };
        Some(Self { model, monitor, plan, budget, seed: Purpose::Fitting.seed(settings.seed) })
    }

    /// The first of the policies that earn most on the same traffic, from at most `arrivals` in all. `None`
    /// if that is too few for the warm-ups, or the monitor interrupts.
    ///
    /// The run doubles in length. Clear losers are dropped, and it ends once the rest are known to be alike.
    pub fn best(&self, policies: &[Policy], arrivals: u64) -> Option<usize> {
        if policies.len() == 1 {
            return Some(0);
        }
        let (mut experiment, longest) = self.warmed_up(policies, arrivals)?;
        let mut length = (longest / 4).max(REPLICATIONS as u64 * self.plan.memory.max(2000));
        loop {
            self.extend(&mut experiment, length.min(longest))?;
            let running = experiment.running();
            let revenue = |policy: usize| {
                experiment.revenues(policy).iter().sum::<f64>() / REPLICATIONS as f64
            };
            let revenues: Vec<f64> = running.iter().map(|&policy| revenue(policy)).collect();
            let most = revenues.iter().copied().reduce(f64::max)?;
            let best = running
                [revenues.iter().position(|&revenue| revenue >= most - NEGLIGIBLE * most.abs())?];
            let unseen = experiment.unseen(best);
            let mut is_settled = true;
            for policy in running.into_iter().filter(|&policy| policy != best) {
                let lag = experiment.difference(best, policy);
                let doubt = lag.half_width.hypot(unseen);
                if lag.value > doubt {
                    experiment.retire(policy);
                } else {
                    is_settled &= doubt - lag.value <= RESOLUTION * most.abs();
                }
            }
            if is_settled || length >= longest {
                return Some(best);
            }
            length *= 2;
        }
    }

    /// Each policy's revenue in each replication, on the same traffic and from `arrivals` in all.
    pub fn revenues(&self, policies: &[Policy], arrivals: u64) -> Option<Vec<Vec<f64>>> {
        let (mut experiment, length) = self.warmed_up(policies, arrivals)?;
        self.extend(&mut experiment, length)?;
        Some((0..policies.len()).map(|policy| experiment.revenues(policy)).collect())
    }

    /// An experiment on the policies, and the length for which `arrivals` then suffice.
    fn warmed_up(&self, policies: &[Policy], arrivals: u64) -> Option<(Experiment, u64)> {
        let warm_up = self.plan.warm_up * REPLICATIONS as u64;
        let length = (arrivals / policies.len() as u64)
            .checked_sub(warm_up)
            .filter(|&length| length >= warm_up.max(400) / 4)?;
        let seed = Purpose::Choosing.seed(self.seed);
        Some((Experiment::warmed_up(self.model, policies, self.plan, seed, self.monitor)?, length))
    }

    fn extend(&self, experiment: &mut Experiment, length: u64) -> Option<()> {
        let task = format!("tuning {}", experiment.policies[0].name());
        let report = |done| self.monitor.progress(&task, done as f64 / length as f64);
        experiment.extend_to(length, self.monitor, report).then_some(())
    }

    /// Whether the policy has a congested mode beside the one that a short run shows.
    pub fn is_unstable(&self, policy: &Policy) -> bool {
        let experiment = Experiment::warmed_up(
            self.model,
            std::slice::from_ref(policy),
            self.plan,
            self.seed,
            self.monitor,
        );
        experiment.is_some_and(|mut experiment| {
            experiment.extend_to(
                REPLICATIONS as u64 * self.plan.warm_up.max(1000),
                self.monitor,
                |_| (),
            ) && congested_mode(
                self.model,
                policy,
                &experiment.estimate(0),
                self.seed,
                self.monitor,
            )
            .is_some()
        })
    }
}

/// The settings with one of so many `parts` of the budget for tuning.
pub(crate) fn briefly_tuned(settings: &Settings, model: &Model, parts: u64) -> Settings {
    let budget = Tuning::new(model, settings, &()).map(|tuning| tuning.budget / parts);
    Settings { tuning_arrivals: budget.or(settings.tuning_arrivals), ..settings.clone() }
}
