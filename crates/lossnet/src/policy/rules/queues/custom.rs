//! A user's own order of service: a function from the requests that wait to those that should start.

use std::fmt;
use std::sync::Arc;

use super::view::{Ask, Offer, QueueView, Start};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::policy::rules::custom::FirstError;
use crate::state::{Customer, Vacancies};
use crate::traffic::Declared;

/// The function sees at most so many of each type, so that an overloaded queue cannot stall a job.
const MOST_SHOWN: usize = 256;

/// A request that waits, as an [order of service](crate::Policy::with_order) sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WaitingRequest {
    /// The position of its type in the model.
    pub request: usize,
    /// How long it has waited.
    pub waited: f64,
    /// What it said of itself on arrival.
    pub declared: Declared,
}

type Choose = dyn Fn(&[WaitingRequest], &Vacancies) -> Result<Vec<usize>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct CustomOrder {
    pub function: Arc<Choose>,
    pub failure: FirstError,
}

impl CustomOrder {
    pub fn next(&self, view: QueueView, model: &Model, mut ask: impl Ask) -> Option<Start> {
        let QueueView { state, newcomer, .. } = view;
        let mut waiting = state.queues.in_order(MOST_SHOWN);
        waiting.extend(newcomer);
        let show = |customer: &&Customer| WaitingRequest {
            request: customer.ticket.request,
            waited: state.now() - customer.since,
            declared: customer.declared,
        };
        let chosen = self.failure.guard(|| {
            let shown: Vec<WaitingRequest> = waiting.iter().map(show).collect();
            let chosen = (self.function)(&shown, &state.vacancies(model))?;
            match chosen.iter().find(|&&position| position >= waiting.len()) {
                Some(position) => Err(Error::Input(format!(
                    "the order of service chose position {position} among {} waiting requests; count from 0",
                    waiting.len()
                ))),
                None => Ok(chosen),
            }
        })?;
        let mut chosen = chosen.into_iter().map(|position| waiting[position]);
        chosen.find_map(|customer| {
            let assignment = view.may_start(customer).then(|| ask(Offer::of(customer)))?;
            Some((customer.ticket, assignment?))
        })
    }
}

impl fmt::Debug for CustomOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CustomOrder")
    }
}
