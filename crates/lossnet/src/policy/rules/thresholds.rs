//! Tries routes in a fixed order, and takes the first that leaves enough units free on each pool.
//!
//! Bid prices and trunk reservation are both of this form.

use serde::{Deserialize, Serialize};

use crate::model::Network;
use crate::numerics::prefetch;
use crate::policy::decide::{Decide, Odds, Situation};
use crate::policy::renumber::Renumbering;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Thresholds {
    /// For each request type, the routes that it may take, in order.
    pub orders: Vec<Vec<usize>>,
    /// For each use of each route, the units that it must leave free.
    pub levels: Vec<u64>,
}

impl Decide for Thresholds {
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        let span = network.uses.joined_span(network.routes_of(request));
        prefetch(&self.orders[request]);
        prefetch(&network.uses.items()[span.clone()]);
        prefetch(&self.levels[span]);
    }

    #[inline]
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { network, request, free, .. } = situation;
        self.orders[request].iter().copied().find(|&route| self.leaves_enough(network, route, free))
    }
}

impl Thresholds {
    #[inline(always)]
    pub fn leaves_enough(&self, network: &Network, route: usize, free: &[u64]) -> bool {
        let uses = network.uses[route].iter().zip(&self.levels[network.uses.span(route)]);
        uses.fold(true, |fits, (u, level)| fits & (u.units.saturating_add(*level) <= free[u.pool]))
    }

    pub fn renumbered(&self, numbers: &Renumbering) -> Self {
        let Renumbering { old, new, .. } = *numbers;
        let mut orders: Vec<Vec<usize>> =
            self.orders.iter().map(|order| numbers.kept(order).collect()).collect();
        numbers.opened.iter().for_each(|&route| orders[new.routes[route].request].push(route));
        let mut levels = vec![0; new.uses.items().len()];
        for (before, now) in
            numbers.routes.iter().enumerate().filter_map(|(before, now)| Some((before, (*now)?)))
        {
            for (u, &level) in old.uses[before].iter().zip(&self.levels[old.uses.span(before)]) {
                let place = new
                    .uses
                    .span(now)
                    .find(|&k| Some(new.uses.items()[k].pool) == numbers.pools[u.pool]);
                place.into_iter().for_each(|place| levels[place] = level);
            }
        }
        Self { orders, levels }
    }

    /// Whether thresholds read from a file have the shape that this network needs.
    pub fn has_shape_for(&self, network: &Network) -> bool {
        let is_of_its_type = |(request, order): (usize, &Vec<usize>)| {
            order.iter().all(|route| network.routes_of(request).contains(route))
        };
        self.orders.len() == network.request_count()
            && self.levels.len() == network.uses.items().len()
            && self.orders.iter().enumerate().all(is_of_its_type)
    }
}
