//! Live decisions on requests that may wait.

use indexmap::IndexMap;

use super::live::{Allocation, Allocator};
use crate::error::{Error, Result};
use crate::policy::Reception;
use crate::traffic::Declared;

/// A waiting request's place. It is spent once the request has started or been cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket {
    allocator: u64,
    request: usize,
    number: u64,
}

impl Ticket {
    /// How many requests joined its allocator's queues before it.
    pub fn number(&self) -> u64 {
        self.number
    }
}

/// What becomes of a request that may wait.
#[derive(Debug)]
#[must_use = "a request that started holds units until it is released"]
pub enum Submitted {
    /// It starts at once.
    Started(Allocation),
    /// It waits, until [`Allocator::start_waiting`] gives its ticket or it is cancelled.
    Waiting(Ticket),
    /// It is turned away.
    Blocked,
}

impl Allocator {
    /// [`Self::admit_declared`], but the request joins its queue if its type has a patience and it cannot
    /// start. Whoever made it cancels it when its patience runs out.
    pub fn submit(&mut self, request: &str, declared: Declared) -> Result<Submitted> {
        let position = self.policy.model().request_position(request)?;
        // If the policy would start one of its type that came earlier, `start_waiting` does that.
        let reception = self.dispatch(Some(position))?;
        let is_first = self.queues.as_ref().is_none_or(|queues| queues.len(position) == 0);
        Ok(match reception {
            None => self
                .admit_declared(request, declared)?
                .map_or(Submitted::Blocked, Submitted::Started),
            Some(Reception::Start(route)) if is_first => {
                Submitted::Started(self.hold_chosen(route, declared))
            }
            Some(Reception::Start(_)) if !self.has_place_for(position) => Submitted::Blocked,
            Some(Reception::Start(_) | Reception::Join) => {
                Submitted::Waiting(self.restore_waiting(request)?)
            }
            Some(Reception::Block) => Submitted::Blocked,
        })
    }

    /// Starts every waiting request that the policy would start now, and returns them in that order. Call
    /// it after each submission, release, cancellation and change of the time.
    pub fn start_waiting(&mut self) -> Result<Vec<(Ticket, Allocation)>> {
        let mut started = Vec::new();
        loop {
            let route = match self.dispatch(None) {
                Ok(Some(Reception::Start(route))) => route,
                // What has started must reach the caller. A policy's error comes again with the next call.
                Err(error) if started.is_empty() => return Err(error),
                _ => return Ok(started),
            };
            let request = self.policy.model().network().routes[route].request;
            let Some(waiter) = self.queues.as_mut().and_then(|queues| queues.pop(request)) else {
                return Ok(started);
            };
            let ticket = Ticket { allocator: self.identity, request, number: waiter.number };
            started.push((ticket, self.hold_chosen(route, Declared::NOTHING)));
        }
    }

    /// Takes a request out of its queue. Returns whether it was still waiting.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        let queues = self.queues.as_mut().filter(|_| ticket.allocator == self.identity);
        queues.is_some_and(|queues| queues.remove(ticket.request, ticket.number).is_some())
    }

    /// How many requests of its type wait ahead of one, if it is still waiting.
    pub fn ahead_of(&self, ticket: Ticket) -> Option<usize> {
        self.queues
            .as_ref()
            .filter(|_| ticket.allocator == self.identity)?
            .ahead_of(ticket.request, ticket.number)
    }

    /// Takes over a request that was waiting before, behind all that wait now, even if its queue is full.
    pub fn restore_waiting(&mut self, request: &str) -> Result<Ticket> {
        let position = self.policy.model().request_position(request)?;
        let waits = self.policy.model().requests()[position].waiting.is_some();
        let queues = self.queues.as_mut().filter(|_| waits).ok_or_else(|| {
            Error::Input(format!("a request of {request:?} is waiting, and in this model it cannot; give it a patience, or cancel the request"))
        })?;
        Ok(Ticket {
            allocator: self.identity,
            request: position,
            number: queues.join(position, 0., 0),
        })
    }

    /// The requests that wait, by type.
    pub fn waiting(&self) -> IndexMap<String, usize> {
        self.policy
            .model()
            .by_request((0..).map(|l| self.queues.as_ref().map_or(0, |queues| queues.len(l))))
    }

    fn has_place_for(&self, request: usize) -> bool {
        self.queues.as_ref().is_some_and(|queues| {
            queues.len(request) < self.policy.model().network().queues[request].places
        })
    }

    /// The policy's answer on an `arrival`, or else on who starts next. `None` if nobody may wait.
    fn dispatch(&mut self, arrival: Option<usize>) -> Result<Option<Reception>> {
        let (mut scratch, mut chance) = (std::mem::take(&mut self.scratch), self.chance.clone());
        let reception = self.reception(arrival, &mut scratch, &mut chance);
        (self.scratch, self.chance) = (scratch, chance);
        reception
    }
}
