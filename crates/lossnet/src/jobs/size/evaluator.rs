//! Evaluates capacities under the policy that would run on them, and remembers the best.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::options::{Aim, SizeOptions};
use super::problem::SizingProblem;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::{Monitor, Subtask};
use crate::numerics::Student;
use crate::policy::{Policy, Rule};
use crate::settings::Settings;
use crate::train::{
    Bonuses, Builder, CHEAP_STATES, Evaluation, TargetSearch, briefly_tuned, optimal_within,
    prices_policy, shortfall,
};

pub(super) struct Candidate {
    pub capacities: Vec<u64>,
    pub cost: f64,
    pub evaluation: Evaluation,
    /// The sum of log(blocking / target) over the targets that are missed, and 1 for each queue that
    /// grows without limit.
    pub miss: f64,
    /// The greatest log(blocking / target) over all targets.
    pub worst: f64,
}

pub(super) struct Evaluator<'a> {
    pub problem: &'a SizingProblem,
    pub options: &'a SizeOptions,
    pub settings: Settings,
    pub monitor: Subtask<'a>,
    pub targets: Vec<(usize, f64)>,
    /// What a price policy counts on top of each reward, where evaluations are simulated.
    pub bonuses: Bonuses,
    /// What the evaluations have cost, in arrivals.
    pub work: u64,
    best: Option<Arc<Candidate>>,
    /// Only exact evaluations are kept: a simulated one depends on the prices that it was made with.
    known: HashMap<Vec<u64>, Arc<Candidate>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        problem: &'a SizingProblem,
        options: &'a SizeOptions,
        settings: &Settings,
        whole: &'a dyn Monitor,
    ) -> Self {
        let model = &problem.given;
        let targets = model.targets();
        let mut start = vec![0.; model.requests().len()];
        if problem.aim == Aim::Cost {
            // Revenue is beside the point, so the tighter a target, the more its type counts.
            let reward = model.requests().iter().map(|request| request.reward).fold(0., f64::max);
            let loosest = targets.iter().map(|target| target.1).fold(0., f64::max);
            targets
                .iter()
                .for_each(|&(l, target)| start[l] = 10. * reward.max(1e-20) * loosest / target);
        }
        Self {
            problem,
            options,
            settings: Settings { bound_seconds: 0., ..briefly_tuned(settings, model, 4) },
            monitor: Subtask { whole, task: "sizing".into(), done: 0. },
            targets,
            bonuses: Bonuses::new(model, &start),
            work: 0,
            best: None,
            known: HashMap::new(),
        }
    }

    pub fn best(&self) -> Option<&Arc<Candidate>> {
        self.best.as_ref()
    }

    /// Tries each of `batch`. A price policy `like` is carried over to them in place of a new fit.
    pub fn try_all(
        &mut self,
        batch: Vec<Vec<u64>>,
        like: Option<&Policy>,
    ) -> Result<Vec<Arc<Candidate>>> {
        if self.monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        self.monitor.progress("trying capacities", 0.);
        let one = |capacities: Vec<u64>| match self.known.get(&capacities) {
            Some(known) => Ok((known.clone(), 0)),
            None => {
                let evaluation = self.evaluation(&self.problem.model(&capacities)?, like)?;
                let excesses = self.targets.iter().map(|&(l, target)| evaluation.excess(l, target));
                let (miss, worst) = excesses.fold(
                    (evaluation.unbounded as f64, f64::NEG_INFINITY),
                    |(miss, worst), excess| (miss + excess.max(0.), excess.max(worst)),
                );
                let work = evaluation.work;
                Ok((
                    Arc::new(Candidate {
                        cost: self.problem.cost(&capacities),
                        capacities,
                        evaluation,
                        miss,
                        worst,
                    }),
                    work,
                ))
            }
        };
        let tried = batch.into_par_iter().with_max_len(1).map(one).collect::<Result<Vec<_>>>()?;
        for (candidate, work) in &tried {
            self.work += work.max(&100);
            if candidate.evaluation.is_exact() {
                self.known.insert(candidate.capacities.clone(), candidate.clone());
            }
            if self.best.as_ref().is_none_or(|best| self.beats(candidate, best)) {
                self.best = Some(candidate.clone());
            }
        }
        Ok(tried.into_iter().map(|tried| tried.0).collect())
    }

    fn evaluation(&self, model: &Model, like: Option<&Policy>) -> Result<Evaluation> {
        let (settings, monitor) = (&self.settings, &self.monitor);
        let builder = Builder::new(model, settings, &())?;
        let carried = || {
            like.filter(|like| {
                like.placer().is_some()
                    || matches!(
                        like.rule(),
                        Rule::Prices(_)
                            | Rule::Scheduled(_)
                            | Rule::Adaptive(_)
                            | Rule::Thresholds(_)
                    )
            })?
            .resized(model)
        };
        if let Some(name) = self
            .options
            .policy
            .as_ref()
            .filter(|&name| name != "protecting" || settings.log.is_some())
        {
            let policy = carried()
                .filter(|like| like.name() == name)
                .map_or_else(|| builder.build(name), Ok)?;
            return Evaluation::of(&policy, settings, monitor);
        }
        // On machines or with queues, fitting prices to each plan would take too long.
        if settings.log.is_some()
            || model.has_waiting()
            || (model.needs_placing() && !model.has_spectrum())
        {
            return best_plain_policy(model, settings);
        }
        let (first_fit, network) = (builder.build("first-fit")?, model.network());
        // With no rival and no choice nothing does better, and a closed form takes any size.
        let alone =
            network.routes.len() == 1 && (network.gain(0) >= 0. || !self.targets.is_empty());
        let suffices = |evaluation: &Evaluation| {
            self.targets.iter().all(|&(l, target)| evaluation.excess(l, target) <= 0.)
        };
        if alone && model.cycle().is_some() {
            return Evaluation::of(&first_fit, settings, monitor);
        } else if (alone || self.problem.aim == Aim::Cost)
            && let Some(evaluation) = Evaluation::exact(&first_fit, CHEAP_STATES)
                .filter(|evaluation| alone || suffices(evaluation))
        {
            return Ok(evaluation);
        }
        match optimal_within(model, CHEAP_STATES, &()) {
            Some(optimal) if self.targets.is_empty() => Evaluation::of(&optimal, settings, monitor),
            Some(optimal) => {
                let mut search = TargetSearch::new(model, settings, &());
                search.most_states = CHEAP_STATES;
                search.stop_when_feasible = self.problem.aim == Aim::Cost;
                let found = search.run(&[optimal, first_fit])?;
                Ok(Evaluation { work: found.work, ..found.best })
            }
            None => {
                let fitted = || {
                    prices_policy(
                        model,
                        (None, None),
                        Some(&self.bonuses.values()),
                        settings,
                        monitor,
                    )
                };
                Evaluation::of(&carried().unwrap_or_else(fitted), settings, monitor)
            }
        }
    }

    /// Whether `new` misses the targets by less, or else is better for the aim beyond noise.
    pub fn beats(&self, new: &Candidate, old: &Candidate) -> bool {
        if (new.miss - old.miss).abs() > 1e-7 || (new.miss == 0.) != (old.miss == 0.) {
            return new.miss < old.miss;
        }
        let differences: Vec<f64> = new
            .evaluation
            .revenues
            .iter()
            .zip(&old.evaluation.revenues)
            .map(|(new, old)| new - old)
            .collect();
        let noise = if differences.is_empty() {
            0.
        } else {
            Student::new(differences.len()).mean(&differences).half_width / 2.
        };
        let (gain, saving) = (new.evaluation.revenue - old.evaluation.revenue, old.cost - new.cost);
        let (rounding, cheaper) = (1e-6 * old.evaluation.revenue.abs(), saving > 1e-12 * old.cost);
        match self.problem.aim {
            Aim::Profit => gain + saving > noise + rounding,
            Aim::Revenue(_) => {
                gain > noise + rounding || (cheaper && gain >= 0. && differences.is_empty())
            }
            // At an equal cost, more slack may let the next step save something.
            Aim::Cost => {
                cheaper || (saving >= 0. && new.worst < old.worst - 0.02 && old.worst > -3.)
            }
        }
    }
}

/// The best of the policies that need no fitting, and first-fit in a tie. A plan that holds under such a
/// rule does not depend on a policy that was tuned to the same log.
pub(super) fn best_plain_policy(model: &Model, settings: &Settings) -> Result<Evaluation> {
    let (builder, targets, network) =
        (Builder::new(model, settings, &())?, model.targets(), model.network());
    let mut best = Evaluation::of(&builder.build("first-fit")?, settings, &())?;
    let has_choice = (0..network.request_count()).any(|l| network.routes_of(l).len() > 1);
    let placements: &[&str] = match model {
        _ if model.has_spectrum() => &["lowest-slot"],
        _ if model.needs_placing() => &["best-fit", "packing"],
        _ if has_choice => &["least-loaded", "best-fit"],
        _ => &[],
    };
    let orders =
        (!model.waits_are_negligible() && network.request_count() > 1).then_some(&"c-mu-theta");
    for part in placements.iter().chain(orders) {
        // The order is tried with the best placement.
        let is_joined = orders == Some(part) && best.policy.name() != "first-fit";
        let name =
            if is_joined { format!("{part}+{}", best.policy.name()) } else { part.to_string() };
        let rival = Evaluation::of(&builder.build(&name)?, settings, &())?;
        let rank = |of: &Evaluation| (shortfall(&targets, |l| of.intervals[l][1]), -of.revenue);
        let work = best.work + rival.work;
        best = Evaluation { work, ..if rank(&rival) < rank(&best) { rival } else { best } };
    }
    Ok(best)
}
