//! The search for the weights of `adaptive`, and their validation on later data.

use std::sync::Arc;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::means::fit_means;
use super::order::train_order;
use super::segment::{PARTS, TrainingLog};
use crate::engine::{Purpose, completed};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::{CANDIDATES, Mean, Student, evolve};
use crate::policy::{
    Adaptive, AdaptiveParameters, FirstFit, FitRule, Placer, Policy, Rule, StoredPlacer, WEIGHTS,
    weight,
};
use crate::settings::Settings;
use crate::traffic::Log;
use crate::train::selection::{Benefit, Standings};

/// The default budget. A request that is replayed costs 2, and 1 more for each use of each of its routes.
const OPERATIONS: f64 = 2.5e8;
/// The oldest requests are left out until the budget would replay the rest this many times.
const LEAST_REPLAYS: f64 = 250.;
/// With fewer requests, a part of the validation would have only two or three.
const LEAST_REQUESTS: usize = 90;
/// Placements are compared, and weights validated, on this many variations, since one replay is chaotic.
const VARIATIONS: usize = 16;
/// The most generations. Segments are shortened to afford them.
const GENERATIONS: f64 = 600.;
/// A segment is not cut below this many mean holding times, in which a decision has its effects.
const SEGMENT_HOLDINGS: f64 = 10.;
/// A first step in one weight moves prices by about 15%.
const FIRST_STEP: f64 = 0.15;
/// A unit of squared distance from the prior must earn this many mean rewards over the whole log.
const SHRINKAGE: f64 = 1.;
/// Room is kept for at most so many of the types that earned most, with so many routes in all, and
/// only where no request has more routes than that.
const PROTECTED_TYPES: usize = 32;
const PROTECTED_ROUTES: usize = 256;
/// The placers that are tried on spectrum, devices or machines, simplest first.
const PLACERS: [StoredPlacer; 5] = [
    StoredPlacer::FirstFit,
    StoredPlacer::BestFit,
    StoredPlacer::LowestSlot,
    StoredPlacer::Fgd,
    StoredPlacer::Packing,
];
/// Multiples of this, less their whole parts, spread evenly from 0 to 1 however many are taken.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// Where the search starts, and what it shrinks to: a price that is below the mean worth, falls with
/// the room left and rises with the load, and a fifth of what is displaced.
const PRIOR: [f64; WEIGHTS] = {
    let mut weights = [0.; WEIGHTS];
    weights[weight::LEVEL] = -0.3;
    weights[weight::ROOM] = -0.5;
    weights[weight::RECENT_LOAD] = 0.3;
    weights[weight::USUAL_LOAD] = 0.3;
    weights[weight::DISPLACED] = -1.5;
    weights
};

struct Trainer<'a> {
    rng: fastrand::Rng,
    monitor: &'a dyn Monitor,
    /// The operations to replay one request.
    cost: f64,
}

/// The policy `adaptive`, trained on the settings' log. It chooses its own placement unless one is given.
/// Where requests wait it learns their order, and it learns whom to admit only if `has_order`, which
/// says that another order was asked for.
pub(crate) fn train_adaptive(
    model: &Model,
    placement: Option<&StoredPlacer>,
    has_order: bool,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    let log = settings.log.as_ref().ok_or_else(|| {
        Error::Input(
            "the policy adaptive is trained on a log; use `replay`, or give the model a log".into(),
        )
    })?;
    if !model.has_waiting() {
        return train_admission(model, placement, log, settings, monitor);
    } else if has_order || model.waits_are_negligible() {
        let log = completed(model, log, settings.seed);
        let loss = train_admission(&model.without_waiting(), placement, &log, settings, monitor)?;
        return loss.moved_to(model);
    }
    let open = Policy::new("adaptive", model, Rule::FirstFit(FirstFit));
    let placers = placement.map_or(&PLACERS[..], std::slice::from_ref).iter().cloned();
    let mut placed = Vec::new();
    if model.needs_placing() || placement.is_some() {
        placed.extend(placers.filter_map(|placer| open.placed_by(placer)));
    }
    train_order(if placed.is_empty() { vec![open] } else { placed }, log, settings, monitor)
}

fn train_admission(
    model: &Model,
    placement: Option<&StoredPlacer>,
    log: &Log,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    let (network, records) = (model.network(), log.records());
    let uses = records
        .iter()
        .map(|record| network.uses.joined_span(network.routes_of(record.request)).len());
    let cost = 2. + uses.sum::<usize>() as f64 / records.len() as f64;
    let budget = settings.tuning_arrivals.map_or(OPERATIONS, |arrivals| arrivals as f64 * cost);
    let affordable = ((budget.max(OPERATIONS) / LEAST_REPLAYS / cost) as usize).max(LEAST_REQUESTS);
    let log = log.with_records(records[records.len().saturating_sub(affordable)..].to_vec());
    let mut trainer = Trainer {
        rng: fastrand::Rng::with_seed(Purpose::Fitting.seed(settings.seed)),
        monitor,
        cost,
    };

    let (parameters, records) = fit_means(model, &log);
    let (mut rule, mut whole) =
        (Adaptive::new(model, parameters), TrainingLog::new(model, records, settings.known));
    let split_at = log.split_at(2. / 3.).filter(|_| whole.records.len() >= LEAST_REQUESTS);
    if let Some(earlier) = split_at.and_then(|time| log.before(time)) {
        (rule, whole.placer) = trainer.best_placed(&whole, &rule, placement);
        trainer.cost +=
            whole.placer.as_ref().map_or(0., |placer| 2. * placer.effort(network) as f64);
        let (placement, protected) = (rule.parameters.placement, rule.parameters.protected.clone());
        trainer.cost *= 1.
            + protected.iter().map(|&(l, _)| network.routes_of(l).len()).sum::<usize>() as f64
                / 16.;
        let (parameters, records) = fit_means(model, &earlier);
        let trial = Adaptive::new(model, AdaptiveParameters { placement, protected, ..parameters });
        let mut early = TrainingLog::new(model, records, settings.known);
        early.placer.clone_from(&whole.placer);
        early.follow(&trial);
        whole.follow(&rule);
        let weights = trainer.search(&early, &trial, PRIOR, budget / 3.);
        let [gain, error] = trainer.validate(&whole, &trial, weights, early.records.len());
        rule.parameters.validation = Some([gain, error]);
        // Any gain will do. A pass by chance costs little, and a quiet last third hides real gains.
        rule.parameters.weights =
            (gain > 0.).then(|| trainer.search(&whole, &rule, weights, budget * 2. / 3.));
    }
    rule.parameters.known = settings.known;
    if monitor.interrupted() { Err(Error::Interrupted) } else { Ok(whole.policy(rule)) }
}

/// The types that earned most, each with its share of all the reward.
fn best_earners(log: &TrainingLog) -> Vec<(usize, f64)> {
    let (network, mut routes) = (log.model.network(), 0);
    let mut rewards = vec![0.; network.request_count()];
    log.records.iter().for_each(|record| rewards[record.request] += record.earns(log.model));
    let total: f64 = rewards.iter().sum();
    let mut shares: Vec<_> = rewards
        .iter()
        .map(|reward| reward / total)
        .enumerate()
        .filter(|share| share.1 > 0.)
        .collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let affordable = |&(l, _): &(usize, f64)| {
        routes += network.routes_of(l).len();
        routes <= PROTECTED_ROUTES
    };
    shares.into_iter().take(PROTECTED_TYPES).take_while(affordable).collect()
}

fn weighted(rule: &Adaptive, weights: [f64; WEIGHTS]) -> Adaptive {
    let mut rule = rule.clone();
    rule.parameters.weights = Some(weights);
    rule
}

impl Trainer<'_> {
    /// The rule and the placer with the placement that earns most.
    fn best_placed(
        &mut self,
        log: &TrainingLog,
        rule: &Adaptive,
        given: Option<&StoredPlacer>,
    ) -> (Adaptive, Option<Arc<Placer>>) {
        let restored = |placer: &StoredPlacer| placer.clone().restore(log.model).map(Arc::new);
        if let Some(placer) = given {
            return (rule.clone(), restored(placer));
        }
        let (network, is_placed) = (log.model.network(), log.model.needs_placing());
        let widest =
            (0..network.request_count()).map(|l| network.routes_of(l).len()).max().unwrap_or(0);
        let simple = FitRule::ALL.map(|placement| (placement, Vec::new()));
        let packing = (widest <= PROTECTED_ROUTES).then(|| (FitRule::BestFit, best_earners(log)));
        let mut rivals = Vec::new();
        if is_placed {
            // A placer takes the place of the rule's own placement.
            let placers = PLACERS.iter().filter_map(restored);
            rivals.extend(placers.map(|placer| (rule.clone(), log.placed_by(Some(placer)))));
        } else {
            for (placement, protected) in simple.into_iter().chain(packing) {
                let parameters =
                    AdaptiveParameters { placement, protected, ..rule.parameters.clone() };
                rivals.push((Adaptive::new(log.model, parameters), log.clone()));
            }
        }
        let mut totals = vec![0.; rivals.len()];
        let variations = if widest > 1 || is_placed { VARIATIONS } else { 0 };
        for _ in (0..variations).take_while(|_| !self.monitor.interrupted()) {
            let segment = log.varied(0..log.records.len(), &mut self.rng);
            totals.par_iter_mut().zip(&rivals).for_each(|(total, (rule, log))| {
                *total += log.earnings(rule.clone(), &segment).iter().sum::<f64>()
            });
        }
        let lag = |a: usize, b: usize| Mean { value: totals[a] - totals[b], half_width: 0. };
        let standings = Standings::new(&Vec::from_iter(0..rivals.len()), |k| totals[k], lag);
        let (rule, log) = rivals.swap_remove(standings.leaders(Benefit::NONE, 0.)[0]);
        (rule, log.placer)
    }

    /// What the weights earn over the placement alone on the requests from `first` on, as a share, with
    /// its standard error.
    fn validate(
        &mut self,
        log: &TrainingLog,
        plain: &Adaptive,
        weights: [f64; WEIGHTS],
        first: usize,
    ) -> [f64; 2] {
        let (mut gains, mut base) = ([0.; PARTS], 0.);
        for _ in 0..VARIATIONS {
            let segment = log.varied(first..log.records.len(), &mut self.rng);
            let [with, without] =
                [weighted(plain, weights), plain.clone()].map(|rule| log.earnings(rule, &segment));
            (0..PARTS).for_each(|part| gains[part] += with[part] - without[part]);
            base += without.iter().sum::<f64>();
        }
        let Mean { value, half_width } = Student { quantile: 1. }.mean(&gains);
        [value, half_width].map(|of_part| of_part * PARTS as f64 / base.abs().max(f64::EPSILON))
    }

    /// Improves the weights within a budget. Each generation is ranked on a fresh segment.
    fn search(
        &mut self,
        log: &TrainingLog,
        rule: &Adaptive,
        start: [f64; WEIGHTS],
        budget: f64,
    ) -> [f64; WEIGHTS] {
        let (records, count) = (&log.records, log.records.len() as f64);
        let requests = budget / self.cost / CANDIDATES as f64;
        let shortest = SEGMENT_HOLDINGS * rule.parameters.holding * count
            / (records[records.len() - 1].time - records[0].time);
        let length = (requests / GENERATIONS).max(shortest).min(count / 2.).ceil() as usize;
        let generations = (requests / length as f64).min(GENERATIONS) as usize;
        let mut steps = Xoshiro256PlusPlus::seed_from_u64(self.rng.u64(..));
        evolve(start, FIRST_STEP, generations, &mut steps, |generation| {
            self.monitor.progress("training adaptive", generation as f64 / generations as f64);
            // A segment that would overhang an end is moved inside, or the ends would hardly be used.
            let last = ((generation as f64 * GOLDEN).fract() * (count + length as f64)) as usize;
            let first = last.saturating_sub(length).min(records.len() - length);
            let segment = log.varied(first..first + length, &mut self.rng);
            let penalty = SHRINKAGE
                * segment.records.iter().map(|record| record.earns(log.model)).sum::<f64>()
                / count;
            (!self.monitor.interrupted()).then_some(move |weights: [f64; WEIGHTS]| {
                let distance: f64 =
                    weights.iter().zip(PRIOR).map(|(weight, prior)| (weight - prior).powi(2)).sum();
                log.earnings(weighted(rule, weights), &segment).iter().sum::<f64>()
                    - penalty * distance
            })
        })
    }
}
