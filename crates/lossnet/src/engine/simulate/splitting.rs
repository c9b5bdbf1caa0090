//! Blocking that is too rare to wait for, by splitting: the weighted ensemble of Huber and Kim (1996).
//!
//! Many copies of the system, called *walkers*, run side by side, each with a weight. They are
//! binned by the room that is left for a request type. After every few arrivals each bin is
//! resampled to the same number of walkers, with its total weight shared among them. So a walker that
//! gets nearer to full is split into lighter copies, and each level of congestion is explored as well as
//! any other. Resampling keeps every expectation, so
//!
//! ```text
//! blocking = Σ weight × (requests blocked) / Σ weight × (requests offered)
//! ```
//!
//! is consistent for any policy and any holding times.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::plan::RunPlan;
use super::seeds::Purpose;
use crate::engine::events::Engine;
use crate::engine::system::{Event, Otherwise};
use crate::engine::waits::Share;
use crate::error::{Error, Result};
use crate::model::{Network, Technique};
use crate::monitor::Monitor;
use crate::numerics::{Mean, Student};
use crate::policy::Policy;
use crate::state::Held;
use crate::traffic::{Declared, Drawn, PoissonStream, PoissonTraffic};

const REPLICATIONS: usize = 8;
const WALKERS_A_BIN: usize = 4;
/// There are about this many bins to a standard deviation of the occupancy.
const BINS_A_DEVIATION: f64 = 6.;
/// The ensemble spreads out for this many holding times, and is then measured for at least as long.
const SETTLING_HOLDINGS: u64 = 4;
/// A bin that weighs less than this share of the target cannot matter, and is not split further.
const NEGLIGIBLE: f64 = 1e-3;
/// Resampling a walker takes about as long as so many of its arrivals.
const RESAMPLING_COST: u64 = 4;
/// Drawing a departure looks at every route, so past this many a queue is quicker.
const MOST_ROUTES_SCANNED: usize = 64;

#[derive(Clone)]
struct Walker {
    engine: Engine<Drawn>,
    stream: PoissonStream,
    /// In a Markovian model, departures are drawn as they happen. Copies that shared a calendar would
    /// all fall back together.
    is_memoryless: bool,
    weight: f64,
}

impl Walker {
    /// Runs to the next arrival. Returns its type, and whether it was blocked.
    fn step(
        &mut self,
        policy: &Policy,
        traffic: &PoissonTraffic,
        rng: &mut fastrand::Rng,
    ) -> (usize, bool) {
        let (network, arrival) = (policy.model().network(), self.stream.next(traffic));
        let mut is_blocked = false;
        if !self.is_memoryless {
            self.engine.offer(policy, traffic, arrival, &mut |_, event| {
                is_blocked |= matches!(event, Event::Blocked(_))
            });
            return (arrival.request, is_blocked);
        }
        let system = &mut self.engine.system;
        loop {
            let routes = system.state.serving.iter().zip(&network.routes);
            let mut rates = routes.map(|(&held, route)| f64::from(held) / route.holding);
            let mut point = rng.f64() * (rates.clone().sum::<f64>() + network.total_rate());
            let Some(route) = rates.position(|rate| {
                point -= rate;
                point < 0.
            }) else {
                break;
            };
            system.release(policy, Held { route, key: 0 }, &mut |_, _| ());
        }
        let newcomer = system.newcomer(policy, arrival.request, Declared::NOTHING, 0);
        system.arrive(policy, newcomer, Otherwise::Leave, &mut |_, event| {
            is_blocked = matches!(event, Event::Blocked(_))
        });
        (arrival.request, is_blocked)
    }
}

struct Ensemble<'a> {
    policy: &'a Policy,
    traffic: &'a PoissonTraffic,
    /// The type whose room sorts the walkers.
    request: usize,
    walkers: Vec<Walker>,
    rng: fastrand::Rng,
    /// By request type: the weight blocked, and the weight offered.
    counts: Vec<(f64, f64)>,
}

/// How many more requests of a type would fit, if its routes shared no pool.
fn room(network: &Network, request: usize, free: &[u64]) -> u64 {
    let on = |route: usize| {
        network.uses[route].iter().map(|u| free[u.pool] / u.units).min().unwrap_or(0)
    };
    network.routes_of(request).map(on).fold(0, u64::saturating_add)
}

impl Ensemble<'_> {
    fn advance(&mut self, arrivals: u64) {
        for walker in &mut self.walkers {
            for _ in 0..arrivals {
                let (request, blocked) = walker.step(self.policy, self.traffic, &mut self.rng);
                let counts = &mut self.counts[request];
                *counts =
                    (counts.0 + if blocked { walker.weight } else { 0. }, counts.1 + walker.weight);
            }
        }
    }

    fn room(&self, walker: &Walker) -> u64 {
        room(self.policy.model().network(), self.request, &walker.engine.system.state.stock.free)
    }

    /// Systematic resampling within each bin. Returns the weight of the fullest bin.
    fn resample(&mut self, bin_of: impl Fn(u64) -> u64, least_weight: f64) -> f64 {
        let mut bins = BTreeMap::<u64, Vec<Walker>>::new();
        for walker in std::mem::take(&mut self.walkers) {
            bins.entry(bin_of(self.room(&walker))).or_default().push(walker);
        }
        let mut fullest = None;
        for bin in bins.into_values() {
            let total: f64 = bin.iter().map(|walker| walker.weight).sum();
            fullest.get_or_insert(total);
            let weight = total / if total < least_weight { 1. } else { WALKERS_A_BIN as f64 };
            let mut point = self.rng.f64();
            for walker in bin {
                point += walker.weight / weight;
                let copies = point as usize;
                point -= copies as f64;
                for _ in 1..copies {
                    let stream = walker.stream.fork(self.rng.u64(..));
                    self.walkers.push(Walker { stream, weight, ..walker.clone() });
                }
                self.walkers.extend((copies > 0).then_some(Walker { weight, ..walker }));
            }
        }
        fullest.unwrap_or(0.)
    }
}

/// Each type's blocking, from about `arrivals` spent on the congestion of `request`, whose blocking
/// is of the order of `target`. The estimates are precise only for types that use the same pools.
pub(crate) fn rare_blocking(
    policy: &Policy,
    request: usize,
    target: f64,
    arrivals: u64,
    seed: u64,
    monitor: &dyn Monitor,
) -> Result<Vec<Share>> {
    let (model, network) = (policy.model(), policy.model().network());
    let (plan, traffic) = (RunPlan::new(model)?, PoissonTraffic::new(model));
    let servers = room(network, request, &network.capacity).max(1) as f64;
    let width = (servers.sqrt() / BINS_A_DEVIATION).round().max(1.);
    // In this many arrivals the occupancy diffuses across about one bin.
    let per_holding = network.total_rate() * network.longest_holding(request);
    let step = (width * width * per_holding / (2. * servers)).ceil().max(1.) as u64;
    let settling = SETTLING_HOLDINGS * plan.memory / step + 10;

    let is_memoryless = model.supports(Technique::MarkovChain)
        && !policy.needs_system()
        && network.routes.len() <= MOST_ROUTES_SCANNED;
    let replicate = |seed: u64| {
        let (engine, stream) = (Engine::new(policy, seed), PoissonStream::new(&traffic, seed));
        let walkers = vec![Walker { engine, stream, is_memoryless, weight: 1. }];
        let (rng, counts) =
            (fastrand::Rng::with_seed(!seed), vec![(0., 0.); network.request_count()]);
        let mut ensemble = Ensemble { policy, traffic: &traffic, request, walkers, rng, counts };
        ensemble.advance(plan.warm_up);
        let usual_room = (0..settling).map(|_| {
            ensemble.advance(step);
            ensemble.room(&ensemble.walkers[0]) as f64
        });
        let usual_room = (usual_room.sum::<f64>() / settling as f64) as u64;
        let run = |ensemble: &mut Ensemble, steps: u64| {
            let fullest = (0..steps).take_while(|_| !monitor.interrupted()).map(|_| {
                ensemble.advance(step);
                ensemble.resample(
                    |room| room.min(usual_room).div_ceil(width as u64),
                    NEGLIGIBLE * target,
                )
            });
            fullest.sum::<f64>() / steps as f64
        };
        run(&mut ensemble, settling);
        ensemble.counts.fill((0., 0.));
        let affordable =
            arrivals / (REPLICATIONS * ensemble.walkers.len()) as u64 / (step + RESAMPLING_COST);
        let fullest = run(&mut ensemble, affordable.max(settling));
        (ensemble.counts, fullest)
    };
    let mut seeds = fastrand::Rng::with_seed(Purpose::Splitting.seed(seed));
    let seeds: Vec<u64> = (0..REPLICATIONS).map(|_| seeds.u64(..)).collect();
    let found: Vec<_> = seeds.into_par_iter().with_max_len(1).map(replicate).collect();
    if monitor.interrupted() {
        return Err(Error::Interrupted);
    }
    let share = |l: usize| {
        let shares: Vec<f64> = found
            .iter()
            .map(|(counts, _)| counts[l].0 / counts[l].1.max(f64::MIN_POSITIVE))
            .collect();
        let Mean { value, half_width } = Student::new(REPLICATIONS).mean(&shares);
        // If blocking was never reached, it is rarer than the fullest bin that was.
        let beyond = if value > 0. {
            0.
        } else {
            found.iter().map(|replication| replication.1).fold(0., f64::max)
        };
        (value, [(value - half_width).max(0.), (value + half_width).max(beyond).min(1.)])
    };
    Ok((0..network.request_count()).map(share).collect())
}
