//! A model in the flat, nameless form that the algorithms read.

use std::ops::Range;

use super::{Likeness, Model};
use crate::rows::Rows;

/// Some units of one pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Use {
    pub pool: usize,
    pub units: u64,
}

/// A pattern that can fit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Route {
    pub request: usize,
    /// Its position among the patterns of its request type.
    pub position: usize,
    /// The reward less the mean cost of holding: the paper's v.
    pub net_reward: f64,
    pub holding: f64,
}

/// Leaves out the patterns that never fit, and the pools that are unlimited or that no route uses.
///
/// Pools are ordered by the routes that use them, not by name or by place in the file, so renaming
/// or reordering them changes no digit of any result.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub capacity: Vec<u64>,
    /// Each pool's position in the model.
    pub pool_positions: Vec<usize>,
    /// The arrival rate of each request type.
    pub rates: Vec<f64>,
    pub routes: Vec<Route>,
    /// What each route holds, in the order of the pools.
    pub uses: Rows<Use>,
    /// The routes that use each pool, with their units.
    pub users: Rows<(usize, u64)>,
    pub likeness: Option<Likeness>,
    first_routes: Vec<usize>,
    total_rate: f64,
}

impl Network {
    pub fn new(model: &Model) -> Self {
        let limit = |j: usize| model.pools()[j].capacity;
        let mut users = vec![Vec::new(); model.pools().len()];
        let (mut routes, mut first_routes) = (Vec::new(), vec![0]);
        for (l, request) in model.requests().iter().enumerate() {
            for (position, pattern) in request.patterns.iter().enumerate() {
                if model.held(pattern).any(|(j, units)| limit(j).is_some_and(|c| units > c)) {
                    continue;
                }
                for (j, units) in model.held(pattern).filter(|&(j, _)| limit(j).is_some()) {
                    users[j].push((routes.len(), units));
                }
                let net_reward = request.reward - model.cost(pattern);
                routes.push(Route {
                    request: l,
                    position,
                    net_reward,
                    holding: pattern.mean_holding,
                });
            }
            first_routes.push(routes.len());
        }

        let mut pool_positions: Vec<usize> = (0..users.len()).collect();
        pool_positions.retain(|&j| !users[j].is_empty());
        pool_positions.sort_by_key(|&j| (&users[j], limit(j), model.pools()[j].cost.to_bits()));
        let mut uses = vec![Vec::new(); routes.len()];
        for (pool, &j) in pool_positions.iter().enumerate() {
            users[j].iter().for_each(|&(route, units)| uses[route].push(Use { pool, units }));
        }
        let network = Self {
            capacity: pool_positions.iter().filter_map(|&j| limit(j)).collect(),
            rates: model.requests().iter().map(|r| r.rate).collect(),
            routes,
            uses: uses.into_iter().collect(),
            users: pool_positions.iter().map(|&j| std::mem::take(&mut users[j])).collect(),
            pool_positions,
            likeness: None,
            total_rate: model.requests().iter().fold(0., |sum, r| sum + r.rate),
            first_routes,
        };
        Self { likeness: Likeness::of(&network), ..network }
    }

    pub fn pool_count(&self) -> usize {
        self.capacity.len()
    }

    pub fn request_count(&self) -> usize {
        self.rates.len()
    }

    #[inline]
    pub fn routes_of(&self, request: usize) -> Range<usize> {
        self.first_routes[request]..self.first_routes[request + 1]
    }

    /// The route of a type's pattern, unless it can never fit.
    pub fn route_at(&self, request: usize, position: usize) -> Option<usize> {
        let own = self.routes_of(request);
        Some(
            own.start
                + self.routes[own].binary_search_by_key(&position, |route| route.position).ok()?,
        )
    }

    pub fn total_rate(&self) -> f64 {
        self.total_rate
    }

    /// The arrival rate of the route's request type.
    pub fn rate(&self, route: usize) -> f64 {
        self.rates[self.routes[route].request]
    }

    /// The erlangs that the route carries if it takes all requests of its type: the paper's ρ.
    pub fn load(&self, route: usize) -> f64 {
        self.rate(route) * self.routes[route].holding
    }

    /// The revenue if it takes all requests of its type: λv.
    pub fn gain(&self, route: usize) -> f64 {
        self.rate(route) * self.routes[route].net_reward
    }

    /// The routes that do not lose money.
    pub fn paying_routes(&self) -> impl Iterator<Item = usize> {
        (0..self.routes.len()).filter(|&i| self.routes[i].net_reward >= 0.)
    }

    /// What the route's units cost per unit of time at the given pool prices: γ·w.
    pub fn rent(&self, route: usize, prices: &[f64]) -> f64 {
        self.uses[route].iter().map(|u| prices[u.pool] * u.units as f64).sum()
    }

    /// The net reward less the rent for one stay.
    pub fn surplus(&self, route: usize, prices: &[f64]) -> f64 {
        self.routes[route].net_reward - self.rent(route, prices) * self.routes[route].holding
    }

    /// The most that one request of the type is worth at these prices; blocking it is worth 0.
    pub fn best_surplus(&self, request: usize, prices: &[f64]) -> f64 {
        self.routes_of(request).map(|i| self.surplus(i, prices)).fold(0., f64::max)
    }

    #[inline(always)]
    pub fn fits(&self, route: usize, free: &[u64]) -> bool {
        // Without an early exit there is no branch to mispredict.
        self.uses[route].iter().fold(true, |fits, u| fits & (u.units <= free[u.pool]))
    }

    /// The longest mean holding time among the type's routes.
    pub fn longest_holding(&self, request: usize) -> f64 {
        self.routes_of(request).map(|i| self.routes[i].holding).fold(0., f64::max)
    }
}
