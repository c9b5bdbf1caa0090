//! Independent replications of several policies on common traffic, which can be lengthened.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::lane::Lane;
use super::traffic::{Demand, Event, Traffic, offered_load};
use crate::{Error, Model, Monitor, Policy, Result};

/// Events drawn at a time: few enough to stay in the first-level cache while each policy plays.
const BLOCK: usize = 1024;
/// Arrivals, over all replications and policies, between looks at the monitor.
const SLICE: u64 = 1 << 21;
const MOST_ERLANGS: f64 = 5e6;
const MOST_WARM_UP: f64 = 5e8;

/// The lengths that a model calls for, in arrivals for each replication.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub replications: usize,
    pub warm_up: u64,
    /// Arrivals in the longest mean holding time: how long the system remembers.
    pub memory: u64,
    /// About how long a rare spell of congestion lasts, in time: a holding time over the square
    /// root of the load that causes it.
    pub spell: f64,
}

impl Plan {
    pub fn new(model: &Model) -> Result<Self> {
        let network = model.network();
        let load = offered_load(network);
        if load > MOST_ERLANGS {
            return Err(Error::Limit(format!(
                "{load:.3e} erlangs are offered, and the simulator takes up to {MOST_ERLANGS:e}; \
                 at this size the bound from `solve` is close, or simulate at a smaller scale"
            )));
        }
        let arriving = (0..network.request_count()).filter(|&l| network.rates[l] > 0.);
        let slowest = arriving
            .clone()
            .map(|l| (network.longest_holding(l), l))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let (holding, slowest) = slowest.unwrap_or_default();
        let memory = network.total_rate() * holding;
        // The empty start fades as load × e^(−t), and must end far below the √load of the noise.
        let warm_up = memory * (10. + (1. + load).ln() / 2.);
        if warm_up > MOST_WARM_UP {
            return Err(Error::Limit(format!(
                "{:?} is held for {holding}, during which {memory:.3e} requests arrive, so the \
                 warm-up would pass the limit of {MOST_WARM_UP:e} arrivals; take so slow a type \
                 out of the model, along with the capacity that it holds",
                model.requests()[slowest].name
            )));
        }
        // Each replication pays for its own warm-up and its own tallies.
        let replications = match warm_up.max(10. * network.routes.len() as f64) {
            ..2e5 => 32,
            ..1e6 => 16,
            _ => 8,
        };
        let spell = |l| {
            network.longest_holding(l)
                / (network.rates[l] * network.longest_holding(l)).max(1.).sqrt()
        };
        let spell = arriving.map(spell).fold(0., f64::max);
        Ok(Self { replications, warm_up: warm_up as u64 + 100, memory: memory as u64 + 1, spell })
    }
}

pub(crate) struct Replication {
    pub traffic: Traffic,
    /// One for each policy, until it is retired.
    pub lanes: Vec<Option<Lane>>,
    pub arrivals: u64,
    events: Vec<Event>,
}

pub(crate) struct Experiment {
    pub model: Model,
    pub policies: Vec<Policy>,
    pub replications: Vec<Replication>,
    pub plan: Plan,
    demand: Demand,
}

impl Experiment {
    /// Returns `None` if the monitor interrupts the warm-up. The model must have traffic.
    pub fn warmed_up(
        model: &Model,
        policies: &[Policy],
        plan: Plan,
        seed: u64,
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        let demand = Demand::new(model.network());
        let mut streams = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut stream = || {
            streams.jump();
            streams.clone()
        };
        let replications = (0..plan.replications).map(|_| {
            let (traffic, chance) = (Traffic::new(&demand, model.network(), stream()), stream());
            let lanes =
                policies.iter().map(|policy| Some(Lane::new(policy, &demand, chance.clone())));
            Replication {
                traffic,
                lanes: lanes.collect(),
                arrivals: 0,
                events: Vec::with_capacity(BLOCK),
            }
        });
        let replications = replications.collect();
        let mut experiment =
            Self { model: model.clone(), policies: policies.to_vec(), replications, plan, demand };
        let total = plan.warm_up * plan.replications as u64;
        let report = |done| monitor.progress("warming up", done as f64 / total as f64);
        experiment.extend_to(total, monitor, report).then(|| {
            for replication in &mut experiment.replications {
                replication.arrivals = 0;
                replication.traffic.offered.fill(0);
                replication.lanes.iter_mut().flatten().for_each(Lane::start_measuring);
            }
            experiment
        })
    }

    /// Measured arrivals so far, over all replications.
    pub fn arrivals(&self) -> u64 {
        self.replications.iter().map(|replication| replication.arrivals).sum()
    }

    /// The policies that are not retired.
    pub fn running(&self) -> Vec<usize> {
        (0..self.policies.len()).filter(|&p| self.replications[0].lanes[p].is_some()).collect()
    }

    pub fn retire(&mut self, policy: usize) {
        self.replications.iter_mut().for_each(|replication| replication.lanes[policy] = None);
    }

    /// Runs on until there are `total` arrivals, and returns false if the monitor interrupts first.
    pub fn extend_to(&mut self, total: u64, monitor: &dyn Monitor, report: impl Fn(u64)) -> bool {
        let count = self.replications.len() as u64;
        // A decision can cost as much as a look at every route.
        let cost = self.running().len().max(1) * (1 + self.model.network().routes.len() / 256);
        let slice = (SLICE / cost as u64).max(count);
        while self.arrivals() < total {
            if monitor.interrupted() {
                return false;
            }
            let next = total.min(self.arrivals() + slice);
            let (demand, policies) = (&self.demand, &self.policies);
            self.replications.par_iter_mut().enumerate().with_max_len(1).for_each(
                |(r, replication)| {
                    replication.extend_to(
                        next / count + u64::from((r as u64) < next % count),
                        demand,
                        policies,
                    );
                },
            );
            report(next);
        }
        true
    }
}

impl Replication {
    fn extend_to(&mut self, arrivals: u64, demand: &Demand, policies: &[Policy]) {
        while self.arrivals < arrivals {
            self.arrivals += self.traffic.draw(demand, arrivals - self.arrivals, &mut self.events);
            for (lane, policy) in self.lanes.iter_mut().zip(policies) {
                if let Some(lane) = lane {
                    lane.play(policy, demand, self.traffic.tickets, &self.events);
                }
            }
        }
    }
}
