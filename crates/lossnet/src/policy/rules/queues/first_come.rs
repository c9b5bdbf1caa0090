//! First come, first served. A request that waits for room keeps later ones off the pools that it
//! could use.

use super::view::{Ask, Offer, QueueView, Start};
use crate::state::Stock;

#[inline]
pub(super) fn first_come(view: QueueView, mut ask: impl Ask) -> Option<Start> {
    let network = view.network;
    let mut spare: Option<Stock> = None;
    for customer in view.heads() {
        if view.may_start(customer)
            && let Some(assignment) = ask(Offer { spare: spare.as_ref(), ..Offer::of(customer) })
        {
            return Some((customer.ticket, assignment));
        }
        if view.is_held_up(customer) {
            let spare = spare.get_or_insert_with(|| view.state.stock.counters_alone());
            for u in network.uses.joined(network.routes_of(customer.ticket.request)) {
                spare.free[u.pool] = 0;
            }
        }
    }
    None
}
