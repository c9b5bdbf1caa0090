//! One policy at work in one replication. This is the inner loop of all simulation.

use fastrand::Rng;

use super::demand::Demand;
use crate::Policy;
use crate::policy::{Arrival, Decide, Scratch, with_rule};

/// A request in the system. A blocked one is on its type's own route that holds nothing.
#[derive(Clone, Copy)]
struct Stay {
    stage: u32,
    route: u32,
}

/// What has happened on one route.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    admitted: u64,
    /// The clock at each release less the clock at each admission.
    stay: i64,
    /// The requests that it holds, as of the last pause.
    held: i64,
}

pub(crate) struct Lane {
    free: Vec<u64>,
    /// The stays in each band, and the total weight of all that can happen next.
    bands: Vec<Vec<Stay>>,
    weight: u64,
    /// One for each route, then for each type's blocked requests, then for stays that hold no more.
    tallies: Vec<Tally>,
    routes: usize,
    /// Counts arrivals. Poisson arrivals see time averages, so this can stand in for time.
    clock: i64,
    scratch: Scratch,
    traffic: Rng,
    chance: Rng,
}

/// A uniform whole number below `count`, and a uniform remainder, from one random number.
#[inline]
fn split(random: u64, count: u64) -> (u64, u64) {
    let product = u128::from(random) * u128::from(count);
    ((product >> 64) as u64, product as u64)
}

impl Lane {
    pub(super) fn new(policy: &Policy, demand: &Demand, [traffic, chance]: [u64; 2]) -> Self {
        let network = policy.model().network();
        Self {
            free: policy.gauges().readings(),
            bands: demand.bands.iter().map(|band| Vec::with_capacity(band.room)).collect(),
            weight: demand.weight,
            tallies: vec![Tally::default(); network.routes.len() + network.request_count() + 1],
            routes: network.routes.len(),
            clock: 0,
            scratch: Scratch::new(network),
            traffic: Rng::with_seed(traffic),
            chance: Rng::with_seed(chance),
        }
    }

    /// Plays on until `arrivals` have been measured. It stops just before the next one.
    pub(super) fn play(&mut self, policy: &Policy, demand: &Demand, arrivals: u64) {
        with_rule!(policy.rule(), rule => self.play_rule(rule, policy, demand, arrivals as i64));
        self.tallies.iter_mut().for_each(|tally| tally.held = 0);
        self.bands.iter().flatten().for_each(|stay| self.tallies[stay.route as usize].held += 1);
    }

    #[inline(never)]
    fn play_rule(&mut self, rule: &impl Decide, policy: &Policy, demand: &Demand, until: i64) {
        let (network, changes) = (policy.model().network(), &policy.gauges().changes);
        let (free, tallies, bands) =
            (&mut self.free[..], &mut self.tallies[..], &mut self.bands[..]);
        let (mut traffic, mut weight, mut clock) = (self.traffic.clone(), self.weight, self.clock);
        loop {
            let before = traffic.clone();
            let (point, _) = split(traffic.u64(..), weight);
            let detail = traffic.u64(..);
            let Some(mut point) = point.checked_sub(demand.weight) else {
                if clock >= until {
                    (self.traffic, self.weight, self.clock) = (before, weight, clock);
                    return;
                }
                clock += 1;
                let (cell, side) = split(detail, demand.cells.len() as u64);
                let cell = &demand.cells[cell as usize];
                let (request, stage) = cell.types[usize::from(side >= cell.cut)];
                let arrival = Arrival {
                    network,
                    request: request as usize,
                    free,
                    scratch: &mut self.scratch,
                };
                let choice = rule.decide(arrival, |count| self.chance.usize(..count));
                debug_assert!(
                    choice.is_none_or(|route| network.fits(route, free)),
                    "a pool is over capacity"
                );
                let route = choice.unwrap_or(self.routes + request as usize);
                changes.take(route, free);
                tallies[route].admitted += 1;
                tallies[route].stay -= clock;
                let band = demand.stages[stage as usize].band as usize;
                bands[band].push(Stay { stage, route: route as u32 });
                weight += demand.bands[band].weight;
                continue;
            };

            let mut band = 0;
            while let Some(rest) =
                point.checked_sub(bands[band].len() as u64 * demand.bands[band].weight)
            {
                (point, band) = (rest, band + 1);
            }
            let (place, level) = split(detail, bands[band].len() as u64);
            let stay = bands[band][place as usize];
            let stage = &demand.stages[stay.stage as usize];
            if level > stage.cut {
                continue;
            }
            bands[band].swap_remove(place as usize);
            weight -= demand.bands[band].weight;
            let mut route = stay.route as usize;
            if !stage.last
                && let Some(next) = later_stage(demand, stay.stage, band, level)
            {
                let spent = tallies.len() - 1;
                let leaves = demand.route_stages.get(route).is_some_and(|&stage| stage < next);
                let band = demand.stages[next as usize].band as usize;
                bands[band]
                    .push(Stay { stage: next, route: if leaves { spent } else { route } as u32 });
                weight += demand.bands[band].weight;
                route = if leaves { route } else { spent };
            }
            changes.release(route, free);
            tallies[route].stay = tallies[route].stay.wrapping_add(clock);
        }
    }

    /// Forgets what has happened, but not what is held.
    pub fn start_measuring(&mut self) {
        self.clock = 0;
        self.tallies
            .iter_mut()
            .for_each(|tally| *tally = Tally { held: tally.held, ..Tally::default() });
    }

    pub fn arrivals(&self) -> u64 {
        self.clock as u64
    }

    pub fn free(&self) -> &[u64] {
        &self.free
    }

    pub fn admitted(&self, route: usize) -> u64 {
        self.tallies[route].admitted
    }

    pub fn blocked(&self, request: usize) -> u64 {
        self.tallies[self.routes + request].admitted
    }

    pub fn held(&self, route: usize) -> u64 {
        self.tallies[route].held as u64
    }

    /// The mean number of requests that arrivals found on the route.
    pub fn mean_held(&self, route: usize) -> f64 {
        let tally = &self.tallies[route];
        (tally.stay + tally.held * self.clock) as f64 / self.clock as f64
    }
}

/// The first stage after `ended` that is slower than the level drawn in `band`, if there is one.
fn later_stage(demand: &Demand, ended: u32, band: usize, level: u64) -> Option<u32> {
    let level = demand.bands[band].rate * level as f64 / 2f64.powi(64);
    let mut stages = (ended..).zip(&demand.stages[ended as usize..]).skip(1);
    let (next, stage) = stages.find(|(_, stage)| stage.rate <= level || stage.last)?;
    (stage.rate <= level).then_some(next)
}
