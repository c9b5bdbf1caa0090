//! Policies that admit whatever fits, and differ only in where they put it.

use super::{Arrival, Decide};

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
