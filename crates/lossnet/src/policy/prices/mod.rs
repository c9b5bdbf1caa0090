//! State-dependent prices.
//!
//! The future revenue of a state is taken to be a sum of simple terms: a rent on the work held in
//! each pool, a curve in each gauge's reading, and a product for each two crowded gauges. A route's
//! price is what taking it would remove from that sum. A request is served on the route whose
//! reward most exceeds its price, if any does.

mod basis;
mod coupling;
mod curve;
mod list;
mod marginal;
mod moments;
mod observer;
mod start;
mod tariff;
mod tune;

use std::sync::Arc;

use coupling::{Coupled, Coupling, Field};
use curve::{Curve, Worth};
use list::PriceList;
pub(crate) use tariff::Tariff;
pub(crate) use tune::fit;

use super::{Arrival, Decide, Gauges};
use crate::model::{Network, Use};
use crate::rows::{Rows, prefetch};

#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub tariff: Tariff,
    /// Each route's net reward and bonus, less its rent.
    margins: Vec<f64>,
    pub gauges: Arc<Gauges>,
    /// What each route takes from the gauges that have curves.
    footprints: Rows<Use>,
    worths: Vec<Worth>,
    list: Option<PriceList>,
    coupled: Coupled,
    /// While fitting, one arrival in so many tries a route at random. Otherwise 0.
    curiosity: usize,
}

impl Prices {
    pub fn new(network: &Network, tariff: Tariff) -> Self {
        let gauges = tariff.gauges(network);
        let worths: Vec<Worth> = tariff.curves.iter().map(Worth::new).collect();
        let margins: Vec<f64> = (0..network.routes.len())
            .map(|route| {
                network.surplus(route, &tariff.rents)
                    + tariff.bonuses.get(network.routes[route].request).unwrap_or(&0.)
            })
            .collect();
        let shortlisted =
            tariff.treats_like_pools_alike(network).then(|| gauges.shortlisted(network)).flatten();
        let coupled = Coupled::new(&tariff.coupling, &gauges.footprints);
        let list = || PriceList::new(network, &gauges, &worths, &margins, &coupled);
        Self {
            list: shortlisted.is_none().then(list).flatten(),
            coupled,
            footprints: gauges.footprints.clone(),
            gauges: shortlisted.unwrap_or(gauges).into(),
            margins,
            worths,
            tariff,
            curiosity: 0,
        }
    }

    /// The route's net reward less its rent and curves, or minus infinity if it does not fit.
    #[inline(always)]
    fn uncoupled_surplus(&self, route: usize, free: &[u64]) -> f64 {
        let mut left = self.margins[route];
        for u in &self.footprints[route] {
            left -= self.worths[u.pool].price(free[u.pool], u.units);
        }
        left
    }

    /// What serving a request on `route` earns, less the future revenue that it displaces.
    pub fn surplus(&self, route: usize, free: &[u64]) -> f64 {
        self.surplus_in(&self.coupled.field(free), route, free)
    }

    #[inline(always)]
    fn surplus_in(&self, field: &Field, route: usize, free: &[u64]) -> f64 {
        let coupled = if self.coupled.is_empty() { 0. } else { self.coupled.price(field, route) };
        self.uncoupled_surplus(route, free) - coupled
    }

    /// The type's route of most surplus if that is above 0, and the first in a tie.
    #[inline(always)]
    fn best(
        &self,
        network: &Network,
        request: usize,
        free: &[u64],
        field: &Field,
    ) -> Option<usize> {
        match &self.list {
            Some(list) if self.coupled.is_empty() => list.best(request, free, None),
            Some(list) => list.best(request, free, Some(&field.slopes)),
            None => self.best_unlisted(network, request, free, field),
        }
    }

    fn best_unlisted(
        &self,
        network: &Network,
        request: usize,
        free: &[u64],
        field: &Field,
    ) -> Option<usize> {
        let (mut best, mut most) = (usize::MAX, 0.);
        let mut look = |route: usize| {
            let surplus = self.surplus_in(field, route, free);
            if surplus > most || (surplus == most && surplus > 0. && route < best) {
                (best, most) = (route, surplus);
            }
        };
        match &self.gauges.shortlist {
            Some(shortlist) => shortlist.visit(request, free, &mut look),
            None => network.routes_of(request).for_each(look),
        }
        (best != usize::MAX).then_some(best)
    }
}

impl Decide for Prices {
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        match &self.list {
            Some(list) => list.fetch(request),
            None => prefetch(self.footprints.joined(network.routes_of(request))),
        }
    }

    #[inline(always)]
    fn decide(&self, arrival: Arrival, draw: impl FnOnce(usize) -> usize) -> Option<usize> {
        let Arrival { network, request, free, .. } = arrival;
        if self.curiosity > 0 {
            let mut routes = network.routes_of(request);
            if let Some(route) = routes
                .nth(draw(self.curiosity * routes.len().max(1)))
                .filter(|&route| network.fits(route, free))
            {
                return Some(route);
            }
        }
        match &self.list {
            Some(list) if self.coupled.is_empty() => list.best(request, free, None),
            Some(list) => list.best(request, free, Some(&list.slopes(&self.coupled, free))),
            None => self.best_unlisted(network, request, free, &self.coupled.field(free)),
        }
    }
}
