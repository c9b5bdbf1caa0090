//! What an order of service sees, what it may ask of the other two parts of its policy, and what it answers.

use crate::model::Network;
use crate::policy::rules::greedy::FirstFit;
use crate::state::{Assignment, Customer, State, Stock, Ticket};

#[derive(Clone, Copy)]
pub(crate) struct QueueView<'a> {
    pub network: &'a Network,
    pub state: &'a State,
    /// A request that has just arrived, and has not joined. The question is then whether it starts.
    pub newcomer: Option<&'a Customer>,
}

/// A request that an order of service puts to admission and placement.
#[derive(Clone, Copy)]
pub(crate) struct Offer<'a> {
    pub customer: &'a Customer,
    /// The one route that it may take, if the order has chosen that.
    pub route: Option<usize>,
    /// What it may take, if some of what is free is kept for an older request.
    pub spare: Option<&'a Stock>,
}

impl<'a> Offer<'a> {
    #[inline(always)]
    pub fn of(customer: &'a Customer) -> Self {
        Self { customer, route: None, spare: None }
    }
}

/// Gives the assignment that admission and placement make for an offer, unless they decline it.
pub(crate) trait Ask: FnMut(Offer) -> Option<Assignment> {}
impl<F: FnMut(Offer) -> Option<Assignment>> Ask for F {}

/// A request that is to start, and where.
pub(crate) type Start = (Ticket, Assignment);

/// What becomes of an arrival.
#[derive(Clone, Debug)]
pub(crate) enum Reception {
    /// The oldest request of its type starts. That is the arrival itself if none waits.
    Start(Assignment),
    Join,
    Block,
}

impl<'a> QueueView<'a> {
    /// The oldest request of each type, oldest first. The newcomer is last.
    #[inline]
    pub fn heads(&self) -> impl Iterator<Item = &'a Customer> + Clone + use<'a> {
        self.state.queues.heads().chain(self.newcomer)
    }

    /// Whether a request is one that the question is about, and its pools have the units for it.
    #[inline(always)]
    pub fn may_start(&self, customer: &Customer) -> bool {
        self.newcomer.is_none_or(|newcomer| newcomer.ticket == customer.ticket)
            && self.has_units_for(customer.ticket.request)
    }

    #[inline(always)]
    pub fn has_units_for(&self, request: usize) -> bool {
        FirstFit::route(self.network, request, &self.state.stock.free).is_some()
    }

    /// Whether a request lacks room. One that has room, and that admission declines, holds nobody up.
    pub fn is_held_up(&self, customer: &Customer) -> bool {
        let request = customer.ticket.request;
        !self.network.routes_of(request).is_empty()
            && self.state.stock.first_room(self.network, request).is_none()
    }

    /// Starts on the assignment if there is one, and otherwise joins if there is a place.
    #[inline]
    pub fn start_or_join(&self, request: usize, assignment: Option<Assignment>) -> Reception {
        let places = || self.network.queues.get(request).map_or(0, |terms| terms.places);
        match assignment {
            Some(assignment) => Reception::Start(assignment),
            None if self.state.queues.len(request) < places() => Reception::Join,
            None => Reception::Block,
        }
    }
}
