//! EASY backfilling (Lifka, 1995).
//!
//! Requests start in order while they have room. The first that has none is given a [`Promise`]. A later
//! request may start now if it ends by the promised time, going by its limit, or if it takes only what
//! the promise leaves spare.

use super::promise::Promise;
use super::view::{Ask, Offer, QueueView, Start};
use crate::model::Model;
use crate::state::{Counters, Customer};

pub(super) fn backfill(
    view: QueueView,
    (model, counters): (&Model, &Counters),
    mut ask: impl Ask,
) -> Option<Start> {
    let mut heads = view.heads();
    let oldest = loop {
        let customer = heads.next()?;
        if view.may_start(customer)
            && let Some(assignment) = ask(Offer::of(customer))
        {
            return Some((customer.ticket, assignment));
        } else if view.is_held_up(customer) {
            break customer;
        }
    };
    let mut passers = heads.filter(|head| view.may_start(head)).peekable();
    passers.peek()?;
    let promise = Promise::to(oldest, view, counters);
    let mut first: Option<Start> = None;
    for head in passers {
        let is_earlier = |own: &&Customer| first.as_ref().is_none_or(|first| own.ticket < first.0);
        if !is_earlier(&head) {
            break;
        }
        // If the oldest of a type cannot pass, only a briefer one can.
        let mut start = promise.pass(head, head.declared.longest_stay(), model, &mut ask);
        if start.is_none() && view.state.queues.declaring > 0 {
            let is_brief =
                |own: &&Customer| promise.is_brief(own, own.declared.longest_stay(), model);
            let line = view.state.queues.line(head.ticket.request).iter().skip(1);
            if let Some(brief) = line.take_while(is_earlier).find(is_brief) {
                start = promise.pass(brief, brief.declared.longest_stay(), model, &mut ask);
            }
        }
        first = start.or(first);
    }
    first
}
