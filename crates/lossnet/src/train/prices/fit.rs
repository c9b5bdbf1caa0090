//! The rounds of policy iteration, and the choice among their results.

use super::basis::{Basis, PolicyStep};
use super::observer::{Moves, Observer, RoundContext};
use super::start::initial_weights;
use crate::bound::{PoolTraffic, fluid, pool_traffic};
use crate::engine::{Experiment, RunPlan};
use crate::model::{Model, Request};
use crate::monitor::Monitor;
use crate::numerics::{LstdSystem, Moments};
use crate::policy::{CouplingWeights, MOST_COUPLED, Policy, Prices, Rule, ValueWeights};
use crate::settings::Settings;
use crate::train::tuning::Tuning;

/// The most rounds of policy iteration.
const MOST_ROUNDS: u64 = 16;
/// A round is worth having only if each replication lasts this many of the longest holding time.
const LEAST_HOLDINGS: u64 = 4;
/// The matrix of a step is averaged over up to this many rounds.
const RECALLED_ROUNDS: f64 = 5.;
/// The rounds of highest revenue that go into the final comparison. The first weights, the last
/// ones and the last without coupling always do.
const FINALISTS: usize = 2;
const REPLICATIONS: usize = 2;
/// A round's matrix comes from as many states as it has terms, or from this many, or from this share of all.
const FEWEST_THOROUGH: usize = 600;
const MOST_THINNING: usize = 16;
/// With no more types than this, all states go into the matrix. They are cheap, and with so few prices to
/// smooth it, a rough step can tip the policy into serving the wrong types.
const FEW_TYPES: usize = 50;
/// One part in this many of the budget is kept for the final comparison.
const FINAL_SHARE: u64 = 3;
/// That needs no more than so many arrivals, or holding times.
const ENOUGH_TO_COMPARE: [u64; 2] = [1_500_000, 1000];
/// Pools less crowded than this are not coupled.
const LEAST_CROWDING: f64 = 0.02;
/// The share of a full step that is taken when all pools are fitted as one system.
const JOINT_STEP: f64 = 0.7;
/// The same when each pool is fitted alone. They all correct the same error, so it is less.
const SEPARATE_STEP: f64 = 0.3;
/// In late rounds the inverse of the step grows by this much a round, which averages out noise.
const STEP_DECAY: f64 = 0.4;
/// The penalty on a step is multiplied by this after a round that loses revenue.
const DAMPING_RISE: f64 = 4.;
/// It is divided by this after any other round.
const DAMPING_FALL: f64 = 1.5;

/// Fits prices within the tuning budget. With no budget they come from the model alone.
pub(crate) fn fit_prices(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Prices {
    if !model.is_markovian() {
        return fit_to_markovian_models(model, settings, monitor);
    }
    let (network, traffic) = (model.network(), pool_traffic(model));
    let plain = initial_weights(model, &traffic, false);
    let Some(tuning) = Tuning::new(model, settings, monitor) else {
        return Prices::new(network, plain);
    };
    let with_slow = initial_weights(model, &traffic, true);
    // Counters for slow requests are left out if they would make the system too large to fit jointly.
    let first =
        if Basis::new(network, &with_slow).is_joint() == Basis::new(network, &plain).is_joint() {
            with_slow
        } else {
            plain.clone()
        };

    let mut candidates = vec![plain];
    candidates.extend(improve(model, &traffic, first, &tuning, monitor).unwrap_or_default());
    let policies: Vec<Policy> = candidates
        .iter()
        .map(|weights| policy(model, Prices::new(network, weights.clone())))
        .collect();
    let enough = ENOUGH_TO_COMPARE[0].max(ENOUGH_TO_COMPARE[1] * tuning.plan.memory);
    let best = tuning
        .best(&policies, enough.min(tuning.budget / FINAL_SHARE))
        .unwrap_or(candidates.len() - 1);
    Prices::new(network, candidates.swap_remove(best))
}

/// Drifts need a Markov chain, which this model lacks. So prices are fitted to two Markovian
/// models: one at the mean rates, and one at the rates that an arrival meets on average, which are
/// higher under a schedule. Simulation of the true traffic chooses between the two.
fn fit_to_markovian_models(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Prices {
    let met = |_, request: &Request| {
        let weighted = request
            .schedule
            .iter()
            .map(|period| period.duration * period.rate * period.rate)
            .sum::<f64>();
        if weighted > 0. { weighted / (request.cycle() * request.rate) } else { request.rate }
    };
    let surrogates = [
        Some(model.markovian_at(|_, request| request.rate)),
        model.cycle().map(|_| model.markovian_at(met)),
    ];
    let shared = Settings {
        tuning_arrivals: settings.tuning_arrivals.map(|budget| budget / 3),
        ..settings.clone()
    };
    let mut fits: Vec<Prices> = surrogates
        .iter()
        .flatten()
        .map(|surrogate| fit_prices(surrogate, &shared, monitor))
        .collect();
    let policies: Vec<Policy> = fits.iter().map(|prices| policy(model, prices.clone())).collect();
    let best = Tuning::new(model, settings, monitor)
        .and_then(|tuning| tuning.best(&policies, tuning.budget / 3));
    fits.swap_remove(best.unwrap_or(fits.len() - 1))
}

fn policy(model: &Model, prices: Prices) -> Policy {
    Policy::new("prices", model, Rule::Prices(prices.into()))
}

/// The weights of the last round that was accepted, with what simulating them showed.
struct Tried {
    weights: ValueWeights,
    systems: Vec<LstdSystem>,
    crowding: Vec<f64>,
    /// The rounds whose states are in the systems.
    rounds: f64,
    revenue: f64,
}

/// Runs the rounds, and returns the weights that are worth comparing, simplest first.
fn improve(
    model: &Model,
    traffic: &[PoolTraffic],
    mut weights: ValueWeights,
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Option<Vec<ValueWeights>> {
    let (network, memory) = (model.network(), tuning.plan.memory);
    let plan = RunPlan { replications: REPLICATIONS, warm_up: 3 * memory, ..tuning.plan };
    let length = ((tuning.budget - tuning.budget / FINAL_SHARE) / REPLICATIONS as u64)
        .checked_sub(plan.warm_up)?;
    let rounds = (length / (LEAST_HOLDINGS * memory).max(1000)).min(MOST_ROUNDS);
    let length = length.checked_div(rounds)?;
    let settling = (2 * memory).min(length / 3);
    // Sampling a state costs about as much as a decision for every type, and states that are
    // close in time say the same. So samples are this many arrivals apart.
    let interval = (network.request_count() as u64 / 2 + 8).max(memory / 50).min(length / 50);
    let first = Prices::new(network, weights.clone());
    let moves = Moves::new(&first.footprints);
    let mut experiment =
        Experiment::warmed_up(model, &[policy(model, first)], plan, tuning.seed, monitor)?;

    let (mut found, mut finalists, mut kept) = (Vec::new(), Vec::new(), None::<Tried>);
    let (mut damping, mut best_revenue): (f64, f64) = (1., f64::NEG_INFINITY);
    // The first rounds fit each pool's curves, and show which pools are crowded enough to couple.
    let coupling_round = rounds / 4;
    for round in (0..rounds).take_while(|_| !monitor.interrupted()) {
        monitor.progress("fitting prices", round as f64 / rounds as f64);
        if let Some(last) = kept.take_if(|_| {
            round == coupling_round
                && network.symmetry.is_none()
                && Basis::new(network, &weights).is_joint()
        }) {
            found.push(last.weights);
            weights.coupling = coupling(&weights, traffic, &last.crowding);
        }
        let basis = Basis::new(network, &weights);
        // Without the odd random choice, a route that starts out too dear would never be valued.
        let prices = Prices::new(network, weights.clone()).exploring((memory as usize).max(10));
        let samples = (length - settling) / interval;
        let terms = basis.blocks().iter().map(|block| block.len()).max().unwrap_or(1);
        let most = if network.request_count() > FEW_TYPES { MOST_THINNING } else { 1 };
        let thinning =
            (REPLICATIONS * samples as usize / terms.max(FEWEST_THOROUGH)).clamp(1, most);
        let context = RoundContext {
            network,
            traffic,
            basis: &basis,
            moves: &moves,
            prices: &prices,
            thinning,
        };
        experiment.policies[0] = policy(model, prices.clone());
        let observers = experiment.sample(
            settling,
            interval,
            samples,
            || Observer::new(context),
            Observer::observe,
        );
        let revenue = experiment.revenues(0).iter().sum::<f64>() / REPLICATIONS as f64;

        // Policy iteration can overshoot. A step that loses more than noise explains is taken again,
        // more cautiously.
        let noise = fluid(model).bound * 2. / ((length * REPLICATIONS as u64) as f64).sqrt();
        if kept
            .as_ref()
            .is_some_and(|kept| revenue < (kept.revenue - noise).max(best_revenue - 2. * noise))
        {
            damping *= DAMPING_RISE;
            best_revenue -= noise / 2.;
        } else {
            damping = (damping / DAMPING_FALL).max(1.);
            best_revenue = best_revenue.max(revenue);
            if round >= coupling_round {
                finalists.push((revenue, weights.clone()));
            }
            let observations = Observer::pool(observers)?;
            let mut systems: Vec<LstdSystem> =
                observations.moments.into_iter().map(Moments::system).collect();
            let rounds = kept.as_ref().map_or(1., |kept| (kept.rounds + 1.).min(RECALLED_ROUNDS));
            let earlier = kept.iter().flat_map(|kept| &kept.systems);
            systems
                .iter_mut()
                .zip(earlier)
                .for_each(|(system, earlier)| system.recall(earlier, 1. - 1. / rounds));
            kept =
                Some(Tried { weights, systems, crowding: observations.crowding, rounds, revenue });
        }
        let base = kept.as_ref()?;
        weights = base.weights.clone();

        let late = round.saturating_sub(coupling_round + 2) as f64;

        let full = if basis.is_joint() { JOINT_STEP } else { SEPARATE_STEP };
        let length = 1. / (1. / full + STEP_DECAY * late) / damping.sqrt();
        PolicyStep { network, traffic, basis: &basis, crowding: &base.crowding, damping }.apply(
            base.systems.clone(),
            length,
            &mut weights,
        );
    }
    finalists.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.extend(finalists.into_iter().take(FINALISTS).map(|finalist| finalist.1));
    found.push(weights);
    Some(found)
}

/// Couples the counters of the most crowded pools.
fn coupling(weights: &ValueWeights, traffic: &[PoolTraffic], crowding: &[f64]) -> CouplingWeights {
    let crowding = |counter: usize| {
        if traffic[weights.pool_of(counter)].binding {
            crowding[weights.pool_of(counter)]
        } else {
            0.
        }
    };
    let mut counters: Vec<usize> =
        (0..weights.curves.len()).filter(|&counter| crowding(counter) > LEAST_CROWDING).collect();
    let slow = |counter: usize| counter >= traffic.len();
    counters.sort_by(|&a, &b| slow(a).cmp(&slow(b)).then(crowding(b).total_cmp(&crowding(a))));
    counters.truncate(MOST_COUPLED);
    counters.sort_unstable();
    CouplingWeights::among(
        counters
            .into_iter()
            .map(|counter| (counter, traffic[weights.pool_of(counter)].reach))
            .collect(),
    )
}
