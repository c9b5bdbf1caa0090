//! One policy at work on one stream of traffic.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::traffic::{Demand, Event, Happening};
use crate::Policy;
use crate::policy::{Arrival, Decide, Scratch, with_rule};

const NOTHING: u32 = u32::MAX;

/// What has happened on one route.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub admitted: u64,
    /// The clock at each release less the clock at each admission.
    stay: i64,
    held: i64,
}

pub(crate) struct Lane {
    pub free: Vec<u64>,
    /// The route that each ticket holds.
    routes: Vec<u32>,
    pub tallies: Vec<Tally>,
    /// Counts arrivals. Poisson arrivals see time averages, so this can stand in for time.
    clock: i64,
    scratch: Scratch,
    rng: Xoshiro256PlusPlus,
}

impl Lane {
    pub fn new(policy: &Policy, demand: &Demand, rng: Xoshiro256PlusPlus) -> Self {
        let network = policy.model().network();
        Self {
            free: policy.gauges().empty.clone(),
            routes: Vec::with_capacity(demand.ticket_room),
            tallies: vec![Tally::default(); network.routes.len()],
            clock: 0,
            scratch: Scratch::new(network),
            rng,
        }
    }

    pub fn play(&mut self, policy: &Policy, demand: &Demand, tickets: u32, events: &[Event]) {
        self.routes.resize(tickets as usize, NOTHING);
        with_rule!(policy.rule(), rule => self.play_rule(rule, policy, demand, events));
    }

    #[inline(never)]
    fn play_rule(
        &mut self,
        rule: &impl Decide,
        policy: &Policy,
        demand: &Demand,
        events: &[Event],
    ) {
        let network = policy.model().network();
        let (gauges, free) = (policy.gauges(), &mut self.free[..]);
        for &event in events {
            let holds = &mut self.routes[event.ticket as usize];
            match event.happening() {
                Happening::Arrival { request } => {
                    self.clock += 1;
                    let arrival = Arrival { network, request, free, scratch: &mut self.scratch };
                    if let Some(route) = rule.decide(arrival, |n| self.rng.random_range(0..n)) {
                        debug_assert!(network.fits(route, free), "a pool is over capacity");
                        gauges.take(route, free);
                        *holds = route as u32;
                        let tally = &mut self.tallies[route];
                        tally.admitted += 1;
                        tally.held += 1;
                        tally.stay -= self.clock;
                    }
                }
                Happening::Departure { stages_below } => {
                    let route = *holds as usize;
                    if demand.route_stages.get(route).is_some_and(|&stage| stage < stages_below) {
                        gauges.release(route, free);
                        *holds = NOTHING;
                        let tally = &mut self.tallies[route];
                        tally.held -= 1;
                        tally.stay += self.clock;
                    }
                }
            }
        }
    }

    /// Forgets what has happened, but not what is held.
    pub fn start_measuring(&mut self) {
        self.clock = 0;
        self.tallies
            .iter_mut()
            .for_each(|tally| *tally = Tally { held: tally.held, ..Tally::default() });
    }

    /// The mean number of requests that arrivals found on the route.
    pub fn mean_held(&self, route: usize) -> f64 {
        let tally = &self.tallies[route];
        (tally.stay + tally.held * self.clock) as f64 / self.clock as f64
    }
}
