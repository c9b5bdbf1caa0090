//! The request types' side of the decomposition: what they keep, and the step in the payments.

use super::Member;
use crate::bound::Relaxation;
use crate::model::Network;
use crate::rows::Rows;

pub(super) struct Requests<'a> {
    network: &'a Network,
    /// The fluid prices of the pools without a chain, and 0 for the others.
    prices: Vec<f64>,
    /// For each route, the members that it pays, with its offer to each.
    links: Rows<(usize, usize)>,
    /// Each route's share of its type: the primal side of the descent.
    pub shares: Vec<f64>,
}

impl<'a> Requests<'a> {
    pub fn new(network: &'a Network, fluid: &Relaxation) -> Self {
        let links = network.routes.iter().map(|_| []).collect();
        Self { network, prices: fluid.prices.clone(), links, shares: fluid.shares.clone() }
    }

    /// About the operations in one step.
    pub fn cost(&self) -> f64 {
        200. * self.network.uses.items().len() as f64
    }

    pub fn link(&mut self, members: &[Member]) {
        let mut links = vec![Vec::new(); self.network.routes.len()];
        for (m, member) in members.iter().enumerate() {
            self.prices[member.pool] = 0.;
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

    /// The bound, less what the members collect.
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

    /// Raises each payment by as much as its type wants more of the pool than the pool accepts.
    /// The wants are those at the new payments, which makes this a proximal step.
    pub fn step(&mut self, members: &mut [Member], momentum: f64) {
        for member in members.iter_mut() {
            let offers = member.chain.offers.items().iter().zip(&member.accepted);
            member
                .pay
                .iter_mut()
                .zip(offers)
                .for_each(|(pay, (offer, accepted))| *pay -= member.step * offer.stake * accepted);
        }
        for route in 0..self.shares.len() {
            self.shift(members, Some(route), self.shares[route]);
        }
        (0..self.network.request_count()).for_each(|request| self.balance(members, request));
        for member in members {
            for (pay, settled) in member.pay.iter_mut().zip(&mut member.settled) {
                *pay += momentum * (*pay - std::mem::replace(settled, *pay));
            }
        }
    }

    fn stiffness(members: &[Member], &(m, offer): &(usize, usize)) -> f64 {
        members[m].step * members[m].chain.offers.items()[offer].stake
    }

    fn links(&self, route: Option<usize>) -> &[(usize, usize)] {
        route.map_or(&[], |route| &self.links[route])
    }

    fn shift(&self, members: &mut [Member], route: Option<usize>, share: f64) {
        for link in self.links(route) {
            members[link.0].pay[link.1] += Self::stiffness(members, link) * share;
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
            let stiffness = apart.fold(0., |sum, link| sum + Self::stiffness(members, link));
            let moved = ((best.0 - worst.0) / stiffness)
                .min(worst.1.map_or(blocked, |route| self.shares[route]));
            if best.0 - worst.0 <= 1e-5 * stiffness {
                return;
            }
            for (route, change) in [(best.1, moved), (worst.1, -moved)] {
                self.shift(members, route, change);
                route.into_iter().for_each(|route| self.shares[route] += change);
            }
        }
    }
}
