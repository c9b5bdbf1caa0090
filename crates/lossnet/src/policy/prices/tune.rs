//! The course of a fit: rounds of approximate policy iteration on simulated states.

use super::basis::{Basis, Step};
use super::coupling::MOST_COUPLED;
use super::moments::{Moments, System};
use super::observer::{Moves, Observer, Setting};
use super::start::{self, Traffic};
use super::{Coupling, Prices, Tariff};
use crate::policy::Rule;
use crate::simulate::{Experiment, Plan, Trials};
use crate::{Model, Monitor, Policy, Request, Settings};

const MOST_ROUNDS: u64 = 16;
/// A round is not worth having unless each replication spans so many of the longest holding time.
const LEAST_HOLDINGS: u64 = 4;
const RECALLED_ROUNDS: f64 = 5.;
/// Beside the first, the last and the uncoupled one, the rounds that go into that choice.
const FINALISTS: usize = 3;
const REPLICATIONS: usize = 2;
/// The share of the budget that is kept for choosing among the rounds' tariffs.
const FINAL_SHARE: u64 = 3;
/// Pools less crowded than this are not coupled.
const LEAST_CROWDING: f64 = 0.02;

pub(crate) fn fit(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Prices {
    if !model.is_markovian() {
        return fit_by_stand_ins(model, settings, monitor);
    }
    let (network, traffic) = (model.network(), start::traffic(model));
    let plain = start::tariff(model, &traffic, false);
    let Some(trials) = Trials::new(model, settings, monitor) else {
        return Prices::new(network, plain);
    };
    let watchful = start::tariff(model, &traffic, true);
    let first =
        if Basis::new(network, &watchful).is_joint() == Basis::new(network, &plain).is_joint() {
            watchful
        } else {
            plain.clone()
        };

    let mut tariffs = vec![plain];
    tariffs.extend(improve(model, &traffic, first, &trials, monitor).unwrap_or_default());
    let policies: Vec<Policy> =
        tariffs.iter().map(|tariff| policy(model, Prices::new(network, tariff.clone()))).collect();
    let best = trials.best(&policies, trials.budget / FINAL_SHARE).unwrap_or(tariffs.len() - 1);
    Prices::new(network, tariffs.swap_remove(best))
}

/// The drifts need a Markov chain, so prices are fitted to one at the mean rates, and to one at the
/// rates that an arrival meets on average. The true traffic then chooses between them.
fn fit_by_stand_ins(model: &Model, settings: &Settings, monitor: &dyn Monitor) -> Prices {
    let met = |request: &Request| {
        let weighted = request
            .schedule
            .iter()
            .map(|period| period.duration * period.rate * period.rate)
            .sum::<f64>();
        if weighted > 0. { weighted / (request.cycle() * request.rate) } else { request.rate }
    };
    let stand_ins =
        [Some(model.stand_in(|request| request.rate)), model.cycle().map(|_| model.stand_in(met))];
    let shared = Settings {
        tuning_arrivals: settings.tuning_arrivals.map(|budget| budget / 3),
        ..settings.clone()
    };
    let mut fits: Vec<Prices> =
        stand_ins.iter().flatten().map(|stand_in| fit(stand_in, &shared, monitor)).collect();
    let policies: Vec<Policy> = fits.iter().map(|prices| policy(model, prices.clone())).collect();
    let best = Trials::new(model, settings, monitor)
        .and_then(|trials| trials.best(&policies, trials.budget / 3));
    fits.swap_remove(best.unwrap_or(fits.len() - 1))
}

fn policy(model: &Model, prices: Prices) -> Policy {
    Policy::new("prices", model, Rule::Prices(prices.into()))
}

/// A tariff, with what simulating it showed.
struct Tried {
    tariff: Tariff,
    systems: Vec<System>,
    crowding: Vec<f64>,
    /// The rounds whose states are in the systems.
    rounds: f64,
    revenue: f64,
}

/// Returns the tariffs worth a closer look, simplest first.
fn improve(
    model: &Model,
    traffic: &[Traffic],
    mut tariff: Tariff,
    trials: &Trials,
    monitor: &dyn Monitor,
) -> Option<Vec<Tariff>> {
    let (network, memory) = (model.network(), trials.plan.memory);
    let plan = Plan { replications: REPLICATIONS, warm_up: 3 * memory, ..trials.plan };
    let length = ((trials.budget - trials.budget / FINAL_SHARE) / REPLICATIONS as u64)
        .checked_sub(plan.warm_up)?;
    let rounds = (length / (LEAST_HOLDINGS * memory).max(1000)).min(MOST_ROUNDS);
    let length = length.checked_div(rounds)?;
    let settling = (2 * memory).min(length / 3);
    // A look costs about as much as a decision for every type, and nearby states say the same.
    let interval = (network.request_count() as u64 / 3 + 8).max(memory / 50).min(length / 50);
    let first = Prices::new(network, tariff.clone());
    let moves = Moves::new(&first.footprints);
    let mut experiment =
        Experiment::warmed_up(model, &[policy(model, first)], plan, trials.seed, monitor)?;

    let (mut found, mut finalists, mut kept) = (Vec::new(), Vec::new(), None::<Tried>);
    let (mut caution, mut best_revenue): (f64, f64) = (1., f64::NEG_INFINITY);
    let coupling_round = rounds / 4;
    for round in (0..rounds).take_while(|_| !monitor.interrupted()) {
        monitor.progress("fitting prices", round as f64 / rounds as f64);
        if let Some(last) = kept.take_if(|_| {
            round == coupling_round
                && network.likeness.is_none()
                && Basis::new(network, &tariff).is_joint()
        }) {
            found.push(last.tariff);
            tariff.coupling = coupling(&tariff, traffic, &last.crowding);
        }
        let basis = Basis::new(network, &tariff);
        // Without the odd random choice, a route that starts out too dear would never be valued.
        let prices =
            Prices { curiosity: (memory as usize).max(10), ..Prices::new(network, tariff.clone()) };
        let setting = Setting { network, traffic, basis: &basis, moves: &moves, prices: &prices };
        experiment.policies[0] = policy(model, prices.clone());
        let observers = experiment.sample(
            settling,
            interval,
            (length - settling) / interval,
            || Observer::new(setting),
            Observer::observe,
        );
        let revenue = experiment.revenues(0).iter().sum::<f64>() / REPLICATIONS as f64;

        // Policy iteration can overshoot. A step that loses more than noise explains is taken again,
        // more cautiously.
        let noise = model.fluid().bound * 2. / ((length * REPLICATIONS as u64) as f64).sqrt();
        if kept
            .as_ref()
            .is_some_and(|kept| revenue < (kept.revenue - noise).max(best_revenue - 2. * noise))
        {
            caution *= 4.;
            best_revenue -= noise / 2.;
        } else {
            caution = (caution / 1.5).max(1.);
            best_revenue = best_revenue.max(revenue);
            if round >= coupling_round {
                finalists.push((revenue, tariff.clone()));
            }
            let evidence = Observer::pool(observers)?;
            let mut systems: Vec<System> = evidence.moments.iter().map(Moments::system).collect();
            let rounds = kept.as_ref().map_or(1., |kept| (kept.rounds + 1.).min(RECALLED_ROUNDS));
            let earlier = kept.iter().flat_map(|kept| &kept.systems);
            systems
                .iter_mut()
                .zip(earlier)
                .for_each(|(system, earlier)| system.recall(earlier, 1. - 1. / rounds));
            kept = Some(Tried { tariff, systems, crowding: evidence.crowding, rounds, revenue });
        }
        let base = kept.as_ref()?;
        tariff = base.tariff.clone();
        // Late steps are shorter, which averages their noise.
        let late = round.saturating_sub(coupling_round + 2) as f64;
        // Pools that are fitted alone each correct the same error, so they take shorter steps.
        let full = if basis.is_joint() { 0.7 } else { 0.3 };
        let length = 1. / (1. / full + 0.4 * late) / caution.sqrt();
        Step { network, traffic, basis: &basis, crowding: &base.crowding, caution }.apply(
            base.systems.clone(),
            length,
            &mut tariff,
        );
    }
    finalists.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.extend(finalists.into_iter().take(FINALISTS).map(|finalist| finalist.1));
    found.push(tariff);
    Some(found)
}

/// Couples the gauges of the most crowded pools.
fn coupling(tariff: &Tariff, traffic: &[Traffic], crowding: &[f64]) -> Coupling {
    let crowding = |gauge: usize| {
        if traffic[tariff.pool_of(gauge)].binding { crowding[tariff.pool_of(gauge)] } else { 0. }
    };
    let mut gauges: Vec<usize> =
        (0..tariff.curves.len()).filter(|&gauge| crowding(gauge) > LEAST_CROWDING).collect();
    let slow = |gauge: usize| gauge >= traffic.len();
    gauges.sort_by(|&a, &b| slow(a).cmp(&slow(b)).then(crowding(b).total_cmp(&crowding(a))));
    gauges.truncate(MOST_COUPLED);
    gauges.sort_unstable();
    Coupling::among(
        gauges.into_iter().map(|gauge| (gauge, traffic[tariff.pool_of(gauge)].reach)).collect(),
    )
}
