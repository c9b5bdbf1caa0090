//! Live decisions on requests that may wait.

use indexmap::IndexMap;

use super::live::{Allocation, Allocator};
use crate::engine::system::{Event, Otherwise};
use crate::error::{Error, Result};
use crate::state::{self, Customer};
use crate::traffic::Declared;

/// A waiting request's place. It is spent once the request has started or been cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket {
    allocator: u64,
    place: state::Ticket,
}

impl Ticket {
    /// How many requests joined its allocator's queues before it.
    pub fn number(&self) -> u64 {
        self.place.number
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
        Ok(match self.arrive(request, declared, Otherwise::Wait)? {
            (Some(allocation), _) => Submitted::Started(allocation),
            (None, Some(place)) => Submitted::Waiting(self.ticket(place)),
            (None, None) => Submitted::Blocked,
        })
    }

    fn ticket(&self, place: state::Ticket) -> Ticket {
        Ticket { allocator: self.identity, place }
    }

    /// Starts every waiting request that the policy would start now, and returns them in that order. Call
    /// it after each submission, release, cancellation and change of the time.
    pub fn start_waiting(&mut self) -> Result<Vec<(Ticket, Allocation)>> {
        let mut events = Vec::new();
        self.system.start_waiting(&self.policy, &mut |_, event| events.push(event));
        for event in events {
            match event {
                Event::Started(customer, held, _) => {
                    let allocation = self.named(held);
                    self.untold.push((customer.ticket, allocation));
                }
                Event::Abandoned(customer) => self.dropped.push(customer.ticket),
                _ => {}
            }
        }
        // What has started must reach the caller. A policy's error comes again with the next call.
        let failure = self.policy.take_failure();
        if self.untold.is_empty() {
            failure?;
        }
        let started = std::mem::take(&mut self.untold).into_iter();
        Ok(started.map(|(place, allocation)| (self.ticket(place), allocation)).collect())
    }

    /// The requests that [`Self::start_waiting`] has [dropped at closing](crate::AtClosing::Drop) since
    /// this was last called.
    pub fn take_dropped(&mut self) -> Vec<Ticket> {
        std::mem::take(&mut self.dropped).into_iter().map(|place| self.ticket(place)).collect()
    }

    /// Takes a request out of its queue. Returns whether it was still waiting.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        if ticket.allocator != self.identity {
            return false;
        }
        // To its caller, one whose start has not been told is still waiting.
        if let Some(untold) = self.untold.iter().position(|own| own.0 == ticket.place) {
            let allocation = self.untold.remove(untold).1;
            return self.release(allocation).is_ok();
        }
        let mut was_waiting = false;
        self.system.abandon(ticket.place, &mut |_, _| was_waiting = true);
        was_waiting
    }

    /// How many requests of its type wait ahead of one, if it is still waiting.
    pub fn ahead_of(&self, ticket: Ticket) -> Option<usize> {
        let is_ours = ticket.allocator == self.identity;
        is_ours.then(|| self.system.state.queues.ahead_of(ticket.place))?
    }

    /// Takes over a request that was waiting before, behind all that wait now, even if its queue is full.
    pub fn restore_waiting(&mut self, request: &str) -> Result<Ticket> {
        self.restore_waiting_since(request, self.system.state.now(), Declared::NOTHING)
    }

    /// [`Self::restore_waiting`], with when the request arrived and what it declared.
    pub fn restore_waiting_since(
        &mut self,
        request: &str,
        since: f64,
        declared: Declared,
    ) -> Result<Ticket> {
        let position = self.policy.model().request_position(request)?;
        if self.policy.model().requests()[position].waiting.is_none() {
            return Err(Error::Input(format!(
                "a request of {request:?} is waiting, and in this model it cannot; give it a patience, or cancel the request"
            )));
        }
        let customer =
            Customer { since, ..self.system.newcomer(&self.policy, position, declared, 0) };
        self.system.state.queues.join(customer);
        Ok(self.ticket(customer.ticket))
    }

    /// The requests that wait, by type.
    pub fn waiting(&self) -> IndexMap<String, usize> {
        self.policy.model().by_request((0..).map(|l| self.system.state.queues.len(l)))
    }
}
