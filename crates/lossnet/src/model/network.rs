//! A model in the flat, nameless form that the algorithms read.

use std::collections::HashMap;
use std::ops::Range;

use super::cells::CellLayout;
use super::pool::Pool;
use super::request::Request;
use super::route::{Route, Use};
use super::symmetry::SymmetryClasses;
use super::waiting::QueueTerms;
use crate::numerics::Rows;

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
    pub symmetry: Option<SymmetryClasses>,
    /// Present if the model has spectrum, devices or machines.
    pub layout: Option<CellLayout>,
    /// By request type. Empty if none may wait.
    pub queues: Vec<QueueTerms>,
    first_routes: Vec<usize>,
    total_rate: f64,
}

impl Network {
    pub fn new(pools: &[Pool], requests: &[Request], positions: &HashMap<String, usize>) -> Self {
        let limit = |j: usize| pools[j].capacity;
        let mut users = vec![Vec::new(); pools.len()];
        let (mut routes, mut first_routes) = (Vec::new(), vec![0]);
        for (l, request) in requests.iter().enumerate() {
            let holding_factor = request.least_holding_factor();
            for (position, pattern) in request.patterns.iter().enumerate() {
                if pattern
                    .held(pools, positions)
                    .any(|(j, units)| pattern.exceeds(&pools[j], units))
                {
                    continue;
                }
                for (j, units) in
                    pattern.held(pools, positions).filter(|&(j, _)| limit(j).is_some())
                {
                    users[j].push((routes.len(), units));
                }
                let net_reward =
                    request.reward - pattern.cost_rate(pools, positions) * pattern.mean_holding;
                routes.push(Route {
                    request: l,
                    position,
                    net_reward,
                    holding: pattern.mean_holding * holding_factor,
                });
            }
            first_routes.push(routes.len());
        }

        let mut pool_positions: Vec<usize> = (0..users.len()).collect();
        pool_positions.retain(|&j| !users[j].is_empty());
        pool_positions.sort_by_key(|&j| (&users[j], limit(j), pools[j].cost.to_bits()));
        let mut uses = vec![Vec::new(); routes.len()];
        for (pool, &j) in pool_positions.iter().enumerate() {
            users[j].iter().for_each(|&(route, units)| uses[route].push(Use { pool, units }));
        }
        let queued = if requests.iter().any(|request| request.waiting.is_some()) {
            requests.len()
        } else {
            0
        };
        let network = Self {
            queues: (0..queued)
                .map(|l| requests[l].waiting.as_ref().map(QueueTerms::of).unwrap_or_default())
                .collect(),
            layout: CellLayout::new((pools, requests), positions, &routes, &pool_positions),
            capacity: pool_positions.iter().filter_map(|&j| limit(j)).collect(),
            rates: requests.iter().map(|r| r.rate).collect(),
            routes,
            uses: uses.into_iter().collect(),
            users: pool_positions.iter().map(|&j| std::mem::take(&mut users[j])).collect(),
            pool_positions,
            symmetry: None,
            total_rate: requests.iter().fold(0., |sum, r| sum + r.rate),
            first_routes,
        };
        // Pools of one capacity are not alike if their shifts differ.
        if pools.iter().any(|pool| !pool.capacity_schedule.is_empty()) {
            return network;
        }
        let Self { capacity, routes, uses, users, .. } = &network;
        Self { symmetry: SymmetryClasses::find(capacity, routes, uses, users), ..network }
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
        let routes = self.routes_of(request);
        Some(
            routes.start
                + self.routes[routes]
                    .binary_search_by_key(&position, |route| route.position)
                    .ok()?,
        )
    }

    /// Whether a type's requests may abandon. Its blocking then says nothing of the share that is served.
    pub fn may_abandon(&self, request: usize) -> bool {
        self.queues.get(request).is_some_and(|terms| terms.places > 0 && terms.impatience > 0.)
    }

    pub fn total_rate(&self) -> f64 {
        self.total_rate
    }

    /// Where a route's use of one of its pools stands among all the items of `uses`.
    pub fn entry(&self, route: usize, pool: usize) -> usize {
        self.uses.span(route).start + self.uses[route].partition_point(|u| u.pool < pool)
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

    /// Whether each pool can be the only one to stop a route. It cannot if every route that uses it
    /// takes as large a share of some one other pool.
    pub fn binding_pools(&self) -> Vec<bool> {
        let mut binding = vec![true; self.pool_count()];
        for (pool, users) in self.users.iter().enumerate() {
            let tighter = |other: usize| {
                users.iter().all(|&(route, units)| {
                    let share = |u: &Use| {
                        u.units as u128 * self.capacity[pool] as u128
                            >= units as u128 * self.capacity[other] as u128
                    };
                    self.uses[route].iter().any(|u| u.pool == other && share(u))
                })
            };
            binding[pool] = !self.uses[users[0].0]
                .iter()
                .any(|u| u.pool != pool && binding[u.pool] && tighter(u.pool));
        }
        binding
    }
}
