//! Fits the price policy with queues, by approximate policy iteration (Lagoudakis and Parr, 2003).
//!
//! Each round simulates the policy with the odd random decision, so that states are seen that it would
//! avoid. In each sampled state s, the drift of every term φ is summed over all events:
//!
//! ```text
//! drift of φ = Σ rate × (φ(the state once the policy has responded) − φ(s))
//! ```
//!
//! Least squares then moves the weights so that the revenue plus the drift of V is the same in every state.

use crate::engine::{Experiment, Replication, RunPlan, System};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::Moments;
use crate::policy::{Discipline, FirstFit, Policy, QueuePrices, QueueWeights, Rule, ValueTerms};
use crate::train::tuning::Tuning;

/// Policy iteration settles in a few rounds. The later ones average out its noise.
const ROUNDS: usize = 8;
const FULL_STEPS: usize = 3;
const REPLICATIONS: usize = 2;
/// One decision in so many is random.
const EXPLORATION: u64 = 8;
/// The most terms that are fitted. The work of a round grows with their square.
const MOST_TERMS: usize = 600;
/// Sampling a state takes about as long as so many arrivals, for each event and each hundred terms.
const SAMPLE_COST: f64 = 8.;
/// The share of each diagonal entry that is added to it, since some terms are nearly sums of others.
const RIDGE: f64 = 1e-4;
/// A queue is fitted up to the arrivals in one holding time, and at least to this length. A backlog that
/// long outlasts whatever is decided now, so a longer one is worth no other decision.
const LONG_QUEUE: f64 = 25.;

/// The prices after each round. There are none if the budget or the size of the model does not allow it.
pub(super) fn fit_queue_prices(
    model: &Model,
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Vec<QueuePrices> {
    let network = model.network();
    let longest = |l: usize| {
        let long = (network.rates[l] * network.longest_holding(l)).max(LONG_QUEUE);
        network.queues[l].places.min(long as usize)
    };
    let longest: Vec<usize> = (0..network.request_count()).map(longest).collect();
    let weights = rounds(&steady(model, &longest), longest, tuning, monitor).unwrap_or_default();
    weights.into_iter().filter_map(|weights| QueuePrices::with_weights(network, weights)).collect()
}

/// Drifts need a finite Markov chain, so the fit is to the pools' totals, with mean rates and capacities
/// and with queues that end.
fn steady(model: &Model, longest: &[usize]) -> Model {
    let pooled = model.pooled();
    let means = pooled.pools().iter().map(|pool| Some(pool.mean_capacity()?.ceil() as u64));
    let resized = pooled.resized(means.enumerate()).ok();
    let resized = resized.filter(|own| own.network().routes.len() == model.network().routes.len());
    let steady = resized.unwrap_or(pooled).markovian_at(|_, request| request.rate);
    let mut requests = steady.requests().to_vec();
    for (request, &longest) in requests.iter_mut().zip(longest) {
        if let Some(waiting) = &mut request.waiting {
            waiting.max_waiting = Some(longest as u64);
        }
    }
    steady.rebuilt(steady.pools().to_vec(), requests).expect("only the places have changed")
}

/// The weights after each round.
fn rounds(
    model: &Model,
    longest: Vec<usize>,
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Option<Vec<QueueWeights>> {
    let network = model.network();
    let terms = Some(ValueTerms::new(network).count()).filter(|&terms| terms <= MOST_TERMS)?;
    let plan = RunPlan { replications: REPLICATIONS, ..RunPlan::new(model).ok()? };
    // States a twentieth of a holding time apart still teach something new.
    let interval = 3 + plan.memory / 20;
    let events = network.routes.len() + 2 * network.request_count();
    let cost = 2. * interval as f64 + SAMPLE_COST * (events * terms) as f64 / 100.;
    let count = (tuning.budget as f64 / cost) as u64 / (ROUNDS * REPLICATIONS) as u64;
    if count <= terms as u64 {
        return None;
    }

    let policy = |prices: &QueuePrices, one_in: u64| {
        let order = Discipline::Prices(prices.clone().exploring(one_in).into());
        Policy::new("prices", model, Rule::FirstFit(FirstFit)).with_discipline(order)
    };
    let start = QueueWeights { weights: vec![0.; terms], bonuses: Vec::new(), longest };
    let (mut prices, mut found) = (QueuePrices::with_weights(network, start)?, Vec::new());
    let exploring = [policy(&prices, EXPLORATION)];
    let mut experiment = Experiment::warmed_up(model, &exploring, plan, tuning.seed, monitor)?;
    for round in (0..ROUNDS).take_while(|_| !monitor.interrupted()) {
        monitor.progress("fitting prices", round as f64 / ROUNDS as f64);
        experiment.policies[0] = policy(&prices, EXPLORATION);
        let greedy = policy(&prices, 0);
        let observe = |moments: &mut Moments, replication: &Replication| {
            add_sample(moments, &prices, &greedy, replication.system());
        };
        let (empty, mut moments) = (|| Moments::new(0..terms), Moments::new(0..terms));
        for own in experiment.sample(2 * plan.memory, interval, count, empty, observe) {
            moments.absorb(own);
        }
        let mut system = moments.system();
        system.ridge(RIDGE);
        let length = 1. / (1. + (round + 1).saturating_sub(FULL_STEPS) as f64 / 2.);
        for (weight, change) in prices.weights.weights.iter_mut().zip(system.solve()) {
            *weight += length * change;
        }
        found.push(prices.weights.clone());
    }
    Some(found)
}

/// Adds a state's terms and their drifts under `policy`, which follows `prices`.
fn add_sample(moments: &mut Moments, prices: &QueuePrices, policy: &Policy, system: &System) {
    let network = policy.model().network();
    let now = prices.counts(network, &system.state);
    let mut values = vec![0.; prices.terms.count()];
    prices.terms.each(&now, |k, value| values[k] = value);
    let costs = network.queues.iter().zip(&now.waiting).map(|(terms, count)| terms.cost * count);
    let (mut earning, mut total_rate) = (-costs.sum::<f64>(), 0.);
    let mut drifts = vec![0.; values.len()];
    for event in system.transitions(policy, &network.rates).filter(|event| !event.is_blocked) {
        let next = prices.counts(network, &event.next.state);
        prices.terms.each(&next, |k, value| drifts[k] += event.rate * value);
        earning +=
            event.rate * event.started.iter().map(|&i| prices.reward(network, i)).sum::<f64>();
        total_rate += event.rate;
    }
    drifts.iter_mut().zip(&values).for_each(|(drift, value)| *drift -= total_rate * value);
    let weights = &prices.weights.weights;
    let of_value: f64 = drifts.iter().zip(weights).map(|(drift, weight)| drift * weight).sum();
    moments.add(&values, &drifts, earning + of_value);
}
