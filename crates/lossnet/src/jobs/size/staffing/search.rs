//! The search for the cheapest plan, by a sequence of linear models (after Cezik and L'Ecuyer, 2008).
//!
//! Each round simulates the plan, and early rounds also the plan with more of each pool in every period,
//! on the same traffic. That gives the slack of each target in each period, and its gradient in each
//! pool's staff. Each period then takes the cheapest nearby staff that this model says will do.

use indexmap::IndexSet;

use super::plans::{Plan, Planner};
use crate::engine::{Estimate, Purpose};
use crate::error::Result;

/// One round of the search.
struct Round {
    /// How far a pool may move, in standard deviations of the period's load.
    reach: f64,
    /// Its share of the arrivals of the final check.
    share: f64,
    /// Whether it measures the gradients again, which takes a run for each pool.
    measures: bool,
}

// The constants of this search were set on the call centres of the staffing benchmark.
/// Long, rough steps first, and then short ones on longer runs, as in a trust-region method.
const ROUNDS: [Round; 10] = [
    Round { reach: 0.8, share: 0.05, measures: true },
    Round { reach: 0.8, share: 0.05, measures: true },
    Round { reach: 0.8, share: 0.05, measures: true },
    Round { reach: 0.6, share: 0.05, measures: true },
    Round { reach: 0.6, share: 0.1, measures: true },
    Round { reach: 0.4, share: 0.1, measures: true },
    Round { reach: 0.3, share: 0.1, measures: true },
    Round { reach: 0.2, share: 0.2, measures: false },
    Round { reach: 0.1, share: 0.2, measures: false },
    Round { reach: 0., share: 0.5, measures: false },
];
/// In standard deviations: the step that measures a gradient, the step that stops a queue from growing,
/// and the reach of a repair.
const PROBE_STEP: f64 = 0.4;
const STEADYING_STEP: f64 = 0.2;
const REPAIR_REACH: f64 = 0.3;
/// The weight of a new measure of a gradient.
const NEW_WEIGHT: f64 = 0.5;
/// A gradient below this, for a standard deviation of staff, gives no direction.
const FLAT: f64 = 1e-3;
/// In rounds that reach further than this, a move that saves nothing is made if it gains this much slack.
const WIDE_REACH: f64 = 0.2;
const WORTHWHILE_SLACK: f64 = 0.02;
/// With more pools than this, a change has at most one unit in place of two.
const FEW_POOLS: usize = 6;
/// Costs that differ by less than this are equal but for rounding.
pub(super) const ROUNDING: f64 = 1e-9;

/// By period, then by goal, then by place.
type Gradients = Vec<Vec<Vec<f64>>>;

pub(super) struct StaffSearch<'a> {
    pub planner: &'a Planner<'a>,
    pub plan: Plan,
    /// By period, the standard deviation of its load, which is the square root of its mean.
    deviations: Vec<f64>,
    gradients: Gradients,
    /// The staff below which a queue was seen to grow without limit.
    floors: Plan,
}

impl<'a> StaffSearch<'a> {
    pub fn new(planner: &'a Planner<'a>) -> Self {
        let (loads, terms) = (planner.offered_loads(), &planner.problem.terms);
        Self {
            planner,
            plan: planner.first_plan(&loads),
            deviations: loads
                .iter()
                .map(|loads| loads.iter().sum::<f64>().sqrt().max(1.))
                .collect(),
            floors: vec![vec![0; terms.len()]; loads.len()],
            gradients: vec![vec![vec![0.; terms.len()]; planner.goals.len()]; loads.len()],
        }
    }

    /// By period and goal, the slack at the worse end of its interval, with that narrowed by a factor.
    pub fn slacks(&self, estimate: &Estimate, factor: f64) -> Vec<Vec<Option<f64>>> {
        let of_period = |k: usize| {
            self.planner
                .goals
                .iter()
                .map(|goal| {
                    Some(goal.sure_slack(self.planner.figure_to_meet(goal, estimate, k)?, factor))
                })
                .collect()
        };
        (0..self.plan.len()).map(of_period).collect()
    }

    /// `arrivals` are those of the final check.
    pub fn run(&mut self, arrivals: u64) -> Result<()> {
        let Planner { settings, monitor, .. } = self.planner;
        for (round, Round { reach, share, measures }) in ROUNDS.into_iter().enumerate() {
            monitor.progress("staffing", round as f64 / ROUNDS.len() as f64);
            let seed = Purpose::Searching.seed(settings.seed).wrapping_add(round as u64);
            let (planner, length) = (self.planner, ((share * arrivals as f64) as u64).max(1000));
            let trial = |plan: &Plan| planner.trial(&planner.model(plan)?, length, seed);
            let estimate = trial(&self.plan)?;
            if self.steady(&estimate) {
                continue;
            }
            if measures {
                self.measure_gradients(&estimate, trial)?;
            }
            // The plan must hold at the end of the interval that the final check will have.
            let slacks = self.slacks(&estimate, share.sqrt());
            self.plan = (0..self.plan.len()).map(|k| self.improved(k, &slacks[k], reach)).collect();
        }
        Ok(())
    }

    /// Tries more of each pool in every period at once, on the traffic that gave `estimate`.
    fn measure_gradients(
        &mut self,
        estimate: &Estimate,
        trial: impl Fn(&Plan) -> Result<Estimate>,
    ) -> Result<()> {
        let before = self.slacks(estimate, 0.);
        for (place, terms) in self.planner.problem.terms.iter().enumerate() {
            let mut more = self.plan.clone();
            for (k, staff) in more.iter_mut().enumerate().filter(|own| !self.planner.closed[own.0])
            {
                let step = (PROBE_STEP * self.deviations[k]).max(terms.module as f64);
                staff[place] = terms.nearest(staff[place] as f64 + step);
            }
            let after = self.slacks(&trial(&more)?, 0.);
            for (k, gradients) in self.gradients.iter_mut().enumerate() {
                let added = (more[k][place] - self.plan[k][place]) as f64;
                for (goal, gradient) in gradients.iter_mut().enumerate().filter(|_| added > 0.) {
                    let Some((before, after)) = before[k][goal].zip(after[k][goal]) else {
                        continue;
                    };
                    let weight = if gradient[place] == 0. { 1. } else { NEW_WEIGHT };
                    gradient[place] +=
                        weight * (((after - before) / added).max(0.) - gradient[place]);
                }
            }
        }
        Ok(())
    }

    /// Within `reach` of a period's plan: one unit fewer, one in place of another, one in place of two, and
    /// two in place of three.
    pub fn neighbours(
        &self,
        k: usize,
        staff: &[u64],
        reach: f64,
    ) -> impl Iterator<Item = Vec<u64>> + use<> {
        let step = |from: &IndexSet<Vec<u64>>, sign: i64| -> IndexSet<Vec<u64>> {
            from.iter()
                .flat_map(|from| {
                    (0..from.len())
                        .filter_map(move |place| self.moved(k, from, (place, sign), reach))
                })
                .collect()
        };
        let one_fewer = step(&[staff.to_vec()].into(), -1);
        let two_fewer = step(&one_fewer, -1);
        let three_for_two =
            (staff.len() <= FEW_POOLS).then(|| step(&step(&step(&two_fewer, -1), 1), 1));
        let swaps =
            [step(&one_fewer, 1), step(&two_fewer, 1)].into_iter().chain(three_for_two).flatten();
        one_fewer.into_iter().chain(swaps)
    }

    /// Adds staff for each queue that grows without limit, and bars going back. Returns whether it did.
    fn steady(&mut self, estimate: &Estimate) -> bool {
        let (planner, before) = (self.planner, self.plan.clone());
        let growing = estimate
            .waits
            .iter()
            .flat_map(|waits| &waits.unbounded)
            .filter_map(|name| planner.problem.given.request_position(name).ok());
        for (request, k) in growing.flat_map(|request| (0..before.len()).map(move |k| (request, k)))
        {
            let can_grow = |&place: &usize| before[k][place] < planner.problem.terms[place].most;
            if let Some(place) = planner
                .servers(request)
                .find(can_grow)
                .filter(|_| planner.periods().rates[k][request] > 0. && !planner.closed[k])
            {
                let terms = planner.problem.terms[place];
                self.floors[k][place] = before[k][place] + terms.module;
                self.plan[k][place] = terms
                    .nearest(self.floors[k][place] as f64 + STEADYING_STEP * self.deviations[k]);
            }
        }
        self.plan != before
    }

    /// Adds staff wherever a target is not sure to be met. Returns the plan if that has changed it.
    pub fn repair(&mut self, estimate: &Estimate) -> Option<Plan> {
        let before = self.plan.clone();
        if !self.steady(estimate) {
            for (k, slacks) in self.slacks(estimate, 1.).iter().enumerate() {
                let mut staff = self.plan[k].clone();
                self.relieve(k, slacks, &mut staff, REPAIR_REACH);
                self.plan[k] = staff;
            }
        }
        (self.plan != before).then(|| self.plan.clone())
    }

    /// The sum of the slacks that a period would lack with other staff, by the linear model.
    pub fn shortfall(&self, k: usize, slacks: &[Option<f64>], staff: &[u64]) -> f64 {
        let changes =
            || staff.iter().zip(&self.plan[k]).map(|(&new, &old)| new as f64 - old as f64);
        let lack = |(slack, gradients): (&Option<f64>, &Vec<f64>)| {
            slack.map_or(0., |slack| {
                (-slack
                    - changes().zip(gradients).map(|(change, slope)| change * slope).sum::<f64>())
                .max(0.)
            })
        };
        slacks.iter().zip(&self.gradients[k]).map(lack).sum()
    }

    /// `staff` with a pool moved by one module, if that is within its limits and the reach.
    fn moved(
        &self,
        k: usize,
        staff: &[u64],
        (place, sign): (usize, i64),
        reach: f64,
    ) -> Option<Vec<u64>> {
        let (terms, mut moved) = (self.planner.problem.terms[place], staff.to_vec());
        moved[place] = staff[place].checked_add_signed(sign * terms.module as i64)?;
        let is_near = moved[place].abs_diff(self.plan[k][place]) as f64
            <= (reach * self.deviations[k]).max(terms.module as f64);
        (is_near
            && self.planner.may_become(k, staff, &moved)
            && (terms.least.max(self.floors[k][place])..=terms.most).contains(&moved[place]))
        .then_some(moved)
    }

    /// Adds the units that close the shortfall at least cost.
    fn relieve(&self, k: usize, slacks: &[Option<f64>], staff: &mut Vec<u64>, reach: f64) {
        let Planner { problem, goals, .. } = self.planner;
        loop {
            let (lack, cost) = (self.shortfall(k, slacks, staff), problem.cost(staff));
            let gain = |more: &Vec<u64>| {
                (lack - self.shortfall(k, slacks, more)) / (problem.cost(more) - cost).max(1e-300)
            };
            let options =
                (0..staff.len()).filter_map(|place| self.moved(k, staff, (place, 1), reach));
            let Some(best) =
                options.filter(|more| gain(more) > 0.).max_by(|a, b| gain(a).total_cmp(&gain(b)))
            else {
                break;
            };
            *staff = best;
        }
        // Far from a target its gradients vanish, and the first pool that can grow gets all that it may.
        for (goal, _) in goals.iter().zip(slacks.iter().zip(&self.gradients[k])).filter(
            |(_, (slack, gradients))| {
                slack.is_some_and(|slack| slack < 0.)
                    && gradients.iter().all(|&slope| slope < FLAT / self.deviations[k])
            },
        ) {
            let Some(place) = self
                .planner
                .helpers(goal)
                .into_iter()
                .find(|&place| staff[place] < problem.terms[place].most)
            else {
                continue;
            };
            while let Some(more) = self.moved(k, staff, (place, 1), 2. * reach) {
                *staff = more;
            }
        }
    }

    /// A period's staff, relieved and then made as cheap as the linear model allows.
    fn improved(&self, k: usize, slacks: &[Option<f64>], reach: f64) -> Vec<u64> {
        let (problem, mut staff) = (&self.planner.problem, self.plan[k].clone());
        self.relieve(k, slacks, &mut staff, reach);
        // A period in which nothing arrives is left to `trim`.
        while slacks.iter().any(Option::is_some) {
            let lack = self.shortfall(k, slacks, &staff);
            let spare = |other: &Vec<u64>| {
                self.shortfall(
                    k,
                    &Vec::from_iter(slacks.iter().map(|slack| slack.map(|slack| slack - 1.))),
                    other,
                )
            };
            let open = self.neighbours(k, &staff, reach).filter(|other| {
                let saving = problem.cost(&staff) - problem.cost(other);
                self.shortfall(k, slacks, other) <= lack
                    && (saving > ROUNDING
                        || (saving > -ROUNDING
                            && reach > WIDE_REACH
                            && spare(other) < spare(&staff) - WORTHWHILE_SLACK))
            });
            // Of the moves that save, the one that uses up least slack for what it saves.
            let price = |other: &Vec<u64>| {
                (spare(other) - spare(&staff))
                    / (problem.cost(&staff) - problem.cost(other)).max(ROUNDING)
            };
            let Some(best) =
                open.filter(|_| lack == 0.).min_by(|a, b| price(a).total_cmp(&price(b)))
            else {
                break;
            };
            staff = best;
        }
        staff
    }
}
