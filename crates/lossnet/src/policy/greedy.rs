//! Policies that keep nothing back, and differ only in where they put a request.

use super::{Arrival, Decide};
use crate::model::Use;

fn fitting(arrival: &Arrival) -> impl Iterator<Item = usize> {
    let routes = arrival.network.routes_of(arrival.request);
    routes.filter(|&route| arrival.network.fits(route, arrival.free))
}

/// The first pattern that fits.
#[derive(Clone, Debug)]
pub(crate) struct FirstFit;

impl Decide for FirstFit {
    #[inline]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        fitting(&arrival).next()
    }
}

/// Any pattern that fits, each as likely.
#[derive(Clone, Debug)]
pub(crate) struct Random;

impl Decide for Random {
    #[inline]
    fn decide(&self, arrival: Arrival, draw: impl FnOnce(usize) -> usize) -> Option<usize> {
        match fitting(&arrival).count() {
            0 => None,
            count => fitting(&arrival).nth(draw(count)),
        }
    }
}

/// The route of least `key` among those that fit and do not lose money; the first in a tie.
#[inline]
fn least_by(
    arrival: &Arrival,
    key: impl Fn(&mut dyn Iterator<Item = f64>) -> (f64, f64),
) -> Option<usize> {
    let Arrival { network, free, .. } = *arrival;
    let keyed =
        fitting(arrival).filter(|&route| network.routes[route].net_reward >= 0.).map(|route| {
            let left = |u: &Use| (free[u.pool] - u.units) as f64 / network.capacity[u.pool] as f64;
            (key(&mut network.uses[route].iter().map(left)), route)
        });
    keyed.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|best| best.1)
}

/// The pattern whose fullest pool is left least full, and then whose pools are in sum.
#[derive(Clone, Debug)]
pub(crate) struct LeastLoaded;

impl Decide for LeastLoaded {
    #[inline]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        least_by(&arrival, |left| {
            left.fold((0., 0.), |(fullest, sum), left| (fullest.max(1. - left), sum + 1. - left))
        })
    }
}

/// The pattern that leaves least free, summing over its pools the share left of each.
#[derive(Clone, Debug)]
pub(crate) struct BestFit;

impl Decide for BestFit {
    #[inline]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        least_by(&arrival, |left| (left.sum(), 0.))
    }
}
