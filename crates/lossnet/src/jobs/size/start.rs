//! First plans for the search, by the square-root staffing rule (Halfin and Whitt, 1981).
//!
//! A pool gets the mean of its load in the fluid problem, plus a margin of β standard deviations.

use std::sync::Arc;

use indexmap::IndexSet;

use super::evaluator::{Candidate, Evaluator};
use super::options::Aim;
use super::problem::SizingProblem;
use crate::bound::FluidPlan;
use crate::error::Result;

/// Margins to try, in standard deviations of the load.
const MARGINS: [f64; 6] = [-1.5, -0.5, 0., 0.5, 1., 2.];
/// The largest margin for a model's traffic, and for a log, whose peaks can be far above its mean.
const LARGEST_MARGIN: f64 = 40.;
const LARGEST_LOG_MARGIN: f64 = 1e4;
/// Shares of the budget to plan the flows on. The rest is spent on margins.
const PLANNED_SHARES: [f64; 3] = [1., 0.85, 0.7];
/// With exact evaluations, the search goes on from so many of the starts.
const KEPT: usize = 4;

/// The mean and the standard deviation of the units that some flows hold of each pool.
#[derive(PartialEq)]
struct Loads(Vec<[f64; 2]>);

/// The mean and the variance of the units held, with so many more `erlangs` that take `units` each.
fn with_flow([mean, variance]: [f64; 2], erlangs: f64, units: u64) -> [f64; 2] {
    let held = erlangs * units as f64;
    [mean + held, variance + held * units as f64]
}

impl Loads {
    fn new(problem: &SizingProblem, shares: &[f64]) -> Self {
        let (network, mut loads) = (problem.network(), vec![[0.; 2]; problem.terms.len()]);
        for (users, &(place, each)) in network.users.iter().zip(&problem.sources) {
            let flows = users.iter().filter(|user| shares[user.0] > 1e-5);
            let [mean, variance] = flows.fold([0.; 2], |moments, &(route, units)| {
                with_flow(moments, network.load(route) * shares[route], units)
            });
            // Machines go by the resource that calls for most of them.
            if mean / each as f64 > loads[place][0] {
                loads[place] = [
                    mean / each as f64,
                    (variance.sqrt() / each as f64).max(problem.terms[place].largest as f64 / 2.),
                ];
            }
        }
        Self(loads)
    }

    fn with_margin(&self, place: usize, margin: f64) -> f64 {
        self.0[place][0] + margin * self.0[place][1]
    }
}

/// Puts each type's whole flow on its main route. The fluid problem splits a flow between equal
/// routes at no loss, but random traffic is better served by one large pool than by two small ones.
fn gathered(problem: &SizingProblem, shares: &[f64]) -> Vec<f64> {
    let mut gathered = vec![0.; shares.len()];
    for routes in (0..problem.network().request_count()).map(|l| problem.network().routes_of(l)) {
        let (total, most) = (
            shares[routes.clone()].iter().sum(),
            shares[routes.clone()].iter().copied().fold(0., f64::max),
        );
        routes
            .into_iter()
            .find(|&route| shares[route] >= 0.99 * most)
            .into_iter()
            .for_each(|main| gathered[main] = total);
    }
    gathered
}

/// Each type's flow on the route where it adds least to the cost of loads and margins, given the
/// other types. Margins grow as a square root, so this draws types together.
fn pooled(problem: &SizingProblem, shares: &[f64]) -> Vec<f64> {
    const MARGIN: f64 = 2.;
    let network = problem.network();
    let total = |l: usize| shares[network.routes_of(l)].iter().sum::<f64>();
    let mut types: Vec<usize> = (0..network.request_count()).filter(|&l| total(l) > 1e-5).collect();
    // Those with least choice go first, and the others can join them.
    types.sort_by_key(|&l| network.routes_of(l).len());
    // A trace of all the traffic that could come breaks ties towards the pools that many can use.
    let trace = Loads::new(problem, &vec![1e-3; shares.len()]).0;
    let (mut pooled, mut moments): (_, Vec<_>) =
        (shares.to_vec(), trace.iter().map(|load| [load[0]; 2]).collect());
    let need = |[mean, variance]: [f64; 2]| mean + MARGIN * variance.sqrt();
    for l in types {
        let share = total(l);
        let with =
            |route: usize, before, units| with_flow(before, network.load(route) * share, units);
        let cost = |route: usize| {
            let added = |(place, units): (usize, u64)| {
                let (terms, after) = (problem.terms[place], with(route, moments[place], units));
                let paid = |moments| terms.price * need(moments).max(terms.least as f64);
                if after[0] > terms.most as f64 {
                    f64::INFINITY
                } else {
                    paid(after) - paid(moments[place])
                }
            };
            let earned = if problem.aim == Aim::Profit { share * network.gain(route) } else { 0. };
            problem.uses(route).map(added).sum::<f64>() - earned
        };
        let costs = network.routes_of(l).map(|route| (route, cost(route)));
        if let Some((route, _)) =
            costs.filter(|option| option.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
        {
            problem
                .uses(route)
                .for_each(|(place, units)| moments[place] = with(route, moments[place], units));
            pooled[network.routes_of(l)].fill(0.);
            pooled[route] = share;
        }
    }
    pooled
}

/// Tries the starts, and returns the best few.
pub(super) fn starting_points(
    evaluator: &mut Evaluator,
    plan: &FluidPlan,
) -> Result<Vec<Arc<Candidate>>> {
    let problem = evaluator.problem;
    let layouts = |shares: &[f64]| {
        let mut layouts = Vec::new();
        for loads in [shares, &gathered(problem, shares), &pooled(problem, shares)]
            .map(|loads| Loads::new(problem, loads))
        {
            if !layouts.contains(&loads) {
                layouts.push(loads);
            }
        }
        layouts
    };
    let (mut batch, mut tried) = (IndexSet::new(), Vec::new());
    if let Some(budget) = problem.budget() {
        for share in PLANNED_SHARES {
            let loads =
                layouts(&problem.fluid_plan(Some(share * budget), &evaluator.targets).shares);
            batch.extend(loads.iter().map(|loads| {
                problem.spend(budget, |place, level| loads.with_margin(place, level.min(8.))).1
            }));
        }
    } else {
        for loads in layouts(&plan.shares) {
            if problem.aim == Aim::Profit {
                batch.extend(
                    MARGINS.map(|margin| problem.nearest(|place| loads.with_margin(place, margin))),
                );
            }
            if !evaluator.targets.is_empty() {
                tried.extend(least_margin(evaluator, &loads)?);
            }
        }
    }
    batch.extend(
        problem
            .capacities_of(&problem.given)
            .map(|given| problem.nearest(|place| given[place] as f64)),
    );
    batch.insert(problem.least());
    tried.extend(evaluator.try_all(
        batch.into_iter().filter(|capacities| problem.affords(capacities)).collect(),
        None,
    )?);

    let mut kept: Vec<Arc<Candidate>> = Vec::new();
    while kept.len() < KEPT
        && let Some(best) = tried
            .iter()
            .reduce(
                |best, candidate| if evaluator.beats(candidate, best) { candidate } else { best },
            )
            .cloned()
    {
        tried.retain(|candidate| candidate.capacities != best.capacities);
        kept.push(best);
    }
    Ok(kept)
}

/// Bisects on the margin at which the targets are just met, as far as they can be.
fn least_margin(evaluator: &mut Evaluator, loads: &Loads) -> Result<Option<Arc<Candidate>>> {
    let problem = evaluator.problem;
    let at = |margin: f64| problem.nearest(|place| loads.with_margin(place, margin));
    let (mut low, mut high, mut best) = (-2., None, None::<Arc<Candidate>>);
    for step in 0.. {
        let margin = high.map_or(2. * f64::max(low, 0.) + 2., |high: f64| (low + high) / 2.);
        let simulated = best.as_ref().is_some_and(|best| !best.evaluation.is_exact());
        if margin
            > if evaluator.settings.log.is_some() { LARGEST_LOG_MARGIN } else { LARGEST_MARGIN }
            || high.is_some_and(|high| [at(low), at(high)].contains(&at(margin)))
            || step > if simulated { 5 } else { 30 }
        {
            break;
        }
        let tried = evaluator.try_all(vec![at(margin)], None)?.remove(0);
        if tried.miss == 0. {
            high = Some(margin);
        } else {
            low = margin;
        }
        best = best.filter(|best| !evaluator.beats(&tried, best)).or(Some(tried));
    }
    Ok(best)
}
