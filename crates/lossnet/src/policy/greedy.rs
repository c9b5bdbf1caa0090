//! Policies that keep nothing back, and differ only in where they put a request.

use super::{Arrival, Decide};
use crate::model::Network;
use crate::rows::prefetch;

fn fitting(arrival: &Arrival) -> impl Iterator<Item = usize> {
    let routes = arrival.network.routes_of(arrival.request);
    routes.filter(|&route| arrival.network.fits(route, arrival.free))
}

/// The first pattern that fits.
#[derive(Clone, Debug)]
pub(crate) struct FirstFit;

impl Decide for FirstFit {
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        prefetch(network.uses.joined(network.routes_of(request)));
    }

    #[inline(always)]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        // Written out, because an adapter is not inlined into the simulator's loop.
        #[expect(clippy::manual_find)]
        for route in arrival.network.routes_of(arrival.request) {
            if arrival.network.fits(route, arrival.free) {
                return Some(route);
            }
        }
        None
    }
}

/// Any pattern that fits, each as likely.
#[derive(Clone, Debug)]
pub(crate) struct Random;

impl Decide for Random {
    #[inline(always)]
    fn decide(&self, arrival: Arrival, draw: impl FnOnce(usize) -> usize) -> Option<usize> {
        match fitting(&arrival).count() {
            0 => None,
            count => fitting(&arrival).nth(draw(count)),
        }
    }
}

/// The route of least `key` among those that fit and do not lose money; the first in a tie.
/// `key` folds the shares of its pools that the route would leave free.
#[inline(always)]
fn least_by(arrival: &Arrival, key: impl Fn((f64, f64), f64) -> (f64, f64)) -> Option<usize> {
    let Arrival { network, free, .. } = *arrival;
    let mut best = ((f64::INFINITY, 0.), usize::MAX);
    let mut look = |route: usize| {
        if network.fits(route, free) && network.routes[route].net_reward >= 0. {
            let left = network.uses[route].iter().map(|u| {
                (free[u.pool] - u.units) as i64 as f64 / network.capacity[u.pool] as i64 as f64
            });
            let own = (left.fold((0., 0.), &key), route);
            best = if own < best { own } else { best };
        }
    };
    match arrival.shortlist {
        Some(shortlist) => shortlist.visit(arrival.request, free, &mut look),
        None => network.routes_of(arrival.request).for_each(look),
    }
    (best.1 != usize::MAX).then_some(best.1)
}

/// The pattern whose fullest pool is left least full, and then whose pools are in sum.
#[derive(Clone, Debug)]
pub(crate) struct LeastLoaded;

impl Decide for LeastLoaded {
    #[inline(always)]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        least_by(&arrival, |(fullest, sum), left| (fullest.max(1. - left), sum + 1. - left))
    }
}

/// The pattern that leaves least free, summing over its pools the share left of each.
#[derive(Clone, Debug)]
pub(crate) struct BestFit;

impl Decide for BestFit {
    #[inline(always)]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        least_by(&arrival, |(sum, _), left| (sum + left, 0.))
    }
}
