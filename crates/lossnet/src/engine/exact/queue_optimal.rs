//! The best of all policies for a small system with queues, by policy iteration.
//!
//! A state s is the requests in service on each route and those waiting of each type. Let h(s) be the
//! value of staying in it until the next event, and H(s) that of starting any requests first:
//!
//! ```text
//! H(s) = max(h(s), maxᵢ (vᵢ + H(s with a waiting request started on i)))
//! g = −c·q + Σ λ (best of h(s), H(s + a waiting request), vᵢ + H(s + eᵢ), less h(s))
//!          + Σᵢ nᵢ μᵢ (H(s − eᵢ) − h(s)) + Σ q θ (H(s − a waiting request) − h(s))
//! ```
//!
//! For any h, the least and the greatest right side over the states bracket the optimal revenue g.

use super::brackets::AIM;
use super::queue_space::{MOST_QUEUE_STATES, TAIL, by_level, queue_limits, too_many_states};
use crate::error::{Error, Result};
use crate::model::{Model, Network};
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Edge, PoissonEquation, Rows, States};
use crate::policy::QueueTable;
use crate::state::Expansion;

const MOST_ROUNDS: usize = 100;

struct QueueProblem<'a> {
    network: &'a Network,
    /// By level, and within one so that a start leads to an earlier state.
    states: States,
    levels: Vec<usize>,
}

/// Where a choice leads once all starts are made, and what those earn.
#[derive(Clone, Copy)]
struct Settled {
    choice: i32,
    state: usize,
    earned: f64,
}

impl<'a> QueueProblem<'a> {
    fn new(model: &'a Model, limit: usize) -> Result<Self> {
        let (network, limits) = (model.network(), queue_limits(model)?);
        let (routes, mut keys) = (network.routes.len(), vec![Vec::<u64>::new()]);
        for place in 0..routes + limits.len() {
            let most = |key: &[u64]| {
                let Some(uses) = (place < routes).then(|| &network.uses[place]) else {
                    return limits[place - routes] as u64;
                };
                let held = |pool: usize| {
                    network.users[pool]
                        .iter()
                        .filter(|user| user.0 < place)
                        .map(|&(route, units)| key[route] * units)
                        .sum::<u64>()
                };
                let room =
                    uses.iter().map(|u| (network.capacity[u.pool] - held(u.pool)) / u.units).min();
                if network.rate(place) > 0. { room.unwrap_or(u64::MAX) } else { 0 }
            };
            keys = keys
                .iter()
                .flat_map(|key| (0..=most(key)).map(move |count| [&key[..], &[count]].concat()))
                .take(limit + 1)
                .collect();
            if keys.len() > limit || keys.len() * place > 30 * limit {
                return Err(too_many_states("the optimal policy", limit));
            }
        }
        keys.sort_by_key(|key| key[routes..].iter().sum::<u64>());
        let (order, _, levels) =
            by_level(&Vec::from_iter(keys.iter().map(|key| key.iter().sum::<u64>() as usize)));
        let mut states = States::new(routes + limits.len());
        order.into_iter().for_each(|key| _ = states.insert(&keys[key]));
        Ok(Self { network, states, levels })
    }

    /// The state with one more or one fewer at some places of its key, if there is one.
    fn beside(&self, state: usize, changes: &[(usize, i64)]) -> Option<usize> {
        let mut key = self.states.key(state).to_vec();
        changes.iter().try_for_each(|&(place, change)| {
            key[place].checked_add_signed(change).map(|count| key[place] = count)
        })?;
        self.states.find(&key)
    }

    /// The policy that is greedy for `h`: its choices, its chain's edges down and up, and its rewards.
    fn improve(&self, h: &[f64]) -> (Vec<i32>, [Rows<Edge>; 2], Vec<f64>) {
        let (network, routes) = (self.network, self.network.routes.len());
        let better = |a: Settled, b: Settled| {
            if b.earned + h[b.state] > a.earned + h[a.state] { b } else { a }
        };
        let (mut settled, stay) = (Vec::<Settled>::new(), |state| Settled {
            choice: QueueTable::NONE,
            state,
            earned: 0.,
        });
        let started = |route: usize, next: Settled| Settled {
            choice: route as i32,
            earned: next.earned + network.routes[route].net_reward,
            ..next
        };
        for state in 0..self.states.len() {
            let (serving, waiting) = self.states.key(state).split_at(routes);
            let start = |route: usize| {
                Some(started(
                    route,
                    settled[self.beside(
                        state,
                        &[(route, 1), (routes + network.routes[route].request, -1)],
                    )?],
                ))
            };
            // An idle system must serve a request that never abandons, or it might never empty. It
            // could have blocked that request instead, so this loses nothing.
            let is_stuck = serving.iter().all(|&count| count == 0)
                && waiting
                    .iter()
                    .zip(&network.queues)
                    .any(|(&count, terms)| count > 0 && terms.impatience == 0.);
            let best = (!is_stuck)
                .then(|| stay(state))
                .into_iter()
                .chain((0..routes).filter_map(start))
                .reduce(better);
            settled.push(best.unwrap_or(stay(state)));
        }
        let (mut choices, mut down, mut up, mut rewards) =
            (Vec::new(), Rows::new(), Rows::new(), Vec::new());
        for state in 0..self.states.len() {
            let key = self.states.key(state);
            let mut reward = -network
                .queues
                .iter()
                .zip(&key[routes..])
                .map(|(terms, &count)| terms.cost * count as f64)
                .sum::<f64>();
            let mut edge = |rate: f64, next: Settled| {
                reward += rate * next.earned;
                (rate > 0. && next.state != state).then_some(Edge { to: next.state as u32, rate })
            };
            choices.push(settled[state].choice);
            up.push(network.rates.iter().enumerate().filter_map(|(l, &rate)| {
                let starts = network.routes_of(l).filter_map(|route| {
                    Some(started(route, settled[self.beside(state, &[(route, 1)])?]))
                });
                let joined = self
                    .beside(state, &[(routes + l, 1)])
                    .map(|next| Settled { choice: QueueTable::JOIN, ..settled[next] });
                let best = starts.chain(joined).chain([stay(state)]).reduce(better)?;
                choices.push(best.choice);
                edge(rate, best)
            }));
            let each = network
                .routes
                .iter()
                .map(|route| route.holding.recip())
                .chain(network.queues.iter().map(|terms| terms.impatience));
            down.push(each.enumerate().filter_map(|(place, rate)| {
                edge(rate * key[place] as f64, settled[self.beside(state, &[(place, -1)])?])
            }));
            rewards.push(reward);
        }
        (choices, [down, up], rewards)
    }
}

/// The optimal policy, with a proved bracket on what it earns.
pub(crate) fn optimal_with_queues(
    model: &Model,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<(QueueTable, Bracket)> {
    let expansion = Expansion::if_needed(model)?;
    let plain = expansion.as_ref().map_or(model, |expansion| &expansion.model).clone();
    let problem = QueueProblem::new(&plain, limit.min(MOST_QUEUE_STATES))?;
    let (mut h, mut best, mut optimum) =
        (vec![0.; problem.states.len()], (Vec::new(), f64::NEG_INFINITY), Bracket::EVERYTHING);
    let mut last = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let (choices, [down, up], rewards) = problem.improve(&h);
        let mut poisson =
            PoissonEquation::new(Chain { down: &down, up: &up, levels: &problem.levels });
        // With nothing more wanted, this is the bracket that the values prove as they stand.
        let proved = poisson.solve(&rewards, &mut h, |_| f64::INFINITY, monitor);
        optimum = optimum.meet(proved);
        if proved.low >= best.1 {
            best = (choices.clone(), proved.low);
        }
        if optimum.width() <= AIM * optimum.high.abs()
            || std::mem::replace(&mut last, choices) == last
        {
            break;
        } else if monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        poisson.solve(&rewards, &mut h, |bracket| 0.3 * AIM * bracket.high.abs(), monitor);
    }
    // A policy with uncut queues can be copied by one that only pretends to keep the requests past the cut.
    // The copy loses at most their rewards.
    let network = problem.network;
    optimum.high +=
        TAIL * (0..network.routes.len()).map(|route| network.gain(route).max(0.)).sum::<f64>();
    Ok((QueueTable { states: problem.states, choices: best.0, expansion }, optimum))
}
