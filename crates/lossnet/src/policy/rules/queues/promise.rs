//! What backfilling keeps for the first request that has no room: the earliest time at which it will
//! have, and the units, machines or slots that it will then take.
//!
//! A request in service is taken to last to its limit. Of n on a route that declared none, with the mean
//! holding time h, n exp(−t / h) are expected to be left at t, so the k-th oldest is taken to end at
//!
//! ```text
//! t = h ln(n / (n − k + ½))
//! ```

use super::view::{Ask, Offer, QueueView, Start};
use crate::model::Model;
use crate::state::{Counters, Customer, Holding, State, Stock};

pub(super) struct Promise {
    /// How long it is until that request can start. It is infinite if the request would have no room
    /// even in an empty system, as between shifts.
    delay: f64,
    /// What is free now, and will not be needed then.
    spare: Stock,
}

impl Promise {
    pub fn to(customer: &Customer, view: QueueView, counters: &Counters) -> Self {
        let (state, mut then) = (view.state, view.state.stock.clone());
        let holdings = state.holdings.as_ref().expect("backfilling keeps them");
        let expected;
        let mut ends = &state.dues[..];
        if ends.len() < holdings.len() {
            expected = expected_ends(state, view);
            ends = &expected;
        }
        // Those that have outlasted their limits may all end at any moment.
        let delay = |end: &(f64, usize)| (end.0 - state.now()).max(0.);
        for ending in ends.chunk_by(|a, b| delay(a) == delay(b)) {
            for &(_, key) in ending {
                let assignment = &holdings[key].assignment;
                then.give_back(counters, assignment.route, &assignment.taken);
            }
            if let Some(promised) = then.first_room(view.network, customer.ticket.request) {
                then.take(counters, promised.route, &promised.taken);
                let spare = state.stock.free_in_both(view.network, then);
                return Self { delay: delay(&ending[0]), spare };
            }
        }
        Self { delay: f64::INFINITY, spare: state.stock.free_in_both(view.network, then) }
    }

    /// `stay` is on the type's first pattern. Without it, the route's mean is taken.
    #[inline]
    fn is_kept_by(&self, stay: Option<f64>, route: usize, model: &Model) -> bool {
        let stay = stay.map(|stay| stay * model.holding_ratio(route));
        // A limit that ends at the promised time does so whatever the rounding.
        stay.unwrap_or(model.network().routes[route].holding) <= self.delay * (1. + 1e-9)
    }

    /// Whether a request would end in time on some route.
    #[inline]
    pub fn is_brief(&self, customer: &Customer, stay: Option<f64>, model: &Model) -> bool {
        let mut routes = model.network().routes_of(customer.ticket.request);
        routes.any(|route| self.is_kept_by(stay, route, model))
    }

    /// The start of a later request, if it ends in time or takes only what is spare.
    #[inline]
    pub fn pass(
        &self,
        customer: &Customer,
        stay: Option<f64>,
        model: &Model,
        mut ask: impl Ask,
    ) -> Option<Start> {
        if self.is_brief(customer, stay, model)
            && let Some(assignment) = ask(Offer::of(customer))
            && self.is_kept_by(stay, assignment.route, model)
        {
            return Some((customer.ticket, assignment));
        }
        Some((customer.ticket, ask(Offer { spare: Some(&self.spare), ..Offer::of(customer) })?))
    }
}

/// When each request in service is expected to have left, with its key, soonest first.
fn expected_ends(state: &State, view: QueueView) -> Vec<(f64, usize)> {
    let silent = state.holdings.iter().flatten().filter(|own| own.1.due.is_none());
    let mut silent: Vec<(usize, &Holding)> = silent.collect();
    // Ties go by the placement, so that a restart changes no decision.
    silent.sort_by(|(_, a), (_, b)| {
        let (first, second) = (&a.assignment, &b.assignment);
        let by_age = a.since.unwrap_or(0.).total_cmp(&b.since.unwrap_or(0.));
        first.route.cmp(&second.route).then(by_age).then_with(|| first.taken.cmp(&second.taken))
    });
    let mut ends = state.dues.clone();
    for alike in silent.chunk_by(|a, b| a.1.assignment.route == b.1.assignment.route) {
        let (n, mean) =
            (alike.len() as f64, view.network.routes[alike[0].1.assignment.route].holding);
        for (k, &(key, _)) in (1..).zip(alike) {
            ends.push((state.now() + mean * (n / (n - f64::from(k) + 0.5)).ln(), key));
        }
    }
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    ends
}
