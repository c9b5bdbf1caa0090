//! The event engine's steps for requests that may wait.
//!
//! After every event the policy's discipline may start waiting requests, one after another.

use super::events::{EventEngine, WaitingRoom};
use crate::policy::{Context, Policy, Reception};
use crate::state::Waiter;
use crate::traffic::{Drawn, PoissonTraffic};

/// A queue that nobody leaves unserved is kept up to this length. It has then long been growing without limit.
const LONGEST_QUEUE: usize = 100_000;

/// What happened at a time.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    Left {
        route: usize,
    },
    /// Each of the rest is the end of a request that arrived at `since`.
    Started {
        route: usize,
        since: f64,
        queued: bool,
    },
    Abandoned {
        request: usize,
        since: f64,
    },
    Blocked {
        request: usize,
    },
    /// It came to a queue that is too long to keep, and will never be served.
    Overflowed {
        request: usize,
    },
}

impl EventEngine {
    fn room(&mut self) -> &mut WaitingRoom {
        self.waiting.as_mut().expect("requests may wait")
    }

    #[inline]
    fn dispatch(&mut self, policy: &Policy, arrival: Option<usize>, time: f64) -> Reception {
        let queues = &self.waiting.as_ref().expect("requests may wait").queues;
        self.controller.dispatch(
            policy,
            queues,
            arrival,
            &Context { time: Some(time), ..Context::NONE },
        )
    }

    /// Receives an arrival, which the engine must have run up to.
    #[inline]
    pub fn receive(&mut self, policy: &Policy, arrival: &Drawn, tell: &mut impl FnMut(f64, Event)) {
        let Drawn { traffic, time, request, seed } = *arrival;
        let reception = self.dispatch(policy, Some(request), time);
        let WaitingRoom { queues, abandonments } = self.room();
        match reception {
            Reception::Block => return tell(time, Event::Blocked { request }),
            Reception::Join
                if queues.len(request) >= LONGEST_QUEUE
                    && policy.model().network().queues[request].is_endless() =>
            {
                return tell(time, Event::Overflowed { request });
            }
            Reception::Start(route) if queues.len(request) == 0 => {
                queues.serving[route] += 1;
                self.admit(policy.model(), policy.counters(), arrival, route);
                tell(time, Event::Started { route, since: time, queued: false });
            }
            _ => {
                let number = queues.join(request, time, seed);
                traffic.patience(request, seed).into_iter().for_each(|patience| {
                    abandonments.push(time + patience, request, number as usize)
                });
                // Those that have started leave their entries behind.
                abandonments.thin(2 * queues.total + 32, |request, tag| {
                    queues.ahead_of(request, queues.number_of(tag)).is_some()
                });
                if let Reception::Start(route) = reception {
                    self.start(policy, traffic, route, time, tell);
                }
            }
        }
        self.start_all(policy, traffic, time, tell);
    }

    /// Runs through the departures, abandonments and changes of capacity up to `end`. `tell` is given
    /// each event with its time.
    #[inline]
    pub fn run_until(
        &mut self,
        policy: &Policy,
        traffic: &PoissonTraffic,
        end: f64,
        tell: &mut impl FnMut(f64, Event),
    ) {
        loop {
            let change = self.shifts.as_ref().map_or(f64::INFINITY, |shifts| {
                if shifts.until.is_finite() { shifts.until } else { end }
            });
            let (leaves, abandons) =
                (self.departures.next_time(), self.room().abandonments.next_time());
            let time = leaves.min(abandons).min(change);
            if time > end {
                return;
            } else if abandons < leaves.min(change) {
                let WaitingRoom { queues, abandonments } = self.room();
                let Some((_, request, tag)) = abandonments.due(time) else { continue };

                // One that has started is no longer there.
                let Some(waiter) = queues.remove(request, queues.number_of(tag)) else { continue };
                tell(time, Event::Abandoned { request, since: waiter.since });
            } else {
                let mut room = self.waiting.take();
                self.release_until(policy.counters(), time, |time, route| {
                    room.iter_mut().for_each(|room| room.queues.serving[route] -= 1);
                    tell(time, Event::Left { route });
                });
                self.waiting = room;
                self.follow_shifts(policy, time);
            }
            self.start_all(policy, traffic, time, tell);
        }
    }

    #[inline]
    fn start_all(
        &mut self,
        policy: &Policy,
        traffic: &PoissonTraffic,
        time: f64,
        tell: &mut impl FnMut(f64, Event),
    ) {
        while self.room().queues.total > 0
            && let Reception::Start(route) = self.dispatch(policy, None, time)
        {
            self.start(policy, traffic, route, time, tell);
        }
    }

    /// Starts the oldest waiting request of a route's type.
    #[inline]
    fn start(
        &mut self,
        policy: &Policy,
        traffic: &PoissonTraffic,
        route: usize,
        time: f64,
        tell: &mut impl FnMut(f64, Event),
    ) {
        let (request, queues) =
            (policy.model().network().routes[route].request, &mut self.room().queues);
        let Waiter { since, seed, .. } =
            queues.pop(request).expect("only a type that waits is chosen");
        queues.serving[route] += 1;
        self.admit(
            policy.model(),
            policy.counters(),
            &Drawn { traffic, time, request, seed },
            route,
        );
        tell(time, Event::Started { route, since, queued: since < time });
    }
}
