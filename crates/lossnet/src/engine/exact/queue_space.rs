//! What the exact methods for queues share: the limits on their states, and the closed form.

use super::brackets::Brackets;
use crate::engine::waits::{TypeWaits, Waits};
use crate::error::{Error, Result};
use crate::model::{MOST_UNITS, Model, QueueTerms};
use crate::numerics::{Bracket, ErlangQueue};
use crate::policy::{Discipline, Policy};

/// The most states of a chain with queues.
pub(super) const MOST_QUEUE_STATES: usize = 400_000;
/// A queue with no limit is cut where it is longer with less than this chance.
pub(super) const TAIL: f64 = 1e-13;

/// The length at which each type's queue ends in a chain. Even if nobody were served, a queue with
/// abandonment would have a Poisson length of mean λ/θ.
pub(super) fn queue_limits(model: &Model) -> Result<Vec<usize>> {
    let (network, mut limits) = (model.network(), Vec::new());
    for (l, terms) in network.queues.iter().enumerate() {
        if terms.is_endless() && network.rates[l] > 0. {
            return Err(Error::Input(format!(
                "the queue of {:?} has no end, so this system has no finite Markov chain; give it a max_waiting, or use `simulate`",
                model.requests()[l].name
            )));
        }
        let mean = network.rates[l] / terms.impatience;
        // Chernoff's bound on the Poisson tail.
        let is_beyond = |&k: &usize| {
            k as f64 > mean && k as f64 * (1. + (mean / k as f64).ln()) - mean < TAIL.ln()
        };
        let end = terms.places.min(MOST_QUEUE_STATES);
        limits.push(if network.rates[l] > 0. {
            (1..end).find(is_beyond).unwrap_or(end)
        } else {
            0
        });
    }
    Ok(limits)
}

pub(super) fn too_many_states(policy: &str, limit: usize) -> Error {
    Error::Limit(format!(
        "the Markov chain of {policy} is past the limit of {limit} states for a system with queues; lower max_waiting, or use `simulate`"
    ))
}

/// The order of some states by their `levels`, the place of each in it, and where each level starts.
pub(super) fn by_level(levels: &[usize]) -> (Vec<usize>, Vec<u32>, Vec<usize>) {
    let mut order: Vec<usize> = (0..levels.len()).collect();
    order.sort_by_key(|&state| levels[state]);
    let (mut places, mut starts) = (vec![0; levels.len()], vec![0]);
    order.iter().zip(0..).for_each(|(&state, place)| places[state] = place);
    order
        .chunk_by(|&a, &b| levels[a] == levels[b])
        .for_each(|level| starts.push(starts[starts.len() - 1] + level.len()));
    (order, places, starts)
}

/// Erlang C or A, if one request type has one route and the policy serves whatever fits.
pub(super) fn erlang_queue(model: &Model, policy: &Policy) -> Option<Result<(Brackets, Waits)>> {
    let network = model.network();
    let is_plain = policy.admits_whatever_fits()
        && !matches!(
            policy.discipline()?,
            Discipline::Prices(_) | Discipline::Table(_) | Discipline::Custom(_)
        );
    let ([route], [request]) = (&network.routes[..], model.requests()) else { return None };
    let waiting = request
        .waiting
        .as_ref()
        .filter(|_| is_plain && request.rate > 0. && !model.needs_placing())?;
    let QueueTerms { places, impatience: theta, cost } = network.queues[0];
    let servers = network.uses[0]
        .iter()
        .map(|u| network.capacity[u.pool] / u.units)
        .min()
        .unwrap_or(MOST_UNITS);
    let answer_within = waiting.answer_within.unwrap_or(0.);
    let values = ErlangQueue {
        lambda: request.rate,
        mu: 1. / route.holding,
        servers,
        theta,
        places,
        answer_within,
    }
    .solve()?;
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
    let of_type = TypeWaits {
        waited: around(values.waited),
        abandonment: around(mean_wait.map_or(0., |wait| theta * wait)),
        mean_wait: mean_wait.map(around),
        service_level: waiting.answer_within.map(|_| around(values.in_time)),
        percentiles: Vec::new(),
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
