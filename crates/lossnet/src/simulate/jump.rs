//! A replication of Markovian traffic, as its jump chain. This is the inner loop of simulation.

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use super::demand::Demand;
use super::lane::Books;
use crate::Policy;
use crate::policy::{Arrival, Decide};

/// A request in the system. A blocked one is on its type's own route that holds nothing.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Stay {
    stage: u32,
    route: u32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Jump {
    /// The stays in each band, and the total weight of all that can happen next.
    bands: Vec<Vec<Stay>>,
    weight: u64,
    #[serde(with = "super::workers::generator")]
    traffic: Rng,
    /// The next event's first random number. Drawn ahead, it is ready when a branch is mispredicted.
    ahead: u64,
}

/// A uniform whole number below `count`, and a uniform remainder, from one random number.
#[inline]
fn split(random: u64, count: u64) -> (u64, u64) {
    let product = u128::from(random) * u128::from(count);
    ((product >> 64) as u64, product as u64)
}

impl Jump {
    pub fn new(demand: &Demand, seed: u64) -> Self {
        let bands = demand.bands.iter().map(|band| Vec::with_capacity(band.room)).collect();
        let mut traffic = Rng::with_seed(seed);
        Self { bands, weight: demand.weight, ahead: traffic.u64(..), traffic }
    }

    /// Stops just before the arrival after `until`.
    pub fn play(
        &mut self,
        books: &mut Books,
        rule: &impl Decide,
        policy: &Policy,
        demand: &Demand,
        until: u64,
    ) {
        // The loop is compiled for each width of vector, and this picks the processor's widest.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || self.events(books, rule, policy, demand, until as i64),
        );
        books.held.fill(0);
        self.bands.iter().flatten().for_each(|stay| books.held[stay.route as usize] += 1);
    }

    #[inline(always)]
    fn events(
        &mut self,
        books: &mut Books,
        rule: &impl Decide,
        policy: &Policy,
        demand: &Demand,
        until: i64,
    ) {
        let (network, changes) = (policy.model().network(), &policy.gauges().changes);
        let (free, tallies, bands) =
            (&mut books.free[..], &mut books.tallies[..], &mut self.bands[..]);
        let (mut traffic, mut weight, mut clock) =
            (self.traffic.clone(), self.weight, books.arrivals as i64);
        let mut ahead = self.ahead;
        loop {
            let (point, _) = split(ahead, weight);
            if clock >= until && point < demand.weight {
                (self.traffic, self.ahead, self.weight, books.arrivals) =
                    (traffic, ahead, weight, clock as u64);
                return;
            }
            let detail = traffic.u64(..);
            ahead = traffic.u64(..);
            let Some(mut point) = point.checked_sub(demand.weight) else {
                clock += 1;
                let (cell, side) = split(detail, demand.cells.len() as u64);
                let cell = &demand.cells[cell as usize];
                let (request, stage) = cell.types[usize::from(side >= cell.cut)];
                let arrival = Arrival {
                    shortlist: policy.gauges().shortlist.as_ref(),
                    network,
                    request: request as usize,
                    free,
                    scratch: &mut books.scratch,
                };
                let choice = rule.decide(arrival, |count| books.chance.usize(..count));
                debug_assert!(
                    choice.is_none_or(|route| network.fits(route, free)),
                    "a pool is over capacity"
                );
                let route = choice.unwrap_or(network.routes.len() + request as usize);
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
}

/// The first stage after `ended` that is slower than the level drawn in `band`, if there is one.
fn later_stage(demand: &Demand, ended: u32, band: usize, level: u64) -> Option<u32> {
    let level = demand.bands[band].rate * level as f64 / 2f64.powi(64);
    let mut stages = (ended..).zip(&demand.stages[ended as usize..]).skip(1);
    let (next, stage) = stages.find(|(_, stage)| stage.rate <= level || stage.last)?;
    (stage.rate <= level).then_some(next)
}
