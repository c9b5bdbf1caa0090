//! EASY backfilling (Lifka, 1995).
//!
//! Requests start in order while they have room. The first that has none is promised the earliest time
//! at which it will, and the units, machines or slots that it will then take. A later request may start
//! now if it ends by that time, or if it takes only what the promise leaves spare.
//!
//! A request that declares its duration is taken at its word. Of n others on a route with the mean
//! holding time h, n exp(−t / h) are expected to be left at t, so the k-th oldest is taken to end at
//!
//! ```text
//! t = h ln(n / (n − k + ½))
//! ```

use super::view::{Ask, Offer, QueueView, Start};
use crate::model::Model;
use crate::state::{Assignment, Counters, Customer, Holding, Stock};

/// What is kept for the oldest request that has no room.
struct Promise {
    /// How long it is until that request can start.
    delay: f64,
    /// What is free now, and will not be needed then.
    spare: Stock,
}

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
    let passers: Vec<&Customer> = heads.filter(|head| view.may_start(head)).collect();
    if passers.is_empty() {
        return None;
    }
    let promise = Promise::to(oldest, view, counters);
    let ends_in_time = |customer: &Customer, route: usize| {
        let declared = customer.declared.duration.map(|time| time * model.holding_ratio(route));
        let stay = declared.unwrap_or(view.network.routes[route].holding);
        promise.as_ref().is_none_or(|promise| stay <= promise.delay)
    };
    let is_brief = |customer: &&Customer| {
        view.network.routes_of(customer.ticket.request).any(|route| ends_in_time(customer, route))
    };

    // Of each type only two can be the first to pass: its oldest, and its oldest that is brief.
    let mut candidates = passers.clone();
    if view.state.queues.declaring > 0 {
        let lines = passers.iter().map(|head| view.state.queues.line(head.ticket.request));
        candidates.extend(lines.filter_map(|line| line.iter().find(is_brief)));
        candidates.sort_by_key(|customer| customer.ticket);
        candidates.dedup_by_key(|customer| customer.ticket);
    }
    candidates.into_iter().find_map(|customer| {
        let anywhere = if is_brief(&customer) { ask(Offer::of(customer)) } else { None };
        let assignment =
            anywhere.filter(|assignment| ends_in_time(customer, assignment.route)).or_else(|| {
                ask(Offer { spare: Some(&promise.as_ref()?.spare), ..Offer::of(customer) })
            });
        Some((customer.ticket, assignment?))
    })
}

impl Promise {
    /// `None` if the request would have no room even in an empty system, as between shifts.
    fn to(customer: &Customer, view: QueueView, counters: &Counters) -> Option<Self> {
        let (now, mut then) = (&view.state.stock, view.state.stock.clone());
        for ending in expected_ends(view).chunk_by(|a, b| a.0 == b.0) {
            for (_, Assignment { route, taken }) in ending {
                then.give_back(counters, *route, taken);
            }
            if let Some(promised) = then.first_room(view.network, customer.ticket.request) {
                then.take(counters, promised.route, &promised.taken);
                return Some(Self {
                    delay: ending[0].0,
                    spare: now.free_in_both(view.network, &then),
                });
            }
        }
        None
    }
}

/// The requests in service, each after the time that it is expected to have left, soonest first.
fn expected_ends<'a>(view: QueueView<'a>) -> Vec<(f64, &'a Assignment)> {
    let (mut ends, mut silent) = (Vec::new(), Vec::<&Holding>::new());
    for (_, holding) in view.state.holdings.iter().flatten() {
        match holding.due {
            Some(due) => ends.push(((due - view.state.now()).max(0.), &holding.assignment)),
            None => silent.push(holding),
        }
    }
    // Ties go by the placement, so that a restart changes no decision.
    silent.sort_by(|a, b| {
        let (first, second) = (&a.assignment, &b.assignment);
        let by_age = a.since.unwrap_or(0.).total_cmp(&b.since.unwrap_or(0.));
        first.route.cmp(&second.route).then(by_age).then_with(|| first.taken.cmp(&second.taken))
    });
    for alike in silent.chunk_by(|a, b| a.assignment.route == b.assignment.route) {
        let (n, mean) =
            (alike.len() as f64, view.network.routes[alike[0].assignment.route].holding);
        for (k, holding) in (1..).zip(alike) {
            ends.push((mean * (n / (n - f64::from(k) + 0.5)).ln(), &holding.assignment));
        }
    }
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    ends
}
