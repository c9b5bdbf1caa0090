//! The per-pool bound, by Lagrangian decomposition.
//!
//! Let each request pay the pools that it uses, by amounts that depend on its type. Whatever the
//! payments, no policy earns more than the sum of two things: what each type keeps on its best
//! route, and what each pool could collect if it alone chose whom to accept. A pool with a chain
//! collects the optimum of its own decision problem; any other, its fluid price on every unit.
//!
//! The payments start at the fluid prices, which gives at most the fluid bound, and descend by an
//! accelerated proximal gradient method. The proof is taken at the end, and needs no convergence.

mod pool;
mod ramp;
mod requests;

use rayon::prelude::*;

use crate::exact::one_pool;
use crate::model::Network;
use crate::rows::Rows;
use crate::{Model, Monitor};
use pool::{Class, Offer, PoolChain};
use requests::Requests;

/// Time is counted in operations of about a nanosecond, so that a budget always gives one bound.
const OPERATIONS_A_SECOND: f64 = 1e9;
/// Pools get chains only while the budget still allows so many sweeps of them all.
const FEWEST_SWEEPS: f64 = 30.;
/// The dearest sweep of one pool, which also limits its memory.
const DEAREST_SWEEP: f64 = 2e8;
const STEPS_A_STAGE: usize = 20;
const MOST_STAGES: usize = 60;
/// The first and the least blur of a pool's choices, as shares of the reward at stake.
const SMOOTHING: [f64; 2] = [0.05, 1e-3];
const MOST_MOMENTUM: f64 = 0.98;
/// A pool gets no chain if its congestion puts less than this share of the bound at risk.
const LEAST_AT_RISK: f64 = 1e-4;

/// A bound on the revenue of every policy, and the number of pools that got a chain.
pub(crate) struct TightBound {
    pub value: f64,
    pub chains: usize,
}

/// A pool with a chain, and its part of the descent.
struct Member {
    pool: usize,
    chain: PoolChain,
    /// The offer that each of the pool's routes makes.
    routes: Vec<(usize, usize)>,
    /// By offer: the payments to try next, the last ones without momentum, and the best so far.
    pay: Vec<f64>,
    settled: Vec<f64>,
    best: Vec<f64>,
    /// The payments last tried, and the shares that the pool accepted at them.
    tried: Vec<f64>,
    accepted: Vec<f64>,
    step: f64,
}

fn classes(network: &Network, pool: usize) -> Vec<Class> {
    let users = network.users[pool].iter().filter(|user| network.gain(user.0) > 0.);
    let mut classes: Vec<Class> =
        users.map(|&(i, units)| Class { units, holding: network.routes[i].holding }).collect();
    classes.sort_by(|a, b| a.units.cmp(&b.units).then(a.holding.total_cmp(&b.holding)));
    classes.dedup();
    classes
}

impl Member {
    fn new(network: &Network, pool: usize, price: f64) -> Self {
        let classes = classes(network, pool);
        let users: Vec<_> =
            network.users[pool].iter().filter(|user| network.gain(user.0) > 0.).collect();
        let (mut offers, mut routes) = (Rows::<Offer>::new(), Vec::new());
        for own in users.chunk_by(|a, b| network.routes[a.0].request == network.routes[b.0].request)
        {
            let request = network.routes[own[0].0].request;
            let stake =
                network.routes_of(request).map(|i| network.routes[i].net_reward).fold(0., f64::max);
            let mut joined = indexmap::IndexSet::new();
            for &&(route, units) in own {
                let class = classes
                    .iter()
                    .position(|c| *c == Class { units, holding: network.routes[route].holding });
                routes.extend(
                    class.map(|class| (route, offers.items().len() + joined.insert_full(class).0)),
                );
            }
            offers.push(joined.into_iter().map(|class| Offer {
                class,
                rate: network.rates[request],
                stake,
            }));
        }
        let rent = |offer: &Offer| {
            price * classes[offer.class].units as f64 * classes[offer.class].holding
        };
        let pay: Vec<f64> = offers.items().iter().map(rent).collect();
        Self {
            pool,
            chain: PoolChain::new(network.capacity[pool], &classes, offers),
            routes,
            settled: pay.clone(),
            best: pay.clone(),
            tried: pay.clone(),
            accepted: vec![0.; pay.len()],
            pay,
            step: 0.2,
        }
    }

    /// Returns the pool's gain at `pay` and the operations spent, and fits the step to the
    /// curvature met since the last call.
    fn respond(&mut self, smoothing: f64) -> (f64, f64) {
        let before = self.accepted.clone();
        let response = self.chain.respond(&self.pay, smoothing, &mut self.accepted);
        let (mut along, mut turned) = (0., 0.);
        for (k, offer) in self.chain.offers.items().iter().enumerate() {
            let change = self.accepted[k] - before[k];
            along += offer.rate * change * (self.pay[k] - self.tried[k]);
            turned += offer.rate * offer.stake * change * change;
        }
        if along > 0. {
            self.step = (self.step * 1.3).min(0.7 * along / turned).clamp(smoothing / 2., 1.);
        }
        self.tried.copy_from_slice(&self.pay);
        response
    }
}

pub(crate) fn tight_bound(model: &Model, seconds: f64, monitor: &dyn Monitor) -> TightBound {
    let (network, fluid) = (model.network(), model.fluid());
    let budget = if model.is_markovian() { seconds * OPERATIONS_A_SECOND } else { 0. };
    let cost = |pool: usize| {
        let classes = classes(network, pool);
        if classes.is_empty() {
            f64::INFINITY
        } else {
            pool::cost(network.capacity[pool], &classes, network.users[pool].len())
        }
    };
    let mut costs: Vec<f64> = (0..network.pool_count()).map(cost).collect();
    let mut requests = Requests::new(network, fluid);
    let mut members: Vec<Member> = Vec::new();
    let (mut spent, mut sweep, mut smoothing) = (0., requests.cost(), SMOOTHING[0]);
    let (mut least, mut momentum) = (fluid.bound, 0f64);
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_STAGES {
        for pool in wanted(
            network,
            &requests,
            &costs,
            (budget - spent) / FEWEST_SWEEPS - sweep,
            fluid.bound,
        ) {
            if (sweep + costs[pool]) * FEWEST_SWEEPS <= budget - spent {
                sweep += std::mem::replace(&mut costs[pool], f64::INFINITY);
                members.push(Member::new(network, pool, fluid.prices[pool]));
            }
        }
        if members.is_empty() {
            break;
        }
        requests.link(&members);
        let before = least;
        for _ in 0..STEPS_A_STAGE {
            if spent + 3. * sweep > budget || monitor.interrupted() {
                break;
            }
            monitor.progress("tightening the bound", spent / budget);
            let responses: Vec<(f64, f64)> = members
                .par_iter_mut()
                .with_max_len(1)
                .map(|member| member.respond(smoothing))
                .collect();
            spent += requests.cost() + responses.iter().map(|response| response.1).sum::<f64>();
            let value = requests.kept(&members, |member| &member.pay)
                + responses.iter().map(|response| response.0).sum::<f64>();
            if value < least {
                least = value;
                members.iter_mut().for_each(|member| member.best.copy_from_slice(&member.pay));
            }
            momentum = if value > previous * 1.001 { 0. } else { momentum + 1. };
            previous = value;
            requests.step(&mut members, (momentum / (momentum + 3.)).min(MOST_MOMENTUM));
            // Cooling much faster leaves the payments stranded in flat valleys.
            smoothing = (0.99 * smoothing)
                .min(SMOOTHING[0] * 0.1f64.powf(spent / budget))
                .max(SMOOTHING[1]);
        }
        if spent + 3. * sweep > budget
            || (before - least < 2e-6 * least && smoothing < 2. * SMOOTHING[1])
        {
            break;
        }
    }
    let ceilings: Vec<f64> = members
        .par_iter_mut()
        .with_max_len(1)
        .map(|member| member.chain.ceiling(&member.best))
        .collect();
    let proved = (requests.kept(&members, |member| &member.best) + ceilings.iter().sum::<f64>())
        * (1. + 1e-11);
    if proved < fluid.bound {
        TightBound { value: proved, chains: members.len() }
    } else {
        TightBound { value: fluid.bound, chains: 0 }
    }
}

/// The pools whose chance congestion matters at the present flows, best value for the work first.
fn wanted(
    network: &Network,
    requests: &Requests,
    costs: &[f64],
    dearest: f64,
    bound: f64,
) -> Vec<usize> {
    let at_risk = |pool: usize| {
        let users = &network.users[pool];
        let offered: Vec<_> =
            users.iter().map(|&(i, units)| (network.load(i) * requests.shares[i], units)).collect();
        let blocking =
            one_pool(network.capacity[pool], &offered).unwrap_or_else(|| vec![1.; users.len()]);
        users
            .iter()
            .zip(blocking)
            .map(|(&(i, _), blocking)| network.gain(i) * requests.shares[i] * blocking)
            .sum::<f64>()
    };
    let affordable = (0..costs.len()).filter(|&pool| costs[pool] <= dearest.min(DEAREST_SWEEP));
    let mut pools: Vec<_> = affordable
        .map(|pool| (pool, at_risk(pool)))
        .filter(|pool| pool.1 > LEAST_AT_RISK * bound)
        .collect();
    pools.sort_by(|a, b| (b.1 / costs[b.0]).total_cmp(&(a.1 / costs[a.0])));
    pools.into_iter().map(|pool| pool.0).collect()
}
