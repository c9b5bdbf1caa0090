//! How near to overload the queues are that nobody leaves unserved.
//!
//! Such queues are stable under some policy only if the fluid problem can serve all their requests
//! with capacity to spare (Dai, 1995).

use super::regime::Regime;
use super::relaxation::Relaxation;
use crate::model::{MOST_UNITS, Model, QueueTerms};

/// The loads that are tested, as shares of the most that could be served.
const LEVELS: [f64; 8] = [0.6, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.9999];

#[derive(Default)]
pub(crate) struct Overload {
    /// The least of some levels that their load is below, or 0 if there is no such queue or it is overloaded.
    pub load: f64,
    /// If they cannot all be served, the request types that share the pools that are too small.
    pub types: Vec<usize>,
}

pub(crate) fn overload(model: &Model) -> &Overload {
    model.memo(|| {
        let mut network = model.network().clone();
        let endless: Vec<bool> = network.queues.iter().map(QueueTerms::is_endless).collect();
        if !endless.contains(&true) {
            return Overload::default();
        }
        network
            .routes
            .iter_mut()
            .for_each(|route| route.net_reward = f64::from(endless[route.request]));
        // Capacities must be whole, so both they and the rates are counted in a finer unit.
        let shares: Vec<f64> = network
            .pool_positions
            .iter()
            .zip(&network.capacity)
            .map(|(&j, &most)| model.pools()[j].mean_capacity().unwrap_or(0.) / most as f64)
            .collect();
        const FINE: u64 = 1 << 20;
        let fine =
            if network.capacity.iter().all(|&units| units < MOST_UNITS / FINE) { FINE } else { 1 };
        network
            .capacity
            .iter_mut()
            .zip(shares)
            .for_each(|(units, share)| *units = ((*units * fine) as f64 * share).ceil() as u64);
        network.symmetry = None;
        let unserved = |level: f64| {
            let mut heavier = network.clone();
            heavier.rates.iter_mut().for_each(|rate| *rate *= fine as f64 / level);
            let wanted: f64 = heavier
                .rates
                .iter()
                .zip(&endless)
                .map(|(rate, &endless)| rate * f64::from(endless))
                .sum();
            Some(Relaxation::solve(&heavier, Regime::Limit))
                .filter(|solved| solved.bound < wanted * (1. - 1e-7))
        };
        if let Some(solved) = unserved(LEVELS[LEVELS.len() - 1]) {
            let is_short = |&l: &usize| {
                endless[l]
                    && network.rates[l] > 0.
                    && network.best_surplus(l, &solved.prices) < 1. - 1e-4
            };
            return Overload { load: 0., types: (0..endless.len()).filter(is_short).collect() };
        }
        Overload {
            load: LEVELS[LEVELS.partition_point(|&level| unserved(level).is_some())],
            types: Vec::new(),
        }
    })
}
