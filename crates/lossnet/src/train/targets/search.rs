//! Finds the policy that earns most among those that meet the targets, or that come nearest to them.
//!
//! A small system is solved exactly. Otherwise the bonuses of a price policy are adjusted by simulation.

use super::bonuses::Bonuses;
use super::constrained::constrained_optimum;
use crate::bound::{FluidPlan, MOST_PLANNED, Planning, Supply, tight_bound};
use crate::error::Result;
use crate::model::Model;
use crate::monitor::{Monitor, Subtask};
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::evaluation::{ARRIVALS_A_STATE, Evaluation};
use crate::train::optimal::STATES_IN_A_SECOND;
use crate::train::prices::prices_policy;
use crate::train::tuning::briefly_tuned;

/// The rounds in which the bonuses are adjusted.
const ROUNDS: usize = 12;
/// Policies that miss the targets by amounts within this factor count as equally near.
const EQUALLY_NEAR: f64 = 1.001;
/// Once late rounds have found nothing that meets the targets, each aims this much lower.
const MARGIN_STEP: f64 = 0.03;

pub(crate) struct Protected {
    /// Of the policies that come nearest to the targets, the one that earns most.
    pub best: Evaluation,
    /// On the revenue of policies that meet them all, unless it is proved that none does.
    pub bound: Option<f64>,
    /// What the search cost, in arrivals.
    pub work: u64,
}

pub(crate) struct TargetSearch<'a> {
    model: &'a Model,
    settings: Settings,
    monitor: &'a dyn Monitor,
    targets: Vec<(usize, f64)>,
    /// The largest Markov chain to solve.
    pub most_states: usize,
    /// Stops at the first policy that meets all targets.
    pub stop_when_feasible: bool,
    /// Chooses among the rivals, and makes no policy of its own.
    pub only_rivals: bool,
    best: Option<(Evaluation, Vec<f64>)>,
    bound: f64,
    work: u64,
}

impl<'a> TargetSearch<'a> {
    pub fn new(model: &'a Model, settings: &Settings, monitor: &'a dyn Monitor) -> Self {
        let settings = briefly_tuned(settings, model, 4);
        Self {
            model,
            settings,
            monitor,
            targets: model.targets(),
            most_states: STATES_IN_A_SECOND,
            stop_when_feasible: false,
            only_rivals: false,
            best: None,
            bound: f64::INFINITY,
            work: 0,
        }
    }

    /// `rivals` are tried first. The first of them must be the one that earns most, so it wins if it
    /// meets the targets.
    pub fn run(mut self, rivals: &[Policy]) -> Result<Protected> {
        let plan = self.fluid_plan();
        if let Some(plan) = &plan {
            self.bound = if plan.impossible { f64::NEG_INFINITY } else { plan.bound };
        }
        let mut settled = false;
        for (place, rival) in rivals.iter().enumerate() {
            let evaluation = self.consider(rival, &[], self.monitor)?;
            settled = (place == 0 || self.stop_when_feasible) && self.shortfall(&evaluation) == 0.;
            if settled {
                break;
            }
        }
        settled |= self.only_rivals;
        let solve = || {
            constrained_optimum(self.model, self.most_states, self.stop_when_feasible, self.monitor)
        };
        // A mixture holds blocking to its mean over the cycle, and knows nothing of a log.
        let is_by_period = self.settings.every_period && self.model.cycle().is_some();
        let may_mix = !(settled || is_by_period || self.settings.log.is_some());
        if let Some(found) = if may_mix { solve()? } else { None } {
            self.work += ARRIVALS_A_STATE * found.states as u64;
            self.bound = self.bound.min(found.bound);
            let evaluation = self.consider(&found.policy, &[], self.monitor)?;
            // With queues or a schedule, the mixture may just miss what its parts promised.
            settled = found.policy.table().is_none()
                || self.shortfall(&evaluation) == 0.
                || self.is_impossible();
        }
        if !(settled || self.stop_when_feasible && self.is_impossible()) {
            self.adjust_bonuses(plan.as_ref())?;
        }
        let (best, bonuses) = self.best.take().expect("there is a rival");
        if self.settings.bound_seconds > 0.
            && self.settings.log.is_none()
            && bonuses.iter().any(|&bonus| bonus > 0.)
            && !self.is_impossible()
        {
            let rewarded = self.model.rewarded(&bonuses);
            self.tighten(
                tight_bound(&rewarded, self.settings.bound_seconds, self.monitor).value,
                &rewarded,
                &bonuses,
            );
        }
        Ok(Protected {
            best,
            bound: (!self.is_impossible()).then_some(self.bound),
            work: self.work,
        })
    }

    /// Raises the bonus of each type that misses its target, and lowers the others.
    fn adjust_bonuses(&mut self, plan: Option<&FluidPlan>) -> Result<()> {
        let mut bonuses = Bonuses::new(self.model, plan.map_or(&[], |plan| &plan.bonuses));
        let (mut reached, mut margin) = (false, 0.);
        for round in 0..ROUNDS {
            let values = bonuses.values();
            let part = Subtask {
                whole: self.monitor,
                task: "meeting the targets".into(),
                done: round as f64 / ROUNDS as f64,
            };
            let policy =
                prices_policy(self.model, (None, None), Some(&values), &self.settings, &part);
            let evaluation = self.consider(&policy.renamed("protecting"), &values, &part)?;
            reached |= self.shortfall(&evaluation) == 0.;
            if !reached && round >= ROUNDS / 2 {
                margin += MARGIN_STEP;
            }
            self.targets
                .iter()
                .for_each(|&(l, target)| bonuses.step(l, evaluation.excess(l, target) + margin));
            if bonuses.values() == values || (self.stop_when_feasible && reached) {
                break;
            }
        }
        Ok(())
    }

    fn consider(
        &mut self,
        policy: &Policy,
        bonuses: &[f64],
        monitor: &dyn Monitor,
    ) -> Result<Evaluation> {
        let evaluation = Evaluation::within(policy, self.most_states, &self.settings, monitor)?;
        self.work += evaluation.work;
        let beats = |(best, _): &(Evaluation, _)| {
            let (new, old) = (self.shortfall(&evaluation), self.shortfall(best));
            new * EQUALLY_NEAR < old
                || (new <= old * EQUALLY_NEAR
                    && evaluation.revenue > best.revenue + 1e-6 * best.revenue.abs())
        };
        if self.best.as_ref().is_none_or(beats) {
            self.best = Some((evaluation.clone(), bonuses.to_vec()));
        }
        Ok(evaluation)
    }

    fn shortfall(&self, evaluation: &Evaluation) -> f64 {
        shortfall(&self.targets, |l| evaluation.intervals[l][1])
    }

    /// A policy that meets the targets collects at least the bonuses that they guarantee, so it
    /// earns at most the `ceiling` on revenue with bonuses, less those.
    fn tighten(&mut self, ceiling: f64, rewarded: &Model, bonuses: &[f64]) {
        let rates = &self.model.network().rates;
        // Rewards have a limit, which may have cut a bonus.
        let paid = |l: usize| {
            bonuses[l].min(rewarded.requests()[l].reward - self.model.requests()[l].reward)
        };
        let owed: f64 = self
            .targets
            .iter()
            .filter(|target| !self.model.network().may_abandon(target.0))
            .map(|&(l, target)| paid(l) * rates[l] * (1. - target))
            .sum();
        self.bound = self.bound.min(ceiling - owed * (1. - 1e-12));
    }

    /// Whether the bound is below what even the worst policy earns.
    fn is_impossible(&self) -> bool {
        let network = self.model.network();
        let loss = |l: usize| {
            let terms = network.queues.get(l).filter(|terms| terms.cost > 0.);
            let of_waiting = terms.map_or(0., |terms| {
                terms.cost * (terms.places as f64).min(network.rates[l] / terms.impatience)
            });
            network.routes_of(l).map(|route| network.gain(route)).fold(0., f64::min) - of_waiting
        };
        self.bound < (0..network.request_count()).map(loss).sum::<f64>()
    }

    fn fluid_plan(&self) -> Option<FluidPlan> {
        let network = self.model.network();
        let fixed = |&units: &u64| Supply { price: 0., least: units as f64, most: units as f64 };
        let supplies = network.capacity.iter().map(fixed).collect();
        let planning = Planning {
            network,
            supplies,
            sources: (0..network.pool_count()).map(|pool| (pool, 1.)).collect(),
            targets: self.targets.clone(),
            revenue_weight: 1.,
            cost_weight: 0.,
            budget: None,
        };
        (network.routes.len() <= MOST_PLANNED).then(|| planning.solve())
    }
}

/// How far some blocking is from the targets: the norm of the fractions of their service that the
/// types go without. Shutting one type out counts for more than falling a little short on several.
pub(crate) fn shortfall(targets: &[(usize, f64)], blocking: impl Fn(usize) -> f64) -> f64 {
    targets
        .iter()
        .map(|&(l, target)| (blocking(l) - target).max(0.) / (1. - target))
        .fold(0., f64::hypot)
}
