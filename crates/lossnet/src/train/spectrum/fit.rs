//! The weights of the price policy on spectrum, by stochastic approximation with averaging (Polyak and
//! Juditsky, 1992). With Δθ from `gradient`, each step is
//!
//! ```text
//! θ ← θ + η Δθ
//! ```
//!
//! and the result is the mean of θ over the second half. Only lost requests teach anything, so where
//! blocking is rare it learns at a higher load. The weights have no units, and carry over. How readily
//! to refuse does not, so that is chosen by comparing a few scales at the true load.

use super::trial::{COPIES, Trial};
use crate::bound::fluid;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::spectrum_term::{COUNT, FLOOR, LONG, PAIR, RENT, SCARCE};
use crate::policy::{FirstFit, Placer, Policy, Rule, SlotRule, SpectrumPrices, SpectrumWeights};
use crate::settings::Settings;
use crate::train::tuning::Tuning;

/// Chosen from fits to the standard optical cases, in the order of `spectrum_term`.
#[rustfmt::skip]
const START: [f32; COUNT] = [
    -1.3, -0.42, -1., 0.28, -0.35,
    0.15, 0.3,
    0.7, 0.3, 0.5, 0.3,
    0.25, -0.3, -0.1,
    0.2, 0.7, 0.35, 0.35,
];
/// The scales that are compared. The first hardly ever refuses.
const SCALES: [f32; 4] = [1. / 64., 0.5, 1., 2.];
/// The shares of the way from the start to the fit that are compared. Where losses are few, much of a fit
/// is noise. Half the way has a quarter of the harm from that, and three quarters of the gain.
const TRUST: [f32; 3] = [0.5, 1., 0.];
// The rest were set by fitting the standard optical cases, within the default budget.
/// The shares of the budget for choosing a scale before the steps, the trust after them, and a scale again.
const FIRST_SCALE_SHARE: f64 = 0.05;
const TRUST_SHARE: f64 = 0.12;
const LAST_SCALE_SHARE: f64 = 0.08;
/// η.
const RATE: f64 = 0.08;
/// The most that one step changes a weight.
const LONGEST_STEP: f64 = 0.1;
/// A step waits for so many lost requests.
const LOSSES: f64 = 250.;
/// The load is raised until about this share of requests is lost, by at most so much at a time and in all.
const TEACHING_BLOCKING: f64 = 0.006;
const LOAD_STEP: f64 = 0.02;
const HIGHEST_LOAD: f64 = 2.;

/// Fits them within the tuning budget. With no budget they come from the model alone.
pub(crate) fn fit_spectrum_prices(
    model: &Model,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> SpectrumWeights {
    let rents = fluid(model).prices.clone();
    // Refusing pays for certain only where even the mean traffic does not fit.
    let scale = if rents.iter().any(|&rent| rent > 0.) { 1. } else { SCALES[0] };
    let start = SpectrumWeights { theta: START, scale, rents, bonuses: Vec::new() };
    let Some(mut tuning) = Tuning::new(model, settings, monitor).filter(|tuning| tuning.budget > 0)
    else {
        return start;
    };
    // These decisions are dear, and few weights need few arrivals.
    tuning.budget = settings.tuning_arrivals.unwrap_or(tuning.budget / 2);
    let rule = SpectrumPrices::new(model.network(), start.clone());
    let compared = |rivals: &[SpectrumWeights], share: f64| {
        let policy = |weights: &SpectrumWeights| {
            let placer =
                Placer::Slots(SlotRule::Prices(rule.reweighted(weights.clone(), 1.).into()));
            Policy::new("prices", model, Rule::FirstFit(FirstFit)).with_placer(placer.into())
        };
        let policies: Vec<Policy> = rivals.iter().map(policy).collect();
        Some(rivals[tuning.simplest(&policies, (share * tuning.budget as f64) as u64)?].clone())
    };
    let rescaled = |weights: SpectrumWeights, share: f64| {
        let rivals = SCALES.map(|scale| SpectrumWeights { scale, ..weights.clone() });
        compared(&rivals, share).unwrap_or(weights)
    };
    let start = rescaled(start, FIRST_SCALE_SHARE);
    let Some(fit) = learn(model, rule.reweighted(start.clone(), 1.), &tuning, monitor) else {
        return start;
    };
    let rivals = TRUST.map(|trust| SpectrumWeights {
        theta: std::array::from_fn(|k| START[k] + trust * (fit[k] - START[k])),
        ..start.clone()
    });
    rescaled(compared(&rivals, TRUST_SHARE).unwrap_or(rivals[0].clone()), LAST_SCALE_SHARE)
}

/// θ after the steps that the budget allows. `None` if there were none.
fn learn(
    model: &Model,
    mut rule: SpectrumPrices,
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Option<[f32; COUNT]> {
    let mut trial = Trial::new(model, tuning.seed);
    let budget = tuning.budget as f64 * (1. - FIRST_SCALE_SHARE - TRUST_SHARE - LAST_SCALE_SHARE)
        / COPIES as f64;
    let length = (8 * tuning.plan.memory).max(2000);
    let rounds = budget as u64 / length;
    let (mut weights, mut load_factor) = (rule.weights.clone(), 1.);
    let (mut mean, mut averaged) = (None, 0.);
    for round in 0..rounds {
        if monitor.interrupted() {
            break;
        }
        monitor.progress("fitting prices", round as f64 / rounds as f64);
        let blocking = trial.run(&rule, load_factor, length);
        if blocking == 0. && load_factor == HIGHEST_LOAD && mean.is_none() {
            break;
        }
        let shortfall = (1. - blocking / TEACHING_BLOCKING).max(-2.);
        load_factor = (load_factor * (1. + LOAD_STEP * shortfall)).clamp(1., HIGHEST_LOAD);
        if trial.regression.losses >= LOSSES {
            for (weight, change) in weights.theta.iter_mut().zip(trial.regression.step()) {
                *weight += (RATE * change).clamp(-LONGEST_STEP, LONGEST_STEP) as f32;
            }
            // The search for a lightpath relies on these parts of a price being charges.
            [FLOOR, RENT, PAIR, LONG, SCARCE]
                .into_iter()
                .for_each(|k| weights.theta[k] = weights.theta[k].max(0.));
            averaged = if 2 * round < rounds { 1. } else { averaged + 1. };
            let means = mean.get_or_insert(weights.theta).iter_mut().zip(weights.theta);
            means.for_each(|(mean, weight)| *mean += (weight - *mean) / averaged);
        }
        rule = rule.reweighted(weights.clone(), load_factor as f32);
    }
    mean
}
