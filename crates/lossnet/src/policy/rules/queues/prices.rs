//! The price policy with queues, which admits, routes and orders in one decision.
//!
//! With V the value of a state, from `value.rs`, a request starts on the route that has a place for it
//! and adds most to
//!
//! ```text
//! net reward + V(after the start) − V(before)
//! ```
//!
//! if that is not below 0. So units may stay idle while a backlog waits. An arrival joins its queue
//! unless that lowers V. `train::prices::queues` fits the weights.

use serde::{Deserialize, Serialize};

use super::value::{Counts, ValueTerms};
use super::view::{Ask, Offer, QueueView, Reception, Start};
use crate::model::Network;
use crate::state::{Customer, State};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct QueueWeights {
    /// a, followed by the lower triangle of B.
    pub weights: Vec<f64>,
    /// By request type, what it counts on top of the reward in order to meet targets. May be empty.
    pub bonuses: Vec<f64>,
    /// By request type, the longest queue that V was fitted to. A longer one is treated as that one is.
    /// Older files have none, and their V is not trusted to hold back a request that never abandons.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub longest: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct QueuePrices {
    pub weights: QueueWeights,
    pub terms: ValueTerms,
    /// The types that would not start even from a full queue in an empty system. They are turned away,
    /// since they would wait in vain.
    refused: Vec<usize>,
    /// While fitting, one decision in so many is made at random. Otherwise 0.
    pub exploration: u64,
}

impl QueuePrices {
    /// `None` unless the weights suit the network.
    pub fn with_weights(network: &Network, weights: QueueWeights) -> Option<Self> {
        let terms = ValueTerms::new(network);
        if weights.weights.len() != terms.count()
            || ![0, network.request_count()].contains(&weights.longest.len())
        {
            return None;
        }
        let mut prices = Self { weights, terms, refused: Vec::new(), exploration: 0 };
        let never_starts = |&(request, &longest): &(usize, &usize)| {
            let mut idle = Counts {
                serving: vec![0.; network.routes.len()],
                waiting: vec![0.; network.request_count()],
                free: network.capacity.iter().map(|&units| units as f64).collect(),
            };
            idle.waiting[request] = longest as f64;
            let stay = prices.value(&idle);
            longest > 0 && prices.starts(network, &mut idle, request, 1.).all(|own| own.1 < stay)
        };
        let refused = prices.weights.longest.iter().enumerate().filter(never_starts);
        prices.refused = refused.map(|(request, _)| request).collect();
        Some(prices)
    }

    /// The policy while it is fitted, which must see the states that it would avoid.
    pub fn exploring(self, one_in: u64) -> Self {
        Self { exploration: one_in, refused: Vec::new(), ..self }
    }

    fn longest(&self, request: usize) -> usize {
        self.weights.longest.get(request).copied().unwrap_or(usize::MAX)
    }

    pub fn counts(&self, network: &Network, state: &State) -> Counts {
        let waiting =
            (0..network.request_count()).map(|l| state.queues.len(l).min(self.longest(l)));
        Counts {
            serving: state.serving.iter().map(|&count| f64::from(count)).collect(),
            waiting: waiting.map(|count| count as f64).collect(),
            free: state.stock.free[..network.pool_count()]
                .iter()
                .map(|&free| free as f64)
                .collect(),
        }
    }

    pub fn value(&self, counts: &Counts) -> f64 {
        let mut value = 0.;
        self.terms.each(counts, |k, term| value += self.weights.weights[k] * term);
        value
    }

    /// The net reward of a route, with its type's bonus.
    pub fn reward(&self, network: &Network, route: usize) -> f64 {
        network.routes[route].net_reward
            + self.weights.bonuses.get(network.routes[route].request).unwrap_or(&0.)
    }

    /// Each route of a type that fits, with its reward plus V after a start that takes `dequeued`
    /// requests, 0 or 1, out of the queue.
    fn starts(
        &self,
        network: &Network,
        counts: &mut Counts,
        request: usize,
        dequeued: f64,
    ) -> impl Iterator<Item = (usize, f64)> {
        network.routes_of(request).filter_map(move |route| {
            if network.uses[route].iter().any(|u| u.units as f64 > counts.free[u.pool]) {
                return None;
            }
            counts.serve(network, route, 1.);
            counts.waiting[request] -= dequeued;
            let worth = self.reward(network, route) + self.value(counts);
            counts.serve(network, route, -1.);
            counts.waiting[request] += dequeued;
            Some((route, worth))
        })
    }

    /// The source of a random decision, if this is to be one. It is drawn from the state, so that
    /// the policy needs no generator of its own.
    fn chance(&self, state: &State) -> Option<fastrand::Rng> {
        let seed = state.now().to_bits() ^ (state.queues.total as u64).rotate_left(32);
        let mut rng = fastrand::Rng::with_seed(seed);
        (self.exploration > 0 && rng.u64(..self.exploration) == 0).then_some(rng)
    }

    pub fn next(&self, view: QueueView, mut ask: impl Ask) -> Option<Start> {
        let QueueView { network, state, .. } = view;
        if let Some(mut rng) = self.chance(state) {
            let customer = view.heads().nth(rng.usize(..view.heads().count()))?;
            return Some((customer.ticket, ask(any_route(network, customer, &mut rng)?)?));
        }
        let mut counts = self.counts(network, state);
        let (stay, mut starts) = (self.value(&counts), Vec::new());
        let is_idle = || state.serving.iter().all(|&count| count == 0);
        for request in view.heads().map(|head| head.ticket.request) {
            let terms = network.queues[request];
            let must_start = self.weights.longest.is_empty()
                && (terms.is_endless() || (terms.impatience == 0. && is_idle()));
            let own = self.starts(network, &mut counts, request, 1.);
            starts.extend(own.filter(|start| must_start || start.1 >= stay));
        }
        best_first(starts).find_map(|route| {
            let customer = &state.queues.line(network.routes[route].request)[0];
            Some((customer.ticket, ask(Offer { route: Some(route), ..Offer::of(customer) })?))
        })
    }

    pub fn receive(&self, view: QueueView, newcomer: &Customer, mut ask: impl Ask) -> Reception {
        let (QueueView { network, state, .. }, request) = (view, newcomer.ticket.request);
        if let Some(mut rng) = self.chance(state) {
            return view
                .start_or_join(request, any_route(network, newcomer, &mut rng).and_then(ask));
        }
        let (terms, mut counts) = (network.queues[request], self.counts(network, state));
        let has_place =
            state.queues.len(request) < terms.places && !self.refused.contains(&request);
        let mut joined = None;
        if has_place {
            let after = (counts.waiting[request] + 1.).min(self.longest(request) as f64);
            counts.waiting[request] = after;
            joined = Some(self.value(&counts));
            counts.waiting[request] = after - 1.;
        }
        let blocked = self.value(&counts);
        // If waiting costs nothing, a place in the queue is an option that can only be worth something.
        let joined = joined.filter(|&joined| joined >= blocked || terms.cost == 0.);
        let starts = self.starts(network, &mut counts, request, 0.);
        let starts = starts.filter(|start| start.1 >= joined.unwrap_or(blocked)).collect();
        match best_first(starts).find_map(|i| ask(Offer { route: Some(i), ..Offer::of(newcomer) }))
        {
            Some(assignment) => Reception::Start(assignment),
            None if joined.is_some() => Reception::Join,
            None => Reception::Block,
        }
    }
}

/// The routes of some starts in order of their worth, and the earlier route in a tie.
fn best_first(mut starts: Vec<(usize, f64)>) -> impl Iterator<Item = usize> {
    starts.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    starts.into_iter().map(|start| start.0)
}

/// An offer of any of a request's routes, or of none, each as likely.
fn any_route<'a>(
    network: &Network,
    customer: &'a Customer,
    rng: &mut fastrand::Rng,
) -> Option<Offer<'a>> {
    let mut routes = network.routes_of(customer.ticket.request);
    let route = routes.nth(rng.usize(..=routes.len()))?;
    Some(Offer { route: Some(route), ..Offer::of(customer) })
}
