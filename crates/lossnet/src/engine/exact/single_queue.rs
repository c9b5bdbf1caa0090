//! The closed forms of one steady queue.

use super::brackets::Brackets;
use crate::engine::waits::{GroupWaits, PERCENTILES, Share, Waits};
use crate::error::{Error, Result};
use crate::model::{MOST_UNITS, Model, QueueTerms};
use crate::numerics::{Bracket, ErlangQueue};
use crate::policy::{Discipline, Policy};

/// The model as Erlang's formulas see it, if one request type has one route and the policy serves
/// whatever fits.
fn single_queue(model: &Model, policy: &Policy) -> Option<ErlangQueue> {
    let network = model.network();
    let is_plain = policy.admits_whatever_fits()
        && matches!(
            policy.discipline()?,
            Discipline::FirstCome | Discipline::Backfill | Discipline::Priority(_)
        );
    let ([route], [request]) = (&network.routes[..], model.requests()) else { return None };
    let is_steady = model.is_markovian() && request.rate > 0. && !model.needs_placing();
    let waiting = request.waiting.as_ref().filter(|_| is_plain && is_steady)?;
    let servers = network.uses[0].iter().map(|u| network.capacity[u.pool] / u.units).min();
    Some(ErlangQueue {
        lambda: request.rate,
        mu: 1. / route.holding,
        servers: servers.unwrap_or(MOST_UNITS),
        theta: network.queues[0].impatience,
        places: network.queues[0].places,
        answer_within: waiting.answer_within.unwrap_or(0.),
    })
}

/// The usual percentiles of the wait in such a model, unless its queue is too long to sum them quickly.
pub(crate) fn erlang_percentiles(model: &Model, policy: &Policy) -> Vec<(u32, Share)> {
    const LONGEST_QUEUE: f64 = 1000.;
    let is_short = |queue: &ErlangQueue| {
        queue.solve().is_some_and(|values| queue.lambda * values.mean_wait < LONGEST_QUEUE)
    };
    let Some(queue) = single_queue(model, policy).filter(is_short) else { return Vec::new() };
    let percentile = |percent: u32| {
        let wait = queue.wait_percentile(f64::from(percent) / 100.)?;
        Some((percent, (wait, [wait; 2])))
    };
    PERCENTILES.into_iter().filter_map(percentile).collect()
}

/// Erlang C or A, if they apply.
pub(super) fn erlang_queue(model: &Model, policy: &Policy) -> Option<Result<(Brackets, Waits)>> {
    let values = single_queue(model, policy)?.solve()?;
    let (route, request) = (&model.network().routes[0], &model.requests()[0]);
    let QueueTerms { places, impatience: theta, cost } = model.network().queues[0];
    let waiting = request.waiting.as_ref()?;
    let mean_wait = Some(values.mean_wait).filter(|wait| wait.is_finite());
    if mean_wait.is_none() && cost > 0. {
        return Some(Err(Error::Input(format!(
            "the queue of {:?} grows without limit, and so does its cost; add capacity, or give it a patience or a max_waiting",
            request.name
        ))));
    }
    // The special functions are good to about nine digits.
    let around = |value: f64| (value, [value * (1. - 1e-9), value * (1. + 1e-9)]);
    let mut waits = Waits::default();
    let of_type = GroupWaits {
        waited: around(values.waited),
        abandonment: around(mean_wait.map_or(0., |wait| theta * wait)),
        mean_wait: mean_wait.map(around),
        service_level: waiting.answer_within.map(|_| around(values.in_time)),
        speed_of_answer: mean_wait.map(|_| around(values.speed_of_answer)),
        ..GroupWaits::default()
    };
    waits.add(&request.name, of_type);
    let earned = [values.served * route.net_reward, -cost * mean_wait.unwrap_or(0.)]
        .map(|each| each * request.rate);
    let mut brackets =
        Brackets::of_closed_form(earned.into_iter(), [values.blocked].into_iter(), 1e6);
    if places == usize::MAX {
        brackets.blocking = vec![Bracket { low: 0., high: 0. }];
    }
    Some(Ok((brackets, waits)))
}
