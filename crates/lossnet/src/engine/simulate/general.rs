//! Feeds Poisson traffic to the event engine, for models that are not Markovian.

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use super::wait_tally::WaitTally;
use crate::engine::events::EventEngine;
use crate::engine::waiting::Event;
use crate::model::Model;
use crate::policy::{Context, Decide, Policy};
use crate::traffic::{Arrival, PoissonStream, PoissonTraffic};

/// A staggered start looks back over this many of the longest mean holding time.
const STAGGERED_HOLDINGS: f64 = 3.;

/// A replication on the event engine.
#[derive(Serialize, Deserialize)]
pub(super) struct General {
    pub engine: EventEngine,
    stream: PoissonStream,
    /// The time of the last arrival, and the time at which measuring began.
    pub now: f64,
    pub started: f64,
    /// For each route, the sum of its release times less the sum of its admission times, both
    /// counted from `started`. With the requests still held, that gives the time held.
    pub stays: Vec<f64>,
}

impl General {
    pub fn new(engine: EventEngine, stream: PoissonStream, routes: usize) -> Self {
        Self { engine, stream, now: 0., started: 0., stays: vec![0.; routes] }
    }

    /// Starts near the steady state. Requests are drawn for a while with no decisions, and those that
    /// would still be present are then offered in random order.
    ///
    /// An empty system would instead fill in one wave. With nearly constant holding times, that wave
    /// leaves and returns together for thousands of holding times, and biases every estimate.
    pub fn stagger(
        &mut self,
        tally: &mut Tally,
        model: &Model,
        policy: &Policy,
        traffic: &PoissonTraffic,
    ) {
        let network = model.network();
        let arriving = (0..network.request_count()).filter(|&l| network.rates[l] > 0.);
        let length =
            STAGGERED_HOLDINGS * arriving.map(|l| network.longest_holding(l)).fold(0., f64::max);
        let mut present = vec![self.stream.next(traffic)];
        let end = present[0].time + length;
        while self.now < end {
            let arrival = self.stream.next(traffic);
            self.now = arrival.time;
            let stays = |route: usize| {
                arrival.holding(model, route).is_some_and(|time| arrival.time + time > end)
            };
            if network.routes_of(arrival.request).any(stays) {
                present.push(arrival);
            }
        }
        fastrand::Rng::with_seed(present[0].seed).shuffle(&mut present);
        for arrival in present {
            if let Some(route) = self.engine.controller.decide_and_place(
                policy.rule(),
                policy,
                arrival.request,
                &Context::NONE,
            ) {
                self.engine.admit(model, policy.counters(), &arrival, route);
                tally.held[route] += 1;
                self.engine.waiting.iter_mut().for_each(|room| room.queues.serving[route] += 1);
            }
        }
    }

    /// Runs until the tally has `until` arrivals.
    pub fn advance(
        &mut self,
        tally: &mut Tally,
        rule: &impl Decide,
        model: &Model,
        policy: &Policy,
        traffic: &PoissonTraffic,
        until: u64,
    ) {
        let (periods, types) = (model.periods(), model.requests().len());
        while tally.arrivals < until {
            let arrival = self.stream.next(traffic);
            self.engine.release_until(policy.counters(), arrival.time, |time, route| {
                tally.held[route] -= 1;
                self.stays[route] += time - self.started;
            });
            self.engine.follow_shifts(policy, arrival.time);
            if tally.is_due_a_probe() {
                tally.probe(&mut self.engine.controller, policy);
            }
            let choice = self.engine.decide(model, rule, policy, &arrival);
            (self.now, tally.arrivals) = (arrival.time, tally.arrivals + 1);
            tally.outcomes[choice.unwrap_or(self.stays.len() + arrival.request)] += 1;
            if let Some(route) = choice {
                tally.held[route] += 1;
                self.stays[route] -= self.now - self.started;
            }
            if !tally.by_period.is_empty() {
                let [blocked, offered] =
                    &mut tally.by_period[periods.at(self.now) * types + arrival.request];
                (*blocked, *offered) = (*blocked + u64::from(choice.is_none()), *offered + 1);
            }
        }
    }

    /// The same for a model in which requests may wait.
    pub fn advance_with_queues(
        &mut self,
        tally: &mut Tally,
        model: &Model,
        policy: &Policy,
        traffic: &PoissonTraffic,
        until: u64,
    ) {
        let (network, periods) = (policy.model().network(), model.periods());
        let Tally { outcomes, held, arrivals, waits: Some(waits), .. } = tally else { return };
        while *arrivals < until {
            let arrival = self.stream.next(traffic);
            let mut tell = |waits: &mut WaitTally, time: f64, event: Event| {
                match event {
                    Event::Left { route } => {
                        (held[route], self.stays[route]) =
                            (held[route] - 1, self.stays[route] + time - self.started)
                    }
                    Event::Started { route, .. } => {
                        (held[route], self.stays[route]) =
                            (held[route] + 1, self.stays[route] - (time - self.started));
                        outcomes[route] += 1;
                    }
                    Event::Abandoned { request, .. } | Event::Blocked { request } => {
                        outcomes[self.stays.len() + request] += 1
                    }
                    Event::Overflowed { .. } => {}
                }
                waits.count(network, periods, time, event);
            };
            self.engine.run_until(policy, traffic, arrival.time, &mut |time, event| {
                tell(waits, time, event)
            });
            waits.count_arrival(
                periods,
                arrival.time,
                arrival.request,
                &self.engine.controller.free,
            );
            self.engine.receive(policy, &arrival, &mut |time, event| tell(waits, time, event));
            (self.now, *arrivals) = (arrival.time, *arrivals + 1);
        }
    }

    pub fn start_measuring(&mut self) {
        self.started = self.now;
        self.stays.fill(0.);
    }
}
