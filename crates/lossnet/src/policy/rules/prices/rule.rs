//! The decision of the price policy.

use std::sync::Arc;

use super::coupling::{Crowding, PreparedCoupling};
use super::curve::PreparedCurve;
use super::list::PriceList;
use super::weights::ValueWeights;
use crate::model::{Network, Use};
use crate::numerics::{Rows, prefetch};
use crate::policy::decide::{Decide, Odds, Situation};
use crate::state::Counters;

#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub weights: ValueWeights,
    /// Each route's net reward and bonus, less its rent.
    margins: Vec<f64>,
    pub counters: Arc<Counters>,
    /// What each route takes from the counters that have curves.
    pub footprints: Rows<Use>,
    pub curves: Vec<PreparedCurve>,
    list: Option<PriceList>,
    pub coupled: PreparedCoupling,
    /// While fitting, one arrival in so many tries a route at random. Otherwise 0.
    exploration: usize,
}

impl Prices {
    pub fn new(network: &Network, weights: ValueWeights) -> Self {
        let counters = weights.counters(network);
        let curves: Vec<PreparedCurve> = weights.curves.iter().map(PreparedCurve::new).collect();
        let margins: Vec<f64> = (0..network.routes.len())
            .map(|route| {
                network.surplus(route, &weights.rents)
                    + weights.bonuses.get(network.routes[route].request).unwrap_or(&0.)
            })
            .collect();
        let shortlisted =
            weights.is_symmetric(network).then(|| counters.shortlisted(network)).flatten();
        let coupled = PreparedCoupling::new(&weights.coupling, &counters.footprints);
        let list = || PriceList::new(network, &counters, &curves, &margins, &coupled);
        Self {
            list: shortlisted.is_none().then(list).flatten(),
            coupled,
            footprints: counters.footprints.clone(),
            counters: shortlisted.unwrap_or(counters).into(),
            margins,
            curves,
            weights,
            exploration: 0,
        }
    }

    /// The same prices, but one arrival in `one_in` tries a route at random.
    pub fn exploring(self, one_in: usize) -> Self {
        Self { exploration: one_in, ..self }
    }

    /// The route's net reward less its rent and curves, or minus infinity if it does not fit.
    #[inline(always)]
    fn uncoupled_surplus(&self, route: usize, free: &[u64]) -> f64 {
        let mut left = self.margins[route];
        for u in &self.footprints[route] {
            left -= self.curves[u.pool].price(free[u.pool], u.units);
        }
        left
    }

    /// What serving a request on `route` earns, less the future revenue that it displaces.
    pub fn surplus(&self, route: usize, free: &[u64]) -> f64 {
        self.surplus_in(&self.coupled.field(free), route, free)
    }

    #[inline(always)]
    pub fn surplus_in(&self, field: &Crowding, route: usize, free: &[u64]) -> f64 {
        let coupled = if self.coupled.is_empty() { 0. } else { self.coupled.price(field, route) };
        self.uncoupled_surplus(route, free) - coupled
    }

    /// The type's route of most surplus if that is above 0, and the first in a tie. With it comes that surplus.
    #[inline(always)]
    pub fn best(
        &self,
        network: &Network,
        request: usize,
        free: &[u64],
        field: &Crowding,
    ) -> Option<(usize, f64)> {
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
        field: &Crowding,
    ) -> Option<(usize, f64)> {
        let (mut best, mut most) = (usize::MAX, 0.);
        let mut look = |route: usize| {
            let surplus = self.surplus_in(field, route, free);
            if surplus > most || (surplus == most && surplus > 0. && route < best) {
                (best, most) = (route, surplus);
            }
        };
        match &self.counters.shortlist {
            Some(shortlist) => shortlist.visit(request, free, &mut look),
            None => network.routes_of(request).for_each(look),
        }
        (best != usize::MAX).then_some((best, most))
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
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { network, request, free, .. } = situation;
        if self.exploration > 0 {
            let mut routes = network.routes_of(request);
            if let Some(route) = routes
                .nth(draw(Odds::Even(self.exploration * routes.len().max(1))))
                .filter(|&route| network.fits(route, free))
            {
                return Some(route);
            }
        }
        Some(match &self.list {
            Some(list) if self.coupled.is_empty() => list.best(request, free, None)?.0,
            Some(list) => list.best(request, free, Some(&self.coupled.listed_slopes(free)))?.0,
            None => self.best_unlisted(network, request, free, &self.coupled.field(free))?.0,
        })
    }
}
