//! The last stage of the search for a staffing plan, which tries savings one at a time.

use std::collections::HashSet;

use super::descent::APART;
use super::plans::Plan;
use super::search::{ROUNDING, StaffSearch};
use crate::engine::Purpose;
use crate::error::{Error, Result};

/// The trials of this stage. Each is half as long as the final check.
const TRIALS: usize = 12;
/// A saving is tried only if the linear model says that it misses the targets by less than this, in log
/// odds. That is about five points of a service level of 80%, which the model may be wrong by.
const LARGEST_SHORTFALL: f64 = 0.3;

impl StaffSearch<'_> {
    /// Tries the savings that the linear model cannot be sure of, and keeps those that hold.
    pub fn trim(&mut self, arrivals: u64) -> Result<()> {
        let (count, seed) = (self.plan.len(), Purpose::Choosing.seed(self.planner.settings.seed));
        let measure = |search: &Self, plan: &Plan| {
            let estimate = search.planner.trial(
                &search.planner.model(plan)?,
                (arrivals / 2).max(1000),
                seed,
            )?;
            let is_steady = estimate.waits.as_ref().is_none_or(|waits| waits.unbounded.is_empty());
            Ok::<_, Error>(is_steady.then(|| search.slacks(&estimate, 0.5f64.sqrt())))
        };
        let (Some(mut slacks), mut tried) = (measure(self, &self.plan)?, HashSet::new()) else {
            return Ok(());
        };
        for round in 0..TRIALS {
            let mut plan = self.plan.clone();
            for k in (round % APART.min(count)..count).step_by(APART) {
                let cost = |staff: &[u64]| self.planner.problem.cost(staff);
                let lack = |staff: &Vec<u64>| self.shortfall(k, &slacks[k], staff);
                // A period in which nothing arrives answers only to its neighbours, and may need nobody.
                let nobody =
                    slacks[k].iter().all(Option::is_none).then(|| self.planner.problem.least());
                let cheaper = self
                    .neighbours(k, &self.plan[k], f64::INFINITY)
                    .chain(nobody)
                    .filter(|staff| cost(staff) < cost(&self.plan[k]) - ROUNDING)
                    .filter(|staff| self.planner.may_become(k, &self.plan[k], staff));
                let promising = cheaper.filter(|staff| {
                    lack(staff) < LARGEST_SHORTFALL && !tried.contains(&(k, staff.clone()))
                });
                if let Some(best) = promising
                    .min_by(|a, b| lack(a).total_cmp(&lack(b)).then(cost(a).total_cmp(&cost(b))))
                {
                    tried.insert((k, best.clone()));
                    plan[k] = best;
                }
            }
            if plan == self.plan {
                continue;
            }
            let Some(after) = measure(self, &plan)? else { continue };
            for (k, staff) in plan.into_iter().enumerate() {
                let around = [count - 1, 0, 1].map(|step| (k + step) % count);
                let holds = |&near: &usize| {
                    after[near]
                        .iter()
                        .zip(&slacks[near])
                        .all(|(new, old)| new.is_none_or(|new| new >= old.unwrap_or(0.).min(0.)))
                };
                if staff != self.plan[k] && around.iter().all(holds) {
                    self.plan[k] = staff;
                    around.into_iter().for_each(|near| slacks[near].clone_from(&after[near]));
                }
            }
        }
        Ok(())
    }
}
