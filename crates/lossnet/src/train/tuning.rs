//! Short simulations that tune a policy, on traffic of their own and within a budget.

use super::selection::{Benefit, Contest};
use crate::bound::fluid;
use crate::engine::{Experiment, Purpose, RunPlan, congested_mode};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;

const REPLICATIONS: usize = 4;
/// A comparison ends when no rival can be ahead by more than this share.
const RESOLUTION: f64 = 5e-4;
/// A budget is meant for decisions of up to this [effort](Policy::effort).
const USUAL_EFFORT: u64 = 10;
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

    /// The budget, or less for policies whose decisions are dear.
    pub fn affordable(&self, policies: &[Policy]) -> u64 {
        let effort = policies.iter().map(Policy::effort).max().unwrap_or(1) as u64;
        USUAL_EFFORT * self.budget / effort.max(USUAL_EFFORT)
    }

    /// The policy that earns most on the same traffic, from at most `arrivals` in all. `None` if that is
    /// too few for the warm-ups, or the monitor interrupts.
    pub fn best(&self, policies: &[Policy], arrivals: u64) -> Option<usize> {
        self.winner(policies, arrivals, Benefit::NONE)
    }

    /// The same, but an earlier policy wins if it cannot be told from that one.
    pub fn simplest(&self, policies: &[Policy], arrivals: u64) -> Option<usize> {
        self.winner(policies, arrivals, Benefit::FULL)
    }

    fn winner(&self, policies: &[Policy], arrivals: u64, benefit: Benefit) -> Option<usize> {
        if policies.len() == 1 {
            return Some(0);
        }
        let warm_up = self.plan.warm_up * REPLICATIONS as u64;
        let longest = (arrivals / policies.len() as u64).checked_sub(warm_up);
        let longest = longest.filter(|&length| length >= warm_up.max(400) / 4)?;
        // It starts short enough to double twice, if that is long enough to mean anything.
        let shortest = REPLICATIONS as u64 * self.plan.memory.max(2000);
        let first_length = [longest / 4, longest / 2].into_iter().find(|&own| own >= shortest);
        let contest = Contest {
            task: &format!("tuning {}", policies[0].name()),
            first_length: first_length.unwrap_or(longest),
            longest: &|_| longest,
            resolution: RESOLUTION,
            benefit,
        };
        let (seed, monitor) = (Purpose::Choosing.seed(self.seed), self.monitor);
        let mut experiment = Experiment::warmed_up(self.model, policies, self.plan, seed, monitor)?;
        let leaders = contest.run(&mut experiment, monitor, |_, _| ())?;
        leaders.first().copied().filter(|_| !monitor.interrupted())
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
