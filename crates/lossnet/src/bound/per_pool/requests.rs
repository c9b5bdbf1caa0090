//! The request types' side of the per-pool bound: what they keep, and the step in the payments.

use super::member::Member;
use crate::bound::relaxation::Relaxation;
use crate::model::Network;
use crate::numerics::Rows;

pub(super) struct TypeProblems<'a> {
    network: &'a Network,
    /// The fluid prices of the pools without a chain, and 0 for the others.
    prices: Vec<f64>,
    /// For each route, the chained pools that it pays, each with the number of its offer.
    links: Rows<(usize, usize)>,
    /// Each route's share of its type: the primal side of the descent.
    pub shares: Vec<f64>,
}

impl<'a> TypeProblems<'a> {
    pub fn new(network: &'a Network, fluid: &Relaxation) -> Self {
        let links = network.routes.iter().map(|_| []).collect();
        Self { network, prices: fluid.prices.clone(), links, shares: fluid.shares.clone() }
    }

    pub fn link(&mut self, members: &[Member]) {
        let mut links = vec![Vec::new(); self.network.routes.len()];
        for (m, member) in members.iter().enumerate() {
            if let Some(pool) = member.cut.pool() {
                self.prices[pool] = 0.;
            }
            member.routes.iter().for_each(|&(route, offer)| links[route].push((m, offer)));
        }
        self.links = links.into_iter().collect();
    }

    /// A route that loses money is never worth taking, so the optimum is the same without it.
    fn routes(&self, request: usize) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let network = self.network;
        network.routes_of(request).filter(move |&route| network.gain(route) > 0.)
    }

    fn surplus(&self, route: usize, pay: impl Fn(usize, usize) -> f64) -> f64 {
        self.network.surplus(route, &self.prices)
            - self.links[route].iter().map(|&(m, offer)| pay(m, offer)).sum::<f64>()
    }

    /// The bound, less what the chained pools collect.
    pub fn kept(&self, members: &[Member], pay: impl Fn(&Member) -> &[f64]) -> f64 {
        let rents = self
            .prices
            .iter()
            .zip(&self.network.capacity)
            .map(|(price, &units)| price * units as f64);
        let best = |request| {
            self.routes(request)
                .map(|i| self.surplus(i, |m, offer| pay(&members[m])[offer]))
                .fold(0., f64::max)
        };
        rents
            .chain(
                self.network.rates.iter().enumerate().map(|(request, rate)| rate * best(request)),
            )
            .sum()
    }

    /// A proximal gradient step. Each payment falls with the share that the pool accepts, and rises
    /// with the share that the type sends. The latter is taken at the new payments, by `balance`.
    pub fn step(&mut self, members: &mut [Member], momentum: f64) {
        for member in members.iter_mut() {
            let falls = member.steps.iter().zip(&member.response.accepted);
            member
                .pay
                .iter_mut()
                .zip(falls)
                .for_each(|(pay, (step, accepted))| *pay -= step * accepted);
        }
        for route in 0..self.shares.len() {
            self.shift(members, Some(route), self.shares[route]);
        }
        (0..self.network.request_count()).for_each(|request| self.balance(members, request));
        members.iter_mut().for_each(|member| member.extrapolate(momentum));
    }

    fn links(&self, route: Option<usize>) -> &[(usize, usize)] {
        route.map_or(&[], |route| &self.links[route])
    }

    fn shift(&self, members: &mut [Member], route: Option<usize>, share: f64) {
        for &(m, offer) in self.links(route) {
            members[m].pay[offer] += members[m].steps[offer] * share;
        }
    }

    /// Moves share from the type's worst option in use to its best, until they are level.
    /// `None` is the option of being blocked.
    fn balance(&mut self, members: &mut [Member], request: usize) {
        for _ in 0..20 + 2 * self.network.routes_of(request).len().min(50) {
            let blocked = 1. - self.routes(request).map(|route| self.shares[route]).sum::<f64>();
            let mut best = (0., None);
            let mut worst = (if blocked > 1e-12 { 0. } else { f64::INFINITY }, None);
            for route in self.routes(request) {
                let option = (self.surplus(route, |m, offer| members[m].pay[offer]), Some(route));
                if option.0 > best.0 {
                    best = option;
                }
                if option.0 < worst.0 && self.shares[route] > 0. {
                    worst = option;
                }
            }
            let (to, from) = (self.links(best.1), self.links(worst.1));
            let apart = to
                .iter()
                .filter(|link| !from.contains(link))
                .chain(from.iter().filter(|link| !to.contains(link)));
            let penalty = apart.fold(0., |sum, &(m, offer)| sum + members[m].steps[offer]);
            let moved = ((best.0 - worst.0) / penalty)
                .min(worst.1.map_or(blocked, |route| self.shares[route]));
            if best.0 - worst.0 <= 1e-5 * penalty {
                return;
            }
            for (route, change) in [(best.1, moved), (worst.1, -moved)] {
                self.shift(members, route, change);
                route.into_iter().for_each(|route| self.shares[route] += change);
            }
        }
    }
}
