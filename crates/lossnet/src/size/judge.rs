//! Tries capacities under the policy that would run, and remembers the best.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Aim, Market, SizeOptions};
use crate::monitor::Part;
use crate::policy::{Builder, Rule};
use crate::simulate::Student;
use crate::targets::{Bonuses, Search, favouring};
use crate::trial::{CHEAP_STATES, Trial};
use crate::{Error, Model, Monitor, Policy, Result, Settings};

pub(super) struct Candidate {
    pub capacities: Vec<u64>,
    pub cost: f64,
    pub trial: Trial,
    /// Of the logarithms of blocking over target: the sum of those above 0, and the greatest.
    pub miss: f64,
    pub worst: f64,
}

pub(super) struct Judge<'a> {
    pub market: &'a Market,
    pub options: &'a SizeOptions,
    pub settings: Settings,
    pub monitor: Part<'a>,
    pub targets: Vec<(usize, f64)>,
    /// What a price policy counts on top of each reward, where trials are simulated.
    pub bonuses: Bonuses,
    /// What the trials have cost, in arrivals.
    pub work: u64,
    best: Option<Arc<Candidate>>,
    /// Only exact trials are kept: a simulated one depends on the prices that it was made with.
    known: HashMap<Vec<u64>, Arc<Candidate>>,
}

impl<'a> Judge<'a> {
    pub fn new(
        market: &'a Market,
        options: &'a SizeOptions,
        settings: &Settings,
        whole: &'a dyn Monitor,
    ) -> Self {
        let model = &market.given;
        let targets = model.targets();
        let mut start = vec![0.; model.requests().len()];
        if market.aim == Aim::Cost {
            // Revenue is beside the point, so the tighter a target, the more its type counts.
            let reward = model.requests().iter().map(|request| request.reward).fold(0., f64::max);
            let loosest = targets.iter().map(|target| target.1).fold(0., f64::max);
            targets
                .iter()
                .for_each(|&(l, target)| start[l] = 10. * reward.max(1e-20) * loosest / target);
        }
        Self {
            market,
            options,
            settings: Settings { bound_seconds: 0., ..settings.briefly_tuned(model) },
            monitor: Part { whole, task: "sizing".into(), done: 0. },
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
                let trial = self.trial(&self.market.model(&capacities)?, like)?;
                let excesses = self.targets.iter().map(|&(l, target)| trial.excess(l, target));
                let (miss, worst) = excesses.fold((0., f64::NEG_INFINITY), |(miss, worst), own| {
                    (miss + own.max(0.), own.max(worst))
                });
                let work = trial.work;
                Ok((
                    Arc::new(Candidate {
                        cost: self.market.cost(&capacities),
                        capacities,
                        trial,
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
            if candidate.trial.is_exact() {
                self.known.insert(candidate.capacities.clone(), candidate.clone());
            }
            if self.best.as_ref().is_none_or(|best| self.beats(candidate, best)) {
                self.best = Some(candidate.clone());
            }
        }
        Ok(tried.into_iter().map(|tried| tried.0).collect())
    }

    fn trial(&self, model: &Model, like: Option<&Policy>) -> Result<Trial> {
        let (settings, monitor) = (&self.settings, &self.monitor);
        let builder = Builder::new(model, settings, &())?;
        let carried = || {
            like.filter(|like| matches!(like.rule(), Rule::Prices(_) | Rule::Thresholds(_)))?
                .resized(model)
        };
        if let Some(name) = self.options.policy.as_ref().filter(|&name| name != "protecting") {
            let policy = carried()
                .filter(|like| like.name() == name)
                .map_or_else(|| builder.build(name), Ok)?;
            return Trial::of(&policy, settings.seed, monitor);
        }
        let (first_fit, network) = (builder.build("first-fit")?, model.network());
        // With no rival and no choice nothing does better, and a closed form takes any size.
        let alone =
            network.routes.len() == 1 && (network.gain(0) >= 0. || !self.targets.is_empty());
        let suffices =
            |trial: &Trial| self.targets.iter().all(|&(l, target)| trial.excess(l, target) <= 0.);
        if (alone || self.market.aim == Aim::Cost)
            && let Some(trial) = Trial::exact(&first_fit).filter(|trial| alone || suffices(trial))
        {
            return Ok(trial);
        }
        match builder.optimal_within(CHEAP_STATES) {
            Some(optimal) if self.targets.is_empty() => Trial::of(&optimal, settings.seed, monitor),
            Some(optimal) => {
                let mut search = Search::new(model, settings, &());
                search.hasty = self.market.aim == Aim::Cost;
                let found = search.run(&[optimal, first_fit])?;
                Ok(Trial { work: found.work, ..found.best })
            }
            None => {
                let fitted = || {
                    favouring(model, &self.bonuses.values(), settings, monitor).map(|found| found.0)
                };
                Trial::of(&carried().map_or_else(fitted, Ok)?, settings.seed, monitor)
            }
        }
    }

    /// Whether `new` misses the targets by less, or else is better for the aim beyond noise.
    pub fn beats(&self, new: &Candidate, old: &Candidate) -> bool {
        if (new.miss - old.miss).abs() > 1e-7 || (new.miss == 0.) != (old.miss == 0.) {
            return new.miss < old.miss;
        }
        let differences: Vec<f64> = new
            .trial
            .revenues
            .iter()
            .zip(&old.trial.revenues)
            .map(|(new, old)| new - old)
            .collect();
        let noise = if differences.is_empty() {
            0.
        } else {
            Student::new(differences.len()).mean(&differences).half_width / 2.
        };
        let (gain, saving) = (new.trial.revenue - old.trial.revenue, old.cost - new.cost);
        let (dust, cheaper) = (1e-6 * old.trial.revenue.abs(), saving > 1e-12 * old.cost);
        match self.market.aim {
            Aim::Profit => gain + saving > noise + dust,
            Aim::Revenue(_) => {
                gain > noise + dust || (cheaper && gain >= 0. && differences.is_empty())
            }
            // At an equal cost, more slack may let the next step save something.
            Aim::Cost => {
                cheaper || (saving >= 0. && new.worst < old.worst - 0.02 && old.worst > -3.)
            }
        }
    }
}
