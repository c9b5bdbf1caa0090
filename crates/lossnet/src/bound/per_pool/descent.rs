//! Lowers the bound by an accelerated proximal gradient method (Beck and Teboulle, 2009).
//!
//! The payments start at the fluid prices, where the bound is at most the fluid one. Each pool's
//! choices are smoothed, so that Gⱼ has a gradient: the rate at which the pool accepts each offer.
//! The bound is proved at the end, without smoothing, and so does not depend on convergence.

use std::ops::Range;

use rayon::prelude::*;

use super::member::Member;
use super::requests::TypeProblems;
use super::selection::Selection;
use crate::bound::relaxation::fluid;
use crate::model::Model;
use crate::monitor::Monitor;

/// Before each stage of this many steps, chains may be added and dropped.
const STEPS_A_STAGE: usize = 15;
/// The steps planned for a budget of up to so many operations. A larger one takes more in proportion.
const PLAN: (f64, f64) = (300., 3e9);
/// Up to so many times the planned steps are taken while they have cost under this share of the budget.
const CHEAP: (f64, f64) = (5., 0.05);
/// The parts of the descent in which pools and cuts get chains. A late one would have no time to settle.
const ADDING_POOLS: Range<f64> = 0.0..0.8;
const ADDING_CUTS: Range<f64> = 0.1..0.55;
/// The first and the last width over which a pool's choices are smoothed, as shares of what it is paid.
const SMOOTHING: [f64; 2] = [0.15, 0.004];
/// Momentum fades within this share of all the steps.
const MEMORY: f64 = 0.1;
/// It starts afresh when a step raises the bound by this share of the smoothing.
const RESTART_RISE: f64 = 0.02;
/// The types' shares swing from step to step, so chains are chosen by a mean that moves at this rate.
const AVERAGING: f64 = 0.07;
/// The share of the fluid bound by which the proofs of all chains together may be loose.
const TOLERANCE: f64 = 2e-4;

/// The bound after at most about `budget` operations, and the number of chains in it.
pub(crate) fn steady_pool_bound(
    model: &Model,
    with_cuts: bool,
    budget: f64,
    monitor: &dyn Monitor,
) -> (f64, usize) {
    let (network, fluid) = (model.network(), fluid(model));
    let mut selection = Selection::new(network, fluid, budget);
    let mut requests = TypeProblems::new(network, fluid);
    let mut shares = requests.shares.clone();
    let (mut steps, mut progress, mut run, mut previous) = (0., 0f64, 0f64, f64::INFINITY);
    let length = (budget / PLAN.1).max(1.);
    let (planned, finest) = (length * PLAN.0, SMOOTHING[1] / length.sqrt());
    while progress < 1. && !monitor.interrupted() {
        selection.drop_idle_cuts();
        if ADDING_POOLS.contains(&progress) {
            selection.add_pools(&shares);
        }
        if with_cuts && ADDING_CUTS.contains(&progress) {
            selection.add_cuts(&shares);
        }
        if selection.members.is_empty() {
            break;
        }
        requests.link(&selection.members);
        let (allowed, types_cost) = (budget - selection.proofs(), selection.types_cost());
        let Selection { members, spent, .. } = &mut selection;
        // Values from different stages do not compare, since the smoothing and the chains differ.
        let mut least = f64::INFINITY;
        for _ in 0..STEPS_A_STAGE {
            monitor.progress("tightening the bound", progress.min(1.));
            let smoothing = SMOOTHING[0] * (finest / SMOOTHING[0]).powf(progress.min(1.));
            members.par_iter_mut().for_each(|member| member.respond(smoothing, &shares));
            let value = requests.kept(members, |member| &member.pay)
                + members.iter().map(|member| member.response.gain).sum::<f64>();
            if value < least {
                least = value;
                members.iter_mut().for_each(Member::keep);
            }
            *spent += types_cost
                + members
                    .iter()
                    .map(|member| member.cost(member.response.sweeps as f64))
                    .sum::<f64>();
            steps += 1.;
            let by_steps =
                (*spent / (CHEAP.1 * budget)).clamp(steps / (CHEAP.0 * planned), steps / planned);
            progress = by_steps.max(*spent / allowed);

            run = if value > previous * (1. + RESTART_RISE * smoothing) { 0. } else { run + 1. };
            previous = value;
            let memory = (MEMORY * steps / progress).clamp(20., 100.);
            requests.step(members, (run / (run + 3.)).min(1. - 1. / memory));
            shares
                .iter_mut()
                .zip(&requests.shares)
                .for_each(|(mean, share)| *mean += AVERAGING * (share - *mean));
        }
    }
    let members = selection.members;
    let (kept, count) = (requests.kept(&members, |member| &member.best), members.len());
    let tolerance = TOLERANCE * fluid.bound / (length * count as f64);
    let ceilings: Vec<f64> =
        members.into_par_iter().with_max_len(1).map(|member| member.ceiling(tolerance)).collect();
    ((kept + ceilings.iter().sum::<f64>()) * (1. + 1e-11), count)
}
