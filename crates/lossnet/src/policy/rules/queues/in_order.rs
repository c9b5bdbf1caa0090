//! First come, first served, with or without backfilling.
//!
//! A request that waits for units keeps later ones off the pools that it could use. Backfilling (Lifka,
//! 1995) lets a later request pass if that is not expected to delay the oldest. It knows no durations:
//! of the n requests on a route with the mean holding time h, it expects n exp(−t / h) to be left at t.

use super::view::QueueView;
use crate::model::Use;

/// The delay is looked for at so many times within a later request's mean holding time.
const LOOKS: usize = 4;

/// The route on which the next request starts. An `arrival` is the type of one that has not joined,
/// and the answer is then only for that type. `ask` gives the policy's route for a type, at some counters.
#[inline]
pub(super) fn next_in_order(
    view: QueueView,
    arrival: Option<usize>,
    backfills: bool,
    mut ask: impl FnMut(usize, &[u64]) -> Option<usize>,
) -> Option<usize> {
    let QueueView { network, queues, free } = view;
    let newcomer =
        arrival.filter(|&request| queues.len(request) == 0).map(|request| (queues.joined, request));
    let heads = queues.heads().chain(newcomer);
    let is_wanted = |request: usize| arrival.is_none_or(|only| only == request);
    let fitting = heads.clone().filter(|head| is_wanted(head.1) && view.fits(head.1));
    let mut last = None;
    while let Some((number, request)) = fitting.clone().filter(|head| last < Some(head.0)).min() {
        last = Some(number);
        let older = heads.clone().filter(|head| head.0 < number);
        let is_overtaken = |u: &Use| free[u.pool] > 0;
        let route = if !older
            .clone()
            .any(|head| network.uses.joined(network.routes_of(head.1)).iter().any(is_overtaken))
        {
            ask(request, free)
        } else if backfills {
            let oldest = older.min().map_or(request, |head| head.1);
            ask(request, free).filter(|&route| !delays(view, route, oldest))
        } else {
            let mut open = free.to_vec();
            // One that the policy keeps waiting although it could be placed holds nobody up.
            for (_, ahead) in older.filter(|head| network.layout.is_some() || !view.fits(head.1)) {
                network.uses.joined(network.routes_of(ahead)).iter().for_each(|u| open[u.pool] = 0);
            }
            ask(request, &open)
        };
        if route.is_some() {
            return route;
        }
    }
    None
}

/// Whether starting on `route` is expected to keep a request of the type `oldest` from starting.
fn delays(QueueView { network, queues, free }: QueueView, route: usize, oldest: usize) -> bool {
    let taken = |pool: usize| {
        network.uses[route].iter().find(|u| u.pool == pool).map_or(0., |u| u.units as f64)
    };
    (1..=LOOKS).any(|look| {
        let time = network.routes[route].holding * look as f64 / LOOKS as f64;
        let freed = |&(other, units): &(usize, u64)| {
            let serving = f64::from(queues.serving[other]);
            (serving - (serving * (-time / network.routes[other].holding).exp()).round())
                * units as f64
        };
        let spare = |u: &Use| {
            free[u.pool] as f64 + network.users[u.pool].iter().map(freed).sum::<f64>()
                - u.units as f64
        };
        let would_start = |beside: f64| {
            network
                .routes_of(oldest)
                .any(|own| network.uses[own].iter().all(|u| spare(u) >= beside * taken(u.pool)))
        };
        would_start(0.) && !would_start(1.)
    })
}
