//! Sets of pools that stand in for each other, such as the links across a cut of a network.
//!
//! A cut's capacity is the sum of its pools', and a route takes of it the most that it takes of any one.
//! No policy can overfill that, even with both counted in whole lots (Chvátal, 1973), so a cut may get a
//! chain as a pool does. The chain lowers the bound
//! only if it could not accept the shares x that the types now send to its pools. A diffusion
//! approximation tells which cuts those are. One that is offered loads m must leave free, on average,
//!
//! ```text
//! ∫₀¹ u σ² / D(u) du,   where   D(u) = Σ m (min(u, x) − u x) + σ φ(Φ⁻¹(u))
//! ```
//!
//! Here u is a quantile of the occupancy, σ² is the variance of the load carried, and D is the force
//! with which admission and departures together pull the occupancy back.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::states::Form;
use crate::bound::pool_states::{HeldClass, held_classes};
use crate::model::Network;

const MOST_POOLS: usize = 8;
/// The quantiles at which the integral is taken, and the normal density at each.
const QUANTILES: [f64; 8] = [0.0625, 0.1875, 0.3125, 0.4375, 0.5625, 0.6875, 0.8125, 0.9375];
const DENSITIES: [f64; 8] = [0.123, 0.269, 0.354, 0.394, 0.394, 0.354, 0.269, 0.123];
/// A route with less of its type than this is taken as unused.
const LEAST_SHARE: f64 = 3e-3;

/// Requests of one size that hold this share of a cut's units decide how many it can use.
const DOMINANT: f64 = 0.8;

/// Routes in order, each with its units.
type Users = Vec<(usize, u64)>;

/// One pool, or several taken as one.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub pools: Vec<usize>,
    /// Units are counted in lots of this size, rounded down in each pool and in each use.
    pub lot: u64,
    pub capacity: u64,
    pub classes: Vec<HeldClass>,
    /// The routes through it that earn something. The optimum is the same without the others.
    users: Users,
}

impl Cut {
    pub fn of(network: &Network, pools: Vec<usize>, lot: u64) -> Self {
        let users = pools
            .iter()
            .flat_map(|&pool| &network.users[pool])
            .map(|&(route, units)| (route, units / lot));
        let users = joined(users.filter(|user| user.1 > 0 && network.gain(user.0) > 0.).collect());
        let capacity = pools.iter().map(|&pool| network.capacity[pool] / lot).sum();
        Self { pools, lot, capacity, classes: held_classes(network, &users), users }
    }

    /// The pool, if the cut is just that.
    pub fn pool(&self) -> Option<usize> {
        (self.pools.len() == 1 && self.lot == 1).then_some(self.pools[0])
    }

    /// The size of the requests that hold most of its units, if its pools have units that they cannot use.
    pub fn wasteful_size(&self, network: &Network, shares: &[f64]) -> Option<u64> {
        let mut held = BTreeMap::new();
        for &(route, units) in &self.users {
            *held.entry(units).or_insert(0.) += network.load(route) * shares[route] * units as f64;
        }
        let all: f64 = held.values().sum();
        let size = held.into_iter().find(|size| size.1 > DOMINANT * all)?.0;
        self.pools.iter().any(|&pool| !network.capacity[pool].is_multiple_of(size)).then_some(size)
    }

    pub fn by_type<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = &'a [(usize, u64)]> {
        by_type(network, &self.users)
    }

    /// About the operations in one step of the descent, if it takes so many sweeps.
    pub fn step_cost(&self, form: Form, sweeps: f64) -> f64 {
        (sweeps + 0.3) * form.sweep_cost(self.capacity, &self.classes)
            + 100. * self.users.len() as f64
    }
}

fn by_type<'a>(
    network: &'a Network,
    users: &'a [(usize, u64)],
) -> impl Iterator<Item = &'a [(usize, u64)]> {
    users.chunk_by(|a, b| network.routes[a.0].request == network.routes[b.0].request)
}

/// Keeps each route once, with the most units that it takes of any pool.
fn joined(mut users: Users) -> Users {
    users.sort_by_key(|&(route, units)| (route, Reverse(units)));
    users.dedup_by_key(|user| user.0);
    users
}

/// The search for cuts that are tight at some shares of the routes.
pub(super) struct CutSearch<'a> {
    network: &'a Network,
    shares: &'a [f64],
    /// By pool: the routes in use, the units that they hold, and the units left free.
    users: Vec<Users>,
    carried: Vec<f64>,
    free: Vec<f64>,
    /// About the operations spent.
    pub spent: f64,
}

impl<'a> CutSearch<'a> {
    pub fn new(network: &'a Network, shares: &'a [f64], priced: &[bool]) -> Self {
        let in_use = |users: &[(usize, u64)]| {
            users.iter().copied().filter(|user| shares[user.0] > LEAST_SHARE).collect()
        };
        let mut search = Self {
            network,
            shares,
            users: network.users.iter().map(in_use).collect(),
            carried: Vec::new(),
            free: Vec::new(),
            spent: 0.,
        };
        // The shares have not settled, and may overfill a pool. A pool with a price will end just full.
        let units = |(pool, users): (usize, &Users)| {
            let (carried, needed) = search.load(users);
            let left = network.capacity[pool] as f64 - carried;
            (carried, if priced[pool] { needed } else { left.max(needed) })
        };
        (search.carried, search.free) = search.users.iter().enumerate().map(units).unzip();
        search
    }

    /// The mean units that some routes hold, and those that they need to be free.
    fn load(&self, users: &[(usize, u64)]) -> (f64, f64) {
        let (mut carried, mut variance, mut pulls) = (0., 0., [0.; QUANTILES.len()]);
        for of_type in by_type(self.network, users) {
            let (mut share, mut load) = (0., 0.);
            for &(route, units) in of_type {
                let held = self.network.load(route) * self.shares[route] * units as f64;
                (share, load) = (share + self.shares[route], load + held);
                variance += held * units as f64;
            }
            carried += load;
            let per_share = share.recip();
            pulls
                .iter_mut()
                .zip(QUANTILES)
                .for_each(|(pull, u)| *pull += load * ((u * per_share).min(1.) - u));
        }
        let part = |k: usize| {
            QUANTILES[k] * variance
                / (pulls[k] + variance.sqrt() * DENSITIES[k] + f64::MIN_POSITIVE)
        };
        (carried, (0..QUANTILES.len()).map(part).sum::<f64>() / QUANTILES.len() as f64)
    }

    /// The pools of the other routes in use by the types that have one of these.
    fn substitutes(&self, users: &Users) -> Vec<usize> {
        let network = self.network;
        let others = by_type(network, users).flat_map(|of_type| {
            let is_other = |route: &usize| {
                self.shares[*route] > LEAST_SHARE && of_type.iter().all(|user| user.0 != *route)
            };
            network.routes_of(network.routes[of_type[0].0].request).filter(is_other)
        });
        let mut pools: Vec<usize> =
            others.flat_map(|route| network.uses[route].iter().map(|u| u.pool)).collect();
        pools.sort_unstable();
        pools.dedup();
        pools
    }

    /// Grows a cut from each seed, by the pool that makes it tightest, while the budget lasts. Returns the
    /// cuts met, tightest first, each with the free units that it needs over those that it has.
    pub fn grow(&mut self, seeds: &[usize], budget: f64) -> Vec<(Vec<usize>, f64)> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let mut growing: Vec<_> =
            seeds.iter().map(|&seed| (vec![seed], self.users[seed].clone())).collect();
        for _ in 1..MOST_POOLS {
            for (pools, users) in std::mem::take(&mut growing) {
                if self.spent > budget {
                    break;
                }
                let mut grown = Vec::new();
                for pool in self.substitutes(&users) {
                    let mut pools = [&pools[..], &[pool]].concat();
                    pools.sort_unstable();
                    if self.spent > budget || !seen.insert(pools.clone()) {
                        continue;
                    }
                    let users = joined([&users[..], &self.users[pool]].concat());
                    let (carried, needed) = self.load(&users);
                    // A route through several of the pools is counted once, which leaves more free.
                    let free =
                        pools.iter().map(|&pool| self.free[pool] + self.carried[pool]).sum::<f64>()
                            - carried;
                    self.spent += 30. * users.len() as f64 + 300.;
                    found.push((pools.clone(), needed / free));
                    grown.push((needed / free, pools, users));
                }
                growing.extend(
                    grown
                        .into_iter()
                        .max_by(|a, b| a.0.total_cmp(&b.0))
                        .map(|best| (best.1, best.2)),
                );
            }
        }
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        found
    }
}
