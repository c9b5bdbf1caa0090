//! Moves all capacities at once, towards where each pool's implied cost equals its price.
//!
//! One fit of the price policy values every pool, so a round costs the same for any number of pools.

use super::evaluator::Evaluator;
use super::options::Aim;
use crate::error::Result;
use crate::policy::Rule;
use crate::train::{implied_costs, prices_policy};

const ROUNDS: usize = 10;
/// The first step: a pool moves by this many of its spreads for each factor of e between its
/// implied cost and its price.
const FIRST_GAIN: f64 = 0.6;
/// All pools gain this many spreads for each factor of e by which the worst target is missed.
const FOR_TARGETS: f64 = 0.3;

pub(super) fn follow_prices(evaluator: &mut Evaluator) -> Result<()> {
    let (problem, Some(mut now)) = (evaluator.problem, evaluator.best().cloned()) else {
        return Ok(());
    };
    let mut wanted: Vec<f64> = now.capacities.iter().map(|&units| units as f64).collect();
    let (mut gains, mut last) = (vec![FIRST_GAIN; wanted.len()], vec![0.; wanted.len()]);
    for round in 0..ROUNDS {
        evaluator.monitor.done = 0.1 + 0.4 * round as f64 / ROUNDS as f64;
        let model = now.evaluation.policy.model();
        let guide = match now.evaluation.policy.rule() {
            Rule::Prices(_) => now.evaluation.policy.clone(),
            _ => prices_policy(
                model,
                (None, None),
                Some(&evaluator.bonuses.values()),
                &evaluator.settings,
                &evaluator.monitor,
            ),
        };
        let Some(worths) = implied_costs(&guide, evaluator.settings.seed, &evaluator.monitor)
        else {
            break;
        };
        let worths = model.by_pool(&worths);
        let ratios: Vec<f64> = problem
            .terms
            .iter()
            .map(|terms| (worths[terms.position].max(1e-300) / terms.price.max(1e-300)).ln())
            .collect();
        let mut usual: Vec<f64> =
            ratios.iter().copied().filter(|ratio| ratio.abs() < 200.).collect();
        usual.sort_by(f64::total_cmp);
        let usual =
            usual.get(usual.len() / 2).filter(|_| problem.aim != Aim::Profit).unwrap_or(&0.);

        let spread = |place: usize| problem.terms[place].spread(wanted[place]);
        let pull = |place: usize, level: f64| (ratios[place] - usual + level).clamp(-1.5, 1.5);
        let moved = |place: usize, level: f64| {
            wanted[place] + gains[place] * spread(place) * pull(place, level)
        };
        let outlay = match problem.aim {
            Aim::Profit => None,
            Aim::Revenue(budget) => Some(budget),
            Aim::Cost => {
                let used = (0..wanted.len()).filter(|&place| now.capacities[place] > 0);
                let spreads: f64 =
                    used.map(|place| problem.terms[place].price * spread(place)).sum();
                Some(now.cost + FOR_TARGETS * spreads * (now.worst + 0.05).clamp(-1., 1.))
            }
        };
        let (level, capacities) = outlay.map_or_else(
            || (0., problem.nearest(|place| moved(place, 0.))),
            |outlay| problem.spend(outlay, moved),
        );
        let next: Vec<f64> = problem
            .terms
            .iter()
            .enumerate()
            .map(|(place, terms)| moved(place, level).clamp(terms.least as f64, terms.most as f64))
            .collect();
        for place in 0..next.len() {
            let pull = pull(place, level);
            gains[place] *=
                if pull * std::mem::replace(&mut last[place], pull) < 0. { 0.6 } else { 1.2 };
        }
        wanted = next;

        // For the least cost the capacity answers to the worst target, and bonuses only even them out.
        let excesses: Vec<(usize, f64)> = evaluator
            .targets
            .iter()
            .map(|&(l, target)| (l, now.evaluation.excess(l, target)))
            .collect();
        let centre = if problem.aim == Aim::Cost { now.worst - 0.3 } else { 0. };
        excesses
            .into_iter()
            .for_each(|(l, excess)| evaluator.bonuses.step(l, (excess - centre).max(-1.) / 2.));
        if !problem.affords(&capacities) {
            break;
        }
        now = evaluator.try_all(vec![capacities], None)?.remove(0);
    }
    Ok(())
}
