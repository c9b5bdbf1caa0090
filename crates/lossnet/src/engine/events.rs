//! The event engine: a [`System`] with a calendar of departures and abandonments.
//!
//! Whoever has a source of traffic offers it the arrivals, in order of time. At one instant the order
//! is: all departures, the change of shift, the starts that those allow, abandonments, and then arrivals.

use serde::{Deserialize, Serialize};

use super::system::{Event, Observer, Otherwise, System};
use crate::policy::Policy;
use crate::state::{Assignment, Calendar, Held, State, Ticket};
use crate::traffic::Source;

/// One system under one policy. `A` is an arrival as its source knows it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Engine<A> {
    pub system: System,
    future: Future<A>,
}

/// What the engine knows, and the policy must not.
#[derive(Clone, Serialize, Deserialize)]
struct Future<A> {
    departures: Calendar<Held>,
    /// Each request that waits, under its key, at the time when it would abandon.
    abandonments: Calendar<(Ticket, A)>,
}

impl<A: Copy> Future<A> {
    /// Enters what follows from an event, and passes the event on with its arrival. A request that has
    /// not joined a queue is the `newcomer`.
    #[inline(always)]
    fn observer(
        &mut self,
        source: &impl Source<Arrival = A>,
        newcomer: Option<A>,
        tell: &mut impl Observer<A>,
    ) -> impl Observer {
        #[inline(always)]
        move |state: &State, event: Event| {
            let mut arrival_of = |key: usize| {
                let waiting = self.abandonments.remove(key).map(|entry| entry.1);
                waiting.or(newcomer).expect("a request waits or has just come")
            };
            let event = match event {
                Event::Left(held) => Event::Left(held),
                Event::Blocked(customer) => Event::Blocked(arrival_of(customer.key)),
                Event::Abandoned(customer) => Event::Abandoned(arrival_of(customer.key)),
                Event::Started(customer, held, _) => {
                    let arrival = arrival_of(customer.key);
                    let stay = source.holding(&arrival, held.route);
                    if let Some(stay) = stay {
                        self.departures.push(state.now() + stay, held);
                    }
                    Event::Started(arrival, held, stay)
                }
                Event::Joined(customer) => {
                    let arrival = arrival_of(customer.key);
                    let patience = source.patience(&arrival).unwrap_or(f64::INFINITY);
                    self.abandonments.push(state.now() + patience, (customer.ticket, arrival));
                    Event::Joined(arrival)
                }
            };
            tell(state, event);
        }
    }
}

/// The last time that counts as the same instant. In a log, 0.1 + 0.2 is 0.3, whatever the last
/// binary digit says.
#[inline(always)]
fn end_of_instant(time: f64) -> f64 {
    time + 4. * f64::EPSILON * time.abs()
}

impl<A: Copy> Engine<A> {
    /// An empty system under a policy.
    pub fn new(policy: &Policy, seed: u64) -> Self {
        let future = Future { departures: Calendar::new(), abandonments: Calendar::new() };
        Self { system: System::new(policy, seed), future }
    }

    /// Runs up to an arrival, and puts it to the policy.
    #[inline(always)]
    pub fn offer(
        &mut self,
        policy: &Policy,
        source: &impl Source<Arrival = A>,
        arrival: A,
        tell: &mut impl Observer<A>,
    ) {
        self.advance(policy, source, source.announce(&arrival).0, tell);
        self.arrive(policy, source, arrival, tell);
    }

    /// The second half of [`Self::offer`], for a caller that looks at the system in between.
    #[inline(always)]
    pub fn arrive(
        &mut self,
        policy: &Policy,
        source: &impl Source<Arrival = A>,
        arrival: A,
        tell: &mut impl Observer<A>,
    ) {
        let (_, request, declared) = source.announce(&arrival);
        let newcomer =
            self.system.newcomer(policy, request, declared, self.future.abandonments.vacant_key());
        let tell = &mut self.future.observer(source, Some(arrival), tell);
        self.system.arrive(policy, newcomer, Otherwise::Wait, tell);
        self.system.start_waiting(policy, tell);
    }

    /// When something next happens by itself. A change of shift matters only to those who wait.
    #[inline(always)]
    pub fn next_time(&self) -> f64 {
        let leaves = self.future.departures.next_time();
        if self.system.state.queues.total == 0 {
            return leaves;
        }
        leaves.min(self.future.abandonments.next_time()).min(self.system.state.stock.next_shift())
    }

    /// Runs through all that happens up to a time.
    #[inline(always)]
    pub fn advance(
        &mut self,
        policy: &Policy,
        source: &impl Source<Arrival = A>,
        end: f64,
        tell: &mut impl Observer<A>,
    ) {
        loop {
            let time = self.next_time();
            if time > end_of_instant(end) {
                return self.system.set_time(policy, end);
            }
            let Self { system, future } = self;
            let is_new_shift = time >= system.state.stock.next_shift();
            system.set_time(policy, if is_new_shift { time } else { time.min(end) });
            let mut has_room = is_new_shift;
            while let Some((key, &held)) = future.departures.due(end_of_instant(time)) {
                future.departures.remove(key);
                system.release(policy, held, &mut future.observer(source, None, tell));
                has_room = true;
            }
            if !has_room && let Some((_, &(ticket, _))) = future.abandonments.due(time) {
                system.abandon(ticket, &mut future.observer(source, None, tell));
            }
            system.start_waiting(policy, &mut future.observer(source, None, tell));
        }
    }

    /// Puts a request in service from its arrival, without asking the policy. It must fit.
    pub fn hold(
        &mut self,
        policy: &Policy,
        source: &impl Source<Arrival = A>,
        arrival: A,
        assignment: Assignment,
    ) {
        let (time, _, declared) = source.announce(&arrival);
        let held = self.system.hold(policy, assignment, Some(time), declared);
        if let Some(stay) = source.holding(&arrival, held.route) {
            self.future.departures.push(time + stay, held);
        }
    }

    /// Runs on with no more arrivals, until nobody waits or nothing more can change. Returns those that
    /// are left, oldest first, and takes them out of their queues.
    pub fn drain(
        &mut self,
        policy: &Policy,
        source: &impl Source<Arrival = A>,
        tell: &mut impl Observer<A>,
    ) -> Vec<A> {
        // Shifts go on for ever, so it stops after a whole cycle of them with nothing else to come.
        let cycle = policy.model().cycle().unwrap_or(0.);
        let mut last = self.system.state.now();
        while self.system.state.queues.total > 0 {
            let planned =
                self.future.departures.next_time().min(self.future.abandonments.next_time());
            let time = self.next_time();
            if planned.is_finite() {
                last = planned;
            } else if time > last + cycle {
                break;
            }
            self.advance(policy, source, time, tell);
        }
        let queues = &mut self.system.state.queues;
        let left: Vec<Ticket> = queues.in_order(usize::MAX).iter().map(|own| own.ticket).collect();
        let left = left.into_iter().filter_map(|ticket| queues.remove(ticket));
        left.filter_map(|customer| Some(self.future.abandonments.remove(customer.key)?.1)).collect()
    }
}
