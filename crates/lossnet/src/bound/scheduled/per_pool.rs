//! The per-pool bound over a cycle.
//!
//! It is the decomposition of `bound::per_pool`, with payments that vary by cell. A route pays each
//! pool its fluid charge, and shares a part α of its surplus equally among those that have a chain:
//!
//! ```text
//! pᵢⱼ(t) = wⱼᵢ Dⱼ(t) + α (vᵢ − Σₖ wₖᵢ Dₖ(t)) / (the route's pools that have a chain)
//! ```
//!
//! Any α gives a bound. With α = 1 on a single pool, the bound is the optimum itself.

use rayon::prelude::*;

use super::backward::{PeriodicPool, Stretch};
use super::fluid::{ScheduledFluid, scheduled_fluid};
use crate::bound::pool_states::{HeldClass, PoolStates, held_classes, state_count};
use crate::model::{Model, Piece};
use crate::monitor::Monitor;

/// The values of α to try. The bound is convex in α, so the search stops when it rises.
const SURPLUS_SHARES: [f64; 4] = [1., 0.6, 0.3, 0.1];
/// A pool gets a chain only if the budget allows this many cycles for each α.
const FEWEST_CYCLES: f64 = 2.;
const MOST_STATES: f64 = 2e5;

struct Payments<'a> {
    model: &'a Model,
    fluid: &'a ScheduledFluid,
    pieces: Vec<Piece>,
    chained: Vec<bool>,
}

impl Payments<'_> {
    fn chains_on(&self, route: usize) -> f64 {
        self.model.network().uses[route].iter().filter(|u| self.chained[u.pool]).count() as f64
    }

    fn pool_problem(&self, pool: usize, alpha: f64) -> PeriodicPool {
        let network = self.model.network();
        let classes = held_classes(network, &network.users[pool]);
        let users: Vec<(usize, u64)> =
            network.users[pool].iter().copied().filter(|user| network.gain(user.0) > 0.).collect();
        let by_type =
            || users.chunk_by(|a, b| network.routes[a.0].request == network.routes[b.0].request);
        let stretch = |&Piece { period, cell, duration }: &Piece| {
            let offer = |&(i, units): &(usize, u64)| {
                let class = classes
                    .iter()
                    .position(|&c| c == HeldClass { units, holding: network.routes[i].holding })?;
                let charge = self.fluid.charges[network.entry(i, pool)][cell];
                Some((
                    class,
                    charge
                        + alpha * self.fluid.surplus(network, i, cell) / self.chains_on(i).max(1.),
                ))
            };
            let rates = by_type().map(|users| {
                self.model.periods().rates[period][network.routes[users[0].0].request]
            });
            Stretch {
                duration,
                rates: rates.collect(),
                offers: by_type().map(|users| users.iter().filter_map(offer)).collect(),
            }
        };
        PeriodicPool {
            states: PoolStates::by_class(network.capacity[pool], &classes),
            stretches: self.pieces.iter().map(stretch).collect(),
        }
    }

    /// What the request types keep, per unit of time.
    fn kept(&self, alpha: f64) -> f64 {
        let (network, periods) = (self.model.network(), self.model.periods());
        let in_piece = |&Piece { period, cell, duration }: &Piece| {
            let left = |i: usize| {
                self.fluid.surplus(network, i, cell)
                    * if self.chains_on(i) > 0. { 1. - alpha } else { 1. }
            };
            let rates = periods.rates[period].iter().enumerate();
            duration
                * rates
                    .map(|(l, rate)| rate * network.routes_of(l).map(left).fold(0., f64::max))
                    .sum::<f64>()
        };
        self.pieces.iter().map(in_piece).sum::<f64>() / periods.cycle
    }
}

/// The bound after about `budget` operations, and the number of pools that got a chain.
pub(crate) fn scheduled_pool_bound(
    model: &Model,
    budget: f64,
    monitor: &dyn Monitor,
) -> Option<(f64, usize)> {
    let fluid = scheduled_fluid(model).filter(|_| budget > 0.)?;
    let (network, pieces) = (model.network(), model.periods().pieces(fluid.cells));
    let mut payments =
        Payments { model, fluid, pieces, chained: vec![false; network.pool_count()] };
    let (mut costs, mut total) = (vec![0.; network.pool_count()], 0.);
    let budget = budget / SURPLUS_SHARES.len().min(network.pool_count()) as f64;
    for (pool, binding) in network.binding_pools().into_iter().enumerate() {
        let classes = held_classes(network, &network.users[pool]);
        let states = state_count(network.capacity[pool], &classes);
        if binding && !classes.is_empty() && states <= MOST_STATES.min(budget / 1e4) {
            costs[pool] = payments.pool_problem(pool, 1.).cost();
            payments.chained[pool] = FEWEST_CYCLES * (total + costs[pool]) <= budget;
            total += if payments.chained[pool] { costs[pool] } else { 0. };
        }
    }
    let (chains, mut least) =
        (payments.chained.iter().filter(|&&chained| chained).count(), f64::INFINITY);
    let alphas =
        &SURPLUS_SHARES[..if network.pool_count() == 1 { 1 } else { SURPLUS_SHARES.len() }];
    for (done, &alpha) in
        alphas.iter().enumerate().take_while(|_| chains > 0 && !monitor.interrupted())
    {
        monitor.progress("tightening the bound", done as f64 / alphas.len() as f64);
        let collected = |pool: usize| match payments.chained[pool] {
            true => payments.pool_problem(pool, alpha).solve(budget * costs[pool] / total).0,
            false => fluid.mean_price(pool) * network.capacity[pool] as f64,
        };
        let collected: Vec<f64> =
            (0..network.pool_count()).into_par_iter().map(collected).collect();
        let value = (payments.kept(alpha) + collected.iter().sum::<f64>()) * (1. + 1e-9);
        if value > least {
            break;
        }
        least = value;
    }
    Some((least, chains))
}
