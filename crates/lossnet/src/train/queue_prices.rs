//! Fits the price policy with queues, by approximate policy iteration.
//!
//! Each round simulates the policy with the odd random decision, so that states are seen that it would
//! avoid. In each sampled state the drift of every term is summed over all events, with the policy's own
//! response to each. [`LstdSystem`] turns those into a step of the weights. The weights of the rounds
//! are then compared with the simple disciplines on common traffic.

use super::tuning::Tuning;
use crate::engine::{Experiment, Replication, RunPlan};
use crate::model::{Model, Network};
use crate::monitor::Monitor;
use crate::numerics::Moments;
use crate::policy::{
    Counts, Discipline, FirstFit, Move, Policy, QueuePrices, QueueView, QueueWeights, Reception,
    Rule,
};
use crate::settings::Settings;

const ROUNDS: usize = 8;
const REPLICATIONS: usize = 2;
/// One decision in so many is random.
const EXPLORATION: usize = 8;
/// The most terms that are fitted.
const MOST_TERMS: usize = 600;
/// Sampling a state takes about as long as so many arrivals, for each event and each hundred terms.
const SAMPLE_COST: f64 = 8.;
/// The share of each diagonal entry that is added to it, since some terms are nearly sums of others.
const RIDGE: f64 = 1e-4;

/// Sums over the states seen, with room to work.
struct Samples {
    moments: Moments,
    values: Vec<f64>,
    drifts: Vec<f64>,
}

impl Samples {
    fn add(&mut self, network: &Network, prices: &QueuePrices, now: &Counts) {
        let Self { values, drifts, .. } = self;
        values.fill(0.);
        drifts.fill(0.);
        prices.terms(now, |k, value| values[k] = value);
        let mut earning = -network
            .queues
            .iter()
            .zip(&now.waiting)
            .map(|(terms, waiting)| terms.cost * waiting)
            .sum::<f64>();
        let (mut total_rate, mut next) = (0., now.clone());
        let start = |route: usize, queued: bool| Move {
            route: Some((route, 1.)),
            queue: queued.then_some((network.routes[route].request, -1.)),
        };
        let arrivals = network.rates.iter().enumerate().filter_map(|(l, &rate)| {
            match prices.receive(network, &mut now.clone(), l) {
                Reception::Start(route) => {
                    Some((rate, start(route, false), prices.reward(network, route)))
                }
                Reception::Join => Some((rate, Move { route: None, queue: Some((l, 1.)) }, 0.)),
                Reception::Block => None,
            }
        });
        let departures = now.serving.iter().enumerate().map(|(i, count)| {
            (count / network.routes[i].holding, Move { route: Some((i, -1.)), queue: None }, 0.)
        });
        let abandonments = now.waiting.iter().enumerate().map(|(l, count)| {
            (count * network.queues[l].impatience, Move { route: None, queue: Some((l, -1.)) }, 0.)
        });
        for (rate, step, mut reward) in
            arrivals.chain(departures).chain(abandonments).filter(|event| event.0 > 0.)
        {
            next.clone_from(now);
            next.shift(network, step, 1.);
            while let Some(route) = prices.next(network, &mut next, |_| true) {
                next.shift(network, start(route, true), 1.);
                reward += prices.reward(network, route);
            }
            prices.terms(&next, |k, value| drifts[k] += rate * value);
            (earning, total_rate) = (earning + rate * reward, total_rate + rate);
        }
        drifts.iter_mut().zip(&*values).for_each(|(drift, value)| *drift -= total_rate * value);
        let of_value: f64 =
            drifts.iter().zip(&prices.weights.weights).map(|(drift, weight)| drift * weight).sum();
        self.moments.add(values, drifts, earning + of_value);
    }
}

/// The policy `prices`, fitted as if the rewards were raised by `bonuses`, which may be empty. `plain`
/// says where requests go, and serves them in order.
pub(super) fn queue_prices(
    plain: Policy,
    bonuses: &[f64],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Policy {
    let (model, network) = (plain.model(), plain.model().network());
    let rewarded = model.rewarded(bonuses);
    let mut disciplines = vec![Discipline::c_mu_theta(rewarded.network()), Discipline::FirstCome];
    let Some(tuning) = Tuning::new(&rewarded, settings, monitor) else {
        return plain.clone().with_discipline(disciplines.remove(0));
    };
    // Drifts need a Markov chain, so the fit is to mean rates and capacities.
    let means = model.pools().iter().map(|pool| Some(pool.mean_capacity()?.ceil() as u64));
    let steady = model
        .pooled()
        .resized(means)
        .ok()
        .filter(|steady| steady.network().routes.len() == network.routes.len());
    let steady = steady.unwrap_or_else(|| model.pooled()).markovian_at(|_, request| request.rate);
    let fitted = rounds(&steady, bonuses, &tuning, monitor).unwrap_or_default();
    let carried = fitted
        .into_iter()
        .rev()
        .filter_map(|weights| QueuePrices::new(network).with_weights(weights));
    disciplines.extend(carried.map(|prices| Discipline::Prices(prices.into())));
    let on = |model: &Model, discipline: &Discipline| {
        plain.moved_to(model).unwrap_or(plain.clone()).with_discipline(discipline.clone())
    };
    let rivals: Vec<Policy> =
        disciplines.iter().map(|discipline| on(&rewarded, discipline)).collect();
    on(model, &disciplines[tuning.best(&rivals, tuning.budget / 4).unwrap_or(0)])
}

/// The weights after each round.
fn rounds(
    model: &Model,
    bonuses: &[f64],
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Option<Vec<QueueWeights>> {
    let (network, mut found) = (model.network(), Vec::new());
    let mut prices = QueuePrices::new(network);
    prices.weights.bonuses = bonuses.to_vec();
    let terms = Some(prices.weights.weights.len()).filter(|&terms| terms <= MOST_TERMS)?;
    let policy = |prices: &QueuePrices| {
        let mut exploring = prices.clone();
        exploring.exploration = EXPLORATION;
        Policy::new("prices", model, Rule::FirstFit(FirstFit))
            .with_discipline(Discipline::Prices(exploring.into()))
    };
    let plan = RunPlan { replications: REPLICATIONS, ..RunPlan::new(model).ok()? };
    let interval = 3 + plan.memory / 20;
    let events = network.routes.len() + 2 * network.request_count();
    let cost = 2. * interval as f64 + SAMPLE_COST * (events * terms) as f64 / 100.;
    let count = Some((tuning.budget as f64 / cost) as u64 / (ROUNDS * REPLICATIONS) as u64)
        .filter(|&count| count > terms as u64)?;
    let mut experiment =
        Experiment::warmed_up(model, &[policy(&prices)], plan, tuning.seed, monitor)?;
    for round in (0..ROUNDS).take_while(|_| !monitor.interrupted()) {
        monitor.progress("fitting prices", round as f64 / ROUNDS as f64);
        experiment.policies[0] = policy(&prices);
        let start = || Samples {
            moments: Moments::new(0..terms),
            values: vec![0.; terms],
            drifts: vec![0.; terms],
        };
        let observe = |samples: &mut Samples, replication: &Replication| {
            let view = replication.queues().map(|queues| QueueView {
                network,
                queues,
                free: replication.free(),
            });
            view.into_iter().for_each(|view| samples.add(network, &prices, &Counts::of(view)));
        };
        let mut moments = Moments::new(0..terms);
        experiment
            .sample(2 * plan.memory, interval, count, start, observe)
            .into_iter()
            .for_each(|samples| moments.absorb(samples.moments));
        let mut system = moments.system();
        system.ridge(RIDGE);
        // Later steps are shorter, which averages out the noise.
        let length = 1. / (1. + round.saturating_sub(2) as f64 / 2.);
        prices
            .weights
            .weights
            .iter_mut()
            .zip(system.solve())
            .for_each(|(weight, change)| *weight += length * change);
        found.push(prices.weights.clone());
    }
    Some(found)
}
