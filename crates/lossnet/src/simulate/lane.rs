//! One policy at work in one replication.

use serde::{Deserialize, Serialize};

use super::demand::Demand;
use super::jump::Jump;
use super::timed::Timed;
use super::timetable::Timetable;
use crate::model::Network;
use crate::policy::{Arrival, Decide, Scratch, with_rule};
use crate::{Model, Policy};

/// The laws of a model's traffic, shared by all lanes.
pub(super) enum Traffic {
    Markovian(Demand),
    General(Timetable),
}

impl Traffic {
    pub fn new(model: &Model) -> Self {
        if model.is_markovian() {
            Self::Markovian(Demand::new(model.network()))
        } else {
            Self::General(Timetable::new(model))
        }
    }
}

/// What is held and what has happened, whatever drives the events.
#[derive(Serialize, Deserialize)]
pub(super) struct Books {
    pub free: Vec<u64>,
    /// One for each route, then for each type's blocked requests.
    pub admitted: Vec<u64>,
    pub held: Vec<u32>,
    pub arrivals: u64,
    pub scratch: Scratch,
    #[serde(with = "super::workers::generator")]
    pub chance: fastrand::Rng,
}

impl Books {
    /// Decides on a request and counts it. A blocked one gets the number after the last route.
    #[inline(always)]
    pub fn decide(&mut self, rule: &impl Decide, policy: &Policy, request: usize) -> usize {
        let (network, shortlist) = (policy.model().network(), policy.gauges().shortlist.as_ref());
        let arrival =
            Arrival { shortlist, network, request, free: &self.free, scratch: &mut self.scratch };
        let choice = rule.decide(arrival, |count| self.chance.usize(..count));
        debug_assert!(
            choice.is_none_or(|route| network.fits(route, &self.free)),
            "a pool is over capacity"
        );
        self.admitted[choice.unwrap_or(network.routes.len() + request)] += 1;
        choice.unwrap_or(network.routes.len())
    }
}

#[derive(Serialize, Deserialize)]
enum Driver {
    Jump(Jump),
    Timed(Timed),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Lane {
    books: Books,
    driver: Driver,
    routes: usize,
}

impl Lane {
    pub(super) fn new(policy: &Policy, traffic: &Traffic, [seed, chance]: [u64; 2]) -> Self {
        let network = policy.model().network();
        let (routes, accounts) =
            (network.routes.len(), network.routes.len() + network.request_count());
        let books = Books {
            free: policy.gauges().readings(),
            admitted: vec![0; accounts],
            held: vec![0; routes + 1],
            arrivals: 0,
            scratch: Scratch::new(network),
            chance: fastrand::Rng::with_seed(chance),
        };
        let driver = match traffic {
            Traffic::Markovian(demand) => Driver::Jump(Jump::new(demand, policy, seed)),
            Traffic::General(timetable) => Driver::Timed(Timed::new(timetable, routes, seed)),
        };
        Self { books, driver, routes }
    }

    /// Plays on until `arrivals` have been measured.
    pub(super) fn play(&mut self, policy: &Policy, traffic: &Traffic, arrivals: u64) {
        let books = &mut self.books;
        with_rule!(policy.rule(), rule => match (&mut self.driver, traffic) {
            (Driver::Jump(jump), Traffic::Markovian(demand)) => jump.play(books, rule, policy, demand, arrivals),
            (Driver::Timed(timed), Traffic::General(timetable)) => timed.play(books, rule, policy, timetable, arrivals),
            _ => unreachable!("a lane plays the traffic that it was made for"),
        });
    }

    /// Forgets what has happened, but not what is held.
    pub fn start_measuring(&mut self) {
        self.books.arrivals = 0;
        self.books.admitted.fill(0);
        match &mut self.driver {
            Driver::Jump(jump) => jump.start_measuring(),
            Driver::Timed(timed) => timed.start_measuring(),
        }
    }

    pub fn arrivals(&self) -> u64 {
        self.books.arrivals
    }

    pub fn free(&self) -> &[u64] {
        &self.books.free
    }

    pub fn admitted(&self, route: usize) -> u64 {
        self.books.admitted[route]
    }

    pub fn blocked(&self, request: usize) -> u64 {
        self.admitted(self.routes + request)
    }

    pub fn held(&self, route: usize) -> u32 {
        self.books.held[route]
    }

    /// The time measured. A jump chain counts it in arrivals, which at a constant rate see time averages.
    pub fn elapsed(&self) -> f64 {
        match &self.driver {
            Driver::Jump(_) => self.books.arrivals as f64,
            Driver::Timed(timed) => timed.elapsed(),
        }
    }

    /// The integral of a pool's units held over that time.
    pub fn time_held(&self, network: &Network, pool: usize) -> f64 {
        let by_routes = |closed: &dyn Fn(usize) -> f64| {
            let own = |route| closed(route) + f64::from(self.held(route)) * self.elapsed();
            network.users[pool].iter().map(|&(route, units)| own(route) * units as f64).sum()
        };
        match &self.driver {
            Driver::Jump(jump) => {
                jump.seen(pool).unwrap_or_else(|| by_routes(&|route| jump.stay(route)))
            }
            Driver::Timed(timed) => by_routes(&|route| timed.stay(route)),
        }
    }
}
