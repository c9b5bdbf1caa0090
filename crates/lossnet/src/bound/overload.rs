//! How near to overload the queues are.
//!
//! Queues that nobody leaves unserved are stable under some policy only if the fluid problem can serve
//! all their requests with capacity to spare (Dai, 1995).

use super::regime::Regime;
use super::relaxation::Relaxation;
use super::usable::usable_capacities;
use crate::model::{MOST_UNITS, Model, QueueTerms};

/// The loads that are tested, as shares of the most that could be served.
const LEVELS: [f64; 8] = [0.6, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.9999];
/// Capacities must be whole, so both they and the rates are counted in units this much finer.
const FINE: u64 = 1 << 20;

pub(crate) struct Overload {
    /// The least of some levels that the load of all types that wait is below, unless that is overload.
    pub of_all: Option<f64>,
    /// The same for the queues that nobody leaves unserved.
    pub of_endless: Option<f64>,
    /// If those are overloaded, the request types that share the pools that are too small.
    pub types: Vec<usize>,
}

pub(crate) fn overload(model: &Model) -> &Overload {
    model.memo(|| {
        let (of_endless, types) = load_of(model, QueueTerms::is_endless);
        Overload { of_all: load_of(model, |terms| terms.places > 0).0, of_endless, types }
    })
}

/// The level of the load of the queues that `count`, or else the types that overload.
fn load_of(model: &Model, count: fn(&QueueTerms) -> bool) -> (Option<f64>, Vec<usize>) {
    let mut network = model.network().clone();
    let counted: Vec<bool> = network.queues.iter().map(count).collect();
    if !counted.contains(&true) {
        return (Some(0.), Vec::new());
    }
    network
        .routes
        .iter_mut()
        .for_each(|route| route.net_reward = f64::from(counted[route.request]));
    let fine = if network.capacity.iter().all(|&units| units < MOST_UNITS / FINE) {
        FINE as f64
    } else {
        1.
    };
    network.capacity =
        usable_capacities(model).into_iter().map(|units| (units * fine).ceil() as u64).collect();
    network.symmetry = None;
    let unserved = |level: f64| {
        let mut heavier = network.clone();
        heavier.rates.iter_mut().for_each(|rate| *rate *= fine / level);
        let wanted: f64 = heavier
            .rates
            .iter()
            .zip(&counted)
            .map(|(rate, &counts)| rate * f64::from(counts))
            .sum();
        Some(Relaxation::solve(&heavier, Regime::Limit))
            .filter(|solved| solved.bound < wanted * (1. - 1e-7))
    };
    let Some(solved) = unserved(LEVELS[LEVELS.len() - 1]) else {
        return (
            Some(LEVELS[LEVELS.partition_point(|&level| unserved(level).is_some())]),
            Vec::new(),
        );
    };
    let is_short = |&l: &usize| {
        counted[l] && network.rates[l] > 0. && network.best_surplus(l, &solved.prices) < 1. - 1e-4
    };
    (None, (0..counted.len()).filter(is_short).collect())
}
