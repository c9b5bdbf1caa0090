//! State-dependent prices.
//!
//! The future revenue of a state is taken to be a sum of simple terms: a rent on the work held in
//! each pool, a curve in each gauge's reading, and a product for each two crowded gauges. A route's
//! price is what taking it would remove from that sum. A request is served on the route whose
//! reward most exceeds its price, if any does.

mod basis;
mod coupling;
mod curve;
mod moments;
mod observer;
mod start;
mod tariff;
mod tune;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use coupling::{Coupled, Coupling};
use curve::{Curve, Worth};
pub(crate) use tariff::Tariff;
pub(crate) use tune::fit;

use super::{Arrival, Decide, Gauges};
use crate::model::{Network, Use};
use crate::rows::Rows;

/// The most prices that are worked out ahead: enough to fill a second-level cache.
const MOST_LISTED: u64 = 1 << 16;

#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub tariff: Tariff,
    /// Each route's net reward less its rent.
    margins: Vec<f64>,
    footprints: Rows<Use>,
    worths: Vec<Worth>,
    list: Option<PriceList>,
    coupled: Coupled,
    /// While fitting, one arrival in so many tries a route at random. Otherwise 0.
    curiosity: usize,
}

/// The curves' prices worked out ahead, where the pools are small enough.
#[derive(Clone, Debug)]
struct PriceList {
    prices: Vec<f64>,
    /// For each route, its gauges and where their prices start. The rows of a request type are
    /// padded to one length, so that the processor can foresee where each loop ends.
    entries: Rows<(u32, u32)>,
}

impl PriceList {
    fn new(network: &Network, gauges: &Gauges, worths: &[Worth]) -> Option<Self> {
        let mut prices =
            vec![0.; *gauges.empty.first().filter(|&&full| full < MOST_LISTED)? as usize + 1];
        let mut starts = HashMap::new();
        for &u in gauges.footprints.items() {
            if let Entry::Vacant(start) = starts.entry(u) {
                if prices.len() as u64 + gauges.empty[u.pool] > MOST_LISTED {
                    return None;
                }
                start.insert(prices.len() as u32);
                prices.extend(
                    (0..=gauges.empty[u.pool])
                        .map(|reading| worths[u.pool].price(reading, u.units)),
                );
            }
        }
        let mut entries = Rows::new();
        for routes in (0..network.request_count()).map(|request| network.routes_of(request)) {
            let longest =
                routes.clone().map(|route| gauges.footprints[route].len()).max().unwrap_or(0);
            for route in routes {
                let own = gauges.footprints[route].iter().map(|u| (u.pool as u32, starts[u]));
                entries.push(own.chain(std::iter::repeat((0, 0))).take(longest));
            }
        }
        Some(Self { prices, entries })
    }
}

impl Prices {
    pub fn new(network: &Network, tariff: Tariff) -> Self {
        let gauges = tariff.gauges(network);
        let worths: Vec<Worth> = tariff.curves.iter().map(Worth::new).collect();
        Self {
            margins: (0..network.routes.len())
                .map(|route| network.surplus(route, &tariff.rents))
                .collect(),
            list: PriceList::new(network, &gauges, &worths),
            coupled: Coupled::new(&tariff.coupling, &gauges.footprints),
            footprints: gauges.footprints,
            worths,
            tariff,
            curiosity: 0,
        }
    }

    /// The route's net reward less its rent and curves, or minus infinity if it does not fit.
    #[inline]
    fn uncoupled_surplus(&self, route: usize, free: &[u64]) -> f64 {
        let margin = self.margins[route];
        match &self.list {
            Some(list) => {
                let price = |&(gauge, start): &(u32, u32)| {
                    list.prices[start as usize + free[gauge as usize] as usize]
                };
                list.entries[route].iter().fold(margin, |left, entry| left - price(entry))
            }
            None => self.footprints[route]
                .iter()
                .fold(margin, |left, u| left - self.worths[u.pool].price(free[u.pool], u.units)),
        }
    }

    /// Gives `each` the surplus of every route in `routes`: what serving a request there earns,
    /// less the future revenue that it displaces.
    #[inline]
    pub fn surpluses(
        &self,
        routes: std::ops::Range<usize>,
        free: &[u64],
        mut each: impl FnMut(usize, f64),
    ) {
        if self.coupled.is_empty() {
            routes.for_each(|route| each(route, self.uncoupled_surplus(route, free)));
        } else {
            let field = self.coupled.field(free);
            routes.for_each(|route| {
                each(route, self.uncoupled_surplus(route, free) - self.coupled.price(&field, route))
            });
        }
    }
}

impl Decide for Prices {
    #[inline]
    fn decide(&self, arrival: Arrival, draw: impl FnOnce(usize) -> usize) -> Option<usize> {
        let Arrival { network, request, free, .. } = arrival;
        let routes = network.routes_of(request);
        if self.curiosity > 0
            && let Some(route) = routes.clone().nth(draw(self.curiosity * routes.len().max(1)))
            && network.fits(route, free)
        {
            return Some(route);
        }
        let (mut best, mut most) = (usize::MAX, 0.);
        self.surpluses(routes, free, |route, surplus| {
            best = std::hint::select_unpredictable(surplus > most, route, best);
            most = if surplus > most { surplus } else { most };
        });
        (best != usize::MAX).then_some(best)
    }
}
