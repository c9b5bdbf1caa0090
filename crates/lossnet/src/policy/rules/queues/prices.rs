//! The price policy with queues. It values a state by
//!
//! ```text
//! V = a·x + yᵀ B y
//! ```
//!
//! The variables x are the requests in service on each route, those waiting of each type, and terms
//! that fall from 1 towards 0 as a pool gains free units or a queue gains requests. The y are the first
//! few of them. A request starts on the route that adds most to its net reward plus V, if that gains
//! anything, and an arrival joins its queue unless that lowers V. `train::queue_prices` fits a and B.

use serde::{Deserialize, Serialize};

use super::view::{QueueView, Reception};
use crate::model::Network;

/// With more variables than this, V has no products.
const MOST_PAIRED: usize = 28;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct QueueWeights {
    /// a, followed by the lower triangle of B.
    pub weights: Vec<f64>,
    /// By request type, what it counts on top of the reward in order to meet targets. May be empty.
    pub bonuses: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Variable {
    Serving(usize),
    Waiting(usize),
    /// A pool or a type, and the free units or the requests at which the term is a quarter.
    Crowded(usize, f64),
    Short(usize, f64),
}

/// A move from a state: a route gains so many in service, and a type so many waiting.
#[derive(Clone, Copy, Default)]
pub(crate) struct Move {
    pub route: Option<(usize, f64)>,
    pub queue: Option<(usize, f64)>,
}

/// The counts of a state, as the variables read them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
    pub serving: Vec<f64>,
    pub waiting: Vec<f64>,
    pub free: Vec<f64>,
}

impl Counts {
    pub fn of(QueueView { network, queues, free }: QueueView) -> Self {
        Self {
            serving: queues.serving.iter().map(|&count| f64::from(count)).collect(),
            waiting: (0..network.request_count()).map(|l| queues.len(l) as f64).collect(),
            free: free[..network.pool_count()].iter().map(|&units| units as f64).collect(),
        }
    }

    /// Makes a move, or with a `sign` of −1 takes it back.
    pub fn shift(&mut self, network: &Network, Move { route, queue }: Move, sign: f64) {
        if let Some((route, count)) = route {
            self.serving[route] += sign * count;
            network.uses[route]
                .iter()
                .for_each(|u| self.free[u.pool] -= sign * count * u.units as f64);
        }
        queue.into_iter().for_each(|(request, count)| self.waiting[request] += sign * count);
    }
}

#[derive(Clone, Debug)]
pub(crate) struct QueuePrices {
    pub weights: QueueWeights,
    variables: Vec<Variable>,
    paired: usize,
    /// While fitting, one decision in so many is made at random. Otherwise 0.
    pub exploration: usize,
}

impl QueuePrices {
    /// With all weights 0.
    pub fn new(network: &Network) -> Self {
        let (pools, types) = (
            0..network.pool_count(),
            (0..network.request_count()).filter(|&l| network.queues[l].places > 0),
        );
        let size =
            |pool: usize| network.users[pool].iter().map(|user| user.1).min().unwrap_or(1) as f64;
        let swing = |pool: usize| (network.capacity[pool] as f64 * size(pool)).sqrt();
        let serving = (0..network.routes.len()).filter(|&route| !network.uses[route].is_empty());
        let mut variables: Vec<_> =
            serving.map(Variable::Serving).chain(types.clone().map(Variable::Waiting)).collect();
        variables.extend(pools.clone().map(|pool| Variable::Crowded(pool, swing(pool) / 2.)));
        variables.extend(types.clone().map(|l| Variable::Short(l, 1.5)));
        let paired = if variables.len() <= MOST_PAIRED { variables.len() } else { 0 };
        variables.extend(pools.flat_map(|pool| {
            [size(pool) / 4., 2. * swing(pool)].map(|scale| Variable::Crowded(pool, scale))
        }));
        variables.extend(types.flat_map(|l| [0.25, 8.].map(|scale| Variable::Short(l, scale))));
        let weights = vec![0.; variables.len() + paired * (paired + 1) / 2];
        Self {
            weights: QueueWeights { weights, bonuses: Vec::new() },
            variables,
            paired,
            exploration: 0,
        }
    }

    /// `None` unless the weights suit the network.
    pub fn with_weights(self, weights: QueueWeights) -> Option<Self> {
        (weights.weights.len() == self.weights.weights.len()).then_some(Self { weights, ..self })
    }

    /// Calls `term` with the position and the value of each term of V.
    #[inline(always)]
    pub fn terms(&self, counts: &Counts, mut term: impl FnMut(usize, f64)) {
        let (mut y, mut next) = ([0.; MOST_PAIRED], self.variables.len());
        let fading = |amount: f64, scale: f64| (scale / (scale + amount.max(0.))).powi(2);
        for (k, variable) in self.variables.iter().enumerate() {
            let x = match *variable {
                Variable::Serving(route) => counts.serving[route],
                Variable::Waiting(request) => counts.waiting[request],
                Variable::Crowded(pool, scale) => fading(counts.free[pool], scale),
                Variable::Short(request, scale) => fading(counts.waiting[request], scale),
            };
            term(k, x);
            if k < self.paired {
                y[k] = x;
                // Most counts are 0 in most states.
                (0..=k).filter(|_| x != 0.).for_each(|other| term(next + other, x * y[other]));
                next += k + 1;
            }
        }
    }

    pub fn value(&self, counts: &Counts) -> f64 {
        let mut value = 0.;
        self.terms(counts, |k, term| value += self.weights.weights[k] * term);
        value
    }

    fn value_after(&self, network: &Network, counts: &mut Counts, step: Move) -> f64 {
        counts.shift(network, step, 1.);
        let value = self.value(counts);
        counts.shift(network, step, -1.);
        value
    }

    /// The net reward of a route, with its type's bonus.
    pub fn reward(&self, network: &Network, route: usize) -> f64 {
        network.routes[route].net_reward
            + self.weights.bonuses.get(network.routes[route].request).unwrap_or(&0.)
    }

    /// Among the routes of some types that fit, the one of most net reward plus V, with that sum. The
    /// request comes out of its queue if `queued`.
    fn best_start(
        &self,
        network: &Network,
        counts: &mut Counts,
        types: impl Iterator<Item = usize>,
        queued: bool,
    ) -> Option<(usize, f64)> {
        let mut best: Option<(usize, f64)> = None;
        for (request, route) in
            types.flat_map(|l| network.routes_of(l).map(move |route| (l, route)))
        {
            if network.uses[route].iter().all(|u| u.units as f64 <= counts.free[u.pool]) {
                let step =
                    Move { route: Some((route, 1.)), queue: queued.then_some((request, -1.)) };
                let worth = self.reward(network, route) + self.value_after(network, counts, step);
                best = best.filter(|best| best.1 >= worth).or(Some((route, worth)));
            }
        }
        best
    }

    /// The route on which a waiting request should start, among the types that are `open`.
    pub fn next(
        &self,
        network: &Network,
        counts: &mut Counts,
        open: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let waiting: Vec<usize> =
            (0..network.request_count()).filter(|&l| counts.waiting[l] > 0. && open(l)).collect();
        let (route, worth) = self.best_start(network, counts, waiting.iter().copied(), true)?;
        if worth >= self.value(counts) {
            return Some(route);
        }
        // Nothing else would ever move a request that never abandons, so V is not trusted to keep it waiting
        // without end.
        let is_idle = counts.serving.iter().all(|&count| count == 0.);
        let stuck = waiting.into_iter().filter(|&l| {
            network.queues[l].is_endless() || (is_idle && network.queues[l].impatience == 0.)
        });
        self.best_start(network, counts, stuck, true).map(|best| best.0)
    }

    pub fn receive(&self, network: &Network, counts: &mut Counts, request: usize) -> Reception {
        let (terms, now) = (network.queues[request], self.value(counts));
        let joined = (counts.waiting[request] < terms.places as f64).then(|| {
            self.value_after(network, counts, Move { route: None, queue: Some((request, 1.)) })
        });
        // If waiting costs nothing, a place in the queue is an option that can only be worth something.
        let joined = joined.filter(|&joined| joined >= now || terms.cost == 0.);
        match (self.best_start(network, counts, [request].into_iter(), false), joined) {
            (Some((route, worth)), _) if worth >= joined.unwrap_or(now) => Reception::Start(route),
            (_, Some(_)) => Reception::Join,
            _ => Reception::Block,
        }
    }
}
