//! Policies that keep nothing back, and differ only in where they put a request.

use serde::{Deserialize, Serialize};

use crate::model::Network;
use crate::numerics::prefetch;
use crate::policy::decide::{Decide, Odds, Situation};

fn fitting(situation: &Situation) -> impl Iterator<Item = usize> {
    let routes = situation.network.routes_of(situation.request);
    routes.filter(|&route| situation.network.fits(route, situation.free))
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
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        Self::route(situation.network, situation.request, situation.free)
    }
}

impl FirstFit {
    #[inline(always)]
    pub fn route(network: &Network, request: usize, free: &[u64]) -> Option<usize> {
        // Written out, because an adapter is not inlined into the simulator's loop.
        #[expect(clippy::manual_find)]
        for route in network.routes_of(request) {
            if network.fits(route, free) {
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
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        match fitting(&situation).count() {
            0 => None,
            count => fitting(&situation).nth(draw(Odds::Even(count))),
        }
    }
}

/// The route of least `key` among those that fit and that `pays` accepts; the first in a tie.
/// `key` folds the shares of its pools that the route would leave free.
#[inline(always)]
fn least_by(
    situation: &Situation,
    key: impl Fn((f64, f64), f64) -> (f64, f64),
    pays: impl Fn(usize) -> bool,
) -> Option<usize> {
    let Situation { network, free, .. } = *situation;
    let mut best = ((f64::INFINITY, 0.), usize::MAX);
    let mut look = |route: usize| {
        if network.fits(route, free) {
            let left = network.uses[route].iter().map(|u| {
                (free[u.pool] - u.units) as i64 as f64 / network.capacity[u.pool] as i64 as f64
            });
            let scored = (left.fold((0., 0.), &key), route);
            best = if scored < best && pays(route) { scored } else { best };
        }
    };
    match situation.shortlist {
        Some(shortlist) => shortlist.visit(situation.request, free, &mut look),
        None => network.routes_of(situation.request).for_each(look),
    }
    (best.1 != usize::MAX).then_some(best.1)
}

/// A way to choose among the routes that fit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FitRule {
    FirstFit,
    BestFit,
    LeastLoaded,
}

impl FitRule {
    pub const ALL: [Self; 3] = [Self::FirstFit, Self::BestFit, Self::LeastLoaded];

    pub fn name(self) -> &'static str {
        ["first-fit", "best-fit", "least-loaded"][self as usize]
    }

    /// `pays` says whether a route is worth taking. It is asked only of a route that would be chosen.
    #[inline(always)]
    pub fn choose(self, situation: &Situation, pays: impl Fn(usize) -> bool) -> Option<usize> {
        match self {
            Self::FirstFit => fitting(situation).find(|&route| pays(route)),
            Self::BestFit => least_by(situation, |(sum, _), left| (sum + left, 0.), pays),
            Self::LeastLoaded => least_by(
                situation,
                |(fullest, sum), left| (fullest.max(1. - left), sum + 1. - left),
                pays,
            ),
        }
    }
}

/// The pattern whose fullest pool is left least full, and then whose pools are in sum.
#[derive(Clone, Debug)]
pub(crate) struct LeastLoaded;

impl Decide for LeastLoaded {
    #[inline(always)]
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        FitRule::LeastLoaded
            .choose(&situation, |route| situation.network.routes[route].net_reward >= 0.)
    }
}

/// The pattern that leaves least free, summing over its pools the share left of each.
#[derive(Clone, Debug)]
pub(crate) struct BestFit;

impl Decide for BestFit {
    #[inline(always)]
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        FitRule::BestFit
            .choose(&situation, |route| situation.network.routes[route].net_reward >= 0.)
    }
}
